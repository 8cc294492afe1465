import { required } from "../../../base/collections.ts";
import { Refusal } from "../../../base/refusal.ts";
import { cast, expecting } from "../../coerce.ts";
import { sql } from "../../dialects/dialect.ts";
import { orFailure, sqliteTime } from "../../dialects/sqlite-time.ts";
import { DUCKDB, POSTGRES, SPARK, TRINO_FAMILY } from "../../flavours/flavours.ts";
import { integer, text, textOf } from "../../literals.ts";
import type { Args, Call, Expr, Fragment, Piece, Shim } from "../../tree.ts";
import { isNumeric, isTemporal } from "../../types.ts";
import { define, type Spelling, spell, writtenText } from "../define.ts";
import { extract, fitFor, truncate } from "../time/dates.ts";
import { fromEpoch, wholeEpochSeconds } from "../time/epochs.ts";
import { type Field, type Format, type Notation, readFormat, writeFormat } from "../time/time-formats.ts";
import { instantOf, onClock } from "../time/zones.ts";
import { slice } from "./substrings.ts";
import { concatenate } from "./text.ts";

// In a tree, a format is text in the notation of strftime.
const stored = (format: Format) => text(required(writeFormat(format, "strftime")));
const formatIn = (arg: Expr, notation: Notation = "strftime") => readFormat(writtenText(arg, "A format"), notation);
const fieldsOf = (format: Format) => format.flatMap((piece) => ("field" in piece ? [piece.field] : []));

function inNotation(notation: Notation, write: (value: Expr, format: Expr) => Fragment): Shim {
  return ([value, format]) => {
    const written = writeFormat(formatIn(format), notation);
    return written === undefined ? undefined : write(value, text(written));
  };
}

const formatTime = define({
  name: "format_time",
  title: "this format of a time",
  takes: ["time", "text"],
  returns: "varchar",
  shims: {
    // Trino would round finer digits, even into the next day.
    trino: inNotation(
      "joda",
      (time, format) =>
        sql`format_datetime(${time.type === "date" ? cast(time, "timestamp") : truncate("millisecond", time)}, ${format})`,
    ),
    duckdb: ([time, format]) => sql`strftime(${fitFor("hour", time)}, ${format})`,
    postgres: inNotation("postgres", (time, format) => sql`to_char(${fitFor("hour", time)}, ${format})`),
    sqlite: inNotation("sqlite", (time, format) => sql`strftime(${format}, ${time})`),
    druid: inNotation("joda", (time, format) => sql`time_format(${cast(time, "timestamp")}, ${format})`),
  },
});

/** Few notations have a code for the quarter, so it is joined to the pieces around it. */
export function formatted(time: Expr, format: Format): Expr {
  const at = format.findIndex((piece) => "field" in piece && piece.field === "quarter");
  if (at < 0) return formatTime(time, stored(format));
  const around = (pieces: Format) => (pieces.length > 0 ? [formatted(time, pieces)] : []);
  return concatenate([...around(format.slice(0, at)), extract("quarter", time), ...around(format.slice(at + 1))]);
}

const formatting = (notation: Notation) => (time: Expr, format: Expr) =>
  formatted(onClock(expecting("time", time, "Formatting")), formatIn(format, notation));

const WIDTHS: Partial<Record<Field, number>> = { year: 4, month: 2, day: 2, hour: 2, minute: 2, second: 2 };

/** SQLite reads only its own form, which fields of a fixed width can be put into. */
function rearranged([value, format]: Args): Fragment | undefined {
  const found = new Map<Field, Piece>();
  let start = 1;
  for (const piece of formatIn(format)) {
    const width = "text" in piece ? piece.text.length : WIDTHS[piece.field];
    if (width === undefined) return undefined;
    if ("field" in piece) found.set(piece.field, slice(value, integer(start), integer(width)));
    start += width;
  }
  const at = (field: Field, usual: string) => found.get(field) ?? text(usual);
  const date = sql`${at("year", "")} || '-' || ${at("month", "01")} || '-' || ${at("day", "01")}`;
  return sqliteTime(
    "timestamp",
    sql`${date} || ' ' || ${at("hour", "00")} || ':' || ${at("minute", "00")} || ':' || ${at("second", "00")}`,
  );
}

/** Trino reads a fraction of any length with one code. */
const parsedOnTrino: Shim = ([value, format]) => {
  const pieces = formatIn(format).map((piece) =>
    "field" in piece && piece.field === "milliseconds" ? { field: "microseconds" as const } : piece,
  );
  return sql`date_parse(${value}, ${text(required(writeFormat(pieces, "mysql")))})`;
};
const parsedOnDruid = inNotation("joda", (value, format) => sql`time_parse(${value}, ${format})`);

const parseTime = define({
  name: "parse_time",
  title: "parsing a time in this format",
  takes: ["text", "text"],
  returns: "timestamp",
  shims: {
    trino: parsedOnTrino,
    duckdb: "strptime",
    postgres: inNotation("postgres", (value, format) => sql`CAST(to_timestamp(${value}, ${format}) AS TIMESTAMP)`),
    sqlite: (args) => {
      const time = rearranged(args);
      return time && orFailure(time, args[0], "timestamp");
    },
    druid: parsedOnDruid,
  },
});

const tryParseTime = define({
  ...parseTime.definition,
  name: "try_parse_time",
  title: "parsing a time with NULL for bad text",
  shims: { trino: (args) => sql`try(${parseTime(...args)})`, duckdb: "try_strptime", druid: parsedOnDruid },
});

export const parsedAs = (value: Expr, format: Format, lenient = false): Expr =>
  (lenient ? tryParseTime : parseTime)(value, stored(format));
export const formattedAs = (time: Expr, format: Format): Expr => formatting("strftime")(time, stored(format));

/** Whether the call parses text by a format that has no time of day. */
export function parsesWholeDay({ fn, args: [, format] }: Call): boolean {
  const parses = fn === parseTime.definition || fn === tryParseTime.definition;
  return parses && !fieldsOf(formatIn(required(format))).some((field) => /hour|minute|second/i.test(field));
}

/** Engines fill in a missing century or year differently, and not all can read weeks or quarters. */
const UNREADABLE: readonly Field[] = ["shortYear", "isoYear", "isoWeek", "quarter"];

export function parsedBy(value: Expr, format: Format, lenient = false): Expr {
  const fields = fieldsOf(format);
  if (fields.includes("year") && !fields.some((field) => UNREADABLE.includes(field)))
    return (lenient ? tryParseTime : parseTime)(value, stored(format));
  throw new Refusal("unsupported", "A format to parse by needs a year of four digits, and neither week nor quarter.");
}

const parsing =
  (notation: Notation, lenient = false) =>
  (value: Expr, format: Expr) =>
    parsedBy(value, formatIn(format, notation), lenient);

/** Spark's conversions take a format, or else cast. Given a time, they ignore the format. */
function sparkTime(value: Expr, format?: Expr, lenient = false): Expr {
  if (format && !isTemporal(value.type)) return parsing("java", lenient)(value, format);
  return isNumeric(value.type) ? fromEpoch(value) : cast(value, "timestamp", { lenient });
}

const asDate = (time: Expr) => cast(time, "date");
const named = (code: string) => (time: Expr) => formatting("strftime")(time, text(code));
const inUtc = (time: Expr) => instantOf(text("UTC"), time);
const [FORMAT, PARSE] = [
  ["time", "format"],
  ["text", "format"],
] as const;

export const formattingSpellings: Spelling[] = [
  spell("date_format to_char", FORMAT, "A time as text, by Spark's codes.", formatting("java"), SPARK),
  spell("date_format", FORMAT, "A time as text, by MySQL's codes.", formatting("mysql"), TRINO_FAMILY),
  spell("format_datetime", FORMAT, "A time as text, by Joda's codes.", formatting("joda")),
  spell("strftime", ["any", "format"], "A time as text, by strftime's codes. The format may come first.", (a, b) =>
    textOf(a)?.includes("%") ? formatting("strftime")(b, a) : formatting("strftime")(a, b),
  ),
  spell(
    "from_unixtime",
    ["number", "format?"],
    "Seconds since 1970 as text, by Spark's codes.",
    (seconds, format = text("yyyy-MM-dd HH:mm:ss")) => formatting("java")(fromEpoch(seconds), format),
    SPARK,
  ),
  spell("dayname", ["time"], "The day's name.", named("%A"), DUCKDB),
  spell("dayname", ["time"], "The day's name, in three letters.", named("%a"), SPARK),
  spell("monthname", ["time"], "The month's name.", named("%B"), DUCKDB),
  spell("monthname", ["time"], "The month's name, in three letters.", named("%b"), SPARK),
  spell("date_parse", PARSE, "Reads a time, by MySQL's codes.", parsing("mysql")),
  spell("parse_datetime", PARSE, "Reads a time in UTC, by Joda's codes.", parsing("joda")),
  spell("strptime", PARSE, "Reads a time, by strftime's codes.", parsing("strftime")),
  spell("try_strptime", PARSE, "Reads a time, by strftime's codes; NULL for other text.", parsing("strftime", true)),
  spell(
    "to_timestamp",
    PARSE,
    "Reads an instant in UTC, by PostgreSQL's codes.",
    (value, format) => inUtc(parsing("postgres")(value, format)),
    POSTGRES,
  ),
  spell(
    "to_date",
    PARSE,
    "Reads a date, by PostgreSQL's codes.",
    (value, format) => asDate(parsing("postgres")(value, format)),
    POSTGRES,
  ),
  spell(
    "to_timestamp",
    ["any", "format?"],
    "Reads a time, by Spark's codes or as a cast does.",
    (value, format) => sparkTime(value, format),
    SPARK,
  ),
  spell(
    "try_to_timestamp",
    ["any", "format?"],
    "The same, with NULL for other text.",
    (value, format) => sparkTime(value, format, true),
    SPARK,
  ),
  spell(
    "to_date",
    ["any", "format?"],
    "Reads a date, by Spark's codes or as a cast does.",
    (value, format) => asDate(format ? sparkTime(value, format) : value),
    SPARK,
  ),
  spell(
    "unix_timestamp to_unix_timestamp",
    ["any", "format?"],
    "The whole seconds since 1970 of a time, or of text by Spark's codes.",
    (value, format) => wholeEpochSeconds(sparkTime(value, format)),
    SPARK,
  ),
  spell("from_iso8601_date", ["text"], "Reads `YYYY-MM-DD`.", asDate),
].flat();
