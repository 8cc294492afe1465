import { required } from "../../base/collections.ts";
import type { Quantile } from "../../model/facts.ts";
import type { Step } from "../../planner/plan/steps.ts";
import { quantileValue } from "../../planner/resolve/facts/values.ts";
import { isNotNull, when } from "../../sql/build.ts";
import { cast } from "../../sql/coerce.ts";
import { count, max, min, onlyWhere, sum } from "../../sql/functions/aggregate/aggregates.ts";
import { covarPop, varPop } from "../../sql/functions/aggregate/statistics.ts";
import * as lists from "../../sql/functions/aggregate/value-lists.ts";
import { number, text } from "../../sql/literals.ts";
import type { Column, Expr } from "../../sql/tree.ts";
import { levelsAround } from "../statistics/quantiles.ts";
import { pairsAmong } from "../statistics/samples.ts";

export const double = (value: number): Expr => cast(number(String(value)), "double");

/** The steps after the grouped one, which only quantiles need. */
const STAGES = ["sorted", "quantiles", "clusters", "cluster_sums"] as const;
type Stage = (typeof STAGES)[number];

/** The columns that stand for a measure's units in each group, as `takeSample` and `takeQuantiles` read them. */
export class Summaries {
  private readonly steps: Step[];

  constructor(private readonly grouped: Step) {
    this.steps = [grouped];
  }

  /** The last step, which has them all. */
  get step(): Step {
    return required(this.steps.at(-1));
  }

  /** The count; a summary of each variable; and the covariance of each pair. */
  ofVariables(name: string, counts: Expr, variables: readonly Expr[]): Column[] {
    const calls = [
      count(),
      ...variables.flatMap((each) => [sum, varPop, min, max].map((summary) => summary(each))),
      ...pairsAmong(variables).map(([x, y]) => covarPop(x, y)),
    ];
    return calls.map((call) => this.grouped.define(`${name}_${call.fn.name}`, onlyWhere(counts, call)));
  }

  /** `value` is each unit's own, or for a quantile of rows the list of them. */
  ofQuantile(name: string, value: Expr, quantile: Quantile): Column[] {
    const isOfRows = quantile.of === "rows";
    const all = this.grouped.define(`${name}_values`, lists.listOf(isOfRows ? value : quantileValue(value, quantile)));
    const at = (stage: Stage, hint: string, expr: Expr) =>
      this.stepOf(stage).define(`${name}_${hint}`, when(isNotNull(all), expr));
    const values = at("sorted", "sorted", lists.sorted(isOfRows ? lists.flattened(all) : all));
    const columns = [
      this.grouped.define(`${name}_count`, count()),
      at("quantiles", "size", lists.lengthOf(values)),
      at("quantiles", "quantiles", lists.quantilesIn(values, text(levelsAround(quantile.level).join()))),
    ];
    if (!isOfRows) return columns;
    const estimate = at("quantiles", "quantile", lists.quantileIn(values, double(quantile.level)));
    const below = at("clusters", "rows_below", lists.countsUpTo(all, estimate));
    const sizes = at("clusters", "rows", lists.lengthsOf(all));
    const sums = [
      lists.totalOf(below),
      lists.dotProduct(below, below),
      lists.dotProduct(below, sizes),
      lists.dotProduct(sizes, sizes),
    ];
    return [...columns, ...sums.map((each) => at("cluster_sums", "cluster_sum", each))];
  }

  private stepOf(stage: Stage): Step {
    for (const hint of STAGES.slice(this.steps.length - 1, STAGES.indexOf(stage) + 1))
      this.steps.push(this.step.next(hint));
    return required(this.steps[STAGES.indexOf(stage) + 1]);
  }
}
