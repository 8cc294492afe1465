import { cached, required, unique, uniqueBy } from "../../../base/collections.ts";
import { and, caseOf, compare, or, when } from "../../../sql/build.ts";
import { count, max, min, onlyWhere } from "../../../sql/functions/aggregate/aggregates.ts";
import { periodOf } from "../../../sql/functions/time/dates.ts";
import { integer, TRUE } from "../../../sql/literals.ts";
import type { Expr } from "../../../sql/tree.ts";
import { isAggregate, keyOf } from "../../../sql/walk.ts";
import type { TimeElement } from "../../resolve/datasets/source.ts";
import { applied } from "../../resolve/filters/predicates.ts";
import type { MeasureTerm } from "../../resolve/metrics/terms.ts";
import { attribute, isOwnTime } from "../../resolve/names/attribute.ts";
import type { Field, RequestedMeasure } from "../../resolve/query.ts";
import { isMixed } from "../../resolve/time/timeline.ts";
import type { Block, Cell, Planning, Rows } from "../planning.ts";
import type { Step } from "../steps.ts";
import { accumulationOf, hasRunningTotal } from "../time/cumulative.ts";
import { repeatOverWindow } from "../time/range-join.ts";
import { type Occurrences, runningTotals } from "../time/running-totals.ts";
import { shiftedBack, shiftTimes } from "../time/shifts.ts";
import { keepSnapshots } from "../time/snapshot.ts";
import { SpineLookups } from "../time/spines.ts";
import { within } from "../time/time-sql.ts";
import { conversionRows } from "./conversion.ts";
import { anyRow, measureOf, Partials } from "./partials.ts";
import { needsExtent, type ScanStrategy, strategyOf } from "./strategy.ts";
import type { MeasureColumns, Stream } from "./stream.ts";
import { tableRows } from "./table-rows.ts";

/** Computes measures of one table from one scan of it. */
export function planScan(
  planning: Planning,
  measures: readonly RequestedMeasure[],
  keyNames: readonly string[],
): Block {
  const strategy = strategyOf(measures);
  const grouped = !strategy.keepsEveryRow && !(strategy.onlyComparesOccurrences && planning.sortsInPlace);
  const ownRows = measures.some(({ term }) => term.conversion) ? conversionRows : tableRows;
  const rows = planning.source?.rows(planning, measures, grouped) ?? ownRows(planning, measures, grouped);
  if (strategy.isDirect) return aggregateDirectly(rows, measures, keyNames);
  const shifted = shiftTimes(accumulate(rows, measures, strategy));
  const { stream, keys } = placeInGroups(shifted, keyNames, strategy);
  const periodsOf = ({ requested }: MeasureColumns) =>
    keys.filter((_, index) => isOwnTime(required(requested.keys[index]), requested.term.time));
  // A cumulative measure has taken its snapshots already, within each window.
  const kept = measures.some((requested) => accumulationOf(requested) && !hasRunningTotal(requested))
    ? stream
    : keepSnapshots(stream, periodsOf);
  const step = kept.step.groupedNext("by_group");
  step.where.push(or(kept.measureColumns.map(({ mask }) => mask)));
  const isOnlyMask = unique(kept.measureColumns.map(({ mask }) => keyOf(mask))).length === 1;
  const cells = kept.measureColumns.map(({ requested, total, time, mask: own, hasRows }): [MeasureTerm, Cell] => {
    const mask = isOnlyMask ? TRUE : own;
    return [requested.term, cellOf(step, requested, total(mask), () => when(and([mask, hasRows]), required(time)))];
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
    const time = () => when(mask, rows.field(attribute([], required(requested.term.time)), requested));
    return [requested.term, cellOf(step, requested, total, time)];
  });
  return { step, keys, cells: new Map(cells) };
}

function cellOf(
  step: Step,
  requested: RequestedMeasure,
  { value, present }: { value: Expr; present: Expr },
  time: () => Expr,
): Cell {
  const { name, measure } = requested.term;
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
  const times = new Map<TimeElement, Expr>();
  const timeOf = (requested: RequestedMeasure): Expr | undefined => {
    const { time } = requested.term;
    const grain = time && strategy.grains.get(time);
    if (!time || !grain || requested.timeBuckets.length === 0) return undefined;
    return cached(times, time, () => {
      const period = rows.field(attribute([], time, { kind: "period", grain }), requested);
      return rows.step.define(`${time.name}_${grain}`, strategy.keepsFirstOccurrences ? min(period) : period);
    });
  };

  const occurrences = strategy.countsOccurrences ? occurrenceSteps(rows.step, strategy) : undefined;
  const step = occurrences?.counted ?? rows.step;
  const partials = new Partials(rows, strategy.finishesEarly ? step : undefined);
  const measureColumns = measures.map(
    (requested): MeasureColumns => ({
      requested,
      time: timeOf(requested),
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
        scannedGrain: strategy.grains.get(required(cumulative.term.time)),
      })
    : repeatOverWindow(stream);
}

function occurrenceSteps(scan: Step, { keepsFirstOccurrences }: ScanStrategy): Occurrences {
  const compared = keepsFirstOccurrences ? undefined : scan.next("occurrences");
  return { compared, counted: (compared ?? scan).groupedNext("occurrence_counts") };
}

/** Gives each row its keys in the result, now that its time is final, and applies the filters on that time. */
function placeInGroups(
  input: Stream,
  keyNames: readonly string[],
  { grains }: ScanStrategy,
): { stream: Stream; keys: Expr[] } {
  const step = input.step.next("placed");
  const spines = new SpineLookups(step);
  const read = (field: Field, { requested, time }: MeasureColumns, depth = 0) => {
    const { term, timeline } = requested;
    if (!isOwnTime(field, term.time)) return input.field(field, requested);
    const isCut = !timeline && field.bucket.kind === "period" && field.bucket.grain === grains.get(required(term.time));
    return isCut
      ? required(time)
      : spines.bucket(shiftedBack(required(time), term.shifts.slice(0, depth)), field.bucket);
  };

  const measureColumns = input.measureColumns.map((columns): MeasureColumns => {
    const { requested, time, mask } = columns;
    if (!requested.timeline || !time) return columns;
    const { spine, grain, range, filters, startsOf, shifts, accumulation } = requested.timeline;
    const counts = and([
      mask,
      shifts[0]?.kind === "custom" ? TRUE : spines.has(spine, time, grain),
      within(time, range),
      startsOf.length > 0 ? or(startsOf.map((period) => compare(periodOf(period, time), "=", time))) : TRUE,
      ...filters
        .filter((filter) => !(accumulation && isMixed(filter, requested.term.time)))
        .map((filter) => applied(filter, (field) => read(field, columns, filter.depth))),
    ]);
    return { ...columns, mask: step.define(`counts_for_${requested.term.name}`, counts) };
  });

  const copies = uniqueBy(input.measureColumns, ({ copy }) => copy && keyOf(copy));
  const keys = keyNames.map((name, index) => {
    const values = copies.map(
      (columns) => [columns.copy ?? TRUE, read(required(columns.requested.keys[index]), columns)] as const,
    );
    const isSame = unique(values.map(([, value]) => keyOf(value))).length === 1;
    return step.define(name, isSame ? required(values[0])[1] : caseOf(values));
  });
  return { stream: { ...input, step, measureColumns }, keys };
}
