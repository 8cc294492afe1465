import { groupBy, required } from "../../../base/collections.ts";
import { and, caseOf, compare } from "../../../sql/build.ts";
import { coalesce, greatest } from "../../../sql/functions/conditionals.ts";
import { addPeriods, periodOf } from "../../../sql/functions/time/dates.ts";
import { integer, NULL, TRUE } from "../../../sql/literals.ts";
import type { Expr } from "../../../sql/tree.ts";
import { keyOf } from "../../../sql/walk.ts";
import type { Timeline } from "../../resolve/query.ts";
import { moveKey } from "../../resolve/time/moves.ts";
import { groupingKey } from "../scan/strategy.ts";
import type { MeasureColumns, Moment, Stream } from "../scan/stream.ts";
import { type Arrival, arrivalOf, onWallClock } from "./arrivals.ts";

/** A copy of the stream for the measures that move rows in time in one way. */
interface RowCopy {
  readonly measureColumns: readonly MeasureColumns[];
  readonly timeline?: Timeline;
  /** The row's time so far, and then the times that it had before each move. */
  readonly moments: readonly Moment[];
}

/**
 * Moves rows to the times at which they count. The stream is copied once for each way of moving them, which is cheap
 * because it is already aggregated; a row then belongs to the measures of its copy.
 */
export function shiftTimes(stream: Stream): Stream {
  let copies = [...groupBy(stream.measureColumns, copyKey).values()].map(unmoved);
  const levels = Math.max(...copies.map(({ timeline }) => timeline?.moves.length ?? 0));
  if (copies.length === 1 && levels === 0) return stream;

  let step = stream.step.next("copies");
  let selector: Expr | undefined = copies.length > 1 ? step.repeat("copy", integer(copies.length)) : undefined;
  const number = selector && step.define("copy_number", selector);
  const isInCopy = (index: number, by: Expr | undefined = number) => (by ? compare(by, "=", integer(index)) : TRUE);
  const byCopy = (values: readonly Expr[]) =>
    selector ? caseOf(values.map((value, index) => [isInCopy(index, selector), value])) : required(values[0]);
  const nextStep = (hint: string) => {
    step = step.next(hint);
    selector = number;
  };

  // Innermost moves first. A step for each level keeps the SQL from repeating the one before.
  for (let level = 1; level <= Math.max(levels, 1); level++) {
    if (level > 1) nextStep("moved");
    const arrivals = copies.map(({ timeline, moments: [latest] }): Arrival => {
      const move = timeline?.moves.at(-level);
      return timeline && move ? arrivalOf(step, timeline, move, required(latest)) : required(latest);
    });
    let time: Expr = step.define("shifted_time", byCopy(arrivals.map((arrival) => arrival.time)));
    if (arrivals.some(({ repeats }) => repeats)) {
      const counts = arrivals.map(({ repeats }) => repeats?.count ?? integer(1));
      const count = step.define("periods", coalesce(byCopy(counts), integer(0)));
      nextStep("spread");
      step.where.push(compare(count, ">", integer(0)));
      const [first, repeat] = [time, step.repeat("repeat", greatest(count, integer(1)))];
      const times = arrivals.map(({ repeats }) => (repeats ? addPeriods(first, repeat, repeats.grain) : first));
      time = step.define("spread_time", byCopy(times));
    }
    copies = copies.map((copy, index) => {
      const earlier = copy.moments.slice(copy.timeline?.moves.at(-level) ? 0 : 1);
      return { ...copy, moments: [{ time, clock: arrivals[index]?.clock }, ...earlier] };
    });
  }

  const measureColumns = copies.flatMap(({ measureColumns, moments }, index) =>
    measureColumns.map(
      (columns): MeasureColumns => ({
        ...columns,
        moments: columns.moments.length > 0 ? moments : [],
        copy: isInCopy(index),
        mask: and([isInCopy(index), columns.mask]),
      }),
    ),
  );
  return { ...stream, step, measureColumns };
}

function unmoved(measureColumns: readonly MeasureColumns[]): RowCopy {
  const { requested, moments } = required(measureColumns[0]);
  const { timeline } = requested;
  const moment = moments[0] ?? { time: NULL };
  const first = timeline?.moves.at(-1);
  if (!timeline || !first) return { measureColumns, timeline, moments: [moment] };
  const { time, clock }: Moment = first.kind === "elapsed" ? moment : { time: onWallClock(moment) };
  return { measureColumns, timeline, moments: [{ time: periodOf(timeline.grain, time), clock }] };
}

/** Measures can share a copy if their rows end up in the same groups. */
function copyKey({ requested, moments }: MeasureColumns): string {
  const { timeline } = requested;
  const moves = timeline?.moves.length ? [timeline.grain, ...timeline.moves.map(moveKey)] : [];
  return [moments.map(({ time }) => keyOf(time)), moves, groupingKey(requested)].join("|");
}
