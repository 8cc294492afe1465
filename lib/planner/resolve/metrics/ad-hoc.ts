import { unique } from "../../../base/collections.ts";
import { LIMITS } from "../../../base/limits.ts";
import { Refusal } from "../../../base/refusal.ts";
import type { AdHocFormula, AdHocInput } from "../../../model/ad-hoc.ts";
import type { Input, Metric } from "../../../model/definitions.ts";
import type { AdHocMetric } from "../../../model/request.ts";
import { and } from "../../../sql/build.ts";
import type { Clock } from "../../clock.ts";
import { localField } from "../datasets/joined-fields.ts";
import type { Usable } from "../datasets/lookup.ts";
import { fieldCondition } from "../filters/field-filters.ts";
import { TimeComparisons } from "../filters/time-comparisons.ts";
import { type Attribute, calendarAt, ignoresCase } from "../names/attribute.ts";
import { resolveAttribute } from "../names/find-attribute.ts";
import { bucketed, isStandard } from "../time/buckets.ts";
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
  if (bucket && !isStandard(bucket)) throw new Refusal("unsupported", `"${name}" cannot aggregate a custom grain.`);
  const { source } = element;
  const value = bucket ? bucketed(source.value(element), bucket) : source.value(element);
  const fraction =
    agg === "percentile" || percentile !== undefined ? { fraction: (percentile ?? 50) / 100 } : undefined;
  const total = aggregated(value, { agg, percentile: fraction, sql: metric.dimension });
  const link = hops.at(-1);
  const context = { ...inherited, through: link?.kind === "link" ? link.definition.alias : undefined };

  const plain = measureTermOf(name, measureOf(source, total, { time: source.defaultTime() }), context);
  const conditions = filters.map((filter) => {
    const field = resolveAttribute({ source: plain.source, defaultGrain: "day" }, filter.field);
    const asked = resolveAttribute(
      { source: plain.source, defaultGrain: "day", calendar: clock.calendar },
      filter.field,
    );
    if (asked.id !== field.id)
      throw new Refusal(
        "unsupported",
        `The filters of "${name}" cannot follow the request's own weeks or fiscal years.`,
        {
          hint: `Filter "${filter.field}" by its days, or in a derived metric over "${name}".`,
        },
      );
    const [value, times] = [localField(filter.field, field.type), new TimeComparisons(clock)];
    const calendar = calendarAt({ source, calendar: clock.calendar });
    return clock.overFields(
      fieldCondition(value, filter, { times, calendar, ignoresCase: ignoresCase(plain.source, field) }),
    );
  });
  return { ...plain, measure: measureOf(source, total, { time: plain.measure.time, only: and(conditions) }) };
}

/** The metrics that a request defines for itself. */
export interface AdHocMetrics {
  has(name: string): boolean;
  /** For a formula, which is then expanded like any metric, but under a request's limits on SQL. */
  entry(name: string): Usable<"metric"> | undefined;
  /** For an aggregation. */
  term(name: string, inherited: Inherited): MeasureTerm;
}

export function definitionOf(formula: AdHocFormula): Metric {
  const listOf = (filter?: string | string[]) => (filter === undefined ? undefined : [filter].flat());
  const inputOf = (input: AdHocInput): Input =>
    typeof input === "string" ? { metric: input } : { ...input, filter: listOf(input.filter) };
  const filter = listOf(formula.filter);
  switch (formula.type) {
    case "derived":
      return { ...formula, filter, inputs: formula.inputs?.map(inputOf) };
    case "ratio":
      return { ...formula, filter, numerator: inputOf(formula.numerator), denominator: inputOf(formula.denominator) };
    case "cumulative":
      return { ...formula, filter, input: inputOf(formula.input) };
  }
}

/** The names that may be the formula's inputs. Its SQL is only split into words, as its flavour is that of its inputs. */
export function inputNamesOf(formula: AdHocFormula): string[] {
  const nameOf = (input: AdHocInput) => (typeof input === "string" ? input : input.metric);
  if (formula.type !== "derived") return [nameOf(formula.type === "ratio" ? formula.numerator : formula.input)];
  const words = [...formula.sql.matchAll(/["`]([^"`]+)["`]|[\p{L}\d_.]+/gu)].map(
    ([word, inQuotes]) => inQuotes ?? word,
  );
  return formula.inputs?.map(nameOf) ?? unique(words).slice(0, LIMITS.requestMetrics);
}
