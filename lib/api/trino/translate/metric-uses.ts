import { required } from "../../../base/collections.ts";
import { Refusal } from "../../../base/refusal.ts";
import type { Term } from "../../../planner/resolve/metrics/terms.ts";
import { and } from "../../../sql/build.ts";
import { cast } from "../../../sql/coerce.ts";
import { coalesce } from "../../../sql/functions/conditionals.ts";
import { define, spell, typeOfFirst } from "../../../sql/functions/define.ts";
import { integer, numberOf, TRUE } from "../../../sql/literals.ts";
import type { Call, Column, Expr } from "../../../sql/tree.ts";
import { isAggregate } from "../../../sql/walk.ts";
import { columnsIn } from "./trees.ts";

export const measure = define({ name: "measure", takes: ["any"], returns: typeOfFirst, aggregate: {} });

export const MEASURE_SPELLINGS = spell("measure agg", ["any"], "The metric, for the rows of the group.", (metric) =>
  measure(metric),
);

/** What reading an aggregate needs of the request that it will be part of. */
export interface MetricReader {
  /** Undefined for a dimension. */
  termOf(column: Column): Term | undefined;
  /** The metric's value for those rows of the group for which the condition holds. */
  read(metric: Column, condition: Expr): Expr;
}

/** The aggregate that the metric is, if it is one and nothing more. */
export function ownAggregate(term: Term): Call | undefined {
  if (term.kind !== "measure") return undefined;
  const { value } = term.measure;
  const bare = value.kind === "cast" ? value.args[0] : value;
  return isAggregate(bare) ? bare : undefined;
}

/** `COUNT(*)`, `COUNT(1)` or `SUM(1)`. */
export const countsRows = (expr: Expr): boolean =>
  isAggregate(expr) && ["count", "sum"].includes(expr.fn.name) && expr.args.every((arg) => numberOf(arg) === 1);

export function countRefused(): Refusal {
  return new Refusal("unsupported", "A table of metrics has no rows of its own, so COUNT(*) and SUM(1) are refused.", {
    text: "count",
    hint: "Select a metric that counts, as in MEASURE(order_count), or count the rows of a grouped subquery.",
  });
}

export function notAMetric({ fn, args }: Call): Refusal {
  const [dimension] = args.flatMap(columnsIn);
  if (!dimension) return countRefused();
  return new Refusal(
    "unsupported",
    `"${dimension.name}" is a dimension, and ${fn.name.toUpperCase()} takes a metric here.`,
    {
      text: dimension.name,
      hint: "Group by it, or define a metric. Its MIN, MAX and COUNT(DISTINCT) can be selected without metrics.",
    },
  );
}

/** What an aggregate of a SELECT over a table of metrics stands for. */
export function valueOfAggregate(call: Call, reader: MetricReader): Expr {
  const [metric, ...others] = call.args.flatMap(columnsIn).filter((column) => reader.termOf(column));
  if (!metric) throw notAMetric(call);
  if (countsNullAsValue(call)) return integer(0);
  const { fn, distinct = false, args } = call;
  const own = ownAggregate(required(reader.termOf(metric)));
  const isOwn = own?.fn.name === fn.name && (own.distinct ?? false) === distinct;
  const refuse = (message: string, hint: string) => new Refusal("unsupported", message, { text: metric.name, hint });
  if (args.length > 1 || (!isOwn && (distinct || !["sum", "measure"].includes(fn.name)))) {
    const written = `${fn.name.toUpperCase()}(${distinct ? "DISTINCT " : ""}${metric.name})`;
    throw refuse(
      `${written} is not how the metric "${metric.name}" is defined.`,
      `Write MEASURE(${metric.name}), or take ${fn.name.toUpperCase()} of a subquery that groups it.`,
    );
  }
  const value = others.length === 0 && metricIn(required(args[0]), TRUE, reader, fn.name === "sum");
  if (value) return call.type === "decimal" || call.type === "unknown" ? value : cast(value, call.type);
  throw refuse(
    `A metric has no value for a single row, so ${fn.name.toUpperCase()} cannot take an expression over "${metric.name}".`,
    `Compute with MEASURE(${metric.name}) outside the aggregate, as in MEASURE(a) * MEASURE(b).`,
  );
}

/** Sees through what tools put around a metric: a cast to DOUBLE, a condition, and in a sum a default of zero. */
function metricIn(expr: Expr, condition: Expr, reader: MetricReader, isSum: boolean): Expr | undefined {
  if (expr.kind === "column") return reader.termOf(expr) && reader.read(expr, condition);
  if (expr.kind === "cast" && expr.type === "double") {
    const value = metricIn(expr.args[0], condition, reader, isSum);
    return value && cast(value, "double");
  }
  const isCoalesce = expr.kind === "call" && expr.fn.name === "coalesce";
  if (expr.kind !== "case" && !isCoalesce) return undefined;
  const [test, then, otherwise, ...more] = isCoalesce ? [TRUE, ...expr.args] : expr.args;
  if (!test || !then || more.length > 0 || columnsIn(test).some((column) => reader.termOf(column))) return undefined;
  const isNull = !otherwise || otherwise.type === "null";
  if (!isNull && !(isSum && numberOf(otherwise) === 0)) return undefined;
  const value = metricIn(then, and([condition, test]), reader, isSum);
  return value && (isNull ? value : coalesce(value, otherwise));
}

/** Power BI adds `MAX(CASE WHEN m IS NULL THEN 1 ELSE 0 END)` to a distinct count. The metric's own value stands. */
function countsNullAsValue({ fn, args: [arg] }: Call): boolean {
  const [test, then, otherwise] = fn.name === "max" && arg?.kind === "case" ? arg.args : [];
  const isNullTest = test?.kind === "operation" && test.operator === "is null" && test.args[0]?.kind === "column";
  return isNullTest && numberOf(then) === 1 && numberOf(otherwise) === 0;
}
