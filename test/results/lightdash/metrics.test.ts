import { describe, expect, test } from "vitest";
import { useProject } from "../../support/project.ts";
import { expectRows } from "../../support/rows.ts";
import { dbt, model, ref, tables, toCustomers } from "./shop.ts";

const over = (type: string, sql: string) => ({ type, sql: sql.replace(/<([\w.]+)>/g, (_, name) => ref(name)) });
const paid = [{ status: "paid" }];

const orders = model(
  "orders",
  {
    joins: [toCustomers],
    sets: { identity: { fields: ["id", "coupon"] } },
    default_show_underlying_values: ["identity*", "-coupon", "status"],
    metrics: {
      rows: over("count", "*"),
      net: over("sum", "<amount> - <TABLE>.fee"),
      per_order: over("number", "<revenue> / NULLIF(<orders.count>, 0)"),
      per_credit: over("number", "<revenue> / <customers.total_credit>"),
      inline: over("number", "(sum(<amount>) FILTER (WHERE <status> = 'paid') + MAX(<TABLE>.fee)) / <count>"),
      is_big: over("boolean", "<revenue> > 20"),
      size: over("string", "CASE WHEN <is_big> THEN 'sum(big)' ELSE 'small' END"),
      last_month: over("date", "DATE_TRUNC('month', <last_day>)"),
      share: over("percent_of_total", "<revenue>"),
      so_far: over("running_total", "<revenue>"),
      so_far_plus: over("running_total", "<revenue> + <count>"),
      growth: over("percent_of_previous", "<revenue>"),
    },
  },
  {
    id: { metrics: { count: { type: "count" } } },
    customer_id: { metrics: { with_customer: { type: "count" }, buyers: { type: "count_distinct" } } },
    code: { dimension: { name: "coupon" } },
    status: { additional_dimensions: { is_open: over("boolean", "<status> = 'placed' OR <status> = 'shipped'") } },
    day: { metrics: { last_day: { type: "max" } } },
    placed: {
      dimension: { time_intervals: ["HOUR", "MONTH_NAME"] },
      additional_dimensions: { placed_on: { ...over("date", "<TABLE>.placed"), time_intervals: "OFF" } },
    },
    fee: {
      metrics: {
        fees: { type: "sum_distinct", distinct_keys: ["customer_id"] },
        mean_fee: { type: "average_distinct", distinct_keys: ref("customer_id") },
      },
    },
    amount: {
      metrics: {
        revenue: { type: "sum" },
        mean: { type: "average" },
        least: { type: "min" },
        most: { type: "max" },
        middle: { type: "median" },
        p75: { type: "percentile", percentile: 75 },
        p50: { type: "percentile" },
        paid: { type: "sum", filters: paid, show_underlying_values: ["id", "customers.country"] },
      },
    },
  },
);

const referrer = {
  join: "customers",
  alias: "referrer",
  sql_on: `${ref("customers.referrer_id")} = ${ref("referrer.id")}`,
  relationship: "many-to-one",
};
const customers = model(
  "customers",
  { joins: [referrer], metrics: { leverage: over("number", "<total_credit> - <referrer.total_credit>") } },
  { credit: { metrics: { total_credit: { type: "sum" } } } },
);

const BOTH_FORMATS = `
models:
  - name: sales
    config:
      alias: orders
      meta: { primary_key: id }
    columns:
      - name: id
      - name: amount
        meta:
          dimension: { type: number, hidden: true }
          metrics:
            total: { type: max, label: Total, format: '[$€]#,##0.00', groups: [Money, Sales] }
            paid:
              type: sum
              filters:
                - field: status
                  operator: equals
                  value: paid
        config:
          meta:
            metrics:
              total: { type: sum, compact: thousands }
      - name: status
semantic_models:
  - name: sales
    model: ref('sales')
    defaults: { agg_time_dimension: day }
    entities: [{ name: sale, type: primary, expr: id }]
    dimensions: [{ name: day, type: time, type_params: { time_granularity: day } }]
    measures: [{ name: sold, agg: sum, expr: amount, create_metric: true }]
`;

const total = { amount: { metrics: { total: { type: "sum" } } } };
const shop = useProject({
  tables,
  files: {
    "both.yml": BOTH_FORMATS,
    "shop.yml": dbt(orders, customers, model("gifts", { sql_filter: ref("is_gift") }, total, "orders")),
  },
});

const values = async (...names: string[]) => shop.rows({ metrics: names.map((name) => `orders_${name}`) });

describe("metric types", () => {
  test("aggregates", async () => {
    expectRows(await values("revenue", "mean", "least", "most", "middle", "p75", "p50", "net"), [
      [127, 127 / 7, 1, 64, 8, 24, 8, 95 - 24],
    ]);
    expectRows(await values("rows", "count", "with_customer", "buyers"), [[7, 7, 6, 3]]);
  });

  test("distinct aggregates take one value for each key, even where two keys have the same", async () => {
    expectRows(await values("fees", "mean_fee"), [[5 + 5 + 2, 4]]);
  });

  test("non-aggregate metrics", async () => {
    expectRows(await values("per_order", "per_credit", "inline", "is_big", "size", "last_month"), [
      [127 / 7, 127 / 123, (67 + 5) / 7, true, "sum(big)", "2024-06-01"],
    ]);
  });

  test("post-calculations follow the request's order", async () => {
    const metrics = ["orders_share", "orders_so_far", "orders_so_far_plus", "orders_growth"];
    expectRows(await shop.rows({ metrics, groupBy: ["orders_customer_id"], orderBy: ["-orders_customer_id"] }), [
      [3, 80 / 127, 80, 82, null],
      [2, 12 / 127, 92, 96, 12 / 80 - 1],
      [1, 3 / 127, 95, 101, 3 / 12 - 1],
      [null, 32 / 127, 127, 134, 32 / 3 - 1],
    ]);
  });

  test("a metric read through an aliased join counts the rows behind that alias", async () => {
    const metrics = ["customers_total_credit", "referrer_total_credit", "customers_leverage"];
    expect(await shop.rows({ metrics, groupBy: ["customers_country"] })).toEqual([
      ["DE", 20, 100, -80],
      ["FR", 103, 100, 3],
    ]);
    expect(await shop.rows({ metrics: ["referrer_total_credit"] })).toEqual([[100]]);
  });
});

describe("dimensions", () => {
  const revenueBy = (dimension: string, where?: string[]) =>
    shop.rows({ metrics: ["orders_revenue"], groupBy: [dimension], where });

  test("additional and renamed ones", async () => {
    expect(await revenueBy("orders_is_open")).toEqual([
      [false, 99],
      [true, 12],
      [null, 16],
    ]);
    expect(await revenueBy("orders_coupon", [`${ref("orders.id")} = 2`])).toEqual([["O'Hara", 2]]);
  });

  test("a date cuts a timestamp to its day", async () => {
    expect(await revenueBy("orders_placed_on", [`${ref("orders.id")} <= 4`])).toEqual([
      ["2024-05-08", 3],
      ["2024-05-15", 12],
    ]);
  });

  test("time_intervals replaces the default intervals, and OFF removes them", async () => {
    expect(await revenueBy("orders_placed_month_name")).toEqual([
      ["April", 16],
      ["May", 15],
      ["June", 32],
      [null, 64],
    ]);
    for (const name of ["orders_placed_month", "orders_placed_on_month"])
      expect(await shop.refusal({ metrics: ["orders_revenue"], groupBy: [name] })).toContain(name);
  });
});

describe("models", () => {
  test("sql_filter holds for every request", async () => {
    expect(await shop.rows({ metrics: ["gifts_total"] })).toEqual([[17]]);
  });

  test("sql_from may be a query", async () => {
    const sql_from = `(SELECT * FROM ${shop.schema}.orders WHERE amount > 16)`;
    const { body } = await shop.deploy("large", { "large.yml": dbt(model("large", { sql_from }, total, "orders")) });
    expect(body.diagnostics).toEqual([]);
    expect(await shop.rows({ metrics: ["large_total"] })).toEqual([[96]]);
  });

  test("one file holds both formats, and config wins over meta key by key", async () => {
    expect(await shop.rows({ metrics: ["sold"] })).toEqual([[127]]);
    expect(await shop.rows({ metrics: ["sales_total", "sales_paid"] })).toEqual([[127, 67]]);
    expect((await shop.call("GET", "/v1/metrics/sales_total")).body.definition).toMatchObject({
      label: "Total",
      groups: ["Money", "Sales"],
      display: { format: "[$€]#,##0.00", compact: "thousands" },
    });
  });
});

describe("a drill-down", () => {
  async function drill(request: object) {
    let answer = await shop.call("POST", "/v1/drilldowns", request);
    while (answer.status === 202) answer = await shop.call("GET", `/v1/queries/${answer.body.id}?waitSeconds=10`);
    expect(answer.status, answer.body.detail).toBe(200);
    return [answer.body.columns.map(({ name }) => name), ...answer.body.rows.sort()];
  }
  const inMonth = (month) => ({ groupBy: ["orders_day_month"], cell: { orders_day_month: month } });

  test("lists only the cell's rows that pass the metric's filter, though status is not shown", async () => {
    expect(await drill({ metric: "orders_paid", ...inMonth("2024-05-01") })).toEqual([
      ["orders_id", "customers_country"],
      [1, "FR"],
      [2, "FR"],
    ]);
  });

  test("shows the model's default fields for a metric that lists none", async () => {
    expect(await drill({ metric: "orders_revenue", ...inMonth(null) })).toEqual([
      ["orders_id", "orders_status"],
      [7, "paid"],
    ]);
  });
});
