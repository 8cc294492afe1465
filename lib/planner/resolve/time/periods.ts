import { type Grain, grainNamed, isFiner, MONTHS, nests } from "../../../base/grains.ts";
import { Refusal } from "../../../base/refusal.ts";
import { addTime, floorTime, type WallClock } from "../../../base/wall-clock.ts";
import { type Calendar, WEEKDAYS } from "../../../model/calendar.ts";
import { addPeriods, periodOf } from "../../../sql/functions/time/dates.ts";
import type { Expr } from "../../../sql/tree.ts";
import { moved, type Range } from "../../ranges.ts";

/** Periods as long as `grain`. With an anchor they start later than its own: weeks from Sunday start 6 days later. */
export interface Period {
  readonly grain: Grain;
  readonly anchor?: { readonly after: number; readonly unit: "day" | "month" };
}

export const FISCAL_GRAINS = { fiscal_quarter: "quarter", fiscal_year: "year" } as const;

/** Reads `day`, `weeks` or `fiscal_year`. */
export function periodNamed(name: string, { weekStart, fiscalYearStart = 1 }: Calendar = {}): Period | undefined {
  const [, fiscal] =
    Object.entries(FISCAL_GRAINS).find(([each]) => each === name.toLowerCase().replace(/s$/, "")) ?? [];
  const grain = fiscal ?? grainNamed(name);
  const anchor: Period["anchor"] = fiscal
    ? { after: (fiscalYearStart - 1) % (MONTHS[fiscal] ?? 1), unit: "month" }
    : { after: grain === "week" ? WEEKDAYS.indexOf(weekStart ?? "monday") : 0, unit: "day" };
  return grain && (anchor.after > 0 ? { grain, anchor } : { grain });
}

export const periodKey = ({ grain, anchor }: Period): string =>
  anchor ? `${grain}_after_${anchor.after}_${anchor.unit}s` : grain;

export function startOfPeriod({ grain, anchor }: Period, time: Expr): Expr {
  if (!anchor) return periodOf(grain, time);
  const { after, unit } = anchor;
  return addPeriods(periodOf(grain, addPeriods(periodOf(unit, time), -after, unit)), after, unit);
}

export function floorToPeriod({ grain, anchor }: Period, time: WallClock): WallClock {
  if (!anchor) return floorTime(time, grain);
  const { after, unit } = anchor;
  return addTime(floorTime(addTime(floorTime(time, unit), -after, unit), grain), after, unit);
}

/** The start of the period after the one that holds `time`. */
export function nextStart(period: Period, time: WallClock): WallClock {
  return addTime(floorToPeriod(period, time), 1, isFiner(period.grain, "millisecond") ? "millisecond" : period.grain);
}

export function ceilToPeriod(period: Period, time: WallClock): WallClock {
  return floorToPeriod(period, time) === time ? time : nextStart(period, time);
}

/** Every period that the range touches. */
export function widenedTo(range: Range, period: Period): Range {
  if (range.from >= range.to) return range;
  return moved(
    range,
    (from) => floorToPeriod(period, from),
    (to) => ceilToPeriod(period, to),
  );
}

/** Rows that stand for whole weeks or quarters cannot be cut again. */
export function checkAnchor({ grain, anchor }: Period, time: { name: string; grain: Grain }): void {
  if (!anchor || nests(time.grain, anchor.unit)) return;
  const [periods, setting] = grain === "week" ? ["weeks", "weekStart"] : ["fiscal periods", "fiscalYearStart"];
  throw new Refusal(
    "grain_too_fine",
    `"${time.name}" has the grain ${time.grain}, so it cannot be cut into these ${periods}.`,
    {
      hint: `They are made of ${anchor.unit}s. Ask with the standard ${setting}, or for another grain.`,
    },
  );
}
