import { Refusal } from "../../../base/refusal.ts";
import type { AdHocMetric } from "../../../model/request.ts";
import { and } from "../../../sql/build.ts";
import type { Clock } from "../../clock.ts";
import { localField } from "../datasets/joined-fields.ts";
import { fieldCondition } from "../filters/field-filters.ts";
import type { Attribute } from "../names/attribute.ts";
import { resolveAttribute } from "../names/find-attribute.ts";
import { bucketed } from "../time/buckets.ts";
import { type Inherited, measureTermOf } from "./measure-terms.ts";
import { aggregated, measureOf } from "./measures.ts";
import type { MeasureTerm } from "./terms.ts";

/** A metric that a request defines for itself, over `dimension` as the request's explore or else its own dataset has it. */
export function adHocTerm(
  metric: AdHocMetric,
  { element, bucket, hops }: Attribute,
  inherited: Inherited,
  clock: Clock,
): MeasureTerm {
  const { name, aggregate: agg, percentile, filters = [] } = metric;
  if (bucket?.kind === "custom") throw new Refusal("unsupported", `"${name}" cannot aggregate a custom grain.`);
  const { source } = element;
  const value = bucket ? bucketed(source.value(element), bucket) : source.value(element);
  const fraction =
    agg === "percentile" || percentile !== undefined ? { fraction: (percentile ?? 50) / 100 } : undefined;
  const total = aggregated(value, { agg, percentile: fraction, sql: metric.dimension });
  const link = hops.at(-1);
  const context = { ...inherited, through: link?.kind === "link" ? link.definition.alias : undefined };

  const plain = measureTermOf(name, measureOf(source, total, { time: source.defaultTime() }), context);
  const conditions = filters.map((filter) => {
    const { type } = resolveAttribute({ source: plain.source, defaultGrain: "day" }, filter.field);
    return clock.overFields(fieldCondition(localField(filter.field, type), filter));
  });
  return { ...plain, measure: measureOf(source, total, { time: plain.measure.time, only: and(conditions) }) };
}
