// Trino's own SQL has, on every engine, the value that Trino gives the text as written.
import { describe, expect, test } from "vitest";
import { DIALECTS } from "../../lib/sql/dialects/index.ts";
import { printExpr } from "../../lib/sql/print/print.ts";
import { describeType } from "../../lib/sql/shapes.ts";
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

  // Trino stands in for Athena, with each bare fraction made a double as Athena would make it.
  test.runIf(ENGINE_UNDER_TEST === "trino")("a fraction is a decimal on Athena too", async () => {
    const onAthena = async (printed: string) =>
      engine.asWritten(printed.replace(/(?<!['\d])\d*\.\d+(?![\d'e])/g, "$&e0"));
    const sql = "0.07 BETWEEN 0.06 - 0.01 AND 0.06 + 0.01 AND -.5 * 3. = -1.5";
    expect(await onAthena(printExpr(boundOverRow(sql, "athena"), DIALECTS.trino))).toBe(normal(false));
    expect(await onAthena(printExpr(boundOverRow(sql, "athena"), DIALECTS.athena))).toBe(normal(true));
  });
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
