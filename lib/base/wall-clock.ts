import { cached } from "./collections.ts";
import { coarsest, type Grain, MILLISECONDS, MONTHS } from "./grains.ts";

/** A date and time with no zone, as the milliseconds since 1970 that it would be in UTC. */
export type WallClock = number;

export interface ParsedTime {
  time: WallClock;
  hasTimeOfDay: boolean;
  /** Digits of the second past its thousandths, without trailing zeros. */
  finerDigits: string;
  /** The stated distance from UTC, in milliseconds. */
  offset?: number;
}

const DAY = 86_400_000;
const A_MONDAY = Date.UTC(2001, 0, 1);
export const EARLIEST: WallClock = Date.parse("0001-01-01T00:00:00Z");
export const LATEST: WallClock = Date.parse("9999-12-31T23:59:59.999Z");

const ISO_TIME =
  /^(\d{4})-(\d\d?)-(\d\d?)(?:[T ](\d\d?):(\d\d)(?::(\d\d)(?:\.(\d{1,12}))?)? ?(Z|UTC|[+-]\d\d(?::?\d\d)?)?)?$/;

export function parseTime(text: string): ParsedTime | undefined {
  const match = ISO_TIME.exec(text.trim());
  if (!match) return undefined;
  const [, year, month = "", day = "", hour, minute = "00", second = "00", fraction = "", zone] = match;
  const date = `${year}-${month.padStart(2, "0")}-${day.padStart(2, "0")}`;
  const iso = `${date}T${(hour ?? "").padStart(2, "0")}:${minute}:${second}.${fraction.padEnd(3, "0").slice(0, 3)}Z`;
  const time = Date.parse(iso);
  // Date.parse rolls 30 February over into March.
  if (!(time >= EARLIEST) || formatDate(time) !== date) return undefined;
  const finerDigits = fraction.slice(3).replace(/0+$/, "");
  return { time, hasTimeOfDay: hour !== undefined, finerDigits, offset: zone ? offsetNamed(zone) : undefined };
}

function offsetNamed(zone: string): number {
  const [, sign, hours = "0", minutes = "0"] = /^([+-])(\d\d):?(\d\d)?/.exec(zone) ?? [];
  return (sign === "-" ? -1 : 1) * (Number(hours) * 60 + Number(minutes)) * 60_000;
}

export function formatDate(time: WallClock): string {
  const date = new Date(time);
  const padded = (part: number, digits = 2) => String(part).padStart(digits, "0");
  return `${padded(date.getUTCFullYear(), 4)}-${padded(date.getUTCMonth() + 1)}-${padded(date.getUTCDate())}`;
}

/** `YYYY-MM-DD HH:MM:SS[.fff]` */
export function formatTimestamp(time: WallClock, finerDigits = ""): string {
  const text = new Date(time).toISOString().slice(0, 23).replace("T", " ") + finerDigits;
  return text.replace(/\.000$/, "");
}

export function floorTime(time: WallClock, grain: Grain): WallClock {
  const months = MONTHS[grain];
  if (months === undefined) {
    const length = Math.max(1, MILLISECONDS[grain] ?? 1);
    return A_MONDAY + Math.floor((time - A_MONDAY) / length) * length;
  }
  const date = new Date(floorTime(time, "day"));
  return date.setUTCMonth(date.getUTCMonth() - (date.getUTCMonth() % months), 1);
}

/** The start of the period after the one that holds `time`. */
export function nextPeriod(time: WallClock, grain: Grain): WallClock {
  return addTime(floorTime(time, grain), 1, coarsest(grain, "millisecond"));
}

export function ceilTime(time: WallClock, grain: Grain): WallClock {
  return floorTime(time, grain) === time ? time : nextPeriod(time, grain);
}

/** Adds as SQL does: a month after 31 January is the last day of February. */
export function addTime(time: WallClock, count: number, grain: Grain): WallClock {
  const months = MONTHS[grain];
  if (months === undefined) return time + count * (MILLISECONDS[grain] ?? 0);
  const date = new Date(time);
  const day = date.getUTCDate();
  date.setUTCMonth(date.getUTCMonth() + count * months + 1, 0);
  return date.setUTCDate(Math.min(day, date.getUTCDate()));
}

const zoneFormats = new Map<string, Intl.DateTimeFormat>();

function zoneFormat(timeZone: string): Intl.DateTimeFormat {
  const make = () => new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName: "longOffset" });
  return cached(zoneFormats, timeZone.toLowerCase(), make);
}

/** The zone's name as engines spell it, or undefined if it is no IANA zone. */
export function zoneNamed(name: string): string | undefined {
  if (name === "UTC") return name;
  if (!/^[A-Za-z][\w+/-]*$/.test(name)) return undefined;
  try {
    return zoneFormat(name).resolvedOptions().timeZone;
  } catch {
    return undefined;
  }
}

function zoneOffset(instant: number, zone: string): number {
  if (zone === "UTC") return 0;
  const [, offset = ""] = zoneFormat(zone).format(instant).split("GMT");
  return offsetNamed(offset) + Number(offset.split(":")[2] ?? 0) * (offset.startsWith("-") ? -1000 : 1000);
}

export function wallClockAt(instant: number, zone: string): WallClock {
  return instant + zoneOffset(instant, zone);
}

/** The earliest and latest instants that `time` may stand for; they differ only near a change of the clocks. */
export function instantsAround(time: WallClock, zone: string): [earliest: number, latest: number] {
  const offsets = [zoneOffset(time - DAY, zone), zoneOffset(time + DAY, zone)];
  return [time - Math.max(...offsets), time - Math.min(...offsets)];
}

export const isoTime = (instant: number | undefined): string | undefined =>
  instant === undefined ? undefined : new Date(instant).toISOString();

/** Whether the zone's clocks show the same time at another instant, before or after they go back. */
export function isShownTwice(instant: number, zone: string): boolean {
  const time = wallClockAt(instant, zone);
  return instantsAround(time, zone).some((other) => other !== instant && wallClockAt(other, zone) === time);
}
