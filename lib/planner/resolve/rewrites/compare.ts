import { cached, unique } from "../../../base/collections.ts";
import type { Catalog } from "../../../model/catalog.ts";
import type { TimeElement } from "../datasets/source.ts";
import type { MeasureTerm, Term } from "../metrics/terms.ts";
import { type Attribute, isOwnTime } from "../names/attribute.ts";
import { checkShifts, shiftOf } from "../time/time-settings.ts";
import { movesInTime } from "./ad-hoc-dimensions.ts";
import { previousName } from "./check.ts";

/** Gives each term as it is when the whole question is asked earlier: with one more offset, outside all its own. */
export function askedEarlier(
  catalog: Catalog,
  offset: string,
  timeOf: (term: MeasureTerm) => TimeElement | undefined,
): (term: Term) => Term {
  const known = new Map<Term, Term>();
  const earlier = (term: Term): Term =>
    cached(known, term, () => {
      if (term.kind === "formula") return { ...term, inputs: term.inputs.map(earlier) };
      const owner = { name: previousName(term.name), project: term.source.entry.project };
      const shifts = [shiftOf(catalog, owner, { offset }) ?? [], term.shifts].flat();
      const filters = term.filters.map((filter) => ({ ...filter, depth: filter.depth + 1 }));
      const moved = { ...term, time: timeOf(term), shifts, filters };
      checkShifts(moved);
      return moved;
    });
  return earlier;
}

/**
 * The time that a comparison follows: the measure's own, unless nothing reads that and the request groups, or else
 * filters, by just one other time of the same rows. `read` has the measure's own conditions too.
 */
export function timeToCompare(
  term: MeasureTerm,
  { keys, asked, read }: Record<"keys" | "asked" | "read", readonly Attribute[]>,
): TimeElement | undefined {
  const needsOwn = (field: Attribute) =>
    isOwnTime(field, term.time) || field.hops.some((hop) => hop.kind === "entity" && hop.validity);
  if (term.time && (movesInTime(term) || term.conversion || [...keys, ...asked, ...read].some(needsOwn)))
    return term.time;
  const timesIn = (fields: readonly Attribute[]) =>
    unique(
      fields.flatMap(({ bucket, hops, element }) => (bucket && hops.length === 0 ? [element as TimeElement] : [])),
    );
  const [only, ...others] = timesIn(keys).length > 0 ? timesIn(keys) : timesIn(asked);
  return only && others.length === 0 ? only : term.time;
}
