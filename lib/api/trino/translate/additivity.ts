import { required } from "../../../base/collections.ts";
import type { DimensionColumn } from "../../../catalog/metric-tables.ts";
import { measureTermsIn, type Term } from "../../../planner/resolve/metrics/terms.ts";
import { isMetricTime, isOwnTime } from "../../../planner/resolve/names/attribute.ts";
import type { Expr } from "../../../sql/tree.ts";
import { contains, isAggregate, isColumn } from "../../../sql/walk.ts";

/** Whether the values of groups that share no row add up to the value of all their rows. */
export function isAdditive(term: Term): boolean {
  if (term.levels.length > 0) return false;
  if (term.kind === "formula") return isLinear(term.expr, isColumn) && term.inputs.every(isAdditive);
  const { measure, via, conversion, accumulation, fill } = term;
  const isTotal = (node: Expr) => isAggregate(node) && !node.distinct && ["sum", "count"].includes(node.fn.name);
  const runsToTheEnd =
    !accumulation || (accumulation.periodAgg === "last" && !accumulation.window && !accumulation.toDate);
  const countsOnce = !measure.distinctBy && !measure.snapshot && !conversion && via.length === 0;
  return countsOnce && runsToTheEnd && (!fill || isZero(fill)) && isLinear(measure.value, isTotal);
}

export const isConstant = (expr: Expr): boolean => !contains(expr, (node) => isColumn(node) || isAggregate(node));
const isZero = (expr: Expr) => expr.kind === "literal" && expr.value !== null && Number(expr.value) === 0;

function isLinear(expr: Expr, isAtom: (node: Expr) => boolean): boolean {
  if (isAtom(expr)) return true;
  const linear = (each: Expr | undefined) => each !== undefined && isLinear(each, isAtom);
  const [a, b] = "args" in expr ? expr.args : [];
  if (expr.kind === "cast") return (expr.type === "double" || a?.type === "bigint") && linear(a);
  if (expr.kind === "call") return expr.fn.name === "coalesce" && linear(a) && expr.args.slice(1).every(isZero);
  if (expr.kind !== "operation" || !a) return false;
  if (expr.operator === "negate") return linear(a);
  // `a - b` is NULL in a group that has no `b`, and that group's `a` would be lost.
  if (expr.operator === "+" || expr.operator === "-") return expr.args.every((arg) => linear(arg) && isNeverNull(arg));
  if (expr.operator === "*" && isConstant(a)) return linear(b);
  const scales = expr.operator === "*" || (expr.operator === "/" && expr.type === "double");
  return scales && linear(a) && isConstant(required(b));
}

function isNeverNull(expr: Expr): boolean {
  if (expr.kind === "call") return ["count", "coalesce"].includes(expr.fn.name);
  return expr.kind === "literal" || ("args" in expr && expr.args.every(isNeverNull));
}

/** Whether one row can count in several of the dimension's groups: by a join to many, or in a running total. */
export function splitsRows(term: Term, dimension: DimensionColumn | undefined): boolean {
  if (!dimension) return true;
  const { name, attribute } = dimension;
  if (attribute.hops.some((hop) => (hop.kind === "link" ? !hop.toOne : hop.mayRepeat))) return true;
  return measureTermsIn([term]).some(
    ({ time, accumulation, shifts }) =>
      (isMetricTime(name) || isOwnTime(attribute, time)) &&
      (accumulation !== undefined || shifts.some(({ kind }) => kind !== "by")),
  );
}
