import { cached, required } from "../../base/collections.ts";
import { finest, type Grain, MILLISECONDS, nests } from "../../base/grains.ts";
import { EARLIEST, LATEST } from "../../base/wall-clock.ts";
import { arithmetic, plus } from "../../sql/build.ts";
import { addPeriods, dateAdd, dateTrunc, grainOf } from "../../sql/functions/time/dates.ts";
import { integer, timeLiteral } from "../../sql/literals.ts";
import type { Column, Expr, Query, Select, Statement } from "../../sql/tree.ts";
import { keyOf, rewriteUp } from "../../sql/walk.ts";
import { constantTime } from "./constants.ts";
import { withExprs } from "./queries.ts";
import { originsIn, selectsOf, withSelects } from "./steps.ts";

/** The grain of which a time is known to start a period. */
type Alignment = (time: Expr) => Grain | undefined;

/** Works out what depends on no row, and drops what changes nothing, such as truncating a month to its month. */
export function folded(statement: Statement): Statement {
  const steps = new Map<string, Query>();
  const known = new Map<string, Grain | null>();
  const alignmentIn = (select: Select): Alignment => {
    const originOf = originsIn(select, steps);
    const ofColumn = (read: Column) => {
      const origin = originOf(read);
      const ofBranches = ({ step, at }: { step: string; at: number }) =>
        shared(selectsOf(required(steps.get(step))).map((each) => alignmentIn(each)(required(each.items[at]).expr)));
      return (origin && cached(known, `${origin.at} ${origin.step}`, () => ofBranches(origin) ?? null)) ?? undefined;
    };
    return (time) => alignmentOf(time, ofColumn);
  };
  const fold = (select: Select): Select => {
    // A key that became a whole number would be read as a position.
    const keys = [...(select.groupBy ?? []), ...(select.orderBy ?? []).map(({ item }) => item)];
    if (keys.some((key) => typeof key !== "number")) return select;
    const alignment = alignmentIn(select);
    return withExprs(select, (expr) => rewriteUp(expr, (node) => foldedNode(node, alignment)));
  };
  for (const { name, query } of statement.with) steps.set(name, withSelects(query, fold));
  return { ...statement, with: [...steps].map(([name, query]) => ({ name, query })), select: fold(statement.select) };
}

function foldedNode(node: Expr, alignment: Alignment): Expr {
  if (node.kind === "operation") return node.type === "bigint" ? foldedSum(node) : node;
  if (node.kind === "case") {
    const results = node.args.filter((_, at) => at % 2 === 1);
    const otherwise = node.args.length % 2 === 1 ? node.args.at(-1) : undefined;
    return otherwise?.type === node.type && results.every((each) => keyOf(each) === keyOf(otherwise))
      ? otherwise
      : node;
  }
  if ((node.kind !== "call" && node.kind !== "cast") || (node.type !== "date" && node.type !== "timestamp"))
    return node;
  const time = constantTime(node);
  if (time !== undefined && time >= EARLIEST && time <= LATEST) return timeLiteral(time, node.type);
  if (node.kind !== "call") return node;
  const [unit, second, third] = node.args;
  if (node.fn === dateTrunc.definition && second?.type === node.type) {
    const aligned = alignment(second);
    return aligned && nests(grainOf(unit), aligned) ? second : node;
  }
  if (node.fn !== dateAdd.definition || second?.type !== "bigint" || third?.kind !== "call") return node;
  const [innerUnit, innerCount, start] = third.args;
  const isSameUnit = third.fn === dateAdd.definition && grainOf(innerUnit) === grainOf(unit);
  const amount = isSameUnit && MILLISECONDS[grainOf(unit)] ? wholeNumber(innerCount) : undefined;
  return amount === undefined ? node : addPeriods(required(start), offsetBy(second, amount), grainOf(unit));
}

/** Small enough that no engine's integers overflow. */
function wholeNumber(expr: Expr | undefined): number | undefined {
  const value = expr?.kind === "literal" && expr.type === "bigint" ? Number(expr.value ?? Number.NaN) : Number.NaN;
  return Math.abs(value) < 1e8 ? value : undefined;
}

function foldedSum(node: Expr & { kind: "operation" }): Expr {
  const [left, right] = node.args;
  const amount = node.operator === "+" || node.operator === "-" ? wholeNumber(right) : undefined;
  return amount === undefined || left?.type !== "bigint"
    ? node
    : offsetBy(left, node.operator === "+" ? amount : -amount);
}

function offsetBy(expr: Expr, amount: number): Expr {
  const own = wholeNumber(expr);
  if (own !== undefined) return integer(own + amount);
  if (expr.kind === "literal") return arithmetic(expr, "+", integer(amount));
  const [left, right] = expr.kind === "operation" && ["+", "-"].includes(expr.operator) ? expr.args : [];
  const earlier = left?.type === "bigint" && left.kind !== "literal" ? wholeNumber(right) : undefined;
  if (earlier === undefined || expr.kind !== "operation") return plus(expr, amount);
  return plus(required(left), amount + (expr.operator === "+" ? earlier : -earlier));
}

function alignmentOf(time: Expr, ofColumn: (read: Column) => Grain | undefined): Grain | undefined {
  const of = (expr: Expr | undefined) => expr && alignmentOf(expr, ofColumn);
  if (time.kind === "column") return ofColumn(time);
  if (time.kind === "case")
    return shared(time.args.filter((_, at) => at % 2 === 1 || at === time.args.length - 1).map(of));
  if (time.kind !== "call") return undefined;
  if (time.fn === dateTrunc.definition) return grainOf(time.args[0]);
  if (["min", "max"].includes(time.fn.name)) return of(time.args[0]);
  const start = time.fn === dateAdd.definition ? of(time.args[2]) : undefined;
  return start && shared([start, grainOf(time.args[0])]);
}

/** The coarsest grain of which all these are made. */
function shared([first, ...others]: readonly (Grain | undefined)[]): Grain | undefined {
  if (!first || others.includes(undefined)) return undefined;
  const grains = [first, ...(others as Grain[])] as const;
  const least = finest(...grains);
  return grains.every((grain) => nests(least, grain)) ? least : undefined;
}
