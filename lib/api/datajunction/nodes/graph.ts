import { compareText, groupBy, unique } from "../../../base/collections.ts";
import { attempt, didYouMean, Refusal } from "../../../base/refusal.ts";
import { Visibility } from "../../../catalog/visibility.ts";
import type { NodeSpec, NodeType } from "../../../formats/datajunction/schemas.ts";
import { type AnyDefinitionEntry, type Catalog, foldName } from "../../../model/catalog.ts";
import { Problem } from "../../../service/problem.ts";
import { namesReadBy } from "../../../sql/parse/query-parser.ts";
import { PROJECT, pathOfNode, type StoredProject } from "./stored-project.ts";

export interface Node {
  /** As its author wrote it. */
  readonly spec: NodeSpec;
  /** As the catalog has checked it. */
  readonly entry: AnyDefinitionEntry;
}

/** Whether it was made over HTTP, and so may be changed over HTTP. */
export const isStored = ({ entry }: Node): boolean =>
  entry.project === PROJECT && entry.place.file === pathOfNode(entry.name);

/** Of `a.b.c`, or of the attribute `a.b.c[role]`, it is `a.b`. */
export const ownerOf = (name: string): string => name.replace(/\[.*$/s, "").replace(/\.?[^.]*$/, "");
export const isWithin = (namespace: string, name: string): boolean =>
  foldName(name).startsWith(`${foldName(namespace)}.`);

/** The DataJunction nodes of one catalog version, from all its projects. */
export class NodeGraph {
  readonly nodes: readonly Node[];
  private readonly byName: Map<string, Node>;
  private childrenByParent?: Map<Node, { child: Node }[]>;

  constructor(
    readonly catalog: Catalog,
    nodes: readonly Node[],
    readonly stored: StoredProject,
    readonly visibility = new Visibility(catalog),
  ) {
    this.nodes = nodes.toSorted((a, b) => compareText(a.spec.name, b.spec.name));
    this.byName = new Map(nodes.map((node) => [foldName(node.spec.name), node]));
  }

  find(name: string): Node | undefined {
    return this.byName.get(foldName(name));
  }

  /** The Python client matches on the wording of the 404. */
  get(name: string, type?: NodeType): Node {
    const node = this.find(name);
    if (!node) {
      const names = this.ofType(type).map(({ spec }) => spec.name);
      const hint = this.stored.record(name).deactivatedAt
        ? "It was deactivated, and can be restored."
        : didYouMean(name, names, "GET /nodes/ lists them.");
      throw new Problem(404, "unknown_node", `A node with name \`${name}\` does not exist. ${hint}`);
    }
    if (type === undefined || node.spec.node_type === type) return node;
    throw new Problem(422, "wrong_node_type", `The node \`${name}\` is a ${node.spec.node_type}, not a ${type}.`);
  }

  ofType(type: NodeType | undefined, nodes = this.nodes): Node[] {
    return nodes.filter(({ spec }) => type === undefined || spec.node_type === type);
  }

  /** Those that were made, those that hold a node, and all above them. */
  get namespaces(): string[] {
    const named = unique([...this.stored.declared.namespaces, ...this.nodes.map(({ spec }) => ownerOf(spec.name))]);
    const withParents = (name: string): string[] => (name === "" ? [] : [name, ...withParents(ownerOf(name))]);
    return unique(named.flatMap(withParents)).sort();
  }

  parentsOf(node: Node): Node[] {
    return unique(parentNames(node).flatMap((name) => this.find(name) ?? []));
  }

  upstreamOf(node: Node): Node[] {
    return reachable(node, (each) => this.parentsOf(each));
  }

  downstreamOf(node: Node): Node[] {
    this.childrenByParent ??= groupBy(
      this.nodes.flatMap((child) => this.parentsOf(child).map((parent) => ({ parent, child }))),
      ({ parent }) => parent,
    );
    return reachable(node, (each) => this.childrenByParent?.get(each)?.map(({ child }) => child) ?? []);
  }
}

function parentNames({ spec, entry }: Node): string[] {
  if (spec.node_type === "cube") return [...(spec.metrics ?? []), ...(spec.dimensions ?? []).map(ownerOf)];
  if (entry.kind === "metric") {
    const dataset = entry.definition?.type === "simple" ? entry.definition.dataset : undefined;
    return dataset === undefined ? (entry.checked?.uses.metrics ?? []) : [dataset];
  }
  const { query } = spec;
  const names = query === undefined ? [] : attempt(() => namesReadBy(query, entry.flavour));
  return names instanceof Refusal ? [] : names.map((parts) => parts.join("."));
}

/** Nearest first. Invalid nodes may form a cycle. */
function reachable(start: Node, next: (node: Node) => Node[]): Node[] {
  const found = new Set([start]);
  for (const node of found) for (const other of next(node)) found.add(other);
  return [...found].slice(1);
}
