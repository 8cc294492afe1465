import { addTime, floorTime, parseTime, type WallClock, wallClockAt, zoneNamed } from "../../base/wall-clock.ts";
import { dateAdd, dateTrunc, grainOf, wallClockIn } from "../../sql/functions/time/dates.ts";
import { numberOf, textOf } from "../../sql/literals.ts";
import type { Expr, Statement } from "../../sql/tree.ts";
import { isTemporal } from "../../sql/types.ts";

/** The value of a time that depends on no row, such as `DATE '2024-03-01' - INTERVAL '7' DAY`. */
export function constantTime(expr: Expr | undefined, constants?: Statement["constants"]): WallClock | undefined {
  if (!expr || !isTemporal(expr.type)) return undefined;
  if (expr.kind === "literal") {
    const parsed = parseTime(expr.value ?? "");
    return parsed?.finerDigits === "" ? parsed.time : undefined;
  }
  const fixed = expr.kind === "call" ? constants?.get(expr.fn) : undefined;
  if (fixed) return constantTime(fixed);
  const time = "args" in expr ? constantTime(expr.args.at(-1), constants) : undefined;
  if (time === undefined) return undefined;
  if (expr.kind === "cast") return expr.type === "date" ? floorTime(time, "day") : time;
  if (expr.kind !== "call") return undefined;
  if (expr.fn === dateTrunc.definition) return floorTime(time, grainOf(expr.args[0]));
  const zone = expr.fn === wallClockIn.definition ? zoneNamed(textOf(expr.args[0]) ?? "") : undefined;
  if (zone) return wallClockAt(time, zone);
  const count = expr.fn === dateAdd.definition ? numberOf(expr.args[1]) : undefined;
  const result = count === undefined ? Number.NaN : addTime(time, count, grainOf(expr.args[0]));
  return Number.isSafeInteger(result) && Math.abs(result) < 1e15 ? result : undefined;
}
