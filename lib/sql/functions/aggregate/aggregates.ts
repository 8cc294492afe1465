import { isNotNull, when } from "../../build.ts";
import { cast } from "../../coerce.ts";
import { sql, sqlAggregate } from "../../dialects/dialect.ts";
import { DUCKDB, SPARK } from "../../flavours/flavours.ts";
import { integer, TRUE, text } from "../../literals.ts";
import type { Call, Expr, Part, Shim, SqlFunction } from "../../tree.ts";
import { isNumeric, isTemporal } from "../../types.ts";
import { coalesce } from "../conditionals.ts";
import { type Callable, define, type Spelling, spell, standard, typeOfFirst } from "../define.ts";
import { divide } from "../math.ts";
import { concatenate, length } from "../text/text.ts";

export { approxPercentile, median, percentileCont, percentileDisc } from "./percentiles.ts";

const asDouble = (value: Expr) => cast(value, "double");

/** Druid takes DISTINCT only in a count. */
export const unlessDistinct =
  (name: string): Shim =>
  (args, call) =>
    call.distinct ? undefined : sqlAggregate(name, args, call);

const sumAsGiven: Callable = standard({
  name: "sum",
  takes: ["number"],
  returns: typeOfFirst,
  aggregate: { finish: ([value], merged) => merged(summed(value)) },
  shims: {
    // PostgreSQL's sum of integers is a NUMERIC, which would then divide with a fraction.
    postgres: (args, call) => {
      const total = sqlAggregate("sum", args, call);
      return call.type === "bigint" ? sql`CAST(${total} AS BIGINT)` : total;
    },
    druid: unlessDistinct("sum"),
  },
});

/** Trino would add up single-precision values to a single-precision total. */
export const sum = (value: Expr): Call => sumAsGiven(value.type === "real" ? asDouble(value) : value);

export const count: Callable = standard({
  name: "count",
  takes: ["any"],
  optional: 1,
  returns: "bigint",
  aggregate: { zeroWhenEmpty: true, finish: (args, merged) => coalesce(merged(counted(...args)), integer(0)) },
});

export const countDistinct = (value: Expr): Call => ({ ...count(value), distinct: true });
export const countIf = (condition: Expr): Call => count(when(condition, integer(1)));

const summed = (value: Expr): Part => ({ accumulate: sum(value), merge: sum });
export const counted = (...value: Expr[]): Part => ({ accumulate: count(...value), merge: sum });

/** An aggregate that gives the same result over partial results as over rows. */
function selfMerging(name: string, family: "any" | "boolean", shims: SqlFunction["shims"]): Callable {
  const self: Callable = standard({
    name,
    takes: [family],
    returns: typeOfFirst,
    aggregate: { finish: ([value], merged) => merged({ accumulate: self(value), merge: self }) },
    shims,
  });
  return self;
}

/** PostgreSQL has no order for truth values, and Druid has one only for numbers and times. */
function extremeShims(name: "min" | "max"): SqlFunction["shims"] {
  return {
    postgres: (args, call) =>
      sqlAggregate(call.type !== "boolean" ? name : name === "min" ? "bool_and" : "bool_or", args, call),
    druid: (args, call) => {
      if (call.type === "boolean")
        return sql`(${sqlAggregate(name, [cast(args[0], "bigint")], { ...call, distinct: false })} = 1)`;
      return isNumeric(call.type) || isTemporal(call.type)
        ? sqlAggregate(name, args, { ...call, distinct: false })
        : undefined;
    },
  };
}

export const min = selfMerging("min", "any", extremeShims("min"));
export const max = selfMerging("max", "any", extremeShims("max"));
export const boolAnd = selfMerging("bool_and", "boolean", { sqlite: "min", druid: extremeShims("min")?.druid });
export const boolOr = selfMerging("bool_or", "boolean", { sqlite: "max", druid: extremeShims("max")?.druid });

/** The least value is as good as any, and the same on every run. Only nested values may have no order. */
const anyValue = selfMerging("any_value", "any", {
  trino: (args, call) => sqlAggregate(call.type === "unknown" ? "arbitrary" : "min", args, call),
  others: ([value], { distinct, over }) => ({ ...min(value), distinct, over }),
});

export const avg = standard({
  name: "avg",
  takes: ["number"],
  returns: "double",
  aggregate: { finish: ([value], merged) => divide(merged(summed(value)), merged(counted(value))) },
  shims: {
    // Trino rounds the average of decimals to their own scale, and Druid that of integers.
    trino: ([value], call) => {
      const { over } = call;
      // A sliding mean would keep the rounding of the values that have left its frame.
      const slides = over?.frame && over.frame.from !== "unbounded";
      return slides
        ? divide({ ...sum(value), over }, { ...count(value), over })
        : sqlAggregate("avg", [asDouble(value)], call);
    },
    postgres: (args, call) => sql`CAST(${sqlAggregate("avg", args, call)} AS DOUBLE PRECISION)`,
    druid: ([value], call) => (call.distinct ? undefined : sqlAggregate("avg", [asDouble(value)], call)),
  },
});

/** The value in the row with the least or greatest key, even if that value is NULL. */
function byKey(extreme: "min" | "max"): Callable {
  const sorted = (name: string, [value, key]: readonly [Expr, Expr, ...Expr[]], call: Call) => {
    const inOrder = extreme === "min" ? sql`${value} ORDER BY ${key}` : sql`${value} ORDER BY ${key} DESC`;
    return sqlAggregate(name, [inOrder], { ...call, distinct: false }, isNotNull(key));
  };
  return define({
    name: `${extreme}_by`,
    takes: ["any", "any"],
    returns: typeOfFirst,
    aggregate: {},
    shims: {
      duckdb: `arg_${extreme}_null`,
      postgres: (args, call) => (call.over ? undefined : sql`(${sorted("array_agg", args, call)})[1]`),
      sqlite: (args, call) => (call.over ? undefined : sql`(${sorted("json_group_array", args, call)} ->> 0)`),
    },
  });
}

export const minBy = byKey("min");
export const maxBy = byKey("max");

/** The aggregate over only the rows where `condition` holds. */
export function onlyWhere(condition: Expr, call: Call): Call {
  if (condition === TRUE) return call;
  const args = call.args.length > 0 ? call.args : [integer(1)];
  return { ...call, args: args.map((arg, index) => (isRowArgument(call, index) ? when(condition, arg) : arg)) };
}

export function isRowArgument({ fn }: Call, index: number): boolean {
  return index < (fn.aggregate?.rowArguments ?? Number.POSITIVE_INFINITY);
}

/** Text that is equal only for equal tuples, and NULL if any of the values is. */
export const tupleOf = (values: Expr[]): Expr =>
  concatenate(values.flatMap((value) => [length(value), text(":"), value]));

const ofKnownValues = (pick: Callable) => (value: Expr, key: Expr) => pick(value, when(isNotNull(value), key));

export const aggregateSpellings: Spelling[] = [
  spell("sum", ["number"], "The total.", sum),
  spell("count", ["any?"], "The number of rows, or of values that are not NULL.", count),
  spell(
    "count",
    ["any", "any..."],
    "The number of rows in which none of the values is NULL.",
    (...values) => count(tupleOf(values)),
    SPARK,
  ),
  spell("count_if", ["boolean"], "The number of rows in which the condition holds.", countIf),
  spell("min", ["any"], "The least value.", min),
  spell("max", ["any"], "The greatest value.", max),
  spell("avg mean", ["number"], "The mean.", avg),
  spell("any_value arbitrary", ["any"], "One of the values that are not NULL.", anyValue),
  spell("bool_and every", ["boolean"], "Whether every value is true.", boolAnd),
  spell("bool_or", ["boolean"], "Whether any value is true.", boolOr),
  spell(
    "min_by arg_min",
    ["any", "any"],
    "The value with the least key, of those that are not NULL.",
    ofKnownValues(minBy),
    DUCKDB,
  ),
  spell("min_by", ["any", "any"], "The value in the row with the least key.", minBy),
  spell(
    "max_by arg_max",
    ["any", "any"],
    "The value with the greatest key, of those that are not NULL.",
    ofKnownValues(maxBy),
    DUCKDB,
  ),
  spell("max_by", ["any", "any"], "The value in the row with the greatest key.", maxBy),
].flat();
