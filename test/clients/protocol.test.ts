import { describe, expect, test, vi } from "vitest";
import { VernierClient } from "../../lib/client/client.ts";
import { EngineError } from "../../lib/engines/engine.ts";
import { useScriptedShop } from "../engines/support/scripted-shop.ts";
import { numberedRows, resultOf } from "../engines/support/scripted-warehouse.ts";
import { asPassword, sqlClient } from "./sql-client.ts";

const { shop, warehouse, request } = useScriptedShop("athena", undefined, { maxConcurrentQueries: 1 });
const select = (more = "") =>
  `SELECT status, MEASURE(revenue) FROM orders WHERE ${request().where[0]} ${more} GROUP BY 1`;
const withToken = async () => sqlClient(shop.url, asPassword((await shop.as()).token));

describe("a statement", () => {
  test.each([select, () => "SELECT 1", () => "USE metrics", () => "nonsense"])(
    "is first answered with a nextUri, and with no rows and no error (%#)",
    async (statement) => {
      const { body } = await sqlClient(shop.url).post(statement());
      expect(Object.keys(body)).toEqual(["id", "infoUri", "nextUri", "stats", "warnings"]);
    },
  );

  test("comes in pages, and a repeated POST or poll gives the same and runs nothing again", async () => {
    warehouse.answer = () => resultOf(numberedRows(10_001));
    const sql = sqlClient(shop.url);
    const [{ body }] = [await sql.post(select()), await sql.post(select())];
    const first = (await sql.call("GET", body.nextUri)).body;
    const last = (await sql.call("GET", first.nextUri)).body;
    expect([first.data.length, last.data, last.nextUri, last.stats.state]).toEqual([
      10_000,
      [["s10000", 10_000]],
      undefined,
      "FINISHED",
    ]);
    expect((await sql.call("GET", first.nextUri)).body).toEqual(last);
    expect((await sql.call("GET", body.nextUri)).body.data).toEqual(first.data);
    expect(warehouse.runs).toHaveLength(1);
  });

  test.each(["DELETE", "kill_query"])("is cancelled by %s, and only by its own caller", async (way) => {
    warehouse.hold();
    const [sql, other] = [await withToken(), await withToken()];
    const started = await sql.post(select());
    const { id, nextUri } = started.body;
    const kill = `CALL system.runtime.kill_query(query_id => '${id}', message => 'Stop')`;
    expect((await other.call("DELETE", nextUri)).status).toBe(404);
    expect(await other.refusal(kill)).toContain("has no query");
    expect((await other.follow(started)).error.errorName).toBe("NOT_FOUND");
    expect(warehouse.runs[0].signal.aborted).toBe(false);

    if (way === "DELETE") expect((await sql.call("DELETE", nextUri)).status).toBe(204);
    else await sql.rows(kill);
    await vi.waitFor(() => expect(warehouse.runs[0].signal.aborted).toBe(true));
    expect((await sql.follow(started)).error.errorName).toBe("USER_CANCELED");
  });

  test("waits in the queue while its caller has too many unfinished, and can be cancelled there", async () => {
    const release = warehouse.hold();
    const sql = await withToken();
    await sql.post(select());
    const [second, third] = [await sql.post(select("AND 2 = 2")), await sql.post(select("AND 3 = 3"))];
    expect(warehouse.runs).toHaveLength(1);
    expect((await sql.call("DELETE", third.body.nextUri)).status).toBe(204);
    release(resultOf([["paid", "10"]]));
    expect((await sql.follow(second)).rows).toEqual([["paid", 10]]);
    expect((await sql.follow(third)).error.errorName).toBe("USER_CANCELED");
    expect(warehouse.runs).toHaveLength(2);
  });

  test("that the engine rejects is an error of Trino's, which names the metric", async () => {
    warehouse.answer = async () => Promise.reject(new EngineError("query", "DIVISION_BY_ZERO: Division by zero"));
    expect(await sqlClient(shop.url).refusal(select())).toMatch(/"revenue".*Division by zero/);
  });

  test("is held to the token's cap on bytes", async () => {
    const { body } = await shop.call("POST", "/v1/tokens", { name: "capped", roles: ["query"], maxBytesPerDay: 100 });
    const sql = sqlClient(shop.url, asPassword(body.token));
    await sql.rows(select());
    expect(await sql.refusal(select("AND 2 = 2"))).toContain("may scan 100");
    const { text } = await new VernierClient({ url: shop.url, token: body.token }).callTool("query", request());
    expect(text).toContain("may scan 100");
  });
});

test("probes, samples and metadata run nothing in the engine", async () => {
  const sql = sqlClient(shop.url);
  for (const probe of [
    "SELECT * FROM orders LIMIT 0",
    "SELECT * FROM (SELECT status, SUM(revenue) FROM orders GROUP BY 1) AS virtual_table WHERE false",
    'SELECT TRUE AS "_" FROM "metrics"."orders" WHERE 1 <> 1 LIMIT 0',
    "SELECT status FROM (SELECT * FROM orders WHERE 1 = 0) ORDER BY 1",
    "SELECT COUNT(*) FROM orders FETCH FIRST 0 ROWS ONLY",
  ]) {
    const { rows, columns, error } = await sql.run(probe);
    expect([rows, columns?.length > 0, error], probe).toEqual([[], true, undefined]);
  }
  expect(await sql.rows("SELECT status, revenue FROM orders LIMIT 1")).toEqual([[null, null]]);
  expect(await sql.refusal("SELECT status, revenue FROM orders ORDER BY 2 LIMIT 1")).toContain("only for a group");
  expect(await sql.refusal("SELECT * FROM orders LIMIT 10000")).toContain("MEASURE(revenue)");
  expect(await sql.rows("SELECT 1, version(), current_user, current_timezone()")).toEqual([[1, "476", "local", "UTC"]]);
  for (const statement of ["DESCRIBE orders", "SELECT * FROM system.jdbc.columns", `EXPLAIN ${select()}`])
    await sql.rows(statement);
  expect(warehouse.runs).toEqual([]);
});

describe("credentials", () => {
  test("are the token, whatever the user is called", async () => {
    const { token, id } = await shop.as();
    for (const headers of [
      asPassword(token, "local:admin"),
      { authorization: `Bearer ${token}`, "x-trino-user": "local" },
    ])
      expect(await sqlClient(shop.url, headers).rows("SELECT current_user")).toEqual([[`someone (token ${id})`]]);
  });

  test("that are wrong get 401, and without the role 403", async () => {
    const statusWith = async (token: string) => (await sqlClient(shop.url, asPassword(token)).post("SELECT 1")).status;
    expect([await statusWith("vnr_0_0"), await statusWith((await shop.as({}, ["deploy"])).token)]).toEqual([401, 403]);
  });
});

test("answers the checks of a connection", async () => {
  const sql = sqlClient(shop.url, { "x-forwarded-proto": "https" });
  expect((await sql.call("GET", `${shop.url}/v1/info`)).body).toMatchObject({
    nodeVersion: { version: "476" },
    starting: false,
  });
  expect((await sql.call("HEAD", `${shop.url}/v1/statement`)).status).toBe(200);
  expect((await sql.call("GET", `${shop.url}/v1/statement`)).status).toBe(405);
  expect((await sql.call("GET", `${shop.url}/v1/statement/executing/x/0`)).status).toBe(404);
  expect((await sql.post("SELECT 1")).body.nextUri).toMatch(/^https:\/\/127\.0\.0\.1:\d+\/v1\/statement\//);
});
