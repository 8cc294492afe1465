import { type Duration, type Grain, isFiner, MONTHS, periodsIn } from "../../../base/grains.ts";
import { addTime, floorTime, type WallClock } from "../../../base/wall-clock.ts";
import { ALWAYS, hull, moved, type Range, widened } from "../../ranges.ts";
import type { SteadyClock } from "../../steady-clock.ts";
import type { Shift } from "../metrics/terms.ts";
import type { TimeBucket } from "./buckets.ts";
import type { CustomGrain } from "./calendar.ts";
import { floorToPeriod, type Period, periodKey } from "./periods.ts";

/** What one offset does in one request: the later times at which a row then counts. */
export type Move =
  /** Periods that are all as long: days by days, months by months. */
  | { readonly kind: "periods"; readonly by: Duration }
  /** Hours or less, on a clock that never goes forward or back. */
  | { readonly kind: "elapsed"; readonly by: Duration; readonly clock: SteadyClock }
  /** Days, or less, by months. */
  | { readonly kind: "months"; readonly by: Duration; readonly monthEnds: MonthEnds }
  /** The first time of a period counts throughout it. */
  | ({ readonly kind: "toStartOf" } & Period)
  /**
   * To the same day of a later period. A day that this lacks is `clamped` to its last day, is `dropped`, or is shown
   * with a NULL time, as `unmatched`.
   */
  | {
      readonly kind: "custom";
      readonly count: number;
      readonly custom: CustomGrain;
      readonly extraDays: "clamped" | "dropped" | "unmatched";
    };

/**
 * Months differ in length.
 * - `lookedUp`: each day shows the day a month before it. 30 and 31 March both show 29 February, and none shows 31 March.
 * - `clamped`: each day counts once, a month later. 30 and 31 March both count on 30 April.
 * - `matched`: the same, but a part of a month is matched day for day. 21 to 30 April has 21 to 30 March, and 31 March
 *   alone has 29 February. 31 March counts if 30 April is asked for, along with 1 April or 1 May.
 */
export type MonthEnds = "lookedUp" | "clamped" | "matched";

export const isByMonths = (shift: Shift): boolean => shift.kind === "by" && MONTHS[shift.grain] !== undefined;

/** Whether an offset of months that is defined day by day meets groups of several of its months. */
export function looksUpDays(shifts: readonly Shift[], buckets: readonly TimeBucket[]): boolean {
  const isOutgrown = ({ grain: unit }: Shift) =>
    buckets.every(({ kind, grain }) => kind !== "custom" && isFiner(unit, grain));
  return buckets.length > 0 && shifts.some((shift) => shift.byDay && isByMonths(shift) && isOutgrown(shift));
}

/** `buckets` are those that the result is grouped by, and `grain` is that of the times to move. */
export function movesOf(
  shifts: readonly Shift[],
  buckets: readonly TimeBucket[],
  grain: Grain,
  clock: SteadyClock | undefined,
): Move[] {
  const looksUp =
    buckets.some((bucket) => bucket.kind !== "custom" && isFiner(bucket.grain, "month")) ||
    shifts.some(({ kind }) => kind === "toStartOf") ||
    looksUpDays(shifts, buckets);
  return shifts.map((shift, depth): Move => {
    if (shift.kind === "toStartOf") return { kind: "toStartOf", grain: shift.grain, anchor: shift.anchor };
    if (shift.kind === "custom") {
      const extraDays = looksUp ? (shift.byDay ? "unmatched" : "dropped") : "clamped";
      return { kind: "custom", count: shift.count, custom: shift.custom, extraDays };
    }
    const by = { count: shift.count, grain: shift.grain };
    if (clock && isFiner(by.grain, "day")) return { kind: "elapsed", by, clock };
    if (periodsIn(by, grain) !== undefined || !isByMonths(shift)) return { kind: "periods", by };
    // Matching looks at a month's other days, which must then be in the same group.
    const staysWhole =
      buckets.length === 0 ||
      (buckets.every(({ kind }) => kind !== "custom") && shifts.slice(0, depth).every(isByMonths));
    return { kind: "months", by, monthEnds: looksUp ? "lookedUp" : staysWhole ? "matched" : "clamped" };
  });
}

export function moveKey(move: Move): string {
  if (move.kind === "toStartOf") return `start of ${periodKey(move)}`;
  if (move.kind === "custom") return `${move.count} ${move.custom.name} ${move.extraDays}`;
  return `${move.kind} ${move.by.count} ${move.by.grain} ${move.kind === "months" ? move.monthEnds : ""}`;
}

/** The times that count in some range of the result. Where that is not exact, it holds others too. */
export interface SourceRange {
  readonly range: Range;
  readonly isExact: boolean;
}

export function sourceRangeOf(range: Range, moves: readonly Move[]): SourceRange {
  return moves.reduce<SourceRange>(
    (later, move) => {
      const earlier = rangeBefore(later.range, move);
      return { range: earlier.range, isExact: later.isExact && earlier.isExact };
    },
    { range, isExact: true },
  );
}

/** No zone's clocks change by more. */
const LONGEST_CLOCK_CHANGE = 2 * 3_600_000;

export function rangeBefore(range: Range, move: Move): SourceRange {
  if (range.from >= range.to) return { range, isExact: true };
  if (move.kind === "custom") return { range: { ...range, from: ALWAYS.from }, isExact: false };
  if (move.kind === "toStartOf") {
    const from = Number.isFinite(range.from) ? floorToPeriod(move, range.from) : range.from;
    return { range: { ...range, from }, isExact: false };
  }
  const back = (time: WallClock) => addTime(time, -move.by.count, move.by.grain);
  if (move.kind === "periods") return { range: moved(range, back), isExact: true };
  if (move.kind === "elapsed") {
    const [early, late] = [-LONGEST_CLOCK_CHANGE, LONGEST_CLOCK_CHANGE].map((by) =>
      moved(range, (at) => back(at) + by),
    );
    return { range: hull([early ?? range, late ?? range]), isExact: false };
  }
  const isPlain = (time: WallClock) =>
    !Number.isFinite(time) || floorTime(time, "day") === time || new Date(time).getUTCDate() < 28;
  const hasPlainEnds = isPlain(range.from) && isPlain(range.to);
  const later = hasPlainEnds ? range : widened(range, "day");
  const end = (to: WallClock) => {
    const lastDay = floorTime(to - 1, "day");
    const dayForDay = back(lastDay) + (to - lastDay);
    const takesMonthEnd = move.monthEnds === "clamped" || later.from <= floorTime(lastDay, "month");
    return move.monthEnds !== "lookedUp" && takesMonthEnd ? Math.max(dayForDay, back(to)) : dayForDay;
  };
  return { range: moved(later, back, end), isExact: hasPlainEnds && move.monthEnds === "matched" };
}
