import { required } from "../../../base/collections.ts";
import { commonGrain, GRAINS, type Grain, isFiner, nests } from "../../../base/grains.ts";
import { Refusal } from "../../../base/refusal.ts";
import { addTime, floorTime } from "../../../base/wall-clock.ts";
import type { Catalog } from "../../../model/catalog.ts";
import { ALWAYS, isAligned, isBounded, moved, periodsStartingIn, type Range, widened } from "../../ranges.ts";
import type { TimeElement } from "../datasets/source.ts";
import type { Predicate } from "../filters/predicates.ts";
import type { MeasureTerm, Shift } from "../metrics/terms.ts";
import { isOwnTime } from "../names/attribute.ts";
import type { Field, Timeline } from "../query.ts";
import { bucketName, type TimeBucket } from "./buckets.ts";
import { spineFor } from "./calendar.ts";

/** Whether a filter on the time also asks about a row's other dimensions. */
export function isMixed({ fields }: Predicate<Field>, time: TimeElement | undefined): boolean {
  return fields.some((field) => !isOwnTime(field, time));
}

export function grainsSeenBy(predicates: readonly Predicate<Field>[], time: TimeElement | undefined): Grain[] {
  return predicates.flatMap(({ fields }) =>
    fields.flatMap((field) => (isOwnTime(field, time) ? [field.bucket.grain] : [])),
  );
}

export function timelineOf(
  catalog: Catalog,
  term: MeasureTerm,
  buckets: readonly TimeBucket[],
  asked: Range,
  filters: readonly Predicate<Field>[],
): Timeline {
  const { shifts, accumulation } = term;
  const time = required(term.time);
  if (accumulation && shifts.length > 0 && filters.some((filter) => isMixed(filter, time))) {
    throw new Refusal(
      "unsupported",
      `"${term.name}" is cumulative and offset, so no condition may mix its time with other dimensions.`,
      {
        hint: "Put the time in conditions of its own, joined to the others by AND.",
      },
    );
  }
  const spineAt = (grain: Grain) => spineFor(catalog, term.source.entry.project, grain);
  const needed = commonGrain(
    required(buckets[0]).grain,
    ...buckets.map(({ grain }) => grain),
    ...grainsSeenBy(filters, time),
  );
  const steps = [
    needed,
    ...shifts.map(({ grain }) => grain),
    accumulation?.window?.grain ?? accumulation?.toDate ?? needed,
  ];
  // Data that is finer than a day moves a day at a time, unless something asks for less.
  const isFineEnough = (grain: Grain) =>
    !isFiner("day", grain) &&
    nests(time.grain, grain) &&
    steps.every((step) => nests(grain, step)) &&
    isAligned(asked, grain);
  const dayAtMost = GRAINS.findLast(isFineEnough) ?? time.grain;
  const baseGrain = accumulation && spineAt(time.grain) ? time.grain : dayAtMost;

  // A month before March is all of February; a month before each day of March would count 28 February four times.
  const shiftsWholePeriods =
    shifts.length > 0 &&
    nests(time.grain, needed) &&
    shifts.every((shift) => shift.kind === "by" && nests(needed, shift.grain)) &&
    (!accumulation || isAligned(asked, needed));
  const grain = shiftsWholePeriods ? needed : baseGrain;
  const range = grain === time.grain ? periodsStartingIn(asked, grain) : widened(asked, grain);

  const periods = buckets.flatMap((bucket) => (bucket.kind === "period" ? [bucket.grain] : []));
  const looksUpOnce =
    !accumulation &&
    shifts.some(({ kind }) => kind === "toStartOf") &&
    periods.every((period) => isFiner(grain, period));
  const isOffsetGrain = (bucket: TimeBucket) =>
    shifts.some((shift) => shift.kind === "custom" && shift.custom.name === bucketName(bucket));
  return {
    time,
    baseGrain,
    grain,
    shifts,
    accumulation,
    range,
    unshiftedRange: shifts.reduce((later, shift) => shiftedBack(later, shift, grain), range),
    filters,
    startsOf: looksUpOnce ? periods : [],
    byCustomPeriods: !isBounded(asked) && filters.length === 0 && buckets.every(isOffsetGrain),
    spine: spineAt(grain),
  };
}

/** A range that holds every time that the shift leads to from `range`. */
function shiftedBack(range: Range, shift: Shift, grain: Grain): Range {
  if (shift.kind === "custom") return { ...range, from: ALWAYS.from };
  if (shift.kind === "toStartOf")
    return moved(
      range,
      (from) => floorTime(from, shift.grain),
      (to) => to,
    );
  const back = (time: number) => addTime(time, -shift.count, shift.grain);
  if (isFiner(shift.grain, "month") || !isFiner(grain, "month")) return moved(range, back);
  // Several days lead to the last of a shorter month.
  return moved(widened(range, "day"), back, (to) => addTime(back(addTime(to, -1, "day")), 1, "day"));
}

/** The rows that a timeline can draw on. */
export function scanRangeOf({ unshiftedRange: range, accumulation, baseGrain }: Timeline): Range {
  if (!accumulation) return range;
  const { window, toDate } = accumulation;
  if (toDate)
    return moved(
      range,
      (from) => floorTime(from, toDate),
      (to) => to,
    );
  return { ...range, from: window ? shiftedBack(range, { kind: "by", ...window }, baseGrain).from : ALWAYS.from };
}
