import { compareText, required } from "../../base/collections.ts";
import { Refusal } from "../../base/refusal.ts";
import { type MetricTraits, variableCount } from "./estimates.ts";
import { type QuantileSample, takeQuantiles } from "./quantiles.ts";
import { NO_UNITS, type Sample, takeSample } from "./samples.ts";

export type NamedTraits = MetricTraits & { readonly name: string };
export type StatementRow = readonly (string | null)[];

/** The units of one dimension value in one variation. A unit in none that is listed has the variation null. */
export interface Group {
  readonly value: string | null;
  readonly variation: string | null;
  readonly units: number;
  readonly multiples: number;
  /** One for each metric. */
  readonly measured: readonly { readonly sample: Sample; readonly quantiles?: QuantileSample }[];
}

export type Slice = [value: string | null, groups: Group[]];

/** With more dimension values than this, the least become one. */
const MOST_VALUES = 20;
const OTHER = "(other)";

export function groupOf(metrics: readonly NamedTraits[], row: StatementRow): Group {
  const [value = null, variation = null, units, multiples, ...cells] = row;
  const measured = metrics.map((metric) => {
    const quantiles = metric.quantile && takeQuantiles(cells, metric.quantile);
    const sample = quantiles ? NO_UNITS : takeSample(cells, variableCount(metric));
    const numbers = quantiles?.quantiles ?? sample.variables.map(({ total, squares }) => total + squares);
    if (numbers.every(Number.isFinite)) return { sample, quantiles };
    throw new Refusal("invalid_value", `"${metric.name}" has a value that is NaN or infinite.`, {
      hint: "Filter such rows out.",
    });
  });
  return { value, variation, units: Number(units), multiples: Number(multiples), measured };
}

export function inOrder(slices: Iterable<Slice>): Slice[] {
  return [...slices].sort(([a], [b]) =>
    a === null || b === null ? Number(a === null) - Number(b === null) : compareText(a, b),
  );
}

/** Keeps the values with most units in the metric at `index`, and makes one of the rest. */
export function largestOf(slices: Slice[], index: number): Slice[] {
  if (slices.length <= MOST_VALUES) return slices;
  const usersIn = ([, groups]: Slice) =>
    groups.reduce((total, { measured }) => total + required(measured[index]).sample.n, 0);
  const ranked = slices.filter(([value]) => value !== OTHER).sort((a, b) => usersIn(b) - usersIn(a));
  const kept = new Set(ranked.slice(0, MOST_VALUES - 1));
  return [
    ...slices.filter((slice) => kept.has(slice)),
    [OTHER, slices.flatMap((slice) => (kept.has(slice) ? [] : slice[1]))],
  ];
}
