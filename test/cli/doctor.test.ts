import { afterAll, beforeAll, beforeEach, expect, test, vi } from "vitest";
import { EngineError } from "../../lib/engines/engine.ts";
import { AthenaFault, WORK_GROUP } from "../athena/service.ts";
import { type AthenaStandIn, DUMMY_AWS_ENVIRONMENT, FAULTS, startAthena } from "../athena/stand-in.ts";
import { listenOnLoopback } from "../engines/support/loopback.ts";
import { SHOP } from "../engines/support/scripted-shop.ts";
import { resultOf, ScriptedWarehouse } from "../engines/support/scripted-warehouse.ts";
import { useProject, writeProject } from "../support/project.ts";
import { vernier } from "./run.ts";

const warehouse = new ScriptedWarehouse();
const shop = useProject({
  tables: { orders: "SELECT 1 AS amount" },
  files: { "a.yml": "vernier: 1\ndatasets: [{ name: orders, table: orders }]" },
});
let athena: AthenaStandIn;
let project: Awaited<ReturnType<typeof writeProject>>;
beforeAll(async () => {
  athena = await startAthena(warehouse);
  project = await writeProject({ files: { "shop.yml": SHOP } });
  for (const [name, value] of Object.entries(DUMMY_AWS_ENVIRONMENT)) vi.stubEnv(name, value);
});
afterAll(() => [athena.close(), project.remove(), vi.unstubAllEnvs()]);
beforeEach(() => {
  Object.assign(warehouse, new ScriptedWarehouse());
  athena.recover();
});

async function findings(flags: string) {
  const { code, stdout, stderr } = await vernier(`doctor --json ${flags}`);
  expect(stderr).toBe("");
  const all = JSON.parse(stdout);
  expect(code).toBe(Number(all.some(({ state }) => state === "failed")));
  return all.map(({ check, state, fix }) => [check, state, fix].filter(Boolean).join(": "));
}

const onAthena = (workGroup = WORK_GROUP) =>
  findings(
    `--project ${project.folder} --engine athena --athena-endpoint ${athena.url} --athena-workgroup ${workGroup} --cube-schema cubes --athena-cube-location s3://b/cubes`,
  );
const refusing = (statement: RegExp, complaint: string) => () => {
  warehouse.answer = (sql) =>
    statement.test(sql) ? Promise.reject(new EngineError("query", complaint)) : resultOf([["1"]], ["integer"]);
};

test("on a sound engine all passes, and the table that it made is dropped", async () => {
  const checks = ["workgroup", "result files", "table shop.orders", "query on shop.orders", "cubes"];
  expect(await onAthena()).toEqual(checks.map((check) => `${check}: passed`));
  expect(warehouse.runs.flatMap(({ sql }) => /^(CREATE|DROP)/.exec(sql)?.[0] ?? [])).toEqual(["CREATE", "DROP"]);
});

const glueDenial = new AthenaFault(
  "MetadataException",
  "User: x is not authorized to perform: glue:GetTable on resource: y",
);
test.each([
  [/^workgroup: failed: Grant athena:StartQueryExecution/, () => athena.fail("StartQueryExecution", FAULTS.denied)],
  [/^result files: warning: .*s3:GetObject/, () => athena.fail("GetObject", new AthenaFault("AccessDenied", "", 403))],
  [
    /^table shop.orders: failed: Grant glue:GetTable .*athena.databases/,
    () => athena.fail("GetTableMetadata", glueDenial),
  ],
  [
    /^query on shop.orders: failed: .*athena.dataLocations/,
    refusing(/orders/, "PERMISSION_DENIED: Access Denied (Service: Amazon S3)"),
  ],
  [
    /^query on shop.orders: failed: .*EngineRoleArns/,
    refusing(/orders/, "Insufficient Lake Formation permission(s) on orders"),
  ],
  [
    /^cubes: failed: .*CREATE_TABLE/,
    refusing(/^CREATE/, "Insufficient Lake Formation permission(s): Required Create Table"),
  ],
  [/^cubes: failed: .*glue:DeleteTable/, refusing(/^DROP/, "Access Denied")],
])("names what is missing: %s", async (expected, breakIt) => {
  breakIt();
  expect(await onAthena()).toContainEqual(expect.stringMatching(expected));
});

test("names the flag for a workgroup that does not exist", async () => {
  expect((await onAthena("gone"))[0]).toMatch(/^workgroup: failed: .*--athena-workgroup/);
});

test("against a server, it checks the API and the caller, and then the deployed tables", async () => {
  const withToken = async (...roles: string[]) =>
    findings(`--url ${shop.url} --token ${(await shop.as({}, roles)).token}`);
  const table = `${shop.schema}.orders`;
  const checks = ["API", "caller", "engine", `table ${table}`, `query on ${table}`, "cubes"];
  expect(await withToken("query", "deploy")).toEqual(checks.map((check) => `${check}: passed`));
  expect((await withToken("query")).at(-1)).toMatch(/^engine: failed: For deploy, use a token/);
  expect(await findings(`--url ${shop.url} --token vnr_0_0`)).toEqual([
    expect.stringMatching(/^API: failed: Pass a valid token/),
  ]);
});

test("a signed caller's roles are found by trying them, as only IAM knows them", async () => {
  let isAllowed = (path: string) => !/projects|tokens/.test(path);
  const gateway = await listenOnLoopback(({ url }, _, response) => {
    const me = { name: "dashboard", roles: [], rolesDecidedBy: "iam", attributes: {} };
    const [status, body] = !isAllowed(url) ? [403, { message: "Forbidden" }] : [200, url === "/v1/me" ? me : {}];
    response.writeHead(status).end(JSON.stringify(body));
  });
  const signed = () => findings(`--url ${gateway.url} --region us-east-1`);
  expect((await signed())[1]).toBe("caller: warning: For deploy, use grantDeploy, or vernier:deployRoleArns.");
  isAllowed = () => false;
  expect(await signed()).toEqual([expect.stringMatching(/^API: failed: Grant execute-api:Invoke/)]);
  gateway.close();
});
