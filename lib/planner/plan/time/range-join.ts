import { required } from "../../../base/collections.ts";
import { and, compare, isNotNull } from "../../../sql/build.ts";
import { greatest } from "../../../sql/functions/conditionals.ts";
import { addPeriods, periodsBetween } from "../../../sql/functions/time/dates.ts";
import { integer, TRUE } from "../../../sql/literals.ts";
import { applied } from "../../resolve/filters/predicates.ts";
import { isOwnTime } from "../../resolve/names/attribute.ts";
import { isMixed } from "../../resolve/time/timeline.ts";
import type { MeasureColumns, Stream } from "../scan/stream.ts";
import { accumulationOf, endOfEffect, periodTotal, startOfTotal, wantedPeriods } from "./cumulative.ts";
import { bucketAt } from "./selection.ts";
import { keepSnapshots } from "./snapshot.ts";
import { earlierBy, keepsOrder, periodLiteral } from "./time-sql.ts";

/**
 * Computes cumulative measures that have no running total, such as medians: each row is repeated for every period in
 * which it counts. All the measures share one time, one window and one grouping.
 */
export function repeatOverWindow(stream: Stream): Stream {
  const measures = stream.measureColumns.map(({ requested }) => requested);
  const { requested: first, moments } = required(stream.measureColumns[0]);
  const { time: scanned, clock } = required(moments[0]);
  const grain = required(first.timeline).baseGrain;
  const accumulation = required(accumulationOf(first));
  const { window, toDate } = accumulation;
  const { from } = wantedPeriods(measures, grain);

  const spans = stream.step.next("spans");
  spans.where.push(isNotNull(typeof toDate === "object" ? startOfTotal(spans, accumulation, scanned) : scanned));
  const start = Number.isFinite(from) ? greatest(scanned, periodLiteral(from, grain)) : scanned;
  const length = spans.define("periods", periodsBetween(grain, start, endOfEffect(spans, measures, scanned, grain)));
  const repeated = spans.next("repeated");
  repeated.where.push(compare(length, ">", integer(0)));
  const time = repeated.define(
    "period",
    addPeriods(start, repeated.repeat("repeat", greatest(length, integer(1))), grain),
  );

  const counting = repeated.next("counting");
  if (window && !keepsOrder(window, grain)) counting.where.push(compare(scanned, ">", earlierBy(window, time)));
  const filtered = stream.measureColumns.map((columns): MeasureColumns => {
    const { requested } = columns;
    const mixed = required(requested.timeline).filters.filter((filter) => isMixed(filter, requested.term.time));
    const passes = and(
      mixed.map((filter) =>
        applied(filter, (field) =>
          isOwnTime(field, requested.term.time)
            ? bucketAt(counting, { time, clock }, field.bucket)
            : stream.field(field, requested),
        ),
      ),
    );
    return passes === TRUE ? columns : { ...columns, mask: counting.define("passes", passes) };
  });

  const kept = keepSnapshots({ ...stream, step: counting, measureColumns: filtered }, () => [time]);
  const step = kept.step.groupedNext("windows");
  const measureColumns = kept.measureColumns.map(({ requested, mask, total }): MeasureColumns => {
    const { value, present } = total(mask);
    const hasRows = present === TRUE ? TRUE : step.define(`${requested.term.name}_has_rows`, present);
    return {
      requested,
      moments: [{ time, clock }],
      mask: TRUE,
      hasRows,
      total: periodTotal(requested, time, step.define(requested.term.name, value), hasRows),
    };
  });
  return { ...stream, step, measureColumns };
}
