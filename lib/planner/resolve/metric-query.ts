import { required, unique } from "../../base/collections.ts";
import { Refusal } from "../../base/refusal.ts";
import { column } from "../../sql/build.ts";
import { keyOf, rewrite } from "../../sql/walk.ts";
import { type Predicate, withFields } from "./filters/predicates.ts";
import { withRequiredFilters } from "./filters/required-filters.ts";
import { cuttingFrames, Groupings, slidingKeys } from "./groupings.ts";
import { windowsIn } from "./metrics/formulas.ts";
import type { RequestedMetrics } from "./metrics/requested-metrics.ts";
import { type MeasureTerm, type Term, termsIn } from "./metrics/terms.ts";
import { type Attribute, leftOut } from "./names/attribute.ts";
import type { Field, MetricQuery, ResultField } from "./query.ts";
import { type AskedPredicate, isOnMetric, type QuestionScope } from "./question-scope.ts";
import type { Viewer } from "./request-names.ts";
import { requestedMeasureOf } from "./requested-measures.ts";
import { checkStaysInTime } from "./rewrites/ad-hoc-dimensions.ts";
import { askedAround, slidesOverTime } from "./time/sliding-windows.ts";

/** One of the questions that a request is rewritten into. */
export interface Part {
  /** Only the detail is cut by conditions on metrics. A ranking is planned apart, and a total beside the detail. */
  readonly role: "detail" | "total" | "ranking";
  readonly requested: RequestedMetrics;
  readonly terms: readonly Term[];
  /** The positions of the group-bys that it keeps. */
  readonly kept: readonly number[];
  /** For a comparison: gives each term as it is earlier. */
  readonly moved?: (term: Term) => Term;
}

export function metricQueryOf(scope: QuestionScope, part: Part): MetricQuery {
  const { role, requested, terms: named, kept, moved = (term: Term) => term } = part;
  const { resolver, range, periods } = scope;
  const { cell } = scope.question;
  const [terms, first] = [named.map(moved), moved(scope.first) as MeasureTerm];
  const groupBy = kept.map((position) => required(scope.question.groupBy[position]));
  const askedOf = (term: Viewer) => [
    ...scope.askedOf(term).filter((asked) => role === "detail" || !isOnMetric(asked)),
    ...(role === "detail" && cell ? scope.askedOf(term, cell.filters) : []),
  ];
  const filtering = askedOf(first).flatMap(({ fields }) =>
    fields.flatMap((field) => (field.kind === "result" ? [moved(field.of as Term)] : [])),
  );
  const all = termsIn([...terms, ...filtering]);

  const groupings = new Groupings(groupBy, (term, name) => scope.key(term, name));
  const measureTerms = all.filter((term) => term.kind === "measure");
  for (const term of measureTerms) groupings.allFor(term);
  groupings.checkSameMeaning();
  for (const { term, metric, dimensions } of requested.expansion.requirements)
    if (all.includes(moved(term))) groupings.require(moved(term), metric, dimensions);
  const windowed = all
    .filter((term) => term.kind === "formula")
    .filter(({ repeatsFirst, expr }) => repeatsFirst || windowsIn(expr).length > 0);
  const layouts = new Map(windowed.map((formula) => [formula, groupings.layoutOf(formula)]));

  const sliding = [...slidingKeys(layouts)];
  const onResult = (term: Viewer) => [
    ...askedOf(term).filter(isOnMetric),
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

  const measures = measureTerms.map((term) => {
    const later = onResult(term);
    const onRows = askedOf(term).filter((predicate) => !later.includes(predicate)) as Predicate<Field>[];
    const keys = groupings.keysOf(term);
    for (const key of keys) checkStaysInTime(term, key, `the group-by "${key.element.definition.name}"`);
    onRows.push(...scope.withinInstants(term, keys));
    const written = [...scope.ownFilters(term), ...onRows];
    const asked = {
      keys: role === "total" ? padded(scope, term, keys, kept) : keys,
      range: scope.bounds.range,
      predicates: [...withRequiredFilters(resolver, term, written, range), ...scope.keptByTop(term)],
      conversionPredicates: term.conversion ? resolver.bindAll(term.conversion, term.conversion.filters, periods) : [],
    };
    const sides = [...layouts]
      .filter(([formula, layout]) => layout.slidesOverTime && termsIn([formula]).includes(term))
      .flatMap(([formula, layout]) => slidesOverTime(formula, layout, groupings.allFor(term), term) ?? []);
    const around = askedAround(term, asked, onRows, sides);
    // A term of its own, since a term has one value in each group.
    return {
      ...requestedMeasureOf(resolver.clock, term, asked),
      around: around && requestedMeasureOf(resolver.clock, { ...term }, around),
    };
  });
  return { groupBy, keys: groupings.allFor(first), terms, measures, layouts, resultFilters, range };
}

function padded(scope: QuestionScope, term: Viewer, keys: readonly Attribute[], kept: readonly number[]): Attribute[] {
  return scope.question.groupBy.map(
    (name, position) => keys[kept.indexOf(position)] ?? leftOut(scope.key(term, name), []),
  );
}

function overResult({ expr, fields, depth }: AskedPredicate, keys: readonly Attribute[]): Predicate<ResultField> {
  const computed = new Map(keys.flatMap((key) => (key.formula ? [[keyOf(key.formula.expr), key] as const] : [])));
  const folded = rewrite(expr, (node) => {
    const key = computed.get(keyOf(node));
    return key && column(key.id, key.type);
  });
  const inResult = (field: Field | ResultField): ResultField => {
    if (field.kind === "result") return field;
    const position = keys.findIndex(({ id }) => id === field.id);
    if (position >= 0) return { kind: "result", id: field.id, type: field.type, of: position };
    const name = field.kind === "metric" ? field.id : field.element.definition.name;
    throw new Refusal("invalid_filter", `A condition on a metric applies to the result, which has no "${name}".`, {
      hint: "Group by it, or give it a condition of its own.",
    });
  };
  const read = withFields(folded, new Map([...fields, ...keys].map((field) => [field.id, field])));
  return { expr: folded, depth, fields: read.fields.map(inResult) };
}
