/** One variable over some units. `squares` is the sum of the squared distances from its mean. */
export interface Variable {
  readonly total: number;
  readonly squares: number;
  readonly least: number;
  readonly greatest: number;
}

/** A metric over some units. Its variables are its value, any denominator, and for CUPED the same before exposure. */
export interface Sample {
  readonly n: number;
  readonly variables: readonly Variable[];
  /** For each of `pairsAmong` them, the sum of the products of their distances from their means. */
  readonly products: readonly number[];
}

const NO_VALUES: Variable = { total: 0, squares: 0, least: 0, greatest: 0 };
export const NO_UNITS: Sample = { n: 0, variables: [], products: [] };

export const quotient = (dividend: number, divisor: number): number => (divisor === 0 ? 0 : dividend / divisor);

export function pairsAmong<T>(items: readonly T[]): [T, T][] {
  return items.flatMap((later, at) => items.slice(0, at).map((earlier): [T, T] => [earlier, later]));
}

export const variableOf = ({ variables }: Sample, at: number): Variable => variables[at] ?? NO_VALUES;

/** Takes a measure's columns off the front of `cells`, in the order that the statement has them. */
export function takeSample(cells: (string | null)[], size: number): Sample {
  const take = () => Number(cells.shift());
  const n = take();
  const variables = Array.from({ length: size }, () => ({
    total: take(),
    squares: take() * n,
    least: take(),
    greatest: take(),
  }));
  const products = pairsAmong(variables).map(() => take() * n);
  return n > 0 ? { n, variables, products } : NO_UNITS;
}

/** The units of both. Sums of plain squares would be simpler, but cancel to nothing when the mean is large. */
export function pooled(a: Sample, b: Sample): Sample {
  if (a.n === 0 || b.n === 0) return a.n === 0 ? b : a;
  const n = a.n + b.n;
  const weight = (a.n * b.n) / n;
  const gaps = a.variables.map((_, at) => meanOf(b, at) - meanOf(a, at));
  const variables = a.variables.map((own, at): Variable => {
    const other = variableOf(b, at);
    return {
      total: own.total + other.total,
      squares: own.squares + other.squares + (gaps[at] ?? 0) ** 2 * weight,
      least: Math.min(own.least, other.least),
      greatest: Math.max(own.greatest, other.greatest),
    };
  });
  const products = pairsAmong(gaps).map(([x, y], at) => (a.products[at] ?? 0) + (b.products[at] ?? 0) + x * y * weight);
  return { n, variables, products };
}

export const meanOf = (sample: Sample, at: number): number => quotient(variableOf(sample, at).total, sample.n);

/** Rounding can leave equal values a tiny variance, so their extremes decide whether they differ. */
const varies = ({ least, greatest }: Variable) => least < greatest;

/** Of two variables, or of one with itself. `lost` is 1 for that of a sample, and 0 for that of a population. */
export function covarianceOf(sample: Sample, one: number, other: number, lost: number): number {
  if (!varies(variableOf(sample, one)) || !varies(variableOf(sample, other))) return 0;
  const [earlier, later] = [Math.min(one, other), Math.max(one, other)];
  const products =
    one === other ? variableOf(sample, one).squares : sample.products[(later * (later - 1)) / 2 + earlier];
  return (products ?? 0) / (sample.n - lost);
}
