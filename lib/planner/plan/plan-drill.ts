import { required } from "../../base/collections.ts";
import { Refusal } from "../../base/refusal.ts";
import { addTime, floorTime, nextPeriod } from "../../base/wall-clock.ts";
import { and, compare, or, when } from "../../sql/build.ts";
import { max, min } from "../../sql/functions/aggregate/aggregates.ts";
import { over } from "../../sql/functions/aggregate/windows.ts";
import type { Expr } from "../../sql/tree.ts";
import { intersection, type Range } from "../ranges.ts";
import type { MeasureTerm } from "../resolve/metrics/terms.ts";
import { type Attribute, attribute } from "../resolve/names/attribute.ts";
import type { RequestedMeasure } from "../resolve/query.ts";
import type { Planning } from "./planning.ts";
import { rowIdentity } from "./scan/fan-out.ts";
import { Scope } from "./scan/scope.ts";
import type { Step } from "./steps.ts";

/** The rows that count for any of `measureTerms`, each once. The request's other measures decide which joins are made. */
export function planRowsBehind(
  planning: Planning,
  measures: readonly RequestedMeasure[],
  measureTerms: readonly MeasureTerm[],
  fields: readonly Attribute[],
): { step: Step; values: Expr[] } {
  const first = required(measureTerms[0]);
  const scope = new Scope(planning, first.source, { hint: "rows", grouped: false });
  for (const { term } of measures)
    if (term.source === first.source && !term.conversion) scope.own(term.measure.value, term.via);
  const values = fields.map((field) => scope.step.define(field.element.name, scope.field(field, first.time)));

  const own = measures.filter(({ term }) => measureTerms.includes(term));
  const passing = own.map((requested) => {
    const { term, rowFilters } = requested;
    return and([
      scope.within(term.time, rangeBehind(requested)),
      ...rowFilters.map((filter) => scope.predicate(filter, term.time)),
    ]);
  });
  scope.step.where.push(scope.exists(first.via), or(passing));
  const counting = own.map(({ term }, index) => {
    const passes = required(passing[index]);
    return and([passes, scope.own(term.measure.only, term.via), ...inSnapshot(scope, term, passes)]);
  });

  const identity = rowIdentity(scope, first);
  const step = identity ? scope.step.groupedNext("once") : scope.step.next("counted");
  step.where.push(scope.step.define("counts", or(counting)));
  if (!identity) return { step, values };
  step.keep(identity.map((key) => scope.step.define("row_key", key)));
  return { step: step.next("shown"), values };
}

function inSnapshot(scope: Scope, { measure: { snapshot }, time }: MeasureTerm, passes: Expr): Expr[] {
  if (!snapshot) return [];
  const taken = scope.field(attribute([], snapshot.time), time);
  const partitionBy = snapshot.per.map((element) => scope.field(attribute([], element), time));
  return [compare(taken, "=", over((snapshot.pick === "min" ? min : max)(when(passes, taken)), { partitionBy }))];
}

/** The cell fixes the time of the result; this is the time of the rows that count there. */
function rangeBehind({ term, timeline, rowRange }: RequestedMeasure): Range {
  if (!timeline) return rowRange;
  const { range, grain, shifts, accumulation, filters, startsOf } = timeline;
  const isOnePeriod = Number.isFinite(range.from) && nextPeriod(range.from, timeline.baseGrain) >= range.to;
  const isExact =
    filters.length === 0 &&
    startsOf.length === 0 &&
    Number.isFinite(range.from + range.to) &&
    shifts.every(({ kind }) => kind !== "custom");
  if (!isExact || (!isOnePeriod && (accumulation || shifts.some(({ kind }) => kind === "toStartOf")))) {
    throw new Refusal(
      "unsupported",
      `The rows behind "${term.name}" can be listed only for a cell that is one ${timeline.baseGrain}.`,
      {
        hint: `Group by metric_time__${timeline.baseGrain}.`,
      },
    );
  }
  const back = (time: number) =>
    shifts.reduce(
      (later, shift) =>
        shift.kind === "by" ? addTime(later, -shift.count, shift.grain) : floorTime(later, shift.grain),
      time,
    );
  const [start, last] = [back(range.from), back(addTime(range.to, -1, grain))];
  const { window, toDate } = accumulation ?? {};
  const earliest = window
    ? nextPeriod(addTime(start, -window.count, window.grain), timeline.baseGrain)
    : toDate
      ? floorTime(start, toDate)
      : Number.NEGATIVE_INFINITY;
  return intersection([rowRange, { from: accumulation ? earliest : start, to: nextPeriod(last, grain) }]);
}
