import { addTime, floorTime, formatDate, formatTimestamp } from "../base/wall-clock.ts";
import { type Range, rangeKey } from "./ranges.ts";

/** Something about an answer that the request does not show. */
export interface Notice {
  code: string;
  message: string;
}

/** As a request would give it: both ends are included, and an open one is null. */
export interface TimeRange {
  startTime: string | null;
  endTime: string | null;
}

export interface Remarks {
  timeRange: TimeRange;
  notices: Notice[];
}

export function remarksOn(asked: Range, used: Range): Remarks {
  const timeRange = timeRangeOf(used);
  if (rangeKey(asked) === rangeKey(used)) return { timeRange, notices: [] };
  const message = `The time range was widened to whole periods: the answer covers ${inWords(timeRange)}, not ${inWords(timeRangeOf(asked))}. Set exactRange to keep the range as it was given.`;
  return { timeRange, notices: [{ code: "range_widened", message }] };
}

function timeRangeOf({ from, to }: Range): TimeRange {
  const written = (edge: number, included: number) => {
    if (!Number.isFinite(edge)) return null;
    return floorTime(edge, "day") === edge ? formatDate(included) : formatTimestamp(included).replace(" ", "T");
  };
  return {
    startTime: written(from, from),
    endTime: written(to, Number.isFinite(to) ? addTime(to, -1, "millisecond") : to),
  };
}

function inWords({ startTime, endTime }: TimeRange): string {
  if (startTime === null) return `the time up to ${endTime}`;
  return endTime === null ? `the time from ${startTime}` : `${startTime} to ${endTime}`;
}
