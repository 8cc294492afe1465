import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { bind } from "../../lib/sql/bind/bind.ts";
import { column } from "../../lib/sql/build.ts";
import { DIALECTS } from "../../lib/sql/dialects/index.ts";
import { aggregabilityOf } from "../../lib/sql/functions/aggregate/aggregability.ts";
import { describeFunctions } from "../../lib/sql/functions/describe.ts";
import { printExpr } from "../../lib/sql/print/print.ts";
import { findAll, isAggregate } from "../../lib/sql/walk.ts";
import { FUNCTIONS_PAGE, functionsPage } from "../../scripts/functions-page.ts";

const TYPES = { x: "double", y: "double", s: "varchar", t: "timestamp" };
const bound = (sql: string, flavour = "spark") =>
  bind(sql, { flavour, aggregates: true, resolve: ({ parts: [name] }) => column(name, TYPES[name], "facts") });

test("docs/functions.md is up to date", () => {
  const page = readFileSync(FUNCTIONS_PAGE, "utf8");
  expect(page, "Run npx tsx scripts/generate-functions.ts").toBe(functionsPage(page));
});

test("every entry can be reached in some flavour, and runs on Athena and Trino", () => {
  const functions = describeFunctions();
  expect(functions.filter(({ flavours }) => flavours.length === 0)).toEqual([]);
  const refused = functions.filter(({ translations }) =>
    ["athena", "trino", "duckdb"].some((name) => translations?.[name] === null),
  );
  expect(refused.filter(({ translations }) => !translations.athena || !translations.trino)).toEqual([]);
  // What DuckDB has no equal of is Trino's own.
  expect(refused.filter(({ flavours }) => flavours.join() !== "athena,trino").map(({ name }) => name)).toEqual([]);
});

test.each([
  [
    "SUM(x) / COUNT(*) + AVG(x)",
    "full",
    [
      ["sum(x)", "sum"],
      ["count(*)", "sum"],
      ["count(x)", "sum"],
    ],
  ],
  ["ANY_VALUE(s)", "full", [["any_value(s)", "any_value"]]],
  ["APPROX_COUNT_DISTINCT(s)", "full", [["sketch(s)", "merge_sketches"]]],
  [
    "STDDEV(x)",
    "full",
    [
      ["count(x)", "sum"],
      ["moments(x, x)", "merge_moments"],
    ],
  ],
  [
    "MAX(x) + COUNT(DISTINCT s)",
    "limited",
    [
      ["max(x)", "max"],
      ["s", null],
    ],
  ],
  ["COUNT(DISTINCT s) + MAX_BY(x, t)", "none", []],
  ["MEDIAN(x)", "none", []],
])("%s has the aggregability %s", (sql, aggregability, parts) => {
  expect(aggregabilityOf(findAll(bound(sql), isAggregate))).toEqual({
    aggregability,
    parts: parts.map(([sql, merge]) => ({ sql, merge })),
  });
});

test.each([
  ["spark", "date_format(t, 'YYYY')", 'The code "YYYY"'],
  ["postgres", "to_char(t, 'RM')", 'The code "R"'],
  ["postgres", "to_char(t, 'DDth')", 'The code "t"'],
  ["trino", "date_format(t, '%U')", 'The code "%U"'],
  ["spark", "date_format(t, s)", "must be written out"],
  ["spark", "to_date(s, 'dd/MM/yy')", "a year of four digits"],
  ["spark", "get_json_object(s, '$.a[*]')", "JSON path"],
  ["spark", "from_utc_timestamp(t, '+05:30')", "not the name of a time zone"],
  ["postgres", "t AT TIME ZONE 'PST'", "not the name of a time zone"],
  ["postgres", "regexp_replace(s, 'a', 'b', 'n')", 'The flags "n"'],
  ["postgres", "t - t", "An interval is no value"],
  ["postgres", "EXTRACT(HOUR FROM t - t)", "Only EPOCH and DAY"],
  ["spark", "x ^ y", "Expected an operator"],
  ["trino", "x DIV y", "Expected an operator"],
  ["spark", "'a\\'", "never closed"],
  ["spark", "count_if(DISTINCT x > 1)", "cannot take DISTINCT"],
  ["spark", "abs(x) IGNORE NULLS", "cannot take IGNORE NULLS"],
])("in %s, %s is refused", (flavour, sql, message) => expect(() => bound(sql, flavour)).toThrow(message));

test("shims that repeat their arguments cannot make endless SQL", () => {
  const nested = bound(`${"substr(".repeat(60)}s${", -2)".repeat(60)}`);
  expect(() => printExpr(nested, DIALECTS.athena)).toThrow("longer than");
});
