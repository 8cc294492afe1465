import { groupBy, required } from "../../base/collections.ts";
import { Refusal } from "../../base/refusal.ts";
import { nextPeriod } from "../../base/wall-clock.ts";
import type { Clock } from "../clock.ts";
import { ALWAYS, intersection, isBounded, type Range } from "../ranges.ts";
import type { TimeElement } from "./datasets/source.ts";
import type { Predicate } from "./filters/predicates.ts";
import type { MeasureTerm } from "./metrics/terms.ts";
import { type Attribute, attribute, isOwnTime, leftOut } from "./names/attribute.ts";
import type { Field, RequestedMeasure, Timeline } from "./query.ts";
import { boundsOn } from "./time/bounds.ts";
import { bucketName, periodBucket } from "./time/buckets.ts";
import { gapsOf } from "./time/gaps.ts";
import { sourceRangeOf } from "./time/moves.ts";
import { timeOf } from "./time/time-settings.ts";
import { type AskedTimes, scanRangeOf, timelineOf } from "./time/timeline.ts";

/** What a request asks of one measure. The predicates are its own filters too. */
export interface Asked {
  readonly keys: readonly Attribute[];
  readonly range: Range;
  readonly predicates: readonly Predicate<Field>[];
  readonly conversionPredicates: readonly Predicate<Field>[];
}

export function requestedMeasureOf(clock: Clock, term: MeasureTerm, asked: Asked): RequestedMeasure {
  const { keys, predicates, conversionPredicates: conversionFilters } = asked;
  const { time, shifts } = term;
  if (isBounded(asked.range)) timeOf(term, `A time range on "${term.name}"`);
  const timeBuckets = keys.flatMap((key) => (isOwnTime(key, time) ? [key.bucket] : []));
  const accumulates = term.accumulation !== undefined && timeBuckets.length > 0;

  const rowDepth = Math.max(1, shifts.length + Number(accumulates));
  const sorted = groupBy(predicates, ({ fields, depth }) => {
    if (!fields.some((field) => isOwnTime(field, time))) return "timeless";
    return depth === 0 ? "result" : depth >= rowDepth ? "rows" : "between";
  });
  const [result, rows] = [withBounds(sorted.get("result"), time), withBounds(sorted.get("rows"), time)];
  const timeless = sorted.get("timeless") ?? [];
  const filters = [...result.rest, ...(sorted.get("between") ?? [])];
  const bounded = { buckets: timeBuckets, range: intersection([asked.range, result.range]), filters };
  checkTimeIsGiven(term, bounded);
  // Without a time group-by, an all-time total is the total at the end of the range.
  const isClosingTotal = term.accumulation && !accumulates;
  const range = isClosingTotal ? { ...bounded.range, from: result.range.from } : bounded.range;

  const gapFilters = [...timeless, ...filters, ...(sorted.get("rows") ?? [])];
  const gaps = term.onSpine && timeBuckets.length > 0 ? gapsOf(clock, term, keys, range, gapFilters) : undefined;
  const common = { term, keys, timeBuckets, conversionFilters, gaps };
  const inPlace = (within: Range): RequestedMeasure => {
    const rowRange = intersection([within, rows.range]);
    return { ...common, rowFilters: [...timeless, ...filters, ...rows.rest], rowRange, scanRange: rowRange };
  };
  if (shifts.length === 0 && !accumulates) return inPlace(range);

  const timeline = inOneRow(timelineOf(term, clock, { ...bounded, range }), timeBuckets.length === 0);
  // With no time to show, an offset only changes which rows are read.
  if (timeBuckets.length === 0 && filters.length === 0 && timeline.source.isExact)
    return inPlace(timeline.source.range);
  const requested: RequestedMeasure = {
    ...common,
    rowFilters: [...timeless, ...rows.rest],
    rowRange: rows.range,
    scanRange: intersection([rows.range, scanRangeOf(timeline)]),
    timeline,
  };
  const showsBaseGrain = timeBuckets.some(({ kind, grain }) => kind === "period" && grain === timeline.baseGrain);
  return accumulates && gaps && !showsBaseGrain ? filledAtBaseGrain(clock, requested, asked) : requested;
}

/** With no periods in the result, the value at a period's start is looked up once, where the range starts. */
function inOneRow(timeline: Timeline, isOneRow: boolean): Timeline {
  const { moves, range, grain } = timeline;
  if (!isOneRow || !moves.some(({ kind }) => kind === "toStartOf")) return timeline;
  const first = { ...range, to: Math.min(range.to, nextPeriod(range.from, grain)) };
  return { ...timeline, range: first, source: sourceRangeOf(first, moves) };
}

/** A running total's gaps are filled at its own grain, before it is reduced to the grain that is asked for. */
function filledAtBaseGrain(clock: Clock, requested: RequestedMeasure, asked: Asked): RequestedMeasure {
  const { term, keys } = requested;
  const timeline = required(requested.timeline);
  const period = attribute([], timeline.time, periodBucket(timeline.baseGrain));
  if (timeline.moves.length === 0 || timeline.moves.some((move) => move.kind === "toStartOf")) {
    const atBaseGrain = requestedMeasureOf(clock, term, { ...asked, keys: [...keys, period] });
    return { ...requested, atBaseGrain, gaps: undefined, timeline: leftToDo({ ...timeline, moves: [], filters: [] }) };
  }
  // It is filled before it is moved, as a later month may lack some of its days.
  const depth = term.shifts.length;
  const isOnLaterTime = (predicate: Predicate<Field>) =>
    predicate.depth < depth && predicate.fields.some((field) => isOwnTime(field, term.time));
  const atBaseGrain = requestedMeasureOf(
    clock,
    { ...term, shifts: [] },
    {
      ...asked,
      keys: [...keys.map((key) => (isOwnTime(key, term.time) ? leftOut(key) : key)), period],
      range: timeline.source.range,
      predicates: asked.predicates
        .filter((predicate) => !isOnLaterTime(predicate))
        .map((predicate) => ({ ...predicate, depth: Math.max(0, predicate.depth - depth) })),
    },
  );
  const filters = timeline.filters.filter(isOnLaterTime);
  return { ...requested, atBaseGrain, timeline: { ...timeline, filters, scanClock: undefined } };
}

const leftToDo = (timeline: Timeline): Timeline => ({
  ...timeline,
  range: ALWAYS,
  source: { range: ALWAYS, isExact: true },
  spine: undefined,
  scanClock: undefined,
});

function checkTimeIsGiven({ name, shifts, accumulation }: MeasureTerm, { buckets, range, filters }: AskedTimes): void {
  const toStart = shifts.find(({ kind }) => kind === "toStartOf");
  if (buckets.length === 0) {
    const needs = (metric: string, trait: string, alternative = "") =>
      new Refusal("missing_time", `"${metric}" has ${trait}, so the request must group by metric_time${alternative}.`, {
        hint: `Add metric_time to groupBy, at any grain${alternative && ", or give startTime and endTime"}.`,
      });
    if (accumulation?.window || accumulation?.toDate)
      throw needs(name, accumulation.window ? "a window" : "a grain_to_date");
    if (toStart && (!Number.isFinite(range.from) || filters.length > 0 || accumulation))
      throw needs(toStart.metric, "an offset to a grain", accumulation ? "" : " or have a plain time range");
    if (shifts[0] && !isBounded(range) && !filters.some(({ depth }) => depth === 0))
      throw needs(shifts[0].metric, "an offset", " or have a time range");
  }
  const part = buckets.find(({ kind }) => kind === "part" || kind === "computed");
  const onlyCustom = buckets.every(({ kind }) => kind === "custom") ? buckets[0] : undefined;
  const unfit = accumulation ? part : toStart && (part ?? onlyCustom);
  if (!unfit) return;
  const fault = accumulation ? `"${name}" is cumulative` : `"${toStart?.metric}" has an offset to a grain`;
  throw new Refusal(
    "unsupported",
    `${fault}, so it cannot be grouped by ${unfit.kind === "computed" ? "an expression over its time" : bucketName(unfit)}.`,
    {
      hint: "Group by a grain, such as metric_time__day or metric_time__month.",
    },
  );
}

/** Takes out of predicates on a time all that a range can say. */
function withBounds(predicates: readonly Predicate<Field>[] = [], time: TimeElement | undefined) {
  const bounds = predicates.map((predicate) => boundsOn(predicate, (field) => isOwnTime(field, time)));
  return {
    range: intersection(bounds.map(({ range }) => range)),
    rest: predicates.filter((_, index) => !bounds[index]?.exact),
  };
}
