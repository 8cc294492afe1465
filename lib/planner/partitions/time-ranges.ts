import { type Grain, isFiner, MILLISECONDS } from "../../base/grains.ts";
import { floorTime, instantsAround, parseTime, zoneNamed } from "../../base/wall-clock.ts";
import { dateAdd, dateTrunc, grainOf, wallClockIn } from "../../sql/functions/time/dates.ts";
import { FALSE, numberOf, textOf } from "../../sql/literals.ts";
import type { Expr, Operator, Statement } from "../../sql/tree.ts";
import { isTemporal } from "../../sql/types.ts";
import { keyOf, rewrite } from "../../sql/walk.ts";
import { ALWAYS, hull, intersection, moved, periodsStartingIn, type Range } from "../ranges.ts";
import { MIRRORED } from "../resolve/time/bounds.ts";
import { constantTime } from "../simplify/constants.ts";

/** Ranges in order, none of which touches another. With none, no time is meant. */
export type Ranges = readonly Range[];

export const ANY_TIME: Ranges = [ALWAYS];

/** More would make the SQL long, so the least range that holds them stands in. */
const MOST_RANGES = 40;

export function merged(ranges: readonly Range[]): Ranges {
  const result: Range[] = [];
  for (const range of ranges.filter(({ from, to }) => from < to).sort((a, b) => Math.sign(a.from - b.from) || 0)) {
    const last = result.at(-1);
    if (last && range.from <= last.to) result.splice(-1, 1, hull([last, range]));
    else result.push(range);
  }
  return result.length > MOST_RANGES ? [hull(result)] : result;
}

const common = (a: Ranges, b: Ranges): Ranges =>
  merged(a.flatMap((one) => b.map((other) => intersection([one, other]))));

/** The times at which `time` can be in a row that passes the condition. It may say too many, and never too few. */
export function timesPassing(condition: Expr, time: Expr, constants: Statement["constants"]): Ranges {
  const wanted = storedKey(chainOf(time).of);
  const visit = (node: Expr): Ranges => {
    if (node === FALSE) return [];
    if (node.kind !== "operation") return ANY_TIME;
    const [left, right] = node.args;
    if (node.operator === "and") return node.args.map(visit).reduce(common);
    if (node.operator === "or") return merged(node.args.flatMap(visit));
    if (!left || !right) return ANY_TIME;
    if (node.operator === "in") return merged(node.args.slice(1).map((item) => compared(left, "=", item)));
    return merged([
      intersection([compared(left, node.operator, right), compared(right, MIRRORED[node.operator], left)]),
    ]);
  };
  const compared = (subject: Expr, operator: Operator | undefined, other: Expr): Range => {
    const at = subject.type === "varchar" ? isoDay(other) : constantTime(other, constants);
    const range = at === undefined || !operator ? undefined : rangeWhere(operator, at);
    const { of, back } = range ? chainOf(subject) : { of: undefined, back: undefined };
    return range && of && storedKey(of) === wanted ? back(range) : ALWAYS;
  };
  return merged(visit(condition).map(chainOf(time).forth));
}

/** A cast that a user wrote says that it is not lenient, and one that the planner made says nothing. */
const spelledAlike = (expr: Expr): Expr =>
  rewrite(expr, (node) =>
    node.kind === "cast" ? { ...node, lenient: node.lenient === true, args: [spelledAlike(node.args[0])] } : undefined,
  );
const storedKey = (expr: Expr) => keyOf(spelledAlike(expr));

/** Less than the millisecond that ranges count in, as times may be finer than that. */
const A_MOMENT = 0.5;

function rangeWhere(operator: Operator, at: number): Range | undefined {
  const ends: Partial<Record<Operator, Partial<Range>>> = {
    ">=": { from: at },
    ">": { from: at + A_MOMENT },
    "<": { to: at },
    "<=": { to: at + A_MOMENT },
    "=": { from: at, to: at + A_MOMENT },
  };
  return ends[operator] && { ...ALWAYS, ...ends[operator] };
}

/** ISO days sort as text. */
function isoDay(literal: Expr): number | undefined {
  const written = textOf(literal) ?? "";
  return /^\d{4}-\d\d-\d\d$/.test(written) ? parseTime(written)?.time : undefined;
}

/** An expression that keeps the order of the stored time `of`: it casts, truncates or moves it. */
export interface TimeChain {
  readonly of: Expr;
  /** From a range of the expression to one that holds the stored times behind it, and the reverse. */
  readonly back: (range: Range) => Range;
  readonly forth: (range: Range) => Range;
}

const unchanged = (range: Range) => range;

export function chainOf(expr: Expr): TimeChain {
  const step = stepOf(expr);
  if (!step) return { of: expr, back: expr.type === "date" ? inWhole("day").back : unchanged, forth: unchanged };
  const inner = chainOf(step.of);
  return {
    of: inner.of,
    back: (range) => inner.back(step.back(range)),
    forth: (range) => step.forth(inner.forth(range)),
  };
}

function stepOf(expr: Expr): TimeChain | undefined {
  const of = "args" in expr ? expr.args.at(-1) : undefined;
  if (!of || !isTemporal(expr.type) || !(isTemporal(of.type) || of.type === "varchar")) return undefined;
  if (expr.kind === "cast") return { of, ...(expr.type === "date" ? inWhole("day") : AS_IT_IS) };
  if (expr.kind !== "call") return undefined;
  const [first, second] = expr.args;
  if (expr.fn === dateTrunc.definition) return { of, ...inWhole(grainOf(first)) };
  if (expr.fn === dateAdd.definition) {
    const length = (numberOf(second) ?? Number.NaN) * (MILLISECONDS[grainOf(first)] ?? Number.NaN);
    const by = (sign: number) => (range: Range) => moved(range, (time) => time + sign * length);
    return Number.isSafeInteger(length) ? { of, back: by(-1), forth: by(1) } : undefined;
  }
  const zone = zoneNamed(textOf(first) ?? "");
  if (zone && expr.fn === wallClockIn.definition) return { of, back: toInstants(zone), forth: toClock(zone) };
  if (zone && expr.fn.name === "instant_of") return { of, back: toClock(zone), forth: toInstants(zone) };
  return undefined;
}

const AS_IT_IS = { back: unchanged, forth: unchanged };

function inWhole(grain: Grain): Omit<TimeChain, "of"> {
  if (isFiner(grain, "second")) return AS_IT_IS;
  return {
    back: (range) => periodsStartingIn(range, grain),
    forth: (range) =>
      moved(
        range,
        (from) => floorTime(from, grain),
        (to) => to,
      ),
  };
}

const toInstants = (zone: string) => (range: Range) =>
  moved(
    range,
    (from) => instantsAround(from, zone)[0],
    (to) => instantsAround(to, zone)[1],
  );

const toClock = (zone: string) => (range: Range) =>
  moved(
    range,
    (from) => 2 * from - instantsAround(from, zone)[1],
    (to) => 2 * to - instantsAround(to, zone)[0],
  );
