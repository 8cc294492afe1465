import { didYouMean, listed, Refusal } from "../../base/refusal.ts";
import { foldName } from "../../model/catalog.ts";
import type { Input, Metric, SavedQuery } from "../../model/definitions.ts";
import { parseCalledName } from "../../model/references.ts";
import type { MeasureInput, MetricInput, WrittenMetric, WrittenSavedQuery } from "./schemas.ts";
import { documentation, toAggregation } from "./semantic-models.ts";

/** What the project defines, by names in lower case. */
export interface Known {
  readonly metrics: ReadonlySet<string>;
  /** The full names of the measures that have each short name. */
  readonly measures: ReadonlyMap<string, readonly string[]>;
  /** Told of a key that dbt accepts on this type of metric, and does nothing with. */
  ignore(key: string, type: string): void;
}

type Params = WrittenMetric["type_params"];

const PARAMS_BY_TYPE: Record<WrittenMetric["type"], readonly (keyof Params)[]> = {
  simple: ["measure", "expr", "metric_aggregation_params", "fill_nulls_with", "join_to_timespine"],
  ratio: ["numerator", "denominator"],
  derived: ["expr", "metrics"],
  cumulative: [
    "measure",
    "window",
    "grain_to_date",
    "period_agg",
    "cumulative_type_params",
    "fill_nulls_with",
    "join_to_timespine",
  ],
  conversion: ["conversion_type_params"],
};

export function needed<T>(value: T | undefined, key: string): T {
  if (value !== undefined) return value;
  throw new Refusal("missing_key", `It lacks "${key}".`, { hint: "A metric of this type needs it." });
}

export function toMetric(written: WrittenMetric, known: Known): Metric {
  const { name, type, type_params: params } = written;
  checkParams(written, known);
  const common = {
    name,
    filter: filtersOf(written.filter),
    grain: written.time_granularity,
    hidden: params.is_private || undefined,
    ...documentation(written),
  };
  const ofMetric = (input: MetricInput | undefined, key: string) => metricInput(needed(input, key), known);
  const ofEither = (measure: MeasureInput | undefined, metric: MetricInput | undefined, key: string) =>
    measure ? measureInput(measure, known) : ofMetric(metric, key);
  const filled = ({ fillNullsWith, joinToTimeSpine }: Input) => ({
    fillNullsWith: fillNullsWith ?? params.fill_nulls_with,
    joinToTimeSpine: joinToTimeSpine || params.join_to_timespine || undefined,
  });

  switch (type) {
    case "simple": {
      const { measure, metric_aggregation_params: own } = params;
      // A manifest may give both, and the measure is then the original.
      if (own && !(measure && known.measures.has(foldName(measure.name)))) {
        return {
          ...common,
          type,
          ...toAggregation(own.semantic_model, { ...own, name, expr: params.expr ?? own.expr }),
          ...filled({}),
        };
      }
      const input = measureInput(needed(measure, "measure"), known);
      const filling = filled(input);
      // The two filters differ only in whether they apply to filled gaps.
      const filters = filling.joinToTimeSpine
        ? { measureFilter: input.filter }
        : { filter: filtersOf(input.filter, written.filter) };
      return { ...common, type, measure: input.measure, ...filters, ...filling };
    }
    case "ratio":
      return {
        ...common,
        type,
        numerator: ofMetric(params.numerator, "numerator"),
        denominator: ofMetric(params.denominator, "denominator"),
      };
    case "derived": {
      const inputs = params.metrics?.length ? params.metrics.map((input) => metricInput(input, known)) : undefined;
      return { ...common, type, sql: needed(params.expr, "expr"), inputs };
    }
    case "cumulative": {
      const nested = params.cumulative_type_params;
      const input = ofEither(params.measure, nested?.metric, "measure");
      return {
        ...common,
        type,
        input: { ...input, ...filled(input) },
        window: agreed("window", params.window, nested?.window),
        grainToDate: agreed("grain_to_date", params.grain_to_date, nested?.grain_to_date),
        periodAgg: agreed("period_agg", params.period_agg, nested?.period_agg),
      };
    }
    case "conversion": {
      const given = needed(params.conversion_type_params, "conversion_type_params");
      return {
        ...common,
        type,
        base: ofEither(given.base_measure, given.base_metric, "base_measure"),
        conversion: ofEither(given.conversion_measure, given.conversion_metric, "conversion_measure"),
        entity: given.entity,
        window: given.window,
        calculation: given.calculation,
        constantProperties: given.constant_properties?.map((pair) => ({
          base: pair.base_property,
          conversion: pair.conversion_property,
        })),
      };
    }
  }
}

/** A parameter of another type of metric has no effect, which its author may not have meant. */
function checkParams({ type, type_params: params }: WrittenMetric, known: Known): void {
  const isSet = (value: unknown) =>
    value !== undefined && value !== false && !(Array.isArray(value) && value.length === 0);
  const stray = Object.entries(params).find(
    ([key, value]) => key !== "is_private" && isSet(value) && !PARAMS_BY_TYPE[type].includes(key as keyof Params),
  );
  const hasIdleExpr = type === "simple" && params.expr !== undefined && !params.metric_aggregation_params;
  const key = stray?.[0] ?? (hasIdleExpr && params.measure && params.expr !== params.measure.name ? "expr" : undefined);
  if (key) known.ignore(key, type);
}

function agreed<T extends string>(key: string, older: T | undefined, newer: T | undefined): T | undefined {
  const plain = (value: string) => value.trim().toLowerCase().replace(/s$/, "");
  if (older === undefined || newer === undefined || plain(older) === plain(newer)) return newer ?? older;
  throw new Refusal("conflicting_settings", `"${key}" is both "${older}" and "${newer}".`, {
    text: older,
    hint: "Keep the one in cumulative_type_params.",
  });
}

function filtersOf(...lists: (readonly string[] | undefined)[]): string[] | undefined {
  const filters = [...new Set(lists.flatMap((list) => list ?? []))];
  return filters.length > 0 ? filters : undefined;
}

function measureInput({ name, filter, fill_nulls_with, join_to_timespine }: MeasureInput, known: Known): Input {
  return {
    measure: fullMeasureName(name, known),
    filter: filtersOf(filter),
    fillNullsWith: fill_nulls_with,
    joinToTimeSpine: join_to_timespine || undefined,
  };
}

function fullMeasureName(name: string, { measures }: Known): string {
  const [full, ...others] = measures.get(foldName(name)) ?? [];
  if (full && others.length === 0) return full;
  if (full)
    throw new Refusal("duplicate_name", `The measure "${name}" could be ${listed([full, ...others])}.`, {
      text: name,
      hint: "Rename one of them.",
    });
  throw new Refusal("unknown_measure", `Unknown measure "${name}".`, {
    text: name,
    hint: didYouMean(name, measures.keys(), "Define it in a semantic model."),
  });
}

/** Where no metric has the name, a measure of that name is what is meant. */
function metricInput({ name, alias, filter, offset_window, offset_to_grain }: MetricInput, known: Known): Input {
  const isMeasure = !known.metrics.has(foldName(name)) && known.measures.has(foldName(name));
  const input = isMeasure ? { measure: fullMeasureName(name, known), alias: alias ?? name } : { metric: name, alias };
  // Only periods of unequal lengths, several of which can share a group, show how MetricFlow matches days.
  const offsetByDay =
    offset_window !== undefined && !/(second|minute|hour|\bday|\bweek|\byear)s?\s*$/i.test(offset_window);
  const offsets = { offset: offset_window, offsetByDay: offsetByDay || undefined, offsetToGrain: offset_to_grain };
  return { ...input, filter: filtersOf(filter), ...offsets };
}

export function toSavedQuery(written: WrittenSavedQuery): SavedQuery {
  const { metrics, group_by, where, order_by, limit } = written.query_params;
  const plainName = (item: string) => {
    if (!item.includes("(")) return item;
    const { name, descending } = parseCalledName(item);
    return descending ? `-${name}` : name;
  };
  return {
    name: written.name,
    metrics: metrics.map(plainName),
    groupBy: group_by.map(plainName),
    where: filtersOf(where),
    orderBy: order_by?.map(plainName),
    limit,
    ...documentation(written),
  };
}
