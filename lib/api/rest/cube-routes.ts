import * as z from "zod";
import { parseTime } from "../../base/wall-clock.ts";
import { name } from "../../model/definitions.ts";
import type { Cubes } from "../../service/catalog/cubes.ts";
import { USAGE_DAYS } from "../../store/usage-store.ts";
import { type AnyRoute, routesOf } from "./route.ts";

export interface CubeService {
  cubes: Cubes;
}

const route = routesOf<CubeService>();
const cubeName = z.object({ name });

export const cubeRoutes: AnyRoute<CubeService>[] = [
  route({
    id: "listCubes",
    method: "GET",
    path: "/v1/cubes",
    summary: "List the cubes, with their states",
    handle: ({ cubes }, { caller }) => cubes.list(caller),
  }),
  route({
    id: "getCube",
    method: "GET",
    path: "/v1/cubes/{name}",
    summary: "Get a cube's state and freshness",
    params: cubeName,
    handle: ({ cubes }, { caller, params }) => cubes.one(caller, params.name),
  }),
  route({
    id: "buildCube",
    method: "POST",
    path: "/v1/cubes/{name}/builds",
    summary: "Have a cube built now. Its state is building until that is done",
    status: 202,
    params: cubeName,
    body: z.strictObject({
      full: z.boolean().optional().describe("Build all of it, even if it has a lookback"),
      startTime: z
        .string()
        .refine((text) => parseTime(text)?.offset === undefined && parseTime(text), "Write it as YYYY-MM-DD")
        .optional()
        .describe("Build it again from this time in its zone on, if that is before the lookback"),
    }),
    handle: ({ cubes }, { caller, params, body }) => cubes.build(caller, params.name, body),
  }),
  route({
    id: "suggestCubes",
    method: "GET",
    path: "/v1/cube-suggestions",
    summary: "Suggest cubes for recent queries, ranked by the bytes that they would have saved",
    query: z.strictObject({ days: z.coerce.number().int().min(1).max(USAGE_DAYS).default(7) }),
    handle: ({ cubes }, { query }) => cubes.suggestions(query.days),
  }),
];
