// Each table has one row in every partition, all with the same time. So a count says how many partitions are read.

import { describe, expect, test } from "vitest";
import { build, rowsFrom } from "../../support/cubes.ts";
import { useProject } from "../../support/project.ts";
import { columnsOf, formatsOf, LAYOUTS } from "../layouts.ts";

const everywhere = (layout: string) => `
  SELECT 1 AS id, TIMESTAMP '2024-01-01 12:00:00' AS happened, ${columnsOf(layout)}
  FROM range(TIMESTAMP '2023-12-01', TIMESTAMP '2024-02-01', INTERVAL 1 ${LAYOUTS[layout].unit}) r(filed)`;

const over = (name: string, rows: object = { table: name }) => ({
  name,
  ...rows,
  time: "happened",
  primaryEntity: name,
  dimensions: [{ name: "happened", grain: "hour" }],
});
const counting = (dataset: string) => ({ name: `${dataset}_read`, dataset, sql: "COUNT(*)" });
const WEEK = { startTime: "2023-12-28", endTime: "2024-01-03" };

describe("every layout", () => {
  const names = Object.keys(LAYOUTS);
  const lake = useProject({
    tables: Object.fromEntries(names.map((name) => [name, everywhere(name)])),
    files: {
      "lake.yml": JSON.stringify({
        vernier: 1,
        tables: names.map((table) => ({
          table,
          partitions: { time: "happened", columns: formatsOf(table), lateBy: "3 hours" },
        })),
        datasets: names.map((name) => over(name)),
        metrics: names.map(counting),
      }),
    },
  });

  test.each(names)("%s reads a week across a year's end, and what may be late", async (name) => {
    const read = (timeZone: string) => lake.rows({ metrics: [`${name}_read`], ...WEEK, timeZone });
    const { unit } = LAYOUTS[name];
    expect(await read("UTC")).toEqual([[{ month: 2, day: 8, hour: 7 * 24 + 3 }[unit]]]);
    // From 18:30 on the 27th to 21:30 on the 3rd, in UTC.
    expect(await read("Asia/Kolkata")).toEqual([[{ month: 2, day: 8, hour: 7 * 24 + 4 }[unit]]]);
  });

  test.each(names)("%s is pruned by a range with one end", async (name) => {
    expect(await lake.rows({ metrics: [`${name}_read`], startTime: "2024-01-01" })).toEqual([
      [{ month: 1, day: 31, hour: 31 * 24 }[LAYOUTS[name].unit]],
    ]);
  });
});

describe("whatever reads the table", () => {
  const query = (name: string, sql: string) => over(name, { query: sql, queryReads: "tables" });
  const lake = useProject(
    {
      tables: {
        events: everywhere("padded"),
        sessions: "SELECT 1 AS id, TIMESTAMP '2024-01-01 12:00:00' AS happened UNION ALL SELECT 2, '2024-01-01'",
        daily:
          "SELECT 1 AS id, strftime(d, '%Y/%m/%d') AS p_dt FROM range(DATE '2023-12-01', DATE '2024-02-01', INTERVAL 1 DAY) r(d)",
      },
      files: {
        "lake.yml": JSON.stringify({
          vernier: 1,
          tables: [
            { table: "events", partitions: { time: "happened", columns: formatsOf("padded") } },
            { table: "daily", partitions: { columns: { p_dt: "yyyy/MM/dd" } } },
          ],
          datasets: [
            { ...over("events"), drillFields: ["happened"] },
            query("nested", "WITH e AS (SELECT happened AS t FROM events) SELECT t AS happened FROM e"),
            query("stacked", "SELECT happened FROM events UNION ALL SELECT happened FROM events"),
            query("numbered", "SELECT happened, COUNT(*) OVER () AS total FROM events"),
            query("limited", "SELECT happened FROM events ORDER BY p_year, p_month, p_day LIMIT 5"),
            query("matched", "SELECT s.happened FROM sessions s LEFT JOIN events e ON e.happened = s.happened"),
            {
              name: "daily",
              table: "daily",
              time: "p_dt",
              dimensions: [{ name: "p_dt", grain: "day", partition: true }],
            },
          ],
          metrics: [
            ...["events", "nested", "stacked", "limited", "matched", "daily"].map(counting),
            { name: "total", dataset: "numbered", sql: "MAX(total)" },
            {
              name: "against_earlier",
              type: "derived",
              sql: "now + COALESCE(before, 0)",
              inputs: [
                { metric: "events_read", alias: "now" },
                { metric: "events_read", alias: "before", offset: "20 days" },
              ],
            },
          ],
          cubes: [{ name: "week", metrics: ["events_read"], groupBy: ["metric_time__day"], ...WEEK }],
          tests: [
            {
              name: "by_hand",
              request: { metrics: ["events_read"], ...WEEK },
              sql: "SELECT COUNT(*) FROM events WHERE CAST(happened AS DATE) BETWEEN DATE '2023-12-28' AND DATE '2024-01-03'",
            },
          ],
          policies: [{ name: "own", table: "events", rows: "id = 1" }],
        }),
      },
    },
    { reacts: true },
  );
  const read = async (metric: string, api = lake) =>
    (await api.rows({ metrics: [metric], ...WEEK, useCubes: false }))[0][0];

  test("a dataset's query", async () => {
    expect([await read("nested_read"), await read("stacked_read")]).toEqual([7, 14]);
  });

  test("but not past a window or a limit, which see the other rows", async () => {
    expect([await read("total"), await read("limited_read")]).toEqual([62, 5]);
  });

  test("a join on the time, which keeps its unmatched row", async () => {
    expect(await read("matched_read")).toBe(7 + 1);
  });

  test("an offset reads two stretches, and not what lies between them", async () => {
    const request = { metrics: ["against_earlier"], groupBy: ["metric_time__day"], useCubes: false };
    expect(await lake.rows({ ...request, startTime: "2024-01-01", endTime: "2024-01-01" })).toEqual([
      ["2024-01-01", 2],
    ]);
  });

  test("a caller under a row policy", async () => {
    expect(await read("events_read", await lake.as())).toBe(7);
  });

  test("a drill-down", async () => {
    const { body } = await lake.ask({ ...WEEK, metric: "events_read", cell: {} }, "/v1/drilldowns");
    expect(body.rows, body.detail).toHaveLength(7);
  });

  test("a cube's build", async () => {
    await build(lake, "week");
    expect(await rowsFrom(lake, "week", { metrics: ["events_read"], ...WEEK })).toEqual([[7]]);
  });

  test("a partition column that is the time itself is read by its format", async () => {
    expect(
      await lake.rows({ metrics: ["daily_read"], groupBy: ["metric_time__month"], startTime: "2024-01-01" }),
    ).toEqual([["2024-01-01", 31]]);
  });
});
