import { required } from "../../base/collections.ts";
import { Clock } from "../../planner/clock.ts";
import { planningFor } from "../../planner/plan/plan-metrics.ts";
import { Plan, type Step } from "../../planner/plan/steps.ts";
import { and, compare, isIn, isNotNull, not, when } from "../../sql/build.ts";
import { cast } from "../../sql/coerce.ts";
import { count, countIf, min } from "../../sql/functions/aggregate/aggregates.ts";
import { divide } from "../../sql/functions/math.ts";
import { integer, NULL, TRUE, text } from "../../sql/literals.ts";
import type { Expr, SelectItem, Statement } from "../../sql/tree.ts";
import { hasRows } from "../feeds.ts";
import type { Analysis, Measure, Stage } from "../resolve.ts";
import { daysOpen, inWindow, later } from "../windows.ts";
import { Caps, capped } from "./caps.ts";
import { type Histories, planHistories } from "./origins.ts";
import { Summaries } from "./summaries.ts";
import { planUnits, totalWhere, type Units } from "./units.ts";

/** With more dimension values and variations than this, an analysis is refused. */
export const MOST_GROUPS = 10_000;

const ZERO = integer(0);

/** A measure's values in a step with a row for each unit. They are not capped yet, and may be NULL. */
interface UnitValues {
  readonly isIn: Expr;
  /** The value, and any denominator. */
  readonly sides: readonly {
    readonly stage: Stage;
    readonly value: Expr;
    /** Whether the unit counts towards a percentile cap. */
    readonly isRanked: Expr;
    readonly covariate?: Expr;
  }[];
}

/**
 * One statement, whose rows are sufficient statistics: the dimension's value, the variation if it is listed, the units
 * and the multiple exposures; then the columns of `Summaries` for each measure.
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
    const { isIn, sides } = unitValues([windows, perUnit], measure, { histories, units, analysis, now });
    const limited = sides.map((side) => ({ ...side, cap: caps.of(side.stage, when(side.isRanked, side.value)) }));
    const variables = [
      ...limited.map(({ value, cap }) => capped(value, cap)),
      ...limited.flatMap(({ covariate, cap }) => (covariate ? [capped(covariate, cap)] : [])),
    ];
    const { value } = required(sides[0]);
    const counts = and([isIn, measure.definition.ignoreNulls ? compare(value, "<>", ZERO) : TRUE]);
    return { measure, value, counts, variables };
  });

  const dimension = dimensionOf(perUnit, analysis, histories, units);
  const step = caps.step.groupedNext("statistics");
  const summaries = new Summaries(step);
  const isListed = and([not(units.isMultiple), isIn(units.variation, analysis.variations.map(text))]);
  const columns = [
    step.define("dimension_value", dimension),
    step.define("listed_variation", when(isListed, units.variation)),
    step.define("unit_count", count()),
    step.define("multiple_exposures", countIf(units.isMultiple)),
    ...measured.flatMap(({ measure: { name, quantile }, value, counts, variables }) =>
      quantile ? summaries.ofQuantile(name, value, quantile) : summaries.ofVariables(name, counts, variables),
    ),
  ];
  // Measures share their equal aggregates, and a result's columns need names of their own.
  const items = columns.map(
    (expr, at): SelectItem => ({ name: columns.indexOf(expr) < at ? plan.name(expr.name) : expr.name, expr }),
  );
  const clauses = { orderBy: [{ item: 0 }, { item: 1 }], limit: MOST_GROUPS + 1 };
  return { ...plan.statement(summaries.step.next("result"), items, clauses), constants: clock.constants() };
}

function unitValues(
  [windows, step]: readonly [Step, Step],
  measure: Measure,
  { histories, units, analysis, now }: { histories: Histories; units: Units; analysis: Analysis; now: number },
): UnitValues {
  const { name, funnel, denominator, covariate, calculation } = measure;
  const { time, feeds, origins } = histories;
  const origin = required(origins.get(measure));
  const isIn = funnel.length > 0 ? step.define(`in_${name}`, compare(count(origin), ">", ZERO)) : TRUE;
  const isBefore =
    covariate &&
    windows.define(
      "is_before",
      and([
        compare(time, ">=", later(units.firstExposure, covariate.from)),
        compare(time, "<", later(units.firstExposure, covariate.until)),
      ]),
    );
  const sideOf = (hint: string, stage: Stage, ranksAll: boolean) => {
    const fed = required(feeds.get(stage.feed));
    const counting = windows.define("in_window", inWindow(time, origin, stage.window, analysis.dates.to));
    const total = (condition: Expr) =>
      measure.quantile?.of === "rows" ? totalWhere(condition, fed) : cast(totalWhere(condition, fed), "double");
    const value =
      calculation === "participation"
        ? divide(total(counting), daysOpen(min(origin), stage.window, analysis.dates.to, now))
        : total(counting);
    return {
      stage,
      value: step.define(hint, value),
      isRanked: ranksAll ? isIn : step.define(`has_${hint}`, totalWhere(counting, { ...fed, total: hasRows() })),
      covariate: isBefore && step.define(`${hint}_before`, total(isBefore)),
    };
  };
  // The percentile of an older metric's denominator is taken only over the units that have a row.
  const below = denominator ? [sideOf(`${name}_denominator`, denominator, calculation === "ratio")] : [];
  return { isIn, sides: [sideOf(name, measure.value, true), ...below] };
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
