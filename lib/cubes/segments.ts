import type { WallClock } from "../base/wall-clock.ts";
import { ALWAYS, type Range } from "../planner/ranges.ts";

/** Which of a fact's rows a table is for. The times are those of the fact's `split`; an open end is left out. */
export type Share =
  | { holds: "all" }
  /** With `filedFrom`, earlier partitions are known to have no such row. */
  | { holds: "timeless"; filedFrom?: WallClock }
  | { holds: "times"; from?: WallClock; to?: WallClock };

/** A table that is written once and never changed. The segments of a fact do not overlap. */
export interface Segment {
  table: string;
  share: Share;
  rows: number;
  /** Its last period. */
  latest?: WallClock;
  /** Set if the table also has rows outside its share: later ones that are replaced, or earlier ones that have expired. */
  isCut?: boolean;
  /** For one that holds all times, while a query reads it: the sources replace its rows from here on. */
  endsAt?: WallClock;
}

export function rangeOf(share: Share): Range {
  return share.holds === "times" ? { from: share.from ?? ALWAYS.from, to: share.to ?? ALWAYS.to } : ALWAYS;
}

export const rowsIn = (segments: readonly Segment[]): number => segments.reduce((sum, { rows }) => sum + rows, 0);

/** What remains of the segments when all from `cutoff` on, and the rows without a time, are built again. */
export function keptBefore(segments: readonly Segment[], cutoff: WallClock): Segment[] {
  return segments.flatMap((segment) => {
    const { share, latest } = segment;
    if (share.holds !== "times" || rangeOf(share).from >= cutoff) return [];
    if (rangeOf(share).to <= cutoff) return [segment];
    return [{ ...segment, share: { ...share, to: cutoff }, isCut: latest !== undefined && latest >= cutoff }];
  });
}

/** About what Athena's least billed scan reads anyway. Larger segments stay apart, so that a query can skip them. */
const SMALL_ROWS = 2_000_000;
const MOST_SEGMENTS = 24;
/** Keeps the statement short. */
const MOST_MERGED = 12;
/** Merging copies rows, so it waits until this many small segments have gathered. */
const LEAST_MERGED = 4;

/** Neighbours that are worth merging into one table. The last segment is left alone if the next build replaces it. */
export function worthMerging(segments: readonly Segment[], isIncremental: boolean): Segment[] | undefined {
  const timed = segments.filter(({ share }) => share.holds === "times");
  const settled = isIncremental ? timed.slice(0, -1) : timed;
  const runs = (length: number) =>
    settled.slice(0, Math.max(0, settled.length - length + 1)).map((_, at) => settled.slice(at, at + length));
  for (let length = MOST_MERGED; length >= LEAST_MERGED; length--) {
    const small = runs(length).find((run) => rowsIn(run) <= SMALL_ROWS);
    if (small) return small;
  }
  return timed.length > MOST_SEGMENTS ? runs(2).sort((a, b) => rowsIn(a) - rowsIn(b))[0] : undefined;
}
