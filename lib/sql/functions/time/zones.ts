import { quoted, Refusal } from "../../../base/refusal.ts";
import { zoneNamed } from "../../../base/wall-clock.ts";
import { cast, typeError } from "../../coerce.ts";
import { sql } from "../../dialects/dialect.ts";
import { TRINO_FAMILY } from "../../flavours/flavours.ts";
import { text, textOf } from "../../literals.ts";
import type { Args, Expr, Shim } from "../../tree.ts";
import { contains } from "../../walk.ts";
import { define, type Spelling, spell } from "../define.ts";
import {
  asInstantOnTrino,
  currentTimestamp,
  dateTrunc,
  grainOf,
  plainOnTrino,
  truncate,
  wallClockIn,
} from "./dates.ts";

const UTC = text("UTC");

/** Engines read offsets and abbreviations differently, some with the opposite sign. */
export function checkedZone(zone: Expr): Expr {
  const written = textOf(zone);
  if (written !== undefined && /^(utc|gmt)$/i.test(written)) return UTC;
  if (written === undefined || (written.includes("/") && zoneNamed(written))) return zone;
  throw new Refusal("wrong_arguments", `${quoted(written)} is not the name of a time zone.`, {
    hint: "Use UTC or an IANA name, such as Europe/Paris.",
  });
}

const onlyUtc: Shim = ([zone, time]) => (textOf(zone) === "UTC" ? time : undefined);

const instantAt = define({
  name: "instant_of",
  title: "a time zone other than UTC",
  takes: ["text", "time"],
  returns: "timestamptz",
  shims: {
    trino: ([zone, time]) => sql`at_timezone(with_timezone(${plainOnTrino(time)}, ${zone}), 'UTC')`,
    duckdb: "timezone",
    postgres: "timezone",
    others: onlyUtc,
  },
});

/** The instant at which the zone's clocks show `time`. */
export const instantOf = (zone: Expr, time: Expr): Expr => instantAt(checkedZone(zone), cast(time, "timestamp"));

/** DuckDB's and PostgreSQL's AT TIME ZONE, which leads from an instant to the clock, and from the clock to an instant. */
export function acrossZone(zone: Expr, time: Expr): Expr {
  if (time.type !== "timestamp" && time.type !== "timestamptz")
    throw typeError(`AT TIME ZONE needs a timestamp, but gets a ${time.type}.`);
  const isNow = contains(time, (node) => node.kind === "call" && node.fn === currentTimestamp.definition);
  return time.type === "timestamptz" || isNow ? wallClockIn(checkedZone(zone), time) : instantOf(zone, time);
}

const zoned = define({
  name: "at_timezone",
  title: "a time that carries its own zone, unless it is cast, formatted or taken apart at once",
  takes: ["time", "text"],
  returns: "timestamptz",
  shims: { trino: ([time, zone]) => sql`at_timezone(${asInstantOnTrino(time)}, ${zone})`, others: () => undefined },
});

/** Trino's AT TIME ZONE: the same instant, which remembers its zone. */
export function shownIn(time: Expr, zone: Expr): Expr {
  const [instant = time] = time.kind === "call" && time.fn === zoned.definition ? time.args : [];
  return zoned(instant, checkedZone(zone));
}

export const fromIsoTimestamp = define({
  name: "from_iso8601_timestamp",
  takes: ["text"],
  returns: "timestamptz",
  shims: { duckdb: ([value]) => cast(value, "timestamptz"), postgres: ([value]) => cast(value, "timestamptz") },
});

/** The same time on the clock that the text shows. */
const isoClock = define({
  name: "iso_clock",
  title: "from_iso8601_timestamp",
  takes: ["text"],
  returns: "timestamp",
  shims: {
    trino: ([value]) => cast(fromIsoTimestamp(value), "timestamp"),
    duckdb: ([value]) => sql`CAST(regexp_replace(${value}, '(T[\\d:.]+)[Z+-].*', '\\1') AS TIMESTAMP)`,
  },
});

/** A time as its own zone's clocks show it, in a form that engines without such values can compute. */
export function onClock(time: Expr): Expr {
  if (time.kind !== "call") return time;
  const [first, second] = time.args as Args;
  if (time.fn === zoned.definition) return wallClockIn(second, first);
  if (time.fn === fromIsoTimestamp.definition) return isoClock(first);
  const inner = time.fn === dateTrunc.definition && onClock(second);
  return inner && inner !== second ? truncate(grainOf(first), inner) : time;
}

export const zoneSpellings: Spelling[] = [
  spell("from_utc_timestamp", ["time", "zone"], "What the zone's clocks show at a time in UTC.", (time, zone) =>
    wallClockIn(checkedZone(zone), time),
  ),
  spell("to_utc_timestamp", ["time", "zone"], "The time in UTC at which the zone's clocks show this.", (time, zone) =>
    wallClockIn(UTC, instantOf(zone, time)),
  ),
  spell(
    "timezone",
    ["zone", "time"],
    "`AT TIME ZONE`: an instant as the zone's clocks show it, or the reverse.",
    acrossZone,
    ["duckdb", "postgres"],
  ),
  spell("at_timezone", ["time", "zone"], "`AT TIME ZONE`: the same instant, in the zone.", shownIn, TRINO_FAMILY),
  spell(
    "with_timezone",
    ["time", "zone"],
    "The instant at which the zone's clocks show this, in the zone.",
    (time, zone) => shownIn(instantOf(zone, time), zone),
    TRINO_FAMILY,
  ),
].flat();
