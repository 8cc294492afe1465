import type { WallClock } from "../../../base/wall-clock.ts";
import { addTime, isShownTwice, LATEST, nextPeriod, parseTime, wallClockAt } from "../../../base/wall-clock.ts";
import { and, compare, or } from "../../../sql/build.ts";
import { addPeriods } from "../../../sql/functions/time/dates.ts";
import { TRUE, timeLiteral } from "../../../sql/literals.ts";
import type { Args, Comparison, Expr } from "../../../sql/tree.ts";
import { contains, isColumn } from "../../../sql/walk.ts";
import type { Clock } from "../../clock.ts";
import type { SteadyClock } from "../../steady-clock.ts";

const MIRRORED = { "=": "=", "<>": "<>", "<": ">", "<=": ">=", ">": "<", ">=": "<=" } as const;

const isComparison = (operator: string): operator is Comparison => Object.hasOwn(MIRRORED, operator);
const isTimestampField = (expr: Expr) =>
  (expr.type === "timestamp" || expr.type === "timestamptz") && contains(expr, isColumn);

/**
 * Comparisons as a request means them, where a timestamp meets a constant. A date stands for its whole day. A time with
 * an offset or `Z` is that one instant, even in the hour that the zone's clocks show twice.
 */
export class TimeComparisons {
  /** `onSteadyClock` gives the same field on a clock that never goes back, if it is an instant. */
  constructor(
    private readonly clock: Clock,
    private readonly onSteadyClock?: (field: Expr) => { value: Expr; clock: SteadyClock } | undefined,
  ) {}

  /** Undefined where the operator means what it does in SQL. */
  readonly operator = (operator: string, operands: readonly Expr[]): Expr | undefined => {
    const [left, ...others] = operands as Args;
    const [right, high] = others;
    if (isComparison(operator) && !contains(left, isColumn)) return this.special(right, MIRRORED[operator], left);
    if (isComparison(operator)) return this.special(left, operator, right);
    if (!["between", "in"].includes(operator) || !others.some((other) => this.special(left, "=", other)))
      return undefined;
    const compared = (comparison: Comparison, other: Expr) =>
      this.special(left, comparison, other) ?? compare(left, comparison, other);
    return operator === "in"
      ? or(others.map((other) => compared("=", other)))
      : and([compared(">=", right), compared("<=", high)]);
  };

  private special(field: Expr, operator: Comparison, constant: Expr): Expr | undefined {
    if (!isTimestampField(field) || contains(constant, isColumn)) return undefined;
    const written = constant.kind === "literal" && constant.value !== null ? parseTime(constant.value) : undefined;
    if (written && !written.hasTimeOfDay) {
      const at = (time: WallClock) => timeLiteral(time, "timestamp");
      const next = nextPeriod(written.time, "day");
      return next > LATEST ? undefined : againstDay(field, operator, at(written.time), at(next));
    }
    if (constant.type === "date") return againstDay(field, operator, constant, addPeriods(constant, 1, "day"));
    const offset = constant.type === "timestamptz" ? 0 : written?.offset;
    return written && offset !== undefined ? this.againstInstant(field, operator, written.time - offset) : undefined;
  }

  private againstInstant(field: Expr, operator: Comparison, instant: number): Expr | undefined {
    const { zone } = this.clock;
    const steady = isShownTwice(instant, zone) ? this.onSteadyClock?.(field) : undefined;
    if (!steady) return undefined;
    // The looser bounds on the field itself are those that a scan can be kept to.
    const near = (hours: number) => timeLiteral(addTime(wallClockAt(instant, zone), hours, "hour"), "timestamp");
    return and([
      ["=", ">", ">="].includes(operator) ? compare(field, ">=", near(-2)) : TRUE,
      ["=", "<", "<="].includes(operator) ? compare(field, "<=", near(2)) : TRUE,
      compare(steady.value, operator, timeLiteral(steady.clock.at(instant), "timestamp")),
    ]);
  }
}

function againstDay(field: Expr, operator: Comparison, start: Expr, next: Expr): Expr {
  const [fromStart, beforeStart] = [compare(field, ">=", start), compare(field, "<", start)];
  const [fromNext, beforeNext] = [compare(field, ">=", next), compare(field, "<", next)];
  const meanings = {
    ">=": fromStart,
    "<": beforeStart,
    ">": fromNext,
    "<=": beforeNext,
    "=": and([fromStart, beforeNext]),
    "<>": or([beforeStart, fromNext]),
  };
  return meanings[operator];
}
