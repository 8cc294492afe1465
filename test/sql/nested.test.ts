// Trino's own SQL has, on every engine, the value that Trino gives the text as written.
import { describe, expect, test } from "vitest";
import { DIALECTS } from "../../lib/sql/dialects/index.ts";
import { printExpr } from "../../lib/sql/print/print.ts";
import { describeType } from "../../lib/sql/shapes.ts";
import { keyOf, keyOfTrees } from "../../lib/sql/walk.ts";
import { ENGINE_UNDER_TEST } from "../support/engines.ts";
import { boundOverRow, HAS_NESTED_VALUES, normal, useEvaluator } from "./evaluate.ts";
import { TRINO_CASES } from "./trino-cases.ts";

describe.runIf(HAS_NESTED_VALUES)("values", () => {
  const engine = useEvaluator();

  describe.each(Object.entries(TRINO_CASES))("%s", (_, cases) => {
    test.each(cases)("%s", async (sql, value) => {
      expect(await engine.translated(sql, "trino")).toEqual(normal(value));
      if (ENGINE_UNDER_TEST === "trino") expect(await engine.asWritten(sql)).toEqual(normal(value));
    });
  });

  const IS_EXACT = "0.07 BETWEEN 0.06 - 0.01 AND 0.06 + 0.01 AND -.5 * 3. = -1.5";

  test.each([
    ["trino", IS_EXACT, true],
    ["athena", IS_EXACT, false],
    ["athena", "-0.1 + -0.2 = -0.3", false],
    ["athena", "DECIMAL '0.1' + DECIMAL '0.2' = DECIMAL '0.3'", true],
  ])("in %s, %s is %s on every engine", async (flavour, sql, value) => {
    expect(await engine.translated(sql, flavour)).toBe(normal(value));
    if (ENGINE_UNDER_TEST !== "trino") return;
    // Trino stands in for Athena, with each bare fraction made a double as Athena would make it.
    const printed = printExpr(boundOverRow(sql, flavour), DIALECTS.athena);
    expect(await engine.asWritten(printed.replace(/(?<![-'\d])-?\d*\.\d+(?![\d'e])/g, "$&e0"))).toBe(normal(value));
  });
});

test("a fraction has the same fingerprint whether or not it is a double", () => {
  const [inAthena, inTrino] = ["athena", "trino"].map((flavour) => boundOverRow("i * -1.5", flavour));
  expect([keyOf(inAthena), keyOfTrees(inAthena)]).toEqual([keyOf(inTrino), keyOfTrees(inTrino)]);
});

test.each([
  ["transform(items, x -> x.price > 1)", "array(boolean)"],
  ["map_entries(counts)[1][2]", "bigint"],
  ["split_to_multimap(s, '&', '=')", "map(varchar, array(varchar))"],
  ["reduce(list, 0, (a, b) -> a + b / 2e0, a -> a)", "double"],
  ["ARRAY[list, ARRAY[1.5]]", "array(array(decimal))"],
  ["CAST(js AS MAP<STRING, ARRAY<STRUCT<at: TIMESTAMP>>>)['a'][1].at", "timestamp"],
  ["st_distance(st_point(x, x), st_point(0, 0))", "double"],
])("%s is a %s", (sql, type) => expect(describeType(boundOverRow(sql, "trino"))).toBe(type));

test.each([
  ["home.town", 'no field "town"'],
  ["home[3]", "from 1 to 2"],
  ["transform(s, x -> x)", "transform cannot take (varchar, lambda)"],
  ["transform(list, (a, b) -> a)", "needs 1 parameter"],
  ["filter(list, x -> x + 1)", "needs a boolean"],
  ["transform(list, x -> sum(x))", "cannot hold an aggregate"],
  ["transform(list, x -> x)[1] + x + y", 'no column "y"'],
  ["abs(x -> 1)", "abs cannot take (lambda)"],
  ["map_keys(list)", "cannot take (array(bigint))"],
  ["CAST(list AS ARRAY(NONSENSE))", "cannot be cast"],
  ["t - born > INTERVAL '1' MONTH", "no set length"],
  ["random()", "Only a definition"],
  [`${"reduce(list, NULL, (a, b) -> ".repeat(30)}1${", a -> a)".repeat(30)}`, "may expand to"],
])("%s is refused", (sql, message) => expect(() => boundOverRow(sql, "trino", { aggregates: true })).toThrow(message));
