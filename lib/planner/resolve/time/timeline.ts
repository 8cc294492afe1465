import { required } from "../../../base/collections.ts";
import { GRAINS, type Grain, isFiner, MONTHS, nests } from "../../../base/grains.ts";
import { Refusal } from "../../../base/refusal.ts";
import type { Clock } from "../../clock.ts";
import { ALWAYS, isAligned, periodsStartingIn, type Range, widened } from "../../ranges.ts";
import type { TimeElement } from "../datasets/source.ts";
import type { Predicate } from "../filters/predicates.ts";
import type { Accumulation, MeasureTerm } from "../metrics/terms.ts";
import { isOwnTime } from "../names/attribute.ts";
import type { Field, Timeline } from "../query.ts";
import { periodOfBucket, type TimeBucket } from "./buckets.ts";
import { spineFor } from "./calendar.ts";
import { isByMonths, looksUpDays, type Move, movesOf, rangeBefore, sourceRangeOf } from "./moves.ts";

/** Whether a filter on the time also asks about a row's other dimensions. */
export function isMixed({ fields }: Predicate<Field>, time: TimeElement | undefined): boolean {
  return fields.some((field) => !isOwnTime(field, time));
}

export function grainsSeenBy(predicates: readonly Predicate<Field>[], time: TimeElement | undefined): Grain[] {
  return predicates.flatMap(({ fields }) =>
    fields.flatMap((field) => (isOwnTime(field, time) ? [field.bucket.grain] : [])),
  );
}

/** All that a request says about a measure's time. */
export interface AskedTimes {
  readonly buckets: readonly TimeBucket[];
  readonly range: Range;
  readonly filters: readonly Predicate<Field>[];
}

export function timelineOf(term: MeasureTerm, clock: Clock, asked: AskedTimes): Timeline {
  const { shifts, source } = term;
  const { buckets, filters } = asked;
  const time = required(term.time);
  const accumulation = buckets.length > 0 ? term.accumulation : undefined;
  if (accumulation && shifts.length > 0 && filters.some((filter) => isMixed(filter, time))) {
    throw new Refusal(
      "unsupported",
      `"${term.name}" is cumulative and offset, so no condition may mix its time with other dimensions.`,
      { hint: "Put the time in conditions of its own, joined to the others by AND." },
    );
  }
  const spineAt = (grain: Grain) => spineFor(source.catalog, source.entry.project, grain);
  const coarsestFor = (grains: readonly Grain[], range = ALWAYS) =>
    GRAINS.findLast(
      (grain) => nests(time.grain, grain) && grains.every((each) => nests(grain, each)) && isAligned(range, grain),
    ) ?? time.grain;
  const shown = [...buckets, ...shifts].map(({ grain }) => grain).concat(looksUpDays(shifts, buckets) ? ["day"] : []);
  const seen = [...shown, ...grainsSeenBy(filters, time)];

  // A running total, or the value at a period's start, is that of a day, unless the data or the request need less.
  // A range then selects those days, and cuts none of them.
  const looksUpStart = shifts.some(({ kind }) => kind === "toStartOf");
  const isByDay = accumulation !== undefined || looksUpStart;
  const dayAtMost = coarsestFor([...seen, isFiner("day", time.grain) ? time.grain : "day", ...grainsOf(accumulation)]);
  const baseGrain = accumulation && spineAt(time.grain) ? time.grain : dayAtMost;
  const ofData = periodsStartingIn(asked.range, time.grain);
  const range = isByDay ? widened(ofData, baseGrain) : ofData;
  const grain = looksUpStart || shifts.length === 0 ? baseGrain : coarsestFor(seen, range);

  const steadyClock = clock.steadyFor(source.zonedValue(time));
  const moves = movesOf(shifts, buckets, grain, steadyClock);
  const firstMove = accumulation ? windowAsMove(accumulation, baseGrain, steadyClock) : moves.at(-1);
  const periods = buckets.flatMap((bucket) => periodOfBucket(bucket) ?? []);
  // Whole months move, so a condition on days must not change which of them the spine has.
  const spineGrain = shifts.length > 0 && shifts.every(isByMonths) ? coarsestFor(shown) : grain;
  return {
    time,
    baseGrain,
    grain,
    accumulation,
    moves,
    scanClock: firstMove?.kind === "elapsed" ? steadyClock : undefined,
    steadyClock,
    range,
    source: sourceRangeOf(range, moves),
    filters,
    startsOf: looksUpStart && !accumulation && periods.every((period) => isFiner(grain, period.grain)) ? periods : [],
    spine: buckets.length > 0 ? spineAt(spineGrain) : undefined,
    spineGrain,
  };
}

function grainsOf({ window, toDate }: Partial<Accumulation> = {}): Grain[] {
  const grain = window?.grain ?? (typeof toDate === "object" ? toDate.spine.grain : toDate);
  return grain ? [grain] : [];
}

/** The offset that leads from a time to the earliest one in its window, or just before. */
function windowAsMove(
  { window: by, toDate, anchor }: Accumulation,
  grain: Grain,
  clock: Timeline["scanClock"],
): Move | undefined {
  if (!by) return typeof toDate === "string" ? { kind: "toStartOf", grain: toDate, anchor } : undefined;
  if (clock && isFiner(by.grain, "day")) return { kind: "elapsed", by, clock };
  return MONTHS[by.grain] && !MONTHS[grain] ? { kind: "months", by, monthEnds: "lookedUp" } : { kind: "periods", by };
}

/** The rows that a timeline can draw on. */
export function scanRangeOf({ source: { range }, accumulation, baseGrain, scanClock }: Timeline): Range {
  if (!accumulation) return range;
  const move = windowAsMove(accumulation, baseGrain, scanClock);
  const isOfDays = move?.kind === "months";
  return {
    ...range,
    from: move ? rangeBefore(isOfDays ? widened(range, "day") : range, move).range.from : ALWAYS.from,
  };
}

/** Whether each period of the result draws on one period of the rows, at most. */
export function isOneToOne({ moves, scanClock }: Timeline): boolean {
  const mayMerge = (move: Move) =>
    move.kind === "custom" || move.kind === "elapsed" || (move.kind === "months" && move.monthEnds !== "lookedUp");
  return !scanClock && !moves.some(mayMerge);
}
