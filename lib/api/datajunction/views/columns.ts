import { attempt, Refusal } from "../../../base/refusal.ts";
import { primaryKeyOf } from "../../../formats/datajunction/datasets.ts";
import type { ColumnSpec } from "../../../formats/datajunction/schemas.ts";
import { foldName } from "../../../model/catalog.ts";
import type { MetricRequest } from "../../../model/request.ts";
import { planResolved, type ResultColumn, resolveRequest } from "../../../planner/compile.ts";
import { sourceNamed } from "../../../planner/resolve/names/sources.ts";
import type { DataType } from "../../../sql/types.ts";
import { type Node, type NodeGraph, ownerOf } from "../nodes/graph.ts";

const SPARK_NAMES: Partial<Record<DataType, string>> = { varchar: "string", real: "float" };

export const typeName = (type: DataType): string => SPARK_NAMES[type] ?? type;

/** A source's columns as it declares them; any other node's as they were inferred, with what it says of them. */
export function columnsOf(graph: NodeGraph, node: Node): ColumnSpec[] {
  const { node_type, columns: declared = [] } = node.spec;
  const inferred = attempt(() => inferredColumns(graph, node));
  if (inferred instanceof Refusal) return declared;
  const byName = new Map(declared.map((column) => [foldName(column.name), column]));
  return inferred.map(({ name, type }) => {
    const written = byName.get(foldName(name));
    return { name, ...written, type: (node_type === "source" && written?.type) || typeName(type) };
  });
}

function inferredColumns({ catalog }: NodeGraph, { entry }: Node): readonly ResultColumn[] {
  if (entry.kind === "metric") return [{ name: entry.name, type: entry.checked?.valueType ?? "unknown" }];
  if (entry.kind === "dataset") return sourceNamed(catalog, entry.name).rows.columns;
  const { items } = planResolved(resolveRequest(catalog, { savedQuery: entry.name }, 0)).select;
  return items.map(({ name, expr }) => ({ name, type: expr.type }));
}

export function columnViews(graph: NodeGraph, node: Node): object[] {
  const key = primaryKeyOf(node.spec).map(foldName);
  return columnsOf(graph, node).map(({ name, type = "unknown", attributes = [], ...about }) => {
    const all = new Set([...(key.includes(foldName(name)) ? ["primary_key"] : []), ...attributes]);
    return {
      name,
      type,
      display_name: about.display_name ?? null,
      description: about.description ?? null,
      partition: about.partition ?? null,
      unit: about.unit ?? null,
      attributes: [...all].map((each) => ({ attribute_type: { namespace: "system", name: each } })),
    };
  });
}

export function resultColumns(columns: readonly ResultColumn[], { metrics = [] }: MetricRequest): object[] {
  return columns.map(({ name, type }) => {
    const isMetric = metrics.includes(name);
    return {
      name,
      type: typeName(type),
      node: isMetric ? name : ownerOf(name),
      semantic_type: isMetric ? "metric" : "dimension",
      semantic_name: name,
      semantic_entity: name,
    };
  });
}
