import { required } from "../base/collections.ts";
import { floorTime, parseTime, type WallClock, wallClockAt } from "../base/wall-clock.ts";
import type { Calendar } from "../model/calendar.ts";
import { when } from "../sql/build.ts";
import { standard } from "../sql/functions/define.ts";
import { currentDate, currentTimestamp, wallClockIn } from "../sql/functions/time/dates.ts";
import { FALSE, TRUE, text, timeLiteral } from "../sql/literals.ts";
import type { Expr, Statement } from "../sql/tree.ts";
import { rewrite } from "../sql/walk.ts";
import { isCalendarDay } from "./calendar-days.ts";
import { SteadyClock } from "./steady-clock.ts";

const localTime = standard({ name: "local_time", takes: ["time"], returns: "timestamp" });

/** Marks a stored value that is to be read on the clocks of whichever request reads it. */
export function inRequestZone(value: Expr): Expr {
  return value.type === "timestamp" || value.type === "timestamptz" ? localTime(value) : value;
}

/** Where and when a request is asked. */
export class Clock {
  constructor(
    readonly zone: string,
    /** The instant, and what the zone's clocks show at it. */
    private readonly now: { instant: number; local: WallClock },
    /** The request's own settings, which override a project's. */
    readonly calendar?: Calendar,
  ) {}

  /** A stored time as the zone's clocks show it. Calendar days, and values that are no times, stay as they are. */
  local(value: Expr, isDay?: Expr): Expr {
    if (value.type !== "timestamp" && value.type !== "timestamptz") return value;
    const asStored = value.type === "timestamptz" ? wallClockIn(text("UTC"), value) : value;
    const stays = this.zone === "UTC" ? TRUE : (isDay ?? isCalendarDay(value));
    const shifted = wallClockIn(text(this.zone), value);
    return stays === FALSE ? shifted : when(stays, asStored, shifted);
  }

  /** The clock on which to count hours, if the request's own may skip or repeat some. */
  get steady(): SteadyClock | undefined {
    return this.zone === "UTC" ? undefined : new SteadyClock(this.zone, this.now.instant);
  }

  /** The same for a stored time. A calendar day's hours are in no zone. */
  steadyFor(value: Expr): SteadyClock | undefined {
    return isCalendarDay(value) === TRUE ? undefined : this.steady;
  }

  /** Fixes CURRENT_DATE and NOW() in SQL over a table's columns, whose times are in UTC. */
  overColumns(expr: Expr): Expr {
    return rewrite(expr, (node) =>
      node.kind === "call" && node.fn === localTime.definition
        ? this.local(this.overColumns(required(node.args[0])))
        : this.fixed(node, this.now.instant),
    );
  }

  /** The same in SQL over dimensions and metrics, whose times are local. */
  overFields(expr: Expr): Expr {
    return rewrite(expr, (node) => {
      const instant = node.kind === "literal" && node.type === "timestamptz" && parseTime(node.value ?? "");
      return instant
        ? timeLiteral(wallClockAt(instant.time, this.zone), "timestamp")
        : this.fixed(node, this.now.local);
    });
  }

  /** For what is left after those: the SQL inside a dataset's query. */
  constants(): Statement["constants"] {
    return new Map([currentDate(), currentTimestamp()].map((call) => [call.fn, this.overColumns(call)]));
  }

  private fixed(node: Expr, now: WallClock): Expr | undefined {
    if (node.kind !== "call") return undefined;
    if (node.fn === currentDate.definition) return timeLiteral(floorTime(this.now.local, "day"));
    return node.fn === currentTimestamp.definition ? timeLiteral(now, "timestamp") : undefined;
  }
}

/** For resolving names where no time is asked about. */
export const TIMELESS = new Clock("UTC", { instant: 0, local: 0 });
