import { GetQueryResultsCommand } from "@aws-sdk/client-athena";
import { describe, expect, test } from "vitest";
import { AthenaEngine } from "../../lib/engines/athena/engine.ts";
import { EngineError } from "../../lib/engines/engine.ts";
import { useScriptedShop } from "../engines/support/scripted-shop.ts";
import { numberedRows, resultOf } from "../engines/support/scripted-warehouse.ts";
import { AthenaFault, WORK_GROUP } from "./service.ts";
import { FAULTS } from "./stand-in.ts";

const { shop, warehouse, servers, request } = useScriptedShop("athena");
const callsOf = (operation: string) => servers.athena.calls.filter((call) => call === operation).length;
const newEngine = (options = {}) =>
  new AthenaEngine(servers.athena.client({ maxAttempts: 1 }), { workGroup: WORK_GROUP, databases: [], ...options });

describe("a call that fails", () => {
  test("is tried again, and the query still runs once", async () => {
    servers.athena.fail("StartQueryExecution", "lost reply", 1);
    servers.athena.fail("GetQueryExecution", FAULTS.throttled, 1);
    servers.athena.fail("GetQueryResults", FAULTS.internal, 1);
    expect(await shop.rows(request())).toEqual([["paid", 10]]);
    expect([callsOf("StartQueryExecution"), callsOf("GetQueryResults"), warehouse.runs.length]).toEqual([2, 2, 1]);
  });

  test.each([
    ["StartQueryExecution", "overQuota", 429],
    ["GetQueryExecution", "throttled", 429],
    ["StartQueryExecution", "internal", 503],
    ["GetQueryResults", "internal", 503],
  ] as const)("every time (%s, %s) ends in %i with Retry-After", async (operation, fault, status) => {
    servers.athena.fail(operation, FAULTS[fault]);
    const answer = await shop.ask(request());
    expect([answer.status, callsOf(operation)]).toEqual([status, 2]);
    expect(Number(answer.headers.get("retry-after"))).toBeGreaterThan(0);
  });

  test("at the start leaves nothing behind: the next request owns its query, and can cancel it", async () => {
    servers.athena.fail("StartQueryExecution", FAULTS.internal, 2);
    expect((await shop.ask(request())).status).toBe(503);
    warehouse.hold();
    const { body } = await shop.call("POST", "/v1/queries", request({ waitSeconds: 0 }));
    await shop.call("DELETE", `/v1/queries/${body.id}`);
    expect(warehouse.runs.map(({ signal }) => signal.aborted)).toEqual([true]);
  });
});

test("a query that falls back into the queue is waited for", async () => {
  const finish = warehouse.hold();
  const { body } = await shop.call("POST", "/v1/queries", request({ waitSeconds: 0 }));
  const states = [body.state];
  while (states.length < 3) states.push((await shop.call("GET", `/v1/queries/${body.id}`)).body.state);
  expect(states).toEqual(["queued", "running", "queued"]);
  finish(resultOf([["paid", "7"]]));
  expect((await shop.call("GET", `/v1/queries/${body.id}?waitSeconds=20`)).body.rows).toEqual([["paid", 7]]);
});

test("a query that the workgroup cancels for its scan is a failure that says so", async () => {
  warehouse.hold();
  const { body } = await shop.call("POST", "/v1/queries", request({ waitSeconds: 0 }));
  servers.athena.service.cancelAll("Bytes scanned limit was exceeded");
  expect((await shop.call("GET", `/v1/queries/${body.id}`)).body.detail).toMatch(/"revenue".*Bytes scanned limit/);
});

test("a query that exhausts Athena's resources is the query's fault, so that no client tries it again", async () => {
  warehouse.answer = () =>
    Promise.reject(new EngineError("unavailable", "Query exhausted resources at this scale factor"));
  expect(await shop.refusal(request())).toContain("exhausted resources");
});

test("a result that Athena has lost is gone for its query, and is computed again for the next", async () => {
  const { body } = await shop.ask(request());
  servers.athena.service.forgetAll();
  expect((await shop.call("GET", `/v1/queries/${body.id}`)).body).toMatchObject({
    status: 410,
    code: "result_expired",
  });
  expect((await shop.ask(request())).body).toMatchObject({ rows: [["paid", 10]], stats: { cached: false } });
});

test("SQL past Athena's limit in bytes is refused before it is sent", async () => {
  const name = "é".repeat(45_000);
  const definitions = {
    vernier: 1,
    metrics: [{ name: "long", dataset: "orders", sql: `COUNT(nullif(status, '${name}'))` }],
  };
  expect((await shop.deploy("long", { "long.yml": JSON.stringify(definitions) })).status).toBe(200);
  const where = [`status NOT IN ('${name}', '${name}!')`];
  expect(await shop.refusal(request({ metrics: ["long"], where }))).toMatch(/262144 bytes/);
  expect(callsOf("StartQueryExecution")).toBe(0);
});

test("a missing workgroup is not blamed on the query or on a table", async () => {
  const engine = newEngine({ workGroup: "gone" });
  await expect(engine.start("SELECT 1", "a".repeat(64))).rejects.toMatchObject({ fault: "unavailable" });
  await expect(engine.describeTables([{ schema: "shop", name: "orders" }])).rejects.toMatchObject({
    fault: "unavailable",
  });
});

describe("tables", () => {
  test("have Glue's types, and their partition keys as columns", async () => {
    const types = {
      varchar: "varchar",
      integer: "bigint",
      real: "real",
      "decimal(10,2)": "decimal",
      "array(integer)": "unknown",
      "timestamp(3)": "timestamp",
      date: "date",
    };
    warehouse.tables["shop.all"] = Object.keys(types).map((type, at) => ({ name: `c${at}`, type }));
    const [table] = await newEngine({ databases: ["other", "shop"] }).describeTables([{ name: "ALL" }]);
    expect(table).toEqual({
      name: { schema: "shop", name: "all" },
      partitionKeys: [{ name: "c6" }],
      columns: Object.values(types).map((type, at) => ({
        name: `c${at}`,
        type,
        shape: type === "unknown" ? { kind: "array", item: { type: "bigint" } } : undefined,
      })),
    });
  });

  test("have none of the columns that Iceberg has dropped, though Athena lists them", async () => {
    warehouse.tables["shop.changed"] = [
      { name: "kept", type: "date" },
      { name: "gone", type: "date", isDropped: true },
    ];
    servers.athena.fail("GetTable", FAULTS.throttled, 1);
    const describing = () => newEngine().describeTables([{ schema: "shop", name: "changed" }]);
    expect((await describing())[0].columns).toEqual([{ name: "kept", type: "date" }]);
    servers.athena.fail("GetTable", FAULTS.denied);
    expect((await describing())[0].message).toContain("glue:GetTable");
  });

  test("are asked for again when Glue throttles", async () => {
    servers.athena.fail("GetTableMetadata", FAULTS.glueThrottled, 1);
    const name = { schema: "shop", name: "orders" };
    expect(await newEngine().describeTables([name])).toMatchObject([{ name }]);
  });

  test("that cannot be told apart, found or read are refused with the reason", async () => {
    warehouse.tables["other.orders"] = warehouse.tables["shop.orders"];
    const names = [{ name: "orders" }, { name: "nothing" }, { catalog: "gone", schema: "shop", name: "orders" }];
    const refusals = await newEngine({ databases: ["other", "shop"] }).describeTables(names);
    expect(refusals.map(({ code }) => code)).toEqual(["ambiguous_table", "unknown_table", "unreadable_table"]);
  });

  test.each([
    [FAULTS.glueThrottled, "busy"],
    [new AthenaFault("InternalServerException", "A host was not found", 500), "unavailable"],
  ])("are not reported missing when the lookup itself fails: %s", async (fault, expected) => {
    servers.athena.fail("GetTableMetadata", fault);
    await expect(newEngine().describeTables([{ schema: "shop", name: "orders" }])).rejects.toMatchObject({
      fault: expected,
    });
  });
});

test("the stand-in has the oddities that the engine is tested against", async () => {
  warehouse.answer = () => resultOf([["", "1e20"], [null, "2"], ...numberedRows(997)]);
  const [engine, token] = [newEngine(), "b".repeat(64)];
  const QueryExecutionId = await engine.start("SELECT 1", token);
  expect(await engine.start("SELECT 1", token)).toBe(QueryExecutionId);
  await expect(engine.start("SELECT 2", token)).rejects.toThrow(/Idempotent/);
  await expect(engine.start("é".repeat(131_073), "c".repeat(64))).rejects.toThrow(/262144/);

  const results = (NextToken?: string) =>
    servers.athena.client().send(new GetQueryResultsCommand({ QueryExecutionId, NextToken }));
  const { ResultSet, NextToken } = await results();
  expect(ResultSet.Rows.slice(0, 3).map(({ Data }) => Data.map(({ VarCharValue }) => VarCharValue))).toEqual([
    ["c0", "c1"],
    ["", "1.0E20"],
    [undefined, "2.0"],
  ]);
  const last = await results(NextToken);
  expect([ResultSet.Rows.length, last.ResultSet.Rows, last.NextToken]).toEqual([1000, [], undefined]);
});
