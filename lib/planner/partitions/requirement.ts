import { unique } from "../../base/collections.ts";
import { Refusal } from "../../base/refusal.ts";
import { type Expr, type Statement, tableText } from "../../sql/tree.ts";
import { contains, isColumn } from "../../sql/walk.ts";
import { nameOf } from "../policies/table-reads.ts";
import { namesWholeTime } from "./partitioning.ts";
import { type PartitionedScan, pruned } from "./prune.ts";

/** Refuses a statement that would read, from its beginning, a table that requires a time range. */
export function checkTimeRanges(statement: Statement): void {
  pruned(statement, (scan) => {
    const { table, times } = scan;
    if (!table.partitioning?.requireTimeRange || times.every(({ from }) => Number.isFinite(from))) return;
    if (namesItsPartitions(scan)) return;
    const { time, columns } = table.partitioning;
    const bounded = [...(isColumn(time) ? [time] : []), ...columns.filter(namesWholeTime)].map(({ name }) => name);
    const others = bounded.length > 0 ? `, or a condition that sets the earliest ${unique(bounded).join(" or ")}` : "";
    const message = `The table ${tableText(table.table)} requires a time range, and this would read it from its beginning.`;
    throw new Refusal("time_range_required", message, {
      hint: `Add startTime${others}. An all-time total or a metric in a filter has no start: put it in a cube.`,
    });
  });
}

/** Whether the request itself sets the least value of a partition column that holds the year. */
function namesItsPartitions({ table, condition }: PartitionedScan): boolean {
  const keys = (table.partitioning?.columns ?? []).filter(namesWholeTime).map(({ name }) => name);
  const isKey = (node?: Expr): boolean =>
    node?.kind === "cast"
      ? isKey(node.args[0])
      : node?.kind === "column" && node.table === nameOf(table) && keys.includes(node.name);
  const hasStart = (node: Expr): boolean => {
    if (node.kind !== "operation") return false;
    if (node.operator === "and") return node.args.some(hasStart);
    if (node.operator === "or") return node.args.every(hasStart);
    const [subject, ...others] = ["<", "<="].includes(node.operator) ? node.args.toReversed() : node.args;
    const isBound = ["=", "in", ">", ">=", "<", "<="].includes(node.operator);
    return isBound && isKey(subject) && !others.some((other) => contains(other, isColumn));
  };
  return hasStart(condition);
}
