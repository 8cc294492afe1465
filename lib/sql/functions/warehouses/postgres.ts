// PostgreSQL's functions that are built from others, and where Redshift departs from it.

import { plus } from "../../build.ts";
import { expecting } from "../../coerce.ts";
import { type FlavourName, POSTGRES } from "../../flavours/flavours.ts";
import { integer, text, textOf } from "../../literals.ts";
import type { Expr } from "../../tree.ts";
import { isTemporal } from "../../types.ts";
import { unitNamed } from "../../units.ts";
import { coalesce } from "../conditionals.ts";
import { type Spelling, spell, writtenText } from "../define.ts";
import { atPlaces, towardZero } from "../math.ts";
import { formatted } from "../text/formatting.ts";
import { replaceAll, toJava } from "../text/patterns.ts";
import { concatenate, emptyIfMissing, lower, rpad, upper } from "../text/text.ts";
import { currentDate, extract } from "../time/dates.ts";
import { age } from "../time/intervals.ts";
import { readPart, sundayZero, wholeSecond } from "../time/part-spellings.ts";
import { readFormat } from "../time/time-formats.ts";
import { onClock } from "../time/zones.ts";
import { asDate, boundaries, fromParts, SUNDAY, unitOf } from "./calendar.ts";
import { matchedPart } from "./shared.ts";

const REDSHIFT: FlavourName[] = ["redshift"];

/** Quoted text, the codes that hold `D` and that other notations have, and in the group those that they lack. */
const OWN_CODES =
  /"[^"]*"|FM(?:Month|Day|DD)|DDD?|Mon(?!th)|Dy|((?:FM)?(?:MONTH|month|DAY|day)|Month|Day|MON|mon|DY|dy|ID|(?<![Dd])D)/g;
const LONGEST_NAME = integer(9);

/** A name takes the case of its code, and without FM is filled up to the longest. */
function ownCode(time: Expr, code: string): Expr {
  if (code.endsWith("D")) return code === "ID" ? extract("dow", time) : plus(sundayZero(time), 1);
  const bare = code.replace("FM", "");
  const capitalized = bare.charAt(0).toUpperCase() + bare.slice(1).toLowerCase();
  const isLong = ["Month", "Day"].includes(capitalized);
  const name = formatted(time, readFormat(isLong ? `FM${capitalized}` : capitalized, "postgres"));
  const cased = bare === capitalized ? name : bare === bare.toUpperCase() ? upper(name) : lower(name);
  return isLong && bare === code ? rpad(cased, LONGEST_NAME) : cased;
}

function toChar(given: Expr, format: Expr): Expr {
  const [time, written] = [onClock(given), writtenText(format, "A format")];
  const plain = (piece: string) => formatted(time, readFormat(piece, "postgres"));
  const pieces: Expr[] = [];
  let start = 0;
  for (const { 1: code, index } of written.matchAll(OWN_CODES)) {
    if (!code) continue;
    pieces.push(...(index > start ? [plain(written.slice(start, index))] : []), ownCode(time, code));
    start = index + code.length;
  }
  return start === 0
    ? plain(written)
    : concatenate([...pieces, ...(start < written.length ? [plain(written.slice(start))] : [])]);
}

const PART_NAMES: Partial<Record<string, string>> = { dw: "dow", weekday: "dow", dy: "doy", yearday: "doy" };

function partInRedshift(unit: Expr, time: Expr): Expr {
  const name = textOf(unit)?.toLowerCase() ?? "";
  return readPart(sundayZero, wholeSecond)(text(unitNamed(name) ?? PART_NAMES[name] ?? name), time);
}

export const postgresSpellings: Spelling[] = [
  spell(
    "to_char",
    ["time", "format"],
    "A time as text, by PostgreSQL's codes, and `Month`, `Day`, `MON`, `DY`, `D` and `ID`.",
    toChar,
    POSTGRES,
  ),
  spell(
    "age",
    ["time", "time?"],
    "The years, months and days from the second time to the first, or from the first to today, for `EXTRACT`.",
    (later, earlier) => (earlier ? age(earlier, later) : age(later, currentDate())),
    POSTGRES,
  ),
  spell(
    "make_timestamp",
    ["number", "number", "number", "number", "number", "number"],
    "The time of a year, month, day, hour, minute and whole second.",
    fromParts,
    [...POSTGRES, "spark"],
  ),
  spell(
    "datediff date_diff",
    ["unit", "time", "time"],
    "The boundaries crossed from the first time to the second. Weeks start on Sunday.",
    (unit, from, to) => boundaries(unitOf(unit), from, to, SUNDAY),
    REDSHIFT,
  ),
  spell("date_part pgdate_part", ["unit", "span"], "`EXTRACT`. `dow` runs from Sunday, 0.", partInRedshift, REDSHIFT),
  spell(
    "trunc",
    ["any", "number?"],
    "A time's date, or a number cut to some decimal places.",
    (value, places) =>
      isTemporal(value.type) ? asDate(value) : atPlaces(towardZero)(expecting("number", value, "trunc"), places),
    REDSHIFT,
  ),
  spell("isnull", ["alike", "alike"], "The first value that is not NULL.", coalesce, REDSHIFT),
  spell(
    "regexp_substr",
    ["text", "text", "number?", "number?", "flags?"],
    "The first match, or with `e` its first group; empty if none.",
    (value, pattern, ...options) => emptyIfMissing(matchedPart(value, pattern, ...options), value),
    REDSHIFT,
  ),
  spell(
    "regexp_replace",
    ["text", "text", "text?"],
    "Replaces every match; `\\1` and `$1` are a group.",
    (value, pattern, by = text("")) =>
      replaceAll(value, pattern, toJava(text(writtenText(by, "A replacement").replace(/\$(\d)/g, "\\$1")))),
    REDSHIFT,
  ),
].flat();
