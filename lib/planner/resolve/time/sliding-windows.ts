import { lead } from "../../../sql/functions/aggregate/windows.ts";
import type { Bound, Call, Window } from "../../../sql/tree.ts";
import { ALWAYS, intersection, rangeKey } from "../../ranges.ts";
import type { Predicate } from "../filters/predicates.ts";
import { windowsIn } from "../metrics/formulas.ts";
import type { Formula, MeasureTerm } from "../metrics/terms.ts";
import { isGroupBy } from "../metrics/window-keys.ts";
import type { Attribute } from "../names/attribute.ts";
import { isOwnTime } from "../names/attribute.ts";
import type { Field, Layout } from "../query.ts";
import type { Asked } from "../requested-measures.ts";
import { boundsOn } from "./bounds.ts";

/** Which ways from its own row a window looks. */
interface Sides {
  readonly before: boolean;
  readonly after: boolean;
}

/** The position of the group-by that a window is sorted by, if that is a measure's own time in periods. */
function timeSortedBy(
  { over }: Call & { over: Window },
  { named }: Pick<Layout, "named">,
  keys: readonly Attribute[],
  term: MeasureTerm,
) {
  const sort = over.orderBy?.[0]?.expr;
  const key = sort && isGroupBy(sort) ? keys[named.get(sort.name) ?? -1] : undefined;
  return key && isOwnTime(key, term.time) && key.bucket.kind !== "part" ? key : undefined;
}

function sidesOf({ fn, over: { frame, orderBy } }: Call & { over: Window }): Sides {
  const reaches = (bound: Bound | undefined, side: string) =>
    bound === "unbounded" || (typeof bound === "object" && side in bound);
  const back = fn === lead.definition ? false : !frame || reaches(frame.from, "preceding");
  const forth = fn === lead.definition || reaches(frame?.to, "following");
  return orderBy?.[0]?.descending ? { before: forth, after: back } : { before: back, after: forth };
}

/** Which ways a formula's windows slide along a measure's time, if any does. */
export function slidesOverTime(
  formula: Formula,
  layout: Pick<Layout, "named">,
  keys: readonly Attribute[],
  term: MeasureTerm,
): Sides | undefined {
  if (formula.isOverResult) return undefined;
  const sides = windowsIn(formula.expr)
    .filter((call) => timeSortedBy(call, layout, keys, term))
    .map(sidesOf);
  return sides.length > 0
    ? { before: sides.some(({ before }) => before), after: sides.some(({ after }) => after) }
    : undefined;
}

/**
 * What a window over time needs beside the rows that a request asks for: the same without the `conditions` that choose
 * periods. Undefined if nothing is cut off. A condition on a part, such as the weekday, holds in every period.
 */
export function askedAround(
  term: MeasureTerm,
  asked: Asked,
  conditions: readonly Predicate<Field>[],
  sides: readonly Sides[],
): Asked | undefined {
  const isPeriod = (field: Field) =>
    isOwnTime(field, term.time) && (field.bucket.kind !== "part" || field.bucket.part === "year");
  const choosing = conditions.filter(({ fields }) => fields.length > 0 && fields.every(isPeriod));
  const bounds = choosing.map((predicate) => boundsOn(predicate, isPeriod));
  const chosen = intersection([asked.range, ...bounds.map(({ range }) => range)]);
  const range = {
    from: sides.some(({ before }) => before) ? ALWAYS.from : chosen.from,
    to: sides.some(({ after }) => after) ? ALWAYS.to : chosen.to,
  };
  const isSame = rangeKey(range) === rangeKey(chosen) && bounds.every(({ exact }) => exact);
  if (sides.length === 0 || isSame || !asked.keys.some((key) => isOwnTime(key, term.time))) return undefined;
  return { ...asked, range, predicates: asked.predicates.filter((predicate) => !choosing.includes(predicate)) };
}
