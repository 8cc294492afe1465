// SQLite keeps times as text, which compares rightly only in one form: `YYYY-MM-DD[ HH:MM:SS[.fff]]`.
import { type Grain, MILLISECONDS, MONTHS } from "../../base/grains.ts";
import { arithmetic } from "../build.ts";
import { integer, numberOf, text } from "../literals.ts";
import type { Expr, Fragment, Piece } from "../tree.ts";
import type { DataType } from "../types.ts";
import { sql, sqlCall } from "./dialect.ts";

/** A time and its modifiers, as a value of `type`. */
export function sqliteTime(type: DataType, ...steps: Piece[]): Fragment {
  if (type === "date") return sqlCall("date", steps);
  return sql`replace(${sqlCall("strftime", [text("%Y-%m-%d %H:%M:%f"), ...steps])}, '.000', '')`;
}

export const sqliteField = (code: string, ...steps: Piece[]): Fragment =>
  sql`CAST(${sqlCall("strftime", [text(code), ...steps])} AS INTEGER)`;

const CLOCK_PREFIXES: Partial<Record<Grain, string>> = { second: "%H:%M:%S", minute: "%H:%M:00", hour: "%H:00:00" };

export function sqliteFloor(grain: Grain, time: Expr): Fragment | Expr {
  const clock = CLOCK_PREFIXES[grain];
  if (clock) return sql`strftime(${text(`%Y-%m-%d ${clock}`)}, ${time})`;
  const at = (...steps: Piece[]) => sqlCall(time.type === "date" ? "date" : "datetime", [time, ...steps]);
  if (grain === "week") return at(text("start of day"), text("-6 days"), text("weekday 1"));
  if (grain === "quarter") return at(text("start of month"), sql`((1 - ${sqliteField("%m", time)}) % 3) || ' months'`);
  return grain === "day" || grain === "month" || grain === "year" ? at(text(`start of ${grain}`)) : time;
}

export function sqliteShift(grain: Grain, count: Expr, time: Expr): Fragment {
  const [months, length = 0] = [MONTHS[grain], MILLISECONDS[grain]];
  const [scale, unit] = months
    ? [months, "months"]
    : length >= 86_400_000
      ? [length / 86_400_000, "days"]
      : [length / 1000, "seconds"];
  const known = numberOf(count);
  const amount = scale === 1 ? count : arithmetic(count, "*", { ...integer(scale), type: "decimal" });
  const step = known === undefined ? sql`${amount} || ${text(` ${unit}`)}` : text(`${known * scale} ${unit}`);
  // Without `floor`, a month after 31 January would be in March.
  return sqliteTime(time.type, time, step, ...(months ? [text("floor")] : []));
}

/** SQLite's conversions never fail, and it has no function that raises an error. A bad JSON path does, and is quoted. */
export function orFailure(converted: Piece, value: Expr, type: DataType): Fragment {
  return sql`coalesce(${converted}, json_extract('{}', ${text(`not a ${type}: `)} || ${value}))`;
}
