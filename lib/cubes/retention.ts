import { addTime, EARLIEST, floorTime, formatTimestamp, type WallClock } from "../base/wall-clock.ts";
import type { Range } from "../planner/ranges.ts";
import { durationOf } from "../planner/resolve/time/time-settings.ts";
import type { Fact } from "./fact.ts";
import { unfit } from "./fit.ts";
import type { Layout } from "./layout.ts";
import type { Built } from "./record.ts";
import { rangeOf, type Segment } from "./segments.ts";

/** Where the retention of a build that begins `now` starts; undefined if the cube keeps everything. */
export function retainedSince({ definition: { retention } }: Layout, now: WallClock): WallClock | undefined {
  if (retention === undefined) return undefined;
  const { count, grain } = durationOf(retention);
  const since = addTime(now, -count, grain);
  return since > EARLIEST ? since : undefined;
}

/** The start of the first period that the fact keeps. One that is not split by time keeps everything. */
export const firstKept = ({ split }: Fact, since: WallClock | undefined): WallClock | undefined =>
  split && since !== undefined ? floorTime(since, split.grain) : undefined;

/** A table that also has later rows stays, and loses its earlier ones when it is next merged. */
export function keptSince(segments: readonly Segment[], first: WallClock | undefined): Segment[] {
  return segments.flatMap((segment): Segment[] => {
    const { share, latest } = segment;
    if (first === undefined || share.holds !== "times" || rangeOf(share).from >= first) return [segment];
    const hasExpired = rangeOf(share).to <= first || latest === undefined || latest < first;
    return hasExpired ? [] : [{ ...segment, share: { ...share, from: first }, isCut: true }];
  });
}

export function checkRetained(fact: Fact, { since }: Pick<Built, "since">, ranges: readonly Range[]): void {
  const first = firstKept(fact, since);
  if (first !== undefined && ranges.some(({ from, to }) => from < first && from < to))
    throw unfit(`it retains only the time from ${formatTimestamp(first)}`);
}
