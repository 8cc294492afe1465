import { describe, expect, test } from "vitest";
import { build } from "../../support/cubes.ts";
import { useProject } from "../../support/project.ts";

const table = (rows: unknown[][]) => ({ columns: "happened TIMESTAMP, p_dt VARCHAR, p_hour VARCHAR", rows });
const HOURLY = { p_dt: "yyyy/MM/dd", p_hour: "HH" };

describe("checking a declaration against the data", () => {
  const declared = (name: string, more: object = {}) => ({
    table: name,
    partitions: { time: "happened", columns: HOURLY, ...more },
  });
  const lake = useProject({
    tables: {
      late: table([
        ["2024-03-01 22:30:00", "2024/03/02", "01"],
        ["2024-03-05 10:30:00", "2024/03/05", "11"],
        ["2024-03-05 12:10:00", "2024/03/05", "11"],
        [null, "2024/03/05", "11"],
      ]),
      unpadded: table([
        ["2024-03-05 07:00:00", "2024/03/05", "7"],
        ["2024-03-05 07:00:00", null, null],
        ["2024-03-05 17:00:00", "2024/03/05", "17"],
      ]),
      zoned: table([["2024-03-05 02:00:00", "2024/03/04", "21"]]),
      numbers: {
        columns: "happened DATE, p_year INTEGER, p_month INTEGER, p_dt DATE",
        rows: [["2024-03-05", 2024, 3, "2024-03-05"]],
      },
    },
    files: {
      "lake.yml": JSON.stringify({
        vernier: 1,
        tables: [
          declared("late", { lateBy: "1 hour" }),
          declared("unpadded"),
          declared("zoned", { timeZone: "America/New_York" }),
          declared("numbers", { columns: { p_year: "yyyy", p_month: "MM", p_dt: "yyyy-MM-dd" } }),
        ],
      }),
    },
  });
  const check = async (request: object) => {
    const { body } = await lake.ask(request, "/v1/partition-checks");
    expect(body.rows, body.detail).toBeDefined();
    return body.rows.map(([name, ...rest]) => [name.split(".").at(-1), ...rest]);
  };

  test("counts the rows that queries would miss, and says how late and early rows are", async () => {
    expect(await check({})).toEqual([
      ["late", 3, 1, 1, 0, 9000, 600, null],
      ["numbers", 1, 0, 0, 0, 0, 0, null],
      ["unpadded", 3, 0, 0, 2, 0, 0, "2024/03/05 / 7"],
      ["zoned", 1, 0, 0, 0, 0, 0, null],
    ]);
  });

  test("reads only the partitions since a day", async () => {
    expect(await check({ tables: ["late"], since: "2024-03-03" })).toEqual([["late", 2, 0, 1, 0, 1800, 600, null]]);
  });

  test("refuses a table that is not declared", async () => {
    expect((await lake.ask({ tables: ["lat"] }, "/v1/partition-checks")).body.detail).toMatch(/Unknown table "lat"/);
  });
});

describe("a table that requires a time range", () => {
  const lake = useProject(
    {
      tables: { events: table([["2024-03-05 10:30:00", "2024/03/05", "10"]]) },
      files: {
        "lake.yml": JSON.stringify({
          vernier: 1,
          tables: [{ table: "events", partitions: { time: "happened", columns: HOURLY }, requireTimeRange: true }],
          datasets: [
            {
              name: "events",
              table: "events",
              time: "happened",
              primaryEntity: "event",
              dimensions: [{ name: "happened", grain: "hour" }, { name: "p_dt" }],
            },
          ],
          metrics: [
            { name: "events", dataset: "events", sql: "COUNT(*)" },
            { name: "so_far", type: "cumulative", input: "events" },
          ],
          cubes: [{ name: "daily", metrics: ["events"], groupBy: ["metric_time__day"] }],
        }),
      },
    },
    { reacts: true },
  );
  const ofSource = (request: object) => ({ metrics: ["events"], useCubes: false, ...request });

  test.each([
    { startTime: "2024-03-01" },
    { where: ["metric_time__day = '2024-03-05'"] },
    { where: ["event__p_dt >= '2024/03/01'"] },
  ])("answers %j", async (request) => {
    expect(await lake.rows(ofSource(request))).toEqual([[1]]);
  });

  test.each([
    {},
    { endTime: "2024-04-01" },
    { where: ["event__p_dt <= '2024/03/06'"] },
    { where: ["metric_time__day = '2024-03-05' OR event__p_dt <> ''"] },
    { metrics: ["so_far"], groupBy: ["metric_time__day"], startTime: "2024-03-01" },
  ])("refuses %j, and says what to add", async (request) => {
    expect(await lake.refusal(ofSource(request))).toMatch(/events requires a time range.*Add startTime/);
  });

  test("is read whole by a cube, which then answers without a range", async () => {
    await build(lake, "daily");
    expect(await lake.rows({ metrics: ["events"] })).toEqual([[1]]);
  });
});
