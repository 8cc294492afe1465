import { describe, expect, test } from "vitest";
import { attempt } from "../../lib/base/refusal.ts";
import { ENGINE_UNDER_TEST } from "../support/engines.ts";
import { boundOverRow, HAS_NESTED_VALUES, normal, useEvaluator } from "./evaluate.ts";
import { WAREHOUSE_CASES } from "./warehouse-cases.ts";

describe.runIf(HAS_NESTED_VALUES)("values", () => {
  const engine = useEvaluator();

  describe.each(Object.entries(WAREHOUSE_CASES))("%s", (flavour, cases) => {
    test.each(cases)("%s", async (sql, value) => expect(await engine.translated(sql, flavour)).toEqual(normal(value)));
  });
});

// PostgreSQL is the one that can be run, on the text as it is written.
test.runIf(ENGINE_UNDER_TEST === "postgres")("the values of PostgreSQL's cases are its own", async () => {
  const { PGlite } = await import("@electric-sql/pglite");
  const postgres = await PGlite.create();
  const row = `7 AS i, 2.5::float8 AS x, 'a-b-c' AS s, TIMESTAMP '2024-03-03 23:30:15.25' AS t,
    ARRAY[10, 20, 30] AS list, ARRAY[3, NULL, 1, 3] AS gaps`;
  for (const [sql, value] of WAREHOUSE_CASES.postgres) {
    const { rows } = await postgres.query(`SELECT to_json((${sql})::text) AS v FROM (SELECT ${row}) AS one`);
    expect.soft(normal(rows[0].v), sql).toEqual(normal(value));
  }
  await postgres.close();
});

test.each([
  ["bigquery", "FORMAT_DATE('%U', born)", 'The code "%U"'],
  ["bigquery", "FORMAT_DATE('%g', born)", 'The code "%g"'],
  ["bigquery", "DATE_TRUNC(born, WEEK(SOMEDAY))", "not a day of the week"],
  ["bigquery", "DATE(t, '+05:30')", "not the name of a time zone"],
  ["bigquery", "(SELECT SUM(n) FROM UNNEST(list) n)", "aggregate"],
  ["snowflake", "TO_CHAR(t, 'Q')", 'The code "Q"'],
  ["snowflake", "TO_NUMBER(s, '999.99')", "no format"],
  ["snowflake", "REGEXP_SUBSTR(s, 'a', 1, 2)", "Only the first match"],
  ["postgres", "EXTRACT(DAY FROM age(t, born))", "Only YEAR and MONTH"],
])("in %s, %s is refused", (flavour, sql, message) => expect(() => boundOverRow(sql, flavour)).toThrow(message));

describe("a definition in another flavour's SQL", () => {
  function hintFor(sql: string): string {
    const notices = [];
    const outcome = attempt(() => boundOverRow(sql, "trino", { passThrough: (notice) => notices.push(notice) }));
    return (outcome.details ?? notices[0]?.details)?.hint ?? "";
  }

  test.each([
    ["DATE_DIFF(born, born, DAY)", "bigquery"],
    ["DATE_SUB(born, INTERVAL 7 DAY)", "bigquery"],
    ["SAFE_DIVIDE(i, j)", "bigquery"],
    ["EXTRACT(DAYOFWEEK FROM born)", "bigquery"],
    ['s = "crime"', "bigquery"],
    ["DATE_FROM_PARTS(2024, 2, 15)", "snowflake"],
    ["js:name::string", "snowflake"],
    ["DATEADD(dd, 1, born)", "snowflake"],
    ["js ->> 'name'", "postgres"],
    ["s ~ 'a'", "postgres"],
  ])("%s is told of the setting for %s", (sql, flavour) => {
    expect(hintFor(sql)).toContain("settings: { flavour: ");
    expect(hintFor(sql)).toContain(flavour);
  });

  test.each(["nonsense + 1", "i +", "no_such_function(i)"])("%s is no flavour's", (sql) =>
    expect(hintFor(sql)).not.toContain("flavour"),
  );
});
