import { cached, required, unique } from "../../../base/collections.ts";
import { intersection, isBounded } from "../../ranges.ts";
import type { TimeElement } from "../datasets/source.ts";
import { metricQueryOf, type Part } from "../metric-query.ts";
import { type MeasureTerm, measureTermsIn, type Term } from "../metrics/terms.ts";
import { type Attribute, isOwnTime } from "../names/attribute.ts";
import type { Comparison, Field, ResultField } from "../query.ts";
import type { QuestionScope } from "../question-scope.ts";
import { boundsOn } from "../time/bounds.ts";
import { finestPeriodIn } from "../time/buckets.ts";
import { checkShifts, shiftOf } from "../time/time-settings.ts";
import { attributesBehind, movesInTime } from "./ad-hoc-dimensions.ts";
import { previousName } from "./check.ts";

/** The same question asked earlier: each measure has one more offset, outside all its own. */
export function comparisonOf(scope: QuestionScope, part: Part, offset: string): Comparison {
  const known = new Map<Term, Term>();
  const earlier = (term: Term): Term =>
    cached(known, term, () =>
      term.kind === "formula" ? { ...term, inputs: term.inputs.map(earlier) } : shifted(scope, term, offset),
    );
  const query = metricQueryOf(scope, { ...part, moved: earlier });

  const term = required(measureTermsIn(query.terms)[0]);
  const isTime = (field: { kind: string }) => isOwnTime(field, term.time);
  const { to } = intersection([scope.range, ...scope.askedOf(term).map((asked) => boundsOn(asked, isTime).range)]);
  const position = finestPeriodIn(query.keys.map((key) => (isTime(key) ? key.bucket : undefined)));
  return { query, earlier, endsWith: position >= 0 && !Number.isFinite(to) ? position : undefined };
}

function shifted(scope: QuestionScope, term: MeasureTerm, offset: string): MeasureTerm {
  const { catalog, entry } = term.source;
  const shift = required(shiftOf(catalog, { name: previousName(term.name), project: entry.project }, { offset }));
  const filters = term.filters.map((filter) => ({ ...filter, depth: filter.depth + 1 }));
  const moved = { ...term, time: timeToCompare(scope, term), shifts: [shift, ...term.shifts], filters };
  checkShifts(moved);
  return moved;
}

/** The measure's own time, unless nothing reads that and the request groups, or else filters, by one other time of its rows. */
function timeToCompare(scope: QuestionScope, term: MeasureTerm): TimeElement | undefined {
  if (term.time && (isBounded(scope.range) || movesInTime(term) || term.conversion)) return term.time;
  const behind = (fields: readonly (Field | ResultField)[]) =>
    fields.flatMap((field) => (field.kind === "result" ? [] : attributesBehind(field)));
  const keys = behind(scope.question.groupBy.map((name) => scope.names.key(term, name)));
  const asked = behind(scope.askedOf(term).flatMap(({ fields }) => fields));
  const own = behind(scope.ownFilters(term).flatMap(({ fields }) => fields));
  const readsOwnTime = (field: Attribute) =>
    isOwnTime(field, term.time) || field.hops.some((hop) => hop.kind === "entity" && hop.validity);
  if (term.time && [...keys, ...asked, ...own].some(readsOwnTime)) return term.time;

  const timesIn = (fields: readonly Attribute[]) =>
    unique(
      fields.flatMap(({ bucket, hops, element }) => (bucket && hops.length === 0 ? [element as TimeElement] : [])),
    );
  const [only, ...others] = timesIn(keys).length > 0 ? timesIn(keys) : timesIn(asked);
  return only && others.length === 0 ? only : term.time;
}
