import { uniqueBy } from "../../../base/collections.ts";
import { Refusal } from "../../../base/refusal.ts";
import type { Clock } from "../../clock.ts";
import { ALWAYS } from "../../ranges.ts";
import type { TimeElement } from "../datasets/source.ts";
import type { MeasureTerm } from "../metrics/terms.ts";
import { type Attribute, isOwnTime } from "../names/attribute.ts";
import type { Field, RequestedMeasure } from "../query.ts";
import { type Asked, requestedMeasureOf } from "../requested-measures.ts";

/** The group-by along which gaps are filled: the measure's own time, or else the only time. */
export function timeToFill(term: MeasureTerm, keys: readonly Attribute[]): Attribute {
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

/**
 * A stand-in for the measure, whose gaps are the periods that the request asks for along one of its keys. Undefined for
 * a total that leaves out that time. `asked` has the request's conditions only.
 */
export function periodsToFill(
  clock: Clock,
  term: MeasureTerm,
  along: Attribute,
  asked: Asked,
): RequestedMeasure | undefined {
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
