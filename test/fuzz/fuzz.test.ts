import { expect, test } from "vitest";
import { inputAt, isAccepted, TARGETS } from "./targets.ts";

test.each(Object.keys(TARGETS))("%s: each input is accepted or refused", async (name) => {
  const inputs = Array.from({ length: 60 }, (_, index) => inputAt(TARGETS[name], 0, index));
  const outcomes = await Promise.all(inputs.map((input) => isAccepted(TARGETS[name], input)));
  expect(new Set(outcomes)).toEqual(new Set([true, false]));
});

const nest = (open: string, inner: string, close: string, depth: number) =>
  open.repeat(depth) + inner + close.repeat(depth);
const ctes = (count: number, body: (before: string) => string) =>
  `WITH t0 AS (SELECT 1 AS a), ${Array.from({ length: count }, (_, at) => `t${at + 1} AS (${body(`t${at}`)})`)} SELECT a FROM t${count}`;

test.each([
  [
    "a map that cannot be made text",
    "Misplaced values",
    ["lightdash", "shop.yml", ["models", 0, "columns", 0, "name"], { toString: 1 }],
  ],
  [
    "a table of only a space",
    "Misplaced values",
    ["lightdash", "shop.yml", ["models", 0, "config", "meta", "sql_from"], " "],
  ],
  [
    "a map that cannot be quoted in a message",
    "Misplaced values",
    ["native", "shop.yml", ["metrics", 6, "type"], { toString: 1 }],
  ],
  [
    "an empty filter",
    "Misplaced values",
    ["lightdash", "shop.yml", ["models", 0, "columns", 4, "meta", "metrics", "revenue", "filters"], [null]],
  ],
  ["helpers inside helpers", "Handlebars", [`'{{ ${nest("(camelcase ", "startDate", ")", 5000)} }}'`, "athena"]],
  ["a text that doubles", "Handlebars", [`'{{ ${nest("(replace ", "startDate", ' "." "$&$&")', 40)} }}'`, "athena"]],
  ["deep brackets", "JavaScript", [nest("event.properties.a[", "0", "]", 5000), "column"]],
  ["deep functions", "JavaScript", [nest("event => ", "0", "", 5000), "column"]],
  ["CTEs that double, with no table", "SQL queries", [ctes(40, (t) => `SELECT x.a FROM ${t} x, ${t} y`), "trino"]],
  ["a long chain of CTEs", "SQL queries", [ctes(5000, (t) => `SELECT a FROM ${t}`), "trino"]],
  [
    "subqueries that BETWEEN repeats",
    "SQL queries",
    [`SELECT ${nest("(SELECT ", "TRUE", " BETWEEN FALSE AND TRUE)", 40)} AS a`, "trino"],
  ],
  [
    "set operators in turn",
    "SQL queries",
    [`SELECT 1 AS a${" UNION SELECT 1 UNION ALL SELECT 1".repeat(5000)}`, "trino"],
  ],
  ["a name of endless parts", "SQL expressions", [`max(${"a.".repeat(50_000)}amount)`, "spark"]],
  ["a model after endless spaces", "Jinja in names", [`${" ".repeat(1_000_000)}nothing`, "model"]],
  ["a row of endless cells", "CSV", [`a;b\na${";".repeat(150_000)}b\n`, ""]],
  ["endless open templates", "Lightdash's references", ["{{".repeat(500_000), "number"]],
])("%s is refused", async (_, target, input) => expect(await isAccepted(TARGETS[target], input)).toBe(false));

test("a type of datasource that every object has is no flavour", async () => {
  const input = ["growthbook", "config.yml", ["datasources", "lake", "type"], "__proto__"];
  expect(await isAccepted(TARGETS["Misplaced values"], input)).toBe(true);
});
