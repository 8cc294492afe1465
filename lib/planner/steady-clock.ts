import { instantsAround, type WallClock, wallClockAt } from "../base/wall-clock.ts";
import { compare, when } from "../sql/build.ts";
import { addPeriods, wallClockIn } from "../sql/functions/time/dates.ts";
import { instantOf } from "../sql/functions/time/zones.ts";
import { FALSE, text } from "../sql/literals.ts";
import type { Expr } from "../sql/tree.ts";
import { isCalendarDay } from "./calendar-days.ts";
import { moved, type Range } from "./ranges.ts";

const UTC = text("UTC");
const MINUTE = 60_000;

/**
 * A clock that never goes forward or back, and whose hours start when a zone's do: UTC, plus the odd half hour of a
 * zone such as India's. Hours are added and counted on it.
 */
export class SteadyClock {
  private readonly minutesAhead: number;

  constructor(
    private readonly zone: string,
    now: number,
  ) {
    this.minutesAhead = Math.round((wallClockAt(now, zone) - now) / MINUTE + 1440) % 60;
  }

  ofStored(time: Expr): Expr {
    const isDay = isCalendarDay(time);
    return isDay === FALSE ? this.ofInstant(time) : when(isDay, this.ofWall(time), this.ofInstant(time));
  }

  private ofInstant(instant: Expr): Expr {
    return addPeriods(
      instant.type === "timestamptz" ? wallClockIn(UTC, instant) : instant,
      this.minutesAhead,
      "minute",
    );
  }

  toWall(steady: Expr): Expr {
    return wallClockIn(text(this.zone), addPeriods(steady, -this.minutesAhead, "minute"));
  }

  /** Of a time that happened twice, the second. Engines differ in which one they pick by themselves. */
  ofWall(wall: Expr): Expr {
    const either = this.ofInstant(instantOf(text(this.zone), wall));
    const later = addPeriods(either, 1, "hour");
    return when(compare(this.toWall(later), "=", wall), later, either);
  }

  /** False for a time that the zone's clocks skipped. */
  happened(wall: Expr): Expr {
    const zone = text(this.zone);
    return compare(wallClockIn(zone, instantOf(zone, wall)), "=", wall);
  }

  at(instant: number): WallClock {
    return instant + this.minutesAhead * MINUTE;
  }

  /** A range on this clock that holds one on the zone's. */
  around(range: Range): Range {
    return moved(
      range,
      (from) => this.at(instantsAround(from, this.zone)[0]),
      (to) => this.at(instantsAround(to, this.zone)[1]),
    );
  }
}
