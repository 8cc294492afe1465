import { compare, when } from "../build.ts";
import { sum } from "../functions/aggregate/aggregates.ts";
import { nullIf } from "../functions/conditionals.ts";
import { integer, NULL, numberOf, text } from "../literals.ts";
import type { Expr } from "../tree.ts";
import { isFloating } from "../types.ts";
import { rewrite } from "../walk.ts";
import { type Dialect, sql } from "./dialect.ts";
import { withFilterClause } from "./filter-clause.ts";
import { withColumnKeys } from "./grouping-keys.ts";

const LONGEST_SEQUENCE = 10_000;

/** Some releases of Trino fail on a NULLIF inside a lambda, and every division has one. */
function withoutNullIf(expr: Expr): Expr {
  return rewrite(expr, (node) => {
    if (node.kind !== "call" || node.fn !== nullIf.definition) return undefined;
    const [value, other] = node.args.map(withoutNullIf) as [Expr, Expr];
    return when(compare(value, "=", other), NULL, value);
  });
}

export const trino: Dialect = {
  name: "trino",
  maxStatementBytes: 1_000_000,
  typeNames: { timestamp: "TIMESTAMP(6)", timestamptz: "TIMESTAMP(6) WITH TIME ZONE" },
  // Iceberg has no small integers, no text of a set length, and only microseconds.
  castsToStore: ["boolean", "bigint", "varchar", "timestamp", "timestamptz"],
  putsOffsetFirst: true,
  query: (node) => (node.kind === "select" ? withColumnKeys(node) : undefined),
  expression(node) {
    const rewritten = node.kind === "lambda" ? withoutNullIf(node) : node;
    return rewritten === node ? withFilterClause(node) : rewritten;
  },

  literal({ type, value }) {
    if (type === "timestamptz") return sql`TIMESTAMP ${text(`${value} UTC`)}`;
    // Digits alone are read as a BIGINT, however many there are.
    return type === "decimal" && value && !value.includes(".") ? sql`DECIMAL ${text(value)}` : undefined;
  },

  cast({ type, args: [operand], lenient }) {
    if (operand.type !== "varchar" || (type !== "timestamp" && type !== "date")) return undefined;
    // Trino takes neither an ISO "T" in a timestamp nor a time of day in a date.
    const readable =
      type === "date"
        ? sql`substr(trim(${operand}), 1, 10) AS DATE`
        : sql`replace(${operand}, 'T', ' ') AS TIMESTAMP(6)`;
    return lenient ? sql`TRY_CAST(${readable})` : sql`CAST(${readable})`;
  },

  window(call, over) {
    const [value] = call.args;
    const slides = call.over?.frame !== undefined && call.over.frame.from !== "unbounded";
    if (!value || !slides || !isFloating(call.type) || call.fn !== sum(value).fn) return undefined;
    // Trino slides a sum by subtracting the values that leave the frame, which for floats leaves their rounding behind.
    return sql`reduce(array_agg(${value}) ${over}, CAST(NULL AS DOUBLE), (s, x) -> coalesce(s + x, s, x), s -> s)`;
  },

  series(count, alias) {
    const known = numberOf(count);
    if (known !== undefined && known <= LONGEST_SEQUENCE)
      return sql`UNNEST(sequence(0, ${integer(known - 1)})) AS ${alias()} (n)`;
    const block = alias("_block");
    return sql`UNNEST(sequence(0, ${count} - 1, 10000)) AS ${block} (n)
CROSS JOIN UNNEST(sequence(${block}.n, least(${block}.n + 10000, ${count}) - 1)) AS ${alias()} (n)`;
  },
};
