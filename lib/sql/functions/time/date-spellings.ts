import { type Grain, MONTHS } from "../../../base/grains.ts";
import { and, arithmetic, caseOf, compare, negate, or, plus, when } from "../../build.ts";
import { cast } from "../../coerce.ts";
import { asInteger, sqlCall } from "../../dialects/dialect.ts";
import { DUCKDB, SPARK, TRINO_FAMILY } from "../../flavours/flavours.ts";
import { integer, text, textOf } from "../../literals.ts";
import type { Expr, Shim } from "../../tree.ts";
import { define, type Spelling, spell } from "../define.ts";
import { divide, round } from "../math.ts";
import { concatenate, lpad } from "../text/text.ts";
import {
  addPeriods,
  currentDate,
  currentTimestamp,
  elapsed,
  extract,
  grainOf,
  monthsApart,
  periodOf,
  periodsBetween,
  truncate,
  unitsElapsed,
} from "./dates.ts";

const SPARK_UNITS = new Map<string, Grain>([
  ["yyyy", "year"],
  ["yy", "year"],
  ["mon", "month"],
  ["mm", "month"],
  ["dd", "day"],
]);

const sparkGrain = (unit: Expr) => SPARK_UNITS.get(textOf(unit)?.toLowerCase() ?? "") ?? grainOf(unit);
const asDate = (time: Expr) => cast(time, "date");
export const lastDay = (time: Expr) => addPeriods(addPeriods(periodOf("month", time), 1, "month"), -1, "day");
const intoMonth = (grain: Grain, time: Expr) => elapsed(grain, truncate("month", time), time);

/** DuckDB counts the boundaries crossed, but for weeks, which are seven whole days. */
function boundariesCrossed(unit: Expr, from: Expr, to: Expr): Expr {
  const cut = grainOf(unit) === "week" ? "day" : grainOf(unit);
  return elapsed(grainOf(unit), periodOf(cut, from), periodOf(cut, to));
}

/** For Spark and PostgreSQL a month is whole only once the same day and time come again, which 31 January does not in February. */
export function monthsRecurred(from: Expr, to: Expr): Expr {
  const [apart, start, end] = [monthsApart(from, to), intoMonth("millisecond", from), intoMonth("millisecond", to)];
  const fallsShort = (order: "<" | ">") => and([compare(from, order, to), compare(end, order, start)]);
  return caseOf(
    [
      [fallsShort("<"), plus(apart, -1)],
      [fallsShort(">"), plus(apart, 1)],
    ],
    apart,
  );
}

const sparkElapsed = (unit: Expr, from: Expr, to: Expr) =>
  (MONTHS[grainOf(unit)] && unitsElapsed(grainOf(unit), from, to, monthsRecurred)) || elapsed(grainOf(unit), from, to);

const SECONDS_IN_LONGEST_MONTH = 31 * 86_400;

function monthsBetween(later: Expr, earlier: Expr): Expr {
  const isLastDay = (time: Expr) => compare(asDate(time), "=", lastDay(time));
  const isWhole = or([
    compare(extract("day", later), "=", extract("day", earlier)),
    and([later, earlier].map(isLastDay)),
  ]);
  const seconds = arithmetic(intoMonth("second", later), "-", intoMonth("second", earlier));
  const fraction = when(isWhole, integer(0), divide(seconds, integer(SECONDS_IN_LONGEST_MONTH)));
  return round(arithmetic(monthsApart(earlier, later), "+", fraction), integer(8));
}

const ownMakeDate: Shim = (args) => sqlCall("make_date", args.map(asInteger));
const makeDate = define({
  name: "make_date",
  takes: ["number", "number", "number"],
  returns: "date",
  shims: {
    duckdb: ownMakeDate,
    postgres: ownMakeDate,
    others: ([year, month, day]) => {
      const digits = (value: Expr, count: number) => lpad(value, integer(count), text("0"));
      return asDate(concatenate([digits(year, 4), text("-"), digits(month, 2), text("-"), digits(day, 2)]));
    },
  },
});

const DIFFERENCE = ["unit", "time", "time"] as const;
const wholeUnits = (unit: Expr, from: Expr, to: Expr) => elapsed(grainOf(unit), from, to);

export const dateSpellings: Spelling[] = [
  spell("current_date today curdate", [], "The request's date: `asOf`, or today in its zone.", currentDate),
  spell("current_timestamp now localtimestamp", [], "The request's time.", currentTimestamp),
  spell("now_like", ["time"], "The request's date if the value is a date, else its time.", ({ type }) =>
    type === "date" ? currentDate() : currentTimestamp(),
  ),
  spell(
    "date_trunc",
    ["unit", "time"],
    "The start of the period; also takes `'YYYY'`, `'MM'` and `'DD'`.",
    (unit, time) => truncate(sparkGrain(unit), time),
    SPARK,
  ),
  spell("date_trunc datetrunc", ["unit", "time"], "The start of the period. Weeks start on Monday.", (unit, time) =>
    truncate(grainOf(unit), time),
  ),
  spell(
    "trunc",
    ["time", "unit"],
    "The first day of the period.",
    (time, unit) => periodOf(sparkGrain(unit), asDate(time)),
    SPARK,
  ),
  spell(
    "date_add dateadd timestampadd",
    ["unit", "number", "time"],
    "The time, so many units later.",
    (unit, count, time) => addPeriods(time, count, grainOf(unit)),
  ),
  spell(
    "date_add dateadd",
    ["time", "number"],
    "The date, so many days later.",
    (time, days) => addPeriods(asDate(time), days, "day"),
    SPARK,
  ),
  spell(
    "date_sub",
    ["time", "number"],
    "The date, so many days earlier.",
    (time, days) => addPeriods(asDate(time), negate(days), "day"),
    SPARK,
  ),
  spell("add_months", ["time", "number"], "The date, so many months later.", (time, months) =>
    addPeriods(asDate(time), months, "month"),
  ),
  spell(
    "date_diff datediff",
    DIFFERENCE,
    "The whole units from the first time to the second.",
    wholeUnits,
    TRINO_FAMILY,
  ),
  spell("date_sub datesub", DIFFERENCE, "The whole units from the first time to the second.", wholeUnits, DUCKDB),
  spell(
    "date_diff datediff",
    DIFFERENCE,
    "The boundaries crossed from the first time to the second.",
    boundariesCrossed,
    DUCKDB,
  ),
  spell(
    "timestampdiff date_diff datediff",
    DIFFERENCE,
    "The whole units from the first time to the second; a month needs its day to come again.",
    sparkElapsed,
    SPARK,
  ),
  spell(
    "date_diff datediff",
    ["time", "time"],
    "The days from the second date to the first.",
    (to, from) => periodsBetween("day", asDate(from), asDate(to)),
    SPARK,
  ),
  spell(
    "months_between",
    ["time", "time"],
    "The months from the second time to the first, with a fraction in 31sts.",
    monthsBetween,
  ),
  spell("last_day last_day_of_month", ["time"], "The last day of the month.", lastDay),
  spell("make_date", ["number", "number", "number"], "The date of a year, month and day.", makeDate),
].flat();
