import { afterAll, expect, test } from "vitest";
import { Refusal } from "../../lib/base/refusal.ts";
import { bind } from "../../lib/sql/bind/bind.ts";
import { column } from "../../lib/sql/build.ts";
import { duckdb } from "../../lib/sql/dialects/duckdb.ts";
import { printExpr } from "../../lib/sql/print/print.ts";
import { openDuckDb } from "../support/project.ts";
import { type Random, seeded } from "../support/random.ts";

const TYPES = { a: "bigint", b: "bigint", p: "boolean", s: "varchar", d: "decimal", t: "timestamp" };
const bound = (sql: string) =>
  bind(sql, {
    flavour: "duckdb",
    aggregates: true,
    resolve: ({ parts }) => column(parts[0], TYPES[parts[0]] ?? "unknown"),
  });

const instance = await openDuckDb();
const connection = await instance.connect();
afterAll(() => instance.closeSync());

/** Text with as few brackets as chance gives it, so that precedence decides its meaning. */
function randomSql(random: Random, type: "number" | "truth", depth: number): string {
  const [number, truth] = [() => randomSql(random, "number", depth - 1), () => randomSql(random, "truth", depth - 1)];
  const forms = {
    number: [
      () => random.pick(["a", "b", "2", "7"]),
      () => `${number()} ${random.pick(["+", "-", "*"])} ${number()}`,
      () => `${number()} % 5`,
      () => `- ${number()}`,
      () => `(${number()})`,
      () => `CASE WHEN ${truth()} THEN ${number()} ELSE ${number()} END`,
      () => `coalesce(${number()}, ${number()})`,
    ],
    truth: [
      () => random.pick(["p", "TRUE", "a IS NULL"]),
      () => `${truth()} ${random.pick(["AND", "OR"])} ${truth()}`,
      () => `NOT ${truth()}`,
      () => `(${truth()})`,
      () => `(${truth()}) = (${truth()})`,
      () => `(${truth()}) IS NOT TRUE`,
      () => `${number()} ${random.pick(["<", "=", "<>", ">=", "IS NOT DISTINCT FROM"])} ${number()}`,
      () => `${number()} NOT BETWEEN ${number()} AND ${number()}`,
      () => `${number()} IN (${number()}, ${number()})`,
    ],
  }[type];
  return (depth === 0 ? forms[0] : random.pick(forms))();
}

test("printed SQL has the value that DuckDB gives the text it was parsed from", async () => {
  const random = seeded(1);
  const from = "FROM (VALUES (3::BIGINT, -2::BIGINT, TRUE), (NULL, 5, FALSE), (0, 1, NULL)) t (a, b, p)";
  for (let count = 0; count < 300; count++) {
    const written = randomSql(random, random.pick(["number", "truth"]), 4);
    const printed = printExpr(bound(written), duckdb);
    const rows = (
      await connection.runAndReadAll(`SELECT CAST((${written}) AS TEXT), CAST((${printed}) AS TEXT) ${from}`)
    ).getRows();
    expect(
      rows.map(([, value]) => value),
      `${written}\n${printed}`,
    ).toEqual(rows.map(([value]) => value));
  }
});

test("any run of tokens is bound or refused, with a position", () => {
  const random = seeded(2);
  const tokens =
    "a s t 1 1.5 'x' '' ( ) ( ) , . + - * / || :: [ ] = < AND NOT IS NULL IN LIKE BETWEEN CASE WHEN THEN END CAST AS DATE INTERVAL DAY sum round date_trunc DISTINCT ' {{".split(
      " ",
    );
  let refused = 0;
  for (let count = 0; count < 20_000; count++) {
    const sql = Array.from({ length: 1 + random.below(7) }, () => random.pick(tokens)).join(" ");
    try {
      printExpr(bound(sql), duckdb);
    } catch (error) {
      expect(error, sql).toBeInstanceOf(Refusal);
      expect(error.details.offset, sql).toBeLessThanOrEqual(sql.length);
      refused++;
    }
  }
  expect(refused).toBeLessThan(19_900);
});

test.each([
  ["a + b", "bigint"],
  ["a * d", "decimal"],
  ["a / b", "double"],
  ["coalesce(NULL, a, 1e0)", "double"],
  ["CASE WHEN p THEN t ELSE '2024-01-01' END", "timestamp"],
  ["CAST(t AS DATE) + 1", "date"],
  ["avg(d)", "double"],
  ["max(s)", "varchar"],
  ["count(DISTINCT s) > 1", "boolean"],
  ["9223372036854775808", "decimal"],
])("%s is a %s", (sql, type) => expect(bound(sql).type).toBe(type));

test("short text cannot stand for an endless tree", () => {
  const sql = `${"(".repeat(40)}a${" BETWEEN 1 AND 2)".repeat(40)}`;
  expect(() => bound(sql)).toThrow("may expand to");
});
