import { LIMITS } from "../../base/limits.ts";
import { didYouMean, quoted, Refusal } from "../../base/refusal.ts";
import {
  instantsAround,
  isShownTwice,
  nextPeriod,
  parseTime,
  type WallClock,
  wallClockAt,
  zoneNamed,
} from "../../base/wall-clock.ts";
import { calendarOf } from "../../model/calendar.ts";
import { type Catalog, foldName } from "../../model/catalog.ts";
import { isAggregation, type MetricRequest } from "../../model/request.ts";
import type { FlavourName } from "../../sql/flavours/flavours.ts";
import { Clock } from "../clock.ts";
import { ALWAYS } from "../ranges.ts";
import { lookUp } from "./datasets/lookup.ts";
import type { Question } from "./query.ts";
import { checkRewrites, GROUPING, previousName } from "./rewrites/check.ts";

/** A request that has been checked on its own terms, with its saved query filled in. */
export interface CheckedRequest {
  readonly question: Question;
  readonly clock: Clock;
  readonly columns: readonly string[];
  readonly orderBy: readonly { readonly item: number; readonly descending: boolean }[];
  readonly limit?: number;
}

const invalid = (message: string, hint?: string) => new Refusal("invalid_request", message, { hint });

export function checkRequest(
  catalog: Catalog,
  request: MetricRequest,
  now: number,
  flavour?: FlavourName,
): CheckedRequest {
  const { where = [], filters = [], savedQuery, explore, minMaxOnly, distinct } = request;
  if (savedQuery && (request.metrics?.length || request.groupBy?.length)) {
    throw invalid(
      "A saved query brings its own metrics and group-bys.",
      "Leave out metrics and groupBy, or savedQuery.",
    );
  }
  const saved = savedQuery === undefined ? undefined : lookUp(catalog, "savedQuery", savedQuery);
  const { metrics: named = [], groupBy = [] } = saved?.definition ?? request;
  const { adHocMetrics = [] } = request;
  const metrics = [
    ...named,
    ...adHocMetrics
      .map(({ name }) => name)
      .filter((name, index, all) => !named.includes(name) || all.indexOf(name) < index),
  ];
  const { adHocDimensions = [], exactRange } = request;
  const adHocSql = adHocMetrics.flatMap((adHoc): object[] => (isAggregation(adHoc) ? (adHoc.filters ?? []) : [adHoc]));
  checkSize(metrics, groupBy, where, [...filters, ...adHocSql, ...adHocDimensions.map(({ sql }) => ({ sql }))]);
  const rewrites = checkRewrites(request, metrics, groupBy);
  const columns = [
    ...groupBy,
    ...metrics,
    ...(rewrites.compare ? metrics.map(previousName) : []),
    ...(rewrites.totals ? [GROUPING] : []),
  ];
  if (columns.length === 0) throw invalid("The request names no metric and no dimension.", "Add metrics or groupBy.");
  const repeated = columns.find((name, index) => columns.indexOf(name) < index);
  if (repeated) throw invalid(`"${repeated}" is requested twice.`);
  if (metrics.length > 0 && (minMaxOnly || distinct === false || request.dataset !== undefined))
    throw invalid("dataset, minMaxOnly and distinct apply only to requests without metrics.");
  if (explore !== undefined && request.dataset !== undefined) throw invalid("Give explore or dataset, not both.");
  if (minMaxOnly && groupBy.length > 1) throw invalid("minMaxOnly takes exactly one group-by.");

  const clock = clockOf(request, now);
  const order = request.orderBy ?? saved?.definition.orderBy ?? [];
  const conditions = [
    ...(saved?.definition.where ?? []).map((condition) => ({ condition, flavour: saved?.flavour })),
    ...[...where, ...filters].map((condition) => ({ condition, flavour })),
  ];
  return {
    question: {
      metrics,
      adHocMetrics,
      adHocDimensions,
      groupBy,
      filters: conditions,
      ...rangeOf(request, clock.zone),
      exactRange,
      dataset: request.dataset,
      explore,
      ...rewrites,
    },
    clock,
    columns,
    orderBy: orderOf(rewrites.totals ? totalsLast(order) : order, columns, groupBy.length),
    limit: request.limit ?? saved?.definition.limit,
  };
}

/** Unless the request places them itself. */
function totalsLast(order: readonly string[]): readonly string[] {
  return order.some((name) => foldName(name.replace(/^-/, "")) === GROUPING) ? order : [GROUPING, ...order];
}

/** The schema of a request bounds each list, but sees neither their sums nor those of a saved query or a cube. */
function checkSize(metrics: readonly string[], groupBy: readonly string[], where: string[], filters: object[]): void {
  const atMost = (what: string) => new Refusal("limit_exceeded", `A request may have at most ${what}.`);
  if (metrics.length > LIMITS.requestMetrics) throw atMost(`${LIMITS.requestMetrics} metrics`);
  if (groupBy.length > LIMITS.requestGroupBys) throw atMost(`${LIMITS.requestGroupBys} group-bys`);
  const predicates = where.join("") + (filters.length > 0 ? JSON.stringify(filters) : "");
  if (new TextEncoder().encode(predicates).length > LIMITS.predicateBytes)
    throw atMost(`${LIMITS.predicateBytes / 1024} KB of predicates`);
}

export function clockOf({ timeZone = "UTC", asOf, ...settings }: MetricRequest, now: number): Clock {
  const zone = zoneNamed(timeZone);
  if (!zone) {
    const hint = didYouMean(timeZone, Intl.supportedValuesOf("timeZone"), 'Use an IANA name, such as "Europe/Berlin".');
    throw invalid(`Unknown time zone ${quoted(timeZone)}.`, hint);
  }
  if (asOf === undefined) return new Clock(zone, { instant: now, local: wallClockAt(now, zone) }, calendarOf(settings));
  const { time, instant = instantsAround(time, zone)[0] } = localTime("asOf", asOf, zone);
  return new Clock(zone, { instant, local: time }, calendarOf(settings));
}

function localTime(
  field: string,
  text: string,
  zone: string,
): { time: WallClock; hasTimeOfDay: boolean; instant?: number } {
  const parsed = parseTime(text);
  if (!parsed)
    throw invalid(
      `${field} ${quoted(text)} is not a date or a time.`,
      "Write it as YYYY-MM-DD or YYYY-MM-DDTHH:MM:SS.",
    );
  if (parsed.offset === undefined) return parsed;
  const instant = parsed.time - parsed.offset;
  return { ...parsed, instant, time: wallClockAt(instant, zone) };
}

function rangeOf({ startTime, endTime }: MetricRequest, zone: string): Pick<Question, "range" | "instants"> {
  const start = startTime === undefined ? undefined : localTime("startTime", startTime, zone);
  const end = endTime === undefined ? undefined : localTime("endTime", endTime, zone);
  const to = end ? nextPeriod(end.time, end.hasTimeOfDay ? "millisecond" : "day") : ALWAYS.to;
  const from = start?.time ?? ALWAYS.from;
  const [first, last] = [start?.instant, end?.instant];
  if (first !== undefined && last !== undefined ? first > last : from >= to)
    throw invalid(`startTime ${startTime} is after endTime ${endTime}.`);
  const ifShownTwice = (instant?: number) =>
    instant !== undefined && isShownTwice(instant, zone) ? instant : undefined;
  // In the hour that is shown twice, a later instant can show an earlier time.
  return {
    range: { from: Math.min(from, to - 1), to },
    instants: { first: ifShownTwice(first), last: ifShownTwice(last) },
  };
}

/** The keys follow whatever is asked for, so that the order, and with it every page and limit, is repeatable. */
export function orderOf(
  asked: readonly string[],
  columns: readonly string[],
  keyCount: number,
): CheckedRequest["orderBy"] {
  const folded = columns.map(foldName);
  const order = new Map<number, boolean>();
  for (const written of asked) {
    const name = foldName(written.replace(/^-/, ""));
    const withGrain = folded.slice(0, keyCount).filter((column) => column.replace(/__[a-z]+$/, "") === name);
    const item = folded.indexOf(folded.includes(name) || withGrain.length !== 1 ? name : (withGrain[0] ?? name));
    if (item < 0)
      throw invalid(
        `orderBy names "${written}", which is not a requested column.`,
        didYouMean(name, columns, "Add it to metrics or groupBy."),
      );
    if (!order.has(item)) order.set(item, written.startsWith("-"));
  }
  for (let item = 0; item < keyCount; item++) if (!order.has(item)) order.set(item, false);
  return [...order].map(([item, descending]) => ({ item, descending }));
}
