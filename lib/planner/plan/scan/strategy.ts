import { cached, groupBy, required, unique } from "../../../base/collections.ts";
import { commonGrain, type Grain } from "../../../base/grains.ts";
import { keyOf } from "../../../sql/walk.ts";
import { rangeKey } from "../../ranges.ts";
import type { TimeElement } from "../../resolve/datasets/source.ts";
import type { Predicate } from "../../resolve/filters/predicates.ts";
import { accumulationKey } from "../../resolve/metrics/terms.ts";
import type { Attribute, Hop } from "../../resolve/names/attribute.ts";
import type { Field, RequestedMeasure } from "../../resolve/query.ts";
import { isMixed, isOneToOne } from "../../resolve/time/timeline.ts";
import { accumulationOf, hasRunningTotal } from "../time/cumulative.ts";
import { isMergeable, needsEveryRow } from "./partials.ts";

/** What the first step over a table keeps of its rows. It is decided before any of the scan is built. */
export type ScanStrategy =
  /** The result itself: one GROUP BY answers every measure. */
  | { readonly kind: "direct" }
  /** Every row, as early aggregation would lose something, or gain nothing. */
  | { readonly kind: "rows" }
  /** The parts of aggregates, for each period. With `finishesEarly`, no group needs two of these, so even medians are completed. */
  | { readonly kind: "parts"; readonly finishesEarly: boolean }
  /**
   * For distinct counts over a window, the periods in which each value occurs: only the `first`, for an all-time count;
   * `each` once, beside other measures' parts; or, with only such counts, `any` number of times.
   */
  | { readonly kind: "occurrences"; readonly keeps: "first" | "each" | "any"; readonly finishesEarly: boolean };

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
  const isOneGrouping = unique(measures.map(groupingKey)).length === 1;
  if (isOneGrouping && measures.every(({ timeline, term }) => !timeline && !term.measure.snapshot))
    return { kind: "direct" };
  const cumulative = measures.filter(accumulationOf);
  const isRunning = cumulative.every(hasRunningTotal);
  const countsOccurrences = isRunning && cumulative.flatMap(callsOf).some(({ distinct }) => distinct);

  const [time, grain] = [...scannedGrains(measures)][0] ?? [];
  const splitsPeriods = measures.some(({ timeline }) => timeline?.scanClock);
  const canFinish = (requested: RequestedMeasure) =>
    accumulationOf(requested) ||
    callsOf(requested).every(isMergeable) ||
    (!splitsPeriods && hasOnePeriodEach(requested, grain));
  const finishesEarly =
    isRunning &&
    isOneGrouping &&
    measures.every((requested) => requested.term.time === time && !needsMoreColumns(requested) && canFinish(requested));
  const needsRows = measures.flatMap(callsOf).some(needsEveryRow) && (!finishesEarly || countsOccurrences);
  const isPerEntity = cumulative.length === 0 && measures.some(({ term }) => term.measure.snapshot?.per.length);
  if (needsRows || isPerEntity) return { kind: "rows" };
  if (!countsOccurrences) return { kind: "parts", finishesEarly };

  const isAllDistinct =
    cumulative.length === measures.length && measures.flatMap(callsOf).every(({ distinct }) => distinct);
  const isAllTime = measures.length === 1 && isAllTimeDistinct(required(measures[0]));
  return { kind: "occurrences", keeps: isAllTime ? "first" : isAllDistinct ? "any" : "each", finishesEarly };
}

/** The grain to which the scan aggregates each time that something later needs. */
export function scannedGrains(measures: readonly RequestedMeasure[]): Map<TimeElement, Grain> {
  const needed = measures.flatMap((requested) => grainsNeeded(requested).map((grain) => ({ ...requested, grain })));
  const byTime = groupBy(needed, ({ term }) => required(term.time));
  return new Map([...byTime].map(([time, all]) => [time, commonGrain(...(all.map(({ grain }) => grain) as [Grain]))]));
}

export function grainsNeeded({ timeline, timeBuckets }: RequestedMeasure): Grain[] {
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
function hasOnePeriodEach({ timeline, timeBuckets }: RequestedMeasure, grain: Grain | undefined): boolean {
  const isShiftedAtGrain = !timeline || (timeline.grain === grain && isOneToOne(timeline));
  return isShiftedAtGrain && timeBuckets.some((bucket) => bucket.kind === "period" && bucket.grain === grain);
}

function isAllTimeDistinct(requested: RequestedMeasure): boolean {
  const { window, toDate } = required(accumulationOf(requested));
  return !window && !toDate && callsOf(requested).length === 1;
}

/** Sorts measures into as few scans as can serve them. With `copiesRows`, running totals of several groupings share one. */
export function scansOf(measures: readonly RequestedMeasure[], copiesRows = false): RequestedMeasure[][] {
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
    // Nor may the join of a group-by change the rows of a total that leaves it out.
    const reshaping = unique(
      requested.keys.flatMap(({ hops, impliedHops = hops }) => impliedHops.filter(reshapesRows).map(({ id }) => id)),
    ).sort();
    return (
      (conversions.size > 0 && isPlain && conversions.get(baseEventsKey(requested))) ||
      `${term.source.name} ${repeating} ${reshaping}`
    );
  };
  return [...groupBy(measures, keyOfScan).values()].flatMap((scan) => splitCumulative(scan, copiesRows));
}

/** A declared join to many does neither, as each row counts once in each group. */
const reshapesRows = (hop: Hop): boolean =>
  hop.kind === "entity" ? hop.mayRepeat : !hop.definition.always && (hop.definition.type ?? "left") !== "left";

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
function splitCumulative(measures: RequestedMeasure[], copiesRows: boolean): RequestedMeasure[][] {
  const others = measures.filter((requested) => !accumulationOf(requested));
  const scans = groupBy(measures.filter(accumulationOf), (requested) => {
    const way = hasRunningTotal(requested) ? "running" : accumulationKey(required(accumulationOf(requested)));
    return `${way} ${requested.term.time?.name} ${requested.timeline?.baseGrain} ${!!requested.timeline?.scanClock} ${copiesRows || groupingKey(requested)}`;
  });
  const host = [...scans.values()].find(
    (scan) => scan.every(hasRunningTotal) && strategyOf([...scan, ...others]).kind !== "rows",
  );
  host?.push(...others);
  return [...scans.values(), ...(host || others.length === 0 ? [] : [others])];
}
