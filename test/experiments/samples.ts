import { pairsAmong } from "../../lib/experiments/statistics/samples.ts";

const total = (values: number[]) => values.reduce((a, b) => a + b, 0);

/** What the engine would report of these variables, each a list of the units' values. */
export function sampleOf(...columns: number[][]) {
  const centred = columns.map((values) => {
    const mean = total(values) / values.length;
    return values.map((value) => value - mean);
  });
  const products = ([xs, ys]: number[][]) => xs.reduce((sum, x, at) => sum + x * ys[at], 0);
  return {
    n: columns[0].length,
    variables: columns.map((values, at) => ({
      total: total(values),
      squares: products([centred[at], centred[at]]),
      least: Math.min(...values),
      greatest: Math.max(...values),
    })),
    products: pairsAmong(centred).map(products),
  };
}
