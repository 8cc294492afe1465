import { didYouMean } from "../../../base/refusal.ts";
import { linkKey, primaryKeyOf, targetOf } from "../../../formats/datajunction/datasets.ts";
import type { JoinLink, Link, NodeSpec } from "../../../formats/datajunction/schemas.ts";
import { foldName } from "../../../model/catalog.ts";
import { sourceNamed } from "../../../planner/resolve/names/sources.ts";
import { Problem } from "../../../service/problem.ts";
import type { NodeGraph } from "./graph.ts";

/** It replaces any link to the same dimension in the same role. */
export function withLink(spec: NodeSpec, link: Link, graph: NodeGraph): NodeSpec {
  if (spec.node_type === "metric" || spec.node_type === "cube") {
    const message = `The ${spec.node_type} \`${spec.name}\` cannot have links. Link the node that it reads.`;
    throw new Problem(422, "wrong_node_type", message);
  }
  const target = graph.get(targetOf(link), "dimension");
  // A join's columns are checked with its condition.
  if (link.type === "reference")
    sourceNamed(graph.catalog, target.spec.name).column(link.dimension.slice(targetOf(link).length + 1));
  const others = (spec.dimension_links ?? []).filter((other) => linkKey(other) !== linkKey(link));
  return { ...spec, dimension_links: [...others, link] };
}

export function withoutLinks(spec: NodeSpec, isMeant: (link: Link) => boolean, wanted: string): NodeSpec {
  const { name, dimension_links: links = [] } = spec;
  if (links.some(isMeant)) return { ...spec, dimension_links: links.filter((link) => !isMeant(link)) };
  const hint = didYouMean(wanted, links.map(targetOf), `GET /nodes/${name}/ lists its links.`);
  throw new Problem(404, "unknown_link", `The node \`${name}\` has no such link for \`${wanted}\`. ${hint}`);
}

export const isJoinTo = (dimension: string, role?: string) => (link: Link) =>
  linkKey(link) === linkKey({ type: "join", dimension_node: dimension, role });

export const isReferenceFrom = (column: string) => (link: Link) =>
  link.type === "reference" && foldName(link.node_column) === foldName(column);

/** The join of a foreign key to a column of the dimension, which by default is its key. */
export function keyLink(node: NodeSpec, column: string, dimension: NodeSpec, dimensionColumn?: string): JoinLink {
  const [key, ...others] = dimensionColumn === undefined ? primaryKeyOf(dimension) : [dimensionColumn];
  if (key === undefined || others.length > 0) {
    const message = `The key of \`${dimension.name}\` is not one column. Link it with join_on, at POST /nodes/${node.name}/link/.`;
    throw new Problem(422, "invalid_link", message);
  }
  return {
    type: "join",
    dimension_node: dimension.name,
    join_on: `${fullColumn(node, column)} = ${fullColumn(dimension, key)}`,
  };
}

function fullColumn({ name }: NodeSpec, column: string): string {
  const inSql = (part: string) => (/^[a-z_]\w*$/i.test(part) ? part : `\`${part.replaceAll("`", "``")}\``);
  return [...name.split("."), column].map(inSql).join(".");
}
