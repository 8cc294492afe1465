import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { Logger } from "@aws-lambda-powertools/logger";
import { afterAll, afterEach, beforeAll, vi } from "vitest";
import { createCatalogHandler } from "../../functions/catalog.ts";
import { createJobHandler } from "../../functions/jobs.ts";
import { createQueryHandler } from "../../functions/query.ts";
import { createRecompileHandler } from "../../functions/recompile.ts";
import { DuckDbEngine } from "../../lib/engines/duckdb/engine.ts";
import { startDynamo } from "../../lib/local/dynamo.ts";
import { gateway } from "../../lib/local/gateway.ts";
import { tokenOf, wholeResult } from "../../lib/service/queries/resumable-runs.ts";
import { apiAt } from "../support/api.ts";
import { native } from "../support/definitions.ts";
import { writeProject } from "../support/project.ts";

/** Sees each call that a handler makes, by a name such as `engine.start`, and decides whether and how it is made. */
export type Meddler = (call: string, args: unknown[], proceed: () => Promise<unknown>) => Promise<unknown>;

function watched<T extends object>(name: string, target: T, meddle: Meddler): T {
  return new Proxy(target, {
    get(_, key: string) {
      const value = target[key];
      if (key === "cubeStorage") return watched("storage", value, meddle);
      if (typeof value !== "function") return value;
      return (...args) => meddle(`${name}.${key}`, args, () => value.apply(target, args));
    },
  });
}

const unhindered: Meddler = (_call, _args, proceed) => proceed();
const context = () => ({ getRemainingTimeInMillis: () => 180_000 });

/** The real handlers over DuckDB and dynalite, with the stream, the queue and the clock in the test's hands. `settings` replace parts of the runtime. */
export function useRig(settings: () => Promise<object> | object = () => ({})) {
  const rig = {} as Awaited<ReturnType<typeof openRig>>;
  beforeAll(async () => {
    Object.assign(rig, await openRig(await settings()));
  });
  afterEach(() => rig.reset());
  afterAll(() => {
    vi.useRealTimers();
    return rig.close();
  });
  return rig;
}

async function openRig(settings: object) {
  const { folder, schema, remove } = await writeProject({});
  const dynamo = await startDynamo();
  const engine = await DuckDbEngine.open(join(folder, "data"), folder);
  const [queue, events, errors, schedules] = [[], [], [], new Map()];
  const logger = new Logger({ logLevel: "SILENT" });
  logger.error = (message) => void errors.push(message);
  const runtime = { ...dynamo, engine, logger, reuseSeconds: 0, ...settings };
  const services = {
    jobs: { send: async (job, delaySeconds = 0) => void queue.push({ job, delaySeconds }) },
    events: { publish: async (type, detail) => void events.push({ type, ...detail }) },
    schedules: {
      put: async (cube, cron) => void schedules.set(cube, cron),
      remove: async (cube) => void schedules.delete(cube),
    },
  };
  const functions = { query: createQueryHandler(runtime), catalog: createCatalogHandler(runtime, services.jobs) };
  const server = createServer(gateway(() => functions));
  await once(server.listen(0, "127.0.0.1"), "listening");
  const api = apiAt(`http://127.0.0.1:${server.address().port}`);

  /** Each call is to a function that has just started. */
  const handlerOf = (create, meddle: Meddler) =>
    create(
      {
        ...runtime,
        engine: watched("engine", runtime.engine, meddle),
        catalogTable: watched("table", dynamo.catalogTable, meddle),
      },
      Object.fromEntries(Object.entries(services).map(([name, service]) => [name, watched(name, service, meddle)])),
    );
  const wait = (milliseconds: number) => {
    if (!vi.isFakeTimers())
      vi.useFakeTimers({ toFake: ["Date"], now: Date.now(), shouldAdvanceTime: true, advanceTimeDelta: 1 });
    vi.setSystemTime(Date.now() + milliseconds);
  };
  const work = async (job: object, meddle = unhindered) =>
    (await handlerOf(createJobHandler, meddle)({ Records: [{ messageId: "m", body: JSON.stringify(job) }] }, context()))
      .batchItemFailures;

  return {
    ...api,
    queue,
    events,
    errors,
    schedules,
    wait,
    work,
    writeTable: (name: string, lines: string[]) =>
      writeFileSync(join(folder, "data", schema, `${name}.csv`), lines.join("\n")),
    define: (content: object, options = {}) => api.deploy("shop", { "shop.yml": native(content) }, options),
    /** Delivers a record for each partition key, and gives those reported as failed. */
    async stream(keys = ["catalog"], meddle = unhindered) {
      const Records = keys.map((pk, index) => ({
        dynamodb: { Keys: { pk: { S: pk } }, SequenceNumber: String(index) },
      }));
      return (await handlerOf(createRecompileHandler, meddle)({ Records }, context())).batchItemFailures;
    },
    /** Runs jobs until there is none left. */
    async drain(meddle = unhindered) {
      while (queue.length > 0) {
        const { job, delaySeconds } = queue.shift();
        wait(delaySeconds * 1000);
        await work(job, meddle);
      }
    },
    async cubeTables(): Promise<string[]> {
      const sql = "SELECT table_name FROM duckdb_tables() WHERE database_name = 'vernier_cubes' ORDER BY 1";
      const id = await engine.start(sql, tokenOf([Math.random()]));
      await engine.state(id, 10_000);
      return (await wholeResult(engine, id, 10_000)).rows.flat();
    },
    reset() {
      for (const list of [queue, events, errors]) list.length = 0;
    },
    async close() {
      server.close().closeAllConnections();
      await engine.close();
      await dynamo.close();
      remove();
    },
  };
}
