import { addTime, EARLIEST, floorTime, type WallClock, wallClockAt } from "../base/wall-clock.ts";
import { durationOf } from "../planner/resolve/time/time-settings.ts";
import type { Fact } from "./fact.ts";
import type { Layout } from "./layout.ts";
import { rangeOf, type Segment } from "./segments.ts";

const NO_TIME = { count: 0, grain: "day" } as const;

/**
 * The time from which a fact's rows may have changed since a build that began at `asOf`. That is one lookback before
 * the build or, if the data lagged behind it, before its last period. Without a lookback, the table's `lateBy`
 * stands in. Undefined if the build found no time at all.
 */
export function unsettledFrom(
  { definition: { lookback }, clock }: Layout,
  { split, source }: Fact,
  segments: readonly Segment[],
  asOf: number,
): WallClock | undefined {
  const ends = segments.flatMap(({ share, latest }) =>
    latest === undefined ? [] : Math.min(latest, rangeOf(share).to),
  );
  if (!split || ends.length === 0) return undefined;
  const end = Math.min(Math.max(...ends), wallClockAt(asOf, clock.zone));
  const { count, grain } = lookback === undefined ? NO_TIME : durationOf(lookback);
  const lateBy = "table" in source.rows ? (source.rows.partitioning?.lateBy ?? 0) : 0;
  const from = addTime(end, -count, grain) - (lookback === undefined ? lateBy : 0);
  return from > EARLIEST ? floorTime(from, split.grain) : undefined;
}

/** The segments without their rows from `cutoff` on. Rows without a time stay. */
export function settledPart(segments: readonly Segment[], cutoff: WallClock): Segment[] {
  return segments.flatMap((segment): Segment[] => {
    const { share, latest } = segment;
    if (share.holds === "timeless" || latest === undefined || latest < cutoff) return [segment];
    if (share.holds === "all") return [{ ...segment, endsAt: cutoff }];
    const { from, to } = rangeOf(share);
    return from >= cutoff ? [] : [{ ...segment, share: { ...share, to: Math.min(to, cutoff) }, isCut: true }];
  });
}
