import { required } from "../../base/collections.ts";
import { Refusal } from "../../base/refusal.ts";
import { addTime, nextPeriod } from "../../base/wall-clock.ts";
import { and, compare, or, when } from "../../sql/build.ts";
import { max, min } from "../../sql/functions/aggregate/aggregates.ts";
import { over } from "../../sql/functions/aggregate/windows.ts";
import type { Expr } from "../../sql/tree.ts";
import { intersection, type Range } from "../ranges.ts";
import type { MeasureTerm } from "../resolve/metrics/terms.ts";
import { type Attribute, attribute } from "../resolve/names/attribute.ts";
import type { RequestedMeasure } from "../resolve/query.ts";
import { floorToPeriod } from "../resolve/time/periods.ts";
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
function rangeBehind(requested: RequestedMeasure): Range {
  const { term, gaps, atBaseGrain, rowRange } = requested;
  const { timeline } = atBaseGrain && !gaps ? atBaseGrain : requested;
  if (!timeline) return rowRange;
  const { range, source, grain, baseGrain, moves, accumulation, filters, startsOf, scanClock } = timeline;
  const { window, toDate } = accumulation ?? {};
  const isOnePeriod = Number.isFinite(range.from) && nextPeriod(range.from, baseGrain) >= range.to;
  const hasPlainMoves = moves.every(({ kind }) => kind !== "custom" && kind !== "elapsed");
  const isKnown = (source.isExact && !accumulation) || (isOnePeriod && hasPlainMoves);
  if (!isKnown || filters.length + startsOf.length > 0 || scanClock || typeof toDate === "object") {
    const isByPeriod = hasPlainMoves && !scanClock && typeof toDate !== "object";
    throw new Refusal(
      "unsupported",
      isByPeriod
        ? `The rows behind "${term.name}" can be listed only for a cell that is one ${baseGrain}.`
        : `The rows behind "${term.name}" cannot be listed, as its times depend on a calendar table or a zone's clocks.`,
      { hint: isByPeriod ? `Group by metric_time__${baseGrain}.` : "Drill into its input, with a range." },
    );
  }
  if (source.isExact && !accumulation) return intersection([rowRange, source.range]);
  const start = term.shifts.reduce(
    (later, shift) => (shift.kind === "by" ? addTime(later, -shift.count, shift.grain) : floorToPeriod(shift, later)),
    range.from,
  );
  const earliest = window
    ? nextPeriod(addTime(start, -window.count, window.grain), baseGrain)
    : toDate
      ? floorToPeriod({ grain: toDate, anchor: accumulation?.anchor }, start)
      : Number.NEGATIVE_INFINITY;
  return intersection([rowRange, { from: accumulation ? earliest : start, to: nextPeriod(start, grain) }]);
}
