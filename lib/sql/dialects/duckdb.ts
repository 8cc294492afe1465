import { text } from "../literals.ts";
import { isFloating } from "../types.ts";
import { type Dialect, sql, sqlCall, sqlList } from "./dialect.ts";

export const duckdb: Dialect = {
  name: "duckdb",
  sortsInPlace: true,
  maxStatementBytes: 4_000_000,
  typeNames: {},
  literal: ({ type, value }) => (type === "timestamptz" ? sql`TIMESTAMPTZ ${text(`${value}+00`)}` : undefined),
  // DuckDB's own cast rounds a half to the even neighbour; everywhere else it goes away from zero.
  cast: ({ type, args: [operand], lenient }) =>
    type === "bigint" && isFloating(operand.type) && !lenient ? sql`CAST(round(${operand}) AS BIGINT)` : undefined,
  namesLambdas: true,
  unnest(arrays, isNumbered) {
    const longest = sqlCall(
      "greatest",
      arrays.map((array) => sql`len(${array})`),
    );
    const lists = isNumbered ? [...arrays, sql`range(1, ${longest} + 1)`] : arrays;
    return sqlList(
      "LATERAL (SELECT ",
      lists.map((list) => sql`unnest(${list})`),
      ")",
    );
  },
  series: (count, alias) => sql`UNNEST(range(${count})) AS ${alias()} (n)`,
};
