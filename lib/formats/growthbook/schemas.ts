import * as z from "zod";
import { name } from "../../model/definitions.ts";
import { EXPERIMENT_METRIC_TYPES } from "../../model/experiments.ts";
import { openObject } from "../slips.ts";
import { inert } from "./tolerance.ts";

export const text = z.union([z.string(), z.number(), z.boolean()]).transform(String);
export const id = z.string().min(1);
export const amount = z.union(
  [
    z.number(),
    z
      .string()
      .regex(/^-?\d+(\.\d+)?$/)
      .transform(Number),
  ],
  "Give a number",
);
export const word = <const Words extends readonly [string, ...string[]]>(words: Words) =>
  z.preprocess(
    (value) => words.find((each) => each.toLowerCase() === String(value).toLowerCase()) ?? value,
    z.enum(words),
  );
const unit = word(["minutes", "hours", "days", "weeks"]);
const capType = word(["absolute", "percentile", "", "none"]);

const BOOKKEEPING = ["id", "organization", "owner", "projects", "dateCreated", "dateUpdated", "managedBy"];
export const described = { name: text.optional(), description: text.optional(), ...inert(...BOOKKEEPING) };

export const windowSettings = z.strictObject({
  type: word(["conversion", "lookback", "", "none"]),
  delayValue: amount.optional(),
  delayUnit: unit.optional(),
  delayHours: amount.optional(),
  windowValue: amount.optional(),
  windowUnit: unit.optional(),
});

export const cappingSettings = z.strictObject({
  type: capType.optional(),
  value: amount.optional(),
  ignoreZeros: z.boolean().optional(),
});

export const priorSettings = z.strictObject({
  override: z.boolean().optional(),
  proper: z.boolean().optional(),
  mean: amount.optional(),
  stddev: amount.optional(),
});

export const exposure = z.strictObject({
  ...inert("hasNameCol", "dimensionSlicesId", "dimensionMetadata", "error"),
  id: text,
  name: text.optional(),
  description: text.optional(),
  userIdType: id,
  query: id,
  dimensions: z.array(id).optional(),
});

export const identityJoin = z.strictObject({ ids: z.array(id).min(2), query: id });

/** Its `params` are not here, so that no message can quote them. */
export const datasource = z.strictObject({
  ...described,
  type: id.transform((type) => type.toLowerCase()),
  params: z.unknown().optional(),
  settings: openObject({
    queries: z
      .strictObject({
        ...inert("featureUsage"),
        exposure: z.array(z.unknown()).optional(),
        identityJoins: z.array(z.unknown()).optional(),
      })
      .optional(),
    events: z
      .strictObject({
        ...inert("pageviewEvent", "urlProperty", "userAgentProperty"),
        experimentEvent: z.string().optional(),
        experimentIdProperty: z.string().optional(),
        variationIdProperty: z.string().optional(),
      })
      .optional(),
  }).optional(),
});

export const unitQuery = z.strictObject({
  ...described,
  ...inert("type"),
  datasource: name,
  userIdType: id.optional(),
  sql: id,
});

const OPERATORS = ["=", "!=", "<", "<=", ">", ">=", "~", "!~", "=>"] as const;

export const metric = z.strictObject({
  ...described,
  ...inert("minSampleSize", "minPercentChange", "maxPercentChange", "winRisk", "loseRisk", "targetMDE", "status"),
  // These are for the metric's own page.
  ...inert("segment", "queries", "runStarted", "analysis", "analysisError"),
  tags: z.array(text).optional(),
  datasource: name,
  type: word(EXPERIMENT_METRIC_TYPES),
  inverse: z.boolean().optional(),
  ignoreNulls: z.boolean().optional(),
  denominator: z.string().optional(),
  aggregation: text.optional(),
  queryFormat: word(["sql", "builder"]).optional(),
  sql: z.string().optional(),
  templateVariables: z.record(z.string(), text).optional(),

  table: text.optional(),
  column: text.optional(),
  timestampColumn: z.string().optional(),
  conditions: z
    .array(z.strictObject({ column: text, operator: z.enum(OPERATORS), value: text.default("") }))
    .optional(),

  userIdTypes: z.array(id).optional(),
  userIdType: word(["user", "anonymous", "either"]).optional(),
  userIdColumns: z.record(z.string(), z.string()).optional(),
  userIdColumn: z.string().optional(),
  anonymousIdColumn: z.string().optional(),

  windowSettings: windowSettings.optional(),
  conversionDelayHours: amount.optional(),
  conversionWindowHours: amount.optional(),
  earlyStart: z.boolean().optional(),

  cappingSettings: cappingSettings.optional(),
  capping: capType.optional(),
  capValue: amount.optional(),
  cap: amount.optional(),

  priorSettings: priorSettings.optional(),
  regressionAdjustmentOverride: z.boolean().optional(),
  regressionAdjustmentEnabled: z.boolean().optional(),
  regressionAdjustmentDays: amount.optional(),
});

export type Datasource = z.output<typeof datasource>;
export type WrittenMetric = z.output<typeof metric>;
export type Condition = NonNullable<WrittenMetric["conditions"]>[number];
export type WrittenQuery = z.output<typeof unitQuery>;
