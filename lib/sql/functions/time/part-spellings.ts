import { DATE_PARTS, type DatePart, grainNamed } from "../../../base/grains.ts";
import { listed, quoted, Refusal } from "../../../base/refusal.ts";
import { arithmetic, plus } from "../../build.ts";
import { expecting } from "../../coerce.ts";
import { DUCKDB, POSTGRES, SPARK, TRINO_FAMILY } from "../../flavours/flavours.ts";
import { integer, textOf } from "../../literals.ts";
import type { Expr } from "../../tree.ts";
import { type Spelling, spell } from "../define.ts";
import { divide } from "../math.ts";
import { addPeriods, elapsed, extract, periodOf, truncate } from "./dates.ts";
import { epochSeconds } from "./epochs.ts";
import { isInterval, measureInterval } from "./intervals.ts";
import { onClock } from "./zones.ts";

type Reader = (time: Expr) => Expr;

const part =
  (name: DatePart): Reader =>
  (time) =>
    extract(name, onClock(time));
export const wholeSecond = part("second");
const isoWeekday = part("dow");
export const sundayZero: Reader = (time) => arithmetic(isoWeekday(time), "%", integer(7));
export const sundayOne: Reader = (time) => plus(sundayZero(time), 1);
/** A week belongs to the year of its Thursday. */
export const isoYear: Reader = (time) => extract("year", addPeriods(periodOf("week", onClock(time)), 3, "day"));
const secondWithFraction: Reader = (time) =>
  divide(elapsed("millisecond", truncate("minute", time), time), integer(1000));

/** Each part's names, as functions and in EXTRACT, and what it is. */
const PARTS: readonly [names: string, about: string, read: Reader][] = [
  ["year", "The year.", part("year")],
  ["quarter", "The quarter, from 1.", part("quarter")],
  ["month", "The month, from 1.", part("month")],
  ["week week_of_year weekofyear", "The ISO week.", part("week")],
  ["isoyear year_of_week yearofweek yow", "The year that the ISO week belongs to.", isoYear],
  ["day day_of_month dayofmonth", "The day of the month.", part("day")],
  ["doy day_of_year dayofyear", "The day of the year.", part("doy")],
  ["isodow day_of_week dow_iso dayofweek_iso", "The day of the week, from Monday, 1.", isoWeekday],
  ["hour", "The hour.", part("hour")],
  ["minute", "The minute.", part("minute")],
  ["second", "The whole second.", part("second")],
];

const READERS = new Map(PARTS.flatMap(([names, , read]) => names.split(" ").map((name) => [name, read] as const)));

export function readPart(weekday: Reader, second: Reader) {
  const own = new Map([
    ["dow", weekday],
    ["dayofweek", weekday],
    ["second", second],
    ["epoch", epochSeconds],
  ]);
  return (unit: Expr, time: Expr): Expr => {
    const written = textOf(unit)?.toLowerCase() ?? "";
    const name = grainNamed(written) ?? written;
    if (isInterval(time)) return measureInterval(name, time);
    const read = own.get(name) ?? READERS.get(name);
    if (read) return read(expecting("time", time, "EXTRACT"));
    throw new Refusal("wrong_arguments", `${quoted(written)} is not a part of a date.`, {
      hint: `Use one of ${listed([...DATE_PARTS, "epoch"])}.`,
    });
  };
}

const PART_OF = ["unit", "span"] as const;

export const partSpellings: Spelling[] = [
  spell(
    "date_part datepart",
    PART_OF,
    "`EXTRACT`. `dow` runs from Monday, 1.",
    readPart(isoWeekday, wholeSecond),
    TRINO_FAMILY,
  ),
  spell(
    "date_part datepart",
    PART_OF,
    "`EXTRACT`. `dow` runs from Sunday, 0.",
    readPart(sundayZero, wholeSecond),
    DUCKDB,
  ),
  spell(
    "date_part datepart",
    PART_OF,
    "`EXTRACT`. `dow` runs from Sunday, 0; `second` has a fraction.",
    readPart(sundayZero, secondWithFraction),
    POSTGRES,
  ),
  spell(
    "date_part datepart",
    PART_OF,
    "`EXTRACT`. `dow` runs from Sunday, 1; `second` has a fraction.",
    readPart(sundayOne, secondWithFraction),
    SPARK,
  ),
  ...PARTS.map(([names, about, read]) => spell(names, ["time"], about, read)),
  spell("dow dayofweek", ["time"], "The day of the week, from Monday, 1.", isoWeekday, TRINO_FAMILY),
  spell("dayofweek weekday", ["time"], "The day of the week, from Sunday, 0.", sundayZero, DUCKDB),
  spell("dayofweek", ["time"], "The day of the week, from Sunday, 1.", sundayOne, SPARK),
  spell("weekday", ["time"], "The day of the week, from Monday, 0.", (time) => plus(isoWeekday(time), -1), SPARK),
].flat();
