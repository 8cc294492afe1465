// The law: a declaration that the data obeys changes no row. Each table is there twice, declared and not.

import { expect, test } from "vitest";
import { useProject } from "../../support/project.ts";
import { seeded } from "../../support/random.ts";
import { expectRows } from "../../support/rows.ts";
import { columnsOf, formatsOf, LAYOUTS } from "../layouts.ts";

const REQUESTS = Number(process.env.PROPERTY_REQUESTS ?? 8);
const FIRST_SEED = Number(process.env.PROPERTY_FIRST_SEED ?? 1);
const ZONES = ["UTC", "America/New_York", "Asia/Kolkata", "Pacific/Auckland"];
const HOUR = 3_600_000;
/** The clocks change in New York, a year ends, a leap day passes, and the clocks change again. */
const LANDMARKS = ["2023-11-05", "2024-01-01", "2024-02-29", "2024-03-10"];

const worlds = Object.keys(LAYOUTS).map((layout, index) => {
  const random = seeded(FIRST_SEED * 100 + index);
  const [late, early] = [random.pick([0, 1, 5, 49]), random.pick([0, 0, 2])];
  const zone = random.pick(ZONES);
  const stored = random.pick(["timestamp", "timestamp", "epoch", "zoned"]);
  const value = { timestamp: "t", epoch: "epoch(t)::BIGINT", zoned: "timezone('UTC', t)" }[stored];
  // Two rows in three are as late or as early as is allowed.
  const rows = `
    SELECT i AS id, ${value} AS happened, ${columnsOf(layout)} FROM (
      SELECT i, t, timezone('${zone}', timezone('UTC', t + to_hours([${late}, -${early}, 0][i % 3 + 1]))) AS filed
      FROM (
        SELECT i, [${LANDMARKS.map((day) => `TIMESTAMP '${day}'`)}][i % 4 + 1] + to_minutes((i // 4 - 200) * 30) AS t
        FROM range(1600) r(i)))`;
  const time = stored === "epoch" ? "to_timestamp(happened)" : "happened";
  const partitions = {
    time,
    columns: formatsOf(layout),
    lateBy: late ? `${late} hours` : undefined,
    earlyBy: early ? `${early} hours` : undefined,
    timeZone: zone,
  };
  return { layout, random, rows, time, partitions };
});

function definitionsOf(name: string, time: string) {
  const dimensions = [{ name: "at", sql: time, grain: "hour" }];
  return {
    datasets: [{ name, table: name, time: "at", primaryEntity: name, dimensions }],
    metrics: [
      { name: `${name}_sum`, dataset: name, sql: "SUM(id)" },
      { name: `${name}_rolling`, type: "cumulative", input: `${name}_sum`, window: "2 days" },
      {
        name: `${name}_change`,
        type: "derived",
        sql: "now - before",
        inputs: [
          { metric: `${name}_sum`, alias: "now" },
          { metric: `${name}_sum`, alias: "before", offset: "2 months" },
        ],
      },
    ],
  };
}

const twice = (layout: string) => [layout, `${layout}_plain`];

const lake = useProject({
  tables: Object.fromEntries(worlds.flatMap(({ layout, rows }) => twice(layout).map((name) => [name, rows]))),
  files: {
    "tables.yml": JSON.stringify({
      vernier: 1,
      settings: { flavour: "duckdb" },
      tables: worlds.map(({ layout, partitions }) => ({ table: layout, partitions })),
    }),
    ...Object.fromEntries(
      worlds.flatMap(({ layout, time }) =>
        twice(layout).map((name) => [`${name}.yml`, JSON.stringify({ vernier: 1, ...definitionsOf(name, time) })]),
      ),
    ),
  },
});

test.each(worlds)("$layout gives the same rows with its declaration as without", async ({ layout, random }) => {
  const near = (day: string) => Date.parse(day) + (random.below(120) - 60) * HOUR;
  const written = (time: number, length: number) => new Date(time).toISOString().slice(0, length).replace("T", " ");
  let rowCount = 0;
  for (let count = 0; count < REQUESTS; count++) {
    const length = random.pick([10, 19]);
    const ends = [near(random.pick(LANDMARKS)), near(random.pick(LANDMARKS))].sort((a, b) => a - b);
    const [start, end] = ends.map((time) => written(time, length));
    const bounds = random.pick([
      { startTime: start, endTime: end },
      { startTime: start, endTime: end },
      { startTime: start },
      { endTime: end },
      { where: [`metric_time__hour > '${start}' AND metric_time__hour <= '${end}'`] },
      { where: [`metric_time__day IN ('${start.slice(0, 10)}', '${end.slice(0, 10)}')`] },
    ]);
    const metric = random.pick(["sum", "sum", "rolling", "change"]);
    const request = { ...bounds, groupBy: [random.pick(["metric_time__hour", "metric_time__day"])] };
    const timeZone = random.pick(ZONES);
    const [declared, plain] = await Promise.all(
      twice(layout).map((name) => lake.rows({ ...request, timeZone, metrics: [`${name}_${metric}`] })),
    );
    expectRows(declared, plain, JSON.stringify({ ...request, timeZone, metric }));
    rowCount += plain.length;
  }
  expect(rowCount).toBeGreaterThan(0);
});
