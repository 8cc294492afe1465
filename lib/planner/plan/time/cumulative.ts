import { required, unique, uniqueBy } from "../../../base/collections.ts";
import { coarsest, type Grain, isFiner } from "../../../base/grains.ts";
import { and } from "../../../sql/build.ts";
import { avg, max, maxBy, minBy, onlyWhere } from "../../../sql/functions/aggregate/aggregates.ts";
import { over } from "../../../sql/functions/aggregate/windows.ts";
import { coalesce, greatest, least } from "../../../sql/functions/conditionals.ts";
import { addPeriods, periodOf } from "../../../sql/functions/time/dates.ts";
import type { Expr } from "../../../sql/tree.ts";
import { keyOf } from "../../../sql/walk.ts";
import { hull, periodsStartingIn, type Range } from "../../ranges.ts";
import type { Accumulation } from "../../resolve/metrics/terms.ts";
import { isOwnTime } from "../../resolve/names/attribute.ts";
import type { RequestedMeasure } from "../../resolve/query.ts";
import { type Period, startOfPeriod } from "../../resolve/time/periods.ts";
import { isMixed, isOneToOne } from "../../resolve/time/timeline.ts";
import { anyRow, isMergeable, type Total } from "../scan/partials.ts";
import type { Stream } from "../scan/stream.ts";
import type { Step } from "../steps.ts";
import { customPeriodOf } from "./custom-periods.ts";
import { lastPeriodOf } from "./spines.ts";
import { keepsOrder, periodLiteral, surelyReaching } from "./time-sql.ts";

export const accumulationOf = ({ timeline }: RequestedMeasure): Accumulation | undefined => timeline?.accumulation;

/** Whether a cumulative measure can be had from running totals, without repeating its rows for each later period. */
export function hasRunningTotal(requested: RequestedMeasure): boolean {
  const { accumulation, baseGrain, filters } = required(requested.timeline);
  const { calls, snapshot } = requested.term.measure;
  return (
    calls.every((call) => isMergeable(call) || (call.distinct && call.fn.name === "count")) &&
    !snapshot &&
    !filters.some((filter) => isMixed(filter, requested.term.time)) &&
    (!accumulation?.window || keepsOrder(accumulation.window, baseGrain))
  );
}

/** The columns of the group that a total runs in. */
export function groupOf({ field }: Stream, requested: RequestedMeasure): Expr[] {
  return requested.keys.filter((key) => !isOwnTime(key, requested.term.time)).map((key) => field(key, requested));
}

export function wantedPeriods(measures: readonly RequestedMeasure[], grain: Grain): Range {
  const ranges = measures.map(({ timeline }) => {
    const { source, scanClock } = required(timeline);
    return scanClock?.around(source.range) ?? source.range;
  });
  return periodsStartingIn(hull(ranges), grain);
}

/** The first time that a total to date at `time` includes. */
export function startOfTotal(step: Step, { toDate, anchor }: Accumulation, time: Expr): Expr {
  if (typeof toDate === "object") return customPeriodOf(step, toDate, time).first;
  return startOfPeriod({ grain: required(toDate), anchor }, time);
}

/** The period after the last one in which a row of `time` may still count for one of the measures. */
export function endOfEffect(step: Step, measures: readonly RequestedMeasure[], time: Expr, grain: Grain): Expr {
  const accumulations = measures.map((requested) => required(accumulationOf(requested)));
  const endsAfter = (start: Expr) =>
    accumulations.flatMap(({ window, toDate, anchor }) => {
      if (window) return [surelyReaching(start, window, grain)];
      if (typeof toDate !== "object") return toDate ? [afterPeriod(start, coarsest(toDate, grain), grain, anchor)] : [];
      const { last } = customPeriodOf(step, toDate, start);
      return [afterPeriod(coalesce(last, start), coarsest(toDate.spine.grain, grain), grain)];
    });
  const { to } = wantedPeriods(measures, grain);
  const [spine, ...otherSpines] = unique(
    measures.map(({ timeline }) => (timeline?.scanClock ? undefined : timeline?.spine)),
  );
  const limits = [
    ...(Number.isFinite(to) ? [periodLiteral(to, grain)] : []),
    ...(spine && otherSpines.length === 0
      ? [afterPeriod(lastPeriodOf(spine, spine.grain), coarsest(spine.grain, grain), grain)]
      : []),
  ];
  if (accumulations.every(({ window, toDate }) => window || toDate))
    return extreme(least, [extreme(greatest, endsAfter(time)), ...limits]);
  if (limits.length > 0) return extreme(least, limits);
  // With no spine and no end to the range, all-time totals go as far as anything else in the result.
  const last = over(max(time), { partitionBy: [] });
  return extreme(greatest, [addPeriods(last, 1, grain), ...endsAfter(last)]);
}

function afterPeriod(time: Expr, period: Grain, grain: Grain, anchor?: Period["anchor"]): Expr {
  const next = addPeriods(startOfPeriod({ grain: period, anchor }, time), 1, period);
  if (grain === "week" && period !== "week")
    return addPeriods(periodOf("week", addPeriods(next, -1, "day")), 1, "week");
  return isFiner(grain, "day") ? periodOf(grain, next) : next;
}

function extreme(pick: typeof least, candidates: readonly Expr[]): Expr {
  const distinct = uniqueBy(candidates, keyOf);
  return distinct.length === 1 ? required(distinct[0]) : pick(...distinct);
}

function isAtBaseGrain({ timeBuckets, timeline }: RequestedMeasure): boolean {
  const showsBaseGrain = timeBuckets.some(({ kind, grain }) => kind === "period" && grain === timeline?.baseGrain);
  return showsBaseGrain && isOneToOne(required(timeline));
}

/** Reduces a cumulative measure's values, one for each period of its own grain, to one for each period asked for. */
export function periodTotal(requested: RequestedMeasure, time: Expr, value: Expr, present: Expr): Total {
  const { fill, accumulation } = requested.term;
  const filled = fill ? coalesce(value, fill) : value;
  const periodAgg = accumulation?.periodAgg;
  const reduced =
    periodAgg === "average"
      ? avg(filled)
      : isAtBaseGrain(requested)
        ? max(filled)
        : (periodAgg === "last" ? maxBy : minBy)(filled, time);
  return (mask) => ({ value: onlyWhere(and([mask, present]), reduced), present: anyRow(and([mask, present])) });
}
