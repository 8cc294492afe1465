import { groupBy, required, uniqueBy } from "../base/collections.ts";
import { expecting, unify } from "./coerce.ts";
import { FALSE, integer, number, numberOf, TRUE } from "./literals.ts";
import { commonOf, type Typed } from "./shapes.ts";
import type { Arithmetic, Column, Comparison, Expr, Operation, Operator } from "./tree.ts";
import { commonType, type DataType } from "./types.ts";
import { keyOf } from "./walk.ts";

export function column(name: string, type: DataType | Typed, table?: string): Column {
  if (typeof type === "string") return { kind: "column", type, table, name };
  return type.shape ? { ...column(name, type.type, table), shape: type.shape } : column(name, type.type, table);
}

export function operation(operator: Operator, type: DataType, args: readonly Expr[]): Operation {
  return { kind: "operation", type, operator, args };
}

export function compare(left: Expr, operator: Comparison | "is distinct from", right: Expr): Expr {
  return operation(operator, "boolean", unify([left, right]).exprs);
}

export function isIn(operand: Expr, list: readonly Expr[]): Expr {
  return operation("in", "boolean", unify([operand, ...list]).exprs);
}

export const isNull = (operand: Expr): Expr => operation("is null", "boolean", [operand]);
export const isNotNull = (operand: Expr): Expr => operation("is not null", "boolean", [operand]);

export function not(operand: Expr): Expr {
  if (operand === TRUE || operand === FALSE) return operand === TRUE ? FALSE : TRUE;
  return operation("not", "boolean", [expecting("boolean", operand, "NOT")]);
}

/** Trino recurses once for each operand of an OR, however it is bracketed, but not for the items of an IN. */
const MOST_EQUALITIES = 64;

function listingEqualities(operands: readonly Expr[]): Expr[] {
  const isListing = (operand: Expr): operand is Operation =>
    operand.kind === "operation" &&
    ["=", "in"].includes(operand.operator) &&
    operand.args.slice(1).every(({ kind }) => kind === "literal");
  const bySubject = groupBy(operands, (operand) => (isListing(operand) ? keyOf(required(operand.args[0])) : operand));
  return [...bySubject.values()].map((alike) => {
    const first = required(alike[0]);
    if (alike.length === 1 || !isListing(first)) return first;
    return operation("in", "boolean", [
      ...first.args.slice(0, 1),
      ...alike.filter(isListing).flatMap(({ args }) => args.slice(1)),
    ]);
  });
}

function connect(operator: "and" | "or", operands: readonly Expr[]): Expr {
  const [neutral, decisive] = operator === "and" ? [TRUE, FALSE] : [FALSE, TRUE];
  const flat: Expr[] = [];
  for (const operand of operands) {
    if (operand.kind === "operation" && operand.operator === operator) for (const arg of operand.args) flat.push(arg);
    else if (operand !== neutral)
      flat.push(operand.type === "boolean" ? operand : expecting("boolean", operand, operator.toUpperCase()));
  }
  if (flat.includes(decisive)) return decisive;
  const distinct = flat.length > 1 ? uniqueBy(flat, keyOf) : flat;
  const args = operator === "or" && distinct.length > MOST_EQUALITIES ? listingEqualities(distinct) : distinct;
  return args.length > 1 ? operation(operator, "boolean", args) : (args[0] ?? neutral);
}

export const and = (operands: readonly Expr[]): Expr => connect("and", operands);
export const or = (operands: readonly Expr[]): Expr => connect("or", operands);

export function arithmetic(left: Expr, operator: Arithmetic, right: Expr): Expr {
  const [a, b] = [expecting("number", left, `"${operator}"`), expecting("number", right, `"${operator}"`)];
  return operation(operator, commonType(a.type, b.type) ?? "unknown", [a, b]);
}

export function plus(expr: Expr, amount: number): Expr {
  const value = numberOf(expr);
  if (value !== undefined && expr.type === "bigint") return integer(value + amount);
  return amount === 0 ? expr : arithmetic(expr, amount < 0 ? "-" : "+", integer(Math.abs(amount)));
}

export function negate(operand: Expr): Expr {
  const value = expecting("number", operand, '"-"');
  if (value.kind !== "literal" || value.value === null) return operation("negate", value.type, [value]);
  const negated = number(value.value.startsWith("-") ? value.value.slice(1) : `-${value.value}`);
  return value.isInexact ? { ...negated, isInexact: true } : negated;
}

export function caseOf(branches: readonly (readonly [when: Expr, result: Expr])[], otherwise?: Expr): Expr {
  const { type, exprs } = unify([...branches.map(([, result]) => result), ...(otherwise ? [otherwise] : [])]);
  const args = exprs.flatMap((result, index) => {
    const when = branches[index]?.[0];
    return when ? [expecting("boolean", when, "WHEN"), result] : [result];
  });
  const { shape } = type === "unknown" ? commonOf(exprs) : ({} as Partial<Typed>);
  return shape ? { kind: "case", type, args, shape } : { kind: "case", type, args };
}

/** `value` where the condition holds; elsewhere `otherwise`, or NULL. */
export function when(condition: Expr, value: Expr, otherwise?: Expr): Expr {
  return condition === TRUE ? value : caseOf([[condition, value]], otherwise);
}
