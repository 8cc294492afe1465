import { column } from "../../lib/sql/build.ts";
import { readType } from "../../lib/sql/shapes.ts";

/** One row: each column's type, and its value as Trino and then, if that differs, DuckDB writes it. */
const COLUMNS = {
  i: ["integer", "7"],
  j: ["integer", "-2"],
  x: ["double", "2.5e0"],
  s: ["varchar", "CAST('a-b-c' AS VARCHAR)"],
  blank: ["varchar", "CAST(NULL AS VARCHAR)"],
  yes: ["boolean", "TRUE"],
  /** A Wednesday. */
  born: ["date", "DATE '2024-01-31'"],
  /** A Sunday. */
  t: ["timestamp", "TIMESTAMP '2024-03-03 23:30:15.250'"],
  iso: ["varchar", "'2024-03-03T10:00:00'"],
  js: ["varchar", `'{"a": {"b": [1,2]}, "name": "Ada", "n": 12}'`],
  url: ["varchar", "'https://me@shop.example:8443/a%20b/c?q=x+y%21&bare#top'"],
  list: ["array(integer)", "ARRAY[10, 20, 30]"],
  gaps: ["array(integer)", "ARRAY[3, NULL, 1, 3]"],
  nolist: ["array(integer)", "CAST(NULL AS ARRAY(INTEGER))", "CAST(NULL AS INTEGER[])"],
  counts: ["map(varchar, integer)", "map(ARRAY['a', 'b'], ARRAY[1, 5])"],
  home: [
    "row(city varchar, zip integer)",
    "CAST(ROW('Oslo', 155) AS ROW(city VARCHAR, zip INTEGER))",
    "{'city': 'Oslo', 'zip': 155}",
  ],
  items: [
    "array(row(sku varchar, price integer))",
    "CAST(ARRAY[ROW('fig', 3), ROW('plum', 4)] AS ARRAY(ROW(sku VARCHAR, price INTEGER)))",
    "[{'sku': 'fig', 'price': 3}, {'sku': 'plum', 'price': 4}]",
  ],
};

export const NESTED_COLUMNS = Object.entries(COLUMNS).map(([name, [type]]) => ({ name, ...readType(type) }));

export const nestedColumn = (name: string) => {
  const found = NESTED_COLUMNS.find((each) => each.name === name.toLowerCase());
  return found && column(found.name, found, "one");
};

/** The query that gives the row on an engine. It is no constant, which the engine would fold into the expressions. */
export const nestedRow = (engine: string) =>
  `SELECT ${Object.entries(COLUMNS).map(([name, [, trino, duckdb = trino]]) => `CASE WHEN random() >= 0 THEN ${engine === "duckdb" ? duckdb : trino} END AS ${name}`)}`;
