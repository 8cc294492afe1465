import { mcpHandler } from "../lib/api/mcp/handler.ts";
import type { HttpHandler } from "../lib/api/rest/handler.ts";
import { trinoHandler } from "../lib/api/trino/handler.ts";
import { Statements } from "../lib/api/trino/statements.ts";
import { QueryService } from "../lib/service/queries/queries.ts";
import type { Runtime } from "../lib/service/runtime.ts";
import { CatalogReader } from "../lib/store/catalog-reader.ts";
import { athenaEngine } from "./engines/athena.ts";
import { trinoThroughWorker } from "./engines/trino-through-worker.ts";
import { onLambda } from "./environment.ts";

/** Serves SQL tools and assistants. It is apart from the query function, whose cold start they would lengthen. */
export function createClientsHandler(runtime: Runtime): HttpHandler {
  const queries = new QueryService(new CatalogReader(runtime.catalogTable), runtime);
  const [trino, mcp] = [trinoHandler(new Statements(queries, runtime), runtime), mcpHandler(queries, runtime)];
  return (event, context) => (event.rawPath.startsWith("/v1/") ? trino : mcp)(event, context);
}

// The bundler is given this variable's value, and so leaves the other engine out.
export const handler = onLambda(
  createClientsHandler,
  process.env.VERNIER_ENGINE === "trino" ? trinoThroughWorker : athenaEngine,
);
