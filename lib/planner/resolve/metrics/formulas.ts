import { required, unique, uniqueBy } from "../../../base/collections.ts";
import { LIMITS } from "../../../base/limits.ts";
import { didYouMean, Refusal } from "../../../base/refusal.ts";
import { foldName } from "../../../model/catalog.ts";
import type { MetricOf } from "../../../model/definitions.ts";
import { column, plus } from "../../../sql/build.ts";
import { sum } from "../../../sql/functions/aggregate/aggregates.ts";
import { lag, lead, over, upToHere } from "../../../sql/functions/aggregate/windows.ts";
import { divide } from "../../../sql/functions/math.ts";
import type { Column, Expr, Window } from "../../../sql/tree.ts";
import { findAll, isColumn, isWindowed } from "../../../sql/walk.ts";
import type { Inherited } from "./measure-terms.ts";
import type { Formula, Level, Term } from "./terms.ts";
import { isGroupBy, REQUEST_ORDER } from "./window-keys.ts";

export const inputColumn = (inputs: readonly Term[], position: number): Column =>
  column(String(position), required(inputs[position]).type);

export const tooDeep = (): Refusal =>
  new Refusal("limit_exceeded", `Derived metrics may be nested ${LIMITS.nesting} levels deep.`);

export function formulaOf(
  name: string,
  inputs: readonly Term[],
  expr: Expr,
  { levels }: Inherited,
  more: Partial<Formula> = {},
): Formula {
  const height = 1 + Math.max(...inputs.map((input) => (input.kind === "formula" ? input.height : 0)));
  if (height > LIMITS.nesting) throw tooDeep();
  return { kind: "formula", name, type: expr.type, inputs, expr, levels, height, ...more };
}

export function ratioOf(name: string, inputs: readonly Term[], inherited: Inherited): Formula {
  return formulaOf(name, inputs, divide(inputColumn(inputs, 0), inputColumn(inputs, 1)), inherited);
}

/** The term that `make` gives at a coarser level, repeated on the rows that it has at this one. */
export function atLevel(
  name: string,
  level: Level,
  inherited: Inherited,
  make: (inherited: Inherited) => Term,
  rows: readonly Term[],
): Formula {
  const inputs = [
    make({ ...inherited, levels: uniqueBy([...inherited.levels, level], (each) => JSON.stringify(each)) }),
    ...rows,
  ];
  return formulaOf(name, inputs, inputColumn(inputs, 0), inherited, { repeatsFirst: true });
}

/** A formula that steps to other rows is computed at the grain of what it steps along. */
export function withSteps(make: (inherited: Inherited) => Formula, inherited: Inherited): Formula {
  const formula = make(inherited);
  const windows = formula.isOverResult ? [] : windowsIn(formula.expr);
  if (!windows.some(({ fn }) => fn === lag.definition || fn === lead.definition)) return formula;
  if (windows.every(({ over }) => isSortedByMetric(over))) return formula;
  const namesIn = (keys: readonly Expr[]) =>
    unique(keys.flatMap((key) => findAll(key, isGroupBy)).map(({ name }) => foldName(name)));
  const [order, ...others] = uniqueBy(
    windows.map(({ over }) => namesIn((over.orderBy ?? []).map(({ expr }) => expr))),
    String,
  );
  if (!order?.length || others.length > 0) {
    throw new Refusal(
      "unsupported",
      "With LAG or LEAD, all the windows of a metric must be ordered, and by the same dimensions.",
      {
        hint: "Give each order a metric of its own, and combine those.",
      },
    );
  }
  const level: Level = { along: order, keep: [...order, ...namesIn(windows.flatMap(({ over }) => over.partitionBy))] };
  return atLevel(formula.name, level, inherited, make, formula.inputs);
}

/** Whether the window ranks the groups by one of its formula's inputs. */
export function isSortedByMetric({ orderBy: [first] = [] }: Window): boolean {
  return first !== undefined && findAll(first.expr, isColumn).some(({ table }) => table === undefined);
}

/** Windows inside the arguments of others are refused when they are bound. */
export const windowsIn = (expr: Expr) => findAll(expr, isWindowed);

export function postCalculationOf(
  { name, calculation }: MetricOf<"postCalculation">,
  input: Term,
  inherited: Inherited,
): Formula {
  const value = inputColumn([input], 0);
  const inOrder = { partitionBy: [], orderBy: [{ expr: REQUEST_ORDER }] };
  const calculations = {
    percent_of_total: () => divide(value, over(sum(value), { partitionBy: [] })),
    running_total: () => over(sum(value), { ...inOrder, frame: upToHere("rows") }),
    percent_of_previous: () => plus(divide(value, over(lag(value), inOrder)), -1),
  };
  return formulaOf(name, [input], calculations[calculation](), inherited, { isOverResult: true });
}

/** Which of the inputs, called by `names`, a name in a formula means. */
export function positionOf(name: string, names: readonly string[], inputs: readonly Term[]): number {
  const meanings = unique(inputs.filter((_, position) => names[position] === name));
  if (meanings.length === 1) return names.indexOf(name);
  if (meanings.length > 1)
    throw new Refusal("duplicate_name", `Two inputs are called "${name}".`, { hint: "Give one of them an alias." });
  throw new Refusal("unknown_metric", `"${name}" is not one of the metric's inputs.`, {
    hint: didYouMean(name, names, "List it among the inputs."),
  });
}
