import { describe, expect, test } from "vitest";
import { compare, sampleRatioPValue } from "../../lib/experiments/statistics/comparisons.ts";
import { adjustedPValues } from "../../lib/experiments/statistics/corrections.ts";
import { NO_UNITS, pooled } from "../../lib/experiments/statistics/samples.ts";
import { seeded } from "../support/random.ts";
import { sampleOf } from "./samples.ts";

const MEAN = { isBinomial: false, isInverse: false };
const [BAYES, WELCH] = [{ engine: "bayesian" }, { engine: "frequentist" }];

const near = (value: number) => expect.closeTo(value, 9);

// The expected values are from GrowthBook's package gbstats 0.8.0.
test.each([
  ["a ratio", { ...MEAN, second: "denominator" }, WELCH, -0.31549852977195825, 0.16572287367675864],
  ["another threshold", MEAN, { ...WELCH, alpha: 0.1 }, -1.0366725212584167, 0.3517894604878897],
  ["the same, sequential", MEAN, { ...WELCH, alpha: 0.1, tuning: 10 }, -2.2224393306914894, 1],
])("%s agrees with gbstats", (_, traits, method, low, pValue) => {
  const a = sampleOf([0, 0, 3, 5, 8, 1, 0, 13], [1, 2, 2, 3, 4, 1, 1, 5]);
  const b = sampleOf([2, 0, 9, 4, 15, 7, 21], [1, 1, 3, 2, 5, 4, 6]);
  expect(compare(a, b, traits, method)).toMatchObject({ low: near(low), pValue: near(pValue) });
});

// The expected values are from NumPy and SciPy, on the raw numbers.
describe("against SciPy", () => {
  const a = sampleOf([0, 0, 3, 5, 8, 1, 0, 13], [1, 0, 2, 6, 5, 0, 1, 9]);
  const b = sampleOf([2, 0, 9, 4, 15, 7, 21], [0, 1, 7, 2, 9, 6, 12]);

  test.each([
    [
      "Welch's test",
      MEAN,
      WELCH,
      { uplift: 1.2095238095238097, low: -1.5530231214057855, pValue: 0.35178946048788984 },
    ],
    ["a flat prior", MEAN, BAYES, { low: -1.2163398258003308, chance: 0.8357719816683324 }],
    ["less is better", { ...MEAN, isInverse: true }, BAYES, { chance: 1 - 0.8357719816683324 }],
    [
      "a proper prior",
      { ...MEAN, prior: { mean: 0.1, stddev: 0.5 } },
      BAYES,
      { uplift: 0.25566393419304567, low: -0.6529765282544804, chance: 0.7093458007999456 },
    ],
    ["a sequential interval", MEAN, { ...WELCH, tuning: 10 }, { low: -2.558310934354178, pValue: 1 }],
    [
      "CUPED",
      { ...MEAN, second: "covariate" },
      WELCH,
      { uplift: 0.2591279688053882, low: -1.0042255149423762, pValue: 0.6627060864173765 },
    ],
  ])("%s", (_, traits, method, expected) => {
    const found = compare(a, b, traits, method);
    for (const [key, value] of Object.entries(expected)) expect(found[key], key).toBeCloseTo(value, 9);
  });

  test("CUPED for a ratio, by a numerical gradient over the means", () => {
    const a = sampleOf(
      [0, 0, 3, 5, 8, 1, 0, 13],
      [1, 2, 2, 3, 4, 1, 1, 5],
      [1, 0, 2, 6, 5, 0, 1, 9],
      [1, 1, 2, 4, 3, 0, 2, 4],
    );
    const b = sampleOf([2, 0, 9, 4, 15, 7, 21], [1, 1, 3, 2, 5, 4, 6], [0, 1, 7, 2, 9, 6, 12], [1, 2, 3, 1, 4, 4, 5]);
    const { uplift, low, pValue } = compare(a, b, { ...MEAN, second: "both" }, WELCH);
    expect([uplift, low, pValue]).toEqual([0.3249803558492118, -0.05935304709365091, 0.08996444248995705].map(near));
  });

  test("corrections for multiple tests, with a tie", () => {
    const pValues = [0.01, 0.04, 0.03, 0.005, 0.5, 0.04];
    expect(adjustedPValues(pValues, "benjamini-hochberg")).toEqual([0.03, 0.048, 0.048, 0.03, 0.5, 0.048].map(near));
    // SciPy lacks this one: sorted, they are multiplied by 6, 5, 4, 3, 2 and 1, and may never fall.
    expect(adjustedPValues(pValues, "holm-bonferroni")).toEqual([0.05, 0.12, 0.12, 0.03, 0.5, 0.12].map(near));
  });

  test("sample ratio mismatch, far into the tail", () => {
    expect(sampleRatioPValue([5000, 5400, 2400], [0.4, 0.4, 0.2]) / 7.811489408304494e-7).toBeCloseTo(1, 9);
    expect(sampleRatioPValue([500, 1500], [1, 1]) / 9.505397766554137e-111).toBeCloseTo(1, 9);
  });
});

describe("of 2,000 experiments in which nothing differs", () => {
  const RUNS = 2000;
  const random = seeded(8);
  const uniform = () => (random.below(2 ** 30) + 0.5) / 2 ** 30;
  const spend = () => -20 * Math.log(uniform());
  const draw = (unit: () => number[], units = 400) => {
    const values = Array.from({ length: units }, unit);
    return sampleOf(
      values.map(([x]) => x),
      values.map(([, y = 0]) => y),
    );
  };
  const shareOf = (rejects: () => boolean) => Array.from({ length: RUNS }, rejects).filter(Boolean).length / RUNS;
  const excludesZero = ({ low, high }) => low > 0 || high < 0;
  const withEarlier = (earlier = spend()) => [earlier + spend() / 2, earlier];
  const perVisit = (visits = 1 + random.below(5)) => [visits * spend(), visits];

  test.each([
    ["a conversion rate", { ...MEAN, isBinomial: true }, WELCH, () => [Number(random.chance(0.4))]],
    ["a mean", MEAN, WELCH, () => [spend()]],
    ["a mean, by its credible interval", MEAN, BAYES, () => [spend()]],
    ["a ratio", { ...MEAN, second: "denominator" }, WELCH, () => perVisit()],
    ["a mean with CUPED", { ...MEAN, second: "covariate" }, WELCH, () => withEarlier()],
  ])("about one in twenty is significant for %s", (_, traits, method, unit) => {
    const share = shareOf(() => excludesZero(compare(draw(unit), draw(unit), traits, method)));
    // Three standard errors.
    expect(Math.abs(share - 0.05), String(share)).toBeLessThan(0.015);
  });

  test("ten looks keep under that with sequential intervals, and far exceed it without", () => {
    const everSignificant = (method: object) => () => {
      let [a, b] = [NO_UNITS, NO_UNITS];
      return Array.from({ length: 10 }).some(() => {
        [a, b] = [a, b].map((sample) =>
          pooled(
            sample,
            draw(() => [10 + spend()], 50),
          ),
        );
        return excludesZero(compare(a, b, MEAN, method));
      });
    };
    expect(shareOf(everSignificant({ ...WELCH, tuning: 500 }))).toBeLessThan(0.05);
    expect(shareOf(everSignificant(WELCH))).toBeGreaterThan(0.15);
  });
});
