import { cached, required, unique } from "../../base/collections.ts";
import { coarsest, finest, type Grain } from "../../base/grains.ts";
import { Refusal } from "../../base/refusal.ts";
import type { Catalog } from "../../model/catalog.ts";
import { find } from "../../model/catalog.ts";
import type { Clock } from "../clock.ts";
import { widened } from "../ranges.ts";
import type { Warn } from "./datasets/lookup.ts";
import { bindFilter, type Predicate } from "./filters/predicates.ts";
import { cuttingFrames, Groupings, slidingKeys } from "./groupings.ts";
import { windowsIn } from "./metrics/formulas.ts";
import { RequestedMetrics } from "./metrics/requested-metrics.ts";
import { type Filter, type MeasureTerm, measureTermsIn, type Term, termsIn } from "./metrics/terms.ts";
import { type Attribute, isMetricTime } from "./names/attribute.ts";
import type { Field, MetricQuery, Question, ResultField } from "./query.ts";
import { requestedMeasureOf } from "./requested-measures.ts";
import { Resolver } from "./resolver.ts";

type Asked = Predicate<Field | ResultField>;

export function resolverFor(catalog: Catalog, clock: Clock, warn?: Warn): Resolver {
  return new Resolver(catalog, clock, resolveQuestion, warn);
}

export function resolveQuestion(resolver: Resolver, question: Question): MetricQuery {
  const { catalog } = resolver;
  const { metrics, groupBy } = question;
  const requestedMetrics = new RequestedMetrics(resolver, question);
  const terms = metrics.map((name) => requestedMetrics.term(name));
  const ownTerms = measureTermsIn(terms);
  const first = required(ownTerms[0]);
  const dataGrain = coarsest("nanosecond", ...ownTerms.flatMap(({ time }) => time?.grain ?? []));
  const defaultGrain = coarsest(
    dataGrain,
    ...metrics.map((name) => find(catalog, "metric", name)?.definition?.grain ?? "day"),
  );

  const filters = question.filters.map((filter): Filter => ({ ...filter, depth: 0, defaultGrain }));
  const askedByTime = new Map<unknown, Asked[]>();
  const askedOf = (term: MeasureTerm) =>
    cached(askedByTime, term.time ?? term.source, () => {
      const names = requestedMetrics.namesFrom(term, defaultGrain);
      return forMetric(term.name, () => filters.flatMap((filter) => bindFilter(filter, names)));
    });
  const filtering = askedOf(first).flatMap(({ fields }) =>
    fields.flatMap((field) => (field.kind === "result" ? [field.of as Term] : [])),
  );
  const all = termsIn([...terms, ...filtering]);

  const groupings = new Groupings(groupBy, (term, name) =>
    forMetric(term.name, () => resolver.attribute({ source: term.source, time: term.time, defaultGrain }, name)),
  );
  const measureTerms = all.filter((term) => term.kind === "measure");
  for (const term of measureTerms) groupings.allFor(term);
  groupings.checkSameMeaning();
  for (const { term, metric, dimensions } of requestedMetrics.expansion.requirements)
    groupings.require(term, metric, dimensions);
  const windowed = all
    .filter((term) => term.kind === "formula")
    .filter(({ repeatsFirst, expr }) => repeatsFirst || windowsIn(expr).length > 0);
  const layouts = new Map(windowed.map((formula) => [formula, groupings.layoutOf(formula)]));

  const sliding = [...slidingKeys(layouts)];
  const onResult = (term: MeasureTerm) => [
    ...askedOf(term).filter(({ fields }) => fields.some(({ kind }) => kind === "result")),
    ...sliding.flatMap(([position, sides]) =>
      cuttingFrames(askedOf(term), required(groupings.allFor(term)[position]), sides),
    ),
  ];
  const resultFilters = unique(onResult(first)).map((predicate) => overResult(predicate, groupings.allFor(first)));
  if (
    resultFilters.some(({ fields }) => fields.every(({ of }) => typeof of === "number")) &&
    windowed.some(({ isOverResult }) => isOverResult)
  ) {
    throw new Refusal(
      "unsupported",
      "A post-calculation cannot share a request with a sliding frame that reads beyond the filters.",
      { hint: "Ask for them separately." },
    );
  }

  const range = widened(question.range, boundsGrain(groupBy, groupings.allFor(first)) ?? dataGrain);
  const measures = measureTerms.map((term) => {
    const later = onResult(term);
    const onRows = askedOf(term).filter((predicate) => !later.includes(predicate)) as Predicate<Field>[];
    return requestedMeasureOf(catalog, term, {
      keys: groupings.keysOf(term),
      range,
      predicates: [...resolver.bindAll(term, term.filters), ...onRows],
      conversionPredicates: term.conversion ? resolver.bindAll(term.conversion, term.conversion.filters) : [],
    });
  });
  return { groupBy, terms, measures, layouts, resultFilters };
}

function overResult({ expr, fields, depth }: Asked, keys: readonly Attribute[]): Predicate<ResultField> {
  const inResult = (field: Field | ResultField): ResultField => {
    if (field.kind === "result") return field;
    const position = keys.findIndex(({ id }) => id === field.id);
    if (position >= 0) return { kind: "result", id: field.id, type: field.type, of: position };
    const name = field.kind === "metric" ? field.id : field.element.definition.name;
    throw new Refusal("invalid_filter", `A condition on a metric applies to the result, which has no "${name}".`, {
      hint: "Group by it, or give it a condition of its own.",
    });
  };
  return { expr, depth, fields: fields.map(inResult) };
}

function forMetric<T>(name: string, resolve: () => T): T {
  try {
    return resolve();
  } catch (error) {
    if (!(error instanceof Refusal) || !["unknown_dimension", "grain_too_fine"].includes(error.code)) throw error;
    throw new Refusal(error.code, `${error.message.slice(0, -1)} (for the metric "${name}").`, error.details);
  }
}

/** Time bounds widen to whole periods of the finest grain that `metric_time` is grouped by. */
function boundsGrain(groupBy: readonly string[], keys: readonly Attribute[]): Grain | undefined {
  const [first, ...others] = keys.flatMap(({ bucket }, index) =>
    bucket?.kind === "period" && isMetricTime(required(groupBy[index])) ? [bucket.grain] : [],
  );
  return first && finest(first, ...others);
}
