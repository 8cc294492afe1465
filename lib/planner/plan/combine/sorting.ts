import { required } from "../../../base/collections.ts";
import { column } from "../../../sql/build.ts";
import type { SelectItem, Statement } from "../../../sql/tree.ts";
import type { TimeBucket } from "../../resolve/time/buckets.ts";
import { sortKeyOf } from "../../resolve/time/buckets.ts";
import type { Plan, Step } from "../steps.ts";
import type { Ordering } from "./formulas.ts";

interface Clauses {
  readonly distinct: boolean;
  readonly orderBy: readonly Ordering[];
  readonly limit?: number;
}

/** The whole statement. `buckets` are those of the first items, where they are times. */
export function sortedStatement(
  plan: Plan,
  step: Step,
  items: readonly SelectItem[],
  buckets: readonly (TimeBucket | undefined)[],
  clauses: Clauses,
): Statement {
  const { distinct, limit } = clauses;
  const alias = "unsorted";
  const outputs = items.map(({ name, expr }) => ({ name, expr: column(name, expr.type, alias) }));
  const orderBy = clauses.orderBy.map(({ item, descending }) => {
    const { expr } = required(outputs[item]);
    const key = sortKeyOf(expr, buckets[item]);
    return { item: key === expr ? item : key, descending };
  });
  if (orderBy.every(({ item }) => typeof item === "number")) return plan.statement(step, items, clauses);
  // SELECT DISTINCT cannot be sorted by what it does not select.
  const { select: query, ...rest } = plan.statement(step, items, { distinct });
  return { ...rest, select: { kind: "select", items: outputs, from: { kind: "query", query, alias }, orderBy, limit } };
}
