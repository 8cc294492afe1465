import { instantsAround } from "../../../base/wall-clock.ts";
import { and } from "../../../sql/build.ts";
import { FALSE, TRUE, timeLiteral } from "../../../sql/literals.ts";
import type { Expr } from "../../../sql/tree.ts";
import { isTemporal } from "../../../sql/types.ts";
import { isCalendarDay } from "../../calendar-days.ts";
import type { Clock } from "../../clock.ts";
import type { Range } from "../../ranges.ts";
import { hull, moved, periodsStartingIn, rangeKey } from "../../ranges.ts";
import { within } from "./time-sql.ts";
/** Whether a stored time lies in a range of the request's clocks. The bare value is compared, so that engines prune by it. */
export function storedWithin(value: Expr, range: Range, clock: Clock): Expr {
  if (value.type === "date") {
    // A timestamp lies in the days that its date does.
    const [operand] = value.kind === "cast" && !value.lenient ? value.args : [];
    return plainlyWithin(operand && isTemporal(operand.type) ? operand : value, periodsStartingIn(range, "day"));
  }
  const isDay = clock.zone === "UTC" ? TRUE : isCalendarDay(value);
  if (isDay === TRUE) return plainlyWithin(value, range);
  const instants = (from: 0 | 1, to: 0 | 1) =>
    moved(
      range,
      (time) => instantsAround(time, clock.zone)[from],
      (time) => instantsAround(time, clock.zone)[to],
    );
  const [outer, inner] = [instants(0, 1), instants(1, 0)];
  // Near a change of the clocks the instants are only bounds, and the local time decides.
  if (isDay === FALSE && rangeKey(outer) === rangeKey(inner)) return plainlyWithin(value, outer);
  return and([plainlyWithin(value, isDay === FALSE ? outer : hull([outer, range])), within(clock.local(value), range)]);
}

const plainlyWithin = (value: Expr, range: Range): Expr =>
  within(value, range, (time) => ({ ...timeLiteral(time, value.type), type: value.type }));
