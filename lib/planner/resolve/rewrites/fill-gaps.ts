import { uniqueBy } from "../../../base/collections.ts";
import { Refusal } from "../../../base/refusal.ts";
import type { Clock } from "../../clock.ts";
import { ALWAYS } from "../../ranges.ts";
import type { TimeElement } from "../datasets/source.ts";
import type { Predicate } from "../filters/predicates.ts";
import type { MeasureTerm } from "../metrics/terms.ts";
import { type Attribute, isOwnTime, leftOut } from "../names/attribute.ts";
import type { Field, MetricQuery, RequestedMeasure } from "../query.ts";
import { isOnMetric, type QuestionScope } from "../question-scope.ts";
import { type Asked, requestedMeasureOf } from "../requested-measures.ts";
import { askedAround } from "../time/sliding-windows.ts";
import { checkStaysInTime } from "./ad-hoc-dimensions.ts";

const BOTH_SIDES = { before: true, after: true };

/** A stand-in measure whose gaps are the periods to fill in the query, which keeps the group-bys at `kept`. */
export function fillingOf(
  scope: QuestionScope,
  { measures }: MetricQuery,
  kept: readonly number[],
): RequestedMeasure | undefined {
  const { clock } = scope.resolver;
  const term = { ...scope.first, onSpine: true };
  const all = scope.question.groupBy.map((name) => scope.key(term, name));
  for (const field of [...all, ...scope.keptByTop(term).flatMap(({ fields }) => fields)])
    checkStaysInTime(term, field, "the periods to fill");
  const along = timeToFill(term, all);
  const keys = all.map((key, position) => (kept.includes(position) ? key : leftOut(key)));
  const predicates = scope.askedOf(term).filter((asked) => !isOnMetric(asked)) as Predicate<Field>[];
  const asked = { keys, range: scope.range, predicates, conversionPredicates: [] };
  const filling = periodsToFill(clock, term, along, asked);
  const around = measures.some((requested) => requested.around) && askedAround(term, asked, predicates, [BOTH_SIDES]);
  return filling && { ...filling, around: around ? periodsToFill(clock, term, along, around) : undefined };
}

/** The group-by along which gaps are filled: the measure's own time, or else the only time. */
function timeToFill(term: MeasureTerm, keys: readonly Attribute[]): Attribute {
  const times = uniqueBy(
    keys.filter(({ bucket }) => bucket),
    ({ element, hops }) => `${hops.at(-1)?.id} ${element.name}`,
  );
  const found = times.find((key) => isOwnTime(key, term.time)) ?? (times.length === 1 ? times[0] : undefined);
  if (found) return found;
  const fault = times.length > 0 ? "several times, none of which is metric_time" : "no time";
  throw new Refusal("missing_time", `fillGaps needs one time group-by, and the request has ${fault}.`, {
    hint: "Group by metric_time, at any grain.",
  });
}

/** Undefined for a total that leaves out the time. `asked` has the request's conditions only. */
function periodsToFill(clock: Clock, term: MeasureTerm, along: Attribute, asked: Asked): RequestedMeasure | undefined {
  const time = along.element as TimeElement;
  const isAlong = (field: Field) =>
    field.kind === "attribute" && field.element === time && field.hops.at(-1) === along.hops.at(-1) && !field.isLeftOut;
  if (!asked.keys.some(isAlong)) return undefined;
  const asOwn = <F extends Field>(field: F): F => (isAlong(field) ? { ...field, hops: [] } : field);
  const predicates = asked.predicates
    .filter(({ fields }) => fields.length > 0 && fields.every(isAlong))
    .map((predicate) => ({ ...predicate, fields: predicate.fields.map(asOwn) }));
  const standIn = { ...term, source: time.source, time, shifts: [], accumulation: undefined, onSpine: true };
  const range = isOwnTime(along, term.time) ? asked.range : ALWAYS;
  return requestedMeasureOf(clock, standIn, { ...asked, keys: asked.keys.map(asOwn), range, predicates });
}
