import { attempt, Refusal } from "../base/refusal.ts";
import type { ResolvedRequest } from "../planner/compile.ts";
import { isBounded } from "../planner/ranges.ts";
import { namesIn } from "../planner/resolve/values.ts";

/** What a request needs of a cube. It holds names only, and none of a filter's values. */
export interface Demand {
  metrics: string[];
  /** Those that it groups by or filters on. */
  dimensions: string[];
  hasRange: boolean;
  timeZone: string;
}

export interface Usage extends Demand {
  scannedBytes: number | null;
}

export function demandOf({ question, clock }: ResolvedRequest): Demand | undefined {
  const { metrics, adHocMetrics = [], range } = question;
  if (metrics.length === 0 || adHocMetrics.length > 0 || clock.calendar) return undefined;
  const names = attempt(() => namesIn(clock, question));
  if (names instanceof Refusal) return undefined;
  const dimensions = names.filter((name) => !metrics.includes(name)).sort();
  return { metrics: metrics.toSorted(), dimensions, hasRange: isBounded(range), timeZone: clock.zone };
}
