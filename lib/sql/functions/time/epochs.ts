import { arithmetic } from "../../build.ts";
import { cast, expecting } from "../../coerce.ts";
import { sql } from "../../dialects/dialect.ts";
import { sqliteTime } from "../../dialects/sqlite-time.ts";
import { TRINO_FAMILY } from "../../flavours/flavours.ts";
import { integer, text, timeLiteral } from "../../literals.ts";
import type { Expr } from "../../tree.ts";
import { isNumeric } from "../../types.ts";
import { define, type Spelling, spell } from "../define.ts";
import { divide, divideWhole } from "../math.ts";
import { asInstantOnTrino, epochMilliseconds, periodsBetween, truncate } from "./dates.ts";
import { isInterval, measureInterval } from "./intervals.ts";
import { instantOf, shownIn } from "./zones.ts";

const THOUSAND = integer(1000);

export const epochSeconds = define({
  name: "epoch",
  takes: ["time"],
  returns: "double",
  shims: {
    trino: ([time]) => sql`to_unixtime(${asInstantOnTrino(time)})`,
    duckdb: "epoch",
    postgres: ([time]) => sql`CAST(EXTRACT(EPOCH FROM ${time}) AS DOUBLE PRECISION)`,
    others: ([time]) => divide(epochMilliseconds(time), THOUSAND),
  },
});

export const wholeEpochSeconds = (time: Expr): Expr =>
  divideWhole(epochMilliseconds(truncate("second", time)), THOUSAND);

/** The time in UTC, so many seconds after the start of 1970. */
export const fromEpoch = define({
  name: "from_epoch",
  takes: ["number"],
  returns: "timestamp",
  shims: {
    trino: ([seconds]) => sql`CAST(from_unixtime(${seconds}, 'UTC') AS TIMESTAMP(6))`,
    sqlite: ([seconds]) => sqliteTime("timestamp", seconds, text("unixepoch")),
    druid: ([seconds]) => sql`millis_to_timestamp(${cast(arithmetic(seconds, "*", THOUSAND), "bigint")})`,
    others: ([seconds]) => sql`timezone('UTC', to_timestamp(${seconds}))`,
  },
});

/** Trino would round to milliseconds, and so at times into the next day. */
export const fromEpochMicroseconds = define({
  name: "from_epoch_microseconds",
  title: "a time from microseconds",
  takes: ["number"],
  returns: "timestamp",
  shims: {
    trino: ([count]) => sql`date_add('millisecond', ${count} / 1000, TIMESTAMP '1970-01-01 00:00:00.000')`,
    duckdb: ([count]) => sql`make_timestamp(CAST(${count} AS BIGINT))`,
  },
});

export const epochMicroseconds = (time: Expr): Expr => arithmetic(epochMilliseconds(time), "*", THOUSAND);

const instantFromEpoch = (seconds: Expr): Expr => instantOf(text("UTC"), fromEpoch(seconds));
const fromMilliseconds = (count: Expr) => fromEpoch(divide(count, THOUSAND));

export const epochSpellings: Spelling[] = [
  spell(
    "to_unixtime epoch",
    ["span"],
    "The seconds since 1970, or in a difference of times, with their fraction.",
    (time) => (isInterval(time) ? measureInterval("epoch", time) : epochSeconds(time)),
  ),
  spell("unix_seconds", ["time"], "The whole seconds since 1970.", wholeEpochSeconds),
  spell("unix_millis", ["time"], "The milliseconds since 1970.", epochMilliseconds),
  spell("unix_date", ["time"], "The days since 1970.", (time) =>
    periodsBetween("day", timeLiteral(0), cast(time, "date")),
  ),
  spell("epoch_ms", ["any"], "A time as milliseconds since 1970, or the reverse.", (value) =>
    isNumeric(value.type) ? fromMilliseconds(value) : epochMilliseconds(expecting("time", value, "epoch_ms")),
  ),
  spell(
    "from_unixtime",
    ["number", "zone?"],
    "The time so many seconds after 1970, in UTC or a zone.",
    (seconds, zone) => (zone ? shownIn(fromEpoch(seconds), zone) : fromEpoch(seconds)),
    TRINO_FAMILY,
  ),
  spell("to_timestamp", ["number"], "The instant so many seconds after 1970.", instantFromEpoch, [
    "duckdb",
    "postgres",
  ]),
  spell("timestamp_seconds", ["number"], "The time so many seconds after 1970.", fromEpoch),
  spell("timestamp_millis", ["number"], "The time so many milliseconds after 1970.", fromMilliseconds),
].flat();
