import { floorTime } from "../base/wall-clock.ts";
import type { ExperimentMetric } from "../model/definitions.ts";
import type { Range } from "../planner/ranges.ts";
import { and, arithmetic, compare, plus } from "../sql/build.ts";
import { cast } from "../sql/coerce.ts";
import { greatest, least } from "../sql/functions/conditionals.ts";
import { addPeriods, periodsBetween } from "../sql/functions/time/dates.ts";
import { epochSeconds } from "../sql/functions/time/epochs.ts";
import { integer, TRUE, timeLiteral } from "../sql/literals.ts";
import type { Bound, Expr, Frame } from "../sql/tree.ts";

// In an experiment every range includes both its ends, and all times are in UTC.

/** When a row counts, given an origin. Lengths are in milliseconds. */
export interface TimeWindow {
  readonly type: "conversion" | "lookback" | "none";
  readonly delay: number;
  readonly length: number;
}

export const HOUR = 3_600_000;

/** With `lastsToTheEnd`, a conversion window is as long as the experiment. */
export function windowOf({ window }: Pick<ExperimentMetric, "window">, lastsToTheEnd = false): TimeWindow {
  const { type = "conversion", delayHours = 0, hours = 72 } = window ?? {};
  return {
    type: lastsToTheEnd && type === "conversion" ? "none" : type,
    delay: Math.round(delayHours * HOUR),
    length: Math.round(hours * HOUR),
  };
}

/** The times that can count, given those of the origin. */
export function scanRangeFrom(origins: Range, { type, delay, length }: TimeWindow, end: number): Range {
  const from = origins.from + delay;
  if (type === "conversion") return { from, to: origins.to + delay + length };
  return { from: type === "lookback" ? Math.max(from, end - length) : from, to: end };
}

/** The most negative running sum of the delays, or 0. */
export function leadOf(windows: readonly TimeWindow[]): number {
  return Math.min(0, ...runningSums(windows.map(({ delay }) => delay)));
}

/** What templates take for the dates, when these windows follow one another. */
export function templateDates({ from, to }: Range, windows: readonly TimeWindow[]): Range {
  const lengths = windows.map(({ type, delay, length }) => (type === "conversion" ? delay + length : 0));
  return { from: from + leadOf(windows), to: to + Math.max(0, ...runningSums(lengths)) };
}

const runningSums = (values: readonly number[]) =>
  values.map((_, at) => values.slice(0, at + 1).reduce((a, b) => a + b));

export function later(time: Expr, milliseconds: number): Expr {
  if (milliseconds === 0) return time;
  return milliseconds % HOUR === 0
    ? addPeriods(time, milliseconds / HOUR, "hour")
    : addPeriods(time, milliseconds, "millisecond");
}

export const instant = (time: number): Expr => timeLiteral(time, "timestamp");

/** What a window asks of a time, whatever the origin. */
export function beforeTheEnd(time: Expr, { type, length }: TimeWindow, end: number): Expr {
  if (type === "conversion") return TRUE;
  return and([
    type === "lookback" ? compare(time, ">=", instant(end - length)) : TRUE,
    compare(time, "<=", instant(end)),
  ]);
}

export function inWindow(time: Expr, origin: Expr, window: TimeWindow, end: number): Expr {
  const { type, delay, length } = window;
  return and([
    compare(time, ">=", later(origin, delay)),
    type === "conversion" ? compare(time, "<=", later(origin, delay + length)) : beforeTheEnd(time, window, end),
  ]);
}

/** The calendar days on which a unit could have taken part, which are at least one. */
export function daysOpen(origin: Expr, { type, delay, length }: TimeWindow, end: number, now: number): Expr {
  const opening = later(origin, Math.max(delay, 0));
  const from = type === "lookback" ? greatest(opening, instant(end - length)) : opening;
  // Only today's date is in the SQL, so that the result can be reused.
  const to = type === "conversion" ? least(later(opening, length), instant(floorTime(now, "day"))) : instant(end);
  return greatest(plus(periodsBetween("day", cast(from, "date"), cast(to, "date")), 1), integer(1));
}

/** Frames count in whole numbers. A double holds a time to a quarter of a microsecond, and the cast rounds. */
export const microseconds = (time: Expr): Expr =>
  cast(arithmetic(epochSeconds(time), "*", integer(1_000_000)), "bigint");

/** Over rows sorted by `microseconds`: those from which the current row lies in the window. */
export function originsFrame({ type, delay, length }: TimeWindow): Frame {
  const back = (milliseconds: number): Bound =>
    milliseconds >= 0 ? { preceding: integer(milliseconds * 1000) } : { following: integer(-milliseconds * 1000) };
  return { unit: "range", from: type === "conversion" ? back(delay + length) : "unbounded", to: back(delay) };
}
