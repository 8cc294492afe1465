import * as z from "zod";
import { GRAINS } from "../base/grains.ts";
import { FLAVOUR_NAMES } from "../sql/flavours/flavours.ts";
import { calendarSettings } from "./calendar.ts";
import { EXPERIMENT_METRIC_TYPES, experimentMetricFields } from "./experiments.ts";
import { factMetricFields, factTable } from "./facts.ts";
import { INTERVAL_NAMES } from "./intervals.ts";
import { parameters } from "./parameters.ts";
import { SPAN } from "./spans.ts";
import { AGGREGATIONS, DIRECTIONS, display } from "./value-settings.ts";

export const name = z
  .string()
  .min(1)
  .max(255)
  .regex(
    /^[^\s\-\p{Cc}](?:[^\p{Cc}]*[^\s\p{Cc}])?$/u,
    "A name cannot start with a hyphen, or start or end with a space",
  );

/** YAML reads `1` and `true` as values, but they are SQL too. */
export const sqlText = z.union([z.string().min(1), z.number(), z.boolean()]).transform(String);

export const filter = z
  .union([sqlText, z.array(sqlText)])
  .transform((filters) => [filters].flat())
  .describe("Predicates over dimensions, all of which must hold");

const grain = z.enum(GRAINS);
export const span = z.string().regex(SPAN, 'Expected a count and a grain, such as "7 days"');
const described = { label: z.string().optional(), description: z.string().optional() };
export const documented = {
  ...described,
  tags: z.array(z.string()).optional(),
  meta: z.record(z.string(), z.unknown()).optional(),
};

export const table = z.union([
  z.string().min(1).describe("[catalog.][schema.]table"),
  z.strictObject({ catalog: z.string().optional(), schema: z.string().optional(), name: z.string().min(1) }),
]);

const shown = {
  display: display.optional(),
  groups: z.array(z.string()).optional().describe("Nested sections of a list of fields"),
  hidden: z.boolean().optional().describe("Left out of lists for people, but still served"),
};

const withheld = z.string().optional().describe("Why it is not served. Nothing that reads it is, either");
export const draft = z
  .boolean()
  .optional()
  .describe("If it is invalid, it is stored as such and the deployment goes on");

const dimension = z.strictObject({
  name,
  sql: sqlText.optional().describe("Default: the column of the same name"),
  grain: grain.optional().describe("Makes this a time dimension, whose values are first cut to this grain"),
  intervals: z.array(z.enum(INTERVAL_NAMES)).optional().describe("In an explore: the suffixes that a time may take"),
  utcOnly: z.boolean().optional().describe("A time that must not move, so a request in another zone cannot name it"),
  caseSensitive: z.boolean().optional().describe("Whether a request's filters match its case. Default: the dataset's"),
  partition: z.boolean().optional().describe("Joined datasets that share this partition dimension also join on it"),
  validity: z.enum(["start", "end"]).optional().describe("Marks the window in which a row is the current version"),
  withheld,
  ...shown,
  ...described,
});

const join = z.strictObject({
  to: name.describe("A dataset"),
  on: sqlText.optional().describe("A predicate over dataset.field, or alias.field; needed but for a cross join"),
  type: z.enum(["left", "inner", "right", "full", "cross"]).optional().describe("Default: left"),
  cardinality: z
    .enum(["one_to_one", "many_to_one", "one_to_many", "many_to_many"])
    .optional()
    .describe("Default: to one on each side whose primary key the predicate matches, else to many"),
  alias: name.optional().describe("Tells several joins to one dataset apart: a link's role, or its name in an explore"),
  fields: z.array(name).optional().describe("The dimensions and metrics that it exposes. Default: all"),
  always: z.boolean().optional().describe("Made even where nothing is read from it"),
  defaultValue: z.string().optional().describe("Replaces NULL in the text dimensions read through it"),
  withheld,
});

const reference = z.strictObject({
  column: name,
  dimension: name.describe("The dataset.column that this column answers for, with no join"),
  alias: name.optional(),
});

const entity = z.strictObject({
  name,
  type: z.enum(["primary", "unique", "foreign", "natural"]),
  role: name.optional().describe("The entity that it joins as: a buyer and a seller may each be a user"),
  sql: sqlText.optional().describe("Default: the column of the same name"),
  ...described,
});

export const dataset = z.strictObject({
  name,
  table: table.optional(),
  query: z.string().min(1).optional().describe("A SELECT, in place of a table"),
  queryReads: z.enum(["datasets", "tables"]).optional().describe("What the query's FROM names. Default: datasets"),
  defaultSchema: z
    .string()
    .min(1)
    .optional()
    .describe("Where a table named without a schema is. Default: the project's"),
  factTable: factTable.optional().describe("Lets fact metrics read it. Its query may then have templates"),
  columns: z.array(name).optional().describe("Keeps only these of the table's columns"),
  filter: filter.optional().describe("Holds for every request that starts from this dataset"),
  requiredFilters: z
    .array(z.strictObject({ dimension: name, sql: sqlText }))
    .optional()
    .describe("Each holds for a request that starts from this dataset and does not itself filter on the dimension"),
  caseSensitive: z.boolean().optional().describe("False: filters ignore case in requests that start from it"),
  variant: z
    .strictObject({ of: name, name })
    .optional()
    .describe("Makes it another explore over the rows of a dataset, whose metrics it serves"),
  parameters,
  naming: z
    .enum(["entities", "links", "explore"])
    .optional()
    .describe("How a name finds its joins: entity__name (the default), dataset.column[role], or alias_name"),
  time: name.optional().describe("The time dimension that metric_time stands for"),
  primaryEntity: name.optional().describe("A prefix for the dimensions of a dataset that has no key column"),
  primaryKey: z.array(name).min(1).optional().describe("Lets each row count once across joins that repeat it"),
  uniqueKeys: z
    .array(z.array(name).min(1))
    .optional()
    .describe("Sets of columns that are unique. The first stands in where a join needs a primary key and finds none"),
  entities: z.array(entity).default([]),
  dimensions: z.array(dimension).default([]),
  joins: z.array(join).optional(),
  references: z.array(reference).optional(),
  drillFields: z
    .array(name)
    .optional()
    .describe("What a drill-down shows. Default: every dimension that is not hidden"),
  draft,
  withheld,
  ...documented,
});

const aggregation = z.strictObject({
  dataset: name,
  sql: sqlText.describe("An expression with aggregates or, if agg is set, the value of each row"),
  agg: z.enum(AGGREGATIONS).optional(),
  percentile: z
    .strictObject({
      fraction: z.number().min(0).max(1),
      discrete: z.boolean().optional(),
      approximate: z.boolean().optional(),
    })
    .optional(),
  only: filter.optional().describe("Other rows add nothing, but their groups stay in the result"),
  distinctBy: z.array(sqlText).min(1).optional().describe("Rows that agree in these count once in each group"),
  alias: name.optional().describe("What sql may call the dataset"),
  time: name.optional().describe("Default: the dataset's"),
  nonAdditive: z
    .strictObject({ dimension: name, pick: z.enum(["min", "max"]), per: z.array(name).default([]) })
    .optional()
    .describe("Counts only the rows at the first or last time of each period"),
  nullWhenEmpty: z.boolean().optional().describe("A count of no rows is NULL, not 0"),
});

export const measure = aggregation.extend({ name, parameters, draft, ...described });

const filling = {
  fillNullsWith: z.union([z.number(), z.string(), z.boolean()]).optional(),
  joinToTimeSpine: z.boolean().optional().describe("Adds a row for each period that has none"),
};

const inputFields = z
  .strictObject({
    metric: name.optional(),
    measure: name.optional(),
    alias: name.optional(),
    filter: filter.optional(),
    offset: span.optional().describe("The value this long before"),
    offsetByDay: z
      .boolean()
      .optional()
      .describe("Each day looks up an earlier day, even in groups longer than the offset's unit, as in MetricFlow"),
    offsetToGrain: grain.optional().describe("The value at the start of this period"),
    within: z
      .array(name)
      .optional()
      .describe("The value over all the groups that agree in these dimensions; [] is the grand total"),
    through: name.optional().describe("In an explore: the alias of the join that it is read through"),
    ...filling,
  })
  .refine(
    ({ metric, measure }) => (metric === undefined) !== (measure === undefined),
    "Name one metric or one measure",
  );

const input = z.preprocess((value) => (typeof value === "string" ? { metric: value } : value), inputFields);

const anyMetric = {
  name,
  filter: filter.optional(),
  grain: grain.optional().describe("The grain of metric_time when a request names none"),
  explore: name.optional().describe("The explore that a request which starts with it runs in. Default: its dataset"),
  requires: z.array(name).optional().describe("Dimensions that a request must group by"),
  direction: z.enum(DIRECTIONS).optional(),
  unit: z.union([z.string(), z.record(z.string(), z.unknown())]).optional(),
  drillFields: z.array(name).optional().describe("What a drill-down shows. Default: the dataset's"),
  parameters,
  draft,
  withheld,
  ...shown,
  ...documented,
};

const inputTime = name.optional().describe("The time dimension of its inputs, where their dataset has it");

export const metric = z.discriminatedUnion("type", [
  z.strictObject({
    ...anyMetric,
    type: z.literal("simple").default("simple"),
    measure: name.optional().describe("A measure, in place of dataset and sql"),
    measureFilter: filter.optional().describe("Like filter, but it never removes a gap that joinToTimeSpine fills"),
    ...aggregation.partial().shape,
    ...filling,
  }),
  z.strictObject({ ...anyMetric, type: z.literal("ratio"), numerator: input, denominator: input }),
  z.strictObject({
    ...anyMetric,
    type: z.literal("derived"),
    sql: sqlText,
    inputs: z.array(input).min(1).optional().describe("Default: the metrics that sql names"),
    overResult: z.boolean().optional().describe("Its windows run over the result's rows, exactly as they are written"),
    time: inputTime,
  }),
  z.strictObject({
    ...anyMetric,
    type: z.literal("cumulative"),
    input,
    window: span.optional(),
    grainToDate: name.optional().describe("The grain, or custom grain, at which the total starts again"),
    periodAgg: z.enum(["first", "last", "average"]).optional().describe("Default: first"),
  }),
  z.strictObject({
    ...anyMetric,
    type: z.literal("postCalculation"),
    calculation: z.enum(["percent_of_total", "running_total", "percent_of_previous"]),
    input,
    time: inputTime,
  }),
  z.strictObject({
    ...anyMetric,
    type: z.literal("conversion"),
    base: input,
    conversion: input,
    entity: name,
    window: span.optional(),
    calculation: z.enum(["conversion_rate", "conversions"]).optional().describe("Default: conversion_rate"),
    constantProperties: z.array(z.strictObject({ base: name, conversion: name })).optional(),
  }),
  z.strictObject({ ...anyMetric, ...experimentMetricFields }),
  z.strictObject({ ...anyMetric, ...factMetricFields }),
]);

export const savedQuery = z.strictObject({
  name,
  metrics: z.array(z.string()).default([]),
  groupBy: z.array(z.string()).default([]),
  where: filter.optional(),
  orderBy: z.array(z.string()).optional(),
  limit: z.int().min(0).optional(),
  draft,
  ...documented,
});

export const timeSpine = z.strictObject({
  table,
  column: z.string().min(1),
  grain,
  customGrains: z.array(z.strictObject({ name, column: z.string().optional() })).default([]),
});

export const settings = z.strictObject({
  organizationDefaults: z
    .boolean()
    .optional()
    .describe("Analyses take their defaults from GrowthBook's organization.settings"),
  flavour: z.enum(FLAVOUR_NAMES).optional().describe("The SQL that definitions are written in. Default: the engine's"),
  defaultSchema: z.string().min(1).optional().describe("Where a table named without a schema is"),
  ...calendarSettings,
  dbt: z
    .strictObject({
      vars: z
        .record(z.string(), z.unknown())
        .optional()
        .describe("Values for var() and env_var(), as with dbt's --vars"),
      manifest: z
        .union([z.string().min(1), z.literal(false)])
        .optional()
        .describe("The folder whose dbt manifests are used as they are, in place of the YAML; false to use none"),
    })
    .optional(),
});

export type Dimension = z.output<typeof dimension>;
export type DatasetJoin = z.output<typeof join>;
export type Entity = z.output<typeof entity>;
export type Dataset = z.output<typeof dataset>;
export type Aggregation = z.output<typeof aggregation>;
export type Measure = z.output<typeof measure>;
export type Input = z.output<typeof inputFields>;
export type Metric = z.output<typeof metric>;
export type MetricOf<Type extends Metric["type"]> = Extract<Metric, { type: Type }>;
export type SavedQuery = z.output<typeof savedQuery>;
export type TimeSpine = z.output<typeof timeSpine>;
export type Settings = z.output<typeof settings>;
export type ExperimentMetric = MetricOf<(typeof EXPERIMENT_METRIC_TYPES)[number]>;

export function isExperimentMetric(definition: Metric): definition is ExperimentMetric {
  return EXPERIMENT_METRIC_TYPES.some((type) => type === definition.type);
}
