import { required } from "../../base/collections.ts";
import { and } from "../../sql/build.ts";
import { numberOf } from "../../sql/literals.ts";
import type { Expr } from "../../sql/tree.ts";
import { conjunctsOf, exprsOf, findAll, isColumn, keyOf } from "../../sql/walk.ts";
import { originsIn, type Rewrite } from "./steps.ts";

const disjunctsOf = (expr: Expr): readonly Expr[] =>
  expr.kind === "operation" && expr.operator === "or" ? expr.args : [expr];

/**
 * A group is shown if any metric has rows in it. Where the scan keeps only the rows that some metric needs, that holds
 * for every group, so nothing has to be counted for it.
 */
export const withoutNeedlessCounts: Rewrite = (reader, step, steps) => {
  if (!step.where || !step.groupBy?.length || step.groupingSets || step.distinct || step.orderBy) return undefined;
  if (!reader.where || reader.joins?.length) return undefined;
  const originOf = originsIn(reader, steps);
  const counted = (test: Expr) => {
    const origin = isColumn(test) ? originOf(test) : undefined;
    return origin ? conditionCounted(required(step.items[origin.at]).expr) : [];
  };
  const always = conjunctsOf(step.where);
  const alwaysHolds = (condition: Expr) => {
    const known = new Set(disjunctsOf(condition).flatMap(counted).map(keyOf));
    return always.some((kept) => disjunctsOf(kept).every((each) => known.has(keyOf(each))));
  };
  const rest = conjunctsOf(reader.where).filter((condition) => !alwaysHolds(condition));
  if (rest.length === conjunctsOf(reader.where).length) return undefined;

  const simpler = { ...reader, where: rest.length > 0 ? and(rest) : undefined };
  const read = new Set(exprsOf(simpler).flatMap((expr) => findAll(expr, isColumn).map((each) => originOf(each)?.at)));
  const items = step.items.filter(({ expr }, at) => read.has(at) || conditionCounted(expr).length === 0);
  const moved = (key: number | Expr) => (typeof key === "number" ? items.indexOf(required(step.items[key])) : key);
  return { reader: simpler, step: { ...step, items, groupBy: step.groupBy.map(moved) } };
};

/** The alternatives of `c` in `count(CASE WHEN c THEN 1 END) > 0`. */
function conditionCounted(expr: Expr): readonly Expr[] {
  const [count, zero] = expr.kind === "operation" && expr.operator === ">" ? expr.args : [];
  const isCount = count?.kind === "call" && count.fn.name === "count" && !count.over && numberOf(zero) === 0;
  const [masked] = isCount ? count.args : [];
  const [condition, one, otherwise] = masked?.kind === "case" ? masked.args : [];
  return condition && numberOf(one) === 1 && !otherwise ? disjunctsOf(condition) : [];
}
