// Fixed answers, for what the laws of time leave open or cannot see.
import { describe, expect, test } from "vitest";
import { cumulative, dataset, derived, native, offset, simple } from "../support/definitions.ts";
import { useProject } from "../support/project.ts";

const days = (first: string, last: string) => ({ startTime: first, endTime: last });

const shop = useProject({
  tables: {
    sales: {
      columns: '"at" TIMESTAMP, id BIGINT, colour VARCHAR, amount BIGINT',
      rows: [
        ["2024-01-15 10:00:00", "9007199254740992", "red", 1],
        ["2024-02-29 10:00:00", "9007199254740993", "red", 10],
        ["2024-03-30 10:00:00", 3, "blue", 100],
        ["2024-03-31 10:00:00", 4, "red", 1000],
        ["2024-04-01 10:00:00", 5, "red", 10_000],
      ],
    },
    calendar: `SELECT CAST(day AS DATE) AS day, 'H' || (month(day) % 2) AS half
      FROM range(DATE '2024-01-01', DATE '2024-06-01', INTERVAL 1 DAY) AS t(day)`,
  },
  files: {
    "model.yml": native({
      timeSpines: [{ table: "calendar", column: "day", grain: "day", customGrains: [{ name: "half" }] }],
      datasets: [dataset("sales", { grain: "second", dimensions: ["id", "colour"] })],
      metrics: [
        simple("sold", "sales", "SUM(amount)"),
        simple("strict", "sales", "SUM(amount)", { requires: ["colour", "id"] }),
        simple("red", "sales", "SUM(amount)", { joinToTimeSpine: true, measureFilter: "colour = 'red'" }),
        offset("before", "sold", "1 month"),
        derived("by_day", "x", [{ metric: "sold", alias: "x", offset: "1 month", offsetByDay: true }]),
        derived("at_start", "x", [{ metric: "sold", alias: "x", offsetToGrain: "month" }]),
        derived("growth", "sold - before"),
        derived("share", "sold / SUM(sold) OVER ()"),
        derived("prior", "LAG(sold) OVER (ORDER BY metric_time__month)"),
        cumulative("half_to_date", "sold", { grainToDate: "half", periodAgg: "last" }),
      ],
    }),
  },
});

describe("a month earlier, in one row", () => {
  test.each([
    ["a whole month has a whole month", "2024-04-01", "2024-04-30", 1100],
    ["the last ten days have ten days", "2024-04-21", "2024-04-30", 100],
    ["a range across the month's end has its last day", "2024-04-30", "2024-05-01", 11_100],
    ["a day that February lacks has its last", "2024-03-31", "2024-03-31", 10],
    ["three such days have it once", "2024-03-29", "2024-03-31", 10],
  ])("%s", async (_, first, last, value) => {
    expect(await shop.rows({ metrics: ["before"], ...days(first, last) })).toEqual([[value]]);
  });

  test("the start of the month is that of the range's first day", async () => {
    expect(await shop.rows({ metrics: ["at_start"], ...days("2024-04-10", "2024-04-20") })).toEqual([[10_000]]);
  });
});

test("an offset by day looks up each day, but only in groups longer than its unit", async () => {
  const request = { metrics: ["before", "by_day"], ...days("2024-01-01", "2024-03-31") };
  expect(await shop.rows({ ...request, groupBy: ["metric_time__quarter"] })).toEqual([["2024-01-01", 11, 31]]);
  expect((await shop.rows({ ...request, groupBy: ["metric_time__month"] })).at(-1)).toEqual(["2024-03-01", 10, 10]);
});

test("a total starts again with each run of a custom period's name", async () => {
  const rows = await shop.rows({ metrics: ["half_to_date"], groupBy: ["metric_time__month"] });
  expect(rows.map(([, value]) => value)).toEqual([1, 10, 1100, 10_000]);
});

test("beside a window over time, a share is still of the rows that are asked for", async () => {
  const request = { metrics: ["prior", "share"], groupBy: ["metric_time__month"], ...days("2024-03-01", "2024-03-31") };
  expect(await shop.rows(request)).toEqual([["2024-03-01", 10, 1]]);
});

test("a measure's filter leaves the filled gaps", async () => {
  const request = { metrics: ["red"], groupBy: ["metric_time__day", "colour"], ...days("2024-03-30", "2024-03-31") };
  expect(await shop.rows(request)).toEqual([
    ["2024-03-30", null, null],
    ["2024-03-31", "red", 1000],
  ]);
});

test.each([
  ["=", 100],
  ["<>", 11_011],
  ["<=", 111],
  [">", 11_000],
])("a date stands for its whole day with %s", async (operator, value) => {
  expect(await shop.rows({ metrics: ["sold"], where: [`sales_row__at ${operator} '2024-03-30'`] })).toEqual([[value]]);
});

test("a whole number beyond 2^53 keeps its digits in a filter", async () => {
  const body = '{"metrics":["sold"],"filters":[{"field":"id","operator":"equals","values":[9007199254740993]}]}';
  const response = await fetch(`${shop.url}/v1/sql`, {
    method: "POST",
    headers: { "content-type": "application/json" },
    body,
  });
  expect((await response.json()).sql).toContain("9007199254740993");
  const filters = [{ field: "id", operator: "equals", values: ["9007199254740993"] }];
  expect(await shop.rows({ metrics: ["sold"], filters })).toEqual([[10]]);
});

test("a refusal names the metric with the offset, and every dimension that is missing", async () => {
  expect(await shop.refusal({ metrics: ["growth"] })).toContain('"before" has an offset');
  expect(await shop.refusal({ metrics: ["strict"] })).toContain('needs "colour" and "id"');
});

test("the plan says what is read for an offset", async () => {
  const request = { metrics: ["growth"], groupBy: ["metric_time__month"], ...days("2024-04-01", "2024-04-30") };
  const { body } = await shop.call("POST", "/v1/sql", { ...request, plan: true });
  expect(body.plan).toContain("sold (1 month earlier)\n    reads sales, with at from 2024-03-01 and before 2024-04-01");
});

describe("an explore", () => {
  const twoDays = {
    columns: '"at" TIMESTAMP, amount BIGINT',
    rows: [
      ["2024-01-03 10:00:00", 1],
      ["2024-01-05 10:00:00", 2],
    ],
  };
  const served = useProject({
    tables: { visits: twoDays },
    files: {
      "lightdash.yml": JSON.stringify({
        version: 2,
        models: [
          {
            name: "visits",
            meta: { metrics: { so_far: { type: "running_total", sql: `\${total}` } } },
            columns: [
              { name: "at", meta: { dimension: { type: "timestamp", time_intervals: ["DAY_OF_WEEK_NAME"] } } },
              { name: "amount", meta: { metrics: { total: { type: "sum" } } } },
            ],
          },
        ],
      }),
    },
  });

  test("names of weekdays sort by the calendar", async () => {
    const groupBy = ["visits_at_day_of_week_name"];
    expect(await served.rows({ metrics: ["visits_so_far"], groupBy })).toEqual([
      ["Wednesday", 1],
      ["Friday", 3],
    ]);
    expect(await served.rows({ groupBy, orderBy: [`-${groupBy[0]}`] })).toEqual([["Friday"], ["Wednesday"]]);
  });
});
