import { Refusal } from "../../base/refusal.ts";
import type { Aggregation, Dataset, Dimension, Measure } from "../../model/definitions.ts";
import type { TableName } from "../../sql/tree.ts";
import type { Documented, Relation, SemanticModel, WrittenMeasure } from "./schemas.ts";

export function documentation({ label, description, meta, tags, config }: Documented) {
  const allMeta = { ...meta, ...config?.meta };
  const allTags = [...(tags ?? []), ...(config?.tags ?? [])];
  return {
    label,
    description: description || undefined,
    meta: Object.keys(allMeta).length > 0 ? allMeta : undefined,
    tags: allTags.length > 0 ? allTags : undefined,
  };
}

export function tableOfRelation({ alias, schema_name, database }: Relation): TableName {
  return { catalog: database, schema: schema_name, name: alias };
}

export function toDataset(written: SemanticModel, table: Dataset["table"], dimensions: Dimension[]): Dataset {
  const { name, defaults, primary_entity, entities } = written;
  return {
    name,
    table,
    time: defaults?.agg_time_dimension,
    primaryEntity: primary_entity,
    entities: entities.map(({ name, type, role, expr, label, description }) => ({
      name,
      type,
      role: role?.trim() || undefined,
      sql: expr,
      label,
      description,
    })),
    dimensions,
    ...documentation(written),
  };
}

export function toDimension({
  name,
  type,
  expr,
  is_partition,
  type_params,
  label,
  description,
}: SemanticModel["dimensions"][number]): Dimension {
  const { time_granularity: grain, validity_params: validity } = type_params ?? {};
  if (type === "time" && !grain) {
    throw new Refusal("missing_key", `The time dimension "${name}" has no granularity.`, {
      text: name,
      hint: "Give it one, such as day.",
    });
  }
  if (validity?.is_start && validity.is_end) {
    throw new Refusal("conflicting_settings", `"${name}" cannot be both the start and the end of a validity window.`, {
      text: name,
    });
  }
  return {
    name,
    sql: expr,
    grain: type === "time" ? grain : undefined,
    partition: is_partition || undefined,
    validity: validity?.is_start ? "start" : validity?.is_end ? "end" : undefined,
    label,
    description,
  };
}

type WrittenAggregation = Pick<
  WrittenMeasure,
  "name" | "expr" | "agg" | "agg_params" | "agg_time_dimension" | "non_additive_dimension"
>;

export function toAggregation(dataset: string, written: WrittenAggregation): Aggregation {
  const { name, expr = name, agg, agg_params: params, agg_time_dimension, non_additive_dimension: snapshot } = written;
  const { use_discrete_percentile: discrete, use_approximate_percentile: approximate } = params ?? {};
  const isSpecialMedian = agg === "median" && (discrete || approximate);
  // dbt writes a median's fraction into the manifest.
  const given = agg === "median" && params?.percentile === 0.5 ? undefined : params?.percentile;
  const fraction = isSpecialMedian ? 0.5 : given;
  return {
    dataset,
    sql: agg === "count" && expr === "*" ? "1" : expr,
    agg: isSpecialMedian ? "percentile" : agg,
    percentile:
      fraction === undefined
        ? undefined
        : { fraction, discrete: discrete || undefined, approximate: approximate || undefined },
    time: agg_time_dimension,
    nonAdditive: snapshot && { dimension: snapshot.name, pick: snapshot.window_choice, per: snapshot.window_groupings },
    nullWhenEmpty: agg === "count" || undefined,
  };
}

/** Measures are named within their dataset, so that two projects may each have a `total`. */
export const measureName = (dataset: string, measure: string): string => `${dataset}.${measure}`;

export function toMeasure(dataset: string, written: WrittenMeasure): Measure {
  const { name, label, description } = written;
  return { name: measureName(dataset, name), ...toAggregation(dataset, written), label, description };
}
