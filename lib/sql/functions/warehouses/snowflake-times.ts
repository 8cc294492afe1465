import { cast, expecting } from "../../coerce.ts";
import { SNOWFLAKE } from "../../flavours/flavours.ts";
import { integer, text, textOf } from "../../literals.ts";
import type { Expr } from "../../tree.ts";
import { isNumeric, isTemporal } from "../../types.ts";
import { unitNamed } from "../../units.ts";
import { type Spelling, spell, spellingIn, writtenText } from "../define.ts";
import { atPlaces, divide, power, towardZero } from "../math.ts";
import { formatted, parsedBy } from "../text/formatting.ts";
import { addPeriods, epochMilliseconds, extract, truncate } from "../time/dates.ts";
import { epochMicroseconds, fromEpoch, wholeEpochSeconds } from "../time/epochs.ts";
import { isoYear, readPart, sundayZero, wholeSecond } from "../time/part-spellings.ts";
import { type Field, type Format, unknownCode } from "../time/time-formats.ts";
import { asDate, boundaries, fromParts, lastDayOf, previousDay, unitOf } from "./calendar.ts";

const own = spellingIn(SNOWFLAKE);
const isoWeek = (time: Expr) => extract("week", time);
const isoWeekday = (time: Expr) => extract("dow", time);

/** As with Snowflake's own settings: `WEEK_START` and `WEEK_OF_YEAR_POLICY` are 0. */
const PARTS: readonly [names: string, read: (time: Expr) => Expr][] = [
  ["dayofweek weekday dow dw", sundayZero],
  ["dayofweekiso dayofweek_iso weekday_iso dow_iso dw_iso", isoWeekday],
  ["dayofyear yearday doy dy", (time) => extract("doy", time)],
  ["weekofyear woy wy weekiso week_iso weekofyeariso weekofyear_iso", isoWeek],
  ["yearofweek yearofweekiso", isoYear],
  ["epoch epoch_second epoch_seconds", wholeEpochSeconds],
  ["epoch_millisecond epoch_milliseconds", epochMilliseconds],
  ["epoch_microsecond epoch_microseconds", epochMicroseconds],
];

function partOf(unit: Expr, time: Expr): Expr {
  const name = textOf(unit)?.toLowerCase() ?? "";
  const [, read] = PARTS.find(([names]) => names.split(" ").includes(name)) ?? [];
  return read ? read(time) : readPart(sundayZero, wholeSecond)(text(unitNamed(name) ?? name), time);
}

/** The longer of two that start alike comes first. */
const CODES: Record<string, Field> = {
  YYYY: "year",
  YY: "shortYear",
  MMMM: "monthName",
  MON: "shortMonthName",
  MM: "month",
  DD: "day",
  DY: "shortDayName",
  HH24: "hour",
  HH12: "hourOfHalfDay",
  HH: "hour",
  MI: "minute",
  SS: "second",
  FF3: "milliseconds",
  FF6: "microseconds",
  AM: "halfDay",
  PM: "halfDay",
};
const TOKEN = new RegExp(`"[^"]*"|${Object.keys(CODES).join("|")}|.`, "gis");

function formatOf(format: Expr): Format {
  const written = writtenText(format, "A format");
  return [...written.matchAll(TOKEN)].map(([token]) => {
    const field = CODES[token.toUpperCase()];
    if (field) return { field };
    if (/^[a-su-z"]$/i.test(token)) throw unknownCode(token, written);
    return { text: token.replaceAll('"', "") };
  });
}

/** TO_TIMESTAMP: of text, by a format if there is one, or of seconds since 1970 with so many decimal places. */
const timeOf = (lenient: boolean) => (value: Expr, option?: Expr) => {
  if (isNumeric(value.type)) return fromEpoch(option ? divide(value, power(integer(10), option)) : value);
  const hasFormat = option && !isTemporal(value.type) && textOf(option)?.toLowerCase() !== "auto";
  return hasFormat
    ? parsedBy(expecting("text", value, "Parsing"), formatOf(option), lenient)
    : cast(value, "timestamp", { lenient });
};

const dateOf = (lenient: boolean) => (value: Expr, format?: Expr) =>
  format
    ? asDate(timeOf(lenient)(expecting(isTemporal(value.type) ? "time" : "text", value, "to_date"), format))
    : cast(value, "date", { lenient });

const named = (field: Field) => (time: Expr) => formatted(time, [{ field }]);
export const snowflakeTimeSpellings: Spelling[] = [
  spell(
    "dateadd date_add timeadd timestampadd",
    ["unit", "number", "time"],
    "The time, so many units later. Units have short names too, in which `m` is a minute.",
    (unit, count, time) => addPeriods(time, cast(count, "bigint"), unitOf(unit)),
    [...SNOWFLAKE, "redshift"],
  ),
  own(
    "datediff timediff timestampdiff",
    ["unit", "time", "time"],
    "The boundaries crossed from the first time to the second. Weeks start on Monday.",
    (unit, from, to) => boundaries(unitOf(unit), from, to),
  ),
  spell("date_trunc", ["unit", "time"], "The start of the period.", (unit, time) => truncate(unitOf(unit), time), [
    ...SNOWFLAKE,
    "redshift",
  ]),
  own("trunc truncate", ["any", "any?"], "A time cut to a unit, or a number to some decimal places.", (value, size) =>
    isTemporal(value.type)
      ? truncate(unitOf(size ?? text("")), value)
      : atPlaces(towardZero)(expecting("number", value, "trunc"), size),
  ),
  own("date_part", ["unit", "time"], "`EXTRACT`. `dow` runs from Sunday, 0; also `epoch_second` and the like.", partOf),
  own("dayofweek", ["time"], "The day of the week, from Sunday, 0.", sundayZero),
  own("dayofweekiso", ["time"], "The day of the week, from Monday, 1.", isoWeekday),
  own("weekiso", ["time"], "The ISO week.", isoWeek),
  own("yearofweekiso", ["time"], "The year that the ISO week belongs to.", isoYear),
  own("dayname", ["time"], "The day's name, in three letters.", named("shortDayName")),
  own("monthname", ["time"], "The month's name, in three letters.", named("shortMonthName")),
  own("last_day", ["time", "unit?"], "The last day of the month, or of another period.", (time, unit = text("month")) =>
    lastDayOf(unitOf(unit), time),
  ),
  own("previous_day", ["time", "text"], "The last earlier date on this day of the week.", previousDay),
  own(
    "date_from_parts datefromparts",
    ["number", "number", "number"],
    "The date of a year, month and day, which may be out of range.",
    fromParts,
  ),
  own(
    "timestamp_from_parts timestamp_ntz_from_parts",
    ["number", "number", "number", "number", "number", "number"],
    "The same with an hour, minute and second.",
    fromParts,
  ),
  own("to_date date", ["any", "format?"], "Reads a date, by Snowflake's codes or as a cast does.", dateOf(false)),
  own("try_to_date", ["any", "format?"], "The same, with NULL for other text.", dateOf(true)),
  own(
    "to_timestamp to_timestamp_ntz",
    ["any", "any?"],
    "Reads a time in the same ways, or from seconds since 1970 with a scale.",
    timeOf(false),
  ),
  own("try_to_timestamp try_to_timestamp_ntz", ["any", "any?"], "The same, with NULL for other text.", timeOf(true)),
  own("to_char to_varchar", ["time", "format"], "A time as text, by Snowflake's codes.", (time, format) =>
    formatted(time, formatOf(format)),
  ),
].flat();
