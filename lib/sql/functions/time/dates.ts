import {
  type DatePart,
  GRAINS,
  type Grain,
  grainNamed,
  isFiner,
  MILLISECONDS,
  MONTHS,
  nests,
} from "../../../base/grains.ts";
import { listed, quoted, Refusal } from "../../../base/refusal.ts";
import { arithmetic, compare, plus, when } from "../../build.ts";
import { cast, typeError } from "../../coerce.ts";
import { asInteger, sql, sqlCall } from "../../dialects/dialect.ts";
import { sqliteField, sqliteFloor, sqliteShift } from "../../dialects/sqlite-time.ts";
import { integer, numberOf, text, textOf } from "../../literals.ts";
import type { Call, Expr, Fragment, Shim } from "../../tree.ts";
import { define } from "../define.ts";
import { divideWhole } from "../math.ts";

export function grainOf(unit: Expr | undefined): Grain {
  const grain = grainNamed(textOf(unit) ?? "");
  if (grain) return grain;
  throw new Refusal("wrong_arguments", `${quoted(textOf(unit) ?? "That")} is not a unit of time.`, {
    hint: `Use one of ${listed(GRAINS)}.`,
  });
}

/** A date has no hours: Trino refuses to count or cut them. */
export function fitFor(grain: Grain, time: Expr): Expr {
  return time.type === "date" && isFiner(grain, "day") ? cast(time, "timestamp") : time;
}

function onTrino(args: readonly Expr[], { fn }: Call): Fragment {
  const grain = grainOf(args[0]);
  if (!isFiner(grain, "millisecond")) return sqlCall(fn.name, args);
  throw new Refusal("unsupported", `Athena and Trino cannot count time in ${grain}s.`, { hint: "Use milliseconds." });
}

/** Engines turn a date into a timestamp at the least provocation. */
const keepingDates = (result: Fragment, { type }: Call) => (type === "date" ? sql`CAST(${result} AS DATE)` : result);

const ISO_PERIODS: Partial<Record<Grain, string>> = {
  millisecond: "PT0.001S",
  second: "PT1S",
  minute: "PT1M",
  hour: "PT1H",
  day: "P1D",
  week: "P1W",
  month: "P1M",
  quarter: "P3M",
  year: "P1Y",
};

function onDruid(name: string, unit: Expr, time: Expr, call: Call, ...rest: Fragment[]): Fragment | undefined {
  const period = ISO_PERIODS[grainOf(unit)];
  return period === undefined
    ? undefined
    : keepingDates(sqlCall(name, [cast(time, "timestamp"), text(period), ...rest]), call);
}

export const dateTrunc = define({
  name: "date_trunc",
  takes: ["unit", "time"],
  returns: ([, time]) => time.type,
  shims: {
    trino: onTrino,
    duckdb: (args, call) => {
      const [unit, time] = args;
      // DuckDB truncates a date by way of a timestamp, which takes twice as long.
      const isMonthOfDate = time.kind === "column" && time.type === "date" && grainOf(unit) === "month";
      return isMonthOfDate
        ? sql`(${time} - CAST(day(${time}) - 1 AS INTEGER))`
        : keepingDates(sqlCall("date_trunc", args), call);
    },
    // PostgreSQL would read a date as a time in the session's zone.
    postgres: ([unit, time], call) => keepingDates(sqlCall("date_trunc", [unit, fitFor("hour", time)]), call),
    sqlite: ([unit, time]) => sqliteFloor(grainOf(unit), time),
    druid: ([unit, time], call) => onDruid("time_floor", unit, time, call),
  },
});

export function truncate(grain: Grain, time: Expr): Expr {
  if (time.type === "date" && grain === "day") return time;
  if (grain === "nanosecond") return fitFor(grain, time);
  if (time.kind === "call" && time.fn === dateTrunc.definition) {
    const [unit, inner] = time.args;
    if (inner && nests(grainOf(unit), grain)) return truncate(grain, inner);
  }
  return dateTrunc(text(grain), fitFor(grain, time));
}

/** The period that holds `time`: a date from `day` upwards, a timestamp below. */
export function periodOf(grain: Grain, time: Expr): Expr {
  if (isFiner(grain, "day")) return truncate(grain, time);
  const isCutWithinDay =
    time.kind === "call" && time.fn === dateTrunc.definition && isFiner(grainOf(time.args[0]), "day");
  return truncate(grain, cast((isCutWithinDay && time.args[1]) || time, "date"));
}

function duckdbInterval(unit: Expr, count: Expr): Fragment {
  const grain = grainOf(unit);
  if (grain === "nanosecond") throw new Refusal("unsupported", "DuckDB cannot add nanoseconds.");
  return sqlCall(`to_${grain}s`, [isFiner(grain, "day") ? count : asInteger(count)]);
}

export const dateAdd = define({
  name: "date_add",
  takes: ["unit", "number", "time"],
  returns: ([, , time]) => time.type,
  shims: {
    trino: onTrino,
    duckdb: ([unit, count, time], call) =>
      time.type === "date" && grainOf(unit) === "day"
        ? sql`(${time} + ${asInteger(count)})`
        : keepingDates(sql`(${time} + ${duckdbInterval(unit, count)})`, call),
    postgres: ([unit, count, time], call) => {
      const grain = grainOf(unit);
      const one = text(grain === "quarter" ? "3 months" : `1 ${grain}`);
      return grain === "nanosecond" ? undefined : keepingDates(sql`(${time} + ${count} * INTERVAL ${one})`, call);
    },
    sqlite: ([unit, count, time]) =>
      isFiner(grainOf(unit), "millisecond") ? undefined : sqliteShift(grainOf(unit), count, time),
    druid: ([unit, count, time], call) => onDruid("time_shift", unit, time, call, sql`${asInteger(count)}`),
  },
});

export function addPeriods(time: Expr, count: Expr | number, grain: Grain): Expr {
  const amount = typeof count === "number" ? integer(count) : count;
  if (amount.type !== "bigint" && amount.type !== "unknown") throw typeError(`Only whole ${grain}s can be added.`);
  return numberOf(amount) === 0 ? time : dateAdd(text(grain), amount, fitFor(grain, time));
}

/** For the dialects that count time only by subtracting. */
export const epochMilliseconds = define({
  name: "epoch_milliseconds",
  takes: ["time"],
  returns: "bigint",
  shims: {
    trino: ([time]) => sql`date_diff('millisecond', TIMESTAMP '1970-01-01 00:00:00 UTC', ${asInstantOnTrino(time)})`,
    duckdb: ([time]) => sql`epoch_ms(${fitFor("hour", time)})`,
    postgres: ([time]) => sql`CAST(floor(EXTRACT(EPOCH FROM ${time}) * 1000) AS BIGINT)`,
    sqlite: ([time]) => sql`CAST(round(unixepoch(${time}, 'subsec') * 1000) AS INTEGER)`,
    druid: ([time]) => sql`timestamp_to_millis(${cast(time, "timestamp")})`,
  },
});

/** Glue calls Iceberg's zoned timestamps plain ones. They come in UTC, so the cast is right for both kinds. */
export const plainOnTrino = (time: Expr): Fragment | Expr =>
  time.kind === "cast" && time.type === "timestamp" ? time : sql`CAST(${time} AS TIMESTAMP(6))`;

export const asInstantOnTrino = (time: Expr): Fragment | Expr =>
  time.type === "timestamptz" ? time : sql`with_timezone(${plainOnTrino(time)}, 'UTC')`;

/** How many starts of a month lie after `from`, up to `to`. */
export function monthsApart(from: Expr, to: Expr): Expr {
  const apart = (part: DatePart) => arithmetic(extract(part, to), "-", extract(part, from));
  return arithmetic(arithmetic(apart("year"), "*", integer(12)), "+", apart("month"));
}

/** `wholeMonths` counts the months from an earlier time to a later. */
export function unitsElapsed(
  grain: Grain,
  from: Expr,
  to: Expr,
  wholeMonths: (from: Expr, to: Expr) => Expr,
): Expr | undefined {
  const [months, length = 0] = [MONTHS[grain], MILLISECONDS[grain]];
  const inUnits = (count: Expr, size: number) => (size === 1 ? count : divideWhole(count, integer(size)));
  if (months) return inUnits(wholeMonths(from, to), months);
  return length < 1 ? undefined : inUnits(arithmetic(epochMilliseconds(to), "-", epochMilliseconds(from)), length);
}

/** A month is whole once adding it does not go past the later time. */
function monthsAdded(from: Expr, to: Expr): Expr {
  const forwards = (earlier: Expr, later: Expr) => {
    const apart = monthsApart(earlier, later);
    return when(compare(addPeriods(earlier, apart, "month"), ">", later), plus(apart, -1), apart);
  };
  return when(compare(from, "<=", to), forwards(from, to), arithmetic(integer(0), "-", forwards(to, from)));
}

const dateDiff = define({
  name: "date_diff",
  takes: ["unit", "time", "time"],
  returns: "bigint",
  shims: {
    trino: onTrino,
    duckdb: "date_sub",
    others: ([unit, from, to]) => unitsElapsed(grainOf(unit), from, to, monthsAdded),
  },
});

/** For times that are both the start of a `grain` period, on which every engine's `date_diff` agrees. */
const alignedDiff = define({
  ...dateDiff.definition,
  name: "periods_between",
  title: "date_diff",
  shims: {
    trino: (args) => dateDiff(...args),
    duckdb: "date_diff",
    others: ([unit, from, to]) => unitsElapsed(grainOf(unit), from, to, monthsApart),
  },
});

export function periodsBetween(grain: Grain, from: Expr, to: Expr): Expr {
  return alignedDiff(text(grain), fitFor(grain, from), fitFor(grain, to));
}

/** Whole units elapsed. */
export function elapsed(grain: Grain, from: Expr, to: Expr): Expr {
  return dateDiff(text(grain), fitFor(grain, from), fitFor(grain, to));
}

const SQLITE_PARTS = {
  year: "%Y",
  month: "%m",
  week: "%V",
  day: "%d",
  dow: "%u",
  doy: "%j",
  hour: "%H",
  minute: "%M",
  second: "%S",
};

/** Hands `write` the dialect's name for the part. */
function byPart(dow: string, doy: string, write: (name: string, time: Expr) => Fragment): Shim {
  return ([unit, time]) => {
    const part = textOf(unit) ?? "";
    return write(part === "dow" ? dow : part === "doy" ? doy : part, time);
  };
}

const extracted = (name: string, time: Expr) => sql([`EXTRACT(${name.toUpperCase()} FROM `, ")"], time);

const datePart = define({
  name: "date_part",
  takes: ["unit", "time"],
  returns: "bigint",
  shims: {
    trino: byPart("day_of_week", "day_of_year", (name, time) => sqlCall(name, [time])),
    duckdb: byPart("isodow", "dayofyear", (name, time) => sqlCall(name, [time])),
    postgres: byPart("isodow", "doy", (name, time) => sql`CAST(floor(${extracted(name, time)}) AS BIGINT)`),
    druid: byPart("isodow", "doy", extracted),
    sqlite: ([unit, time]) => {
      const part = textOf(unit) as DatePart;
      return part === "quarter" ? sql`((${sqliteField("%m", time)} + 2) / 3)` : sqliteField(SQLITE_PARTS[part], time);
    },
  },
});

/** Weeks are ISO weeks; `dow` runs from Monday, 1, to Sunday, 7. */
export function extract(part: DatePart, time: Expr): Expr {
  return datePart(text(part), ["hour", "minute", "second"].includes(part) ? fitFor("hour", time) : time);
}

const throughZone: Shim = ([zone, time]) =>
  sql`timezone(${zone}, ${time.type === "timestamptz" ? time : sql`timezone('UTC', ${fitFor("hour", time)})`})`;

/** What the clocks of a zone show at an instant. A timestamp without a zone is an instant in UTC. */
export const wallClockIn = define({
  name: "wall_clock_in",
  title: "a time zone other than UTC",
  takes: ["text", "time"],
  returns: "timestamp",
  shims: {
    trino: ([zone, time]) => sql`CAST(at_timezone(${asInstantOnTrino(time)}, ${zone}) AS TIMESTAMP(6))`,
    duckdb: throughZone,
    postgres: throughZone,
    sqlite: ([zone, time]) => (textOf(zone) === "UTC" ? fitFor("hour", time) : undefined),
    druid: ([zone, time]) =>
      textOf(zone) === undefined
        ? undefined
        : sql`time_parse(time_format(${time}, 'yyyy-MM-dd HH:mm:ss.SSS', ${zone}), 'yyyy-MM-dd HH:mm:ss.SSS', 'UTC')`,
  },
});

/** Never printed: the planner puts the request's own date and time in their place. */
export const currentDate = define({ name: "current_date", takes: [], returns: "date" });
export const currentTimestamp = define({ name: "current_timestamp", takes: [], returns: "timestamp" });
