import { expect, test } from "vitest";
import { columnsOf, formatsOf } from "../../partitions/layouts.ts";
import { native } from "../../support/definitions.ts";
import { analyse, config, facts } from "../../support/experiments.ts";
import { useProject } from "../../support/project.ts";

const counting = (more: object = {}) => ({
  metricType: "mean",
  numerator: { factTableId: "events", column: "$$count" },
  ...more,
});

// Every daily partition has one row, all with the same time. So a count says how many partitions are read.
const lake = useProject({
  tables: {
    exposures: "SELECT 1 AS user_id, TIMESTAMP '2024-01-01' AS timestamp, 'e' AS experiment_id, 0 AS variation_id",
    events: `SELECT 1 AS user_id, TIMESTAMP '2024-01-01 12:00:00' AS happened, ${columnsOf("padded")}
      FROM range(TIMESTAMP '2023-11-01', TIMESTAMP '2024-02-01', INTERVAL 1 DAY) r(filed)`,
  },
  files: {
    ...config({}),
    ...facts({
      tables: {
        events: {
          sql: "WITH e AS (SELECT user_id, happened FROM events) SELECT user_id, happened AS timestamp FROM e",
        },
      },
      metrics: { read: counting(), soon: counting({ windowSettings: { type: "conversion", windowValue: 48 } }) },
    }),
    "lake.yml": native({
      tables: [{ table: "events", partitions: { time: "happened", columns: formatsOf("padded") } }],
    }),
  },
});

const WEEK = { startTime: "2023-12-28", endTime: "2024-01-03" };

test.each([
  ["its own days", { metrics: ["read"] }, 7],
  ["those of a conversion window too", { metrics: ["soon"] }, 9],
  ["those of CUPED's covariate too", { metrics: ["read"], regressionAdjustmentEnabled: true }, 21],
])("an analysis of a fact table reads the partitions of %s", async (_, request, partitions) => {
  expect((await analyse(lake, { ...WEEK, ...request })).rows[0].total).toBe(partitions);
});

test("a query of a fact metric reads the partitions of its range", async () => {
  expect(await lake.rows({ metrics: ["soon"], ...WEEK })).toEqual([[7]]);
});
