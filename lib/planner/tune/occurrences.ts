import { unique } from "../../base/collections.ts";
import { column } from "../../sql/build.ts";
import { nullOf } from "../../sql/coerce.ts";
import { sql } from "../../sql/dialects/dialect.ts";
import { lag, lead } from "../../sql/functions/aggregate/windows.ts";
import { define } from "../../sql/functions/define.ts";
import type { Select, Shim } from "../../sql/tree.ts";
import { contains, findAll, isAggregate, isColumn, isWindowed, keyOf, rewrite } from "../../sql/walk.ts";
import { withExprs } from "../simplify/queries.ts";
import { isPlainSelect, type Rewrite, stepIn } from "../simplify/steps.ts";

const ofArrays = (name: string, trino: Shim, aggregate?: object) =>
  define({ name, takes: ["any"], variadic: true, returns: "unknown", shims: { trino }, aggregate });

const inOrder = ofArrays("sorted_array", ([value]) => sql`array_sort(array_agg(${value}))`, {});
const eachBefore = ofArrays(
  "each_before",
  ([all, none]) => sql`concat(ARRAY[${none}], slice(${all}, 1, cardinality(${all}) - 1))`,
);
const eachAfter = ofArrays("each_after", ([all]) => sql`slice(${all}, 2, cardinality(${all}))`);

const TIMES = "occurrence";

/**
 * For a reader that compares each period of a value with the one before and after it. Trino's LAG and LEAD take longer
 * than all the rest of such a query, so each value's periods are sorted in an array. The step has grouped the rows by
 * period, so an array is never longer than the range.
 */
export const neighboursFromArrays: Rewrite = (reader, step, steps) => {
  const windows = reader.items.flatMap(({ expr }) => findAll(expr, isWindowed));
  const [first] = windows;
  const time = first?.args[0];
  if (!first || time?.kind !== "column" || !isPlainSelect(reader) || step.groupingSets) return undefined;
  const { partitionBy } = first.over;
  const inTurn = { partitionBy, orderBy: [{ expr: time }] };
  const [before, after] = [lag, lead].map((pick) => keyOf({ ...pick(time), over: inTurn }));
  const keys = partitionBy.filter(isColumn);
  const isDistinct = step.groupBy?.length && !step.items.some(({ expr }) => contains(expr, isAggregate));
  const names = unique([...keys, time].map(({ name }) => name));
  const readsOnlyThese = names.length === partitionBy.length + 1 && step.items.length === names.length;
  if (!isDistinct || !readsOnlyThese || keys.length === 0) return undefined;
  if (!windows.every((call) => [before, after].includes(keyOf(call)))) return undefined;

  const sorted = `${stepIn(reader.from, steps)}_in_order`;
  const times = column("sorted_periods", "unknown");
  const values: Select = {
    kind: "select",
    items: [...keys.map((key) => ({ name: key.name, expr: key })), { name: times.name, expr: inOrder(time) }],
    from: reader.from,
    groupBy: keys.map((_, at) => at),
  };
  const own = new Map([
    [keyOf(time), "own"],
    [before, "earlier"],
    [after, "later"],
  ]);
  const rewired = withExprs(reader, (expr) =>
    rewrite(expr, (node) => {
      const name = own.get(keyOf(node));
      return name ? column(name, time.type, TIMES) : undefined;
    }),
  );
  const arrays = [times, eachBefore(times, nullOf(time.type)), eachAfter(times)];
  const relation = { kind: "unnest", arrays, columns: [...own.values()], alias: TIMES } as const;
  return {
    step,
    added: { name: sorted, query: values },
    reader: { ...rewired, from: { kind: "table", table: { name: sorted } }, joins: [{ type: "cross", relation }] },
  };
};
