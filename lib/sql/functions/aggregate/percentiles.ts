import { Refusal } from "../../../base/refusal.ts";
import { isNotNull } from "../../build.ts";
import { cast } from "../../coerce.ts";
import { sql, sqlAggregate } from "../../dialects/dialect.ts";
import { SPARK } from "../../flavours/flavours.ts";
import { number, numberOf } from "../../literals.ts";
import type { Call, Expr, Fragment, Shim } from "../../tree.ts";
import { type Callable, define, type Spelling, spell, typeOfFirst } from "../define.ts";

const asDouble = (value: Expr) => cast(value, "double");
const percentile = { takes: ["number", "number"], aggregate: { rowArguments: 1 } } as const;

/** Trino has no exact percentile: sort the group's values, and hand them to `pick` as `v`. */
function fromSorted(value: Expr, call: Call, pick: Fragment): Fragment {
  const values = call.over
    ? sql`filter(${sqlAggregate("array_agg", [value], call)}, x -> x IS NOT NULL)`
    : sqlAggregate("array_agg", [value], call, isNotNull(value));
  return sql`transform(ARRAY[array_sort(${values})], v -> CASE WHEN cardinality(v) > 0 THEN ${pick} END)[1]`;
}

const withinGroup =
  (name: string): Shim =>
  ([value, fraction], { distinct, over }) =>
    distinct || over ? undefined : sql([`${name}(`, ") WITHIN GROUP (ORDER BY ", ")"], fraction, value);

export const percentileCont = define({
  name: "percentile_cont",
  title: "an exact percentile",
  ...percentile,
  returns: "double",
  shims: {
    trino: ([value, fraction], call) => {
      const rank = sql`(${asDouble(fraction)} * (cardinality(v) - 1))`;
      const [below, above] = [sql`v[CAST(floor(${rank}) AS BIGINT) + 1]`, sql`v[CAST(ceil(${rank}) AS BIGINT) + 1]`];
      return fromSorted(asDouble(value), call, sql`${below} + (${above} - ${below}) * (${rank} - floor(${rank}))`);
    },
    // DuckDB rounds the quantile of decimals to their own scale.
    duckdb: ([value, fraction], call) => sqlAggregate("quantile_cont", [asDouble(value), fraction], call),
    postgres: withinGroup("percentile_cont"),
  },
});

export const percentileDisc = define({
  name: "percentile_disc",
  title: "an exact percentile",
  ...percentile,
  returns: typeOfFirst,
  shims: {
    trino: ([value, fraction], call) =>
      fromSorted(value, call, sql`v[greatest(1, CAST(ceil(${fraction} * cardinality(v)) AS BIGINT))]`),
    duckdb: "quantile_disc",
    postgres: withinGroup("percentile_disc"),
  },
});

export const approxPercentile = define({
  name: "approx_percentile",
  ...percentile,
  returns: "double",
  shims: {
    trino: ([value, fraction], call) => sqlAggregate("approx_percentile", [asDouble(value), asDouble(fraction)], call),
    duckdb: ([value, fraction], call) => sqlAggregate("approx_quantile", [asDouble(value), fraction], call),
    postgres: withinGroup("percentile_cont"),
  },
});

export const median = (value: Expr): Call => percentileCont(value, number("0.5"));

const atFraction = (build: Callable) => (value: Expr, fraction: Expr) => {
  const share = numberOf(fraction) ?? -1;
  if (share >= 0 && share <= 1) return build(value, fraction);
  throw new Refusal("wrong_arguments", "A percentile needs a constant fraction from 0 to 1.");
};

const TAKES = ["number", "fraction"] as const;

export const percentileSpellings: Spelling[] = [
  spell("median", ["number"], "The middle value, or the mean of the middle two.", median),
  spell(
    "percentile_cont quantile_cont percentile",
    TAKES,
    "The exact percentile, between two values if need be.",
    atFraction(percentileCont),
  ),
  spell(
    "percentile_disc quantile_disc",
    TAKES,
    "The first value that reaches the fraction.",
    atFraction(percentileDisc),
  ),
  spell(
    "approx_percentile approx_quantile percentile_approx",
    TAKES,
    "An estimate of the percentile.",
    atFraction(approxPercentile),
  ),
  spell(
    "approx_percentile percentile_approx",
    [...TAKES, "number"],
    "Given an accuracy, the exact `percentile_disc`.",
    atFraction(percentileDisc),
    SPARK,
  ),
].flat();
