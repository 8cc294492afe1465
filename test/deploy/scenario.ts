// Deploys the released stack, stores things in it, updates it to this one, uses it, and deletes it.
import assert from "node:assert/strict";
import { VernierClient } from "../../lib/client/client.ts";
import { eventually, fetchFromEmulator, openAccount, python, synthesized } from "./account.ts";

const SETTINGS = { tokens: "true", databases: "shop", dataLocations: "s3://lake/warehouse" };
const LATER_SETTINGS = {
  ...SETTINGS,
  queryRoleArns: "arn:aws:iam::000000000000:role/dashboard",
  corsOrigins: "https://app.example.com",
};

/** As account.py makes them. */
const ORDERS = Array.from({ length: 3000 }, (_, at) => at + 1).map((id) => ({
  id,
  label: [null, "", "two\nlines", 'a "b", ü'][id % 4],
  region: id % 3 === 0 ? "north" : "south",
}));
const sumOf = (orders: typeof ORDERS) => orders.reduce((sum, { id }) => sum + id, 0);

function filesWith(schedule?: string) {
  const dimensions = [{ name: "day", grain: "day" }, ...["id", "region", "label"].map((name) => ({ name }))];
  const definitions = {
    vernier: 1,
    datasets: [{ name: "orders", table: "shop.orders", time: "day", dimensions }],
    metrics: [{ name: "revenue", dataset: "orders", sql: "SUM(amount)" }],
    cubes: [{ name: "by_region", metrics: ["revenue"], groupBy: ["region"], schedule }],
    tests: [{ name: "known", request: { metrics: ["revenue"] }, rows: [[sumOf(ORDERS)]] }],
    policies: [
      { name: "own", dataset: "orders", rows: `region = \${caller.region}`, unless: { iam_principal: PRINCIPALS } },
    ],
  };
  return [{ path: "shop.yml", content: JSON.stringify(definitions) }];
}
const PRINCIPALS = ["root", "role/dashboard"].map((name) => `arn:aws:iam::000000000000:${name}`);

async function step<T>(name: string, work: () => Promise<T>): Promise<T> {
  const start = Date.now();
  const result = await work();
  console.log(`ok  ${name} (${Math.round((Date.now() - start) / 1000)} s)`);
  return result;
}

globalThis.fetch = fetchFromEmulator;
const signed = (url: string, credentials = { accessKeyId: "test", secretAccessKey: "test" }) =>
  new VernierClient({ url, aws: { credentials, region: "us-east-1" } });
const total = async (client: VernierClient) => {
  const { rows, stats } = (
    await client
      .query({ metrics: ["revenue"] })
      .pages()
      .next()
  ).value;
  return [rows[0][0], stats.cube];
};
const byOrder = (pageSize: number) => ({ metrics: ["revenue"], groupBy: ["id", "label"], pageSize });

const [dashboardKeys, released, current] = await step("start the emulator, and synthesize both stacks", () =>
  Promise.all([
    openAccount(),
    synthesized(process.argv[2], "released", SETTINGS),
    synthesized(process.cwd(), "current", LATER_SETTINGS),
  ]),
);
await step("bootstrap", released.bootstrap);
const before = await step("deploy the released stack", released.deploy);
const admin = signed(before.Url);

const stored = await step("store a project, a token, a cube and a query", async () => {
  await admin.deploy("shop", filesWith());
  const { token } = await admin.createToken({ name: "north", roles: ["query"], attributes: { region: "north" } });
  const cube = await admin.buildCube("by_region");
  assert.equal(cube.state, "ready", cube.error);
  await eventually(async () => assert.equal((await admin.tests()).state, "passed"));
  return { token, cube, firstPage: (await admin.query(byOrder(1500)).pages().next()).value };
});

const after = await step("update to this stack", current.deploy);

await step("all that was stored is whole", async () => {
  assert.deepEqual([after.Url, after.BearerUrl], [before.Url, before.BearerUrl]);
  assert.deepEqual(await Array.fromAsync(admin.files("shop")), filesWith());
  const north = new VernierClient({ url: after.BearerUrl, token: stored.token });
  assert.equal((await total(north))[0], sumOf(ORDERS.filter(({ region }) => region === "north")));
  const { state, tables } = await admin.cube("by_region");
  assert.deepEqual([state, tables, (await admin.tests()).state], ["ready", stored.cube.tables, "passed"]);
  assert.deepEqual(await total(admin), [sumOf(ORDERS), "by_region"]);
  const [rest] = await Array.fromAsync(admin.query({}).pagesAfter(stored.firstPage));
  assert.deepEqual(
    [...stored.firstPage.rows, ...rest.rows],
    ORDERS.map(({ id, label }) => [id, label, id]),
  );
  // The schedule is given its minute while the next steps run.
  await admin.deploy("shop", filesWith("* * * * *"));
});

const dashboard = signed(after.Url, dashboardKeys);
await step("a role with grantQuery pages through a result, and may change nothing", async () => {
  assert.deepEqual(
    await dashboard.query(byOrder(1200)).toArray(),
    ORDERS.map(({ id, label }) => ({ id, label, revenue: id })),
  );
  await assert.rejects(dashboard.deploy("shop", []), { status: 403 });
});

await step("the whole result is fetched by its link", async () => {
  const { id } = (await dashboard.query(byOrder(1)).pages().next()).value;
  const lines = await (await fetch((await dashboard.download(id)).url)).text();
  assert.ok(
    lines.startsWith('"id","label","revenue"\n"1","","1"\n') && lines.endsWith('"3000",,"3000"\n'),
    lines.slice(0, 300),
  );
});

await step("the doctor finds nothing missing, and knows each caller's roles", async () => {
  const { findings } = await admin.diagnose();
  const checks = ["workgroup", "result files", "table shop.orders", "query on shop.orders", "cubes"];
  assert.deepEqual(
    findings.map(({ check, state, detail }) => (state === "passed" ? check : detail)),
    checks,
  );
  assert.deepEqual([(await dashboard.me()).roles, (await admin.me()).roles], [["query"], ["query", "deploy", "admin"]]);
});

await step("the explorer and DataJunction's routes answer", async () => {
  assert.match(await (await fetch(`${after.BearerUrl}/`)).text(), /<html/);
  const reply = await fetch(`${after.BearerUrl}/nodes/`, { headers: { authorization: `Bearer ${stored.token}` } });
  assert.deepEqual(await reply.json(), []);
});

await step("the schedule builds the cube, and the tests run", async () => {
  assert.equal((await admin.runTests()).state, "passed");
  await eventually(async () => assert.notEqual((await admin.cube("by_region")).asOf, stored.cube.asOf));
  assert.deepEqual(await total(admin), [sumOf(ORDERS), "by_region"]);
});

await step("delete the stack, which keeps the catalog", async () => {
  await current.destroy();
  const listing =
    'import boto3; print(boto3.client("dynamodb").list_tables()["TableNames"], boto3.client("lambda").list_functions()["Functions"])';
  assert.match(await python("-c", listing), /^\['[^']*CatalogTable[^']*'\] \[\]/);
});
process.exit(0);
