import { describe, expect, test } from "vitest";
import { useProject } from "../support/project.ts";

const sales = {
  columns: "id INT, shop INT, day DATE, colour TEXT, amount INT",
  rows: [
    [1, 1, "2024-01-01", "red", 5],
    [2, 1, "2024-01-02", "it's", 12],
    [3, 2, "2024-02-06", "red", 30],
    [4, 2, "2024-02-07", null, 31],
  ],
};
const shops = {
  columns: "shop INT, region TEXT",
  rows: [
    [1, "north"],
    [2, "south"],
  ],
};
const served = useProject({ tables: { sales, shops } });

const FORMATS = {
  native: {
    prefix: "",
    text: `vernier: 1
datasets:
  - name: sales   # one row for each
    table: sales
    time: day
    entities: [{ name: sale, type: primary, sql: id }, { name: shop, type: foreign }]
    dimensions: [{ name: day, grain: day }, { name: colour }, { name: amount }]
  - { name: shops, table: shops, entities: [{ name: shop, type: primary }], dimensions: [{ name: region }] }
metrics:
  - { name: revenue, dataset: sales, sql: SUM(amount) }
`,
  },
  MetricFlow: {
    prefix: "",
    text: `semantic_models:
  - name: sales   # one row for each
    model: ref('sales')
    defaults: { agg_time_dimension: day }
    entities: [{ name: sale, type: primary, expr: id }, { name: shop, type: foreign }]
    dimensions:
      - { name: day, type: time, type_params: { time_granularity: day } }
      - { name: colour, type: categorical }
      - name: amount
        type: categorical
        expr: amount + 0
    measures: [{ name: revenue, agg: sum, expr: amount, create_metric: true }]
  - name: shops
    model: ref('shops')
    entities: [{ name: shop, type: primary }]
    dimensions: [{ name: region, type: categorical }]
`,
  },
  Lightdash: {
    prefix: "sales_",
    text: `models:
  - name: sales   # one row for each
    columns:
      - name: day
      - name: colour
      - name: amount
        meta:
          metrics:
            revenue: { type: sum }
`,
  },
};

describe.each(Object.entries(FORMATS))(
  "in a %s project, what is promoted gives the rows that it gave ad hoc",
  (_, format) => {
    const { prefix, text } = format;
    const revenue = `${prefix}revenue`;
    const deploy = async (more = {}) => {
      const settings = `vernier: 1\nsettings: { defaultSchema: ${served.schema} }\n`;
      const { status, body } = await served.deploy("shop", { "settings.yml": settings, "shop.yml": text, ...more });
      expect(status, body.detail).toBe(200);
    };
    const promoted = async (adHoc) => {
      const { status, body } = await served.call("POST", "/v1/promotions", adHoc);
      expect(status, body.detail).toBe(200);
      await deploy({ [body.path]: body.content });
      return body;
    };
    const filters = [
      { field: `${prefix}colour`, operator: "notEquals", values: ["it's"] },
      ...(prefix ? [] : [{ field: "shop__region", operator: "startsWith", values: ["s"] }]),
    ];

    test.each([
      { type: "derived", sql: `${revenue} / 2`, filter: `${prefix}colour = 'red'`, label: "Half" },
      { type: "ratio", numerator: { metric: revenue, filter: `${prefix}amount > 10` }, denominator: revenue },
      ...(prefix ? [] : [{ type: "cumulative", input: revenue, window: "2 days" }]),
      { dimension: `${prefix}amount`, aggregate: "percentile", percentile: 25, filters },
    ])("the metric %j", async (definition) => {
      await deploy();
      const [adHoc, groupBy] = [{ name: "mine", ...definition }, [prefix ? "sales_day" : "metric_time__day"]];
      const before = await served.rows({ adHocMetrics: [adHoc], groupBy });
      const { metric, path, diff } = await promoted(adHoc);
      expect(await served.rows({ metrics: [metric], groupBy })).toEqual(before);
      if (definition.type) expect([path, diff.split("\n")[0]]).toEqual(["metrics/mine.yml", "--- /dev/null"]);
    });

    test("a dimension, with the rest of its file as it was", async () => {
      await deploy();
      const adHoc = { name: "band", sql: `CASE WHEN ${prefix}amount * 2 > 20 THEN 'large' ELSE ${prefix}colour END` };
      const { metric, content } = await promoted({ type: "dimension", ...adHoc });
      expect(content).toContain("# one row for each");
      expect(await served.rows({ metrics: [revenue], groupBy: [metric] })).toEqual([
        ["large", 73],
        ["red", 5],
      ]);
    });
  },
);

test.each([
  [{ name: "revenue", type: "derived", sql: "revenue * 2" }, "is taken"],
  [{ name: "odd", type: "derived", sql: "launch(revenue)" }, "launch"],
  [{ name: "odd", type: "derived", sql: "1 + 1" }, "at least one metric"],
  [{ name: "colour", type: "dimension", sql: "amount + 1" }, "is taken"],
  [{ name: "both", type: "dimension", sql: "colour || region" }, "one dataset"],
])("%j is not promoted", async (adHoc, cause) => {
  const settings = `vernier: 1\nsettings: { defaultSchema: ${served.schema} }\n`;
  await served.deploy("shop", { "settings.yml": settings, "shop.yml": FORMATS.native.text });
  const { status, body } = await served.call("POST", "/v1/promotions", adHoc);
  expect([Math.floor(status / 100), body.detail]).toEqual([4, expect.stringContaining(cause)]);
});
