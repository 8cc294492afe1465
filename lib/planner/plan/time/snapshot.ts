import { and, compare, when } from "../../../sql/build.ts";
import { max, min } from "../../../sql/functions/aggregate/aggregates.ts";
import { over } from "../../../sql/functions/aggregate/windows.ts";
import type { Expr } from "../../../sql/tree.ts";
import { attribute } from "../../resolve/names/attribute.ts";
import type { MeasureColumns, Stream } from "../scan/stream.ts";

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
    const extreme = over((snapshot.pick === "min" ? min : max)(when(and([mask, hasRows]), time)), { partitionBy });
    return {
      ...columns,
      mask: and([mask, compare(time, "=", step.define(`${snapshot.pick}_${snapshot.time.name}`, extreme))]),
    };
  });
  return { ...stream, step, measureColumns };
}
