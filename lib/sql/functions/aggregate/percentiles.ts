import { Refusal } from "../../../base/refusal.ts";
import { cast } from "../../coerce.ts";
import { sql, sqlAggregate } from "../../dialects/dialect.ts";
import { SPARK } from "../../flavours/flavours.ts";
import { number, numberOf } from "../../literals.ts";
import type { Call, Expr, Fragment, Shim } from "../../tree.ts";
import { type Callable, define, type Spelling, spell, typeOfFirst } from "../define.ts";

const asDouble = (value: Expr) => cast(value, "double");
const percentile = { takes: ["number", "number"], aggregate: { rowArguments: 1 } } as const;

/** `body`, in which `name` stands for `value`. */
const naming = (name: string, value: Fragment, body: Fragment) =>
  sql(["transform(ARRAY[", `], ${name} -> `, ")[1]"], value, body);

/**
 * Trino has no exact percentile. This counts each value, so that one which repeats takes no more memory, and walks the
 * counts in order. `pick` has the number of rows as `n`, and gets the value at a rank from 1.
 */
function fromCounts(value: Expr, call: Call, pick: (at: (rank: Fragment) => Fragment) => Fragment): Fragment {
  const at = (rank: Fragment) =>
    sql`v[reduce(c, ROW(BIGINT '0', BIGINT '0'), (s, x) -> IF(s[1] < ${rank}, ROW(s[1] + x, s[2] + 1), s), s -> s[2])]`;
  const total = sql`reduce(c, BIGINT '0', (s, x) -> s + x, s -> s)`;
  const picked = naming("n", total, sql`IF(n > 0, ${pick(at)})`);
  const ordered = naming("v", sql`array_sort(map_keys(h))`, naming("c", sql`transform(v, x -> h[x])`, picked));
  return naming("h", sqlAggregate("histogram", [value], call), ordered);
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
      const between = sql`b[1] + (b[2] - b[1]) * (r - floor(r))`;
      return fromCounts(asDouble(value), call, (at) => {
        const neighbours = sql`transform(ARRAY[floor(r), ceil(r)], k -> ${at(sql`k + 1`)})`;
        return naming("r", sql`${asDouble(fraction)} * (n - 1)`, naming("b", neighbours, between));
      });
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
    trino: ([value, fraction], call) => fromCounts(value, call, (at) => at(sql`greatest(1, ceil(${fraction} * n))`)),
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
