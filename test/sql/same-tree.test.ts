// Printing a tree and parsing the text gives the same tree: no bracket, quote or sign is lost or misplaced.
import fc from "fast-check";
import { expect, test } from "vitest";
import { bind } from "../../lib/sql/bind/bind.ts";
import { bindQuery } from "../../lib/sql/bind/query.ts";
import { column } from "../../lib/sql/build.ts";
import { DIALECTS } from "../../lib/sql/dialects/index.ts";
import { print, printExpr } from "../../lib/sql/print/print.ts";
import { keyOf, keyOfTrees } from "../../lib/sql/walk.ts";
import { anyText } from "./any-text.ts";

const TYPES = { a: "bigint", select: "bigint", 'a "b': "bigint", p: "boolean", s: "varchar" };
const columns = Object.entries(TYPES).map(([name, type]) => ({ name, type }));

/** Every operand is in brackets, so the tree is the one meant, and which brackets are needed is up to the printer. */
const { number, truth, string } = fc.letrec((tie) => {
  const form = (shape: string) =>
    fc
      .tuple(...[...shape.matchAll(/@(\w+)/g)].map(([, type]) => tie(type)))
      .map((parts) => shape.replace(/@\w+/g, () => `(${parts.shift()})`));
  const oneOf = (atom, shapes: string[]) =>
    fc.oneof({ maxDepth: 4, depthIdentifier: "sql" }, atom, ...shapes.map(form));
  return {
    number: oneOf(fc.constantFrom("a", '"select"', '"a ""b"', "2", "-7"), [
      ...["+", "-", "*"].map((operator) => `@number ${operator} @number`),
      ...["- @number", "abs(@number)", "coalesce(@number, @number)", "CASE WHEN @truth THEN @number ELSE @number END"],
    ]),
    string: oneOf(
      fc.oneof(
        fc.constant("s"),
        anyText.map((text) => `'${text.replaceAll("'", "''")}'`),
      ),
      [...["@string || @string", "CAST(@number AS VARCHAR)", "CASE WHEN @truth THEN @string END"]],
    ),
    truth: oneOf(fc.constantFrom("p", "a IS NULL"), [
      ...[
        "@truth AND @truth",
        "@truth OR @truth",
        "NOT @truth",
        "@truth = @truth",
        "@truth IS NULL",
        "@string < @string",
      ],
      ...["@number >= @number", "@number IS DISTINCT FROM @number", "@number NOT IN (@number, @number)"],
      ...["@number BETWEEN @number AND @number", "@truth IN (@truth, @truth)"],
    ]),
  };
});

const EXECUTABLE = ["duckdb", "trino", "athena", "postgres"];

test.each(EXECUTABLE)("an expression in %s", (flavour) => {
  const bound = (sql: string) => bind(sql, { flavour, resolve: ({ parts: [name] }) => column(name, TYPES[name]) });
  fc.assert(
    fc.property(fc.oneof(number, truth, string), (sql) => {
      const tree = bound(sql);
      expect(keyOf(bound(printExpr(tree, DIALECTS[flavour])))).toBe(keyOf(tree));
    }),
    { seed: 9, numRuns: 200 },
  );
});

const query = fc.oneof(
  fc
    .tuple(number, truth)
    .map(([value, test]) => `SELECT DISTINCT ${value} AS v FROM t WHERE ${test} ORDER BY 1 DESC LIMIT 5`),
  fc
    .tuple(string, number, truth)
    .map(
      ([key, value, test]) =>
        `SELECT s || (${key}) AS k, max(${value}) AS v FROM t GROUP BY 1 HAVING count(*) FILTER (WHERE ${test}) > 1`,
    ),
  fc
    .tuple(truth, number)
    .map(
      ([test, value]) => `SELECT u.v FROM t LEFT JOIN (SELECT 1 AS v) u ON ${test} WHERE ${value} IN (SELECT 2 AS w)`,
    ),
  fc
    .tuple(number, number)
    .map(
      ([value, key]) => `SELECT max(${value}) OVER (PARTITION BY p ORDER BY a + (${key}) ROWS 2 PRECEDING) AS v FROM t`,
    ),
);

test.each(["duckdb", "trino"])("a query in %s", (flavour) => {
  const bound = (sql: string) =>
    bindQuery(sql, { flavour, read: () => ({ table: { name: "t" }, columns, weight: 1 }) }).query;
  fc.assert(
    fc.property(query, (sql) => {
      const select = bound(sql);
      expect(keyOfTrees(bound(print({ with: [], select }, DIALECTS[flavour])))).toBe(keyOfTrees(select));
    }),
    { seed: 9, numRuns: 60 },
  );
});
