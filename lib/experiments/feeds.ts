import { required } from "../base/collections.ts";
import { detailing, Refusal } from "../base/refusal.ts";
import type { ExperimentMetric } from "../model/definitions.ts";
import type { Range } from "../planner/ranges.ts";
import type { Warn } from "../planner/resolve/datasets/lookup.ts";
import { asTime } from "../planner/resolve/datasets/source.ts";
import type { RequestedMeasure } from "../planner/resolve/query.ts";
import { bind } from "../sql/bind/bind.ts";
import { compare, when } from "../sql/build.ts";
import { expecting, nullOf } from "../sql/coerce.ts";
import type { FlavourName } from "../sql/flavours/flavours.ts";
import { count, onlyWhere, sum } from "../sql/functions/aggregate/aggregates.ts";
import { coalesce } from "../sql/functions/conditionals.ts";
import { integer, TRUE } from "../sql/literals.ts";
import type { Reference } from "../sql/parse/syntax.ts";
import type { Call, Expr } from "../sql/tree.ts";
import { contains, findAll, isAggregate, isColumn, rewrite } from "../sql/walk.ts";
import type { WrittenRows } from "./written-sql.ts";

/** Rows that belong to units, and what one unit's rows come to. */
export type Feed = WrittenFeed | GovernedFeed;

interface AnyFeed {
  readonly name: string;
  readonly idType: string;
  /** Rows outside it cannot count, so they need not be read. */
  readonly range: Range;
}

export interface WrittenFeed extends AnyFeed {
  readonly rows: WrittenRows;
  readonly id: Expr;
  readonly time?: Expr;
  /** Aggregates over the rows' columns. */
  readonly total: Expr;
}

/** The rows of a metric of any format. Its measure's one key is the unit's id. */
export interface GovernedFeed extends AnyFeed {
  readonly requested: RequestedMeasure;
}

export const hasRows = (only: Expr = TRUE): Expr => compare(onlyWhere(only, count()), ">", integer(0));
export const converted = (only?: Expr): Expr => when(hasRows(only), integer(1), integer(0));

export const timeIn = (rows: WrittenRows, name = "timestamp"): Expr => asTime(rows.column(name), "microsecond", name);

/** One unit's value, which may be NULL. */
export function totalOf(
  rows: WrittenRows,
  { type, aggregation }: ExperimentMetric,
  flavour: FlavourName,
  warn?: Warn,
): Expr {
  if (type === "binomial") return converted();
  if (aggregation === undefined) return coalesce(sum(rows.column("value")), integer(0));

  // Stand-ins keep a column that is a constant apart from the constants of the aggregation itself.
  const columns: Expr[] = [];
  const resolve = (reference: Reference): Expr => {
    const value = rows.column(reference.kind === "name" ? required(reference.parts.at(-1)) : reference.text);
    return { kind: "column", name: String(columns.push(value) - 1), type: value.type };
  };
  const written = bind(aggregation, { flavour, resolve, aggregates: true, passThrough: warn ?? (() => {}) });
  const over = (value: (column: Expr) => Expr) => (expr: Expr) =>
    rewrite(expr, (node) => (isColumn(node) ? value(required(columns[Number(node.name)])) : undefined));
  const [overRows, overNoRow] = [over((column) => column), over(({ type }) => nullOf(type))];
  const countValues = () => count(rows.column("value"));
  if (written.kind === "literal") return when(compare(countValues(), ">", integer(0)), written, integer(0));
  if (
    findAll(written, (node): node is Expr => isAggregate(node) || isColumn(node)).some(isColumn) ||
    !contains(written, isAggregate)
  ) {
    throw new Refusal("missing_aggregate", "Its aggregation must read columns inside aggregates only.", {
      text: aggregation,
      hint: "Write it like MAX(value).",
    });
  }
  const perUnit = (call: Call): Expr => {
    const [value] = call.args;
    if (!value) return countValues();
    // A unit without rows is taken to have one of NULLs, so SUM(COALESCE(value, 0)) is 0 for it, and not NULL.
    const isOwnValue =
      ["sum", "min", "max", "avg"].includes(call.fn.name) && !isColumn(value) && contains(value, isColumn);
    return isOwnValue ? when(hasRows(), overRows(call), overNoRow(value)) : overRows(call);
  };
  const total = rewrite(written, (node) => (isAggregate(node) ? perUnit(node) : undefined));
  return detailing({ text: aggregation }, () => expecting("number", total, "Its aggregation"));
}
