import { required } from "../../../base/collections.ts";
import { isFiner } from "../../../base/grains.ts";
import { and, compare, isNotNull, or } from "../../../sql/build.ts";
import { addPeriods, periodOf } from "../../../sql/functions/time/dates.ts";
import { TRUE } from "../../../sql/literals.ts";
import type { Expr } from "../../../sql/tree.ts";
import { applied } from "../../resolve/filters/predicates.ts";
import { isOwnTime } from "../../resolve/names/attribute.ts";
import type { Timeline } from "../../resolve/query.ts";
import type { TimeBucket } from "../../resolve/time/buckets.ts";
import type { Move } from "../../resolve/time/moves.ts";
import { startOfPeriod } from "../../resolve/time/periods.ts";
import { isMixed } from "../../resolve/time/timeline.ts";
import type { MeasureColumns, Moment, Stream } from "../scan/stream.ts";
import type { Step } from "../steps.ts";
import { arrivalOf, onWallClock } from "./arrivals.ts";
import { spinesOf } from "./spines.ts";
import { earlierBy, within } from "./time-sql.ts";

export function bucketAt(step: Step, moment: Moment, bucket: TimeBucket): Expr {
  if (bucket.kind === "steady" && moment.clock) return periodOf(bucket.grain, moment.time);
  return spinesOf(step).bucket(onWallClock(moment), bucket);
}

/** Whether the request asks for the time at which a row has arrived. */
export function isAskedFor(step: Step, stream: Stream, columns: MeasureColumns, timeline: Timeline): Expr {
  const {
    spine,
    spineGrain,
    startsOf,
    steadyClock,
    moves: [lastMove],
  } = timeline;
  const arrived = required(columns.moments[0]);
  const time = onWallClock(arrived);
  const showsHours = columns.requested.timeBuckets.some(({ grain }) => isFiner(grain, "day"));
  const mayBeNull = lastMove?.kind === "custom" && lastMove.extraDays === "unmatched";
  const listed = mayBeNull ? onWallClock(required(columns.moments[1])) : time;
  return and([
    spine ? spinesOf(step).has(spine, periodOf(spineGrain, listed), spineGrain) : isNotNull(listed),
    steadyClock && showsHours && !arrived.clock ? steadyClock.happened(time) : TRUE,
    startsOf.length > 0 ? or(startsOf.map((period) => compare(startOfPeriod(period, time), "=", time))) : TRUE,
    passesConditions(step, stream, columns, timeline),
  ]);
}

/** Each condition sees the time that the row has at the condition's own depth among the offsets. */
function passesConditions(
  step: Step,
  { field }: Stream,
  { requested, moments }: MeasureColumns,
  timeline: Timeline,
): Expr {
  const { moves, range, source, accumulation, time: own } = timeline;
  // A window that mixes its time with other dimensions has applied those conditions to its rows.
  const filters = timeline.filters.filter((filter) => !(accumulation && isMixed(filter, own)));
  const scanned = required(moments.at(-1));
  if (filters.length === 0 && source.isExact && moves.some(({ kind }) => kind === "months"))
    return within(onWallClock(scanned), source.range);

  const passesFrom = (depth: number, moment: Moment): Expr => {
    const here = filters
      .filter((filter) => filter.depth === depth)
      .map((filter) =>
        applied(filter, (read) =>
          isOwnTime(read, own) ? bucketAt(step, moment, read.bucket) : field(read, requested),
        ),
      );
    const move = moves[depth - 1];
    if (!move) return and([within(onWallClock(moment), range), ...here]);
    const later = moment === moments[depth] ? required(moments[depth - 1]) : arrivalOf(step, timeline, move, moment);
    const passes = (time: Expr) => passesFrom(depth - 1, time === later.time ? later : { time });
    const isMatched = move.kind === "months" && move.monthEnds === "matched";
    return and([...here, isMatched ? matched(move, onWallClock(moment), later.time, passes) : passes(later.time)]);
  };
  return passesFrom(moves.length, scanned);
}

/** The last day of a short month can stand for this many later ones. */
const EXTRA_DAYS = [1, 2, 3];

/** The rule `matched` of `MonthEnds`, for a row that has moved `from` one time `to` another. */
function matched({ by }: Move & { kind: "months" }, from: Expr, to: Expr, passes: (time: Expr) => Expr): Expr {
  const leadsBack = (time: Expr) => compare(earlierBy(by, time), "=", from);
  const month = periodOf("month", to);
  const hasItsPlace = or([leadsBack(to), passes(month), passes(addPeriods(month, 1, "month"))]);
  const standsFor = EXTRA_DAYS.map((days) => addPeriods(to, days, "day"));
  return or([and([passes(to), hasItsPlace]), ...standsFor.map((day) => and([leadsBack(day), passes(day)]))]);
}
