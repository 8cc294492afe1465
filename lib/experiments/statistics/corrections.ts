import normalQuantile from "@stdlib/stats-base-dists-normal-quantile";
import type { Correction } from "../../model/experiments.ts";
import type { Comparison } from "./comparisons.ts";

/** Holm's method bounds the chance of any false finding, and Benjamini and Hochberg's the share of false findings. */
export function adjustedPValues(pValues: readonly number[], method: Exclude<Correction, "none">): number[] {
  const { length } = pValues;
  const ranked = pValues.map((p, at) => ({ p, at })).sort((a, b) => a.p - b.p);
  const adjusted = new Array<number>(length);
  if (method === "holm-bonferroni") {
    let greatest = 0;
    for (const [rank, { p, at }] of ranked.entries())
      adjusted[at] = greatest = Math.max(greatest, Math.min(1, p * (length - rank)));
  } else {
    let least = 1;
    for (const [rank, { p, at }] of [...ranked.entries()].reverse())
      adjusted[at] = least = Math.min(least, (p * length) / (rank + 1));
  }
  return adjusted;
}

/** With a p-value this near 1, no interval is wide enough. */
const UNBOUNDED = 0.999999;

/** The normal interval that would have given the adjusted p-value, unless it is narrower than the plain one. */
export function adjustedInterval(
  { uplift, low, high }: Comparison,
  adjusted: number,
  alpha: number,
): [number, number] | [] {
  if (adjusted > UNBOUNDED) return [];
  const halfWidth = Math.abs((uplift * normalQuantile(alpha / 2, 0, 1)) / normalQuantile(adjusted / 2, 0, 1));
  return [Math.min(low, uplift - halfWidth), Math.max(high, uplift + halfWidth)];
}
