// The invariant: whatever goes wrong for however long, the work ends with a verdict, having started few queries and
// leaving none running. Athena is the stand-in, behind the real client, and time is virtual.
import { afterAll, afterEach, beforeEach, describe, expect, test } from "vitest";
import { AthenaEngine } from "../../lib/engines/athena/engine.ts";
import { EngineError } from "../../lib/engines/engine.ts";
import { BUILD_GROUP, WORK_GROUP } from "../athena/service.ts";
import { type AthenaStandIn, FAULTS, startAthena } from "../athena/stand-in.ts";
import { resultOf, ScriptedWarehouse } from "../engines/support/scripted-warehouse.ts";
import { cubeOf } from "../support/cubes.ts";
import { simple } from "../support/definitions.ts";
import { type Meddler, useRig } from "./rig.ts";

const MINUTE = 60_000;
const warehouse = new ScriptedWarehouse();
let athena: AthenaStandIn;
const rig = useRig(async () => {
  athena = await startAthena(warehouse);
  const cubes = { database: "cubes", location: "s3://bucket/cubes", workGroup: BUILD_GROUP };
  const engine = new AthenaEngine(athena.client({ maxAttempts: 1 }), { workGroup: WORK_GROUP, databases: [], cubes });
  return { engine, maxConcurrentBuilds: 2 };
});
afterAll(() => athena.close());

const ONE = resultOf([["1", null]], ["bigint", "date"]);
const healthy = (sql: string) => (sql.includes("row_count") ? ONE : resultOf([["1"]], ["bigint"]));
const never = () => new Promise<never>(() => {});
const failing =
  (...fault: ConstructorParameters<typeof EngineError>) =>
  () =>
    Promise.reject(new EngineError(...fault));
/** The statements that hold this number are the bad definition's. */
const BAD = /\+ 666/;
const badly = (answer: () => Promise<never>, marks = (sql: string) => BAD.test(sql)) => {
  warehouse.answer = (sql) => (marks(sql) ? answer() : healthy(sql));
};
const isBadRun = (sql: string) => BAD.test(sql) && !sql.includes("LIMIT 0");

/** Each makes the fault begin, and has the most executions that the bad definition's test, and its build, may start. */
const LASTING: [name: string, begin: () => unknown, ofTest: number, ofBuild: number][] = [
  ["it exhausts Athena's resources", () => badly(failing("unavailable", "Query exhausted resources"), isBadRun), 1, 1],
  ["Athena fails at it, and says not to retry", () => badly(failing("unavailable", "INTERNAL", false), isBadRun), 1, 1],
  ["Athena fails at it, and says to retry", () => badly(failing("unavailable", "INTERNAL"), isBadRun), 3, 5],
  ["it never ends", () => badly(never, isBadRun), 1, 1],
  ["no state can be read", () => [badly(never, isBadRun), athena.fail("GetQueryExecution", FAULTS.internal)], 1, 5],
  ["no result can be read", () => athena.fail("GetQueryResults", FAULTS.internal), 1, 1],
  ["the reply to each start is lost", () => athena.fail("StartQueryExecution", "lost reply"), 1, 5],
  ["the quota is used up", () => athena.fail("StartQueryExecution", FAULTS.overQuota), 0, 0],
  ["the role may start nothing", () => athena.fail("StartQueryExecution", FAULTS.denied), 0, 0],
];

let mostRunning = 0;
/** Nobody waits in real time. */
const hurried: Meddler = async (call, args, proceed) => {
  if (call === "engine.state") args[1] = 0;
  const result = await proceed();
  mostRunning = Math.max(mostRunning, athena.service.running.length);
  return result;
};

/** Delivers the queue's jobs and a sweep, round after round, as SQS and the schedule would. True once all is quiet. */
async function live(rounds: number, minutesEach: number): Promise<boolean> {
  for (let round = 0; round < rounds; round++) {
    await rig.work({ kind: "sweep" });
    const due = new Map(rig.queue.splice(0).map(({ job }) => [JSON.stringify(job), job]));
    if (due.size === 0) return true;
    for (const job of due.values()) if ((await rig.work(job, hurried)).length > 0) rig.queue.push({ job });
    rig.wait(minutesEach * MINUTE);
  }
  return false;
}

let edition = 0;
async function define(more: object, goodSql = "1") {
  const { status, body } = await rig.define({
    datasets: [{ name: "orders", table: "shop.orders" }],
    metrics: [
      simple("bad", "orders", `SUM(amount + 666 + ${edition})`),
      simple("good", "orders", `SUM(amount + ${goodSql} + ${edition})`),
    ],
    ...more,
  });
  expect(status, body.detail).toBe(200);
  return body.version;
}
const testOf = (name: string, metric = name) => ({ name, request: { metrics: [metric] }, rows: [[1]] });
const cubeNamed = (name: string, metric = "bad") => ({ name, metrics: [metric], groupBy: [] });
const states = async () => (await rig.call("GET", "/v1/tests")).body.tests.map(({ state }) => state);
const badStarts = () => warehouse.runs.filter(({ sql }) => isBadRun(sql)).length;

beforeEach(() => {
  edition++;
  mostRunning = 0;
  Object.assign(warehouse, { runs: [], answer: healthy });
});
afterEach(async () => {
  athena.recover();
  warehouse.answer = healthy;
  athena.service.cancelAll("The test is over");
  await define({});
  await live(10, 400);
});

describe.each(LASTING)("when %s", (_, begin, ofTest, ofBuild) => {
  test("a recompile moves on, and a run of the tests ends", async () => {
    const version = await define({ tests: [testOf("bad")] });
    begin();
    await rig.stream(undefined, hurried);
    expect(await live(12, 20)).toBe(true);
    expect([await states(), rig.events.at(-1).version]).toEqual([["error"], version]);
    expect([badStarts(), athena.service.running]).toEqual([ofTest, []]);

    const { since } = (await rig.call("POST", "/v1/tests/runs", { waitSeconds: 0 })).body;
    expect(await live(12, 20)).toBe(true);
    expect((await rig.call("GET", `/v1/tests?since=${since}`)).body.state).toBe("failed");
    expect([badStarts(), athena.service.running]).toEqual([2 * ofTest, []]);
  });

  test("a build fails", async () => {
    await define({ cubes: [cubeNamed("cube")] });
    await live(5, 1);
    begin();
    await rig.call("POST", "/v1/cubes/cube/builds");
    await live(8, 120);
    expect([(await cubeOf(rig, "cube")).state, badStarts(), athena.service.running]).toEqual(["failed", ofBuild, []]);
  });
});

test("a test that hangs holds up no other, in its own version or a later one, and events keep their order", async () => {
  badly(never, isBadRun);
  const tests = [testOf("bad"), testOf("good")];
  const first = await define({ tests });
  await live(2, 1);
  expect(await states()).toEqual(["pending", "passed"]);
  const second = await define({ tests }, "2");
  await live(2, 1);
  expect([await states(), rig.events]).toEqual([["pending", "passed"], []]);
  await live(6, 20);
  expect(rig.events.map(({ version, brokenCount }) => [version, brokenCount])).toEqual([
    [first, 1],
    [second, 0],
  ]);
});

test("a check that the engine fails at is told from those that travel with it", async () => {
  badly(failing("unavailable", "INTERNAL"));
  await define({});
  await live(5, 1);
  const checkOf = async (name: string) => (await rig.call("GET", `/v1/metrics/${name}`)).body.check.state;
  expect([await checkOf("bad"), await checkOf("good")]).toEqual(["error", "passed"]);
});

test("of many tests that hang, four run at once, and each is started once", async () => {
  badly(never, isBadRun);
  const tests = Array.from({ length: 10 }, (_, at) => ({
    ...testOf(`t${at}`),
    request: { metrics: ["bad"], limit: at + 1 },
  }));
  await define({ tests });
  expect(await live(20, 40)).toBe(true);
  expect([await states(), mostRunning, badStarts(), athena.service.running]).toEqual([
    Array(10).fill("error"),
    4,
    10,
    [],
  ]);
});

test("builds wait for a slot, and all get one", async () => {
  const names = ["a", "b", "c", "d", "e"];
  await define({ cubes: names.map((name) => cubeNamed(name)) });
  await live(5, 1);
  const finish = warehouse.hold();
  for (const name of names) await rig.call("POST", `/v1/cubes/${name}/builds`);
  await Promise.all(rig.queue.splice(0).map(({ job }) => rig.work(job, hurried)));
  await live(2, 1);
  expect([mostRunning, badStarts()]).toEqual([2, 2]);
  finish(ONE);
  await live(10, 1);
  expect((await rig.call("GET", "/v1/cubes")).body.cubes.map(({ state }) => state)).toEqual(Array(5).fill("ready"));
});

test("a table that cannot be dropped is given up on, and named", async () => {
  await define({ cubes: [cubeNamed("kept", "good")] });
  badly(failing("query", "Access denied"), (sql) => sql.startsWith("DROP") && sql.includes("kept"));
  const tables = [];
  for (let builds = 0; builds < 2; builds++) {
    await rig.call("POST", "/v1/cubes/kept/builds");
    await live(5, 1);
    tables.push((await cubeOf(rig, "kept")).tables);
  }
  for (let days = 0; days < 12; days++) {
    rig.wait(24 * 60 * MINUTE);
    await live(2, 0);
  }
  const drops = warehouse.runs.filter(({ sql }) => sql.startsWith("DROP") && sql.includes("kept"));
  expect([drops.length, (await cubeOf(rig, "kept")).undroppedTables]).toEqual([8, tables[0]]);
});
