import { cached, required, uniqueBy } from "../../../base/collections.ts";
import { coarsest } from "../../../base/grains.ts";
import { addTime } from "../../../base/wall-clock.ts";
import { and, compare, isNotNull, isNull, not, when } from "../../../sql/build.ts";
import { unify } from "../../../sql/coerce.ts";
import { ascending, lastKnown, over, upToHere } from "../../../sql/functions/aggregate/windows.ts";
import { periodOf } from "../../../sql/functions/time/dates.ts";
import { FALSE, TRUE } from "../../../sql/literals.ts";
import type { Column, Expr, Window } from "../../../sql/tree.ts";
import { keyOf, replaceColumns } from "../../../sql/walk.ts";
import { ALWAYS, hull, type Range, widened } from "../../ranges.ts";
import type { Conversion } from "../../resolve/metrics/terms.ts";
import { attribute, isOwnTime } from "../../resolve/names/attribute.ts";
import type { Field, RequestedMeasure } from "../../resolve/query.ts";
import type { Planning, Rows } from "../planning.ts";
import { Union } from "../steps.ts";
import { spinesOf } from "../time/spines.ts";
import { earlierBy } from "../time/time-sql.ts";
import { Scope } from "./scope.ts";

/**
 * Base and conversion events in one stream, in which each conversion has the dimensions of the base event it is
 * credited to. Sorting the stream finds that event, so neither table is read twice or joined to the other.
 * The measures all have the same filters.
 */
export function conversionRows(planning: Planning, measures: readonly RequestedMeasure[], grouped: boolean): Rows {
  const first = required(measures.find(({ term }) => term.conversion));
  const conversion = required(first.term.conversion);
  const time = required(first.term.time);
  // Times of two grains can only be compared at the coarser.
  const grain = coarsest(time.grain, conversion.time.grain);

  const base = new Scope(planning, first.term.source, { hint: "events", grouped: false });
  base.step.where.push(
    base.within(time, first.scanRange),
    ...first.rowFilters.map((filter) => base.predicate(filter, time)),
  );
  const later = new Scope(planning, conversion.source, { hint: "events", grouped: false });
  const reaches = measures.flatMap(({ term }) =>
    term.conversion ? [conversionsAfter(widened(first.scanRange, grain), term.conversion)] : [],
  );
  later.step.where.push(
    later.within(conversion.time, widened(hull(reaches), grain)),
    ...first.conversionFilters.map((filter) => later.predicate(filter, conversion.time)),
  );

  const events = new Union(planning.plan, "events", [base.step, later.step]);
  const ofBoth = (hint: string, values: readonly Expr[]) => {
    const { type, exprs } = unify(values);
    return events.define(
      hint,
      type,
      [base, later].map(({ step }, side) => [step, step.define(hint, required(exprs[side]))] as const),
    );
  };
  const columns = new Map<string, Column>();
  const ofOne = ({ step }: Scope, hint: string, value: Expr) =>
    cached(columns, keyOf(value), () => events.define(hint, value.type, [[step, step.define(hint, value)]]));

  const [baseTime, laterTime] = [
    base.field(attribute([], time), time),
    later.field(attribute([], conversion.time), conversion.time),
  ];
  const eventTime = ofBoth("event_time", [baseTime, laterTime]);
  const comparable = (at: Expr) => (time.grain === conversion.time.grain ? at : periodOf(grain, at));
  const isConversion = events.define("is_conversion", "boolean", [
    [base.step, FALSE],
    [later.step, TRUE],
  ]);
  const matched = conversion.matches.map(([left, right]) => {
    const theirs = later.field(attribute([], right), conversion.time);
    later.step.where.push(isNotNull(theirs));
    return ofBoth(left.name, [base.field(attribute([], left), time), theirs]);
  });
  later.step.where.push(isNotNull(laterTime));

  const baseField = (field: Field) => ofOne(base, field.id, base.field(field, time));
  // Of base events at the same time, the one whose dimensions sort first gets the credit, on every run.
  const dimensions = uniqueBy(
    measures.flatMap(({ keys }) => keys),
    ({ id }) => id,
  ).filter((key) => !isOwnTime(key, time) && !key.isLeftOut);
  const inOrder: Window = {
    partitionBy: matched,
    orderBy: [
      ...ascending(...uniqueBy([comparable(eventTime), isConversion, eventTime], keyOf)),
      ...dimensions.map((key) => ({ expr: baseField(key), descending: true, nullsFirst: true })),
    ],
    frame: upToHere("rows"),
  };
  const credited = planning.plan.step("credited", events);
  const ofLatestBase = (value: Expr) => over(lastKnown(when(not(isConversion), value)), inOrder);
  const ofEvent = (hint: string, value: Expr) =>
    credited.define(
      hint,
      when(isConversion, when(not(ofLatestBase(isNull(value))), over(lastKnown(value), inOrder)), value),
    );
  const creditedTime = credited.define("base_time", when(isConversion, ofLatestBase(eventTime), eventTime));

  const step = planning.plan.step(grouped ? "conversion_totals" : "conversion_rows", credited, grouped);
  const spines = spinesOf(step);
  const maskOf = ({ term: { conversion: own } }: RequestedMeasure): Expr => {
    if (own?.measures !== "conversions") return not(isConversion);
    return and([
      isConversion,
      own.window
        ? compare(comparable(creditedTime), ">", earlierBy(own.window, comparable(eventTime)))
        : isNotNull(creditedTime),
    ]);
  };
  // Conversions that are not credited would otherwise make groups of their own.
  step.where.push(when(isConversion, isNotNull(creditedTime), TRUE));
  return {
    step,
    field: (field) =>
      isOwnTime(field, time) ? spines.bucket(creditedTime, field.bucket) : ofEvent(field.id, baseField(field)),
    measured: ({ term }) => {
      const scope = term.conversion?.measures === "conversions" ? later : base;
      return replaceColumns(planning.clock.overColumns(term.measure.value), (read) =>
        ofOne(scope, read.name, scope.own(read)),
      );
    },
    mask: maskOf,
  };
}

/** The conversions that could be credited to base events in `range`. */
function conversionsAfter(range: Range, { window }: Conversion): Range {
  if (!window || !Number.isFinite(range.to)) return { ...range, to: ALWAYS.to };
  // Three more days cover the ends of months that a shorter one lacks.
  return { ...range, to: addTime(addTime(range.to, window.count, window.grain), 3, "day") };
}
