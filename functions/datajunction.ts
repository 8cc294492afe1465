import { DataRequests } from "../lib/api/datajunction/data.ts";
import { dataJunctionHandler } from "../lib/api/datajunction/handler.ts";
import { NodeChanges } from "../lib/api/datajunction/nodes/changes.ts";
import { GraphLoader } from "../lib/api/datajunction/nodes/graph-loader.ts";
import { Pushes } from "../lib/api/datajunction/pushes.ts";
import type { HttpHandler } from "../lib/api/rest/handler.ts";
import type { Engine } from "../lib/engines/engine.ts";
import { Deployments, type VersionNote } from "../lib/service/catalog/deployments.ts";
import { QueryService } from "../lib/service/queries/queries.ts";
import type { Runtime } from "../lib/service/runtime.ts";
import { CatalogStore } from "../lib/store/catalog-store.ts";
import { athenaEngine } from "./engines/athena.ts";
import { trinoForTables } from "./engines/trino-direct.ts";
import { trinoThroughWorker } from "./engines/trino-through-worker.ts";
import { onLambda } from "./environment.ts";

/** `forTables` describes tables, where the engine that runs queries cannot. */
export function createDataJunctionHandler(runtime: Runtime, forTables: Engine = runtime.engine): HttpHandler {
  const { catalogTable, queryTable } = runtime;
  const store = new CatalogStore<VersionNote>(catalogTable);
  const graphs = new GraphLoader(store);
  const changes = new NodeChanges(new Deployments(store, forTables), graphs);
  const queries = new QueryService(store, runtime);
  const [pushes, data] = [new Pushes(changes, queryTable), new DataRequests(queries, queryTable)];
  return dataJunctionHandler({ graphs, changes, pushes, queries, data }, runtime);
}

// The bundler is given this variable's value, and so leaves the other engine out.
export const handler =
  process.env.VERNIER_ENGINE === "trino"
    ? onLambda((runtime) => createDataJunctionHandler(runtime, trinoForTables(runtime.queryTable)), trinoThroughWorker)
    : onLambda(createDataJunctionHandler, athenaEngine);
