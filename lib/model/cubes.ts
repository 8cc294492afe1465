import * as z from "zod";
import { documented, draft, filter, name, span } from "./definitions.ts";

export const cube = z.strictObject({
  name,
  metrics: z.array(z.string()).min(1),
  groupBy: z.array(z.string()).default([]),
  where: filter.optional().describe("It then answers only requests that have these conditions too"),
  startTime: z.string().optional().describe("It then answers only requests that need nothing earlier"),
  endTime: z.string().optional(),
  timeZone: z.string().max(64).optional().describe("It answers only requests in this zone. Default: UTC"),
  schedule: z.string().optional().describe("Five-field cron, in UTC. Without one it is built on request"),
  lookback: span.optional().describe("Makes builds incremental: how late rows may arrive or change"),
  batch: span.optional().describe("How much time one statement builds. Default: 3 months with a lookback, else all"),
  time: z.string().optional().describe("The group-by that lookback and batch apply to. Default: the metrics' time"),
  retention: span.optional().describe("It keeps only this much time, and answers no request that needs more"),
  maxAge: span.optional().describe("It answers nothing once its data is older"),
  fresh: z.boolean().optional().describe("Requests read the sources for the time since its last build"),
  draft,
  ...documented,
});

export type Cube = z.output<typeof cube>;
