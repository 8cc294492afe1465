import { catalogRoutes } from "../lib/api/rest/catalog-routes.ts";
import { type HttpHandler, httpHandler } from "../lib/api/rest/handler.ts";
import type { Engine } from "../lib/engines/engine.ts";
import { Tokens } from "../lib/service/access/tokens.ts";
import type { JobQueue } from "../lib/service/background/ports.ts";
import { CatalogBrowser } from "../lib/service/catalog/browse.ts";
import { Comparisons } from "../lib/service/catalog/comparison.ts";
import { Cubes } from "../lib/service/catalog/cubes.ts";
import { Deployments, type VersionNote } from "../lib/service/catalog/deployments.ts";
import { MetricTests } from "../lib/service/catalog/metric-tests.ts";
import { Promotions } from "../lib/service/catalog/promotion.ts";
import { Doctor } from "../lib/service/doctor/doctor.ts";
import type { Runtime } from "../lib/service/runtime.ts";
import { CatalogStore } from "../lib/store/catalog-store.ts";
import { CheckStore } from "../lib/store/check-store.ts";
import { jobQueue } from "./background/job-queue.ts";
import { athenaEngine } from "./engines/athena.ts";
import { trinoForTables } from "./engines/trino-direct.ts";
import { trinoThroughWorker } from "./engines/trino-through-worker.ts";
import { onLambda } from "./environment.ts";

/** `forTables` describes tables, where the engine that runs queries cannot. */
export function createCatalogHandler(
  runtime: Runtime,
  jobs: JobQueue,
  forTables: Engine = runtime.engine,
): HttpHandler {
  const { catalogTable, engine } = runtime;
  const store = new CatalogStore<VersionNote>(catalogTable);
  const deployments = new Deployments(store, forTables);
  const tests = new MetricTests(store, new CheckStore(catalogTable), jobs);
  const service = {
    deployments,
    tests,
    browser: new CatalogBrowser(store, tests),
    promotions: new Promotions(store, deployments),
    comparisons: new Comparisons(deployments, engine),
    cubes: new Cubes(store, runtime, jobs),
    doctor: new Doctor(store, engine, forTables, jobs),
    tokens: new Tokens(catalogTable),
  };
  return httpHandler(catalogRoutes, service, runtime);
}

// The bundler is given this variable's value, and so leaves the other engine out.
export const handler =
  process.env.VERNIER_ENGINE === "trino"
    ? onLambda(
        (runtime) => createCatalogHandler(runtime, jobQueue(), trinoForTables(runtime.queryTable)),
        trinoThroughWorker,
      )
    : onLambda((runtime) => createCatalogHandler(runtime, jobQueue()), athenaEngine);
