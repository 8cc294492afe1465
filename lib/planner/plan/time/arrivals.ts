import type { Grain } from "../../../base/grains.ts";
import { compare, when } from "../../../sql/build.ts";
import { addPeriods, periodOf, periodsBetween } from "../../../sql/functions/time/dates.ts";
import { integer, TRUE } from "../../../sql/literals.ts";
import type { Expr } from "../../../sql/tree.ts";
import type { Timeline } from "../../resolve/query.ts";
import type { Move } from "../../resolve/time/moves.ts";
import { startOfPeriod } from "../../resolve/time/periods.ts";
import type { Moment } from "../scan/stream.ts";
import type { Step } from "../steps.ts";
import { customPeriodOf } from "./custom-periods.ts";
import { firstReaching, laterBy } from "./time-sql.ts";

/** Where a move takes a row: to one time, which is NULL if there is none, or to `count` periods from that one on. */
export interface Arrival extends Moment {
  readonly repeats?: { readonly count: Expr; readonly grain: Grain };
}

/** The time as the zone's clocks show it. */
export const onWallClock = ({ time, clock }: Moment): Expr => (clock ? clock.toWall(time) : time);

export function arrivalOf(step: Step, { grain, accumulation }: Timeline, move: Move, from: Moment): Arrival {
  if (move.kind === "elapsed") {
    const { by, clock } = move;
    // A running total has a row for each hour, even one that the clocks skipped.
    const ofWall = (wall: Expr) => when(accumulation ? clock.happened(wall) : TRUE, clock.ofWall(wall));
    return { time: laterBy(by, from.clock ? from.time : ofWall(from.time)), clock };
  }
  const time = onWallClock(from);
  switch (move.kind) {
    case "periods":
      return { time: laterBy(move.by, time) };
    case "months": {
      if (move.monthEnds !== "lookedUp") return { time: laterBy(move.by, time) };
      const day = periodOf("day", time);
      const firstDayAfter = (start: Expr) => firstReaching(start, move.by, "day");
      const count = periodsBetween("day", firstDayAfter(day), firstDayAfter(addPeriods(day, 1, "day")));
      return { time: laterBy(move.by, time), repeats: { count, grain: "day" } };
    }
    case "toStartOf": {
      const length = periodsBetween(grain, time, addPeriods(time, 1, move.grain));
      return {
        time,
        repeats: { count: when(compare(startOfPeriod(move, time), "=", time), length, integer(0)), grain },
      };
    }
    case "custom": {
      const { grain: unit } = move.custom.spine;
      const { first, later } = customPeriodOf(step, move.custom, time, move.count);
      const sameDay = addPeriods(time, periodsBetween(unit, first, later.first), unit);
      const fits = compare(periodOf(unit, sameDay), "<=", later.last);
      if (move.extraDays !== "clamped") return { time: when(fits, sameDay) };
      return {
        time: when(fits, sameDay, addPeriods(time, periodsBetween(unit, periodOf(unit, time), later.last), unit)),
      };
    }
  }
}
