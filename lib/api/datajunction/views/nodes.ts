import { attempt, Refusal } from "../../../base/refusal.ts";
import type { JoinLink, NodeSpec } from "../../../formats/datajunction/schemas.ts";
import { foldName, whyInvalid } from "../../../model/catalog.ts";
import { parseExpression } from "../../../sql/parse/parser.ts";
import type { Syntax } from "../../../sql/parse/syntax.ts";
import { isStored, type Node, type NodeGraph, ownerOf } from "../nodes/graph.ts";
import type { Revision, Tag } from "../nodes/stored-project.ts";
import { firstVersion } from "../nodes/versions.ts";
import { columnViews } from "./columns.ts";

/** A node from files has one, which is what its file says now. */
function revisionsOf(graph: NodeGraph, node: Node): Pick<Revision, "version" | "spec">[] {
  const { revisions } = graph.stored.record(node.spec.name);
  return isStored(node) && revisions.length > 0 ? revisions : [{ version: firstVersion(node.spec), spec: node.spec }];
}

export function nodeSummary(graph: NodeGraph, node: Node): object {
  const { name, node_type, display_name, description = "", mode = "published" } = node.spec;
  return {
    name,
    type: node_type,
    display_name: display_name ?? null,
    description,
    mode,
    status: whyInvalid(node.entry) === undefined ? "valid" : "invalid",
    version: revisionsOf(graph, node).at(-1)?.version,
  };
}

export function nodeView(graph: NodeGraph, node: Node): object {
  const { spec, entry } = node;
  const reason = whyInvalid(entry);
  return {
    ...writtenView(spec),
    ...nodeSummary(graph, node),
    namespace: ownerOf(spec.name),
    current_version: revisionsOf(graph, node).at(-1)?.version,
    errors: reason === undefined ? [] : [{ code: "INVALID_NODE", message: reason }],
    tags: (spec.tags ?? []).map((name) => tagView(graph, name)),
    availability: graph.stored.record(spec.name).availability ?? null,
    materializations: [],
    parents: graph.parentsOf(node).map((parent) => ({ name: parent.spec.name })),
    columns: columnViews(graph, node),
    defined_in: isStored(node) ? null : { project: entry.project, ...entry.place },
  };
}

/** Only the current revision is checked against the catalog, so only it has a status and inferred columns. */
export function revisionViews(graph: NodeGraph, node: Node): object[] {
  const earlier = revisionsOf(graph, node).slice(0, -1);
  return [...earlier.map(({ version, spec }) => ({ ...writtenView(spec), version })), nodeView(graph, node)];
}

function writtenView(spec: NodeSpec): object {
  const { name, node_type, catalog, dimension_links: links = [] } = spec;
  const joins = links.flatMap((link) => (link.type === "join" ? linkView(name, link) : []));
  const references = links.filter((link) => link.type === "reference");
  return {
    name,
    type: node_type,
    display_name: spec.display_name ?? null,
    description: spec.description ?? "",
    mode: spec.mode ?? "published",
    owners: (spec.owners ?? []).map((username) => ({ username })),
    custom_metadata: spec.custom_metadata ?? null,
    query: spec.query ?? null,
    catalog: { name: catalog ?? "default" },
    schema_: spec.schema ?? spec.schema_ ?? null,
    table: spec.table ?? null,
    dimension_links: joins,
    reference_links: references,
    ...(node_type === "metric" && { required_dimensions: spec.required_dimensions ?? [] }),
    metric_metadata: metadataView(spec),
    ...(node_type === "cube" && {
      cube_node_metrics: spec.metrics ?? [],
      cube_node_dimensions: spec.dimensions ?? [],
      cube_filters: spec.filters ?? [],
    }),
  };
}

/** The Python client needs all of its keys, or none. */
function metadataView(spec: NodeSpec): object | null {
  const { direction, unit, significant_digits, min_decimal_exponent, max_decimal_exponent } = spec;
  const given = [direction, unit, significant_digits, min_decimal_exponent, max_decimal_exponent];
  if (given.every((value) => value === undefined)) return null;
  return {
    direction: direction ?? "neutral",
    unit: typeof unit === "string" ? { name: unit.toUpperCase() } : { ...unit, name: "UNKNOWN" },
    significant_digits: significant_digits ?? null,
    min_decimal_exponent: min_decimal_exponent ?? null,
    max_decimal_exponent: max_decimal_exponent ?? null,
  };
}

function linkView(node: string, link: JoinLink): object {
  const { join_on } = link;
  const condition = join_on === undefined ? undefined : attempt(() => parseExpression(join_on, "spark"));
  return {
    dimension: { name: link.dimension_node },
    join_type: link.join_type ?? "left",
    join_sql: join_on ?? "",
    join_cardinality: link.join_cardinality ?? "many_to_one",
    role: link.role ?? null,
    default_value: link.default_value ?? null,
    foreign_keys: Object.fromEntries(!condition || condition instanceof Refusal ? [] : keyPairs(node, condition)),
  };
}

/** The columns that a condition equates, the node's own first. */
function keyPairs(node: string, condition: Syntax): string[][] {
  if (condition.kind !== "operator") return [];
  if (condition.operator === "and") return condition.args.flatMap((part) => keyPairs(node, part));
  const names = condition.args.flatMap((side) => (side.kind === "name" ? side.parts.join(".") : []));
  if (condition.operator !== "=" || names.length !== 2) return [];
  return [foldName(ownerOf(names[0] ?? "")) === foldName(node) ? names : names.reverse()];
}

/** A tag need not be made before it is used. */
export function tagView({ stored }: NodeGraph, name: string): Tag {
  return { tag_type: "", ...stored.declared.tags.find((tag) => tag.name === name), name };
}
