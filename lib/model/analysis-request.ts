import * as z from "zod";
import { analysisDefaults } from "./experiments.ts";

const name = z.string().min(1).max(1000);
const MOST_METRICS = 100;
const MOST_VARIATIONS = 100;

export const analysisRequest = z.strictObject({
  experimentId: name,
  exposureQuery: name.optional().describe("Default: the datasource's only one"),
  datasource: name.optional().describe("Default: that of the metrics, or the one that has the exposure query"),
  variations: z
    .array(z.strictObject({ id: z.union([name, z.number()]).transform(String), weight: z.number().min(0).optional() }))
    .min(1)
    .max(MOST_VARIATIONS, `An analysis may have at most ${MOST_VARIATIONS} variations`)
    .describe("The baseline first. Without weights, the split is meant to be even"),
  startTime: z.string().describe("Inclusive, in UTC"),
  endTime: z.string().describe("Inclusive, in UTC; a date stands for its whole day"),
  metrics: z.array(name).min(1).max(MOST_METRICS, `An analysis may have at most ${MOST_METRICS} metrics`),
  entity: name.optional().describe("What names the unit in the rows of simple and ratio metrics. Default: its id type"),
  dimension: name.optional().describe("A dimension, exp:<column>, pre:date or pre:activation"),
  segment: name.optional(),
  activationMetric: name.optional(),
  ...analysisDefaults.shape,
  goalMetrics: z
    .array(name)
    .min(1)
    .max(MOST_METRICS)
    .optional()
    .describe("Those whose p-values are corrected. Default: all"),
  power: z
    .strictObject({
      effect: z
        .number()
        .gt(-1)
        .max(100)
        .refine((effect) => effect !== 0, "An effect cannot be 0")
        .describe("A relative change: 0.05 is +5%"),
      target: z.number().min(0.5).lt(1).optional().describe("The chance of finding it. Default: 0.8"),
    })
    .optional()
    .describe("Adds the units that each variation needs"),
});

export type AnalysisRequest = z.output<typeof analysisRequest>;
