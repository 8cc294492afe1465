import { type Grain, MILLISECONDS } from "../../../base/grains.ts";
import { Refusal } from "../../../base/refusal.ts";
import { arithmetic, negate, operation } from "../../build.ts";
import { cast, expecting, typeError } from "../../coerce.ts";
import { DUCKDB, FLAVOURS, type Flavour } from "../../flavours/flavours.ts";
import { integer } from "../../literals.ts";
import type { Args, Call, Expr } from "../../tree.ts";
import { isTemporal } from "../../types.ts";
import { define, type Spelling, spell } from "../define.ts";
import { divide, divideWhole } from "../math.ts";
import { monthsRecurred } from "./date-spellings.ts";
import { addPeriods, elapsed, grainOf, periodsBetween } from "./dates.ts";

// Neither kind of interval is ever printed: what stands around it turns it into a time or a number.
export const interval = define({ name: "interval", takes: ["unit", "number"], returns: "interval" });
const several = define({ name: "intervals", takes: ["span"], variadic: true, returns: "interval" });
export const age = define({ name: "age", takes: ["time", "time"], returns: "interval" });
const difference = define({ name: "difference", takes: ["time", "time"], returns: "interval" });

export const isInterval = (expr: Expr): expr is Call => expr.kind === "call" && expr.type === "interval";
const isWritten = (expr: Expr): expr is Call & { readonly type: "interval" } =>
  expr.kind === "call" && (expr.fn === interval.definition || expr.fn === several.definition);

/** Each unit of a written interval, and how many of it. */
const piecesOf = (span: Call): Args[] =>
  span.fn === several.definition ? span.args.flatMap((each) => piecesOf(each as Call)) : [span.args as Args];

export function shifted(time: Expr, by: Expr, sign: "+" | "-"): Expr {
  if (!isWritten(by)) throw typeError("Only an interval can be added to a time.", "Write it as INTERVAL '7' DAY.");
  return piecesOf(by).reduce(
    (sofar, [unit, count]) => addPeriods(sofar, sign === "+" ? count : negate(count), grainOf(unit)),
    expecting("time", time, "An interval"),
  );
}

export function scaled(span: Expr, factor: Expr): Expr {
  if (!isWritten(span)) throw typeError("Only an interval that is written out can be multiplied or negated.");
  return several(...piecesOf(span).map(([unit, count]) => interval(unit, arithmetic(count, "*", factor))));
}

/** The length of one time minus another, or of an interval of weeks or less. */
export function millisecondsIn(span: Expr): Expr {
  if (!isInterval(span))
    throw typeError("An interval can only be compared with another.", "Write it as INTERVAL '7' DAY.");
  if (span.fn === age.definition)
    throw typeError("An age has no set length.", "Subtract the times, or EXTRACT its YEAR.");
  if (span.fn === difference.definition) return elapsed("millisecond", ...(span.args as [Expr, Expr]));
  const lengths = piecesOf(span).map(([unit, count]) => {
    const length = MILLISECONDS[grainOf(unit)] ?? 0;
    if (length < 1)
      throw typeError(`An interval of ${grainOf(unit)}s has no set length.`, "Add it to the earlier time.");
    return arithmetic(cast(count, "double"), "*", integer(length));
  });
  return lengths.reduce((sum, next) => arithmetic(sum, "+", next));
}

/** The unit and the count of an interval that has one of each. */
export function stepOf(span: Expr): Args {
  const [only, ...others] = isWritten(span) ? piecesOf(span) : [];
  if (only && others.length === 0) return only;
  throw typeError("This needs an interval of one unit.", "Write it as INTERVAL '7' DAY.");
}

/** What an operator means beside a time or an interval; undefined beside numbers. */
export function timeArithmetic(left: Expr, operator: "+" | "-" | "*", right: Expr, flavour: Flavour): Expr | undefined {
  if (operator === "*")
    return isWritten(left) ? scaled(left, right) : isWritten(right) ? scaled(right, left) : undefined;
  if (isWritten(left) && isWritten(right)) return several(left, operator === "+" ? right : scaled(right, integer(-1)));
  if (isInterval(right)) return shifted(left, right, operator);
  if (isInterval(left) && operator === "+") return shifted(right, left, operator);
  if (left.type === "date" && right.type === "bigint")
    return addPeriods(left, operator === "+" ? right : negate(right), "day");
  if (left.type === "bigint" && right.type === "date" && operator === "+") return addPeriods(right, left, "day");
  // Without the tables, a column's type may not be known.
  const types = [left.type, right.type];
  if (types.includes("unknown") && types.some(isTemporal)) return operation(operator, "unknown", [left, right]);
  if (operator === "+" || !isTemporal(left.type) || !isTemporal(right.type)) return undefined;
  const isInDays = left.type === "date" && right.type === "date" && flavour.subtractsDatesToDays;
  return isInDays ? periodsBetween("day", right, left) : difference(right, left);
}

function partOfAge(part: string, from: Expr, to: Expr): Expr {
  const months = monthsRecurred(from, to);
  if (part === "year") return divideWhole(months, integer(12));
  if (part === "month") return arithmetic(months, "%", integer(12));
  throw new Refusal("unsupported", "Only YEAR and MONTH can be read from an age.", {
    hint: "Subtract the times, for days or seconds.",
  });
}

/** The whole days, or all the seconds, of one time minus another. */
export function measureInterval(part: string, span: Call): Expr {
  const [from, to] = span.args as Args;
  if (span.fn === age.definition) return partOfAge(part, from, to);
  const inUnit = (grain: Grain) => elapsed(grain, from, to);
  if (!isWritten(span) && part === "day") return inUnit("day");
  if (!isWritten(span) && part === "epoch") return divide(inUnit("millisecond"), integer(1000));
  throw new Refusal(
    "unsupported",
    "Only EPOCH and DAY can be read from an interval, and only from a difference of times.",
    {
      hint: "Use date_diff('second', earlier, later).",
    },
  );
}

export const intervalSpellings: Spelling[] = [
  spell(
    "interval",
    ["unit", "number"],
    "What `INTERVAL n unit` stands for. It can be multiplied, and added to a time.",
    interval,
  ),
  spell(
    "date_add",
    ["time", "span"],
    "The time, an interval later.",
    (time, by) => timeArithmetic(time, "+", by, FLAVOURS.duckdb) ?? shifted(time, by, "+"),
    DUCKDB,
  ),
].flat();
