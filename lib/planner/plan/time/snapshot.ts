import { required } from "../../../base/collections.ts";
import { and, compare, when } from "../../../sql/build.ts";
import { max, min } from "../../../sql/functions/aggregate/aggregates.ts";
import { over } from "../../../sql/functions/aggregate/windows.ts";
import { TRUE } from "../../../sql/literals.ts";
import type { Expr } from "../../../sql/tree.ts";
import { keyOf } from "../../../sql/walk.ts";
import type { Element, Source, TimeElement } from "../../resolve/datasets/source.ts";
import { attribute, isOwnTime } from "../../resolve/names/attribute.ts";
import { EXTREMES_OF_KEY } from "../../tune/snapshots.ts";
import type { MeasureColumns, Stream } from "../scan/stream.ts";
import type { Step } from "../steps.ts";

/** Narrows each non-additive measure to the rows at its first or last time within each of `periodsOf` it. */
export function keepSnapshots(stream: Stream, periodsOf: (columns: MeasureColumns) => Expr[]): Stream {
  if (!stream.measureColumns.some(({ requested }) => requested.term.measure.snapshot)) return stream;
  const step = stream.step.next("snapshots");
  const measureColumns = stream.measureColumns.map((columns): MeasureColumns => {
    const { requested, mask, hasRows } = columns;
    const { snapshot } = requested.term.measure;
    if (!snapshot) return columns;
    const time = stream.field(attribute([], snapshot.time), requested);
    const partitionBy = [
      ...snapshot.per.map((element) => stream.field(attribute([], element), requested)),
      ...periodsOf(columns),
    ];
    const pick = (isKeyedBy(requested.term.measure.source, snapshot) ? EXTREMES_OF_KEY : { min, max })[snapshot.pick];
    const extreme = over(pick(when(and([mask, hasRows]), time)), { partitionBy });
    const isExtreme = compare(time, "=", step.define(`${snapshot.pick}_${snapshot.time.name}`, extreme));
    return { ...columns, mask: and([mask, isExtreme, isLastArrival(step, stream, columns, partitionBy)]) };
  });
  return { ...stream, step, measureColumns };
}

/** Whether the dataset's key says that each entity has one row a day. */
function isKeyedBy(source: Source, { time, per }: { time: TimeElement; per: readonly Element[] }): boolean {
  if (time.grain !== "day" || source.value(time).type !== "date") return false;
  const known = [time, ...per].map((element) => keyOf(source.value(element)));
  return source.primaryKey()?.every((part) => known.includes(keyOf(part))) ?? false;
}

/** Where several days of one group look up the same day, its balance counts for one of them. */
function isLastArrival(
  step: Step,
  { field }: Stream,
  { requested, moments, mask }: MeasureColumns,
  group: Expr[],
): Expr {
  const { moves = [], filters = [], time } = requested.timeline ?? {};
  const repeats = moves.some(
    (move) => move.kind === "toStartOf" || (move.kind === "months" && move.monthEnds === "lookedUp"),
  );
  if (!repeats || moments.length < 2) return TRUE;
  const [arrived, scanned] = [required(moments[0]).time, required(moments.at(-1)).time];
  const asked = filters.flatMap(({ fields }) => fields.filter((each) => !isOwnTime(each, time)));
  const partitionBy = [...group, scanned, ...asked.map((each) => field(each, requested))];
  return compare(arrived, "=", step.define("last_arrival", over(max(when(mask, arrived)), { partitionBy })));
}
