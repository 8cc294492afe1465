import { groupBy, required } from "../../base/collections.ts";
import { commonGrain } from "../../base/grains.ts";
import { Refusal } from "../../base/refusal.ts";
import type { Catalog } from "../../model/catalog.ts";
import { ALWAYS, intersection, isBounded, periodsStartingIn, type Range, widened } from "../ranges.ts";
import type { TimeElement } from "./datasets/source.ts";
import type { Predicate } from "./filters/predicates.ts";
import type { MeasureTerm } from "./metrics/terms.ts";
import { type Attribute, attribute, isOwnTime } from "./names/attribute.ts";
import type { Field, Gaps, RequestedMeasure } from "./query.ts";
import { boundsOn } from "./time/bounds.ts";
import { bucketName, type TimeBucket } from "./time/buckets.ts";
import { spineFor } from "./time/calendar.ts";
import { timeOf } from "./time/time-settings.ts";
import { grainsSeenBy, isMixed, scanRangeOf, timelineOf } from "./time/timeline.ts";

interface Asked {
  readonly keys: readonly Attribute[];
  readonly range: Range;
  readonly predicates: readonly Predicate<Field>[];
  readonly conversionPredicates: readonly Predicate<Field>[];
}

export function requestedMeasureOf(catalog: Catalog, term: MeasureTerm, asked: Asked): RequestedMeasure {
  const { keys, predicates, conversionPredicates: conversionFilters } = asked;
  const { time, shifts } = term;
  if (isBounded(asked.range)) timeOf(term, `A time range on "${term.name}"`);
  const timeBuckets = keys.flatMap((key) => (isOwnTime(key, time) ? [key.bucket] : []));
  checkTimeIsGrouped(term, timeBuckets);
  const accumulation = timeBuckets.length > 0 ? term.accumulation : undefined;
  const moves = shifts.length > 0 || accumulation !== undefined;

  const sorted = groupBy(predicates, ({ fields, depth }) => {
    if (!fields.some((field) => isOwnTime(field, time))) return "plain";
    return depth === 0 ? "result" : depth === shifts.length && !accumulation ? "source" : "between";
  });
  const result = withBounds(sorted.get("result") ?? [], time);
  const source = withBounds(sorted.get("source") ?? [], time);
  // Without a time group-by, an all-time total is the total at the end of the range.
  const given = term.accumulation && !accumulation ? { ...asked.range, from: ALWAYS.from } : asked.range;
  const range = intersection([given, result.range]);
  const plain = sorted.get("plain") ?? [];
  const gaps =
    term.onSpine && timeBuckets.length > 0
      ? gapsOf(catalog, term, keys, timeBuckets, range, [...plain, ...result.rest])
      : undefined;
  const common = { term, keys, timeBuckets, conversionFilters, gaps };
  if (!moves) return { ...common, rowFilters: [...plain, ...result.rest], rowRange: range, scanRange: range };

  const timeline = timelineOf(catalog, term, timeBuckets, range, [...result.rest, ...(sorted.get("between") ?? [])]);
  const scanRange = intersection([source.range, scanRangeOf(timeline)]);
  const isFilledFiner =
    accumulation && gaps && !timeBuckets.some(({ kind, grain }) => kind === "period" && grain === timeline.baseGrain);
  const atBaseGrain = isFilledFiner
    ? requestedMeasureOf(catalog, term, {
        ...asked,
        keys: [...keys, attribute([], timeline.time, { kind: "period", grain: timeline.baseGrain })],
      })
    : undefined;
  return {
    ...common,
    rowFilters: [...plain, ...source.rest],
    rowRange: source.range,
    scanRange,
    timeline,
    atBaseGrain,
  };
}

function checkTimeIsGrouped({ name, shifts, accumulation }: MeasureTerm, timeBuckets: readonly TimeBucket[]): void {
  const trait =
    shifts.length > 0 ? "an offset" : accumulation?.window ? "a window" : accumulation?.toDate && "a grain_to_date";
  if (trait && timeBuckets.length === 0) {
    throw new Refusal("missing_time", `"${name}" has ${trait}, so the request must group by metric_time.`, {
      hint: "Add metric_time to groupBy, at any grain.",
    });
  }
  const part = timeBuckets.find(({ kind }) => kind === "part");
  const startsOver = shifts.some(({ kind }) => kind === "toStartOf");
  const unfit = accumulation
    ? part
    : startsOver
      ? (part ?? (timeBuckets.every(({ kind }) => kind === "custom") ? timeBuckets[0] : undefined))
      : undefined;
  if (!unfit) return;
  throw new Refusal(
    "unsupported",
    `"${name}" ${accumulation ? "is cumulative" : "has an offset to a grain"}, so it cannot be grouped by ${bucketName(unfit)}.`,
    {
      hint: "Group by a grain, such as metric_time__day or metric_time__month.",
    },
  );
}

/** Takes out of predicates on a time all that a range can say. */
function withBounds(predicates: readonly Predicate<Field>[], time: TimeElement | undefined) {
  const bounds = predicates.map((predicate) => boundsOn(predicate, (field) => isOwnTime(field, time)));
  return {
    range: intersection(bounds.map(({ range }) => range)),
    rest: predicates.filter((_, index) => !bounds[index]?.exact),
  };
}

function gapsOf(
  catalog: Catalog,
  term: MeasureTerm,
  keys: readonly Attribute[],
  buckets: readonly TimeBucket[],
  range: Range,
  predicates: readonly Predicate<Field>[],
): Gaps {
  const isOnTime = (predicate: Predicate<Field>) => !isMixed(predicate, term.time);
  const timeFilters = predicates.filter(isOnTime);
  const grouped = new Set(keys.map(({ id }) => id));
  const keyFilters = predicates.filter(
    (predicate) => !isOnTime(predicate) && predicate.fields.every(({ id }) => grouped.has(id)),
  );
  const grain = commonGrain(
    required(buckets[0]).grain,
    ...buckets.map((bucket) => bucket.grain),
    ...grainsSeenBy(timeFilters, term.time),
  );
  const rows = periodsStartingIn(range, required(term.time).grain);
  return {
    grain,
    spine: spineFor(catalog, term.source.entry.project, grain),
    range: widened(rows, grain),
    timeFilters,
    keyFilters,
  };
}
