import { required } from "../../base/collections.ts";
import { and, column, compare, isNotNull } from "../../sql/build.ts";
import { max, maxBy, min, minBy } from "../../sql/functions/aggregate/aggregates.ts";
import { over, rank } from "../../sql/functions/aggregate/windows.ts";
import { define } from "../../sql/functions/define.ts";
import { integer } from "../../sql/literals.ts";
import type { Call, Expr, Select } from "../../sql/tree.ts";
import { conjunctsOf, exprsOf, findAll, isColumn, isWindowed, keyOf } from "../../sql/walk.ts";
import { isPlainSelect, type Rewrite, stepIn } from "../simplify/steps.ts";

const ofKey = (pick: "min" | "max") =>
  define({ ...(pick === "min" ? min : max).definition, name: `${pick}_of_key`, shims: { others: pick } });

/** MIN and MAX over a window in which, by the dataset's key, no two of its rows have the same time. */
export const EXTREMES_OF_KEY = { min: ofKey("min"), max: ofKey("max") };

/**
 * For a step that finds the last time in each window, and a reader that keeps only the rows at that time. Trino would
 * sort every row for that. It keeps just the leading rows if it is asked for their rank, and one if there is a key.
 */
export const leadingRowsOnly: Rewrite = (reader, step, steps) => {
  const [found, ...others] = step.items.filter(({ expr }) => findAll(expr, isWindowed).length > 0);
  const extreme = found?.expr;
  if (!found || others.length > 0 || !extreme || !isWindowed(extreme) || !isPlainSelect(step)) return undefined;
  const [, pick, isKey] = /^(min|max)(_of_key)?$/.exec(extreme.fn.name) ?? [];
  const [time] = extreme.args;
  const { partitionBy, orderBy, frame } = extreme.over;
  if (!pick || time?.kind !== "column" || orderBy || frame || reader.joins?.length) return undefined;

  const passed = step.items.find(({ expr }) => keyOf(expr) === keyOf(time));
  const isTheTest = (condition: Expr) =>
    condition.kind === "operation" &&
    condition.operator === "=" &&
    condition.args.every(isColumn) &&
    condition.args.map((arg) => (arg as { name: string }).name).join() === [passed?.name, found.name].join();
  const conditions = reader.where ? conjunctsOf(reader.where) : [];
  const uses = exprsOf(reader).flatMap((expr) => findAll(expr, isColumn).filter(({ name }) => name === found.name));
  if (!passed || !conditions.some(isTheTest) || uses.length !== 1) return undefined;
  const keeping = (test: Expr[]): Select => ({
    ...reader,
    where: and([...conditions.filter((each) => !isTheTest(each)), isNotNull(column(passed.name, time.type)), ...test]),
  });

  const scan = steps.get(stepIn(step.from, steps) ?? "");
  const isOfOneTable = scan?.kind === "select" && !scan.joins?.length && stepIn(scan.from, steps) === undefined;
  const kept = step.items.filter((item) => item !== found);
  if (isKey && isOfOneTable && partitionBy.length > 0 && partitionBy.every(isColumn)) {
    const keys = new Set(partitionBy.map(keyOf));
    const atExtreme = (value: Expr): Call =>
      keyOf(value) === keyOf(time) ? (pick === "min" ? min : max)(time) : (pick === "min" ? minBy : maxBy)(value, time);
    const items = kept.map(({ name, expr }) => ({ name, expr: keys.has(keyOf(expr)) ? expr : atExtreme(expr) }));
    return { reader: keeping([]), step: { ...step, items, groupBy: partitionBy } };
  }
  const place = over(rank(), { partitionBy, orderBy: [{ expr: required(time), descending: pick === "max" }] });
  const name = `${found.name}_rank`;
  return {
    reader: keeping([compare(column(name, "bigint"), "=", integer(1))]),
    step: { ...step, items: step.items.map((item) => (item === found ? { name, expr: place } : item)) },
  };
};
