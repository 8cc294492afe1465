import type { Quantile } from "../../model/facts.ts";
import type { Estimate } from "./estimates.ts";
import { quotient } from "./samples.ts";

/** Φ⁻¹(0.975) */
const Z = 1.959963984540054;
/** The sample sizes for which an interval around the quantile is read from the values. */
const SIZES = Array.from({ length: 20 }, (_, doublings) => 100 * 2 ** doublings);
const [LEAST_LEVEL, LEAST_VARIANCE] = [1e-8, 1e-5];

/** A quantile metric over some units. */
export interface QuantileSample {
  readonly units: number;
  /** The number of values. */
  readonly n: number;
  /** At each of `levelsAround` the metric's level. */
  readonly quantiles: readonly number[];
  /** For rows: sums over the units, of the number of a unit's values (N) and of those up to the quantile (S). */
  readonly clusters?: { readonly s: number; readonly ss: number; readonly sn: number; readonly nn: number };
}

export const NO_QUANTILES: QuantileSample = { units: 0, n: 0, quantiles: [] };

/** The level itself, then a lower and an upper one for each sample size. */
export function levelsAround(level: number): number[] {
  const bounded = (each: number) => Math.min(Math.max(each, LEAST_LEVEL), 1 - LEAST_LEVEL);
  const widths = SIZES.map((size) => Z * Math.sqrt((level * (1 - level)) / size));
  return [level, ...widths.flatMap((width) => [bounded(level - width), bounded(level + width)])];
}

/** Takes a measure's columns off the front of `cells`, in the order that the statement has them. */
export function takeQuantiles(cells: (string | null)[], { of }: Quantile): QuantileSample {
  const take = () => Number(cells.shift());
  const sample = { units: take(), n: take(), quantiles: cells.shift()?.split(",").map(Number) ?? [] };
  return of === "rows" ? { ...sample, clusters: { s: take(), ss: take(), sn: take(), nn: take() } } : sample;
}

/** The width of the interval that the values give says how far the quantile would move in another sample. */
export function quantileEstimate(sample: QuantileSample, { level }: Quantile): Estimate {
  const { n, quantiles } = sample;
  const [mean = 0, ...bounds] = quantiles;
  const intervals = SIZES.map((size, at) => ({ size, width: (bounds[2 * at + 1] ?? 0) - (bounds[2 * at] ?? 0) }));
  const { size = 0, width = 0 } = intervals.findLast((each, at) => (at === 0 || each.size < n) && each.width > 0) ?? {};
  const variance = quotient(size * (n - 1), n) * (width / (2 * Z)) ** 2 * designEffect(sample, level);
  const odds = Math.max(level / (1 - level), (1 - level) / level);
  return {
    n,
    mean,
    variance: Math.max(variance, n >= 100 ? LEAST_VARIANCE : 0),
    isUntestable: variance <= 0 || n <= Z ** 2 * odds,
  };
}

/** How much larger the variance is because one unit's rows are alike. */
function designEffect({ units, n, clusters }: QuantileSample, level: number): number {
  if (!clusters) return 1;
  if (units <= 1 || n === 0) return 0;
  const share = clusters.s / n;
  // S - share * N has the mean 0, so the sum of its squares needs no centring.
  const squares = clusters.ss - 2 * share * clusters.sn + share ** 2 * clusters.nn;
  return (squares * units) / ((units - 1) * n * level * (1 - level));
}
