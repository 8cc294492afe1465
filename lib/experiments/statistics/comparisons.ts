import gammainc from "@stdlib/math-base-special-gammainc";
import normalCdf from "@stdlib/stats-base-dists-normal-cdf";
import normalQuantile from "@stdlib/stats-base-dists-normal-quantile";
import tCdf from "@stdlib/stats-base-dists-t-cdf";
import tQuantile from "@stdlib/stats-base-dists-t-quantile";
import { type Estimate, estimateOf, isRatio, type MetricTraits, spreadOf, thetaOf } from "./estimates.ts";
import { quotient, type Sample } from "./samples.ts";

export interface Method {
  readonly engine: "bayesian" | "frequentist";
  /** For sequential intervals: about how many units they are narrowest at. */
  readonly tuning?: number;
  /** The share of frequentist intervals that may miss. */
  readonly alpha?: number;
}

export interface Comparison {
  uplift: number;
  low: number;
  high: number;
  chance?: number;
  pValue?: number;
  error?: "ZERO_NEGATIVE_VARIANCE";
}

export const USUAL_ALPHA = 0.05;

interface Effect {
  /** The relative change, and its variance. */
  readonly change: number;
  readonly variance: number;
  /** That of each side's mean. */
  readonly sides: readonly [number, number];
}

/** CUPED takes out of each mean θ times what it was before the exposure. Without it, θ is 0. */
function effectOf(base: Estimate, other: Estimate, theta: number, traits: MetricTraits): Effect {
  const adjusted = ({ mean, earlier }: Estimate) => mean - theta * (earlier?.mean ?? 0);
  const difference = adjusted(other) - adjusted(base);
  // As in GrowthBook, a ratio's baseline is scaled by the adjusted change, and a mean's by the plain one.
  const scale = quotient(isRatio(traits) ? base.mean + difference : other.mean, base.mean);
  const sides = [quotient(spreadOf(base, theta), base.n), quotient(spreadOf(other, theta), other.n)] as const;
  return {
    change: quotient(difference, Math.abs(base.mean)),
    variance: quotient(sides[1] + quotient(spreadOf(base, theta, scale), base.n), base.mean ** 2),
    sides,
  };
}

/** The variation `b` against the baseline `a`. */
export function compare(a: Sample, b: Sample, traits: MetricTraits, method: Method): Comparison {
  return compareEstimates(estimateOf(a, traits), estimateOf(b, traits), traits, method, thetaOf(a, b, traits));
}

export function compareEstimates(
  a: Estimate,
  b: Estimate,
  traits: MetricTraits,
  method: Method,
  theta = 0,
): Comparison {
  const { engine, tuning, alpha = USUAL_ALPHA } = method;
  const effect = effectOf(a, b, theta, traits);
  const varies = [effect.variance, ...effect.sides].every((variance) => variance > 0 && Number.isFinite(variance));
  if (!varies || a.isUntestable || b.isUntestable) {
    const verdict = engine === "bayesian" ? { chance: 0.5 } : { pValue: 1 };
    return { uplift: 0, low: 0, high: 0, ...verdict, error: "ZERO_NEGATIVE_VARIANCE" };
  }
  if (engine === "bayesian") return posterior(effect, traits);
  return tuning === undefined ? welch(effect, a.n, b.n, alpha) : sequential(effect, a.n + b.n, tuning, alpha);
}

const around = (uplift: number, halfWidth: number) => ({ uplift, low: uplift - halfWidth, high: uplift + halfWidth });

function posterior({ change, variance }: Effect, { prior, isInverse }: MetricTraits): Comparison {
  const priorPrecision = prior ? 1 / prior.stddev ** 2 : 0;
  const precision = 1 / variance + priorPrecision;
  const mean = (change / variance + (prior?.mean ?? 0) * priorPrecision) / precision;
  const deviation = Math.sqrt(1 / precision);
  return {
    ...around(mean, normalQuantile(1 - USUAL_ALPHA / 2, 0, deviation)),
    chance: normalCdf(isInverse ? -mean : mean, 0, deviation),
  };
}

function welch({ change, variance, sides: [ofA, ofB] }: Effect, na: number, nb: number, alpha: number): Comparison {
  const freedom = 1 / ((ofA / (ofA + ofB)) ** 2 / (na - 1) + (ofB / (ofA + ofB)) ** 2 / (nb - 1));
  const error = Math.sqrt(variance);
  return {
    ...around(change, tQuantile(1 - alpha / 2, freedom) * error),
    pValue: 2 * tCdf(-Math.abs(change) / error, freedom),
  };
}

const informationOf = (n: number, tuning: number, alpha: number) =>
  (n * (-2 * Math.log(alpha) + Math.log(1 - 2 * Math.log(alpha)))) / tuning;

/** Half of a sequential interval over `n` units, in standard errors. */
export function sequentialBound(n: number, tuning: number, alpha: number): number {
  const information = informationOf(n, tuning, alpha);
  return Math.sqrt((2 * (information + 1) * Math.log(Math.sqrt(information + 1) / alpha)) / information);
}

/** An interval and a p-value that hold however often the result is looked at. */
function sequential({ change, variance }: Effect, n: number, tuning: number, alpha: number): Comparison {
  const information = informationOf(n, tuning, alpha);
  const q = information + 1;
  return {
    ...around(change, Math.sqrt(variance) * sequentialBound(n, tuning, alpha)),
    pValue: Math.min(1, Math.sqrt(q) * Math.exp((-information * change ** 2) / variance / (2 * q))),
  };
}

/** The chance of a split at least this far from the weights. */
export function sampleRatioPValue(observed: readonly number[], weights: readonly number[]): number {
  const sum = (values: readonly number[]) => values.reduce((a, b) => a + b, 0);
  const expected = weights.map((weight) => (sum(observed) * weight) / sum(weights));
  const distance = sum(observed.map((count, at) => quotient((count - (expected[at] ?? 0)) ** 2, expected[at] ?? 0)));
  return distance > 0 && observed.length > 1 ? gammainc(distance / 2, (observed.length - 1) / 2, true, true) : 1;
}
