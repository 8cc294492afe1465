// The client against the real handlers.

import { beforeAll, expect, test } from "vitest";
import { catalogRoutes } from "../../lib/api/rest/catalog-routes.ts";
import { queryRoutes } from "../../lib/api/rest/query-routes.ts";
import { matchesPath } from "../../lib/api/rest/route.ts";
import { ProblemError, VernierClient } from "../../lib/client/index.ts";
import { SHOP } from "../cli/shop.ts";
import { derived, native } from "../support/definitions.ts";
import { EXPERIMENT } from "../support/experiments.ts";
import { useProject } from "../support/project.ts";

const shop = useProject(SHOP);
const calls = [];
let client: VernierClient;
beforeAll(() => {
  const noting = (url, init) => calls.push([init.method, url.pathname, init.headers]) && fetch(url, init);
  client = new VernierClient({ url: `${shop.url}/`, fetch: noting });
});

async function all(items) {
  const list = [];
  for await (const item of items) list.push(item);
  return list;
}

test("rows come as objects, across pages that are fetched only when they are needed", async () => {
  const result = client.query({ metrics: ["revenue"], groupBy: ["status"], pageSize: 1 });
  expect(calls).toEqual([]);
  for await (const _ of result) break;
  expect(calls).toHaveLength(1);
  expect(await result.toArray()).toEqual([
    { status: "open", revenue: 5 },
    { status: "paid", revenue: 1230.5 },
  ]);
  expect((await all(result.pages())).map(({ rows, columns }) => [rows.length, columns.length])).toEqual([
    [1, 2],
    [1, 2],
  ]);
});

test("drill-downs and analyses page in the same way", async () => {
  const cell = { metric: "revenue", groupBy: ["status"], cell: { status: "paid" }, fields: ["note"], pageSize: 1 };
  expect(await client.drillDown(cell).toArray()).toHaveLength(3);
  const rows = await client.analyze({ ...EXPERIMENT, metrics: ["spend"], pageSize: 1 }).toArray();
  expect(rows).toMatchObject([
    { variation: "0", users: 50, mean: 10.5 },
    { variation: "1", users: 50, mean: 21 },
  ]);
});

test("a refusal is a typed problem", async () => {
  const problem = await client
    .query({ metrics: ["revenu"] })
    .toArray()
    .catch((error) => error);
  expect(problem).toBeInstanceOf(ProblemError);
  expect(problem).toMatchObject({ status: 422, code: "unknown_metric", requestId: expect.any(String) });
  expect(problem.message).toContain('Did you mean "revenue"?');
  const files = [{ path: "a.yml", content: native({ metrics: [derived("a", "nothing")] }) }];
  await expect(client.deploy("bad", files)).rejects.toMatchObject({ diagnostics: [{ file: "a.yml", line: 1 }] });
});

test("definitions are deployed, compared, listed, removed and restored", async () => {
  const [project, name] = ["größe 1", "twice/100% ?#"];
  const files = (factor) => [{ path: "a.yml", content: native({ metrics: [derived(name, `${factor} * revenue`)] }) }];
  const { version } = await client.deploy(project, files(2));
  expect(await all(client.files(project))).toEqual(files(2));
  expect((await client.projects()).map((each) => each.name)).toContain(project);
  expect((await client.metric(name)).lineage.upstream.metrics).toEqual(["revenue"]);
  const { comparison } = await client.compare(project, files(3), { groupBy: [] });
  expect(comparison.metrics[0].moved).toMatchObject([{ before: 2471, after: 3706.5 }]);

  await expect(client.deleteProject(project, { expectedVersion: version - 1 })).rejects.toMatchObject({ status: 409 });
  await client.deleteProject(project);
  await client.restore(version);
  await client.putMetric({ name: "half", type: "derived", sql: "revenue / 2" });
  const names = (await all(client.metrics({ pageSize: 1 }))).map((each) => each.name);
  expect(names).toEqual(expect.arrayContaining(["half", "revenue", name]));
  await client.deleteMetric("half");
  const actions = (await all(client.versions({ pageSize: 2 }))).map(({ action }) => action);
  expect(actions).toEqual(["delete", "deploy", "restore", "delete", "deploy", "deploy"]);
});

test("a project that is too large for a plain body is compressed", async () => {
  const files = [{ path: "a.yml", content: `vernier: 1\n#${"é".repeat(3_300_000)}` }];
  expect((await client.deploy("large", files, { dryRun: true })).changes).toEqual([]);
  expect(calls.at(-1)[2].get("content-encoding")).toBe("gzip");
});

test("builds and tests are waited for", async () => {
  expect(await client.buildCube("by_status")).toMatchObject({ state: "ready", rows: 2 });
  expect((await client.cubes())[0].serving).toBe(true);
  expect((await client.sql({ metrics: ["revenue"] })).cube).toBe("by_status");
  expect((await client.suggestCubes({ days: 1 })).queriesSeen).toBeGreaterThan(0);
  expect(await client.runTests({ metrics: ["revenue"] })).toMatchObject({
    state: "passed",
    tests: [{ name: "total" }],
  });
  expect((await client.tests({ tests: ["total"] })).state).toBe("passed");
});

test("a token is sent, and may come from a function", async () => {
  const { id, token } = await client.createToken({ name: "ada", roles: ["query"], attributes: { team: 7 } });
  const ada = new VernierClient({ url: shop.url, token: async () => `${token}\n` });
  expect(await ada.me()).toMatchObject({ roles: ["query"], attributes: { team: ["7"] } });
  await expect(ada.tokens()).rejects.toMatchObject({ status: 403 });
  expect(await client.tokens()).toMatchObject([{ id }]);
  await client.revokeToken(id);
  await expect(ada.me()).rejects.toMatchObject({ status: 401 });
});

test("every route has been called, but for the cancellations, which waiting.test.ts has", async () => {
  expect((await client.me()).name).toBe("local");
  expect((await client.health()).engine).toBe("duckdb");
  expect((await client.openApi()).openapi).toBe("3.1.0");
  expect(await client.functions()).toContainEqual(expect.objectContaining({ category: expect.any(String) }));
  expect(await client.dimensions(["revenue"])).toContainEqual(expect.objectContaining({ name: "metric_time" }));
  expect((await client.promote({ name: "top", dimension: "orders_amount", aggregate: "max" })).metric).toBe(
    "orders_top",
  );
  expect((await client.diagnose()).state).not.toBe("running");
  await expect(all(client.checkPartitions())).rejects.toBeInstanceOf(ProblemError);
  await expect(client.download("unknown")).rejects.toBeInstanceOf(ProblemError);

  const isCalled = (route) => calls.some(([method, path]) => method === route.method && matchesPath(route.path, path));
  const missed = [...queryRoutes, ...catalogRoutes].filter((route) => !isCalled(route)).map(({ id }) => id);
  expect(missed).toEqual(["cancelQuery", "cancelAnalysis"]);
});
