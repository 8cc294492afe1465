import { required } from "../base/collections.ts";
import { Clock } from "../planner/clock.ts";
import { planningFor } from "../planner/plan/plan-metrics.ts";
import { Plan, type Step } from "../planner/plan/steps.ts";
import { and, arithmetic, compare, isIn, isNotNull, not, plus, when } from "../sql/build.ts";
import { cast } from "../sql/coerce.ts";
import { count, countIf, max, min, onlyWhere, sum } from "../sql/functions/aggregate/aggregates.ts";
import { covarPop, varPop } from "../sql/functions/aggregate/statistics.ts";
import { ascending, over, rowNumber } from "../sql/functions/aggregate/windows.ts";
import { coalesce, least } from "../sql/functions/conditionals.ts";
import { floor } from "../sql/functions/math.ts";
import { integer, NULL, number, TRUE, text } from "../sql/literals.ts";
import type { Expr, SelectItem, Statement } from "../sql/tree.ts";
import { hasRows } from "./feeds.ts";
import { type Histories, planHistories } from "./origins.ts";
import type { Analysis, Measure, Stage } from "./resolve.ts";
import { planUnits, totalWhere, type Units } from "./units.ts";
import { inWindow, later } from "./windows.ts";

/** With more dimension values and variations than this, an analysis is refused. */
export const MOST_GROUPS = 10_000;

const ZERO = integer(0);
const double = (value: number): Expr => cast(number(String(value)), "double");

/** A measure's values in a step with a row for each unit. They are not capped yet, and may be NULL. */
interface UnitValues {
  readonly isIn: Expr;
  readonly value: Expr;
  /** The denominator or the covariate. */
  readonly second?: Expr;
  readonly hasDenominator: Expr;
}

/**
 * One statement, whose rows are sufficient statistics: the dimension's value, the variation if it is listed, the units
 * and the multiple exposures; then for each measure the count, a summary of each of its variables, and their covariance.
 */
export function planAnalysis(analysis: Analysis, now: number): Statement {
  const [plan, clock] = [new Plan(), new Clock("UTC", { instant: now, local: now })];
  const planning = planningFor(plan, clock);
  const units = planUnits(planning, analysis);
  const histories = planHistories(planning, analysis, units);
  // Metrics mostly share their window, and each aggregate would otherwise test it again.
  const windows = histories.step.next("windows");
  const perUnit = windows.groupedNext("per_unit");
  perUnit.keep([units.id]);
  if (histories.activatedAt && analysis.split?.by !== "activation")
    perUnit.where.push(isNotNull(histories.activatedAt));

  const caps = new Caps(perUnit);
  const measured = analysis.measures.map((measure) => {
    const { isIn, value, second, hasDenominator } = unitValues(
      [windows, perUnit],
      measure,
      histories,
      units,
      analysis.dates.to,
    );
    const cap = caps.of(measure.value, when(isIn, value));
    const secondCap = measure.denominator ? second && caps.of(measure.denominator, when(hasDenominator, second)) : cap;
    const counts = and([isIn, measure.definition.ignoreNulls ? compare(value, "<>", ZERO) : TRUE]);
    return { measure, counts, variables: [capped(value, cap), ...(second ? [capped(second, secondCap)] : [])] };
  });

  const dimension = dimensionOf(perUnit, analysis, histories, units);
  const step = caps.step.groupedNext("statistics");
  const isListed = and([not(units.isMultiple), isIn(units.variation, analysis.variations.map(text))]);
  const items: SelectItem[] = [
    { name: "dimension", expr: dimension },
    { name: "variation", expr: when(isListed, units.variation) },
    { name: "units", expr: count() },
    { name: "multiple_exposures", expr: countIf(units.isMultiple) },
    ...measured.flatMap(({ measure, counts, variables: [x, y] }) => {
      const summaries = [x, y].flatMap((each) => (each ? [sum, varPop, min, max].map((summary) => summary(each)) : []));
      const calls = [count(), ...summaries, ...(x && y ? [covarPop(x, y)] : [])];
      return calls.map((call) => ({
        name: plan.name(`${measure.name}_${call.fn.name}`),
        expr: onlyWhere(counts, call),
      }));
    }),
  ];
  const orderBy = [{ item: 0 }, { item: 1 }];
  return { ...plan.statement(step, items, { orderBy, limit: MOST_GROUPS + 1 }), constants: clock.constants() };
}

function capped(value: Expr, cap: Expr | undefined): Expr {
  const known = coalesce(value, ZERO);
  return cap ? when(compare(known, ">", cap), cap, known) : known;
}

function unitValues(
  [windows, step]: readonly [Step, Step],
  measure: Measure,
  { time, feeds, origins }: Histories,
  units: Units,
  end: number,
): UnitValues {
  const { name, funnel, value, denominator, covariate } = measure;
  const origin = required(origins.get(measure));
  const fedBy = ({ feed }: Stage) => required(feeds.get(feed));
  const counting = ({ window }: Stage) => windows.define("in_window", inWindow(time, origin, window, end));
  const total = (hint: string, stage: Stage, condition = counting(stage)) =>
    step.define(hint, cast(totalWhere(condition, fedBy(stage)), "double"));
  const isBefore =
    covariate &&
    windows.define(
      "is_before",
      and([
        compare(time, ">=", later(units.firstExposure, covariate.from)),
        compare(time, "<", later(units.firstExposure, covariate.until)),
      ]),
    );
  return {
    isIn: funnel.length > 0 ? step.define(`in_${name}`, compare(count(origin), ">", ZERO)) : TRUE,
    value: total(name, value),
    second: denominator
      ? total(`${name}_denominator`, denominator)
      : isBefore && total(`${name}_before`, value, isBefore),
    hasDenominator: denominator
      ? step.define(
          `${name}_has_denominator`,
          totalWhere(counting(denominator), { ...fedBy(denominator), total: hasRows() }),
        )
      : TRUE,
  };
}

function dimensionOf(step: Step, { split }: Analysis, { feeds, activatedAt }: Histories, units: Units): Expr {
  switch (split?.by) {
    case undefined:
      return cast(NULL, "varchar");
    case "exposure":
      return required(units.value);
    case "feed":
      return step.define("dimension", totalWhere(TRUE, required(feeds.get(split.feed))));
    case "date":
      return cast(cast(units.firstExposure, "date"), "varchar");
    case "activation":
      return when(isNotNull(required(activatedAt)), text("Activated"), text("Not Activated"));
  }
}

/** Exact percentiles by rank. As a window function, Trino's sorted array of all the values would be built for each row. */
class Caps {
  private ranks?: Step;
  private bounds?: Step;

  constructor(private readonly perUnit: Step) {}

  /** The last step, which has them all. */
  get step(): Step {
    return this.bounds ?? this.perUnit;
  }

  /** NULL if no unit has a value to take the percentile of. */
  of({ cap, feed: { name } }: Stage, value: Expr): Expr | undefined {
    if (!cap || "absolute" in cap) return cap && double(cap.absolute);
    this.ranks ??= this.perUnit.next("ranks");
    this.bounds ??= this.ranks.next("caps");
    const { ranks, bounds } = this;
    const counted = cap.ignoreZeros ? when(compare(value, "<>", ZERO), value) : value;
    const rank = ranks.define(
      `${name}_rank`,
      plus(over(rowNumber(), { partitionBy: [], orderBy: ascending(counted) }), -1),
    );
    const size = ranks.define(`${name}_values`, over(count(counted), { partitionBy: [] }));
    const position = arithmetic(double(cap.percentile), "*", plus(size, -1));
    const at = (wanted: Expr) => over(max(when(compare(rank, "=", wanted), counted)), { partitionBy: [] });
    const [below, above] = [at(floor(position)), at(least(plus(floor(position), 1), plus(size, -1)))];
    const between = arithmetic(arithmetic(above, "-", below), "*", arithmetic(position, "-", floor(position)));
    return bounds.define(`${name}_cap`, arithmetic(below, "+", between));
  }
}
