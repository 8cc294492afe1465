import { cast } from "../../coerce.ts";
import { sql, sqlAggregate } from "../../dialects/dialect.ts";
import { TRINO_FAMILY } from "../../flavours/flavours.ts";
import { TRUE } from "../../literals.ts";
import type { Call, Expr, Fragment, Shim } from "../../tree.ts";
import { countDistinct } from "../aggregate/aggregates.ts";
import { aggregated } from "../aggregate/collections.ts";
import type { Spelling } from "../define.ts";
import { offer, signed, spellSigned } from "../signatures.ts";

const overDoubles =
  (name: string) =>
  (args: readonly Expr[], call: Call): Fragment =>
    sqlAggregate(
      name,
      args.map((arg) => cast(arg, "double")),
      call,
    );

/** Trino would keep the precision of singles. */
const statistic = (name: string, signature: string, duckdb: Shim) =>
  signed(name, signature, { aggregate: {}, shims: { trino: overDoubles(name), duckdb } });

/** DuckDB corrects for a sample's bias, and Trino does not. */
const skewness: Shim = (args, call) => {
  const count = sqlAggregate("count", args, call);
  return sql`(${overDoubles("skewness")(args, call)} * (${count} - 2) / sqrt(${count} * (${count} - 1)))`;
};

/** Where DuckDB gives NaN for a line that is not determined, Trino gives NULL. */
const regression = (name: string) =>
  statistic(
    name,
    "double, double: double",
    (args, call) => sql`nullif(${overDoubles(name)(args, call)}, CAST('nan' AS DOUBLE))`,
  );

/** It counts NULLs, so its second argument says which rows a filter has left. */
const checksum = signed("checksum", "T, boolean: varbinary", {
  aggregate: {},
  shims: {
    trino: ([value, keeps], call) => sqlAggregate("checksum", [value], call, keeps === TRUE ? undefined : keeps),
  },
});

const ONLY_ON_TRINO: [name: string, signature: string, rowArguments: number, about: string][] = [
  ["approx_percentile", "T, double, array(double): array(T)", 2, "The same, with a weight for each value."],
  [
    "approx_percentile",
    "T, double, double, double?: T",
    2,
    "An estimate of a percentile, with a weight for each value.",
  ],
  ["approx_most_frequent", "bigint, T, bigint: map(T, bigint)", 2, "Estimates of the most frequent values' counts."],
  ["reduce_agg", "T, S, (S, T) -> S, (S, S) -> S: S", 1, "Folds the values into a state, and merges states."],
];

const inOthers = (name: string) => ({ duckdb: name, spark: name, postgres: name, snowflake: name });

export const trinoAggregateSpellings: Spelling[] = [
  offer(statistic("skewness", "double: double", skewness), "The skewness of a population."),
  offer(statistic("kurtosis", "double: double", overDoubles("kurtosis")), "The excess kurtosis of a sample.", {
    snowflake: "kurtosis",
  }),
  offer(statistic("geometric_mean", "double: double", overDoubles("geometric_mean")), "The geometric mean."),
  offer(regression("regr_slope"), "The slope of the line that fits these y and x.", inOthers("regr_slope")),
  offer(regression("regr_intercept"), "The intercept of that line.", inOthers("regr_intercept")),
  ...["and", "or", "xor"].map((name) =>
    offer(
      aggregated(`bitwise_${name}_agg`, "bigint: bigint", `bit_${name}`),
      "The bits of all the integers, combined.",
      name === "xor"
        ? {}
        : {
            spark: `bit_${name}`,
            postgres: `bit_${name}`,
            bigquery: `bit_${name}`,
          },
    ),
  ),
  offer(
    signed("approx_distinct", "T, double: bigint", {
      aggregate: { rowArguments: 1, zeroWhenEmpty: true },
      shims: { duckdb: ([value], { over }) => ({ ...countDistinct(value), over }) },
    }),
    "The number of distinct values, within a standard error; exact on DuckDB.",
  ),
  offer(
    signed("approx_percentile", "double, array(double): array(double)", {
      aggregate: { rowArguments: 1 },
      shims: {
        trino: ([value, fractions], call) =>
          sqlAggregate("approx_percentile", [cast(value, "double"), fractions], call),
        duckdb: ([value, fractions], call) => sqlAggregate("quantile_disc", [cast(value, "double"), fractions], call),
      },
    }),
    "Estimates of several percentiles.",
  ),
  offer(
    signed("numeric_histogram", "bigint, double, double?: map(double, double)", {
      aggregate: {},
      shims: {
        trino: ([buckets, ...values], call) =>
          sqlAggregate("numeric_histogram", [buckets, ...values.map((value) => cast(value, "double"))], call),
      },
    }),
    "An estimated histogram with so many buckets.",
  ),
  ...ONLY_ON_TRINO.map(([name, signature, rows, about]) => offer(aggregated(name, signature, undefined, rows), about)),
  spellSigned(
    "checksum",
    "T: varbinary",
    "A digest of the values in any order.",
    (value) => checksum(value, TRUE),
    TRINO_FAMILY,
  ),
].flat();
