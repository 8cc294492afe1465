import * as z from "zod";
import { LIMITS } from "../../base/limits.ts";
import type { MetricTests } from "../../service/catalog/metric-tests.ts";
import { type AnyRoute, routesOf } from "./route.ts";

export interface TestService {
  tests: MetricTests;
}

const route = routesOf<TestService>();
const names = z.array(z.string()).max(LIMITS.requestMetrics);
const listed = z
  .string()
  .transform((text) => text.split(",").map((name) => name.trim()))
  .pipe(names);

export const testRoutes: AnyRoute<TestService>[] = [
  route({
    id: "listTests",
    method: "GET",
    path: "/v1/tests",
    summary: "List the metric tests, with their latest results",
    mayWait: true,
    query: z.strictObject({
      tests: listed.optional(),
      metrics: listed.optional(),
      since: z.iso.datetime().optional().describe("That of a run: earlier results then count as pending"),
    }),
    handle: ({ tests }, { caller, query }) => tests.results(caller, query, query.since),
  }),
  route({
    id: "runTests",
    method: "POST",
    path: "/v1/tests/runs",
    summary: "Run all metric tests, or those named, or those of some metrics",
    mayWait: true,
    body: z.strictObject({
      tests: names.optional(),
      metrics: names.optional(),
      waitSeconds: z.number().min(0).default(20).describe("How long to wait before answering 202; at most 24 are used"),
    }),
    handle: ({ tests }, { caller, body }) => tests.run(caller, body, body.waitSeconds),
  }),
];
