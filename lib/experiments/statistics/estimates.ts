import type { Quantile } from "../../model/facts.ts";
import { covarianceOf, meanOf, pooled, quotient, type Sample, variableOf } from "./samples.ts";

export interface MetricTraits {
  readonly isBinomial: boolean;
  /** What the sample has beside the value. With `both`, each side of the ratio has a covariate. */
  readonly second?: "denominator" | "covariate" | "both";
  readonly quantile?: Quantile;
  readonly isInverse: boolean;
  readonly prior?: { readonly mean: number; readonly stddev: number };
}

/** What a variation's `n` values say of the metric. */
export interface Estimate {
  readonly n: number;
  readonly mean: number;
  /** That of one value. */
  readonly variance: number;
  /** For CUPED: the same before the exposure, and its covariance with the value. */
  readonly earlier?: { readonly mean: number; readonly variance: number; readonly covariance: number };
  /** For a quantile: the values are too few or too alike to be compared. */
  readonly isUntestable?: boolean;
}

export const isRatio = ({ second }: MetricTraits): boolean => second === "denominator" || second === "both";
export const variableCount = ({ second }: MetricTraits): number => (second === "both" ? 4 : second ? 2 : 1);

/** Of the size of a variance's terms. What is left below this when they cancel is rounding. */
const NOISE = 1e-12;

const added = (terms: readonly number[]) => terms.reduce((a, b) => a + b, 0);

function sumOfTerms(terms: readonly number[]): number {
  return added(terms) > NOISE * added(terms.map(Math.abs)) ? added(terms) : 0;
}

/** A mean or a ratio, and how it moves with the mean of each variable: the delta method. */
interface Linearised {
  readonly value: number;
  readonly slopes: readonly (readonly [variable: number, slope: number])[];
}

function linearised(sample: Sample, first: number, traits: MetricTraits): Linearised {
  if (!isRatio(traits)) return { value: meanOf(sample, first), slopes: [[first, 1]] };
  const value = quotient(variableOf(sample, first).total, variableOf(sample, first + 1).total);
  const below = meanOf(sample, first + 1);
  const slopes = [[first, 1 / below] as const, [first + 1, -value / below] as const];
  return { value, slopes: below === 0 || sample.n <= 1 ? [] : slopes };
}

export function estimateOf(sample: Sample, traits: MetricTraits): Estimate {
  // A binomial's variance is that of a population. A denominator is never binomial.
  const lost = (x: number, y: number) => (traits.isBinomial && (!isRatio(traits) || x + y === 0) ? 0 : 1);
  const terms = (one: Linearised, other: Linearised) =>
    one.slopes.flatMap(([x, ofX]) =>
      other.slopes.map(([y, ofY]) => ofX * ofY * covarianceOf(sample, x, y, lost(x, y))),
    );
  const now = linearised(sample, 0, traits);
  const estimate = { n: sample.n, mean: now.value, variance: sumOfTerms(terms(now, now)) };
  if (traits.second !== "covariate" && traits.second !== "both") return estimate;
  const before = linearised(sample, variableCount(traits) / 2, traits);
  if (before.slopes.length === 0) return estimate;
  const earlier = {
    mean: before.value,
    variance: sumOfTerms(terms(before, before)),
    covariance: added(terms(now, before)),
  };
  return { ...estimate, earlier };
}

/** CUPED's θ, as GrowthBook takes it: for a mean over the units of both sides, for a ratio from each side's moments. */
export function thetaOf(a: Sample, b: Sample, traits: MetricTraits): number {
  const moments = (isRatio(traits) ? [a, b] : [pooled(a, b)]).map((sample) => estimateOf(sample, traits).earlier);
  if (moments.includes(undefined)) return 0;
  return quotient(
    added(moments.map((each) => each?.covariance ?? 0)),
    added(moments.map((each) => each?.variance ?? 0)),
  );
}

/** The variance of `scale` times a value, less θ times its covariate. */
export function spreadOf({ variance, earlier }: Estimate, theta: number, scale = 1): number {
  const adjustment = earlier ? [theta ** 2 * earlier.variance, -2 * theta * scale * earlier.covariance] : [];
  return sumOfTerms([scale ** 2 * variance, ...adjustment]);
}
