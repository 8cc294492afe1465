import { cached, groupBy, required, unique } from "../../../base/collections.ts";
import { commonGrain, type Grain } from "../../../base/grains.ts";
import { keyOf } from "../../../sql/walk.ts";
import { rangeKey } from "../../ranges.ts";
import type { TimeElement } from "../../resolve/datasets/source.ts";
import type { Predicate } from "../../resolve/filters/predicates.ts";
import { accumulationKey } from "../../resolve/metrics/terms.ts";
import type { Attribute } from "../../resolve/names/attribute.ts";
import type { Field, RequestedMeasure } from "../../resolve/query.ts";
import { isMixed } from "../../resolve/time/timeline.ts";
import { accumulationOf, hasRunningTotal } from "../time/cumulative.ts";
import { isMergeable, needsEveryRow } from "./partials.ts";

/** The decisions about one scan that must be made before any of it is built. */
export interface ScanStrategy {
  /** One GROUP BY answers every measure. */
  readonly isDirect: boolean;
  /** The grain to which the scan aggregates each time. */
  readonly grains: ReadonlyMap<TimeElement, Grain>;
  /** Each group of the result takes one early aggregate at most, so even medians can be completed early. */
  readonly finishesEarly: boolean;
  /** Early aggregation would lose something, or gain nothing. */
  readonly keepsEveryRow: boolean;
  /** Some distinct count runs over a window. */
  readonly countsOccurrences: boolean;
  /** All that is asked is one all-time distinct count, for which a value's first occurrence is enough. */
  readonly keepsFirstOccurrences: boolean;
  /** Nothing is asked but distinct counts that compare occurrences, to which a repeated occurrence makes no difference. */
  readonly onlyComparesOccurrences: boolean;
}

const groupings = new WeakMap<readonly Attribute[], string>();

/** Equal for measures whose rows fall into the same groups. */
export function groupingKey({ keys, term }: RequestedMeasure): string {
  const idOf = ({ id, hops }: Attribute) =>
    hops.some((hop) => hop.kind === "entity" && hop.validity) ? `${id} at ${term.time?.name}` : id;
  return cached(groupings, keys, () => keys.map(idOf).join());
}

export function needsExtent({ gaps }: RequestedMeasure): boolean {
  return gaps !== undefined && !gaps.spine && !(Number.isFinite(gaps.range.from) && Number.isFinite(gaps.range.to));
}

const callsOf = ({ term }: RequestedMeasure) => term.measure.calls;

export function strategyOf(measures: readonly RequestedMeasure[]): ScanStrategy {
  const isDirect =
    measures.every(({ timeline, term }) => !timeline && !term.measure.snapshot) &&
    unique(measures.map(groupingKey)).length === 1;
  const timed = groupBy(
    measures.filter(({ timeBuckets }) => timeBuckets.length > 0),
    ({ term }) => required(term.time),
  );
  const grains = new Map(
    [...timed].map(([time, ofTime]) => [time, commonGrain(...(ofTime.flatMap(grainsNeeded) as [Grain]))]),
  );
  const cumulative = measures.filter(accumulationOf);
  const isRunning = cumulative.length > 0 && cumulative.every(hasRunningTotal);
  const countsOccurrences =
    isRunning && cumulative.some((requested) => callsOf(requested).some(({ distinct }) => distinct));

  const [time, grain] = [...grains][0] ?? [];
  const finishesEarly =
    (isRunning || cumulative.length === 0) &&
    unique(measures.map(groupingKey)).length === 1 &&
    measures.every((requested) => requested.term.time === time && !needsMoreColumns(requested)) &&
    measures.every(
      (requested) => accumulationOf(requested) || callsOf(requested).every(isMergeable) || isOneToOne(requested, grain),
    );
  const needsRows =
    measures.some((requested) => callsOf(requested).some(needsEveryRow)) && (!finishesEarly || countsOccurrences);
  const isPerEntity = cumulative.length === 0 && measures.some(({ term }) => term.measure.snapshot?.per.length);
  const keepsFirstOccurrences = countsOccurrences && measures.length === 1 && isAllTimeDistinct(required(measures[0]));
  const isAllDistinct =
    cumulative.length === measures.length && measures.flatMap(callsOf).every(({ distinct }) => distinct);
  return {
    isDirect,
    grains,
    finishesEarly: finishesEarly && !needsRows,
    keepsEveryRow: !isDirect && (needsRows || isPerEntity),
    countsOccurrences,
    keepsFirstOccurrences,
    onlyComparesOccurrences: countsOccurrences && isAllDistinct && !keepsFirstOccurrences,
  };
}

function grainsNeeded({ timeline, timeBuckets }: RequestedMeasure): Grain[] {
  if (!timeline) return timeBuckets.map(({ grain }) => grain);
  return [timeline.accumulation ? timeline.baseGrain : timeline.grain];
}

function needsMoreColumns(requested: RequestedMeasure): boolean {
  return (
    requested.term.measure.snapshot !== undefined ||
    (requested.timeline?.filters.some((filter) => isMixed(filter, requested.term.time)) ?? false)
  );
}

/** Whether each group of the result draws on a single period of the scan. */
function isOneToOne({ timeline, timeBuckets }: RequestedMeasure, grain: Grain | undefined): boolean {
  const isShiftedAtGrain =
    !timeline || (timeline.grain === grain && timeline.shifts.every(({ kind }) => kind !== "custom"));
  return isShiftedAtGrain && timeBuckets.some((bucket) => bucket.kind === "period" && bucket.grain === grain);
}

function isAllTimeDistinct(requested: RequestedMeasure): boolean {
  const { window, toDate } = required(accumulationOf(requested));
  return !window && !toDate && callsOf(requested).length === 1;
}

/** Sorts measures into as few scans as can serve them. */
export function scansOf(measures: readonly RequestedMeasure[]): RequestedMeasure[][] {
  const conversions = new Map(
    measures
      .filter(({ term }) => term.conversion)
      .map((requested) => [baseEventsKey(requested), conversionKey(requested)]),
  );
  const keyOfScan = (requested: RequestedMeasure): string => {
    const { term, timeline, rowFilters } = requested;
    if (term.conversion) return conversionKey(requested);
    const isPlain = !timeline && !term.measure.snapshot && !term.measure.distinctBy;
    // A join that repeats rows must not reach the measures that did not ask for it.
    const repeating = unique(rowFilters.flatMap(({ fields }) => fields.flatMap(repeatingJoins))).sort();
    return (
      (conversions.size > 0 && isPlain && conversions.get(baseEventsKey(requested))) ||
      `${term.source.name} ${repeating}`
    );
  };
  return [...groupBy(measures, keyOfScan).values()].flatMap(splitCumulative);
}

function repeatingJoins(field: Field): string[] {
  return (field.kind === "metric" ? field.on.flatMap(({ hops }) => hops) : field.hops)
    .filter((hop) => hop.kind === "entity" && hop.mayRepeat)
    .map(({ id }) => id);
}

const filtersKey = (filters: readonly Predicate<Field>[]) => filters.map(({ expr }) => keyOf(expr)).sort();

function baseEventsKey({ term, rowFilters, scanRange }: RequestedMeasure): string {
  return JSON.stringify([term.source.name, term.time?.name, filtersKey(rowFilters), rangeKey(scanRange)]);
}

function conversionKey(requested: RequestedMeasure): string {
  const { source, time, matches } = required(requested.term.conversion);
  const matched = matches.map((pair) => pair.map(({ name }) => name));
  return JSON.stringify([
    baseEventsKey(requested),
    source.name,
    time.name,
    matched,
    filtersKey(requested.conversionFilters),
  ]);
}

/** One scan carries one set of running totals, and every other measure with it unless that needs every row. */
function splitCumulative(measures: RequestedMeasure[]): RequestedMeasure[][] {
  const others = measures.filter((requested) => !accumulationOf(requested));
  const scans = groupBy(measures.filter(accumulationOf), (requested) => {
    const way = hasRunningTotal(requested) ? "running" : accumulationKey(required(accumulationOf(requested)));
    return `${way} ${requested.term.time?.name} ${requested.timeline?.baseGrain} ${groupingKey(requested)}`;
  });
  const host = [...scans.values()].find(
    (scan) => scan.every(hasRunningTotal) && !strategyOf([...scan, ...others]).keepsEveryRow,
  );
  host?.push(...others);
  return [...scans.values(), ...(host || others.length === 0 ? [] : [others])];
}
