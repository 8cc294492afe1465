import { required } from "../../../base/collections.ts";
import { commonGrain, isFiner } from "../../../base/grains.ts";
import type { Clock } from "../../clock.ts";
import { periodsStartingIn, type Range, widened } from "../../ranges.ts";
import type { Predicate } from "../filters/predicates.ts";
import type { MeasureTerm } from "../metrics/terms.ts";
import { type Attribute, isOwnTime } from "../names/attribute.ts";
import type { Field, Gaps } from "../query.ts";
import { spineFor } from "./calendar.ts";
import { grainsSeenBy, isMixed } from "./timeline.ts";

/** The periods that a measure fills. Conditions on the measure's own rows have no say in them. */
export function gapsOf(
  clock: Clock,
  term: MeasureTerm,
  keys: readonly Attribute[],
  range: Range,
  predicates: readonly Predicate<Field>[],
): Gaps {
  const { time, source, shifts } = term;
  const isOnTime = (predicate: Predicate<Field>) => !isMixed(predicate, time);
  const canLookBack = ({ depth }: Predicate<Field>) =>
    depth <= shifts.length && shifts.slice(0, depth).every(({ kind }) => kind !== "custom");
  const timeFilters = predicates.filter((predicate) => isOnTime(predicate) && canLookBack(predicate));
  const grouped = new Set(keys.map(({ id }) => id));
  const keyFilters = predicates.filter(
    (predicate) =>
      !isOnTime(predicate) &&
      predicate.depth <= (grainsSeenBy([predicate], time).length > 0 ? 0 : shifts.length) &&
      predicate.fields.every(({ id }) => grouped.has(id)),
  );
  const [first, ...others] = keys.flatMap((key) => (isOwnTime(key, time) ? [key.bucket.grain] : []));
  const grain = commonGrain(
    required(first),
    ...others,
    ...grainsSeenBy(timeFilters, time),
    ...timeFilters.flatMap(({ depth }) => shifts.slice(0, depth).map((shift) => shift.grain)),
  );
  return {
    grain,
    spine: spineFor(source.catalog, source.entry.project, grain),
    range: widened(periodsStartingIn(range, required(time).grain), grain),
    timeFilters,
    keyFilters,
    steadyClock: isFiner(grain, "day") ? clock.steadyFor(source.zonedValue(required(time))) : undefined,
  };
}
