import { expect, test } from "vitest";
import { native } from "../support/definitions.ts";
import { analyse, config, facts } from "../support/experiments.ts";
import { useProject } from "../support/project.ts";

const shop = useProject({
  tables: {
    exposures:
      "SELECT range AS user_id, TIMESTAMP '2024-03-10' AS timestamp, 'e' AS experiment_id, range AS variation_id FROM range(2)",
    orders: "SELECT 0 AS user_id, TIMESTAMP '2024-03-11' AS ts, 5 AS amount, 'web' AS channel",
  },
});

const ORDERS = { sql: "SELECT *, ts AS timestamp FROM orders" };
const AMOUNT = { factTableId: "orders", column: "amount" };
const FINE = { metricType: "mean", numerator: AMOUNT };
const numerator = (more: object) => ({ numerator: { ...AMOUNT, ...more } });
const filtered = (filter: object) => numerator({ rowFilters: [filter] });

async function deploy(metric: object, table: object = {}, others = config({})) {
  const files = facts({
    tables: { orders: { ...ORDERS, ...table } },
    metrics: { it: { ...FINE, ...metric }, fine: FINE },
  });
  const { body } = await shop.deploy("gb", { ...others, ...files }, { allowInvalid: true });
  return body.diagnostics.map(({ severity, message, hint }) => `${severity}: ${message} ${hint}`);
}
const baselineOf = async (name: string) => (await analyse(shop, { metrics: [name] })).rows[0].total;

test.each([
  [{ metricType: "funnel" }, '"funnel" is not supported'],
  [numerator({ aggregation: "hll merge" }), '"hll merge" is not supported'],
  [
    {
      metricType: "quantile",
      quantileSettings: { type: "event", quantile: 0.5 },
      ...numerator({ aggregation: "kll merge" }),
    },
    '"kll merge" is not supported',
  ],
  [{ lowerCappingSettings: { type: "absolute", value: 0 } }, '"lowerCappingSettings" is not supported'],
  [{ capingSettings: { type: "absolute", value: 1 } }, 'Did you mean "cappingSettings"?'],
  [numerator({ rowFilter: [] }), 'Did you mean "rowFilters"?'],
  [{ metricType: "ratio" }, 'lacks "denominator"'],
  [{ metricType: "quantile", quantileSettings: { type: "unit", quantile: 90 } }, "cannot be 90"],
  [
    { metricType: "quantile", quantileSettings: { type: "event", quantile: 0.5 }, ...numerator({ column: "$$count" }) },
    "needs a column",
  ],
  [numerator({ factTableId: "order" }), 'Did you mean "orders"?'],
  [numerator({ column: "amont" }), 'Did you mean "amount"?'],
  [numerator({ column: "$$counts" }), 'Did you mean "$$count"?'],
  [numerator({ column: "channel" }), "is text, which has no sum"],
  [numerator({ aggregateFilterColumn: "amount", aggregateFilter: ">1" }), "goes with $$distinctUsers"],
  [
    { metricType: "proportion", ...numerator({ aggregateFilterColumn: "amount", aggregateFilter: "> -1" }) },
    'the test ">-1"',
  ],
  [filtered({ operator: "saved_filter", values: ["paid"] }), 'has no filter "paid"'],
  [filtered({ operator: "sql_expr", values: ["amount >"] }), "error"],
  [filtered({ operator: "=", column: "amount", values: ["1 OR true"] }), "is not a number"],
  [filtered({ operator: "like", column: "channel", values: ["w%"] }), 'cannot be "like"'],
])("%j is refused by name, and disables only its metric", async (metric, message) => {
  expect(await deploy(metric)).toEqual([expect.stringContaining(message)]);
  expect(await shop.refusal({ metrics: ["it"] })).toContain("is invalid");
  expect(await shop.rows({ metrics: ["fine"] })).toEqual([[5]]);
});

test.each([
  [{ datasource: "lakes" }, 'Did you mean "lake"?'],
  [{ userIdTypes: ["user"] }, 'no column "user"'],
  [{ sql: "SELECT * FROM orders" }, 'no column "timestamp"'],
  [{ sql: "SELECT *, ts AS timestamp FROM orders WHERE channel = '{{eventName}}'" }, 'variable "eventName"'],
])("a table with %j says what is wrong", async (table, message) => {
  expect((await deploy({}, table)).join()).toContain(message);
  expect(await shop.refusal({ metrics: ["fine"] })).toContain("is invalid");
});

test("keys that GrowthBook ignores are warnings, and change nothing", async () => {
  const exposure = { userIdTypes: ["user_id"] };
  const findings = await deploy(
    { team: "growth", descripton: "", ...numerator({ note: 1 }) },
    {},
    config({ exposure }),
  );
  expect(findings.map((finding) => /^warning: The key "(\w+)"/.exec(finding)?.[1]).sort()).toEqual([
    "descripton",
    "note",
    "team",
    "userIdTypes",
  ]);
  expect(await baselineOf("it")).toBe(5);
});

test("a table may name its time, and take its exposures from a native file", async () => {
  const unitQueries = [
    { name: "all", role: "exposure", datasource: "lake", ids: ["user_id"], sql: "SELECT * FROM exposures" },
  ];
  expect(
    await deploy({}, { sql: "SELECT * FROM orders", timestampColumn: "ts" }, { "own.yml": native({ unitQueries }) }),
  ).toEqual([]);
  expect(await baselineOf("it")).toBe(5);
});

test.each([
  ["a date", "CAST(ts AS DATE)"],
  ["text", "CAST(ts AS VARCHAR)"],
])("a table's time may be %s", async (_, time) => {
  expect(await deploy({}, { sql: `SELECT *, ${time} AS timestamp FROM orders` })).toEqual([]);
  expect(await baselineOf("it")).toBe(5);
  const day = { startTime: "2024-03-11", endTime: "2024-03-11" };
  expect(await shop.rows({ metrics: ["it"], groupBy: ["metric_time__day"], ...day })).toEqual([["2024-03-11", 5]]);
});

test("a native fact metric needs a fact table", async () => {
  const metrics = [{ name: "own", type: "fact", calculation: "mean", numerator: { dataset: "plain", agg: "count" } }];
  const own = native({ datasets: [{ name: "plain", table: "orders" }], metrics });
  expect(await deploy({}, {}, { ...config({}), "own.yml": own })).toEqual([
    expect.stringContaining("is not a fact table"),
  ]);
});

test("a fact metric takes GrowthBook's prefix where an older metric has its id", async () => {
  const older = config({
    metrics: { it: { type: "count", sql: "SELECT user_id, ts AS timestamp, 1 AS value FROM orders" } },
  });
  expect(await deploy({}, {}, older)).toEqual([expect.stringMatching(/^warning: .*"fact__it"/)]);
  expect([await baselineOf("it"), await baselineOf("fact__it")]).toEqual([1, 5]);
});

test("a change that only an analysis sees still affects the metric", async () => {
  await deploy({});
  const files = facts({
    tables: { orders: ORDERS },
    metrics: { it: { ...FINE, windowSettings: { type: "conversion" } }, fine: FINE },
  });
  expect((await shop.deploy("gb", { ...config({}), ...files })).body.affected).toEqual(["it"]);
});

test("organization settings that cannot be applied stop the analyses that they are for", async () => {
  const files = {
    ...config({}),
    "organization.yml": "organization: { settings: { attributionModel: lookbackOverride } }",
    "opt.yml": native({ settings: { organizationDefaults: true } }),
  };
  expect((await deploy({}, {}, files)).join()).toContain('"attributionModel" cannot be "lookbackOverride"');
  await expect(baselineOf("it")).rejects.toThrow("The organization's settings are invalid");
});
