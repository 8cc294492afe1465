import { describe, expect, test } from "vitest";
import { native } from "../../support/definitions.ts";
import { ANALYSES, analyse, config, EXPERIMENT, facts } from "../../support/experiments.ts";
import { useProject } from "../../support/project.ts";
import { rounded } from "../../support/rows.ts";

// Each order's `bit` is a power of two, so a sum says which rows counted.
const ORDERS = [
  [0, "2024-03-10 13:00:00", 1, "50%_off", 9, true, "2024-03-11 00:00:00", "007", '{"plan":{"tier":"pro"},"seats":10}'],
  [
    1,
    "2024-03-10 23:30:00",
    2,
    "50 off",
    10,
    false,
    "2024-03-11 23:59:59.5",
    "7",
    '{"plan":{"tier":"free"},"seats":9}',
  ],
  [1, "2024-03-11 00:30:00", 4, "O'K\\", 100, null, "2024-03-12 00:00:00", "x", '{"seats":"many"}'],
  [3, "2024-03-12 13:00:00", 8, null, null, true, null, null, null],
];

const FILTERS: [column: string, operator: string, values: unknown[], bits: number][] = [
  ["code", "=", ["O'K\\"], 4],
  ["code", "!=", ["50 off"], 5],
  ["code", "in", ["50 off", "O'K\\"], 6],
  ["code", "not_in", ["50 off", "other"], 5],
  ["code", "starts_with", ["50%"], 1],
  ["code", "ends_with", ["_off"], 1],
  ["code", "contains", ["%_"], 1],
  ["code", "not_contains", ["off"], 4],
  ["code", "is_null", [], 8],
  ["code", "not_null", [], 7],
  ["code", "=", [], 15],
  ["", "=", ["x"], 15],
  ["items", "<", ["10"], 1],
  ["items", ">=", [10], 6],
  ["items", "in", ["9.0", "100"], 5],
  ["items", "between", ["9", "10"], 3],
  ["items", "between", ["", "9"], 1],
  ["items", "not_between", ["10"], 1],
  ["items", "not_between", ["9.5", "10"], 5],
  ["items", "not_between", ["", ""], 15],
  ["gift", "is_true", [], 9],
  ["gift", "is_false", [], 2],
  ["gift", "=", ["false"], 2],
  ["shipped", "=", ["2024-03-11"], 3],
  ["shipped", "!=", ["2024-03-11"], 4],
  ["shipped", "<=", ["2024-03-11"], 3],
  ["shipped", ">", ["2024-03-11"], 4],
  ["shipped", ">", ["2024-03-11T00:00"], 6],
  ["shipped", "<", ["2024-03-12T00:00:00.000Z"], 3],
  ["shipped", "in", ["2024-03-01", "2024-03-12 00:00:00"], 4],
  ["shipped", "between", ["", "2024-03-11"], 3],
  ["shipped", "not_between", ["2024-03-11 12:00", "2024-03-11"], 5],
  ["shipped", "!=", ["2024-02-30"], 0],
  ["shipped", "=", [""], 15],
  ["shipped_text", "=", ["2024-03-11"], 3],
  ["shipped_day", ">", ["2024-03-11 12:00"], 4],
  ["store", "=", ["7"], 2],
  ["store_number", "=", ["7"], 3],
  ["items_text", "<", ["9"], 6],
  ["props.plan.tier", "=", ["pro"], 1],
  ["props.seats", ">", ["9"], 1],
  ["dozens", ">", ["1"], 4],
  ["", "sql_expr", ["dozens < 1 OR gift"], 11],
  ["", "saved_filter", ["dear"], 12],
];

const side = (more: object) => ({ factTableId: "orders", ...more });
const mean = (numerator: object, more: object = {}) => ({ metricType: "mean", numerator: side(numerator), ...more });
const BITS = { column: "bit" };

// Users 0 to 3 are exposed at noon on 10 March.
const shop = useProject({
  tables: {
    exposures: `SELECT range AS user_id, TIMESTAMP '2024-03-10 12:00:00' AS timestamp, e AS experiment_id, range % 2 AS variation_id,
      'FR' AS country FROM range(4), (VALUES ('e'), ('checkout-v2')) AS t(e)`,
    orders: {
      columns:
        "user_id INT, ts TIMESTAMP, bit INT, code TEXT, items INT, gift BOOLEAN, shipped TIMESTAMP, store TEXT, props TEXT",
      rows: ORDERS,
    },
  },
  files: {
    ...config({
      exposure: {
        query: "SELECT * FROM exposures WHERE experiment_id LIKE '{{experimentId}}'",
        dimensions: ["country"],
      },
      metrics: { older: { type: "revenue", sql: "SELECT user_id, ts AS timestamp, bit AS value FROM orders", cap: 5 } },
    }),
    ...facts({
      tables: {
        orders: {
          sql: `SELECT *, ts AS timestamp, store AS store_number, items AS items_text, CAST(shipped AS VARCHAR) AS shipped_text,
            CAST(shipped AS DATE) AS shipped_day FROM orders WHERE '{{eventName}}' = 'order'`,
          eventName: "order",
          columns: [
            { column: "store_number", datatype: "number" },
            { column: "items_text", datatype: "string" },
            { column: "shipped_text", datatype: "date" },
            { column: "props", datatype: "json" },
            { column: "gone", datatype: "string" },
            { column: "pairs", isVirtual: true, sql: "items / 2.0" },
            { column: "dozens", isVirtual: true, sql: "pairs / 6" },
          ],
        },
      },
      filters: { "orders.dear": "bit = 4 OR bit = 8" },
      metrics: {
        ...Object.fromEntries(
          FILTERS.map(([column, operator, values], at) => [
            `f${at}`,
            mean({ ...BITS, rowFilters: [{ column, operator, values }] }),
          ]),
        ),
        bits: mean(BITS),
        seats: mean({ column: "props.seats" }),
        newer: mean(BITS, { windowSettings: { type: "conversion" }, cappingSettings: { type: "absolute", value: 5 } }),
        first_hour: mean(BITS, { windowSettings: { type: "conversion", windowValue: 1 } }),
        buyers: { metricType: "proportion", numerator: side({}) },
        repeaters: {
          metricType: "proportion",
          numerator: side({ aggregateFilterColumn: "$$count", aggregateFilter: ">1" }),
        },
        days: { metricType: "dailyParticipation", numerator: side({}) },
        per_buyer: { metricType: "ratio", numerator: side(BITS), denominator: side({ column: "$$distinctUsers" }) },
        nothing: {
          metricType: "quantile",
          numerator: side({ ...BITS, inlineFilters: { code: ["none"] } }),
          quantileSettings: { type: "event", quantile: 0.5 },
        },
      },
    }),
    "more.yml": native({ metrics: [{ name: "twice", type: "derived", sql: "2 * bits" }] }),
  },
});

const totalOf = (rows, name: string) =>
  rows.filter(({ metric }) => metric === name).reduce((sum, row) => sum + row.total, 0);

test("row filters keep the same rows in an analysis, and in a query from any zone", async () => {
  const metrics = FILTERS.map((_, at) => `f${at}`);
  const labelled = (values) => FILTERS.map((filter, at) => [...filter.slice(0, 3), values[at] ?? 0]);
  const { rows } = await analyse(shop, { metrics });
  expect(labelled(metrics.map((name) => totalOf(rows, name)))).toEqual(FILTERS);
  expect(labelled((await shop.rows({ metrics, timeZone: "Asia/Tokyo" }))[0])).toEqual(FILTERS);
});

test("a fact metric gives what the older metric with the same settings does", async () => {
  const { rows } = await analyse(shop, { metrics: ["older", "newer"], regressionAdjustmentEnabled: true });
  const [older, newer] = [rows.slice(0, 2), rows.slice(2)].map((own) => own.map(({ metric: _, ...row }) => row));
  expect(newer).toEqual(older);
  expect(totalOf(rows, "newer")).toBe(11);
});

test("a JSON field is summed, and a quantile of no values has no test", async () => {
  const { rows } = await analyse(shop, { metrics: ["seats", "nothing"] });
  expect(totalOf(rows, "seats")).toBe(19);
  expect(rows[3]).toMatchObject({ users: 2, total: null, mean: 0, stddev: 0, stats_error: "ZERO_NEGATIVE_VARIANCE" });
});

test("the attribution model experimentDuration makes a conversion window last to the end", async () => {
  const sumUnder = async (attributionModel?: string) =>
    totalOf((await analyse(shop, { metrics: ["first_hour"], attributionModel })).rows, "first_hour");
  expect([await sumUnder(), await sumUnder("experimentDuration")]).toEqual([1, 15]);
});

describe("in a query", () => {
  test("days are those of the request's zone, and a unit's total is taken in each group", async () => {
    const request = {
      metrics: ["bits", "buyers", "repeaters", "days", "per_buyer", "twice"],
      groupBy: ["metric_time__day"],
    };
    expect(await shop.rows(request)).toEqual([
      ["2024-03-10", 3, 2, 0, 2, 1.5, 6],
      ["2024-03-11", 4, 1, 0, 1, 4, 8],
      ["2024-03-12", 8, 1, 0, 1, 8, 16],
    ]);
    expect(rounded(await shop.rows({ ...request, timeZone: "America/New_York", endTime: "2024-03-11" }))).toEqual([
      ["2024-03-10", 7, 2, 1, 2, 3.5, 14],
    ]);
  });

  test("a total is computed from the rows, not from the groups", async () => {
    const rows = await shop.rows({ metrics: ["repeaters", "buyers"], groupBy: ["metric_time__day"], totals: [[]] });
    expect(rows.at(-1)).toEqual([null, 1, 3, 1]);
  });

  test("every column, a virtual one too, groups and filters it", async () => {
    expect(await shop.rows({ metrics: ["bits"], groupBy: ["gift"], where: ["dozens < 1"] })).toEqual([
      [false, 2],
      [true, 1],
    ]);
  });
});

describe("when there is nothing to analyse", () => {
  const noticesOf = async (request: object) => (await analyse(shop, { metrics: ["bits"], ...request })).notices;

  test("a misspelt experiment is told the nearest that the range has", async () => {
    expect(await noticesOf({ experimentId: "checkout_v2" })).toEqual([
      {
        code: "no_exposures",
        message:
          'No exposure matched the experiment "checkout_v2" in this range. Did you mean "checkout-v2"? The range has "checkout-v2", "e".',
      },
    ]);
    expect((await noticesOf({ endTime: "2024-03-09" }))[0].message).toMatch(/check the dates/);
  });

  test("a misspelt variation is told those that the experiment has, unless it is meant to have no units", async () => {
    expect(await noticesOf({ variations: [{ id: "0" }, { id: "01" }], dimension: "pre:date" })).toEqual([
      {
        code: "no_exposures",
        message: 'No exposure matched the variation "01". Did you mean "1"? The range has "1", "0".',
      },
    ]);
    expect(await noticesOf({ variations: [0, 1, 2].map((id) => ({ id, weight: Number(id < 2) })) })).toEqual([]);
  });

  test("units that were not activated are not blamed on the ids", async () => {
    expect((await noticesOf({ activationMetric: "f0" })).map(({ code }) => code)).toEqual(["no_units"]);
  });
});

test.each([
  [{ dimension: "country" }, 'Did you mean "exp:country"?'],
  [{ dimension: "exp:contry" }, 'Did you mean "exp:country"?'],
  [{ activationMetric: "repeaters" }, "has an aggregate filter"],
  [{ pValueCorrection: "holm-bonferroni" }, "is for the frequentist engine"],
  [{ goalMetrics: ["bit"] }, 'Did you mean "bits"?'],
  [{ power: { effect: 0 } }, "An effect cannot be 0"],
])("%j is refused", async (request, message) => {
  const { status, body } = await shop.ask({ ...EXPERIMENT, metrics: ["bits"], ...request }, ANALYSES);
  expect([Math.floor(status / 100), body.detail]).toEqual([4, expect.stringContaining(message)]);
});
