import { type Duration, type Grain, isFiner, MONTHS, periodsIn } from "../../../base/grains.ts";
import { EARLIEST, LATEST, type WallClock } from "../../../base/wall-clock.ts";
import { and, compare, when } from "../../../sql/build.ts";
import { addPeriods, periodOf, periodsBetween } from "../../../sql/functions/time/dates.ts";
import { FALSE, TRUE, timeLiteral } from "../../../sql/literals.ts";
import type { Expr } from "../../../sql/tree.ts";
import type { Range } from "../../ranges.ts";

/** The start of a period, typed as `periodOf` types it. */
export function periodLiteral(time: WallClock, grain: Grain): Expr {
  return timeLiteral(Math.min(Math.max(time, EARLIEST), LATEST), isFiner(grain, "day") ? "timestamp" : "date");
}

/** Plain comparisons, which engines can push into a scan. */
export function within(
  value: Expr,
  { from, to }: Range,
  literalOf = (time: WallClock): Expr => timeLiteral(time, value.type),
): Expr {
  if (from >= to || from > LATEST || to <= EARLIEST) return FALSE;
  return and([
    from > EARLIEST ? compare(value, ">=", literalOf(from)) : TRUE,
    to <= LATEST ? compare(value, "<", literalOf(to)) : TRUE,
  ]);
}

/** A Monday that starts a year, and so starts a period of every grain. */
const ORIGIN = Date.UTC(2001, 0, 1);

/** Numbers periods consecutively: window frames count in whole numbers. */
export function periodNumber(period: Expr, grain: Grain): Expr {
  return periodsBetween(grain, periodLiteral(ORIGIN, grain), period);
}

export function earlierBy({ count, grain }: Duration, time: Expr): Expr {
  return addPeriods(time, -count, grain);
}

export function laterBy({ count, grain }: Duration, time: Expr): Expr {
  return addPeriods(time, count, grain);
}

/** The first `grain` period to start at or after `time`. */
function roundedUp(time: Expr, grain: Grain, timeGrain: Grain): Expr {
  return addPeriods(periodOf(grain, addPeriods(time, -1, timeGrain)), 1, grain);
}

/**
 * Going back by months leads 29, 30 and 31 March to 28 February. That keeps days in order, but not the hours in them.
 */
export function keepsOrder(duration: Duration, grain: Grain): boolean {
  return MONTHS[duration.grain] === undefined || !isFiner(grain, "day");
}

/** The first `grain` period from which going back by `duration` leads to `period` or later. Needs `keepsOrder`. */
export function firstReaching(period: Expr, duration: Duration, grain: Grain): Expr {
  const periods = periodsIn(duration, grain);
  if (periods !== undefined) return addPeriods(period, periods, grain);
  const later = addPeriods(period, duration.count, duration.grain);
  const start = periodOf(grain, later);
  return when(compare(earlierBy(duration, start), ">=", period), start, addPeriods(start, 1, grain));
}

/** A period from which going back by `duration` surely leads to `period` or later; the first one, given `keepsOrder`. */
export function surelyReaching(period: Expr, duration: Duration, grain: Grain): Expr {
  if (keepsOrder(duration, grain)) return firstReaching(period, duration, grain);
  return periodOf(grain, firstReaching(roundedUp(period, "day", grain), duration, "day"));
}
