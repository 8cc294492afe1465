// biome-ignore-all lint/suspicious/noTemplateCurlyInString: Lightdash writes its references this way
import { describe, expect, test } from "vitest";
import { useProject } from "../../support/project.ts";
import { amountOf, dbt, model, NOW, tables, toCustomers } from "./shop.ts";

const total = { amount: { metrics: { total: { type: "sum" } } } };
const ofOrders = (name: string, meta: object, columns = {}) => model(name, meta, { ...total, ...columns }, "orders");
const paidOnly = { type: "sum", sql: "${amount}", filters: [{ status: "paid" }] };

const shop = useProject({
  tables,
  files: {
    "lightdash.config.yml": JSON.stringify({
      custom_granularities: {
        half: { type: "string", sql: "CASE WHEN EXTRACT(DAY FROM ${COLUMN}) <= 15 THEN 'first' ELSE 'second' END" },
      },
      defaults: { additional_time_intervals: { timestamp: ["HOUR", "half"] } },
    }),
    "shop.yml": dbt(
      ofOrders(
        "orders",
        {
          default_time_dimension: { field: "day", interval: "MONTH" },
          explores: {
            with_customers: { joins: [toCustomers] },
            paid: { sql_filter: "${status} = 'paid'", additional_dimensions: { is_big: { sql: "${amount} > 1" } } },
            late: { sql_filter: "${id} > 4", additional_dimensions: { is_big: { sql: "${amount} > 20" } } },
            broken: { joins: [{ join: "nowhere", sql_on: "${orders.id} = ${nowhere.id}" }] },
          },
          metrics: {
            french: { type: "sum", sql: "${amount}", filters: [{ "customers.country": "FR" }] },
            placed_total: {
              type: "sum",
              sql: "${amount}",
              default_time_dimension: { field: "placed", interval: "DAY" },
            },
            placed_twice: { type: "number", sql: "2 * ${total}", default_time_dimension: { field: "placed" } },
            twice: { type: "number", sql: "2 * ${placed_total}" },
            share: { type: "number", sql: "100 * ${total} / SUM(${total}) OVER (PARTITION BY ${is_gift})" },
            rank: { type: "number", sql: "RANK() OVER (ORDER BY SUM(${fee}) DESC)" },
            before: { type: "number", sql: "LAG(${total}) OVER (ORDER BY ${day_month})" },
            all_rows: { type: "number", sql: "SUM(COUNT(*)) OVER ()" },
            fees: { type: "count", sql: "DISTINCT ${fee}" },
          },
        },
        {
          day: { dimension: { type: "date", time_intervals: ["MONTH", "half"] } },
          placed: { dimension: { type: "timestamp" } },
        },
      ),
      model("customers", {}, { credit: { metrics: { credit_total: { type: "sum" } } } }),
      ofOrders("recent", { default_time_dimension: { field: "day" }, required_filters: [{ day: "inThePast 7 days" }] }),
      ofOrders("by_default", { default_filters: [{ status: "paid", required: true }, { fee: 5 }] }),
      ofOrders(
        "caseless",
        { case_sensitive: false, metrics: { paid: paidOnly } },
        { code: { dimension: { case_sensitive: true } } },
      ),
      ofOrders("lax", { metrics: { paid: paidOnly } }, { status: { dimension: { case_sensitive: false } } }),
      ofOrders("unmoved", {}, { placed: { dimension: { convert_timezone: false } } }),
      ofOrders("timeless", { default_time_dimension: { field: "status" } }),
      ofOrders(
        "short",
        { joins: [{ join: "customers", alias: "buyer", sql_on: "${id} = ${short.customer_id}" }] },
        {
          status: { metrics: { french: { type: "count", sql: "CASE WHEN ${customers.country} = 'FR' THEN 1 END" } } },
        },
      ),
    ),
  },
});

const totalOf = async (metric: string, more = {}) => (await shop.rows({ metrics: [metric], asOf: NOW, ...more }))[0][0];
const filter = (field: string, operator: string, value: unknown, more = {}) => ({
  filters: [{ field, operator, values: [value], ...more }],
});

describe("additional explores", () => {
  test("a request runs in the one that it names", async () => {
    expect(await totalOf("orders_total")).toBe(127);
    expect(await totalOf("orders_total", { explore: "paid" })).toBe(amountOf([1, 2, 7]));
    expect(await totalOf("orders_twice", { explore: "late" })).toBe(2 * amountOf([5, 6, 7]));
    expect(await totalOf("orders_total", { explore: "paid", startTime: "2024-05-04" })).toBe(2);
    expect(await shop.rows({ groupBy: ["orders_status"], explore: "paid" })).toEqual([["paid"]]);
    expect(await shop.rows({ groupBy: ["orders_fee"] })).toEqual([[2], [5], [null]]);
    const joined = { metrics: ["customers_credit_total"], groupBy: ["orders_fee"], explore: "with_customers" };
    expect(await shop.rows(joined)).toEqual([
      [2, 3],
      [5, 120],
      [null, null],
    ]);
  });

  test("or else in the only one that has all its names", async () => {
    const byCountry = await shop.rows({ metrics: ["orders_total"], groupBy: ["customers_country"] });
    expect(byCountry).toEqual([
      ["DE", 12],
      ["FR", 83],
      [null, 32],
    ]);
    expect(await shop.rows({ metrics: ["orders_total", "orders_french"] })).toEqual([[127, 83]]);
    expect(await totalOf("orders_french")).toBe(83);
    expect(await shop.refusal({ metrics: ["orders_total"], groupBy: ["orders_is_big"] })).toContain("late, paid");
    expect(await shop.refusal({ metrics: ["orders_total"], explore: "piad" })).toContain('"paid"');
  });
});

test("metric_time is the default time dimension of the metric, or else of its model", async () => {
  expect(await shop.rows({ metrics: ["orders_total"], groupBy: ["metric_time"], endTime: "2024-05-31" })).toEqual([
    ["2024-04-01", 16],
    ["2024-05-01", 15],
  ]);
  const may15 = { startTime: "2024-05-15", endTime: "2024-05-15" };
  const metrics = ["orders_total", "orders_placed_total", "orders_placed_twice", "orders_twice"];
  expect(await shop.rows({ metrics, ...may15 })).toEqual([[4, 12, 24, 8]]);
  expect(await totalOf("timeless_total")).toBe(127);
  expect(await shop.refusal({ metrics: ["timeless_total"], ...may15 })).toContain("time");
});

test.each([
  ["recent_total", {}, [2, 3]],
  ["recent_total", filter("recent_status", "equals", "paid"), [2]],
  ["recent_total", filter("recent_day", "lessThan", "2024-05-04"), [1, 5]],
  ["recent_total", { where: ["${recent.day_month} = DATE '2024-06-01'"] }, [6]],
  ["recent_total", { startTime: "2024-05-16" }, [4, 6]],
  ["by_default_total", {}, [1, 2, 7]],
  ["by_default_total", filter("by_default_status", "equals", "placed"), [4]],
  ["caseless_total", filter("caseless_status", "equals", "PAID"), [1, 2, 6, 7]],
  ["caseless_total", filter("caseless_status", "doesNotInclude", "AI"), [3, 4, 5]],
  ["caseless_total", filter("caseless_status", "equals", "Paid", { caseSensitive: true }), [6]],
  ["caseless_total", filter("caseless_code", "startsWith", "vip"), []],
  ["caseless_total", { where: ["${caseless.status} = 'Paid'"] }, [6]],
  ["caseless_paid", {}, [1, 2, 7]],
  ["lax_paid", {}, [1, 2, 6, 7]],
  ["lax_total", filter("lax_status", "startsWith", "PA"), [1, 2, 6, 7]],
  ["orders_total", filter("orders_day_half", "equals", "first"), [1, 2, 3, 6]],
  ["orders_total", filter("orders_placed_half", "equals", "first"), [1, 2, 3, 4, 6]],
  ["orders_total", filter("orders_placed_hour", "equals", "2024-05-15 12:00:00"), [4]],
])("%s with %j has the orders %j", async (metric, more, ids) => {
  expect(await totalOf(metric, more)).toBe(amountOf(ids));
});

test("a time that must not be converted is served in UTC alone", async () => {
  const june = filter("unmoved_placed_month", "equals", "2024-06-01");
  expect(await totalOf("unmoved_total", june)).toBe(amountOf([6]));
  expect(await shop.refusal({ metrics: ["unmoved_total"], ...june, timeZone: "America/Lima" })).toContain("zone");
});

test("a drill-down keeps apart the groups that differ in case", async () => {
  const drill = { metric: "lax_total", groupBy: ["lax_status"], cell: { lax_status: "Paid" }, fields: ["lax_id"] };
  expect((await shop.ask(drill, "/v1/drilldowns")).body.rows).toEqual([[6]]);
});

test("a window runs over the rows of the result", async () => {
  const metrics = ["orders_rank", "orders_all_rows", "orders_fees"];
  expect(await shop.rows({ metrics, groupBy: ["orders_customer_id"] })).toEqual([
    [1, 1, 7, 1],
    [2, 1, 7, 1],
    [3, 3, 7, 1],
    [null, 4, 7, 0],
  ]);
  const where = ["${orders.day} >= DATE '2024-05-01'"];
  expect(await shop.rows({ metrics: ["orders_before"], groupBy: ["orders_day_month"], where })).toEqual([
    ["2024-05-01", null],
    ["2024-06-01", 15],
  ]);
  const shares = { metrics: ["orders_share"], groupBy: ["orders_is_gift", "orders_fee"], where: ["${orders.id} < 6"] };
  expect(await shop.rows(shares)).toEqual([
    [false, 5, 100],
    [true, 2, expect.closeTo(1600 / 17)],
    [true, 5, expect.closeTo(100 / 17)],
    [null, 5, 100],
  ]);
  expect(await shop.refusal({ metrics: ["orders_before"] })).toContain("must group by");
});

test("in sql_on a bare field is the joined model's, and a join is known by its model too", async () => {
  expect(await totalOf("short_french")).toBe(4);
});
