import normalCdf from "@stdlib/stats-base-dists-normal-cdf";
import normalQuantile from "@stdlib/stats-base-dists-normal-quantile";
import { type Method, sequentialBound, USUAL_ALPHA } from "./comparisons.ts";
import { type Estimate, spreadOf } from "./estimates.ts";
import { quotient } from "./samples.ts";

export interface PowerCheck {
  /** A relative change. */
  readonly effect: number;
  /** The chance of finding it that is wanted. */
  readonly target: number;
}

/** The chance that an interval leaves out 0, given the units of the baseline and of a variation. */
export type PowerCurve = (baseline: number, variation: number) => number;

const MOST_UNITS = 2 ** 50;

/** Takes a variation to vary as the baseline does. Undefined if the baseline's `units` say nothing of that. */
export function powerCurve(base: Estimate, units: number, effect: number, method: Method): PowerCurve | undefined {
  const { tuning, alpha = USUAL_ALPHA } = method;
  const theta = quotient(base.earlier?.covariance ?? 0, base.earlier?.variance ?? 0);
  // A quantile counts values, of which a unit may have any number.
  const valuesPerUnit = quotient(base.n, units);
  const relative = (scale: number) => quotient(spreadOf(base, theta, scale), valuesPerUnit * base.mean ** 2);
  const [ofBaseline, ofVariation] = [relative(1 + effect), relative(1)];
  if (base.isUntestable || !(ofVariation > 0)) return undefined;
  return (baseline, variation) => {
    if (baseline === 0 || variation === 0) return 0;
    const distance = Math.abs(effect) / Math.sqrt(ofBaseline / baseline + ofVariation / variation);
    const bound =
      tuning === undefined
        ? normalQuantile(1 - alpha / 2, 0, 1)
        : sequentialBound((baseline + variation) * valuesPerUnit, tuning, alpha);
    return normalCdf(distance - bound, 0, 1) + normalCdf(-distance - bound, 0, 1);
  };
}

/** The fewest units of the baseline that reach the target, when the variation gets `split` times as many. */
export function unitsNeeded(power: PowerCurve, target: number, split: number): number | undefined {
  const isEnough = (units: number) => power(units, units * split) >= target;
  let [tooFew, enough] = [0, MOST_UNITS];
  if (!isEnough(enough)) return undefined;
  while (enough - tooFew > 1) {
    const middle = Math.floor((tooFew + enough) / 2);
    if (isEnough(middle)) enough = middle;
    else tooFew = middle;
  }
  return enough;
}
