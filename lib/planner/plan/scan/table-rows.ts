import { groupBy, required, unique } from "../../../base/collections.ts";
import { and, or } from "../../../sql/build.ts";
import { TRUE } from "../../../sql/literals.ts";
import type { Expr } from "../../../sql/tree.ts";
import { conjunctsOf, keyOf } from "../../../sql/walk.ts";
import { hull } from "../../ranges.ts";
import type { RequestedMeasure } from "../../resolve/query.ts";
import type { Planning, Rows } from "../planning.ts";
import type { Step } from "../steps.ts";
import { countedOnce } from "./fan-out.ts";
import { Scope } from "./scope.ts";

export function tableRows(
  planning: Planning,
  measures: readonly RequestedMeasure[],
  grouped: boolean,
): Rows & { scope: Scope } {
  const { source, time } = required(measures[0]).term;
  const sharesTime = measures.every(({ term }) => term.time === time);
  const bounded = time && sharesTime ? { time, range: hull(measures.map(({ scanRange }) => scanRange)) } : undefined;
  const scope = new Scope(planning, source, { hint: grouped ? "totals" : "rows", grouped, bounded });
  const condition = (requested: RequestedMeasure, range: "rowRange" | "scanRange") => {
    const { term, rowFilters } = requested;
    return and([
      scope.within(term.time, requested[range]),
      ...rowFilters.map((each) => scope.predicate(each, term.time)),
    ]);
  };
  const rows: Rows = {
    step: scope.step,
    field: (field, { term }) => scope.field(field, term.time),
    measured: ({ term }) => scope.own(term.measure.value, term.via),
    mask: masksOf(scope.step, measures, bounded ? scope.within(time, bounded.range) : TRUE, condition),
  };
  const mayRepeat = source.definition.joins || measures.some(({ term }) => term.measure.distinctBy);
  return { ...(mayRepeat ? countedOnce(scope, rows, measures) : rows), scope };
}

/** Keeps the step to the rows that some measure needs, and gives what is then left of each one's condition. */
export function masksOf(
  step: Step,
  measures: readonly RequestedMeasure[],
  bounds: Expr,
  condition: (requested: RequestedMeasure, range: "rowRange" | "scanRange") => Expr,
): Rows["mask"] {
  const conditions = measures.map((requested) => condition(requested, "rowRange"));
  const needs = measures.map((requested) => condition(requested, "scanRange"));
  const shared = and([bounds, sharedBy(needs)]);
  step.where.push(shared, or(needs.map(without(shared))));
  const masks = conditions.map(without(shared));
  const maskOf = new Map(measures.map((requested, index) => [requested, required(masks[index])]));
  return (requested) => required(maskOf.get(requested));
}

/** The conjuncts that all the conditions have. */
export function sharedBy(conditions: readonly Expr[]): Expr {
  const distinct = unique(conditions);
  const uses = groupBy(distinct.flatMap(conjunctsOf), keyOf);
  return and([...uses.values()].filter(({ length }) => length === distinct.length).map(([first]) => required(first)));
}

export function without(given: Expr): (condition: Expr) => Expr {
  const known = new Set(conjunctsOf(given).map(keyOf));
  return (condition) => and(conjunctsOf(condition).filter((conjunct) => !known.has(keyOf(conjunct))));
}
