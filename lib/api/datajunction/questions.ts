import { unique } from "../../base/collections.ts";
import { whyInvalid } from "../../model/catalog.ts";
import type { MetricRequest } from "../../model/request.ts";
import { Problem } from "../../service/problem.ts";
import type { Node, NodeGraph } from "./nodes/graph.ts";
import { columnsOf } from "./views/columns.ts";

/** What DataJunction's SQL and data routes are asked. */
export interface Question {
  metrics: string[];
  dimensions: string[];
  filters: string[];
  /** Such as `name DESC`. */
  orderby: string[];
  limit?: number;
}

export function requestOf({ metrics, dimensions, filters, orderby, limit }: Question): MetricRequest {
  const sortKey = (written: string) => {
    const name = written.replace(/\s(asc|desc)\s*$/i, "").trim();
    return /\sdesc\s*$/i.test(written) ? `-${name}` : name;
  };
  return {
    metrics: unique(metrics),
    groupBy: unique(dimensions),
    where: filters,
    orderBy: orderby.map(sortKey),
    limit,
  };
}

/** A metric's values, a cube's members within its filters, or the rows of any other node. */
export function requestAbout(graph: NodeGraph, node: Node, question: Question): MetricRequest {
  const { name, node_type, metrics = [], dimensions = [], filters = [] } = node.spec;
  const reason = whyInvalid(node.entry);
  if (reason !== undefined) throw new Problem(422, "invalid_node", `The node \`${name}\` is invalid: ${reason}`);
  if (node_type === "metric") return requestOf({ ...question, metrics: [name] });
  if (node_type === "cube") {
    const [allDimensions, allFilters] = [dimensions.concat(question.dimensions), filters.concat(question.filters)];
    return requestOf({ ...question, metrics, dimensions: allDimensions, filters: allFilters });
  }
  const own = columnsOf(graph, node).map((column) => `${name}.${column.name}`);
  return { ...requestOf({ ...question, dimensions: [...own, ...question.dimensions] }), distinct: false };
}
