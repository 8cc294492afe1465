import { describe, expect, test } from "vitest";
import { native } from "../../support/definitions.ts";
import { useProject } from "../../support/project.ts";
import { expectRows, scansOf } from "../../support/rows.ts";
import { shop } from "./shop.ts";

const policies = native({
  policies: [{ name: "private", dataset: "shops", fields: ["region"], metrics: ["buyers"] }],
});
const served = useProject({ ...shop, files: { ...shop.files, "policies.yml": policies } });
const MONTH = "metric_time__month";
const WINTER = { startTime: "2024-01-01", endTime: "2024-02-29" };

describe("totals", () => {
  test.each([
    [["revenue", "buyers", "pink_orders", "share", "place", "running", "returning"], ["shop__region", "colour"], {}],
    [["so_far", "steady", "orders"], [MONTH, "colour"], WINTER],
    [["tagged_amount", "tagged_middle"], ["labels_tag", "sites_region"], {}],
    [["revenue", "orders"], ["colour", MONTH], { where: ["amount > 99"] }],
  ])("of %j by %j are the same request without a group-by", async (metrics, groupBy, more) => {
    const sets = [[groupBy[0]], [groupBy[1]], []];
    const rows = await served.rows({ metrics, groupBy, totals: sets, ...more });
    for (const [grouping, kept] of [groupBy, ...sets].entries()) {
      const alone = await served.rows({ metrics, groupBy: kept, ...more });
      const padded = alone.map((row) => [
        ...groupBy.map((name) => row[kept.indexOf(name)] ?? null),
        ...row.slice(kept.length),
        grouping,
      ]);
      expectRows(
        rows.filter((row) => row.at(-1) === grouping),
        padded,
        `by ${kept}`,
      );
    }
  });

  test("come last unless orderBy places them, and no limit or condition on a metric cuts them", async () => {
    const request = { metrics: ["revenue"], groupBy: ["shop__region", "colour"], totals: [["shop__region"], []] };
    expect(await served.rows({ ...request, where: ["revenue < 40"], orderBy: ["-revenue"], limit: 1 })).toEqual([
      ["south", "red", 35, 0],
      ["south", null, 82, 1],
      ["north", null, 31, 1],
      [null, null, 2, 1],
      [null, null, 115, 3],
    ]);
    expect((await served.rows({ ...request, orderBy: ["shop__region", "grouping"] })).slice(0, 3)).toEqual([
      ["north", "blue", 21, 0],
      ["north", "red", 10, 0],
      ["north", null, 31, 1],
    ]);
  });
});

describe("top", () => {
  const top = { dimension: "colour", by: "revenue", count: 2 };

  test("keeps the rest apart from a value that reads like their label", async () => {
    const request = { metrics: ["revenue", "buyers"], groupBy: ["colour"], orderBy: ["-revenue"] };
    expect(await served.rows({ ...request, top: { ...top, other: "Other" } })).toEqual([
      ["red", 45, 2],
      ["Other", 40, 1],
      ["Other", 30, 4],
    ]);
  });

  test("gives ties to the lesser value, counts NULL as a value, and makes numbers text beside a label", async () => {
    const request = { metrics: ["orders"], groupBy: ["shop"] };
    const byOrders = { dimension: "shop", by: "orders" };
    expect(await served.rows({ ...request, top: { ...byOrders, count: 1, other: "rest" } })).toEqual([
      ["1", 3],
      ["rest", 5],
    ]);
    expect((await served.rows({ ...request, top: { ...byOrders, count: 4 } })).at(-1)).toEqual([null, 1]);
  });

  test("ranks periods too", async () => {
    const request = { metrics: ["revenue"], groupBy: [MONTH], top: { ...top, dimension: MONTH, count: 1 } };
    expect(await served.rows(request)).toEqual([["2024-01-01", 52]]);
  });

  test("of each group is a rank in a formula, and a condition on it", async () => {
    const sql = "ROW_NUMBER() OVER (PARTITION BY shop__region ORDER BY orders DESC)";
    const request = { groupBy: ["shop__region", "colour"], adHocMetrics: [{ name: "nth", type: "derived", sql }] };
    expect(await served.rows({ ...request, where: ["nth = 1"] })).toEqual([
      ["north", "blue", 1],
      ["south", "red", 1],
      [null, "green", 1],
    ]);
  });
});

describe("what a request defines for itself", () => {
  const adHocDimensions = [
    { name: "tens", sql: "CAST(floor(amount / 10.0) AS INTEGER)" },
    { name: "is_large", sql: "tens >= 2" },
  ];

  test("can be grouped by, filtered on and listed, and built on", async () => {
    const filters = [{ field: "is_large", operator: "equals", values: [true] }];
    expect(await served.rows({ groupBy: ["tens"], adHocDimensions, filters })).toEqual([[2], [3], [4]]);
    const adHocMetrics = [
      { name: "largest", dimension: "amount", aggregate: "max" },
      { name: "peak", type: "ratio", numerator: { metric: "largest", filter: "NOT is_large" }, denominator: "revenue" },
    ];
    expectRows(
      await served.rows({ groupBy: ["tens"], adHocDimensions, adHocMetrics, where: ["largest > 35 OR tens = 0"] }),
      [
        [0, 7, 7 / 15],
        [4, 40, null],
      ],
    );
  });

  test("cannot read what a policy guards", async () => {
    const guarded = await served.as({});
    const ask = (more) => guarded.ask({ metrics: ["revenue"], ...more });
    const answers = await Promise.all([
      ask({ groupBy: ["initial"], adHocDimensions: [{ name: "initial", sql: "substr(shop__region, 1, 1)" }] }),
      ask({ adHocMetrics: [{ name: "twice", type: "derived", sql: "2 * buyers" }] }),
      ask({ adHocMetrics: [{ name: "up", type: "derived", sql: "revenue", filter: "shop__region = 'north'" }] }),
      ask({ groupBy: ["colour"], top: { dimension: "colour", by: "buyers", count: 1 } }),
    ]);
    expect(answers.map(({ body }) => body.code)).toEqual(Array(4).fill("forbidden"));
  });
});

describe("the range", () => {
  const week = { metrics: ["revenue"], groupBy: ["metric_time__year"], startTime: "2024-01-01", endTime: "2024-01-07" };

  test("is widened to whole periods, and the answer says so", async () => {
    const { body } = await served.ask(week);
    expect(body).toMatchObject({
      rows: [["2024-01-01", 85]],
      timeRange: { startTime: "2024-01-01", endTime: "2024-12-31" },
      notices: [{ code: "range_widened", message: expect.stringContaining("2024-12-31") }],
    });
  });

  test("stays as it is with exactRange", async () => {
    const { body } = await served.ask({ ...week, startTime: undefined, exactRange: true });
    expect([body.rows.at(-1), body.timeRange, body.notices]).toEqual([
      ["2024-01-01", 45],
      { startTime: null, endTime: "2024-01-07" },
      [],
    ]);
  });
});

test.each([
  [{ totals: [["colour"], [MONTH], []] }, 1],
  [{ totals: [[]], compare: { offset: "1 month" }, fillGaps: true }, 1],
  [{ metrics: ["recent"], totals: [[MONTH]] }, 1],
  [
    {
      top: { dimension: "colour", by: "orders", count: 1, other: "rest" },
      totals: [[]],
      compare: { offset: "1 year" },
    },
    2,
  ],
])("%j scans the sales %i times", async (more, scans) => {
  const request = { metrics: ["revenue", "buyers"], groupBy: [MONTH, "colour"], ...WINTER, ...more };
  expect(scansOf(await served.sql(request), "sales")).toBe(scans);
});

test.each([
  [{ cell: { colour: "red", [MONTH]: "2024-02-01" }, metric: "revenue__previous" }, [5]],
  [{ cell: { colour: "rest", [MONTH]: "2024-02-01" } }, [1, 2, 30]],
  [{ cell: { colour: "Other", [MONTH]: "2024-01-01" } }, [40]],
  [{ cell: { [MONTH]: "2024-01-01" }, metric: "twice" }, [5, 7, 40]],
])("the rows behind %j", async (more, amounts) => {
  const isCompared = more.metric === "revenue__previous";
  const request = {
    metrics: ["revenue"],
    adHocMetrics: [{ name: "twice", type: "derived", sql: "2 * revenue" }],
    groupBy: [MONTH, "colour"],
    totals: [[MONTH]],
    top: isCompared ? undefined : { dimension: "colour", by: "revenue", count: 1, other: "rest" },
    compare: { offset: "1 month" },
    ...WINTER,
  };
  const { body } = await served.ask({ ...request, metric: "revenue", fields: ["amount"], ...more }, "/v1/drilldowns");
  expect(body.rows?.flat(), body.detail).toEqual(amounts);
});

const formula = (sql, more = {}) => ({ adHocMetrics: [{ name: "mine", type: "derived", sql, ...more }] });
const expression = (sql, name = "mine") => ({ adHocDimensions: [{ name, sql }] });

test.each([
  [{ totals: [["shop"]] }, "not in groupBy"],
  [{ totals: Array(33).fill([]) }, "at most 32 totals"],
  [{ metrics: [], totals: [[]] }, "only to requests with metrics"],
  [{ metrics: ["recent"], totals: [["colour"]] }, 'The total by "colour" has no exact answer'],
  [{ top: { dimension: "colour", by: "revenue", count: 10_001 } }, "at most 10000"],
  [{ top: { dimension: "colour", by: "recent", count: 1 } }, "Ranking"],
  [{ top: { dimension: "colour", by: "revnue", count: 1 } }, 'Did you mean "revenue"'],
  [{ metrics: ["recent"], top: { dimension: MONTH, by: "revenue", count: 1 } }, "own time"],
  [{ groupBy: ["colour"], compare: { offset: "1 year" } }, "time range"],
  [{ compare: { offset: "1 eon" } }, "not a grain"],
  [{ groupBy: ["colour"], fillGaps: true }, "time group-by"],
  [{ groupBy: ["metric_time__day"], fillGaps: true, startTime: "0001-01-01", endTime: "9999-01-01" }, "1000000"],
  [
    { groupBy: ["metric_time__day", "colour"], fillGaps: true, startTime: "1500-01-01", endTime: "2500-01-01" },
    "1000000 rows",
  ],
  [{ weekStart: "someday" }, "weekStart"],
  [{ fiscalYearStart: 13 }, "fiscalYearStart"],
  [formula("launch(revenue)"), 'Unknown function "launch"'],
  [formula("revenue + (SELECT 1)"), "ubquer"],
  [formula("revenue", { filter: "launch(colour)" }), 'Unknown function "launch"'],
  [formula("revenue", { filter: "id = 1" }), 'Unknown dimension "id"'],
  [formula("mine + 1"), "cycle"],
  [expression("launch(colour)"), 'Unknown function "launch"'],
  [expression("colour IN (SELECT 'red')"), "ubquer"],
  [expression("SUM(amount)"), "not allowed here"],
  [expression("mine + 1"), 'Unknown dimension "mine"'],
  [expression("1", "sales_row__colour"), "already a dimension"],
  [expression("1", "revenue"), "is taken"],
])("%j is refused", async (more, cause) => {
  expect(await served.refusal({ metrics: ["revenue"], groupBy: [MONTH, "colour"], ...more })).toContain(cause);
});
