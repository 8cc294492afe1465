import * as z from "zod";
import { isRecord, unique } from "../../base/collections.ts";
import { LIMITS } from "../../base/limits.ts";
import { LATEST } from "../../base/wall-clock.ts";
import { type Caller, hasRole } from "../../model/callers.ts";
import { name } from "../../model/definitions.ts";
import { metricRequest } from "../../model/request.ts";
import type { CatalogBrowser } from "../../service/catalog/browse.ts";
import { type Comparisons, MOST_COMPARED } from "../../service/catalog/comparison.ts";
import type { Deployments } from "../../service/catalog/deployments.ts";
import { deleteMetric, putMetric } from "../../service/catalog/single-metrics.ts";
import { describeFunctions } from "../../sql/functions/describe.ts";
import { type CubeService, cubeRoutes } from "./cube-routes.ts";
import { type DoctorService, doctorRoutes } from "./doctor-routes.ts";
import { openApiDocument } from "./openapi.ts";
import { requireRole } from "./permissions.ts";
import { type PromotionService, promotionRoutes } from "./promotion-routes.ts";
import { queryRoutes } from "./query-routes.ts";
import { type AnyRoute, routesOf } from "./route.ts";
import { type TestService, testRoutes } from "./test-routes.ts";
import { type TokenService, tokenRoutes } from "./token-routes.ts";

export interface CatalogService extends PromotionService, CubeService, TestService, TokenService, DoctorService {
  comparisons: Comparisons;
  browser: CatalogBrowser;
  deployments: Deployments;
}

const route = routesOf<CatalogService>();

const changerOf = (caller: Caller) => ({
  actor: caller.name,
  deadline: caller.deadline,
  mayChangePolicies: hasRole(caller, "admin"),
});

const projectName = z.object({
  name: z
    .string()
    .regex(/^[\p{L}\d_][\p{L}\d_. -]{0,127}$/u, "Use up to 128 letters, digits, spaces, dots, hyphens and underscores"),
});
const metricName = z.object({ name });
const pageToken = z.string().optional();
const pageSize = (usual: number) =>
  z.coerce.number().int().min(1).max(LIMITS.pageRows, `A page holds at most ${LIMITS.pageRows} items`).default(usual);

const expectedVersion = z.int().min(0).optional().describe("Answer 409 unless the catalog is at this version");
const dryRun = z.boolean().optional().describe("Check and report, but change nothing");
const changeOptions = {
  expectedVersion,
  dryRun,
  allowInvalid: z.boolean().optional().describe("Store invalid definitions as invalid, and serve the rest"),
};
const keepPolicies = z.boolean().optional().describe("Answer 409 if this would remove a policy");
const removalOptions = z.strictObject({
  expectedVersion: z.coerce.number().int().min(0).optional(),
  dryRun: z.stringbool().optional(),
});

const projectFile = z
  .strictObject({ path: z.string().min(1).max(1024), content: z.string(), encoding: z.literal("base64").optional() })
  .refine(({ content, encoding }) => !encoding || !/[^\w+/=\s-]/.test(content), {
    path: ["content"],
    error: "It is not base64",
  });

const files = z
  .array(projectFile)
  .refine((all) => unique(all.map(({ path }) => path)).length === all.length, "Two files have the same path");

const comparison = metricRequest
  .pick({ startTime: true, endTime: true, timeZone: true, groupBy: true })
  .extend({
    metrics: z.array(name).max(MOST_COMPARED).optional().describe("Default: those affected"),
    id: z.int().min(0).max(LATEST).optional().describe("That of a comparison that was still running, to go on with it"),
    waitSeconds: z.number().min(1).max(20).default(15),
  })
  .describe("Runs the old and the new definitions, and shows how their numbers differ");

/** The definition may also be the whole body. */
const metricBody = z.preprocess(
  (body) => {
    if (!isRecord(body) || "definition" in body) return body;
    const { expectedVersion, dryRun, allowInvalid, ...definition } = body;
    return { expectedVersion, dryRun, allowInvalid, definition };
  },
  z.strictObject({
    definition: z.record(z.string(), z.unknown()).describe("A metric in the native format"),
    ...changeOptions,
  }),
);

export const catalogRoutes: AnyRoute<CatalogService>[] = [
  route({
    id: "listProjects",
    method: "GET",
    path: "/v1/projects",
    summary: "List the projects",
    handle: ({ browser }) => browser.projects(),
  }),
  route({
    id: "deployProject",
    method: "PUT",
    path: "/v1/projects/{name}",
    summary: "Replace a project, all or nothing",
    params: projectName,
    body: z
      .strictObject({ files, ...changeOptions, keepPolicies, compare: comparison.optional() })
      .refine(({ compare, dryRun }) => !compare || dryRun, { path: ["compare"], error: "It needs dryRun" }),
    handle({ deployments, comparisons }, { params, body, caller }) {
      const options = { ...body, ...changerOf(caller) };
      if (!body.compare) return deployments.deploy(params.name, body.files, options);
      requireRole(caller, ["query"], "A comparison shows numbers, so it");
      return comparisons.preview(caller, params.name, body.files, options, body.compare);
    },
  }),
  route({
    id: "getProject",
    method: "GET",
    path: "/v1/projects/{name}",
    summary: "Get a project's files as they were deployed",
    params: projectName,
    query: z.strictObject({ pageToken }),
    handle: ({ browser }, { params, query }) => browser.project(params.name, query.pageToken),
  }),
  route({
    id: "deleteProject",
    method: "DELETE",
    path: "/v1/projects/{name}",
    summary: "Remove a project that no other depends on",
    params: projectName,
    query: removalOptions,
    handle: ({ deployments }, { params, query, caller }) =>
      deployments.remove(params.name, { ...query, ...changerOf(caller) }),
  }),
  route({
    id: "listMetrics",
    method: "GET",
    path: "/v1/metrics",
    summary: "List or search the metrics",
    query: z.strictObject({ search: z.string().optional(), pageSize: pageSize(1000), pageToken }),
    handle: ({ browser }, { caller, query }) => browser.metrics(caller, query),
  }),
  route({
    id: "getMetric",
    method: "GET",
    path: "/v1/metrics/{name}",
    summary: "Get a metric's definition, status and lineage",
    params: metricName,
    handle: ({ browser }, { caller, params }) => browser.metric(caller, params.name),
  }),
  route({
    id: "putMetric",
    method: "PUT",
    path: "/v1/metrics/{name}",
    summary: "Define or replace one metric that no project's files define",
    params: metricName,
    body: metricBody,
    handle: ({ deployments }, { params, body, caller }) =>
      putMetric(deployments, params.name, body.definition, { ...body, ...changerOf(caller) }),
  }),
  route({
    id: "deleteMetric",
    method: "DELETE",
    path: "/v1/metrics/{name}",
    summary: "Remove one metric that no project's files define",
    params: metricName,
    query: removalOptions,
    handle: ({ deployments }, { params, query, caller }) =>
      deleteMetric(deployments, params.name, { ...query, ...changerOf(caller) }),
  }),
  route({
    id: "listVersions",
    method: "GET",
    path: "/v1/versions",
    summary: "List who changed what and when, newest first",
    query: z.strictObject({ pageSize: pageSize(100), pageToken }),
    handle: ({ browser }, { query }) => browser.versions(query),
  }),
  route({
    id: "restoreVersion",
    method: "POST",
    path: "/v1/versions/{version}/restore",
    summary: "Make an earlier catalog the next version",
    params: z.object({ version: z.coerce.number().int().min(0) }),
    body: z.strictObject({ expectedVersion, dryRun }),
    handle: ({ deployments }, { params, body, caller }) =>
      deployments.restore(params.version, { ...body, ...changerOf(caller) }),
  }),
  ...promotionRoutes,
  ...cubeRoutes,
  ...testRoutes,
  ...doctorRoutes(files),
  ...tokenRoutes,
  route({
    id: "listFunctions",
    method: "GET",
    path: "/v1/functions",
    summary: "List the SQL functions that definitions and requests may call, with their translations",
    handle: async () => ({ functions: describeFunctions() }),
  }),
  route({
    id: "getOpenApi",
    method: "GET",
    path: "/v1/openapi.json",
    summary: "Get this description of the API",
    handle: async () => openApiDocument([...queryRoutes, ...catalogRoutes]),
  }),
];
