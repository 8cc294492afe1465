import { groupBy, required } from "../../../base/collections.ts";
import { commonGrain, type Grain, MILLISECONDS, MONTHS } from "../../../base/grains.ts";
import { Refusal } from "../../../base/refusal.ts";
import { and, compare, not, or, plus, when } from "../../../sql/build.ts";
import { max, min } from "../../../sql/functions/aggregate/aggregates.ts";
import { over, rowNumber } from "../../../sql/functions/aggregate/windows.ts";
import { coalesce, greatest, greatestSkippingNulls, leastSkippingNulls } from "../../../sql/functions/conditionals.ts";
import { addPeriods, periodOf, periodsBetween } from "../../../sql/functions/time/dates.ts";
import { FALSE, integer, TRUE } from "../../../sql/literals.ts";
import type { Expr } from "../../../sql/tree.ts";
import { keyOf } from "../../../sql/walk.ts";
import { type Range, rangeKey, widened } from "../../ranges.ts";
import { applied } from "../../resolve/filters/predicates.ts";
import type { Shift } from "../../resolve/metrics/terms.ts";
import { shiftKey } from "../../resolve/metrics/terms.ts";
import { isOwnTime } from "../../resolve/names/attribute.ts";
import type { Gaps, RequestedMeasure } from "../../resolve/query.ts";
import { startOfPeriod } from "../../resolve/time/periods.ts";
import type { Block, Cell } from "../planning.ts";
import { needsExtent } from "../scan/strategy.ts";
import type { Plan, Step } from "../steps.ts";
import { readSpine, spinesOf } from "../time/spines.ts";
import { earlierBy, periodLiteral, within } from "../time/time-sql.ts";
import { type Groups, mapCells, merge } from "./merge.ts";

const MOST_GENERATED_PERIODS = 5_000_000;

/** Merges the blocks, adding a row for each period in which a measure that is joined to the spine has none. */
export function mergeFillingGaps(
  plan: Plan,
  blocks: readonly Block[],
  measures: readonly RequestedMeasure[],
  keyNames: readonly string[],
): Block {
  const alike = [
    ...groupBy(
      measures.filter(({ gaps }) => gaps),
      gapsKey,
    ).values(),
  ];
  const listed = alike.filter(([first]) => !needsExtent(required(first)));
  const merged = merge(
    plan,
    blocks,
    listed.map(([first]) => spineGroups(plan, required(first), keyNames)),
    keyNames,
  );
  const block = listed.reduce<Block>(
    (sofar, group, index) => markGaps(sofar, group, required(merged.marks[index])),
    merged,
  );
  return alike
    .filter((group) => !listed.includes(group))
    .reduce((sofar, group) => fillBetweenData(sofar, group, keyNames), block);
}

function gapsKey({ gaps, keys, term }: RequestedMeasure): string {
  const { spine, grain, range, timeFilters, steadyClock } = required(gaps);
  const filters = timeFilters.map(({ expr, depth }) => [keyOf(expr), term.shifts.slice(0, depth).map(shiftKey)]);
  const timeKeys = keys.map((key) => isOwnTime(key, term.time) && key.id);
  return JSON.stringify([spine?.name, grain, rangeKey(range), filters, timeKeys, !!steadyClock]);
}

/** A step with a row for each period in the range: from the spine or, if there is none, counted out. */
export function periodsIn(
  plan: Plan,
  { spine, grain, range }: Pick<Gaps, "spine" | "grain" | "range">,
  grouped: boolean,
): { step: Step; time: Expr } {
  if (spine) {
    const { step, time } = readSpine(plan, spine, "periods", grouped);
    step.where.push(within(time, widened(range, spine.grain)));
    return { step, time };
  }
  const count = countPeriods(range, grain);
  const alias = plan.name("counter");
  const step = plan.step("periods", { kind: "series", count: integer(Math.max(count, 1)), alias }, grouped);
  if (count <= 0) step.where.push(FALSE);
  return {
    step,
    time: addPeriods(
      periodLiteral(range.from, grain),
      { kind: "column", type: "bigint", table: alias, name: "n" },
      grain,
    ),
  };
}

export function countPeriods({ from, to }: Range, grain: Grain, most = MOST_GENERATED_PERIODS): number {
  const monthOf = (time: number) => new Date(time).getUTCFullYear() * 12 + new Date(time).getUTCMonth();
  const months = MONTHS[grain];
  const count = Math.ceil(
    months ? (monthOf(to) - monthOf(from)) / months : (to - from) / required(MILLISECONDS[grain]),
  );
  if (count <= most) return count;
  throw new Refusal("limit_exceeded", `At most ${most} periods are generated, and the range has ${count} ${grain}s.`, {
    hint: "Ask for a shorter range or a coarser grain.",
  });
}

/** The measure's time keys at `time`, and whether its time filters let that time through. */
export function atTime(step: Step, { keys, term, gaps }: RequestedMeasure, time: Expr) {
  const spines = spinesOf(step);
  const { timeFilters, steadyClock } = required(gaps);
  const readAt = (at: Expr) => (field: { kind: string }) =>
    isOwnTime(field, term.time) ? spines.bucket(at, field.bucket) : undefined;
  const passes = timeFilters.map((filter) => {
    const read = readAt(term.shifts.slice(0, filter.depth).reduce(lookedUp, time));
    return applied(filter, (field) => required(read(field)));
  });
  return { keys: keys.map(readAt(time)), passes: and([steadyClock?.happened(time) ?? TRUE, ...passes]) };
}

const lookedUp = (later: Expr, shift: Shift): Expr =>
  shift.kind === "toStartOf" ? startOfPeriod(shift, later) : earlierBy(shift, later);

function spineGroups(plan: Plan, requested: RequestedMeasure, keyNames: readonly string[]): Groups {
  const { step, time } = periodsIn(plan, required(requested.gaps), true);
  const { keys, passes } = atTime(step, requested, time);
  step.where.push(passes);
  return { step, keys: keys.map((key, index) => key && step.define(required(keyNames[index]), key)) };
}

/** Makes the measures present in the spine's rows (`mark`) of each period in which they have no row of their own. */
function markGaps(block: Block, measures: readonly RequestedMeasure[], mark: Expr): Block {
  const step = block.step.next("gaps_filled");
  const cells = new Map(block.cells);
  for (const { term, keys, gaps } of measures) {
    const { spine, keyFilters } = required(gaps);
    const partitionBy = block.keys.filter((_, index) => isOwnTime(required(keys[index]), term.time));
    const inPeriod = (flag: Expr) => (partitionBy.length === keys.length ? flag : over(max(flag), { partitionBy }));
    const { value, present } = required(cells.get(term));
    const keyOfField = ({ id }: { id: string }) => required(block.keys[keys.findIndex((key) => key.id === id)]);
    const isAdded = and([
      mark,
      not(coalesce(inPeriod(present), FALSE)),
      ...keyFilters.map((filter) => applied(filter, keyOfField)),
    ]);
    // A spine table is the calendar: what lies outside it is not in the result.
    const isKept = spine ? inPeriod(mark) : TRUE;
    const cell: Cell = {
      value: step.define(term.name, when(isKept, value)),
      present: step.define(`has_${term.name}`, or([and([present, isKept]), isAdded])),
    };
    cells.set(term, cell);
  }
  return { ...block, step, cells };
}

/** With no spine and an open end, periods run from the measures' first data to their last. One row counts them out. */
function fillBetweenData(block: Block, measures: readonly RequestedMeasure[], keyNames: readonly string[]): Block {
  const first = required(measures[0]);
  const { grain, range } = required(first.gaps);
  const coarse = commonGrain(...(first.timeBuckets.map((bucket) => bucket.grain) as [Grain]));
  const extents = measures.map(({ term }) => required(block.cells.get(term)?.extent));
  const overall = (pick: typeof min, times: Expr[]) =>
    periodOf(
      coarse,
      extremeOfKnown(
        pick,
        times.map((time) => over(pick(time), { partitionBy: [] })),
      ),
    );
  const from = Number.isFinite(range.from)
    ? periodLiteral(range.from, grain)
    : periodOf(
        grain,
        overall(
          min,
          extents.map((extent) => extent.first),
        ),
      );
  const to = Number.isFinite(range.to)
    ? periodLiteral(range.to, grain)
    : periodOf(
        grain,
        addPeriods(
          overall(
            max,
            extents.map((extent) => extent.last),
          ),
          1,
          coarse,
        ),
      );

  const measured = block.step.next("extent");
  const start = measured.define("first_period", from);
  const isFirstRow = compare(over(rowNumber(), { partitionBy: [] }), "=", integer(1));
  const count = measured.define(
    "periods",
    when(isFirstRow, greatest(coalesce(periodsBetween(grain, from, to), integer(0)), integer(0)), integer(0)),
  );
  const repeated = measured.next("with_periods");
  const repeat = repeated.repeat("repeat", plus(count, 1));
  const isOwn = compare(repeat, "=", integer(0));
  const added = atTime(repeated, first, addPeriods(start, plus(repeat, -1), grain));
  repeated.where.push(or([isOwn, added.passes]));

  const step = repeated.groupedNext("regrouped");
  const keys = block.keys.map((key, index) =>
    repeated.define(required(keyNames[index]), when(isOwn, key, added.keys[index])),
  );
  const cells = mapCells(block.cells, (expr, hint) => step.define(hint, max(repeated.define(hint, when(isOwn, expr)))));
  return markGaps(
    { step, keys, cells },
    measures,
    step.define("on_spine", max(repeated.define("is_added", not(isOwn)))),
  );
}

function extremeOfKnown(pick: typeof min, values: readonly Expr[]): Expr {
  const [only, ...others] = values;
  return others.length === 0 ? required(only) : (pick === min ? leastSkippingNulls : greatestSkippingNulls)(...values);
}
