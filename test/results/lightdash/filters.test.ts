import { beforeAll, describe, expect, test } from "vitest";
import { useProject } from "../../support/project.ts";
import { amountOf, dbt, model, NOW, tables, toCustomers } from "./shop.ts";

const long = (field, operator, value?, settings?) => ({ field, operator, value, settings });

/** Filters, and the orders that they keep. */
const CASES: [object | object[], number[]][] = [
  [{ status: "paid" }, [1, 2, 7]],
  [{ status: "!paid" }, [3, 4, 5, 6]],
  [{ status: ["paid", "placed"] }, [1, 2, 4, 7]],
  [{ status: ["placed", null] }, [4, 5]],
  [{ status: ["!paid", "p%"] }, []],
  [{ status: "p%" }, [1, 2, 4, 7]],
  [{ status: "!sh%" }, [1, 2, 4, 5, 6, 7]],
  [{ status: "%ed" }, [3, 4]],
  [{ status: "!%ed" }, [1, 2, 5, 6, 7]],
  [{ status: "%ai%" }, [1, 2, 6, 7]],
  [{ status: "!%ai%" }, [3, 4, 5]],
  [{ status: null }, [5]],
  [{ status: "null" }, [5]],
  [{ status: "!null" }, [1, 2, 3, 4, 6, 7]],
  [
    [{ status: "!paid" }, { status: "!shipped" }],
    [4, 5, 6],
  ],
  [
    [{ status: "paid" }, { amount: "> 1" }],
    [2, 7],
  ],
  [{ code: "VIP--2024" }, [1]],
  [{ code: "O'Hara" }, [2]],
  [{ code: "a\\b" }, [3]],
  [{ code: "a,b" }, [6]],
  [{ code: "50^%" }, [4]],
  [{ code: '"50%"' }, [4]],
  [{ code: "%^%" }, [4]],
  [{ code: "a_%" }, [5]],
  [{ code: "' OR 1 = 1 --" }, []],
  [{ code: "007" }, [7]],
  [{ code: 7 }, []],
  [{ is_gift: true }, [1, 5]],
  [{ is_gift: "false" }, [2, 3, 6, 7]],
  [{ is_gift: "!true" }, [2, 3, 4, 6, 7]],
  [{ fee: 2 }, [5, 7]],
  [{ fee: "!5" }, [5, 6, 7]],
  [{ amount: [1, 4] }, [1, 3]],
  [{ amount: "> 16" }, [6, 7]],
  [{ amount: ">=16" }, [5, 6, 7]],
  [{ amount: "< 2.5" }, [1, 2]],
  [{ amount: "<= -1" }, []],
  [{ amount: "between 2 and 8" }, [2, 3, 4]],
  [{ day: "2024-05-08" }, [2]],
  [{ day: "between 2024-05-03 and 2024-05-15" }, [1, 2, 3]],
  [{ day_month: "2024-05-01" }, [1, 2, 3, 4]],
  [{ day: "inThePast 7 days" }, [2, 3]],
  [{ placed: "inThePast 7 days" }, [2, 3]],
  [{ placed: "inThePast 1 hours" }, [3]],
  [{ day: "inThePast 1 completed months" }, [5]],
  [{ day: "inTheNext 2 weeks" }, [3, 4]],
  [{ placed: "inTheNext 1 days" }, [4]],
  [{ day: "inTheCurrent month" }, [1, 2, 3, 4]],
  [{ placed: "inTheCurrent week" }, [3, 4]],
  [{ "customers.country": "FR" }, [1, 2, 5, 7]],
  [{ "customers.country": "!FR" }, [3, 4, 6]],
  [long("status", "equals", "paid"), [1, 2, 7]],
  [long("status", "equals", "p%"), []],
  [long("status", "not_equals", ["paid", "shipped"]), [4, 5, 6]],
  [long("status", "notEquals", ["paid", null]), [3, 4, 6]],
  [long("status", "isNull"), [5]],
  [long("status", "startsWith", ["sh", "pl"]), [3, 4]],
  [long("day", "greaterThan", "2024-05-15"), [4, 6]],
  [long("fee", "notInBetween", [3, 9]), [5, 6, 7]],
  [long("day", "notInThePast", 1, { unitOfTime: "weeks" }), [1, 4, 5, 6, 7]],
  [long("day", "inTheNext", 1, { unitOfTime: "months", completed: true }), [6]],
  [long("day", "notInTheCurrent", undefined, { unitOfTime: "month" }), [5, 6, 7]],
];

const metrics = Object.fromEntries(
  CASES.map(([filters], index) => [`case_${index}`, { type: "sum", filters: [filters].flat() }]),
);
const declared = (type: string) => ({ dimension: { type } });
const typed = {
  status: declared("string"),
  code: declared("string"),
  fee: declared("number"),
  is_gift: declared("boolean"),
  day: declared("date"),
  placed: declared("timestamp"),
  amount: { ...declared("number"), metrics },
};
const joinFromTyped = { ...toCustomers, sql_on: toCustomers.sql_on.replace("orders.", "typed.") };

const shop = useProject({
  tables,
  files: {
    "shop.yml": dbt(
      model("orders", { joins: [toCustomers] }, { amount: { metrics } }),
      model("typed", { joins: [joinFromTyped] }, typed, "orders"),
      model("customers"),
    ),
  },
});

describe.each([
  ["orders", "the table's types"],
  ["typed", "declared types"],
])("a metric filter on %s, with %s", (name) => {
  let totals: unknown[];
  beforeAll(async () => {
    [totals] = await shop.rows({ metrics: Object.keys(metrics).map((metric) => `${name}_${metric}`), asOf: NOW });
  });

  test.each(CASES.map(([filters, ids], index) => [filters, ids, index]))("%j keeps the orders %j", (_, ids, index) => {
    expect(totals[index]).toBe(amountOf(ids));
  });
});

test("a group whose rows are all rejected stays in the result", async () => {
  expect(await shop.rows({ metrics: ["orders_case_0"], groupBy: ["orders_customer_id"] })).toEqual([
    [1, 3],
    [2, null],
    [3, 64],
    [null, null],
  ]);
});

test("times in a filter are the request's local times", async () => {
  const filters = (...all: object[]) => ({ type: "sum", filters: all });
  const metrics = {
    today: filters({ placed: "inTheCurrent day" }),
    last_hour: filters({ placed: "inThePast 1 hours" }),
    may_day: filters({ placed_day: "2024-05-01" }),
  };
  await shop.deploy("zoned", {
    "settings.yml": JSON.stringify({ vernier: 1, settings: { defaultSchema: shop.schema } }),
    "zoned.yml": dbt(model("zoned", {}, { amount: { metrics } }, "orders")),
  });
  // Order 5 was placed at 23:00 UTC on 30 April, which is 04:30 on 1 May in Kolkata.
  const request = { asOf: "2024-05-01T05:00:00", timeZone: "Asia/Kolkata" };
  const names = Object.keys(metrics).map((name) => `zoned_${name}`);
  expect(await shop.rows({ metrics: names, ...request })).toEqual([[16, 16, 16]]);
});

test("values stay text in a flavour whose backslashes escape", async () => {
  const sum = (code: string) => ({ type: "sum", filters: [{ code }] });
  const amount = { metrics: { slash: sum("a\\b"), quote: sum("O'Hara"), both: sum("\\' OR TRUE OR '") } };
  const { body } = await shop.deploy("spark", {
    "settings.yml": JSON.stringify({ vernier: 1, settings: { flavour: "spark", defaultSchema: shop.schema } }),
    "spark.yml": dbt(model("spark", {}, { amount }, "orders")),
  });
  expect(body.diagnostics).toEqual([]);
  expect(await shop.rows({ metrics: ["spark_slash", "spark_quote", "spark_both"] })).toEqual([[4, 2, null]]);
});
