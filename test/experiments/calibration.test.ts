import { expect, test } from "vitest";
import { analyse, config, facts } from "../support/experiments.ts";
import { useProject } from "../support/project.ts";

// A/A tests through the SQL. Each day is an experiment of its own, so `pre:date` runs them all in one statement.
const [RUNS, UNITS] = [1000, 400];

const uniform = (...keys: string[]) => `((md5_number_lower(concat_ws(' ', ${keys})) % 1000000 + 0.5) / 1e6)`;
const dayOf = (unit: string) => `TIMESTAMP '2020-01-01' + to_days((${unit} // ${UNITS})::INTEGER)`;
const side = (column: string, more: object = {}) => ({ factTableId: "orders", column, ...more });
const quantile = (type: string) => ({
  metricType: "quantile",
  numerator: side("amount"),
  quantileSettings: { type, quantile: 0.6 },
});
const windowSettings = { type: "conversion", windowValue: 47 };

const METRICS = {
  proportion: {
    metricType: "proportion",
    numerator: side("", { aggregateFilterColumn: "amount", aggregateFilter: ">40" }),
  },
  mean: { metricType: "mean", numerator: side("amount") },
  capped: { metricType: "mean", numerator: side("amount"), cappingSettings: { type: "percentile", value: 0.95 } },
  ratio: { metricType: "ratio", numerator: side("amount"), denominator: side("$$count") },
  participation: { metricType: "dailyParticipation", numerator: side("") },
  unit_quantile: quantile("unit"),
  event_quantile: quantile("event"),
};

// A unit has a habit and a purse of its own, so its rows are alike, and those before its exposure predict those after.
const served = useProject({
  tables: {
    exposures: `SELECT range AS user_id, ${dayOf("range")} AS timestamp, 'e' AS experiment_id,
      (${uniform("range", "'variation'")} < 0.5)::INTEGER AS variation_id FROM range(${RUNS * UNITS})`,
    orders: `SELECT u AS user_id, ${dayOf("u")} + to_hours(hours) AS timestamp,
        -15 * ln(${uniform("u", "'purse'")}) + 20 * ${uniform("u", "hours", "'amount'")} AS amount
      FROM range(${RUNS * UNITS}) AS a(u), (VALUES (-9), (-3), (2), (9), (30)) AS b(hours)
      WHERE ${uniform("u", "hours")} < 0.3 + 0.6 * ${uniform("u", "'habit'")}`,
  },
  files: {
    ...config({}),
    ...facts({
      tables: { orders: { sql: "SELECT * FROM orders" } },
      metrics: Object.fromEntries(
        Object.entries(METRICS).map(([name, metric]) => [name, { ...metric, windowSettings }]),
      ),
    }),
  },
});

test.each([
  ["plain", false, Object.keys(METRICS)],
  ["CUPED", true, ["proportion", "mean", "ratio"]],
])(
  "about one in twenty %s intervals leaves out 0 where nothing differs",
  { timeout: 600_000 },
  async (_, usesCuped, metrics) => {
    const { rows } = await analyse(served, {
      metrics,
      startTime: "2020-01-01",
      endTime: "2023-01-01",
      dimension: "pre:date",
      statsEngine: "frequentist",
      regressionAdjustmentEnabled: usesCuped,
      pageSize: 10_000,
    });
    for (const name of metrics) {
      const compared = rows.filter(
        ({ metric, variation, stats_error }) => metric === name && variation === "1" && !stats_error,
      );
      expect(compared).toHaveLength(RUNS);
      const share = compared.filter(({ ci_low, ci_high }) => ci_low > 0 || ci_high < 0).length / RUNS;
      // Three standard errors.
      expect(Math.abs(share - 0.05), `${name}: ${share}`).toBeLessThan(0.021);
    }
  },
);
