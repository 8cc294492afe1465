import { required } from "../../../base/collections.ts";
import { and, compare, or, when } from "../../../sql/build.ts";
import { max } from "../../../sql/functions/aggregate/aggregates.ts";
import { over } from "../../../sql/functions/aggregate/windows.ts";
import type { Expr } from "../../../sql/tree.ts";
import type { Clock } from "../../clock.ts";
import { applied } from "../../resolve/filters/predicates.ts";
import type { MeasureTerm, Term } from "../../resolve/metrics/terms.ts";
import type { MetricQuery, ResultField, Total } from "../../resolve/query.ts";
import type { Block, Cell } from "../planning.ts";
import { withRowsAround } from "./around-range.ts";
import { type Evaluations, evaluate, type FormulaSteps, type Ordering } from "./formulas.ts";

/** The columns of metrics over a block's rows, and the conditions for one of those to be a row of the result. */
export interface Results {
  readonly values: readonly Expr[];
  readonly conditions: readonly Expr[];
}

/** The results of one set of group-bys: its own and, beside them, those of the same question asked earlier. */
export function resultsOf(
  steps: FormulaSteps,
  { kept, query }: Total,
  order: readonly Ordering[],
  clock: Clock,
): Results {
  const { block } = steps;
  const { terms, previous, resultFilters } = query;
  const keys = kept.map((position) => required(block.keys[position]));
  const ownOrder = order
    .map(({ item, descending }) => ({
      item: item < block.keys.length ? kept.indexOf(item) : item - block.keys.length + kept.length,
      descending,
    }))
    .filter(({ item }) => item >= 0 && item < kept.length + terms.length);
  const evaluated = (side: MetricQuery) =>
    evaluate(steps, withRowsAround(partOf(block, keys, side), block, side.measures), side, ownOrder, clock);

  const now = evaluated(query);
  const before = previous && evaluated(previous.query);
  // A formula has no value in a group that only the other period has. A measure is NULL there, or what it is filled with.
  const within = ({ rows, value }: Evaluations, term: Term) =>
    before && term.kind === "formula" ? when(rows, value(term)) : value(term);
  const read = ({ of, isPrevious }: Pick<ResultField, "of" | "isPrevious">): Expr => {
    if (typeof of === "number") return required(keys[of]);
    return isPrevious && before ? within(before, previous.earlier(of)) : within(now, of);
  };
  const values = (before ? [false, true] : [false]).flatMap((isPrevious) =>
    terms.map((of) => read({ of, isPrevious })),
  );

  const time = keys[previous?.endsWith ?? -1];
  const last = time && steps.at(0).define("last_period", over(max(when(now.rows, time)), { partitionBy: [] }));
  const rows = before ? or([now.rows, last ? and([before.rows, compare(time, "<=", last)]) : before.rows]) : now.rows;
  return { values, conditions: [rows, ...resultFilters.map((filter) => applied(filter, read))] };
}

/** The block as one of its queries sees it. */
function partOf({ step, cells }: Block, keys: readonly Expr[], { measures }: MetricQuery): Block {
  const own = measures.map(({ term }): [MeasureTerm, Cell] => [term, required(cells.get(term))]);
  return { step, keys, cells: new Map(own) };
}
