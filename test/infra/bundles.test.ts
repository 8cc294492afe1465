import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { toolAnswer, toolCall } from "../../lib/client/tools.ts";
import { startAccount, TRINO_URL } from "./loopback-account.ts";
import { type Deployment, removeApps, synthesize } from "./synthesize.ts";

afterAll(removeApps);

const SETTINGS = {
  athena: { databases: "shop", tokens: "true" },
  trino: {
    engine: "trino",
    url: TRINO_URL,
    catalog: "lake",
    schemas: "shop",
    tokens: "true",
    cubeSchema: "iceberg.cubes",
    secretArn: "arn:aws:secretsmanager:us-east-1:111122223333:secret:trino-AbC123",
  },
};

const ENGINE_CALLS = {
  athena: ["CatalogFunction athena:GetTableMetadata", "QueryFunction athena:GetQueryResults"],
  trino: ["QueryFunction lambda:InvokeFunction", "TrinoWorkerFunction secretsmanager:GetSecretValue"],
};

const DEFINITIONS = `
semantic_models:
  - name: orders
    model: ref('orders')
    primary_entity: order
    dimensions: [{ name: status, type: categorical }]
    measures: [{ name: revenue, agg: sum, expr: amount, create_metric: true }]
`;

const WRITES_DEFINITIONS = [
  /node_modules\/yaml\//,
  /^lib\/formats\//,
  /catalog-store/,
  /service\/catalog\/deployments/,
];
const LOCAL_ONLY = [/duckdb\//, /dynalite/, /^lib\/local\//, /aws-cdk/];
const OTHER_ENGINE = { athena: /client-(lambda|secrets-manager)/, trino: /client-athena/ };
const LOADED_ON_USE = [/numfmt/, /^lib\/planner\//, /^lib\/experiments\//, /@stdlib/, /aws-jwt-verify/];
const MOST_QUERY_BYTES = 1_550_000;

describe.each(["athena", "trino"])("the bundles for %s", (engine) => {
  let deployment: Deployment;
  let account: Awaited<ReturnType<typeof startAccount>>;
  beforeAll(async () => {
    deployment = synthesize(SETTINGS[engine]);
    account = await startAccount(deployment);
  });
  afterAll(() => account?.close());

  /** Those of the patterns that match a file whose code is in the function's bundle. */
  const filesOf = (lambda: string, ending: string) =>
    readdirSync(deployment.codeOf(lambda))
      .filter((name) => name.endsWith(ending))
      .map((name) => join(deployment.codeOf(lambda), name));

  function foundIn(lambda: string, patterns: RegExp[], ending = ".map"): RegExp[] {
    const sources = filesOf(lambda, ending).flatMap((path) => JSON.parse(readFileSync(path, "utf8")).sources);
    return patterns.filter((pattern) => sources.some((source) => pattern.test(source)));
  }

  test("deploy a project and page through a query, within their roles", async () => {
    const files = [{ path: "orders.yml", content: DEFINITIONS }];
    expect(await account.call("PUT", "/v1/projects/shop", { files })).toMatchObject({
      status: 200,
      body: { version: 1 },
    });
    expect((await account.call("GET", "/v1/metrics")).body.metrics).toMatchObject([{ name: "revenue" }]);

    const request = { metrics: ["revenue"], groupBy: ["order__status"], pageSize: 1 };
    expect((await account.call("POST", "/v1/sql", request)).body.dialect).toBe(engine);
    const first = await account.call("POST", "/v1/queries", request);
    expect(first).toMatchObject({ status: 200, body: { rows: [["open", 12.5]] } });
    const second = await account.call("GET", `/v1/queries/${first.body.id}?pageToken=${first.body.nextPageToken}`);
    expect(second.body.rows).toEqual([["paid", 30.25]]);
    expect((await account.call("POST", "/v1/queries", request)).body.stats.cached).toBe(true);
    expect((await account.call("DELETE", `/v1/queries/${first.body.id}`)).status).toBe(200);
    expect((await account.call("DELETE", "/v1/projects/shop")).body.version).toBe(2);
    expect((await account.call("POST", "/v1/versions/1/restore", {})).body.version).toBe(3);

    expect([...account.calls]).toEqual(expect.arrayContaining(ENGINE_CALLS[engine]));
    expect(account.denied).toEqual([]);
  });

  test("answer SQL tools and assistants, within their roles", async () => {
    const select = "SELECT order__status, MEASURE(revenue) FROM orders GROUP BY 1";
    let { body } = await account.call("POST", "/v1/statement", select);
    while (body.nextUri) ({ body } = await account.call("GET", new URL(body.nextUri).pathname));
    expect(body.data).toEqual([
      ["open", 12.5],
      ["paid", 30.25],
    ]);
    const { path, body: message, headers } = toolCall("query", { metrics: ["revenue"], groupBy: ["order__status"] });
    const reply = await account.call("POST", path, message, { ...headers, "content-type": "application/json" });
    expect(toolAnswer(reply.body).text).toMatch(/paid.30\.25/);
    expect(account.denied).toEqual([]);

    const own = [/^lib\/api\/trino\//, /modelcontextprotocol/];
    expect(foundIn("ClientsFunction", [...own, ...WRITES_DEFINITIONS])).toEqual(own);
    expect(foundIn("QueryFunction", own)).toEqual([]);
  });

  test("make DataJunction nodes and query them, within their roles", async () => {
    const source = { name: "shop.orders", catalog: "default", schema_: "shop", table: "orders" };
    expect((await account.call("POST", "/nodes/source/", source)).body.status).toBe("valid");
    const metric = { name: "total", node_type: "metric", query: "SELECT SUM(amount) FROM shop.orders" };
    const pushed = await account.call("POST", "/deployments", { namespace: "sales", nodes: [metric] });
    expect((await account.call("GET", `/deployments/${pushed.body.uuid}`)).body.results).toMatchObject([
      { name: "sales.total", status: "success" },
    ]);
    const data = await account.call("GET", "/data/?metrics=sales.total&dimensions=shop.orders.status");
    expect(data.body.results[0].rows).toEqual([
      ["open", 12.5],
      ["paid", 30.25],
    ]);
    expect(account.denied).toEqual([]);
  });

  test("recompile, schedule and build a cube, and answer from it, within their roles", async () => {
    const deploy = (schedule: string) => {
      const cubes = [{ name: "by status", metrics: ["revenue"], groupBy: ["order__status"], schedule }];
      const files = [{ path: "cubes.yml", content: JSON.stringify({ vernier: 1, cubes }) }];
      return account.call("PUT", "/v1/projects/cubes", { files });
    };
    await deploy("0 * * * *");
    expect(await account.settle()).toEqual([]);
    expect(account.events).toMatchObject([{ type: "Catalog Changed", brokenCount: 0 }, { type: "Cube Built" }]);
    expect((await account.call("POST", "/v1/queries", { metrics: ["revenue"] })).body.stats.cube).toBe("by status");

    await deploy("30 6 * * 0-2");
    await account.settle();
    const [[name, { ScheduleExpression, Target }], ...others] = account.schedules;
    expect([name, ScheduleExpression, others]).toEqual([
      expect.stringMatching(/^[\w.-]{1,64}$/),
      "cron(30 6 ? * 1-3 *)",
      [],
    ]);
    await account.settle(
      Target.Input.replace("<aws.scheduler.scheduled-time>", "2030-01-06T06:30:00Z"),
      '{"kind":"sweep"}',
    );
    expect((await account.call("POST", "/v1/cubes/by%20status/builds")).status).toBe(202);
    expect(await account.settle("not a job")).toHaveLength(1);
    expect(account.events.filter(({ type }) => type === "Cube Built")).toHaveLength(3);
    expect((await account.call("GET", "/v1/cube-suggestions")).body.queriesSeen).toBeGreaterThan(0);

    await account.call("DELETE", "/v1/projects/cubes");
    await account.settle();
    expect([account.schedules.size, account.denied]).toEqual([0, []]);
  });

  test("look for unreferenced items, within the collector's role", async () => {
    expect([await account.collect(), account.denied]).toEqual([{ removed: 0, isFinished: true }, []]);
  });

  test("serve the explorer's page and every asset that it names, to anyone", async () => {
    const page = await account.get("/");
    const assets = [...page.body.matchAll(/(?:src|href)="(.*?)"/g)].map(([, path]) => account.get(`/${path}`));
    expect(
      [page, ...(await Promise.all(assets))].map(
        ({ statusCode, headers }) => `${statusCode} ${headers["content-type"]}`,
      ),
    ).toEqual(
      ["text/html", "image/svg+xml", "text/css", "text/javascript"].map((type) => `200 ${type}; charset=utf-8`),
    );
    expect((await account.get("/explorer/index.mjs")).statusCode).toBe(404);
    expect((await account.get("/v1/metrics")).statusCode).toBe(401);
    expect(foundIn("ExplorerFunction", [/esbuild/, /@aws-sdk/])).toEqual([]);
  });

  test("keep the query function small, with no way to read or write definitions' files", () => {
    expect(foundIn("CatalogFunction", WRITES_DEFINITIONS)).toEqual(WRITES_DEFINITIONS);
    expect(foundIn("QueryFunction", [...WRITES_DEFINITIONS, /secrets-manager/, /^lib\/api\/datajunction\//])).toEqual(
      [],
    );
    expect(foundIn("QueryFunction", LOADED_ON_USE)).toEqual(LOADED_ON_USE);
    expect(foundIn("QueryFunction", LOADED_ON_USE, "index.mjs.map")).toEqual([]);
    const sizes = filesOf("QueryFunction", ".mjs").map((path) => statSync(path).size);
    expect(sizes.reduce((total, size) => total + size)).toBeLessThan(MOST_QUERY_BYTES);
  });

  test("hold neither the local runtime nor the other engine's clients", () => {
    for (const { name } of deployment.ofType("Lambda::Function"))
      expect(foundIn(name, [...LOCAL_ONLY, OTHER_ENGINE[engine]]), name).toEqual([]);
  });
});
