import { Refusal } from "../../base/refusal.ts";
import { quoteIdentifier } from "../../sql/print/identifiers.ts";
import { type Known, needed } from "./metrics.ts";
import type { Model, ModelMetric, SemanticModel, WrittenMetric } from "./schemas.ts";

// The newest spec says the same things in other places, so it is rewritten into the long-standing one.

export function semanticModelOf(model: Model, name: string): SemanticModel {
  const { columns, derived_semantics: derived } = model;
  const named = <Part extends { name?: string; expr?: string; description?: string }>(
    column: Model["columns"][number],
    part: Part,
  ) => ({
    ...part,
    name: part.name ?? column.name,
    expr: part.expr ?? (part.name === undefined ? undefined : quoteIdentifier(column.name)),
    description: part.description ?? column.description,
  });
  const dimensions = [
    ...columns.flatMap(({ dimension, ...column }) =>
      dimension ? [{ granularity: column.granularity, ...named(column, dimension) }] : [],
    ),
    ...(derived?.dimensions ?? []),
  ];
  return {
    ...(typeof model.semantic_model === "object" ? model.semantic_model : {}),
    name,
    description: model.description,
    defaults: { agg_time_dimension: model.agg_time_dimension },
    primary_entity: model.primary_entity,
    entities: [
      ...columns.flatMap(({ entity, ...column }) => (entity ? [named(column, entity)] : [])),
      ...(derived?.entities ?? []),
    ],
    dimensions: dimensions.map(({ granularity, validity_params, ...dimension }) => ({
      ...dimension,
      type_params: { time_granularity: granularity, validity_params },
    })),
  };
}

const KEYS_BY_TYPE: Partial<Record<ModelMetric["type"], readonly (keyof ModelMetric)[]>> = {
  simple: ["agg", "percentile", "percentile_type", "agg_time_dimension", "non_additive_dimension"],
  cumulative: ["input_metric"],
  conversion: ["entity", "base_metric", "conversion_metric", "calculation", "constant_properties"],
};

export function metricOf(metric: ModelMetric, semanticModel: string | undefined, known: Known): WrittenMetric {
  const { type, numerator, denominator, expr, window, grain_to_date, period_agg, fill_nulls_with, join_to_timespine } =
    metric;
  const stray = Object.entries(KEYS_BY_TYPE)
    .flatMap(([owner, keys]) => (owner === type ? [] : keys))
    .find((key) => metric[key] !== undefined);
  if (stray) known.ignore(stray, type);
  const isConversion = type === "conversion";
  return {
    ...metric,
    type_params: {
      numerator,
      denominator,
      expr,
      metrics: metric.input_metrics,
      window: isConversion ? undefined : window,
      grain_to_date,
      period_agg,
      fill_nulls_with,
      join_to_timespine,
      is_private: metric.hidden,
      metric_aggregation_params: type === "simple" ? aggregationOf(metric, semanticModel) : undefined,
      cumulative_type_params:
        type === "cumulative" ? { metric: needed(metric.input_metric, "input_metric") } : undefined,
      conversion_type_params: isConversion
        ? {
            ...metric,
            entity: needed(metric.entity, "entity"),
            base_metric: needed(metric.base_metric, "base_metric"),
            conversion_metric: needed(metric.conversion_metric, "conversion_metric"),
          }
        : undefined,
    },
  };
}

function aggregationOf(
  metric: ModelMetric,
  semanticModel: string | undefined,
): WrittenMetric["type_params"]["metric_aggregation_params"] {
  const { agg, percentile, percentile_type, agg_time_dimension, non_additive_dimension: snapshot } = metric;
  if (semanticModel === undefined) {
    throw new Refusal("missing_key", "It belongs to no semantic model.", {
      hint: "Move it under a model that has semantic_model enabled, or give it type_params.",
    });
  }
  return {
    semantic_model: semanticModel,
    agg: needed(agg, "agg"),
    // Both 0.95 and 95 are in use.
    agg_params: {
      percentile: percentile !== undefined && percentile > 1 ? percentile / 100 : percentile,
      use_discrete_percentile: percentile_type === "discrete",
    },
    agg_time_dimension,
    non_additive_dimension: snapshot && {
      name: snapshot.name,
      window_choice: snapshot.window_agg,
      window_groupings: snapshot.group_by,
    },
  };
}
