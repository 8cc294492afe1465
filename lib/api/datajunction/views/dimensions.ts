import { primaryKeyOf, targetOf } from "../../../formats/datajunction/datasets.ts";
import { foldName } from "../../../model/catalog.ts";
import { type Node, type NodeGraph, ownerOf } from "../nodes/graph.ts";
import { typeName } from "./columns.ts";

/** The attributes that all of the metrics can be grouped by. */
export function dimensionViews(graph: NodeGraph, metrics: readonly string[]): object[] {
  const dimensions = graph.visibility.dimensions(metrics);
  const first = graph.find(metrics[0] ?? "");
  const start = first && graph.upstreamOf(first).find(({ entry }) => entry.kind === "dataset");
  return dimensions.flatMap(({ name, type }) => {
    const owner = graph.find(ownerOf(name));
    if (!owner) return [];
    const [, column = "", roles] = /([^.[]*)(?:\[(.*)\])?$/s.exec(name) ?? [];
    return {
      name,
      node_name: owner.spec.name,
      node_display_name: owner.spec.display_name ?? null,
      type: typeName(type),
      path: start ? pathTo(graph, start, owner, roles?.split("->") ?? []) : [],
      properties: primaryKeyOf(owner.spec).map(foldName).includes(foldName(column)) ? ["primary_key"] : [],
    };
  });
}

/** The nodes whose links lead to `goal` by the shortest way that takes exactly these roles. */
function pathTo(graph: NodeGraph, start: Node, goal: Node, roles: readonly string[]): string[] {
  const ways = new Map([[`0 ${start.spec.name}`, { node: start, taken: 0, path: [] as string[] }]]);
  for (const { node, taken, path } of ways.values()) {
    if (node === goal && taken === roles.length) return path;
    for (const link of node.spec.dimension_links ?? []) {
      const next = graph.find(targetOf(link));
      if (!next || (link.role !== undefined && foldName(link.role) !== foldName(roles[taken] ?? ""))) continue;
      const way = { node: next, taken: taken + Number(link.role !== undefined), path: [...path, node.spec.name] };
      const key = `${way.taken} ${next.spec.name}`;
      if (!ways.has(key)) ways.set(key, way);
    }
  }
  return [];
}
