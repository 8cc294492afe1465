import { required, unique, uniqueBy } from "../../../base/collections.ts";
import type { Grain } from "../../../base/grains.ts";
import { commonGrain } from "../../../base/grains.ts";
import { and, caseOf, compare, or, when } from "../../../sql/build.ts";
import { count, max, min, onlyWhere } from "../../../sql/functions/aggregate/aggregates.ts";
import { integer, TRUE } from "../../../sql/literals.ts";
import type { Expr } from "../../../sql/tree.ts";
import { isAggregate, keyOf } from "../../../sql/walk.ts";
import type { TimeElement } from "../../resolve/datasets/source.ts";
import type { MeasureTerm } from "../../resolve/metrics/terms.ts";
import { attribute, isOwnTime } from "../../resolve/names/attribute.ts";
import type { Field, RequestedMeasure } from "../../resolve/query.ts";
import { periodBucket } from "../../resolve/time/buckets.ts";
import type { Block, Cell, Planning, Rows } from "../planning.ts";
import type { Step } from "../steps.ts";
import { onWallClock } from "../time/arrivals.ts";
import { accumulationOf, hasRunningTotal } from "../time/cumulative.ts";
import { repeatOverWindow } from "../time/range-join.ts";
import { type Occurrences, runningTotals } from "../time/running-totals.ts";
import { bucketAt, isAskedFor } from "../time/selection.ts";
import { shiftTimes } from "../time/shifts.ts";
import { keepSnapshots } from "../time/snapshot.ts";
import { conversionRows } from "./conversion.ts";
import { inGroupingSets } from "./grouping-sets.ts";
import { anyRow, measureOf, Partials } from "./partials.ts";
import { grainsNeeded, needsExtent, type ScanStrategy, scannedGrains, strategyOf } from "./strategy.ts";
import type { MeasureColumns, Moment, Stream } from "./stream.ts";
import { tableRows } from "./table-rows.ts";

/** Computes measures of one table from one scan of it. */
export function planScan(
  planning: Planning,
  measures: readonly RequestedMeasure[],
  keyNames: readonly string[],
): Block {
  const strategy = strategyOf(measures);
  const leavesRepeats = strategy.kind === "occurrences" && strategy.keeps === "any" && planning.sortsInPlace;
  const grouped = strategy.kind !== "rows" && !leavesRepeats;
  const ownRows = measures.some(({ term }) => term.conversion) ? conversionRows : tableRows;
  const rows = planning.source?.rows(planning, measures, grouped) ?? ownRows(planning, measures, grouped);
  if (strategy.kind === "direct") return aggregateDirectly(rows, measures, keyNames);
  return regroup(accumulate(inGroupingSets(rows, measures), measures, strategy), keyNames, scannedGrains(measures));
}

/** Moves the stream's rows in time, and gathers them into the groups of the result. Its times are at `grains`. */
export function regroup(input: Stream, keyNames: readonly string[], grains?: ReadonlyMap<TimeElement, Grain>): Block {
  const { stream, keys } = placeInGroups(shiftTimes(input), keyNames, grains);
  const periodsOf = ({ requested }: MeasureColumns) =>
    keys.filter((_, index) => isOwnTime(required(requested.keys[index]), requested.term.time));
  // A cumulative measure has taken its snapshots already, within each window.
  const kept = stream.measureColumns.some(({ requested }) => accumulationOf(requested) && !hasRunningTotal(requested))
    ? stream
    : keepSnapshots(stream, periodsOf);
  const step = kept.step.groupedNext("by_group");
  step.where.push(or(kept.measureColumns.map(({ mask }) => mask)));
  const isOnlyMask = unique(kept.measureColumns.map(({ mask }) => keyOf(mask))).length === 1;
  const cells = kept.measureColumns.map(({ requested, total, moments, mask: own, hasRows }): [MeasureTerm, Cell] => {
    const mask = isOnlyMask ? TRUE : own;
    const time = () => when(and([mask, hasRows]), onWallClock(required(moments[0])));
    return [requested.term, cellOf(step, requested, total(mask), time)];
  });
  return { step, keys, cells: new Map(cells) };
}

/** One GROUP BY, in which each measure's filters mask its aggregates. */
function aggregateDirectly(rows: Rows, measures: readonly RequestedMeasure[], keyNames: readonly string[]): Block {
  const { step } = rows;
  const first = required(measures[0]);
  const keys = first.keys.map((key, index) => step.define(required(keyNames[index]), rows.field(key, first)));
  const cells = measures.map((requested): [MeasureTerm, Cell] => {
    const mask = rows.mask(requested);
    const total = { value: measureOf(rows, requested, (call) => onlyWhere(mask, call)), present: anyRow(mask) };
    const time = () => {
      const period = periodBucket(commonGrain(...(grainsNeeded(requested) as [Grain])));
      return when(mask, rows.field(attribute([], required(requested.term.time), period), requested));
    };
    return [requested.term, cellOf(step, requested, total, time)];
  });
  return { step, keys, cells: new Map(cells) };
}

/** Such as `revenue_1_month_before`. */
function columnName({ name, shifts }: MeasureTerm): string {
  const moves = shifts.map((shift) =>
    shift.kind === "toStartOf"
      ? `at_start_of_${shift.grain}`
      : `${shift.count}_${shift.kind === "by" ? shift.grain : "period"}${shift.count === 1 ? "" : "s"}_before`,
  );
  return [name, ...moves].join("_");
}

function cellOf(
  step: Step,
  requested: RequestedMeasure,
  { value, present }: { value: Expr; present: Expr },
  time: () => Expr,
): Cell {
  const [name, { measure }] = [columnName(requested.term), requested.term];
  const isNullAnyway = isAggregate(measure.value) && !measure.value.fn.aggregate?.zeroWhenEmpty;
  if (requested.keys.length === 0) {
    // Without groups there is always one row, even over no data.
    const hasRows = present === TRUE ? compare(count(), ">", integer(0)) : present;
    return {
      value: step.define(name, measure.nullWhenEmpty && !isNullAnyway ? when(hasRows, value) : value),
      present: TRUE,
    };
  }
  return {
    value: step.define(name, isNullAnyway ? value : when(present, value)),
    present: present === TRUE ? TRUE : step.define(`has_${name}`, present),
    extent: needsExtent(requested)
      ? { first: step.define("first_time", min(time())), last: step.define("last_time", max(time())) }
      : undefined,
  };
}

/** Aggregates early, at the finest grain that anything later needs, and turns that into cumulative values. */
function accumulate(rows: Rows, measures: readonly RequestedMeasure[], strategy: ScanStrategy): Stream {
  const field = (read: Field, requested: RequestedMeasure) =>
    rows.step.define(read.kind === "metric" ? read.id : read.element.name, rows.field(read, requested));
  const grains = scannedGrains(measures);
  const keeps = strategy.kind === "occurrences" ? strategy.keeps : undefined;
  const momentsOf = (requested: RequestedMeasure): Moment[] => {
    const {
      term: { time },
      timeline,
    } = requested;
    const grain = time && grains.get(time);
    if (!time || !grain || grainsNeeded(requested).length === 0) return [];
    const clock = timeline?.scanClock;
    const period = rows.field(
      attribute([], time, clock ? { kind: "steady", grain, clock } : periodBucket(grain)),
      requested,
    );
    return [{ time: rows.step.define(`${time.name}_${grain}`, keeps === "first" ? min(period) : period), clock }];
  };

  const occurrences = keeps && occurrenceSteps(rows.step, keeps === "first");
  const step = occurrences?.counted ?? rows.step;
  const partials = new Partials(rows, "finishesEarly" in strategy && strategy.finishesEarly ? step : undefined);
  const measureColumns = measures.map(
    (requested): MeasureColumns => ({
      requested,
      moments: momentsOf(requested),
      mask: TRUE,
      hasRows: partials.hasRows(requested),
      total: partials.total(requested),
    }),
  );
  const stream: Stream = { step, measureColumns, field };

  const cumulative = measures.find(accumulationOf);
  if (!cumulative) return stream;
  return hasRunningTotal(cumulative)
    ? runningTotals(stream, {
        rows,
        partials,
        occurrences,
        scannedGrain: grains.get(required(cumulative.term.time)),
      })
    : repeatOverWindow(stream);
}

function occurrenceSteps(scan: Step, keepsFirst: boolean): Occurrences {
  const compared = keepsFirst ? undefined : scan.next("occurrences");
  return { compared, counted: (compared ?? scan).groupedNext("occurrence_counts") };
}

/** Gives each row its keys in the result, now that its time is final, and applies the filters on that time. */
function placeInGroups(
  input: Stream,
  keyNames: readonly string[],
  grains?: ReadonlyMap<TimeElement, Grain>,
): { stream: Stream; keys: Expr[] } {
  const step = input.step.next("placed");
  const read = (field: Field, { requested, moments }: MeasureColumns) => {
    const { term, timeline } = requested;
    if (!isOwnTime(field, term.time)) return input.field(field, requested);
    const { kind, grain } = field.bucket;
    const isScanned = !timeline && kind === "period" && grain === grains?.get(required(term.time));
    return isScanned ? required(moments[0]).time : bucketAt(step, required(moments[0]), field.bucket);
  };

  const measureColumns = input.measureColumns.map((columns): MeasureColumns => {
    const { timeline, term } = columns.requested;
    if (!timeline) return columns;
    const counts = and([columns.mask, isAskedFor(step, input, columns, timeline)]);
    return { ...columns, mask: step.define(`counts_for_${columnName(term)}`, counts) };
  });

  const copies = uniqueBy(input.measureColumns, ({ copy }) => copy && keyOf(copy));
  const keys = keyNames.map((name, index) => {
    const values = copies.map(
      (columns) => [columns.copy ?? TRUE, read(required(columns.requested.keys[index]), columns)] as const,
    );
    const isSame = unique(values.map(([, value]) => keyOf(value))).length === 1;
    const [, last] = required(values.at(-1));
    return step.define(name, isSame ? last : caseOf(values.slice(0, -1), last));
  });
  return { stream: { ...input, step, measureColumns }, keys };
}
