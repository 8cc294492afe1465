import { required } from "../../../base/collections.ts";
import type { Catalog } from "../../../model/catalog.ts";
import type { MetricOf } from "../../../model/definitions.ts";
import { and, compare, isNotNull, when } from "../../../sql/build.ts";
import { cast } from "../../../sql/coerce.ts";
import {
  count,
  countDistinct,
  max,
  percentileCont,
  sum,
  tupleOf,
} from "../../../sql/functions/aggregate/aggregates.ts";
import { over } from "../../../sql/functions/aggregate/windows.ts";
import { integer, valueLiteral } from "../../../sql/literals.ts";
import type { Call, Expr } from "../../../sql/tree.ts";
import { inRequestZone } from "../../clock.ts";
import type { Warn } from "../datasets/lookup.ts";
import { type BoundMeasure, measureOf } from "../metrics/measures.ts";
import { factTableOf, timeOfRow } from "./columns.ts";
import { type BoundFact, bindFacts, type FactEntry, quantileValue, unitValueOf } from "./values.ts";

/**
 * A fact metric as a query has it: one measure, or the two sides of a ratio. There is no exposure, so the units are
 * those that have a row in the group, and no window or cap applies.
 */
export function factMeasures(catalog: Catalog, entry: FactEntry, warn?: Warn): BoundMeasure[] {
  return bindFacts(catalog, entry, warn).map((fact) => measureOfFact(fact, entry.definition));
}

function measureOfFact(bound: BoundFact, { calculation, quantile }: MetricOf<"fact">): BoundMeasure {
  const { source, agg, only, thresholds } = bound;
  const operand = agg === "days" ? cast(inRequestZone(timeOfRow(source)), "date") : (bound.operand ?? integer(1));
  const unit = source.column(required(factTableOf(source).ids[0]));
  const time = source.defaultTime();
  const ofRows = (total: Expr) => measureOf(source, total, { only, time });
  const ofUnits = (total: (value: Expr) => Expr) =>
    measureOf(source, total(unitValueOf({ ...bound, operand }, (call) => overUnit(call, unit))), {
      only: and([only, isNotNull(unit)]),
      time,
      distinctBy: [unit],
    });

  if (quantile) {
    const percentile = (value: Expr) => percentileCont(quantileValue(value, quantile), valueLiteral(quantile.level));
    return quantile.of === "rows" ? ofRows(percentile(operand)) : ofUnits(percentile);
  }
  if (thresholds) return ofUnits((passes) => count(when(compare(passes, "=", integer(1)), integer(1))));
  // A ratio adds up the units' values, as an analysis does.
  const isRatio = calculation === "ratio";
  switch (agg) {
    case "any":
      return ofRows(countDistinct(unit));
    case "count":
      return ofRows(count());
    case "sum":
      return ofRows(sum(operand));
    case "max":
      return isRatio ? ofUnits(sum) : ofRows(max(operand));
    case "days":
    case "count_distinct":
      return ofRows(countDistinct(isRatio || agg === "days" ? tupleOf([unit, operand]) : operand));
  }
}

const overUnit = (call: Call, unit: Expr): Expr => over(call, { partitionBy: [unit] });
