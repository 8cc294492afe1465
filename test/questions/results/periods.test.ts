import { describe, expect, test } from "vitest";
import { cumulative, derived, native } from "../../support/definitions.ts";
import { useProject } from "../../support/project.ts";
import { expectRows } from "../../support/rows.ts";
import { definitions, shop, tables } from "./shop.ts";

const served = useProject(shop);
const MONTH = "metric_time__month";

describe("compare", () => {
  const compare = { offset: "1 month" };

  test.each([
    [["revenue", "buyers", "share", "place", "running", "returning"], ["colour"]],
    [["so_far", "recent", "steady", "place"], [MONTH]],
    [["revenue", "so_far", "pink_orders"], []],
  ])("gives %j by %j as they were when asked a month earlier", async (metrics, groupBy) => {
    const within = (month) => ({
      metrics,
      groupBy,
      startTime: `${month}-01`,
      endTime: `${month}-10`,
      exactRange: true,
    });
    const both = await served.rows({ ...within("2024-02"), compare });
    const keyOf = (row) => row.slice(0, groupBy.length).map((key) => (groupBy[0] === MONTH ? "" : key));
    for (const [side, month] of ["2024-02", "2024-01"].entries()) {
      const alone = await served.rows(within(month));
      const expected = both.map(
        (row) =>
          alone.find((other) => `${keyOf(other)}` === `${keyOf(row)}`)?.slice(groupBy.length) ??
          metrics.map(() => null),
      );
      const start = groupBy.length + side * metrics.length;
      expectRows(
        both.map((row) => row.slice(start, start + metrics.length)),
        expected,
        month,
      );
      expect(both.length).toBeGreaterThanOrEqual(alone.length);
    }
  });

  test("adds no period after the last that has data, unless it is asked for", async () => {
    const request = { metrics: ["revenue"], groupBy: [MONTH], compare };
    const known = [
      ["2023-12-01", 30, null],
      ["2024-01-01", 52, 30],
      ["2024-02-01", 33, 52],
    ];
    expect(await served.rows(request)).toEqual(known);
    expect(await served.rows({ ...request, fillGaps: true })).toEqual(known);
    expect(await served.rows({ ...request, endTime: "2024-12-31" })).toEqual([...known, ["2024-03-01", null, 33]]);
  });

  test("follows the time that is grouped or filtered by, where a dataset has none of its own", async () => {
    const request = { metrics: ["tagged_amount"], compare };
    const where = ["tagged_at >= '2024-02-01' AND tagged_at < '2024-02-08'"];
    expect(await served.rows({ ...request, where })).toEqual([[31, 45]]);
    expect(
      await served.rows({
        ...request,
        groupBy: ["tagged_at_month"],
        where: ["tagged_amount < tagged_amount__previous"],
      }),
    ).toEqual([["2024-02-01", 33, 52]]);
  });
});

describe("fillGaps", () => {
  test("runs from the first period with data to the last, and windows see the added rows", async () => {
    const sql = "LAG(orders) OVER (ORDER BY metric_time__week)";
    const adHocMetrics = [{ name: "before", type: "derived", sql }];
    const request = { metrics: ["orders"], adHocMetrics, groupBy: ["metric_time__week"], where: ["colour = 'blue'"] };
    expect(await served.rows({ ...request, fillGaps: true })).toEqual([
      ["2023-12-25", 1, null],
      ["2024-01-01", null, 1],
      ...["08", "15", "22"].map((day) => [`2024-01-${day}`, null, null]),
      ["2024-01-29", 1, null],
    ]);
  });

  test("adds only the periods that the conditions keep, along any time", async () => {
    const where = ["tagged_at >= '2024-01-30' AND tagged_at <= '2024-02-03'", "tagged_at <> '2024-02-02'"];
    expect(
      await served.rows({ metrics: ["tagged_amount"], groupBy: ["tagged_at_day"], where, fillGaps: true }),
    ).toEqual([
      ["2024-01-30", null],
      ["2024-01-31", 7],
      ["2024-02-01", 1],
      ["2024-02-03", 30],
    ]);
  });
});

describe("a project's weeks and fiscal years", () => {
  const metrics = [
    ...definitions.metrics,
    cumulative("this_year", "revenue", { grainToDate: "fiscal_year", periodAgg: "last" }),
    derived("week_opening", "first", [{ metric: "revenue", alias: "first", offsetToGrain: "week" }]),
  ];
  const settings = { weekStart: "sunday", fiscalYearStart: 2 };
  const own = useProject({ tables, files: { "shop.yml": native({ ...definitions, metrics, settings }) } });

  test("hold for groups, running totals and offsets, unless the request has its own", async () => {
    const byMonth = { metrics: ["this_year"], groupBy: [MONTH], startTime: "2024-01-01", endTime: "2024-02-29" };
    expect((await own.rows(byMonth)).map(([, total]) => total)).toEqual([82, 33]);
    expect((await own.rows({ ...byMonth, fiscalYearStart: 1 })).map(([, total]) => total)).toEqual([52, 85]);
    const byWeek = {
      metrics: ["revenue", "week_opening"],
      groupBy: ["metric_time__week"],
      startTime: "2024-01-02",
      endTime: "2024-01-02",
    };
    expect(await own.rows(byWeek)).toEqual([["2023-12-31", 25, 20]]);
    expect(await own.rows({ ...byWeek, weekStart: "Monday" })).toEqual([["2024-01-01", 45, 5]]);
  });

  test.each([
    ["inTheCurrent", { unitOfTime: "weeks" }, 40],
    ["inThePast", { unitOfTime: "weeks", completed: true }, 25],
    ["inTheCurrent", { unitOfTime: "fiscal_years" }, 82],
    ["inTheNext", { unitOfTime: "fiscal_quarters", completed: true }, 33],
  ])("hold for the filter %s %j", async (operator, settings, revenue) => {
    const filters = [{ field: "metric_time", operator, values: operator === "inTheCurrent" ? [] : [1], settings }];
    expect(await own.rows({ metrics: ["revenue"], filters, asOf: "2024-01-09" })).toEqual([[revenue]]);
  });

  test("bound the rows that are read", async () => {
    const request = { metrics: ["revenue"], where: ["metric_time__fiscal_quarter = '2023-11-01'"] };
    expect(await own.rows(request)).toEqual([[82]]);
    expect(await own.sql(request)).toMatch(/< (DATE )?'2024-02-01'/);
  });
});
