// What each dialect is known not to do. Any other refusal fails the run.

const BOTH = [
  "a variance, covariance or correlation merged from partial results",
  "approx_count_distinct merged from partial results",
  "approx_count_distinct over a window",
  "a window frame of varying length",
  "an exact percentile over a window",
  "lag with IGNORE NULLS",
  "parsing a time with NULL for bad text",
];

/** The start of what the refusal names. */
export const REFUSED: Record<string, string[]> = {
  postgres: BOTH,
  sqlite: [
    ...BOTH,
    ...["an exact percentile", "var_", "stddev_", "covar_", "corr"],
    ...["a regular expression", "a subscript", "cardinality", "cbrt", "md5", "reverse", "split_part"],
    ...["a time zone other than UTC", "this format of a time", "parsing a time in this format"],
    "GROUPING SETS",
    "LIKE with an escape and a computed pattern",
  ],
};

/** Tests whose tables the database cannot hold, and why. */
export const INAPPLICABLE: Record<string, Record<string, string>> = {
  postgres: {},
  sqlite: {
    "big integers, decimals, NaN and infinities keep every digit": "SQLite stores neither decimals nor NaN",
    "a fraction in the flavour trino gives one answer on every engine": "SQLite has no decimals",
  },
};
