import { groupBy, required } from "../../../base/collections.ts";
import { type Grain, periodsIn } from "../../../base/grains.ts";
import { Refusal } from "../../../base/refusal.ts";
import { and, caseOf, compare, isNotNull, when } from "../../../sql/build.ts";
import { max, min } from "../../../sql/functions/aggregate/aggregates.ts";
import { ascending, lead, over } from "../../../sql/functions/aggregate/windows.ts";
import { coalesce, greatest } from "../../../sql/functions/conditionals.ts";
import { addPeriods, periodOf, periodsBetween } from "../../../sql/functions/time/dates.ts";
import { integer, NULL, TRUE } from "../../../sql/literals.ts";
import type { Expr } from "../../../sql/tree.ts";
import { keyOf } from "../../../sql/walk.ts";
import { inTable } from "../../resolve/datasets/joined-fields.ts";
import { type Shift, shiftKey } from "../../resolve/metrics/terms.ts";
import type { Timeline } from "../../resolve/query.ts";
import { groupingKey } from "../scan/strategy.ts";
import type { MeasureColumns, Stream } from "../scan/stream.ts";
import type { Step } from "../steps.ts";
import { readSpine, SpineLookups } from "./spines.ts";
import { earlierBy, firstReaching, keepsOrder, roundedUp, surelyReaching } from "./time-sql.ts";

/** The periods of the result at which a row counts: `start` alone, or those from `start` up to `end`. */
interface Span {
  readonly start: Expr;
  readonly end?: Expr;
  readonly valid: Expr;
}

/** A copy of the stream for the measures that move rows in time in one way. */
interface RowCopy {
  readonly measureColumns: readonly MeasureColumns[];
  readonly timeline?: Timeline;
  readonly source?: Expr;
}

/**
 * Moves rows to the times at which they count. The stream is copied once for each way of moving them, which is cheap
 * because it is already aggregated; a row then belongs to the measures of its copy.
 */
export function shiftTimes(stream: Stream): Stream {
  const copies = [...groupBy(stream.measureColumns, copyKey).values()].map((measureColumns): RowCopy => {
    const {
      requested: { timeline },
      time,
    } = required(measureColumns[0]);
    return timeline?.shifts.length
      ? { measureColumns, timeline, source: periodOf(timeline.grain, required(time)) }
      : { measureColumns, source: time };
  });
  if (copies.length === 1 && !copies[0]?.timeline) return stream;

  const { step: spanned, spans } = spansOf(stream.step, copies);
  let step = spanned;
  const number = copies.length > 1 ? step.repeat("copy", integer(copies.length)) : undefined;
  const copy = number && step.define("copy_number", number);
  const byCopy = (selector: Expr | undefined, values: readonly Expr[]) =>
    selector
      ? caseOf(values.map((value, index) => [compare(selector, "=", integer(index)), value]))
      : required(values[0]);

  if (spans.some(({ valid }) => valid !== TRUE))
    step.where.push(
      byCopy(
        number,
        spans.map(({ valid }) => valid),
      ),
    );
  let time: Expr = step.define(
    "shifted_time",
    byCopy(
      number,
      spans.map(({ start }) => start),
    ),
  );
  if (spans.some(({ end }) => end)) {
    const grains = copies.map(({ timeline }) => timeline?.grain ?? "day");
    const lengths = spans.map(({ start, end }, index) =>
      end ? periodsBetween(required(grains[index]), start, end) : integer(1),
    );
    const length = step.define("periods", coalesce(byCopy(number, lengths), integer(0)));
    step = step.next("spread");
    step.where.push(compare(length, ">", integer(0)));
    const repeat = step.repeat("repeat", greatest(length, integer(1)));
    const start = time;
    time = step.define(
      "spread_time",
      byCopy(
        copy,
        spans.map(({ end }, index) => (end ? addPeriods(start, repeat, required(grains[index])) : start)),
      ),
    );
  }

  const measureColumns = copies.flatMap(({ measureColumns, timeline, source }, index) => {
    const isInCopy = copy ? compare(copy, "=", integer(index)) : TRUE;
    const isExact = timeline?.shifts.every((shift) => shift.kind !== "by" || keepsOrder(shift, timeline.grain)) ?? true;
    const leadsBack = isExact ? TRUE : compare(shiftedBack(time, required(timeline).shifts), "=", required(source));
    return measureColumns.map(
      (columns): MeasureColumns => ({
        ...columns,
        time: columns.time && time,
        copy: isInCopy,
        mask: and([isInCopy, leadsBack, columns.mask]),
      }),
    );
  });
  return { ...stream, step, measureColumns };
}

/** Measures can share a copy if their rows end up in the same groups. */
function copyKey({ requested, time }: MeasureColumns): string {
  const { timeline } = requested;
  const shifts = timeline?.shifts.length
    ? [timeline.grain, ...timeline.shifts.map(shiftKey), timeline.byCustomPeriods]
    : [];
  return [time && keyOf(time), shifts, groupingKey(requested)].join("|");
}

/** The time that a row counting at `time` comes from, after the given shifts. */
export function shiftedBack(time: Expr, shifts: readonly Shift[]): Expr {
  return shifts.reduce((later, shift) => {
    if (shift.kind === "custom") throw cannotCombine(shift);
    return shift.kind === "by" ? earlierBy(shift, later) : periodOf(shift.grain, later);
  }, time);
}

function cannotCombine(shift: Shift): Refusal {
  return new Refusal(
    "unsupported",
    `The offset "${shiftKey(shift)}" cannot be put on top of an offset by months or to a grain, or of a time filter.`,
    {
      hint: "Apply the custom offset to the simple metric itself.",
    },
  );
}

/** Applies each copy's shifts, innermost first. A step for each level keeps the SQL from repeating the one before. */
function spansOf(input: Step, copies: readonly RowCopy[]): { step: Step; spans: Span[] } {
  let step = input.next("copies");
  let spans = copies.map(({ source = NULL }): Span => ({ start: source, valid: TRUE }));
  const levels = Math.max(...copies.map(({ timeline }) => timeline?.shifts.length ?? 0));
  for (let level = 1; level <= levels; level++) {
    const spines = new SpineLookups(step);
    spans = spans.map((span, index) => {
      const timeline = copies[index]?.timeline;
      const shift = timeline?.shifts.at(-level);
      if (!timeline || !shift) return span;
      return shift.kind === "custom"
        ? customSpan(step, spines, shift, span, timeline.byCustomPeriods)
        : shifted(span, shift, timeline.grain);
    });
    if (level === levels) break;
    const name = (hint: string, expr: Expr) => (expr.kind === "literal" ? expr : step.define(hint, expr));
    spans = spans.map(({ start, end, valid }) => ({
      start: name("start", start),
      end: end && name("stop", end),
      valid: name("is_valid", valid),
    }));
    step = step.next("copies");
  }
  return { step, spans };
}

function shifted(span: Span, shift: Exclude<Shift, { kind: "custom" }>, grain: Grain): Span {
  const { start, end = addPeriods(start, 1, grain), valid } = span;
  if (shift.kind === "toStartOf") {
    const roundUp = (time: Expr) => periodOf(grain, roundedUp(time, shift.grain, grain));
    return { start: roundUp(start), end: roundUp(end), valid };
  }
  const periods = periodsIn(shift, grain);
  if (periods !== undefined)
    return { start: addPeriods(start, periods, grain), end: span.end && addPeriods(end, periods, grain), valid };
  const earliest = keepsOrder(shift, grain) ? firstReaching(start, shift, grain) : dayReaching(start, shift, grain);
  return { start: earliest, end: surelyReaching(end, shift, grain), valid };
}

function dayReaching(time: Expr, shift: Shift & { kind: "by" }, grain: Grain): Expr {
  return periodOf(grain, firstReaching(periodOf("day", time), shift, "day"));
}

/** The nth day of a custom period leads to the nth day of a later one, or to no time if that one is shorter. */
function customSpan(
  step: Step,
  spines: SpineLookups,
  shift: Shift & { kind: "custom" },
  span: Span,
  wholePeriods: boolean,
): Span {
  if (span.end) throw cannotCombine(shift);
  const { custom, grain, count } = shift;
  const listed = readSpine(step.plan, custom.spine, `${custom.name}_periods`, true);
  const period = listed.step.define(custom.name, inTable(listed.alias, custom.value));
  const [first, last] = [
    listed.step.define("period_start", min(listed.time)),
    listed.step.define("period_end", max(listed.time)),
  ];
  const ahead = listed.step.next(`later_${custom.name}`);
  const later = (bound: Expr) =>
    ahead.define("later", over(lead(bound, integer(count)), { partitionBy: [], orderBy: ascending(first) }));
  step.join("left", ahead, compare(spines.bucket(span.start, { kind: "custom", grain, custom }), "=", period));

  const daysLater = periodsBetween(grain, first, later(first));
  const moved = addPeriods(span.start, daysLater, grain);
  const start = wholePeriods ? later(first) : when(compare(periodOf(grain, moved), "<=", later(last)), moved);
  return { start, valid: and([span.valid, isNotNull(period)]) };
}
