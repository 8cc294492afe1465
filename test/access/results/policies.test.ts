// A guarded caller must get what anyone would from tables that hold only that caller's rows.
import { beforeAll, describe, expect, test } from "vitest";
import { metric, nodeFiles, source, transform } from "../../datajunction/nodes.ts";
import { build } from "../../support/cubes.ts";
import { dataset, derived, native, simple } from "../../support/definitions.ts";
import { ANALYSES, config, EXPERIMENT } from "../../support/experiments.ts";
import { useProject } from "../../support/project.ts";
import { expectRows } from "../../support/rows.ts";

const SLY = "x') OR ('1'='1' --\\";
const attribute = (name: string) => `\${caller.${name}}`;
const orders = (
  where = "true",
) => `SELECT * FROM (SELECT range AS user_id, range % 7 AS customer, range + 1 AS amount, range % 5 AS cost,
  ['north', 'south', 'east', '${SLY.replaceAll("'", "''")}'][1 + range % 4] AS region, 'secret ' || range AS note,
  TIMESTAMP '2024-03-10 13:00:00' + to_days((range % 2)::INTEGER) AS "at" FROM range(60)) WHERE ${where}`;
const others = {
  customers: "SELECT range AS customer, 'c' || range || '@example.com' AS email, range % 2 AS tier FROM range(7)",
  grants: "SELECT * FROM (VALUES ('ann', 1), ('ann', 2), ('bob', 3)) AS t(person, customer)",
  exposures:
    "SELECT range AS user_id, TIMESTAMP '2024-03-10 12:00:00' AS timestamp, 'e' AS experiment_id, range % 3 % 2 AS variation_id FROM range(60)",
};

const shop = (revenue = "SUM(amount)") =>
  native({
    datasets: [
      dataset("orders", {
        entities: { customer: "foreign", user_id: "foreign" },
        dimensions: ["region", "cost", "note"],
      }),
      {
        name: "customers",
        table: "customers",
        entities: [{ name: "customer", type: "primary" }],
        dimensions: [{ name: "tier" }, { name: "mailbox", sql: "upper(email)" }],
      },
      {
        name: "above_average",
        queryReads: "tables",
        query: "SELECT * FROM orders o WHERE amount > (SELECT AVG(amount) FROM orders i WHERE i.customer = o.customer)",
      },
      { name: "twice", queryReads: "tables", query: "SELECT * FROM orders UNION ALL SELECT * FROM orders" },
      { name: "kinds", queryReads: "tables", query: "SELECT DISTINCT region, cost FROM orders" },
    ],
    metrics: [
      simple("revenue", "orders", revenue),
      simple("costs", "orders", "SUM(cost)"),
      simple("order_count", "orders", "COUNT(*)"),
      simple("customer_count", "customers", "COUNT(*)"),
      simple("big", "above_average", "SUM(amount)"),
      simple("doubled", "twice", "SUM(amount)"),
      simple("kind_count", "kinds", "COUNT(*)"),
      simple("bonus", "orders", "MAX(amount)"),
      derived("margin", "revenue - costs"),
      derived("half_bonus", "bonus / 2"),
      derived("share", "revenue / total", ["revenue", { metric: "revenue", alias: "total", within: [] }]),
    ],
    cubes: [{ name: "regional", metrics: ["revenue", "costs", "bonus"], groupBy: ["metric_time", "region"] }],
    tests: [{ name: "wrong", request: { metrics: ["revenue"] }, rows: [[1]] }],
  });

const files = {
  "shop.yml": shop(),
  ...config({
    metrics: { spend: { type: "revenue", sql: 'SELECT user_id, "at" AS timestamp, amount AS value FROM orders' } },
  }),
  ...nodeFiles("dj", [
    source("orders"),
    transform("all", "SELECT * FROM @orders"),
    metric("total", "SELECT SUM(amount) FROM @all"),
  ]),
};

const unless = (...teams: string[]) => ({ team: ["board", ...teams] });
const POLICIES = [
  { name: "regions", dataset: "orders", rows: `region IN (${attribute("regions")})`, unless: unless("support", "ops") },
  {
    name: "accounts",
    table: "orders",
    rows: `EXISTS (SELECT 1 FROM grants g WHERE g.customer = orders.customer AND g.person = ${attribute("person")}) -- own`,
    unless: unless("sales", "ops"),
  },
  { name: "costs", table: "orders", fields: ["COST"], metrics: ["bonus"], unless: unless("sales", "support") },
  { name: "contact", dataset: "customers", fields: ["mailbox"], unless: unless("support") },
  { name: "tiers", table: "customers", rows: `tier = ${attribute("tier")}`, unless: unless("sales", "support", "ops") },
];
const policies = { "policies.yml": native({ policies: POLICIES }) };

const whole = useProject({ tables: { orders: orders(), ...others }, files: { ...files, ...policies } });
const part = useProject({ tables: { orders: orders("region IN ('north', 'east')"), ...others }, files });

const callers = {};
beforeAll(async () => {
  callers.sales = await whole.as({ team: "sales", regions: ["north", "east"] }, ["query", "deploy"]);
  callers.ops = await whole.as({ team: "ops" });
  callers.board = await whole.as({ team: ["sales", "board"] });
});

const sumOf = (keep: (n: number) => boolean) =>
  Array.from({ length: 60 }, (_, n) => (keep(n) ? n + 1 : 0)).reduce((a, b) => a + b);
const REVENUE = { metrics: ["revenue"] };

async function denial(api, request: object, route?: string): Promise<string> {
  const { status, body } = await api.ask(request, route);
  expect([status, body.code], body.detail).toEqual([403, "forbidden"]);
  return body.detail;
}

describe("a policy on rows", () => {
  test.each([
    ["a query", { metrics: ["revenue", "share"], groupBy: ["region", "customer__tier"] }],
    ["a filter that asks for the rest", { ...REVENUE, where: ["region = 'south' OR 1 = 1"] }],
    ["a list of values", { groupBy: ["orders_row__region"] }],
    ["a metric in a filter", { metrics: ["customer_count"], where: ["{{ Metric('revenue', ['customer']) }} > 130"] }],
    ["other datasets over the table", { metrics: ["big", "doubled", "kind_count"] }],
    ["an ad-hoc metric", { ...REVENUE, adHocMetrics: [{ name: "notes", dimension: "note", aggregate: "max" }] }],
    ["a drill-down", { metric: "revenue" }, "/v1/drilldowns"],
    ["an experiment", { ...EXPERIMENT, metrics: ["spend", "revenue"] }, ANALYSES],
  ])("holds in %s", async (_, request, route = undefined) => {
    const [mine, expected, all] = await Promise.all([callers.sales, part, whole].map((api) => api.ask(request, route)));
    expect(mine.body.detail).toBeUndefined();
    expectRows(mine.body.rows, expected.body.rows);
    expect(all.body.rows).not.toEqual(expected.body.rows);
  });

  test("holds in DataJunction's routes", async () => {
    const { body } = await callers.sales.call("GET", "/data/?metrics=dj.total");
    expect(body.results[0].rows).toEqual([[sumOf((n) => n % 2 === 0)]]);
    const sql = (await callers.sales.call("GET", "/sql/dj.total/")).body.sql;
    expect([sql, await callers.sales.sql({ metrics: ["dj.total"] })]).toEqual([body.submitted_query, sql]);
  });

  test("holds in a comparison, even of files that leave it out", async () => {
    const edited = {
      ...files,
      "shop.yml": shop("SUM(2 * amount)"),
      "schema.yml": native({ settings: { defaultSchema: whole.schema } }),
    };
    const { body } = await callers.sales.deploy("default", edited, {
      dryRun: true,
      compare: { ...REVENUE, groupBy: [] },
    });
    const before = sumOf((n) => n % 2 === 0);
    expect(body.comparison.metrics[0].moved).toMatchObject([{ before, after: 2 * before }]);
  });

  test("shares a result only among callers with the same rows", async () => {
    const request = { metrics: ["order_count"] };
    const twin = await whole.as({ team: "sales", regions: ["north", "east"] });
    const answers = [];
    for (const api of [whole, callers.sales, twin, callers.board]) answers.push((await api.ask(request)).body);
    expect(answers.map(({ rows, stats }) => [rows[0][0], stats.cached])).toEqual([
      [60, false],
      [30, false],
      [30, true],
      [60, true],
    ]);
  });

  test("can look up what a caller has been granted, and all policies hold at once", async () => {
    const [ann, bob] = [
      await whole.as({ team: "support", person: "ann" }),
      await whole.as({ regions: "north", person: "bob" }),
    ];
    expect(await ann.rows(REVENUE)).toEqual([[sumOf((n) => [1, 2].includes(n % 7))]]);
    expect(await bob.rows(REVENUE)).toEqual([[sumOf((n) => n % 7 === 3 && n % 4 === 0)]]);
  });

  test("on a joined table leaves the rows that it hides as the NULL group", async () => {
    const caller = await whole.as({ regions: "north", person: "ann", tier: 1 });
    const ofCustomer = (customer: number) => sumOf((n) => n % 4 === 0 && n % 7 === customer);
    expect(await caller.rows({ ...REVENUE, groupBy: ["customer__tier"] })).toEqual([
      [1, ofCustomer(1)],
      [null, ofCustomer(2)],
    ]);
  });

  test("takes an attribute as text, whatever it holds", async () => {
    const caller = await whole.as({ team: "sales", regions: [SLY, attribute("team")] });
    expect(await caller.rows(REVENUE)).toEqual([[sumOf((n) => n % 4 === 3)]]);
  });

  test.each([
    [{ team: "sales" }, "revenue", 'no attribute "regions"'],
    [{ team: "sales", regions: [] }, "revenue", 'no attribute "regions"'],
    [{}, "customer_count", 'no attribute "tier"'],
    [{ tier: [0, 1] }, "customer_count", "has several"],
    [{ tier: "1 OR true" }, "customer_count", '"1 OR true"'],
  ])("denies a caller with %j", async (attributes, name, said) => {
    expect(await denial(await whole.as(attributes), { metrics: [name] })).toContain(said);
  });

  test("keeps back what the engine and the tests might quote", async () => {
    const request = { ...REVENUE, where: ["CAST(note AS INTEGER) > 0"] };
    expect(await whole.refusal(request)).toContain("secret");
    expect(await callers.sales.refusal(request)).not.toContain("secret");
    const shown = async (api) =>
      JSON.stringify(
        [await api.call("GET", "/v1/tests"), await api.call("GET", "/v1/metrics/revenue")].map(
          ({ body }) => body.tests,
        ),
      );
    while ((await callers.sales.call("POST", "/v1/tests/runs")).status === 202);
    expect((await shown(callers.board)).match(/1830/g)).toHaveLength(2);
    expect(await shown(callers.sales)).toMatch(/^(?!.*1830).*"failed"/);
  });
});

describe("a policy on fields", () => {
  test.each([
    [{ metrics: ["costs"] }],
    [{ metrics: ["margin"] }],
    [{ metrics: ["kind_count"] }],
    [{ ...REVENUE, groupBy: ["cost"] }],
    [{ ...REVENUE, where: ["cost > 2"] }],
    [{ ...REVENUE, filters: [{ field: "customer__mailbox", operator: "startsWith", values: ["C1"] }] }],
    [{ metrics: ["customer_count"], where: ["mailbox LIKE 'C1%'"] }],
    [{ ...REVENUE, adHocMetrics: [{ name: "most", dimension: "cost", aggregate: "max" }] }],
    [{ metric: "revenue", fields: ["region", "cost"] }, "/v1/drilldowns"],
    [{ metrics: ["costs"] }, "/v1/sql"],
    [{ ...EXPERIMENT, metrics: ["costs"] }, ANALYSES],
    [{ metrics: ["BONUS"] }],
    [{ metrics: ["half_bonus"] }],
    [{ metric: "bonus" }, "/v1/drilldowns"],
    [{ ...REVENUE, where: ["{{ Metric('bonus', ['customer']) }} > 1"] }],
  ])("denies %j", async (request, route = undefined) => {
    expect(await denial(callers.ops, request, route)).toMatch(/^The policy "(costs|contact)" keeps the/);
    if (!route) await callers.board.sql(request);
  });

  test("serves the rest, even through SELECT *", async () => {
    const request = { metrics: ["revenue", "big", "doubled", "dj.total", "customer_count"] };
    expect(await callers.ops.rows(request)).toEqual(await whole.rows(request));
    const { body } = await callers.ops.ask({ metric: "revenue", limit: 1 }, "/v1/drilldowns");
    expect(body.columns.map(({ name }) => name)).toEqual(["customer", "user_id", "at", "region", "note", "amount"]);
  });
});

test("a cube answers only what the caller may ask of its sources", async () => {
  await build(whole, "regional");
  const answerTo = async (api) => {
    const { stats, rows } = (await api.ask(REVENUE)).body;
    return [stats.cube, rows[0][0]];
  };
  expect([await answerTo(callers.ops), await answerTo(callers.sales)]).toEqual([
    ["regional", 1830],
    ["regional", sumOf((n) => n % 2 === 0)],
  ]);
  for (const name of ["costs", "bonus"]) await denial(callers.ops, { metrics: [name] });
  expect((await callers.sales.call("GET", "/v1/cubes/regional")).body).not.toHaveProperty("rows");
});
