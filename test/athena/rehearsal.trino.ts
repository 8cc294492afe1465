// Rehearses `npm run test:aws` on loopback: the local server stands for the stack, and the stand-in for Athena.
import { execFile } from "node:child_process";
import { randomBytes } from "node:crypto";
import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, onTestFinished, test } from "vitest";
import { AthenaEngine } from "../../lib/engines/athena/engine.ts";
import { startServer } from "../../lib/local/server.ts";
import { listenOnLoopback } from "../engines/support/loopback.ts";
import { trinoUnderTest, trinoWarehouse } from "../trino/cluster.ts";
import { WORK_GROUP } from "./service.ts";
import { DUMMY_AWS_ENVIRONMENT, startAthena } from "./stand-in.ts";

/** Athena's own DDL as Trino's memory catalog takes it. */
const withoutAthenaDdl = (sql: string) =>
  sql.startsWith("DROP") ? sql.replaceAll("`", '"') : sql.replace(/^(CREATE TABLE \S+) WITH \(.*?\)/, "$1");

test("the run for AWS loads tables, signs each request, passes, and leaves nothing behind", async () => {
  const trino = trinoUnderTest();
  const database = `t${randomBytes(6).toString("hex")}`;
  await trino.rows(`CREATE SCHEMA ${database}`);
  onTestFinished(() => trino.rows(`DROP SCHEMA ${database} CASCADE`));
  const warehouse = trinoWarehouse(trino);
  const athena = await startAthena({
    ...warehouse,
    run: (sql, ...rest) => warehouse.run(withoutAthenaDdl(sql), ...rest),
  });
  onTestFinished(athena.close);

  const folder = mkdtempSync(join(tmpdir(), "vernier-test-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  mkdirSync(join(folder, "empty"));
  const openEngine = () => new AthenaEngine(athena.client(), { workGroup: WORK_GROUP, databases: [database] });
  const stack = await startServer({
    project: join(folder, "empty"),
    state: join(folder, "state"),
    port: 0,
    logLevel: "SILENT",
    openEngine,
  });
  onTestFinished(stack.close);
  const gateway = await listenOnLoopback(async ({ method, url, headers }, body, response) => {
    const isSigned = /^AWS4-HMAC-SHA256 Credential=test\/\d+\/us-east-1\/execute-api\//.test(headers.authorization);
    if (!isSigned) return response.writeHead(403).end("{}");
    const reply = await fetch(stack.url + url, { method, body: body || undefined });
    response.writeHead(reply.status).end(await reply.text());
  });
  onTestFinished(gateway.close);

  const env = {
    ...process.env,
    ...DUMMY_AWS_ENVIRONMENT,
    NO_COLOR: "1",
    AWS_ENDPOINT_URL_ATHENA: athena.url,
    AWS_IGNORE_CONFIGURED_ENDPOINT_URLS: "false",
    VERNIER_TEST_URL: gateway.url,
    VERNIER_TEST_DATABASE: database,
    VERNIER_TEST_LOCATION: "s3://bucket/tests",
    VERNIER_TEST_WORKGROUP: WORK_GROUP,
  };
  const args = ["--import", "tsx", "test/aws/run.ts", "engines/results/values", "-t", "is a half|pages of 777"];
  const { stdout } = await promisify(execFile)(process.execPath, args, { env });
  expect(stdout).toMatch(/Tests\s+2 passed/);
  expect(await trino.rows(`SHOW TABLES FROM ${database}`)).toEqual([]);
  expect((await (await fetch(`${stack.url}/v1/metrics`)).json()).metrics).toEqual([]);
});
