import { randomBytes } from "node:crypto";
import { beforeEach, describe, expect, test } from "vitest";
import { dataset, derived, native, simple } from "../support/definitions.ts";
import { useProject } from "../support/project.ts";

const shop = useProject({
  tables: {
    orders: {
      columns: '"at" DATE, amount INT, status TEXT',
      rows: [
        ["2024-01-01", 10, "paid"],
        ["2024-01-02", 5, "open"],
      ],
    },
  },
});

const core = (sql = "SUM(amount)", more: object = {}) => ({
  "core.yml": native({
    datasets: [dataset("orders", { dimensions: ["status"] })],
    metrics: [simple("revenue", "orders", sql, more), simple("count", "orders", "COUNT(*)")],
  }),
});
const team = (name: string, sql = "revenue * 2") => ({ "team.yml": native({ metrics: [derived(name, sql)] }) });
const version = async () => (await shop.call("GET", "/v1/health")).body.catalogVersion;
const value = async (metric: string) => (await shop.rows({ metrics: [metric] }))[0][0];

beforeEach(async () => {
  await shop.call("POST", "/v1/versions/1/restore");
  expect((await shop.deploy("core", core())).status).toBe(200);
});

describe("a deployment", () => {
  test("reports what changed, and every metric whose meaning changes with it", async () => {
    await shop.deploy("team", team("doubled"));
    const { body } = await shop.deploy("core", core("SUM(amount) + 1"));
    expect(body).toEqual({
      version: await version(),
      removedPolicies: [],
      changes: [{ kind: "metric", name: "revenue", change: "changed" }],
      affected: ["doubled", "revenue"],
      indirect: [{ name: "doubled", through: [{ kind: "metric", name: "revenue" }] }],
      diagnostics: [],
    });
    expect(await value("doubled")).toBe(32);
  });

  test("affects nothing by a new label or other spacing, and makes no version of the same files", async () => {
    const relabelled = core("sum( amount )", { label: "Takings" });
    const { body } = await shop.deploy("core", relabelled);
    expect([body.changes.length, body.affected]).toEqual([1, []]);
    expect((await shop.deploy("core", relabelled)).body).toMatchObject({ version: body.version, changes: [] });
  });

  test("affects a metric through a dimension that its filter reads", async () => {
    const files = (sql: string) => ({
      "core.yml": core(undefined, { filter: "status = 'paid'" })["core.yml"].replace(
        '"status"}',
        `"status","sql":"${sql}"}`,
      ),
    });
    await shop.deploy("core", files("status"));
    expect((await shop.deploy("core", files("upper(status)"))).body.affected).toEqual(["revenue"]);
  });

  test("changes nothing if it is a dry run, stale or invalid", async () => {
    const before = await version();
    expect((await shop.deploy("core", core("MAX(amount)"), { dryRun: true })).body).toMatchObject({
      version: before,
      affected: ["revenue"],
    });
    expect((await shop.deploy("core", core("MAX(amount)"), { expectedVersion: before - 1 })).status).toBe(409);
    expect((await shop.deploy("core", core("MAX(nothing)"))).status).toBe(422);
    expect([await version(), await value("revenue")]).toEqual([before, 15]);
  });

  test("with allowInvalid serves the rest, and refuses what needs the invalid with the reason", async () => {
    await shop.deploy("team", team("doubled"));
    expect((await shop.deploy("core", core("MAX(nothing)"), { allowInvalid: true })).status).toBe(200);
    const { body } = await shop.call("GET", "/v1/metrics");
    expect(body.metrics.map(({ name, status }) => `${name} ${status}`)).toEqual([
      "count valid",
      "doubled invalid",
      "revenue invalid",
    ]);
    expect(await value("count")).toBe(2);
    expect(await shop.refusal({ metrics: ["doubled"] })).toContain('no column "nothing"');

    // Another team is not held up by it, and the repair reaches the metrics built on it.
    expect((await shop.deploy("other", team("counted", "count"))).status).toBe(200);
    await shop.deploy("core", core());
    expect(await value("doubled")).toBe(30);
  });

  test("with one bad dimension serves the dataset's others", async () => {
    const files = { "core.yml": core()["core.yml"].replace('"status"}', '"status"},{"name":"colour"}') };
    await shop.deploy("core", files, { allowInvalid: true });
    expect(await shop.rows({ metrics: ["revenue"], groupBy: ["status"] })).toEqual([
      ["open", 5],
      ["paid", 10],
    ]);
    expect(await shop.refusal({ metrics: ["revenue"], groupBy: ["colour"] })).toContain('no column "colour"');
  });

  test("cannot take another project's name, or break or remove what it depends on", async () => {
    await shop.deploy("team", team("doubled"));
    expect((await shop.deploy("rival", team("Revenue", "count"), { allowInvalid: true })).body.detail).toContain(
      'already defined by the project "core"',
    );
    expect(
      (await shop.deploy("core", { "core.yml": core()["core.yml"].replace('"revenue"', '"takings"') })).body.detail,
    ).toContain('"doubled" of the project "team"');
    expect((await shop.call("DELETE", "/v1/projects/core")).status).toBe(409);
    expect((await shop.call("DELETE", "/v1/projects/team")).body.changes).toEqual([
      { kind: "metric", name: "doubled", change: "removed" },
    ]);
    expect((await shop.call("DELETE", "/v1/projects/core")).status).toBe(200);
    expect((await shop.call("GET", "/v1/projects/core")).status).toBe(404);
  });

  test("may be far larger than a DynamoDB item or transaction, and its files come back whole", async () => {
    const metrics = Array.from({ length: 2500 }, (_, index) => derived(`m${index}`, `revenue + ${index}`));
    const noise = `é${randomBytes(700_000).toString("base64")}`;
    const files = {
      "many.yml": native({ metrics: [...metrics, derived("long", "revenue", undefined, { description: noise })] }),
      "notes.txt": "kept",
    };
    expect((await shop.deploy("large", files)).status).toBe(200);
    expect(await shop.rows({ metrics: ["m0", "m2499"] })).toEqual([[15, 2514]]);
    expect((await shop.call("GET", "/v1/projects/large")).body.files).toEqual(
      Object.entries(files).map(([path, content]) => ({ path, content })),
    );

    const names = [];
    for (let token = ""; token !== undefined; ) {
      const { body } = await shop.call("GET", `/v1/metrics?search=m${token && `&pageToken=${token}`}`);
      // A listing keeps to the version of its first page.
      await shop.call("DELETE", "/v1/projects/large");
      names.push(...body.metrics.map(({ name }) => name));
      token = body.nextPageToken;
    }
    expect(names).toEqual([...metrics.map(({ name }) => name), "long"].sort());
  });
});

describe("racing deployments", () => {
  const twenty = Array.from({ length: 20 }, (_, index) => index);

  test("with one expectedVersion have exactly one winner", async () => {
    const expectedVersion = await version();
    const answers = await Promise.all(
      twenty.map((index) => shop.deploy("team", team("raced", `revenue + ${index}`), { expectedVersion })),
    );
    expect(answers.map(({ status }) => status).sort()).toEqual([200, ...Array(19).fill(409)]);
    expect([await version(), await value("raced")]).toEqual([
      expectedVersion + 1,
      15 + answers.findIndex(({ status }) => status === 200),
    ]);
  });

  test("of different projects all succeed, each with a version of its own", async () => {
    const before = await version();
    const answers = await Promise.all(
      twenty.map((index) => shop.deploy(`team${index}`, team(`t${index}`, `revenue + ${index}`))),
    );
    expect(answers.map(({ body }) => body.version - before).sort((a, b) => a - b)).toEqual(
      twenty.map((index) => index + 1),
    );
    expect(await shop.rows({ metrics: twenty.map((index) => `t${index}`) })).toEqual([
      twenty.map((index) => 15 + index),
    ]);
  });
});

test("the history says who changed what, and a restore is a new version", async () => {
  const good = await version();
  await shop.deploy("core", core("MAX(amount)"));
  expect((await shop.call("POST", `/v1/versions/${good}/restore`)).body).toMatchObject({
    version: good + 2,
    affected: ["revenue"],
  });
  expect(await value("revenue")).toBe(15);

  const { body } = await shop.call("GET", "/v1/versions?pageSize=2");
  expect(body.versions).toMatchObject([
    { version: good + 2, action: "restore", restoredFrom: good, actor: "local" },
    { version: good + 1, action: "deploy", project: "core", changes: [{ name: "revenue", change: "changed" }] },
  ]);
  const rest = await shop.call("GET", `/v1/versions?pageSize=1000&pageToken=${body.nextPageToken}`);
  expect(rest.body.versions.map((each) => each.version)).toEqual(
    Array.from({ length: good }, (_, index) => good - index),
  );
  expect((await shop.call("POST", `/v1/versions/${good + 3}/restore`)).status).toBe(404);
});

test("one metric can be put, read with its lineage, and deleted", async () => {
  expect((await shop.call("PUT", "/v1/metrics/per%20order", { type: "derived", sql: "revenue / count" })).status).toBe(
    200,
  );
  expect(await value("per order")).toBe(7.5);
  const { body } = await shop.call("GET", "/v1/metrics/per%20order");
  expect(body).toMatchObject({
    type: "derived",
    valueType: "double",
    lineage: { upstream: { metrics: ["revenue", "count"], tables: [`${shop.schema}.orders`] } },
  });
  expect((await shop.call("GET", "/v1/metrics/revenue")).body.lineage.downstream.metrics).toEqual(["per order"]);
  expect((await shop.call("PUT", "/v1/metrics/per%20order", { definition: body.definition })).body.affected).toEqual(
    [],
  );

  expect((await shop.call("DELETE", "/v1/metrics/revenue")).body.detail).toContain('core.yml:1 of the project "core"');
  expect((await shop.call("DELETE", "/v1/metrics/per%20order")).status).toBe(200);
  expect((await shop.call("GET", "/v1/metrics/per%20order")).status).toBe(404);
});
