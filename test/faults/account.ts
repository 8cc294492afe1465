import { devNull } from "node:os";
import { Logger } from "@aws-lambda-powertools/logger";
import { afterAll, beforeAll, expect, vi } from "vitest";
import { jobQueue } from "../../functions/background/job-queue.ts";
import { backgroundOnAws } from "../../functions/background/services.ts";
import { createCatalogHandler } from "../../functions/catalog.ts";
import { createDataJunctionHandler } from "../../functions/datajunction.ts";
import { athenaEngine } from "../../functions/engines/athena.ts";
import { clientOptions, onLambda, quickClientOptions } from "../../functions/environment.ts";
import { createJobHandler } from "../../functions/jobs.ts";
import { createQueryHandler } from "../../functions/query.ts";
import { createRecompileHandler } from "../../functions/recompile.ts";
import { AthenaEngine } from "../../lib/engines/athena/engine.ts";
import { LOCAL_TABLES } from "../../lib/local/dynamo.ts";
import { WORK_GROUP } from "../athena/service.ts";
import { DUMMY_AWS_ENVIRONMENT } from "../athena/stand-in.ts";
import { callerOf } from "../support/direct.ts";
import { startProxy } from "./proxy.ts";
import { startServices } from "./services.ts";

const CUBES = { database: "cubes", location: "s3://bucket/cubes" };
const VISIBILITY_SECONDS = 240;

const FUNCTIONS = {
  query: createQueryHandler,
  catalog: (runtime) => createCatalogHandler(runtime, jobQueue()),
  datajunction: createDataJunctionHandler,
  recompile: (runtime) => createRecompileHandler(runtime, backgroundOnAws()),
  jobs: (runtime) => createJobHandler(runtime, backgroundOnAws()),
};

/** What API Gateway answers when a function dies. */
export const NO_ANSWER = { statusCode: 502, headers: {}, body: "{}" };

export type Account = Awaited<ReturnType<typeof openAccount>>;

/** The functions as Lambda sets them up, whose every AWS call passes the proxy. */
export function useAccount(openEngine = athenaEngine): Account {
  const account = {} as Account;
  beforeAll(async () => void Object.assign(account, await openAccount(openEngine)));
  afterAll(() => account.close());
  return account;
}

async function openAccount(openEngine: Parameters<typeof onLambda>[1]) {
  const services = await startServices();
  const proxy = await startProxy(services.serve, services.expire);
  const { dynamo, queue } = services;
  const witnessEngine = new AthenaEngine(services.athena.client(), {
    workGroup: WORK_GROUP,
    databases: [],
    cubes: CUBES,
  });

  stubEnvironment({
    AWS_ENDPOINT_URL: proxy.url,
    VERNIER_TRINO_WORKER: "worker",
    VERNIER_ACCESS: '{"tokens": true}',
    VERNIER_CATALOG_TABLE: LOCAL_TABLES.catalog,
    VERNIER_QUERY_TABLE: LOCAL_TABLES.queries,
    VERNIER_ATHENA_WORKGROUP: WORK_GROUP,
    VERNIER_CUBE_SCHEMA: CUBES.database,
    VERNIER_CUBE_LOCATION: CUBES.location,
    VERNIER_CUBE_CATALOG: "lake",
    VERNIER_JOB_QUEUE_URL: `${proxy.url}/1/jobs`,
    VERNIER_JOB_QUEUE_ARN: "queue",
    VERNIER_SCHEDULE_GROUP: "group",
    VERNIER_SCHEDULER_ROLE_ARN: "role",
    VERNIER_EVENT_BUS: "bus",
  });
  // The SDK watches a socket from the start only if its time-out is below six seconds.
  setOnClients({ requestHandler: { httpAgent: proxy.agent, socketTimeout: 5999 } });
  // Every pause before a retry is a random part of some time, and so becomes none.
  vi.spyOn(Math, "random").mockReturnValue(0);
  vi.useFakeTimers({ toFake: ["Date"], now: Date.now(), shouldAdvanceTime: true });

  const warm = new Map<string, { id: string; handler: ReturnType<typeof onLambda> }>();
  let starts = 0;

  /** Undefined if the function is killed. Its access key tells the proxy which calls are its own. */
  async function run(name: keyof typeof FUNCTIONS, event: object) {
    const instance = warm.get(name) ?? {
      id: `${name}${++starts}`,
      handler: onLambda(FUNCTIONS[name], openEngine),
    };
    const { id, handler } = instance;
    warm.delete(name);
    setOnClients({ credentials: { accessKeyId: id, secretAccessKey: "test" } });
    proxy.running.add(id);
    const result = await handler(event, { getRemainingTimeInMillis: () => 180_000 });
    const isAlive = proxy.running.delete(id);
    await proxy.settle();
    if (isAlive) warm.set(name, instance);
    return isAlive ? result : undefined;
  }

  const behindProxy = Object.fromEntries(
    ["query", "catalog", "datajunction"].map((name) => [name, async (event) => (await run(name, event)) ?? NO_ANSWER]),
  );

  /** Functions that have just started, and reach the services directly: they see what is stored, and no fault. */
  function witnesses() {
    const runtime = { ...dynamo, engine: witnessEngine, logger: new Logger(), access: { tokens: true } };
    const jobs = { send: async (job) => void queue.push({ job, delaySeconds: 0 }) };
    return {
      query: (...args) => createQueryHandler(runtime)(...args),
      catalog: (...args) => createCatalogHandler(runtime, jobs)(...args),
    };
  }

  const wait = (seconds: number) => vi.setSystemTime(Date.now() + seconds * 1000);
  const succeeded = (result) => result?.batchItemFailures.length === 0;
  const work = async (job: object) =>
    succeeded(await run("jobs", { Records: [{ messageId: "m", body: JSON.stringify(job) }] }));

  return {
    ...services,
    proxy,
    wait,
    /** Whether the job was done. */
    work,
    call: callerOf(behindProxy),
    witness: callerOf(witnesses()),
    coolDown: () => warm.clear(),
    /** Delivers records of the catalog's head, and tells whether they were done with. */
    async stream(sequence = [1]) {
      const Keys = { pk: { S: "catalog" }, sk: { S: "head" } };
      const Records = sequence.map((number) => ({ dynamodb: { Keys, SequenceNumber: String(number) } }));
      return succeeded(await run("recompile", { Records }));
    },
    /** Runs jobs until none is left, as SQS would have it: one that fails comes again. */
    async drain(afterEach = async (_isDone: boolean) => {}) {
      for (let turns = 0; queue.length > 0; turns++) {
        expect(turns, "jobs keep coming").toBeLessThan(100);
        const { job, delaySeconds } = queue.shift();
        wait(delaySeconds);
        const isDone = await work(job);
        if (!isDone) queue.push({ job, delaySeconds: VISIBILITY_SECONDS });
        await afterEach(isDone);
      }
    },
    async close() {
      setOnClients();
      vi.useRealTimers().restoreAllMocks().unstubAllEnvs();
      proxy.close();
      await services.close();
    },
  };
}

export function stubEnvironment(settings: Record<string, string>): void {
  const unconfigured = { AWS_CONFIG_FILE: devNull, AWS_SHARED_CREDENTIALS_FILE: devNull };
  const all = { ...DUMMY_AWS_ENVIRONMENT, ...unconfigured, POWERTOOLS_LOG_LEVEL: "SILENT", ...settings };
  for (const [name, value] of Object.entries(all)) vi.stubEnv(name, value);
}

const AS_ON_LAMBDA = new Map([clientOptions, quickClientOptions].map((each) => [each, { ...each }]));

/** For the AWS clients that the functions make from now on. Without `changes`, they are as on Lambda again. */
function setOnClients(changes?: object): void {
  for (const [options, original] of AS_ON_LAMBDA)
    Object.assign(options, changes ?? { ...original, credentials: undefined });
}
