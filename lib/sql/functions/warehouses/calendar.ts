// What several warehouses do with times.
import { type Grain, isFiner } from "../../../base/grains.ts";
import { listed, quoted, Refusal } from "../../../base/refusal.ts";
import { arithmetic, compare, plus, when } from "../../build.ts";
import { cast } from "../../coerce.ts";
import { integer, text, textOf, timeLiteral } from "../../literals.ts";
import type { Expr } from "../../tree.ts";
import { unitNamed } from "../../units.ts";
import { writtenText } from "../define.ts";
import { divideWhole } from "../math.ts";
import { lastDay } from "../time/date-spellings.ts";
import { addPeriods, elapsed, extract, grainOf, periodOf, periodsBetween, wallClockIn } from "../time/dates.ts";
import { checkedZone, instantOf } from "../time/zones.ts";

const DAYS = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
export const [MONDAY, SUNDAY] = [1, 7];

/** From Monday, 1. Two letters are enough. */
export function dayNamed(name: string): number {
  const written = name.trim().toLowerCase();
  const day = written.length < 2 ? 0 : DAYS.findIndex((each) => each.startsWith(written)) + 1;
  if (day > 0) return day;
  throw new Refusal("wrong_arguments", `${quoted(name)} is not a day of the week.`, {
    hint: `Use one of ${listed(DAYS)}.`,
  });
}

/** A unit, also by its short names. */
export const unitOf = (unit: Expr): Grain => unitNamed(textOf(unit) ?? "") ?? grainOf(unit);

export const asDate = (time: Expr): Expr => cast(time, "date");

/** The first day of the week, if weeks start on `firstDay`. */
export function weekStart(time: Expr, firstDay: number): Expr {
  const ahead = (8 - firstDay) % 7;
  return addPeriods(periodOf("week", addPeriods(asDate(time), ahead, "day")), -ahead, "day");
}

export const startOf = (grain: Grain, time: Expr, firstDay = MONDAY): Expr =>
  grain === "week" ? weekStart(time, firstDay) : periodOf(grain, time);

export const lastDayOf = (grain: Grain, time: Expr, firstDay = MONDAY): Expr =>
  addPeriods(addPeriods(startOf(grain, asDate(time), firstDay), 1, grain), -1, "day");

/** How many starts of a period lie after `from`, up to `to`. */
export const boundaries = (grain: Grain, from: Expr, to: Expr, firstDay = MONDAY): Expr =>
  (isFiner(grain, "day") ? elapsed : periodsBetween)(
    grain,
    startOf(grain, from, firstDay),
    startOf(grain, to, firstDay),
  );

/** From 0, which is the days before the year's first `firstDay`. */
export function weekOfYear(time: Expr, firstDay: number): Expr {
  const intoWeek = arithmetic(plus(extract("dow", time), 7 - firstDay), "%", integer(7));
  return divideWhole(arithmetic(plus(extract("doy", time), 6), "-", intoWeek), integer(7));
}

/** The last day of a month leads to the last day of another. */
export function addMonthsKeepingEnd(time: Expr, months: Expr): Expr {
  const moved = addPeriods(time, months, "month");
  const toEnd = addPeriods(moved, periodsBetween("day", asDate(moved), lastDay(moved)), "day");
  return when(compare(asDate(time), "=", lastDay(time)), toEnd, moved);
}

export const nextDay = (time: Expr, day: Expr): Expr =>
  addPeriods(weekStart(time, dayNamed(writtenText(day, "The day"))), 7, "day");
export const previousDay = (time: Expr, day: Expr): Expr =>
  weekStart(addPeriods(asDate(time), -1, "day"), dayNamed(writtenText(day, "The day")));

const PARTS: readonly Grain[] = ["year", "month", "day", "hour", "minute", "second"];
const FIRST_PARTS = [1970, 1, 1, 0, 0, 0];

/** A year, month, day and perhaps a time of day. What is too large for its part is carried over into the next. */
export const fromParts = (...parts: Expr[]): Expr =>
  parts.reduce(
    (time, part, at) => addPeriods(time, plus(cast(part, "bigint"), -(FIRST_PARTS[at] ?? 0)), PARTS[at] ?? "second"),
    timeLiteral(0, parts.length > 3 ? "timestamp" : "date"),
  );

/** What the zone's clocks show at an instant. */
export const clockIn = (zone: Expr | undefined, time: Expr): Expr =>
  zone ? wallClockIn(checkedZone(zone), time) : time;

/** The time in UTC at which the zone's clocks show this. */
export const utcOf = (zone: Expr | undefined, time: Expr): Expr =>
  zone ? wallClockIn(text("UTC"), instantOf(zone, time)) : time;

/** CONVERT_TIMEZONE, with or without the zone that it starts from. */
export function convertZone(...args: Expr[]): Expr {
  const [time, to, from] = args.toReversed() as [Expr, Expr, Expr?];
  return clockIn(to, from ? instantOf(from, time) : time);
}
