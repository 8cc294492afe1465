import * as z from "zod";
import { LIMITS } from "../../base/limits.ts";
import { analysisRequest } from "../../model/analysis-request.ts";
import { drillRequest, metricRequest } from "../../model/request.ts";
import type { QueryService } from "../../service/queries/queries.ts";
import { DIALECT_NAMES } from "../../sql/dialects/names.ts";
import { type AnyRoute, routesOf } from "./route.ts";

const route = routesOf<QueryService>();

const runOptions = {
  pageSize: z.int().min(1).max(LIMITS.pageRows, `A page holds at most ${LIMITS.pageRows} rows`).default(1000),
  waitSeconds: z.number().min(0).default(20).describe("How long to wait before answering 202; at most 24 are used"),
  useCubes: z.boolean().default(true).describe("Whether a cube may answer"),
  useCache: z.boolean().default(true).describe("Whether to share a running or recent execution of the same SQL"),
  formatted: z.boolean().optional().describe("Adds formattedRows: each value as people should see it"),
};

const { pageSize, waitSeconds, useCache } = runOptions;

const queryRequest = metricRequest.extend(runOptions);

const queryId = z.object({ id: z.string() });
const metricNames = z
  .string("Name the metrics, as in ?metrics=a,b")
  .transform((names) => names.split(",").map((name) => name.trim()))
  .pipe(metricRequest.shape.metrics.unwrap());

export const queryRoutes: AnyRoute<QueryService>[] = [
  route({
    id: "getHealth",
    method: "GET",
    path: "/v1/health",
    summary: "Check that the catalog can be read",
    handle: (service) => service.health(),
  }),
  route({
    id: "listDimensions",
    method: "GET",
    path: "/v1/dimensions",
    summary: "List what all the given metrics can be grouped by",
    query: z.strictObject({ metrics: metricNames }),
    handle: (service, { caller, query }) => service.dimensions(caller, query.metrics),
  }),
  route({
    id: "compileSql",
    method: "POST",
    path: "/v1/sql",
    summary: "Compile a request without running it",
    body: queryRequest.extend({
      dialect: z.enum(DIALECT_NAMES).optional().describe("Default: the engine's"),
      plan: z.boolean().optional().describe("Also describe what each stage of the planner made of it"),
    }),
    handle: (service, { caller, body }) => service.compile(caller, body, body),
  }),
  route({
    id: "submitQuery",
    method: "POST",
    path: "/v1/queries",
    summary: "Run a request",
    body: queryRequest,
    handle: (service, { caller, body }) => service.submit(caller, body, body),
  }),
  route({
    id: "drillDown",
    method: "POST",
    path: "/v1/drilldowns",
    summary: "List the rows behind one cell of a request's result. Further pages come from /v1/queries/{id}",
    body: drillRequest.extend(runOptions),
    handle: (service, { caller, body }) => service.drill(caller, body, body),
  }),
  route({
    id: "checkPartitions",
    method: "POST",
    path: "/v1/partition-checks",
    summary: "Check tables' declared partitions against their rows. It is followed at /v1/queries/{id}",
    body: z.strictObject({
      tables: z.array(z.string()).min(1).max(100).optional().describe("Default: all that are declared"),
      since: z.iso.date().optional().describe("Only the partitions from this day on are read"),
      pageSize,
      waitSeconds,
    }),
    handle: (service, { caller, body }) => service.checkPartitions(caller, body, { ...body, useCache: false }),
  }),
  ...followingRoutes("Query", "/v1/queries/{id}", "a query"),
  route({
    id: "downloadQuery",
    method: "GET",
    path: "/v1/queries/{id}/download",
    summary: "Get a short-lived link to the whole result of a query on Athena",
    params: queryId,
    handle: (service, { caller, params }) => service.download(caller, params.id),
  }),
  route({
    id: "submitAnalysis",
    method: "POST",
    path: "/v1/experiments/analyses",
    summary: "Analyse an experiment",
    body: analysisRequest.extend({ pageSize, waitSeconds, useCache }),
    handle: (service, { caller, body }) => service.analyse(caller, body, body),
  }),
  ...followingRoutes("Analysis", "/v1/experiments/analyses/{id}", "an analysis"),
];

function followingRoutes(id: string, path: string, subject: string): AnyRoute<QueryService>[] {
  return [
    route({
      id: `get${id}`,
      method: "GET",
      path,
      summary: `Get the state of ${subject}, or a page of its result`,
      params: queryId,
      query: z.strictObject({ pageToken: z.string().optional(), waitSeconds: z.coerce.number().min(0).default(0) }),
      handle: (service, { caller, params, query }) => service.fetch(caller, params.id, query),
    }),
    route({
      id: `cancel${id}`,
      method: "DELETE",
      path,
      summary: `Cancel ${subject}`,
      params: queryId,
      handle: (service, { caller, params }) => service.cancel(caller, params.id),
    }),
  ];
}
