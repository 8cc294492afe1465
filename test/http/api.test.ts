import { request as httpRequest } from "node:http";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { catalogRoutes } from "../../lib/api/rest/catalog-routes.ts";
import { QUERY_PATHS } from "../../lib/api/rest/paths.ts";
import { queryRoutes } from "../../lib/api/rest/query-routes.ts";
import { problem, RESPONSES } from "../../lib/api/rest/response-schemas.ts";
import { dataset, native, simple } from "../support/definitions.ts";
import { ANALYSES, config, EXPERIMENT } from "../support/experiments.ts";
import { useProject } from "../support/project.ts";

const shop = useProject({
  tables: {
    numbers: `SELECT DATE '2024-01-01' AS "at", range AS n, repeat('"', 3000) || range AS long, 'x' AS word FROM range(2500)`,
  },
  files: {
    ...config({
      exposure: {
        query: `SELECT n AS user_id, "at" AS timestamp, 'e' AS experiment_id, n % 2 AS variation_id FROM numbers`,
      },
      metrics: { seen: { type: "binomial", sql: 'SELECT n AS user_id, "at" AS timestamp FROM numbers' } },
    }),
    "models.yml":
      "version: 2\nmodels:\n  - name: numbers\n    columns:\n      - name: n\n        meta: { dimension: { type: number } }\n",
    "shop.yml": native({
      datasets: [dataset("numbers", { dimensions: ["n", "long"] })],
      cubes: [{ name: "daily", metrics: ["total"], groupBy: ["metric_time"], schedule: "@daily" }],
      tables: [{ table: "numbers", partitions: { columns: { at: "yyyy-MM-dd" } } }],
      tests: [{ name: "sum", request: { metrics: ["total"] }, rows: [[3_123_750]] }],
      metrics: [
        simple("total", "numbers", "SUM(n)"),
        simple("broken", "numbers", "SUM(CAST(word AS INTEGER))"),
        // Far more work than a test waits for.
        simple("slow", "numbers", "SUM(levenshtein(repeat(long, 3), repeat(reverse(long), 3)))"),
      ],
    }),
  },
});

const post = (body: string | Buffer, headers = {}) =>
  fetch(`${shop.url}/v1/queries`, { method: "POST", body, headers });

describe("pages", () => {
  const request = { metrics: ["total"], groupBy: ["N"] };
  const expected = Array.from({ length: 2500 }, (_, n) => [n, n]);

  test("name the columns as the request did, and add up to the whole result at any size", async () => {
    for (const pageSize of [499, 1024, 2500, 10_000]) {
      const { body } = await shop.ask({ ...request, pageSize });
      expect(body.columns).toEqual([
        { name: "N", type: "bigint" },
        { name: "total", type: "bigint" },
      ]);
      expect(body.rows).toEqual(expected);
    }
  });

  test("have no token after the last row, even if the page is full", async () => {
    expect(
      (await shop.call("POST", "/v1/queries", { ...request, limit: 2048, pageSize: 2048 })).body,
    ).not.toHaveProperty("nextPageToken");
  });

  test("stop short of 4 MB without losing a row", async () => {
    const wide = { metrics: ["total"], groupBy: ["n", "long"], pageSize: 10_000 };
    const first = await (await post(JSON.stringify(wide))).text();
    expect(JSON.stringify(first).length).toBeLessThan(4 * 2 ** 20);
    expect((await shop.rows(wide)).map(([n]) => n)).toEqual(expected.map(([n]) => n));
  });

  test("keep to their own query and catalog version", async () => {
    const [first, other] = [
      (await shop.call("POST", "/v1/queries", request)).body,
      (await shop.call("POST", "/v1/queries", request)).body,
    ];
    await shop.deploy("later", { "a.yml": native({}) });
    const next = await shop.call("GET", `/v1/queries/${first.id}?pageToken=${first.nextPageToken}`);
    expect([next.body.catalogVersion, next.body.rows[0]]).toEqual([first.catalogVersion, [1000, 1000]]);
    for (const token of [other.nextPageToken, "nonsense", ""]) {
      expect((await shop.call("GET", `/v1/queries/${first.id}?pageToken=${token}`)).body.code).toBe(
        "invalid_page_token",
      );
    }
  });
});

test("a query that is still running answers 202, and a problem once it is cancelled", async () => {
  const { status, body } = await shop.call("POST", "/v1/queries", {
    metrics: ["slow"],
    where: ["n < 40"],
    waitSeconds: 0,
  });
  expect([status, Object.keys(body)]).toEqual([202, ["id", "state", "catalogVersion"]]);
  expect((await shop.call("DELETE", `/v1/queries/${body.id}`)).body.state).toBe("cancelled");
  expect((await shop.call("GET", `/v1/queries/${body.id}`)).body).toMatchObject({
    status: 410,
    code: "query_cancelled",
  });
});

test("a query that the engine fails is a problem that names the metric", async () => {
  expect(await shop.refusal({ metrics: ["broken"] })).toMatch(/"broken".*'x'/);
});

test("the same request gives the same SQL, in each dialect", async () => {
  const request = { metrics: ["total"], groupBy: ["metric_time__week"], dialect: "athena" };
  const { body } = await shop.call("POST", "/v1/sql", request);
  expect(body).toMatchObject({
    dialect: "athena",
    cube: null,
    sql: await shop.sql(request),
    columns: [{ type: "date" }, { type: "bigint" }],
  });
});

describe("a caller's mistake is a problem that names it", () => {
  const total = { metrics: ["total"] };
  test.each([
    ["POST", "/v1/queries", { metrics: ["totl"] }, 422, 'Did you mean "total"'],
    ["POST", "/v1/queries", { ...total, groupby: ["n"] }, 400, 'Did you mean "groupBy"'],
    ["POST", "/v1/queries", { metrics: "total" }, 400, '"metrics"'],
    ["POST", "/v1/queries", {}, 422, "no metric and no dimension"],
    ["POST", "/v1/queries", [], 400, "The body"],
    ["POST", "/v1/queries", { metrics: ["total", "total"] }, 422, "twice"],
    ["POST", "/v1/queries", { metrics: ["__proto__"], groupBy: ["constructor"] }, 422, "__proto__"],
    ["POST", "/v1/queries", { ...total, filters: [{ field: "n", operator: "resembles" }] }, 400, "filters[0].operator"],
    ["POST", "/v1/queries", { ...total, pageSize: 10_001 }, 422, "10000"],
    ["POST", "/v1/queries", { metrics: Array(501).fill("total") }, 422, "500 metrics"],
    ["POST", "/v1/queries", { ...total, groupBy: Array(201).fill("n") }, 422, "200 group-bys"],
    ["POST", "/v1/queries", { ...total, where: ["n = 1".padEnd(205_000)] }, 422, "200 KB"],
    ["POST", "/v1/sql", { ...total, dialect: "cobol" }, 400, '"dialect"'],
    ["GET", "/v1/queries/nonsense", undefined, 404, "nonsense"],
    ["GET", "/v1/dimensions", undefined, 400, "metrics"],
    ["GET", "/v1/metrics?serch=a", undefined, 400, 'Did you mean "search"'],
    ["GET", "/v1/metrics/%E0", undefined, 400, "%"],
    ["GET", "/v1/nothing", undefined, 404, "/v1/nothing"],
    ["PUT", "/v1/queries", {}, 405, "POST"],
    ["PUT", "/v1/projects/a", { files: [{ path: "a.yml", content: "?", encoding: "base64" }] }, 400, "base64"],
  ])("%s %s %#", async (method, path, body, status, said) => {
    const answer = await shop.call(method, path, body);
    expect([answer.status, answer.headers.get("content-type")]).toEqual([status, "application/problem+json"]);
    expect(problem.parse(answer.body).detail).toContain(said);
  });

  test.each([
    ["not JSON", "{", {}, 400],
    ["nested too deep", `{"metrics":${"[".repeat(5000)}${"]".repeat(5000)}}`, {}, 422],
    ["too large", " ".repeat(7 * 2 ** 20), {}, 413],
    ["too large when expanded", gzipSync(" ".repeat(65 * 2 ** 20)), { "content-encoding": "gzip" }, 413],
    ["not the gzip it claims to be", "{}", { "content-encoding": "gzip" }, 400],
  ])("a body that is %s", async (_, body, headers, status) => {
    expect((await post(body, headers)).status).toBe(status);
    expect((await post(gzipSync('{"metrics":["total"]}'), { "content-encoding": "gzip" })).status).toBe(200);
  });
});

test("a web page of another origin cannot use the local server", async () => {
  const statusWith = (headers: object) =>
    new Promise((resolve) =>
      httpRequest(`${shop.url}/v1/health`, { headers }, (response) => resolve(response.resume().statusCode)).end(),
    );
  expect(
    await Promise.all(
      [{ origin: shop.url }, { origin: "https://example.com" }, { host: "example.com" }].map(statusWith),
    ),
  ).toEqual([200, 403, 403]);
});

describe("the OpenAPI document", () => {
  const routes = [...queryRoutes, ...catalogRoutes];

  test("has every route, and the gateway sends each to its own function", async () => {
    const { body } = await shop.call("GET", "/v1/openapi.json");
    expect(routes.map(({ path, method }) => body.paths[path][method.toLowerCase()].operationId)).toEqual(
      routes.map(({ id }) => id),
    );
    expect(body.paths["/v1/queries"].post.requestBody.content["application/json"].schema.properties).toHaveProperty(
      "groupBy",
    );
    expect(new Set(queryRoutes.map(({ path }) => path))).toEqual(new Set(QUERY_PATHS));
  });

  test("describes what each route really answers", async () => {
    const { id } = (await shop.ask({ metrics: ["total"] })).body;
    const analysis = { ...EXPERIMENT, metrics: ["seen"] };
    const analysed = `${ANALYSES}/${(await shop.ask(analysis, ANALYSES)).body.id}`;
    const calls = {
      createToken: ["/v1/tokens", { name: "n", roles: ["query"] }],
      revokeToken: [`/v1/tokens/${(await shop.as()).id}`],
      submitAnalysis: [ANALYSES, analysis],
      getAnalysis: [analysed],
      cancelAnalysis: [analysed],
      listDimensions: ["/v1/dimensions?metrics=total"],
      compileSql: ["/v1/sql", { metrics: ["total"] }],
      submitQuery: ["/v1/queries", { metrics: ["total"], groupBy: ["n"] }],
      drillDown: ["/v1/drilldowns", { metric: "total", fields: ["n"], formatted: true }],
      checkPartitions: ["/v1/partition-checks", {}],
      promoteMetric: ["/v1/promotions", { name: "most", dimension: "numbers_n", aggregate: "max" }],
      getQuery: [`/v1/queries/${id}`],
      cancelQuery: [`/v1/queries/${id}`],
      deployProject: ["/v1/projects/p", { files: [] }],
      getProject: ["/v1/projects/default"],
      deleteProject: ["/v1/projects/p"],
      getMetric: ["/v1/metrics/total"],
      putMetric: ["/v1/metrics/m", { type: "derived", sql: "total" }],
      deleteMetric: ["/v1/metrics/m"],
      getCube: ["/v1/cubes/daily"],
      buildCube: ["/v1/cubes/daily/builds"],
      restoreVersion: ["/v1/versions/1/restore"],
    };
    // Only Athena has downloads: test/athena/result-files.test.ts holds one against its schema.
    for (const route of routes.filter(({ id }) => id !== "downloadQuery")) {
      const [path, body] = calls[route.id] ?? [route.path];
      expect(
        (route.response ?? RESPONSES[route.id]).safeParse((await shop.call(route.method, path, body)).body).error,
        route.id,
      ).toBeUndefined();
    }
  });
});
