import * as z from "zod";
import { isRecord } from "../../base/collections.ts";
import { GRAINS } from "../../base/grains.ts";
import { name, sqlText } from "../../model/definitions.ts";
import { SPAN } from "../../model/spans.ts";
import { AGGREGATIONS } from "../../model/value-settings.ts";
import { openObject } from "../slips.ts";

/** Keys that can change no number. Any other unknown key is an error, because it might. */
const REMARKS = ["metadata", "group", "owner", "owners", "display_name", "docs", "datatype", "role", "hierarchies"];

function object<Shape extends z.ZodRawShape>(shape: Shape, ignored: readonly string[] = []) {
  const isRead = ([key]: [string, unknown]) => key in shape || !(REMARKS.includes(key) || ignored.includes(key));
  return z.preprocess(
    (value) => (isRecord(value) ? Object.fromEntries(Object.entries(value).filter(isRead)) : value),
    z.strictObject(shape),
  );
}

/** One of the words, in any letter case or by one of its `synonyms`. */
function word<const Word extends string>(words: readonly Word[], synonyms: Record<string, Word> = {}) {
  const read = (value: string) => synonyms[value.trim().toLowerCase()] ?? value.trim().toLowerCase();
  return z.preprocess((value) => (typeof value === "string" ? read(value) : value), z.enum(words));
}

/** dbt reads YAML 1.1, in which `yes` and `on` are true. */
const flag = z.union([z.boolean(), z.stringbool()]).optional();
const grain = word(GRAINS);
/** To MetricFlow, an empty one is none. */
const expr = z.preprocess(
  (value) => (typeof value === "string" && !value.trim() ? undefined : value),
  sqlText.optional(),
);
const named = <Shape extends z.ZodRawShape>(shape: Shape) =>
  z.preprocess((value) => (typeof value === "string" ? { name: value } : value), object({ name, ...shape }));

const window = z.preprocess(
  (value) => (isRecord(value) ? `${value.count} ${value.granularity}` : value),
  z.string().regex(SPAN, 'Expected a count and a grain, such as "7 days"'),
);

const template = z.union([
  sqlText,
  z.object({ where_sql_template: sqlText }).transform((filter) => filter.where_sql_template),
]);
const filter = z
  .preprocess(
    (value) =>
      [isRecord(value) && "where_filters" in value ? value.where_filters : value]
        .flat()
        .filter((item) => String(item).trim() !== ""),
    z.array(template),
  )
  .optional();

const tags = z.union([z.string().transform((tag) => [tag]), z.array(z.coerce.string())]).optional();
const meta = z.record(z.string(), z.unknown()).optional();
const prose = z.coerce.string().optional();
const documented = {
  label: prose,
  description: prose,
  meta,
  tags,
  config: openObject({ meta, tags, enabled: z.unknown().optional() }, ["enabled"]).optional(),
};

export const relation = object(
  { alias: z.string(), schema_name: z.string().optional(), database: z.string().optional() },
  ["relation_name"],
);

const entityFields = {
  type: word(["primary", "unique", "foreign", "natural"]),
  role: z.string().optional(),
  expr,
  ...documented,
};
const validity = object({ is_start: flag, is_end: flag }).optional();
const dimensionFields = {
  type: word(["categorical", "time"]),
  expr,
  is_partition: flag,
  ...documented,
};

const entity = object({ name, ...entityFields }, ["entity"]);
export const dimension = object({
  name,
  ...dimensionFields,
  type_params: object({ time_granularity: grain.optional(), validity_params: validity }).optional(),
});

export const semanticModel = object({
  name,
  model: z.string().optional(),
  node_relation: relation.optional(),
  defaults: object({ agg_time_dimension: name.optional() }).optional(),
  primary_entity: name.optional(),
  entities: z.array(entity).default([]),
  dimensions: z.array(dimension).default([]),
  measures: z.array(z.unknown()).optional(),
  ...documented,
});

const agg = word(AGGREGATIONS, { avg: "average" });
const choice = word(["min", "max"]);
const aggregation = {
  agg,
  agg_params: object({
    percentile: z.number().min(0).max(1).optional(),
    use_discrete_percentile: flag,
    use_approximate_percentile: flag,
  }).optional(),
  agg_time_dimension: name.optional(),
  non_additive_dimension: object({
    name,
    window_choice: choice.default("min"),
    window_groupings: z.array(name).default([]),
  }).optional(),
};

export const measure = object({
  name,
  expr,
  ...aggregation,
  create_metric: flag,
  create_metric_display_name: z.string().optional(),
  ...documented,
});

const filling = { fill_nulls_with: z.union([z.number(), z.string()]).optional(), join_to_timespine: flag };
const measureInput = named({ filter, alias: name.optional(), ...filling });
const metricInput = named({
  filter,
  alias: name.optional(),
  offset_window: window.optional(),
  offset_to_grain: grain.optional(),
});
const accumulating = {
  window: window.optional(),
  grain_to_date: z.string().toLowerCase().optional(),
  period_agg: word(["first", "last", "average"], { end: "last", avg: "average" }).optional(),
};
const converting = {
  base_metric: metricInput.optional(),
  conversion_metric: metricInput.optional(),
  calculation: word(["conversion_rate", "conversions"]).optional(),
  constant_properties: z.array(object({ base_property: name, conversion_property: name })).optional(),
};
const anyMetric = {
  name,
  type: word(["simple", "ratio", "derived", "cumulative", "conversion"]).default("simple"),
  filter,
  time_granularity: grain.optional(),
  ...documented,
};
const formula = { numerator: metricInput.optional(), denominator: metricInput.optional(), expr };

export const metric = object({
  ...anyMetric,
  type_params: object(
    {
      measure: measureInput.optional(),
      ...formula,
      metrics: z.array(metricInput).optional(),
      ...accumulating,
      cumulative_type_params: object({ ...accumulating, metric: metricInput.optional() }).optional(),
      conversion_type_params: object({
        base_measure: measureInput.optional(),
        conversion_measure: measureInput.optional(),
        entity: name,
        window: window.optional(),
        ...converting,
      }).optional(),
      metric_aggregation_params: object({ semantic_model: name, expr, ...aggregation }).optional(),
      ...filling,
      is_private: flag,
    },
    ["input_measures"],
  ),
});

export const savedQuery = object(
  {
    name,
    query_params: object({
      metrics: z.array(z.string()).default([]),
      group_by: z.array(z.string()).default([]),
      where: filter,
      order_by: z.array(z.string()).optional(),
      limit: z.int().min(0).optional(),
    }),
    ...documented,
  },
  ["exports"],
);

const customGranularities = z.array(object({ name, column_name: z.string().optional() })).default([]);
export const timeSpine = object({
  node_relation: relation,
  primary_column: object({ name: z.string(), time_granularity: grain }),
  custom_granularities: customGranularities,
});
export const timeSpineTable = object({ location: z.string(), column_name: z.string(), grain });
export const modelTimeSpine = object({
  standard_granularity_column: z.string(),
  custom_granularities: customGranularities,
});

// The newest spec, in which an entry of `models` is the semantic model.

const typed = <Shape extends z.ZodRawShape>(shape: Shape) =>
  z.preprocess(
    (value) => (typeof value === "string" ? { type: value } : value),
    object({ name: name.optional(), ...shape }),
  );
const modelDimension = { ...dimensionFields, granularity: grain.optional(), validity_params: validity };

export const model = z.looseObject({
  name,
  description: prose,
  semantic_model: z.union([flag, object({ name: name.optional(), enabled: flag, ...documented })]),
  agg_time_dimension: name.optional(),
  primary_entity: name.optional(),
  columns: z
    .array(
      z.looseObject({
        name: z.coerce.string(),
        description: prose,
        granularity: grain.optional(),
        entity: typed(entityFields).optional(),
        dimension: typed(modelDimension).optional(),
      }),
    )
    .default([]),
  derived_semantics: object({
    entities: z.array(object({ name, ...entityFields })).default([]),
    dimensions: z.array(object({ name, ...modelDimension })).default([]),
  }).optional(),
});

export const modelMetric = object({
  ...anyMetric,
  hidden: flag,
  agg: agg.optional(),
  percentile: z.number().min(0).max(100).optional(),
  percentile_type: word(["continuous", "discrete"]).optional(),
  agg_time_dimension: name.optional(),
  non_additive_dimension: object({ name, window_agg: choice, group_by: z.array(name).default([]) }).optional(),
  ...filling,
  ...formula,
  input_metrics: z.array(metricInput).optional(),
  input_metric: metricInput.optional(),
  ...accumulating,
  entity: name.optional(),
  ...converting,
});

export type Relation = z.output<typeof relation>;
export type SemanticModel = z.output<typeof semanticModel>;
export type WrittenMeasure = z.output<typeof measure>;
export type WrittenMetric = z.output<typeof metric>;
export type MeasureInput = z.output<typeof measureInput>;
export type MetricInput = z.output<typeof metricInput>;
export type WrittenSavedQuery = z.output<typeof savedQuery>;
export type Model = z.output<typeof model>;
export type ModelMetric = z.output<typeof modelMetric>;
export type Documented = Pick<WrittenMetric, keyof typeof documented>;
