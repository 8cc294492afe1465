// Events as API Gateway sends them, where they differ from the local server's.
import { setTimeout as sleep } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import { Logger } from "@aws-lambda-powertools/logger";
import { afterAll, beforeAll, expect, test } from "vitest";
import { createCatalogHandler } from "../../functions/catalog.ts";
import { createDataJunctionHandler } from "../../functions/datajunction.ts";
import { createQueryHandler } from "../../functions/query.ts";
import { AthenaEngine } from "../../lib/engines/athena/engine.ts";
import { startDynamo } from "../../lib/local/dynamo.ts";
import { WORK_GROUP } from "../athena/service.ts";
import { startAthena } from "../athena/stand-in.ts";
import { SHOP } from "../engines/support/scripted-shop.ts";
import { numberedRows, resultOf, ScriptedWarehouse } from "../engines/support/scripted-warehouse.ts";

const warehouse = new ScriptedWarehouse();
let [athena, dynamo, functions] = [];
beforeAll(async () => {
  [athena, dynamo] = await Promise.all([startAthena(warehouse), startDynamo()]);
  const engine = new AthenaEngine(athena.client(), { workGroup: WORK_GROUP, databases: [] });
  const runtime = { ...dynamo, engine, logger: new Logger({ logLevel: "SILENT" }) };
  functions = {
    query: createQueryHandler(runtime),
    catalog: createCatalogHandler(runtime, { send: async () => {} }),
    datajunction: createDataJunctionHandler(runtime),
  };
  await call("catalog", "PUT /v1/projects/shop", {
    body: JSON.stringify({ files: [{ path: "a.yml", content: SHOP }] }),
  });
});
afterAll(() => Promise.all([athena.close(), dynamo.close()]));

async function call(name: string, route: string, { isSigned = true, timeLeftMs = 29_000, ...more } = {}) {
  const [method, path, rawQueryString = ""] = route.split(/[ ?]/);
  const authorizer = isSigned ? { iam: { userArn: "arn:aws:iam::111122223333:user/ada" } } : undefined;
  const requestContext = { requestId: "r", timeEpoch: Date.now(), http: { method, path }, authorizer };
  const event = {
    version: "2.0",
    rawPath: path,
    rawQueryString,
    headers: {},
    pathParameters: null,
    requestContext,
    ...more,
  };
  const { statusCode, body } = await functions[name](event, { getRemainingTimeInMillis: () => timeLeftMs });
  return { status: statusCode, body: body && JSON.parse(body) };
}

test("a route without parameters may be given null for them", async () => {
  expect(await call("datajunction", "GET /nodes/")).toEqual({ status: 200, body: [] });
});

test.each(["query", "catalog", "datajunction"])(
  "the %s function lets a preflight pass, and nothing else without credentials",
  async (name) => {
    const statusOf = async (method: string) => (await call(name, `${method} /v1/queries`, { isSigned: false })).status;
    expect([await statusOf("OPTIONS"), await statusOf("POST")]).toEqual([204, 401]);
  },
);

test("a signed caller is not told of roles that only IAM knows", async () => {
  expect((await call("catalog", "GET /v1/me")).body).toMatchObject({ roles: [], rolesDecidedBy: "iam" });
});

test("gzip that the gateway took for text is answered with the content type to use", async () => {
  const sent = { headers: { "content-encoding": "gzip" }, body: gzipSync("{}").toString() };
  expect((await call("query", "POST /v1/queries", sent)).body.detail).toContain("application/octet-stream");
});

test("a request is answered before its time is up, however slowly the result comes", async () => {
  warehouse.answer = () => resultOf(numberedRows(10_001));
  const request = { body: JSON.stringify({ metrics: ["revenue"], groupBy: ["status"] }) };
  const { id, nextPageToken } = (await call("query", "POST /v1/queries", request)).body;
  const data = await call("datajunction", "GET /data/?metrics=revenue&dimensions=status", { timeLeftMs: 4400 });
  expect(data.body.message).toContain("takes longer to read");

  Object.assign(athena.delaysMs, { GetQueryResults: 5000, GetObject: 5000 });
  const statusOf = async (query: string) =>
    (await call("query", `GET /v1/queries/${id}${query}`, { timeLeftMs: 1600 })).status;
  expect([await statusOf(""), await statusOf(`?pageToken=${nextPageToken}`)]).toEqual([202, 503]);
});

test("a deployment that outlasts its request is answered, and is not committed afterwards", async () => {
  athena.delaysMs.GetTableMetadata = 1200;
  const body = JSON.stringify({ files: [{ path: "a.yml", content: SHOP.replace("SUM", "MAX") }] });
  expect((await call("catalog", "PUT /v1/projects/shop", { body, timeLeftMs: 1000 })).body.code).toBe("timed_out");
  await sleep(1200);
  expect((await call("query", "GET /v1/health")).body.catalogVersion).toBe(1);
});
