import { required } from "../base/collections.ts";
import { isFiner } from "../base/grains.ts";
import { and, compare, isNotNull, when } from "../sql/build.ts";
import { parsesWholeDay } from "../sql/functions/text/formatting.ts";
import { length } from "../sql/functions/text/text.ts";
import { dateAdd, dateTrunc, grainOf } from "../sql/functions/time/dates.ts";
import { FALSE, integer, TRUE, textOf } from "../sql/literals.ts";
import type { Call, Expr } from "../sql/tree.ts";
import { isTemporal } from "../sql/types.ts";

/** No text with a time of day is as short as a date. */
const LONGEST_DATE = 10;

/**
 * Whether a time is a day of the calendar, which is the same in every zone, and not an instant. Its type does not
 * tell, as a day may be cast to a timestamp. For text that is cast, only each row can tell.
 */
export function isCalendarDay(time: Expr): Expr {
  if (time.type === "date" || time.type === "null") return TRUE;
  if (time.kind === "cast") {
    const [operand] = time.args;
    if (operand.type === "varchar") return compare(length(operand), "<=", integer(LONGEST_DATE));
    return isTemporal(operand.type) || operand.type === "null" ? isCalendarDay(operand) : FALSE;
  }
  if (time.kind === "case") return ofBranches(time.args);
  return time.kind === "call" ? ofCall(time) : FALSE;
}

function ofCall(call: Call): Expr {
  const { fn, args } = call;
  const [first, last] = [args[0], args.at(-1)];
  if (!first || !last) return FALSE;
  if (parsesWholeDay(call)) return TRUE;
  if (fn === dateTrunc.definition) return isCalendarDay(last);
  if (fn === dateAdd.definition) return isFiner(grainOf(first), "day") ? FALSE : isCalendarDay(last);
  if (fn.name === "coalesce") return ofBranches(args.flatMap((arg) => (arg === last ? [arg] : [isNotNull(arg), arg])));
  if (["instant_of", "wall_clock_in"].includes(fn.name)) return textOf(first) === "UTC" ? isCalendarDay(last) : FALSE;
  const picksAnArgument = ["min", "max", "least", "greatest"].includes(fn.name);
  return picksAnArgument && and(args.map(isCalendarDay)) === TRUE ? TRUE : FALSE;
}

/** Conditions and results in turn, as in a CASE. */
function ofBranches(args: readonly Expr[]): Expr {
  const [condition, result, ...rest] = args;
  if (!result) return isCalendarDay(required(condition));
  const own = isCalendarDay(result);
  const others = rest.length === 0 ? own : ofBranches(rest);
  return own === others ? own : when(required(condition), own, others);
}
