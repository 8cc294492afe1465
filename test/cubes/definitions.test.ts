import { describe, expect, test } from "vitest";
import { nextRun, schedulerExpression } from "../../lib/cubes/cron.ts";
import { dbt, model, tables, toCustomers } from "../results/lightdash/shop.ts";
import { build, cubeOf, rowsFrom, whyPassedOver } from "../support/cubes.ts";
import { cumulative, dataset, native, simple } from "../support/definitions.ts";
import { useProject } from "../support/project.ts";

const node = (name: string, node_type: string, fields: object) => JSON.stringify({ name, node_type, ...fields });

const shop = useProject({
  tables: { ...tables, sales: `SELECT DATE '2024-01-01' + CAST(range AS INT) AS "at", range AS n FROM range(5)` },
  files: {
    "shop.yml": native({
      datasets: [dataset("sales", { entities: { n: "foreign" } })],
      metrics: [
        simple("total", "sales", "SUM(n)"),
        simple("middle", "sales", "MEDIAN(n)"),
        simple("latest", "sales", 'MAX_BY(n, "at")'),
        simple("buyers", "sales", "COUNT(DISTINCT n)"),
        simple("recent", "sales", "SUM(n)", { filter: "metric_time > CURRENT_DATE - INTERVAL '7' DAY" }),
        simple("today", "sales", 'COUNT_IF("at" = CURRENT_DATE)'),
        simple("keen", "sales", "SUM(n)", { filter: "{{ Metric('total', ['n']) }} > 1" }),
        cumulative("buyers_7d", "buyers", { window: "7 days" }),
        { name: "returning", type: "conversion", base: "total", conversion: "total", entity: "n" },
      ],
    }),
    "models.yml": dbt(
      model("orders", { joins: [toCustomers] }, { amount: { metrics: { revenue: { type: "sum" } } } }),
      model("customers", {}, { credit: { metrics: { limit: { type: "sum" } } } }),
    ),
    "source.yaml": node("dj.sales", "source", { table: "sales" }),
    "sum.yaml": node("dj.sum", "metric", { query: "SELECT SUM(n) FROM dj.sales" }),
    "last.yaml": node("dj.last", "metric", { query: "SELECT MAX_BY(n, `at`) FROM dj.sales" }),
  },
});

const deploy = (cube: object, options = {}) =>
  shop.deploy("cubes", { "cubes.yml": native({ cubes: [{ name: "it", metrics: ["total"], ...cube }] }) }, options);
const daily = { groupBy: ["metric_time__day"] };

// biome-ignore format: a table
test.each([
  [{ metrics: ["totl"] }, 'Did you mean "total"'],
  [{ groupBy: ["colour"] }, 'Unknown dimension "colour"'],
  [{ metrics: ["middle"] }, '"middle" cannot be pre-aggregated'],
  [{ metrics: ["total", "latest"] }, "max_by needs every row"],
  [{ metrics: ["returning"] }, "a conversion matches single events"],
  [{ metrics: ["buyers_7d"], ...daily }, "counts distinct values"],
  [{ metrics: ["recent"], ...daily }, "reads the current date"],
  [{ metrics: ["today"] }, "reads the current date"],
  [{ metrics: ["keen"], lookback: "1 day", ...daily }, "filtered by a metric"],
  [{ where: "total > 1" }, "cannot name a metric"],
  [{ time: "at" }, "not one of its group-bys"],
  [{ timeZone: "Mars/Olympus" }, "Unknown time zone"],
  [{ lookback: "3 dayz" }, 'Did you mean "day"'],
  [{ schedule: "hourly" }, "five fields"],
  [{ schedule: "0 0 * * * *" }, "five fields"],
  [{ schedule: "61 * * * *" }, "cannot be read"],
  [{ schedule: "0 0 30 2 *" }, "cannot be read"],
  [{ schedule: "H * * * *" }, "plain cron"],
  [{ schedule: "0 0 1 * MON" }, "cannot combine"],
  [{ shedule: "0 * * * *" }, 'Did you mean "schedule"'],
])("the cube %j is refused at deployment", async (cube, said) => {
  const { status, body } = await deploy(cube);
  expect([status, body.detail]).toEqual([422, expect.stringContaining(said)]);
  expect(body.diagnostics).toMatchObject([{ file: "cubes.yml", line: 1 }]);
});

test("an invalid cube that is allowed says why, and is never built", async () => {
  await deploy({ metrics: ["middle"] }, { allowInvalid: true });
  expect(await cubeOf(shop, "it")).toMatchObject({
    status: "invalid",
    state: "empty",
    reason: expect.stringContaining("every row"),
  });
  expect((await shop.call("POST", "/v1/cubes/it/builds")).status).toBe(422);
  expect(await whyPassedOver(shop, "it", { metrics: ["middle"] })).toBe("it is invalid");
  expect((await shop.call("GET", "/v1/cubes/its")).body).toMatchObject({
    status: 404,
    detail: expect.stringContaining('"it"'),
  });
});

test("a lookback with no time to apply to is warned of", async () => {
  expect((await deploy({ lookback: "1 day" })).body.diagnostics).toMatchObject([{ code: "not_incremental" }]);
});

test("a metric that a join repeats is stored for the cube's own groups only", async () => {
  const metrics = ["orders_revenue", "customers_limit"];
  await deploy({ metrics, groupBy: ["orders_status"] });
  await build(shop, "it");
  expect(await rowsFrom(shop, "it", { metrics, groupBy: ["orders_status"], limit: 2 })).toEqual([
    ["Paid", 32, null],
    ["paid", 67, 103],
  ]);
  expect(await rowsFrom(shop, "it", { metrics: ["orders_revenue"] })).toEqual([[127]]);
  expect(await whyPassedOver(shop, "it", { metrics })).toContain("once in each group");
});

describe("a DataJunction cube node", () => {
  const deployNode = (fields: object) =>
    shop.deploy("cubes", {
      "cube.yaml": node("dj.cube", "cube", { metrics: ["dj.sum"], dimensions: ["dj.sales.at"], ...fields }),
    });
  const materialization = { schedule: "@daily", lookback_window: "2 DAYS" };

  test("is built on its schedule, incrementally by its temporal partition, and answers DataJunction's routes", async () => {
    await deployNode({ materialization, columns: [{ name: "dj.sales.at", partition: { type: "temporal" } }] });
    await build(shop, "dj.cube");
    expect(await build(shop, "dj.cube")).toMatchObject({
      mode: "incremental",
      nextBuildAt: expect.stringMatching(/T00:00:00/),
    });
    expect(await rowsFrom(shop, "dj.cube", { metrics: ["dj.sum"], where: ["dj.sales.at >= '2024-01-04'"] })).toEqual([
      [7],
    ]);
    const sqlOf = async (query: string) => (await shop.call("GET", `/sql/?metrics=dj.sum${query}`)).body.sql;
    expect(
      [await sqlOf(""), await sqlOf("&use_materialized=False")].map((sql) => sql.includes("cube_dj_cube")),
    ).toEqual([true, false]);
  });

  test("may have a metric that needs every row only if it is not materialized", async () => {
    expect((await deployNode({ metrics: ["dj.last"], materialization })).status).toBe(422);
    expect((await deployNode({ metrics: ["dj.last"] })).body.diagnostics).toMatchObject([
      { severity: "warning", code: "not_storable" },
    ]);
    expect(await shop.rows({ savedQuery: "dj.cube", limit: 1 })).toEqual([["2024-01-01", 0]]);
  });

  test("with an unknown member has one error", async () => {
    expect((await deployNode({ metrics: ["dj.none"], materialization })).body.diagnostics).toHaveLength(1);
  });
});

// biome-ignore format: a table
test.each([
  ["0 * * * *", "cron(0 * * * ? *)", "2024-05-15T13:00"],
  ["*/20 9-17 * * MON-FRI", "cron(0,20,40 9-17 ? * 2-6 *)", "2024-05-15T12:20"],
  ["5 4 * * 7", "cron(5 4 ? * 1 *)", "2024-05-19T04:05"],
  ["5 4 * * 5-7", "cron(5 4 ? * 1,6-7 *)", "2024-05-17T04:05"],
  ["0 0 1,15 jan,JUL *", "cron(0 0 1,15 1,7 ? *)", "2024-07-01T00:00"],
  ["0 0 * * thu", "cron(0 0 ? * 5 *)", "2024-05-16T00:00"],
  ["@weekly", "cron(0 0 ? * 1 *)", "2024-05-19T00:00"],
  ["@midnight", "cron(0 0 * * ? *)", "2024-05-16T00:00"],
])("the schedule %s is %s to EventBridge", (cron, expression, next) => {
  expect(schedulerExpression(cron)).toBe(expression);
  expect(nextRun(cron, Date.parse("2024-05-15T12:00Z"))).toBe(Date.parse(`${next}Z`));
});
