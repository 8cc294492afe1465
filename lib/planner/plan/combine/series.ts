import { required } from "../../../base/collections.ts";
import { LIMITS } from "../../../base/limits.ts";
import { Refusal } from "../../../base/refusal.ts";
import { and, arithmetic, compare, not, or, plus, when } from "../../../sql/build.ts";
import { cast } from "../../../sql/coerce.ts";
import { max, min, sum } from "../../../sql/functions/aggregate/aggregates.ts";
import { over, rowNumber } from "../../../sql/functions/aggregate/windows.ts";
import { coalesce, greatest } from "../../../sql/functions/conditionals.ts";
import { addPeriods, periodOf, periodsBetween } from "../../../sql/functions/time/dates.ts";
import { FALSE, integer, text } from "../../../sql/literals.ts";
import type { Expr } from "../../../sql/tree.ts";
import { isColumn } from "../../../sql/walk.ts";
import { measureTermsIn } from "../../resolve/metrics/terms.ts";
import { isOwnTime } from "../../resolve/names/attribute.ts";
import type { MetricQuery, RequestedMeasure } from "../../resolve/query.ts";
import { finestPeriodIn, periodOfBucket } from "../../resolve/time/buckets.ts";
import { widenedTo } from "../../resolve/time/periods.ts";
import type { Block } from "../planning.ts";
import { periodLiteral } from "../time/time-sql.ts";
import { atTime, countPeriods } from "./gaps.ts";
import { mapCells } from "./merge.ts";

const TOO_MANY_ROWS = `fillGaps may give at most ${LIMITS.filledRows} rows`;

/** `fillGaps`: makes the query's measures present in each period, for each combination of the other keys that has a row. */
export function withEveryPeriod(block: Block, query: MetricQuery, keyNames: readonly string[]): Block {
  const { filling, previous } = query;
  if (!filling) return block;
  const leftOutOf = ({ keys }: RequestedMeasure) => keys.filter(({ isLeftOut }) => isLeftOut).length;
  const atLevel = ({ measures }: MetricQuery) =>
    measures.filter((requested) => leftOutOf(requested) === leftOutOf(filling));
  const shownBy = (side: MetricQuery) => {
    const terms = measureTermsIn(side.terms);
    return atLevel(side).filter(({ term }) => terms.includes(term));
  };
  const sides = previous ? [query, previous.query] : [query];
  const [measures, shown] = [sides.flatMap(atLevel), sides.flatMap(shownBy)];
  const filled = fill(block, filling, { measures, shown, last: shownBy(query) }, keyNames);
  // Windows over time must find the periods around the range filled too.
  const around = measures.flatMap((requested) => requested.around ?? []);
  return filling.around
    ? fill(filled, filling.around, { measures: around, shown: around, last: around }, keyNames)
    : filled;
}

/** The `measures` are filled. Rows of those `shown` make the series and an open start, and those of `last` an open end. */
type Series = Record<"measures" | "shown" | "last", readonly RequestedMeasure[]>;

function fill(block: Block, filling: RequestedMeasure, series: Series, keyNames: readonly string[]): Block {
  const presence = (measures: Series["shown"]) =>
    coalesce(or(measures.map(({ term }) => required(block.cells.get(term)).present)), FALSE);
  const [isShown, isTime] = [presence(series.shown), filling.keys.map((key) => isOwnTime(key, filling.term.time))];
  const { from, to, grain } = extentOf(block, filling, isShown, presence(series.last));

  const measured = block.step.next("series");
  const partitionBy = [isShown, ...block.keys.filter((_, position) => !isTime[position])].filter(
    ({ kind }) => kind !== "literal",
  );
  const isFirst = and([isShown, compare(over(rowNumber(), { partitionBy }), "=", integer(1))]);
  const start = measured.define("first_period", from);
  const length = greatest(coalesce(periodsBetween(grain, from, to), integer(0)), integer(0));
  const count = measured.define("periods", when(isFirst, length, integer(0)));
  const limited = measured.next("series_in_limit");
  // Only the engine knows how many series there are. A failed cast is the one error that every engine can raise.
  const isOver = compare(over(sum(count), { partitionBy: [] }), ">", integer(LIMITS.filledRows));
  const copies = limited.define(
    "copies",
    arithmetic(count, "+", cast(when(isOver, text(TOO_MANY_ROWS), text("1")), "bigint")),
  );

  const repeated = limited.next("with_periods");
  const repeat = repeated.repeat("repeat", copies);
  const isOwn = compare(repeat, "=", integer(0));
  const added = atTime(repeated, filling, addPeriods(start, plus(repeat, -1), grain));
  repeated.where.push(or([isOwn, added.passes]));
  const keys = block.keys.map((key, position) => {
    const period = added.keys[position];
    return period ? repeated.define(required(keyNames[position]), when(isOwn, key, period)) : key;
  });

  const step = repeated.groupedNext("regrouped");
  step.keep(keys.filter(isColumn));
  const cells = mapCells(block.cells, (expr, hint) => step.define(hint, max(repeated.define(hint, when(isOwn, expr)))));
  const isAdded = step.define("in_series", max(repeated.define("is_added", not(isOwn))));
  for (const { term } of series.measures) {
    const cell = required(cells.get(term));
    cells.set(term, { ...cell, present: or([cell.present, isAdded]) });
  }
  return { step: step.next("filled"), keys, cells };
}

/** The first period to fill, the one after the last, and the step from one to the next. */
function extentOf({ keys }: Block, filling: RequestedMeasure, isShown: Expr, isLast: Expr) {
  const gaps = required(filling.gaps);
  const position = finestPeriodIn(
    filling.keys.map((key) => (isOwnTime(key, filling.term.time) ? key.bucket : undefined)),
  );
  const period = periodOfBucket(filling.keys[position]?.bucket);
  // A fiscal period needs no row for each of its months, unless a condition or another key looks at those.
  const stride =
    period?.anchor && filling.timeBuckets.length === 1 && gaps.timeFilters.length === 0 ? period : undefined;
  const [grain, range] = stride ? [stride.grain, widenedTo(gaps.range, stride)] : [gaps.grain, gaps.range];
  if (
    Number.isFinite(range.to - range.from) &&
    countPeriods(range, grain, Number.POSITIVE_INFINITY) > LIMITS.filledRows
  )
    throw new Refusal("limit_exceeded", `${TOO_MANY_ROWS}, and the range alone has more ${grain}s.`, {
      hint: "Ask for a shorter range or a coarser grain.",
    });
  const ofData = (pick: typeof min, rows: Expr, periodsLater: number) => {
    const key = keys[position];
    if (!key || !period)
      throw new Refusal("missing_time", "fillGaps cannot tell the first and last period from these group-bys.", {
        hint: "Give startTime and endTime, or also group by a grain such as day or month.",
      });
    const edge = addPeriods(over(pick(when(rows, key)), { partitionBy: [] }), periodsLater, period.grain);
    return stride ? edge : periodOf(grain, edge);
  };
  return {
    grain,
    from: Number.isFinite(range.from) ? periodLiteral(range.from, grain) : ofData(min, isShown, 0),
    to: Number.isFinite(range.to) ? periodLiteral(range.to, grain) : ofData(max, isLast, 1),
  };
}
