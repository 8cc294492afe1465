import { execFile } from "node:child_process";
import { devNull } from "node:os";
import { promisify } from "node:util";
import type { HttpHandler } from "../../lib/api/rest/handler.ts";
import { required } from "../../lib/base/collections.ts";
import { LOCAL_TABLES } from "../../lib/local/dynamo.ts";
import { invoke, type LocalRequest } from "../../lib/local/gateway.ts";
import { bundle } from "../harness/bundle.ts";
import type { Settings } from "../harness/settings.ts";
import { interleave } from "../harness/timing.ts";
import { SCHEMA } from "../workload.ts";
import type { ProbeReport } from "./probe.ts";

export interface ColdCall {
  bundle: string;
  /** dynalite's, on loopback. */
  endpoint: string;
  request: LocalRequest;
  /** Any other is an error. */
  status: number;
}

export interface ColdRun extends ProbeReport {
  processMs: number;
}

/** The whole environment: nothing is inherited, not even NODE_EXTRA_CA_CERTS, which slows every start. */
export function environmentFor(endpoint: string): NodeJS.ProcessEnv {
  return {
    AWS_ENDPOINT_URL: endpoint,
    AWS_REGION: "us-east-1",
    AWS_ACCESS_KEY_ID: "local",
    AWS_SECRET_ACCESS_KEY: "local",
    AWS_CONFIG_FILE: devNull,
    AWS_SHARED_CREDENTIALS_FILE: devNull,
    AWS_EC2_METADATA_DISABLED: "true",
    AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: "true",
    VERNIER_ENGINE: "athena",
    VERNIER_CATALOG_TABLE: LOCAL_TABLES.catalog,
    VERNIER_QUERY_TABLE: LOCAL_TABLES.queries,
    VERNIER_ATHENA_WORKGROUP: "bench",
    VERNIER_DATABASES: SCHEMA,
  };
}

/** Makes each call in one new process after another. */
export async function coldRuns(calls: readonly ColdCall[], { repeats, limitMs }: Settings): Promise<ColdRun[][]> {
  const probe = await bundle("bench/startup/probe.ts");
  const runs = await interleave(calls, repeats + 1, async ({ bundle, endpoint, request, status }): Promise<ColdRun> => {
    const event = await eventFor(request);
    const options = { env: environmentFor(endpoint), timeout: limitMs };
    const start = performance.now();
    const { stdout } = await promisify(execFile)(process.execPath, [probe, bundle, event], options);
    const processMs = performance.now() - start;
    const report: ProbeReport = JSON.parse(required(stdout.trim().split("\n").at(-1)));
    if (report.statusCode === status) return { ...report, processMs };
    throw new Error(`${request.method} ${request.url} answered ${report.statusCode}, not ${status}: ${stdout}`);
  });
  // The first run of each fills the file cache.
  return runs.map((own) => own.slice(1));
}

/** The event that the local gateway makes of a request, as JSON. */
async function eventFor(request: LocalRequest): Promise<string> {
  const echo: HttpHandler = async (event) => ({ statusCode: 200, headers: {}, body: JSON.stringify(event) });
  return (await invoke({ query: echo, catalog: echo }, request)).body;
}
