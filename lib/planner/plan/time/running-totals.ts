import { required } from "../../../base/collections.ts";
import { type Grain, periodsIn } from "../../../base/grains.ts";
import { and, arithmetic, compare, isNotNull, isNull, or, plus, when } from "../../../sql/build.ts";
import { count, counted, countIf, onlyWhere, sum } from "../../../sql/functions/aggregate/aggregates.ts";
import { ascending, lag, lead, over, upToHere } from "../../../sql/functions/aggregate/windows.ts";
import { coalesce, greatest, least } from "../../../sql/functions/conditionals.ts";
import { addPeriods, periodOf, periodsBetween } from "../../../sql/functions/time/dates.ts";
import { integer, TRUE } from "../../../sql/literals.ts";
import type { Call, Expr, Part, Window } from "../../../sql/tree.ts";
import type { Accumulation } from "../../resolve/metrics/terms.ts";
import type { RequestedMeasure } from "../../resolve/query.ts";
import type { Rows } from "../planning.ts";
import { finish, measureOf, type Partials } from "../scan/partials.ts";
import type { MeasureColumns, Stream } from "../scan/stream.ts";
import type { Step } from "../steps.ts";
import { accumulationOf, endOfEffect, groupOf, periodTotal, startOfTotal, wantedPeriods } from "./cumulative.ts";
import { earlierBy, periodLiteral, periodNumber } from "./time-sql.ts";

/** The steps that turn the occurrences of distinct values into counts that can be added up. */
export interface Occurrences {
  /** Absent if the scan has kept only each value's first occurrence. */
  readonly compared?: Step;
  readonly counted: Step;
}

interface Inputs {
  readonly rows: Rows;
  readonly partials: Partials;
  readonly occurrences?: Occurrences;
  /** Another measure may have needed the time finer than these do. */
  readonly scannedGrain?: Grain;
}

/**
 * Computes cumulative measures with window functions. Each group first gets a row for the periods in which it has
 * none but earlier rows still count; other measures pass through untouched. All share one time and one grouping.
 */
export function runningTotals(stream: Stream, inputs: Inputs): Stream {
  const cumulative = stream.measureColumns.filter(({ requested }) => accumulationOf(requested));
  const { requested: first, moments } = required(cumulative[0]);
  const { time: given, clock } = required(moments[0]);
  const grain = required(first.timeline).baseGrain;
  const scanned = inputs.scannedGrain === grain ? given : periodOf(grain, given);
  const group = groupOf(stream, first);
  const { step: filled, time, isOwn, isLastOfPeriod } = addEmptyPeriods(stream.step, cumulative, scanned, group, grain);
  const step = filled.next("running_totals");

  const measureColumns = stream.measureColumns.map((columns): MeasureColumns => {
    const { requested } = columns;
    const accumulation = accumulationOf(requested);
    if (!accumulation) {
      const moments = columns.moments.map((moment) => (moment.time === scanned ? { time, clock } : moment));
      return { ...columns, moments, mask: and([columns.mask, isOwn]) };
    }

    const window = windowOf(step, accumulation, time, group, grain);
    const inWindow = (part: Part) => over(part.merge(when(isOwn, inputs.partials.part(requested, part))), window);
    const distinctInWindow = (call: Call) => {
      const { entering, leaving } = countOccurrences(inputs, requested, call, scanned, group);
      if (!leaving) return over(sum(when(isOwn, entering)), window);
      const ended = over(sum(when(isOwn, arithmetic(entering, "-", leaving))), { ...window, frame: upToHere("range") });
      return arithmetic(ended, "+", over(sum(when(isOwn, leaving)), window));
    };
    const value = measureOf(inputs.rows, requested, (call) =>
      call.distinct ? distinctInWindow(call) : finish(call, inWindow),
    );
    const rowCount = over(sum(when(isOwn, anyCount(inputs, requested))), window);
    const isInPeriod =
      typeof accumulation.toDate === "object" ? isNotNull(startOfTotal(step, accumulation, time)) : TRUE;
    const hasRows = step.define(
      `${requested.term.name}_has_rows`,
      and([isInPeriod, compare(rowCount, ">", integer(0))]),
    );
    // Other measures can leave a period with several rows, which an average must count once.
    const mask = accumulation.periodAgg === "average" ? isLastOfPeriod : TRUE;
    return {
      requested,
      moments: [{ time, clock }],
      mask,
      hasRows,
      total: periodTotal(requested, time, step.define(requested.term.name, value), hasRows),
    };
  });
  return { ...stream, step, measureColumns };
}

/** Above zero in a period that has rows. Counting occurrences, not rows, spares the largest grouping an aggregate. */
function anyCount({ partials, occurrences }: Inputs, requested: RequestedMeasure): Expr {
  if (!occurrences) return partials.part(requested, counted());
  return occurrences.counted.define("occurrence_count", onlyWhere(partials.hasRows(requested), count()), sum);
}

function addEmptyPeriods(input: Step, cumulative: readonly MeasureColumns[], time: Expr, group: Expr[], grain: Grain) {
  const measures = cumulative.map(({ requested }) => requested);
  const { from } = wantedPeriods(measures, grain);
  const following = addPeriods(time, 1, grain);
  const firstEmpty = Number.isFinite(from) ? greatest(following, periodLiteral(from, grain)) : following;

  const gaps = input.next("gaps");
  const next = gaps.define("next_period", over(lead(time), { partitionBy: group, orderBy: ascending(time) }));
  const end = gaps.define("end_of_effect", endOfEffect(gaps, measures, time, grain));
  const step = gaps.next("every_period");
  const empty = when(isNotNull(time), periodsBetween(grain, firstEmpty, least(coalesce(next, end), end)));
  const repeat = step.repeat("repeat", plus(greatest(coalesce(empty, integer(0)), integer(0)), 1));
  const isOwn = compare(repeat, "=", integer(0));
  return {
    step,
    time: step.define("period", when(isOwn, time, addPeriods(firstEmpty, plus(repeat, -1), grain))),
    isOwn: step.define("has_data", isOwn),
    isLastOfPeriod: compare(next, "is distinct from", time),
  };
}

function windowOf(step: Step, accumulation: Accumulation, time: Expr, group: Expr[], grain: Grain): Window {
  const { window, toDate } = accumulation;
  const orderBy = ascending(periodNumber(time, grain));
  if (!window)
    return {
      partitionBy: toDate ? [...group, startOfTotal(step, accumulation, time)] : group,
      orderBy,
      frame: upToHere("range"),
    };
  const constant = periodsIn(window, grain);
  const length =
    constant === undefined
      ? coalesce(periodsBetween(grain, periodOf(grain, earlierBy(window, time)), time), integer(1))
      : integer(constant);
  return { partitionBy: group, orderBy, frame: upToHere("range", plus(length, -1)) };
}

/**
 * A value enters the count at an occurrence that has no earlier one in its window, and leaves it when an occurrence that
 * has no later one drops out of the window. So the count is those that have entered less those that have left.
 */
function countOccurrences(
  { partials, occurrences }: Inputs,
  requested: RequestedMeasure,
  call: Call,
  time: Expr,
  group: Expr[],
) {
  const { compared, counted } = required(occurrences);
  const accumulation = required(accumulationOf(requested));
  const { window, toDate } = accumulation;
  const value = required(partials.carried(requested, call).args[0]);
  const tally = (hint: string, condition: Expr) =>
    counted.define(`${requested.term.name}_${hint}`, countIf(and([isNotNull(value), condition])), sum);
  if (!compared) return { entering: tally("entering", TRUE) };

  const inTurn: Window = { partitionBy: [...group, value], orderBy: ascending(time) };
  const previous = compared.define("previous_occurrence", over(lag(time), inTurn));
  if (!window) {
    const isNewInPeriod = toDate ? [compare(previous, "<", startOfTotal(counted, accumulation, time))] : [];
    return { entering: tally("entering", or([isNull(previous), ...isNewInPeriod])) };
  }
  const next = compared.define("next_occurrence", over(lead(time), inTurn));
  return {
    entering: tally("entering", or([isNull(previous), compare(previous, "<=", earlierBy(window, time))])),
    leaving: tally("leaving", or([isNull(next), compare(time, "<=", earlierBy(window, next))])),
  };
}
