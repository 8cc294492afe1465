import { describe, expect, test } from "vitest";
import { DataRequests } from "../../lib/api/datajunction/data.ts";
import { startDynamo } from "../../lib/local/dynamo.ts";
import { OPERATOR } from "../../lib/model/callers.ts";
import { useProject } from "../support/project.ts";
import { dataJunctionAt, queryString } from "./client.ts";
import { libraryNodes, TABLES } from "./library.ts";
import { nodeFiles, source, transform } from "./nodes.ts";

const NODES = [
  ...libraryNodes(),
  source("numbers"),
  transform("wide", "SELECT n, REPEAT('x', 400) AS padding FROM @numbers"),
  transform("branches", "SELECT branch FROM @loans"),
];
const served = useProject({
  tables: { ...TABLES, numbers: "SELECT range AS n FROM range(12000)" },
  files: nodeFiles("lib", NODES),
});
const dj = dataJunctionAt(served);

describe("lists", () => {
  test.each(["/", ""])("hold the nodes from files, with %j at the path's end", async (end) => {
    expect(await dj.get(`/nodes${end}?node_type=dimension`)).toEqual(["lib.book", "lib.person"]);
    expect(await dj.get(`/metrics${end}`)).toEqual(["lib.dear_fees", "lib.fee_per_loan", "lib.fees", "lib.loan_count"]);
    expect(await dj.get(`/namespaces/lib${end}?type_=dimension`)).toMatchObject([{ name: "lib.book" }, {}]);
    expect(await dj.get(`/health${end}`)).toEqual([{ name: "database", status: "ok" }]);
    expect(await dj.get(`/catalogs${end}`)).toMatchObject([
      { name: "default", engines: await dj.get(`/engines${end}`) },
    ]);
    expect(await dj.get(`/tags${end}`)).toEqual([]);
    expect(await dj.get(`/attributes${end}`)).toContainEqual(expect.objectContaining({ name: "primary_key" }));
  });

  test("hold a namespace once it is made", async () => {
    expect((await served.call("POST", "/namespaces/a.b/")).status).toBe(201);
    expect(await dj.refused(409, "POST", "/namespaces/a.b/")).toContain("already exists");
    expect((await dj.get("/namespaces/")).map(({ namespace }) => namespace)).toEqual(["a", "a.b", "lib"]);
    await dj.refused(404, "GET", "/namespaces/li/");
  });
});

test("a metric shows its metadata and dimensions", async () => {
  expect(await dj.get("/metrics/lib.fees/")).toMatchObject({
    query: "SELECT SUM(fee) FROM lib.loans",
    required_dimensions: [],
    metric_metadata: { direction: "higher_is_better", unit: { name: "DOLLAR" }, significant_digits: null },
    dimensions: expect.arrayContaining([expect.objectContaining({ name: "lib.person.name[clerk]" })]),
  });
});

test("common dimensions are those that every metric reaches", async () => {
  const common = await dj.get("/metrics/common/dimensions/?metric=lib.fees&metric=lib.dear_fees");
  const named = (name: string) => common.find((dimension) => dimension.name === name);
  expect(named("lib.book.id")).toMatchObject({ node_name: "lib.book", properties: ["primary_key"] });
  expect(named("lib.person.name[author]")).toMatchObject({ type: "string", path: ["lib.loans", "lib.book"] });
  expect([named("lib.loans.branch"), named("lib.person.name[clerk]")]).toEqual([undefined, undefined]);
  expect(await dj.refused(422, "GET", "/metrics/common/dimensions/?metric=lib.feez")).toContain("lib.fees");
});

describe("data", () => {
  test("takes filters that hold commas, an order and a limit", async () => {
    const asked = {
      metrics: ["lib.fees", "lib.loan_count"],
      dimensions: "lib.loans.branch",
      filters: ["lib.loans.branch IN ('north, old', 'east')", "lib.loans.id > 1"],
      orderby: "lib.fees DESC",
      async_: "True",
    };
    expect(await dj.get(`/data/${queryString({ ...asked, limit: 1 })}`)).toMatchObject({
      state: "FINISHED",
      links: [],
      results: [
        {
          columns: [
            { semantic_name: "lib.loans.branch", semantic_type: "dimension" },
            { semantic_name: "lib.fees", semantic_type: "metric" },
            { semantic_name: "lib.loan_count", semantic_type: "metric" },
          ],
          rows: [["north, old", 32, 1]],
        },
      ],
    });
    expect((await dj.rows(asked))[1]).toEqual(["east", 4, 1]);
  });

  test("finds a filter that is run into the last dimension", async () => {
    const { results } = await dj.get("/data/?metrics=lib.fees&dimensions=lib.book.genrefilters=lib.book.id=3");
    expect(results[0].rows).toEqual([["verse", 16]]);
  });

  test("of a node that is no metric is its rows, repeats included", async () => {
    expect((await dj.rows({}, "lib.branches")).flat()).toEqual(["east", "east", "north, old", "west", "west"]);
    expect(await dj.rows({ filters: "lib.book.genre = 'atlas'" }, "lib.book")).toEqual([[4, "atlas", 1]]);
    expect((await dj.rows({ dimensions: "lib.book.genre" }, "lib.dear_loans"))[0]).toEqual([3, 2, 8, "crime"]);
  });

  test("is whole past a page, and refused past what an answer holds", async () => {
    expect((await dj.rows({}, "lib.numbers")).flat()).toEqual(Array.from({ length: 12000 }, (_, n) => n));
    expect(await dj.refused(422, "GET", "/data/lib.wide")).toContain("/v1/queries/");
  });

  test.each([
    ["metrics=lib.fees&dimensions=lib.book.colour", "colour"],
    ["metrics=lib.fees&query_params=x", "query_params"],
    ["metrics=lib.fees&limit=-1", "limit"],
    ["metrics=lib.fees&limit=1&limit=2", "limit"],
    ["", "no metric"],
  ])("refuses ?%s", async (parameters, mention) => {
    expect(await dj.refused(422, "GET", `/data/?${parameters}`)).toContain(mention);
  });

  test("that is asked for again while it runs is the same query, and afterwards a new one", async () => {
    const dynamo = await startDynamo();
    const states = ["running", "succeeded"];
    let started = 0;
    const queries = {
      health: async () => ({ catalogVersion: 1 }),
      submit: async () => ({ id: `query ${++started}`, state: "queued" }),
      fetch: async (_caller: object, id: string) => ({ id, state: states.shift(), sql: "", columns: [], rows: [[7]] }),
    };
    const data = new DataRequests(queries, dynamo.queryTable);
    const answers = [];
    for (let poll = 0; poll < 4; poll++) answers.push(await data.answer({ metrics: ["slow"] }, OPERATOR));
    await dynamo.close();
    expect(answers).toMatchObject([
      { id: "query 1", state: "SCHEDULED", results: [] },
      { id: "query 1", state: "RUNNING" },
      { id: "query 1", state: "FINISHED", results: [{ rows: [[7]] }] },
      { id: "query 2", state: "SCHEDULED" },
    ]);
  });
});

test.each([
  "/sql/metrics/v3/?metrics=lib.fees&dialect=",
  "/sql/?metrics=lib.fees&engine=",
  "/sql/lib.fees?engine_name=",
])("%s gives the SQL of Vernier's own route", async (path) => {
  const sql = await served.sql({ metrics: ["lib.fees"], groupBy: ["lib.book.genre"], dialect: "trino" });
  expect(await dj.get(`${path}trino&dimensions=lib.book.genre`)).toMatchObject({ sql, dialect: "trino" });
  expect(await dj.refused(422, "GET", `${path}spark`)).toContain("trino");
});

test("any login is accepted", async () => {
  const body = new URLSearchParams({ username: "a", password: "b" });
  const response = await fetch(`${served.url}/basic/login/`, { method: "POST", body });
  expect([response.status, response.headers.get("set-cookie")]).toEqual([200, expect.stringMatching(/^__dj=/)]);
});

test("other routes are said not to be supported, each API in its own shape", async () => {
  expect(await dj.refused(404, "POST", "/graphql")).toContain("not supported");
  expect(await dj.refused(404, "GET", "/sql/measures/v3/")).toContain("not supported");
  expect(await dj.refused(404, "PUT", "/nodes/lib.fees/")).toContain("not supported");
  for (const path of ["/v1", "/v1/", "/v1/nodes/"])
    expect((await served.call("GET", path)).body.code).toBe("unknown_route");
});
