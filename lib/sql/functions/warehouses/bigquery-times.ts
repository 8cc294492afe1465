import { type Grain, isFiner } from "../../../base/grains.ts";
import { arithmetic } from "../../build.ts";
import { cast, expecting } from "../../coerce.ts";
import { BIGQUERY } from "../../flavours/flavours.ts";
import { text, textOf, timeLiteral } from "../../literals.ts";
import type { Expr } from "../../tree.ts";
import { isTemporal } from "../../types.ts";
import { contains } from "../../walk.ts";
import { type Spelling, spell, spellingIn, writtenText } from "../define.ts";
import { formatted, parsedBy } from "../text/formatting.ts";
import {
  addPeriods,
  currentTimestamp,
  elapsed,
  extract,
  grainOf,
  periodOf,
  truncate,
  wallClockIn,
} from "../time/dates.ts";
import { epochMicroseconds, fromEpochMicroseconds } from "../time/epochs.ts";
import { shifted } from "../time/intervals.ts";
import { isoYear, readPart, sundayOne, wholeSecond } from "../time/part-spellings.ts";
import { type Format, readFormat, unknownCode } from "../time/time-formats.ts";
import {
  asDate,
  boundaries,
  clockIn,
  dayNamed,
  fromParts,
  lastDayOf,
  MONDAY,
  SUNDAY,
  utcOf,
  weekOfYear,
  weekStart,
} from "./calendar.ts";

const own = spellingIn(BIGQUERY);
const nameOf = (unit: Expr) => textOf(unit)?.toLowerCase() ?? "";

/** The day that a unit of weeks starts on: Sunday, unless it is `ISOWEEK` or `WEEK(day)`. Undefined for other units. */
function firstDayOf(unit: Expr): number | undefined {
  const [, day] = /^week\((.*)\)$/.exec(nameOf(unit)) ?? [];
  return day ? dayNamed(day) : nameOf(unit) === "week" ? SUNDAY : nameOf(unit) === "isoweek" ? MONDAY : undefined;
}

const grainIn = (unit: Expr): Grain => (firstDayOf(unit) ? "week" : grainOf(unit));

/** An ISO year starts with the week of its 4 January. */
function isoYearStart(time: Expr): Expr {
  const thursday = addPeriods(periodOf("week", time), 3, "day");
  return periodOf("week", addPeriods(periodOf("year", thursday), 3, "day"));
}

function truncated(time: Expr, unit: Expr): Expr {
  const firstDay = firstDayOf(unit);
  const day = nameOf(unit) === "isoyear" ? isoYearStart(time) : firstDay && weekStart(time, firstDay);
  return day ? cast(day, time.type === "date" ? "date" : "timestamp") : truncate(grainOf(unit), time);
}

function boundariesCrossed(to: Expr, from: Expr, unit: Expr): Expr {
  if (nameOf(unit) === "isoyear") return arithmetic(isoYear(to), "-", isoYear(from));
  return boundaries(grainIn(unit), from, to, firstDayOf(unit));
}

/** A lake has one kind of timestamp, which is an instant unless the SQL itself has put it on a zone's clocks. */
const isInstant = (time: Expr) =>
  time.type !== "date" && !contains(time, (node) => node.kind === "call" && node.fn === wallClockIn.definition);

/** Between instants, BigQuery counts the whole units that have passed. */
function difference(to: Expr, from: Expr, unit: Expr, areInstants: boolean): Expr {
  const isElapsed = areInstants && nameOf(unit) !== "isoyear" && isFiner(grainIn(unit), "week");
  return isElapsed ? elapsed(grainOf(unit), from, to) : boundariesCrossed(to, from, unit);
}

function partOf(unit: Expr, time: Expr): Expr {
  const firstDay = firstDayOf(unit);
  if (nameOf(unit) === "date") return asDate(time);
  if (nameOf(unit) === "datetime") return cast(time, "timestamp");
  if (nameOf(unit) === "millisecond") return elapsed("millisecond", truncate("second", time), time);
  if (nameOf(unit) === "isoweek") return extract("week", time);
  return firstDay ? weekOfYear(time, firstDay) : readPart(sundayOne, wholeSecond)(unit, time);
}

/** BigQuery's codes that stand for several of strftime's. */
const SHORTHANDS: Partial<Record<string, string>> = {
  "%F": "%Y-%m-%d",
  "%T": "%H:%M:%S",
  "%X": "%H:%M:%S",
  "%R": "%H:%M",
  "%D": "%m/%d/%y",
  "%x": "%m/%d/%y",
  "%h": "%b",
  "%E4Y": "%Y",
  "%E3S": "%S.%g",
  "%E6S": "%S.%f",
};

function formatOf(format: Expr): Format {
  const written = writtenText(format, "A format");
  return [...written.matchAll(/%E\d[SY]|%.?|[^%]+/gs)].flatMap(([code]): Format => {
    if (code === "%Q") return [{ field: "quarter" }];
    // There, these are not the fractions of a second that they are in strftime.
    if (code === "%g" || code === "%f") throw unknownCode(code, written);
    return readFormat(SHORTHANDS[code] ?? code, "strftime");
  });
}

const asTime = (value: Expr) => (isTemporal(value.type) ? value : cast(value, "timestamp"));
const asTimestamp = (value: Expr) => cast(value, "timestamp");

/** Text may state an offset. */
function inUtc(value: Expr): Expr {
  const time = textOf(value) === undefined ? asTimestamp(value) : expecting("time", value, "timestamp");
  return time.type === "timestamptz" ? clockIn(text("UTC"), time) : asTimestamp(time);
}

const DIFFERENCE = ["time", "time", "unit"] as const;
export const bigqueryTimeSpellings: Spelling[] = [
  own("current_date", ["zone"], "The request's date in a zone.", (zone) => asDate(clockIn(zone, currentTimestamp()))),
  own("current_datetime", ["zone?"], "The request's time, in UTC or a zone.", (zone) =>
    clockIn(zone, currentTimestamp()),
  ),
  own("date", ["any", "zone?"], "The date of a time, in UTC or a zone.", (value, zone) =>
    asDate(zone ? clockIn(zone, asTime(value)) : value),
  ),
  own("date", ["number", "number", "number"], "The date of a year, month and day.", fromParts),
  own("datetime", ["any", "zone?"], "A time on the clocks of UTC or a zone.", (value, zone) =>
    clockIn(zone, asTimestamp(value)),
  ),
  own(
    "datetime",
    ["number", "number", "number", "number", "number", "number"],
    "The time of a year, month, day, hour, minute and second.",
    fromParts,
  ),
  own("timestamp", ["any", "zone?"], "The instant at which the clocks of UTC or a zone show this.", (value, zone) =>
    utcOf(zone, zone ? asTimestamp(value) : inUtc(value)),
  ),
  own(
    "date_trunc datetime_trunc timestamp_trunc",
    ["time", "unit", "zone?"],
    "The start of the period, in UTC or a zone. `WEEK` starts on Sunday; also `WEEK(day)`, `ISOWEEK` and `ISOYEAR`.",
    (time, unit, zone) => utcOf(zone, truncated(clockIn(zone, time), unit)),
  ),
  own("date_add datetime_add timestamp_add", ["time", "span"], "The time, an interval later.", (time, span) =>
    shifted(time, span, "+"),
  ),
  own("date_sub datetime_sub timestamp_sub", ["time", "span"], "The time, an interval earlier.", (time, span) =>
    shifted(time, span, "-"),
  ),
  own(
    "date_diff",
    DIFFERENCE,
    "The boundaries crossed from the second date to the first; for two timestamps, `timestamp_diff`.",
    (to, from, unit) => difference(to, from, unit, isInstant(to) && isInstant(from)),
  ),
  own("datetime_diff", DIFFERENCE, "The boundaries crossed from the second time to the first.", boundariesCrossed),
  own(
    "timestamp_diff",
    DIFFERENCE,
    "The whole days, or smaller units, from the second time to the first.",
    (to, from, unit) => difference(to, from, unit, true),
  ),
  own(
    "date_part",
    ["unit", "time"],
    "`EXTRACT`. `DAYOFWEEK` runs from Sunday, 1, and `WEEK` from 0; also `DATE` and `ISOWEEK`.",
    partOf,
  ),
  own("last_day", ["time", "unit?"], "The last day of the month, or of another period.", (time, unit = text("month")) =>
    lastDayOf(grainIn(unit), time, firstDayOf(unit)),
  ),
  own(
    "format_date format_datetime format_timestamp",
    ["format", "time", "zone?"],
    "A time as text, by strftime's codes and `%F`, `%T`, `%R`, `%D`, `%Q`, `%E4Y`, `%E3S`.",
    (format, time, zone) => formatted(clockIn(zone, time), formatOf(format)),
  ),
  own("parse_date", ["format", "text"], "Reads a date, by the same codes.", (format, value) =>
    asDate(parsedBy(value, formatOf(format))),
  ),
  own(
    "parse_datetime parse_timestamp",
    ["format", "text", "zone?"],
    "Reads a time, in UTC or a zone.",
    (format, value, zone) => utcOf(zone, parsedBy(value, formatOf(format))),
  ),
  own("date_from_unix_date", ["number"], "The date so many days after 1970 began.", (days) =>
    addPeriods(timeLiteral(0), days, "day"),
  ),
  spell("timestamp_micros", ["number"], "The time so many microseconds after 1970.", fromEpochMicroseconds, [
    ...BIGQUERY,
    "spark",
  ]),
  spell("unix_micros", ["time"], "The microseconds since 1970.", epochMicroseconds, [...BIGQUERY, "spark"]),
].flat();
