import type { Expr, Fragment } from "../tree.ts";
import { sql } from "./dialect.ts";

const PLAIN_AGGREGATES = ["sum", "count", "min", "max"];

/**
 * `sum(x) FILTER (WHERE c)` for `sum(CASE WHEN c THEN x END)`, which takes Trino half as long again. A FILTER's value
 * is computed in every row, so only one that cannot fail is moved out of its CASE.
 */
export function withFilterClause(node: Expr): Fragment | undefined {
  if (node.kind !== "call" || node.over || node.distinct || !PLAIN_AGGREGATES.includes(node.fn.name)) return undefined;
  const [masked, ...others] = node.args;
  const [condition, value, otherwise] = masked?.kind === "case" && others.length === 0 ? masked.args : [];
  if (!condition || !value || otherwise || !node.fn.aggregate || node.fn.shims?.trino) return undefined;
  if (value.kind !== "column" && (value.kind !== "literal" || value.value === null)) return undefined;
  const called =
    node.fn.name === "count" && value.kind === "literal" ? sql`count(*)` : sql([`${node.fn.name}(`, ")"], value);
  return sql`${called} FILTER (WHERE ${condition})`;
}
