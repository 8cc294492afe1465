import { required } from "../../../base/collections.ts";
import { and, caseOf, compare, or, when } from "../../../sql/build.ts";
import { nullOf } from "../../../sql/coerce.ts";
import { over, rowNumber } from "../../../sql/functions/aggregate/windows.ts";
import { integer } from "../../../sql/literals.ts";
import type { Expr } from "../../../sql/tree.ts";
import { isAggregate, rewrite } from "../../../sql/walk.ts";
import type { Clock } from "../../clock.ts";
import type { MeasureTerm } from "../../resolve/metrics/terms.ts";
import { measuresOf, type Total } from "../../resolve/query.ts";
import type { TimeBucket } from "../../resolve/time/buckets.ts";
import { sortKeyOf } from "../../resolve/time/buckets.ts";
import type { Answer, Block } from "../planning.ts";
import type { Step } from "../steps.ts";
import type { Ordering } from "./formulas.ts";
import { merge } from "./merge.ts";
import type { Results } from "./results.ts";

// A total's groups lie among the detail groups, with NULL for the keys that it leaves out, and have cells of their own.

/** Like a request without group-bys, the grand total has its row even over no data. */
export function withGrandTotal(block: Block, { query }: Total, keyNames: readonly string[], clock: Clock): Block {
  const { plan } = block.step;
  const merged = merge(plan, [block], [{ step: plan.step("grand_total", undefined), keys: [] }], keyNames);
  const cells = new Map(merged.cells);
  for (const { term } of measuresOf(query)) {
    const { value, present } = required(cells.get(term));
    const isZero = !term.measure.nullWhenEmpty && term.measure.calls.some(({ fn }) => fn.aggregate?.zeroWhenEmpty);
    const isPlain = isAggregate(term.measure.value) && !isZero;
    cells.set(term, {
      value: isPlain || term.measure.nullWhenEmpty ? value : when(present, value, clock.overColumns(overNoRows(term))),
      present: required(merged.marks[0]),
    });
  }
  return { ...merged, cells };
}

function overNoRows({ measure }: MeasureTerm): Expr {
  return rewrite(measure.value, (node) => {
    if (!isAggregate(node)) return undefined;
    return node.fn.aggregate?.zeroWhenEmpty ? integer(0) : nullOf(node.type);
  });
}

/** Gives a group a row for each of the sets that has it. The last value is SQL's GROUPING over all the keys. */
export function stacked(step: Step, keys: readonly Expr[], sets: readonly (Total & Results)[]): Answer {
  const number = step.repeat("grouping_set", integer(sets.length));
  const bySet = (pick: (set: Total & Results) => Expr) =>
    caseOf(sets.map((set, index) => [compare(number, "=", integer(index)), pick(set)]));
  step.where.push(bySet(({ conditions }) => and(conditions)));
  const { terms } = required(sets[0]).query;
  const values = required(sets[0]).values.map((_, index) =>
    step.define(
      required(terms[index % terms.length]).name,
      bySet((set) => required(set.values[index])),
    ),
  );
  const bitsOf = ({ kept }: Total) =>
    keys.reduce((bits, _, position) => bits * 2 + Number(!kept.includes(position)), 0);
  const grouping = step.define(
    "grouping_bits",
    bySet((set) => integer(bitsOf(set))),
  );
  return { step: step.next("with_totals"), keys, values: [...values, grouping] };
}

/** Keeps the first `limit` detail rows of a stacked answer, and every total. */
export function limitDetail(
  { step, keys, values }: Answer,
  buckets: readonly (TimeBucket | undefined)[],
  order: readonly Ordering[],
  limit: number,
): Answer {
  const grouping = required(values.at(-1));
  const orderBy = order.map(({ item, descending }) => ({
    expr: sortKeyOf(required([...keys, ...values][item]), buckets[item]),
    descending,
  }));
  const place = step.define("place", over(rowNumber(), { partitionBy: [grouping], orderBy }));
  const limited = step.next("limited");
  limited.where.push(or([compare(grouping, ">", integer(0)), compare(place, "<=", integer(limit))]));
  return { step: limited, keys, values };
}
