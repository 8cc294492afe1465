import { unique } from "../../base/collections.ts";
import {
  formatTimestamp,
  instantsAround,
  type ParsedTime,
  parseTime,
  type WallClock,
  wallClockAt,
  zoneNamed,
} from "../../base/wall-clock.ts";
import { EngineError } from "../../engines/engine.ts";
import type { DataType } from "../../sql/types.ts";

export type CellValue = string | number | boolean | null;

/** Turns an engine's text into JSON without losing a digit. */
export function decodeValue(text: string | null, type: DataType, zone: string): CellValue {
  if (text === null) return null;
  switch (type) {
    case "boolean":
      return text === "true";
    case "bigint":
      return Number.isSafeInteger(Number(text)) ? Number(text) : text;
    case "decimal":
      return fitsInNumber(text) ? Number(text) : text;
    case "real":
    case "double":
      // JSON has no NaN or Infinity.
      return Number.isFinite(Number(text)) ? Number(text) : text;
    case "timestamp":
    case "timestamptz":
      return decodeTimestamp(text, zone);
    default:
      return text;
  }
}

const significantDigits = (text: string) =>
  text
    .replace(/e.*$/i, "")
    .replace(/\D/g, "")
    .replace(/^0+|0+$/g, "");

function fitsInNumber(decimal: string): boolean {
  const number = Number(decimal);
  return (
    Math.abs(number) <= Number.MAX_SAFE_INTEGER && significantDigits(String(number)) === significantDigits(decimal)
  );
}

/** One with an offset or a zone's name is an instant, and is moved to `zone`. */
function decodeTimestamp(text: string, zone: string): string {
  const [, clock = text, zoneName] = /^(.+\d) ([A-Za-z][\w+/-]*)$/.exec(text) ?? [];
  const parsed = parseTime(clock);
  const [time, other] = parsed ? readingsIn(zone, parsed, zoneName) : [];
  if (time !== undefined && other === undefined) return formatTimestamp(time, parsed?.finerDigits).replace(" ", "T");
  const fault = time === undefined ? "cannot be read" : "could be either of two instants, as the clocks went back";
  throw new EngineError("query", `The timestamp "${text}" in the result ${fault}.`);
}

/** What the clocks of `zone` may have shown at that time. */
function readingsIn(zone: string, { time, offset }: ParsedTime, ownZoneName: string | undefined): WallClock[] {
  if (ownZoneName === undefined) return [offset === undefined ? time : wallClockAt(time - offset, zone)];
  const ownZone = zoneNamed(ownZoneName);
  const instants = ownZone ? instantsAround(time, ownZone).filter((each) => wallClockAt(each, ownZone) === time) : [];
  return unique(instants.map((instant) => wallClockAt(instant, zone)));
}
