import { groupBy, required } from "../base/collections.ts";
import type { Correction } from "../model/experiments.ts";
import type { DataType } from "../sql/types.ts";
import {
  type Comparison,
  compare,
  compareEstimates,
  type Method,
  sampleRatioPValue,
  USUAL_ALPHA,
} from "./statistics/comparisons.ts";
import { adjustedInterval, adjustedPValues } from "./statistics/corrections.ts";
import { type Estimate, estimateOf, isRatio } from "./statistics/estimates.ts";
import {
  type Group,
  groupOf,
  inOrder,
  largestOf,
  type NamedTraits,
  type Slice,
  type StatementRow,
} from "./statistics/groups.ts";
import { type PowerCheck, powerCurve, unitsNeeded } from "./statistics/power.ts";
import { NO_QUANTILES, quantileEstimate } from "./statistics/quantiles.ts";
import { NO_UNITS, pooled, type Sample, variableOf } from "./statistics/samples.ts";
import type { Inquiry } from "./unmatched.ts";

/** All that is needed to make the result of the statement's rows. It is kept with the query. */
export interface Summary {
  readonly metrics: readonly NamedTraits[];
  readonly variations: readonly { readonly id: string; readonly weight: number }[];
  readonly method: Method;
  /** `all` keeps every value of the dimension apart. */
  readonly values: "none" | "most" | "all";
  /** The comparisons of these metrics are corrected together. */
  readonly correction?: { readonly method: Exclude<Correction, "none">; readonly metrics: readonly string[] };
  readonly power?: PowerCheck;
  readonly inquiry?: Inquiry;
}

const COLUMNS = {
  metric: "varchar",
  dimension: "varchar",
  variation: "varchar",
  users: "bigint",
  total: "double",
  denominator_total: "double",
  mean: "double",
  stddev: "double",
  uplift: "double",
  ci_low: "double",
  ci_high: "double",
  chance_to_beat_control: "double",
  p_value: "double",
  stats_error: "varchar",
  srm_p_value: "double",
  multiple_exposures: "bigint",
} as const;
const CORRECTION_COLUMNS = {
  p_value_adjusted: "double",
  ci_low_adjusted: "double",
  ci_high_adjusted: "double",
} as const;
const POWER_COLUMNS = { units_needed: "bigint", power: "double" } as const;

type ColumnName = keyof (typeof COLUMNS & typeof CORRECTION_COLUMNS & typeof POWER_COLUMNS);
type Cell = string | number | null;
type Cells = Partial<Record<ColumnName, Cell>>;

export function resultColumns({ correction, power }: Summary): { name: ColumnName; type: DataType }[] {
  const columns = { ...COLUMNS, ...(correction && CORRECTION_COLUMNS), ...(power && POWER_COLUMNS) };
  return Object.entries(columns).map(([name, type]) => ({ name: name as ColumnName, type }));
}

/** One metric in one variation, for one value of the dimension. */
interface Arm {
  readonly users: number;
  readonly sample: Sample;
  readonly estimate: Estimate;
}

interface Line {
  readonly metric: NamedTraits;
  /** The dimension value's arms, the baseline first, and which of them this is. */
  readonly arms: readonly Arm[];
  readonly at: number;
  readonly against?: Comparison;
  readonly cells: Cells;
}

/** A row for each metric, dimension value and variation. */
export function resultRows(summary: Summary, rows: readonly StatementRow[]): Cell[][] {
  const groups = rows.map((row) => groupOf(summary.metrics, row));
  const multiples = groups.reduce((total, group) => total + group.multiples, 0);
  const listed = groups.filter(({ variation }) => variation !== null);
  const slices = inOrder(summary.values === "none" ? [[null, listed]] : groupBy(listed, ({ value }) => value));
  const lines = summary.metrics.flatMap(({ quantile }, index) =>
    // The quantiles of several values do not give that of all of them.
    (summary.values === "most" && !quantile ? largestOf(slices, index) : slices).flatMap((slice) =>
      linesOf(summary, index, slice),
    ),
  );
  const corrected = correctedCells(summary, lines);
  const columns = resultColumns(summary);
  return lines.map((line) => {
    const power = powerCells(
      summary,
      line,
      summary.correction?.metrics.includes(line.metric.name) ? corrected.size || 1 : 1,
    );
    const cells: Cells = { ...line.cells, multiple_exposures: multiples, ...corrected.get(line), ...power };
    return columns.map(({ name }) => cells[name] ?? null);
  });
}

function armOf(metric: NamedTraits, index: number, groups: readonly Group[]): Arm {
  const measured = groups.map((group) => required(group.measured[index]));
  const sample = measured.map((each) => each.sample).reduce(pooled, NO_UNITS);
  if (!metric.quantile) return { users: sample.n, sample, estimate: estimateOf(sample, metric) };
  const quantiles = measured[0]?.quantiles ?? NO_QUANTILES;
  return { users: quantiles.units, sample, estimate: quantileEstimate(quantiles, metric.quantile) };
}

function linesOf({ metrics, variations, method }: Summary, index: number, [value, groups]: Slice): Line[] {
  const metric = required(metrics[index]);
  const ofVariations = variations.map(({ id }) => groups.filter(({ variation }) => variation === id));
  const arms = ofVariations.map((own) => armOf(metric, index, own));
  const srm = sampleRatioPValue(
    ofVariations.map((own) => own.reduce((total, group) => total + group.units, 0)),
    variations.map(({ weight }) => weight),
  );
  const baseline = required(arms[0]);
  const compared = ({ sample, estimate }: Arm) =>
    metric.quantile
      ? compareEstimates(baseline.estimate, estimate, metric, method)
      : compare(baseline.sample, sample, metric, method);
  return arms.map((arm, at) => {
    const against = at > 0 ? compared(arm) : undefined;
    const cells: Cells = {
      metric: metric.name,
      dimension: value,
      variation: variations[at]?.id,
      users: arm.users,
      total: metric.quantile ? null : variableOf(arm.sample, 0).total,
      denominator_total: isRatio(metric) ? variableOf(arm.sample, 1).total : null,
      mean: arm.estimate.mean,
      stddev: Math.sqrt(arm.estimate.variance),
      uplift: against?.uplift,
      ci_low: against?.low,
      ci_high: against?.high,
      chance_to_beat_control: against?.chance,
      p_value: against?.pValue,
      stats_error: against?.error,
      srm_p_value: srm,
    };
    return { metric, arms, at, against, cells };
  });
}

/** The family is every comparison of the corrected metrics, over all variations and dimension values. */
function correctedCells({ correction, method }: Summary, lines: readonly Line[]): Map<Line, Cells> {
  if (!correction) return new Map();
  const family = lines.filter(({ metric, against }) => against && correction.metrics.includes(metric.name));
  const adjusted = adjustedPValues(
    family.map(({ against }) => against?.pValue ?? 1),
    correction.method,
  );
  return new Map(
    family.map((line, at) => {
      const pValue = required(adjusted[at]);
      const [low, high] = adjustedInterval(required(line.against), pValue, method.alpha ?? USUAL_ALPHA);
      return [line, { p_value_adjusted: pValue, ci_low_adjusted: low, ci_high_adjusted: high }];
    }),
  );
}

/** The baseline needs as many units as its most demanding comparison does. Alone, it is compared with its equal. */
function powerCells({ power, method, variations }: Summary, { arms, at }: Line, tests: number): Cells {
  const { estimate, users } = required(arms[0]);
  const alpha = (method.alpha ?? USUAL_ALPHA) / tests;
  const curve = power && powerCurve(estimate, users, power.effect, { ...method, alpha });
  if (!curve) return {};
  const [ofBaseline = 1, ...weights] = variations.map(({ weight }) => weight);
  const splits = weights.map((weight) => weight / ofBaseline);
  const least = splits.some((split) => split > 0) ? Math.min(...splits.filter((split) => split > 0)) : 1;
  const split = splits[at - 1] ?? least;
  const needed = Number.isFinite(split) ? unitsNeeded(curve, power.target, split) : undefined;
  if (at === 0) return { units_needed: needed };
  return { units_needed: needed && Math.ceil(needed * split), power: curve(users, required(arms[at]).users) };
}
