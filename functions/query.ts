import { type HttpHandler, httpHandler } from "../lib/api/rest/handler.ts";
import { queryRoutes } from "../lib/api/rest/query-routes.ts";
import { QueryService } from "../lib/service/queries/queries.ts";
import type { Runtime } from "../lib/service/runtime.ts";
import { CatalogReader } from "../lib/store/catalog-reader.ts";
import { athenaEngine } from "./engines/athena.ts";
import { trinoThroughWorker } from "./engines/trino-through-worker.ts";
import { onLambda } from "./environment.ts";

export function createQueryHandler(runtime: Runtime): HttpHandler {
  return httpHandler(queryRoutes, new QueryService(new CatalogReader(runtime.catalogTable), runtime), runtime);
}

// The bundler is given this variable's value, and so leaves the other engine out.
export const handler = onLambda(
  createQueryHandler,
  process.env.VERNIER_ENGINE === "trino" ? trinoThroughWorker : athenaEngine,
);
