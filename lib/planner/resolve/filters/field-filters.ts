import { required } from "../../../base/collections.ts";
import { isFiner } from "../../../base/grains.ts";
import { Refusal } from "../../../base/refusal.ts";
import type { Calendar } from "../../../model/calendar.ts";
import type { FieldFilter } from "../../../model/request.ts";
import { and, compare, isIn, isNotNull, isNull, not, or } from "../../../sql/build.ts";
import { endsWith, includes, startsWith, upper } from "../../../sql/functions/text/text.ts";
import { addPeriods, currentDate, currentTimestamp } from "../../../sql/functions/time/dates.ts";
import { valueLiteral } from "../../../sql/literals.ts";
import type { Comparison, Expr } from "../../../sql/tree.ts";
import { type Period, periodNamed, startOfPeriod } from "../time/periods.ts";
import type { TimeComparisons } from "./time-comparisons.ts";

const COMPARISONS = { lessThan: "<", lessThanOrEqual: "<=", greaterThan: ">", greaterThanOrEqual: ">=" } as const;

/** What a request's clock and its dataset's settings say of a filter's values. */
interface Reading {
  readonly times?: TimeComparisons;
  readonly calendar?: Calendar;
  readonly ignoresCase?: boolean;
}

/** A filter whose values are only ever values. Its negations keep the rows where the field is NULL. */
export function fieldCondition(
  stored: Expr,
  filter: FieldFilter,
  { times, calendar, ignoresCase }: Reading = {},
): Expr {
  const { field: name, operator, values = [], settings = {}, caseSensitive = !ignoresCase } = filter;
  const folded = (value: Expr) => (caseSensitive || stored.type !== "varchar" ? value : upper(value));
  const field = folded(stored);
  const needing = (wanted: string, isMet: boolean) => {
    if (!isMet) throw new Refusal("invalid_filter", `The filter "${operator}" on "${name}" needs ${wanted}.`);
  };
  const known = values.filter((value) => value !== null);
  const literals = known.map((value) => folded(valueLiteral(field.type === "varchar" ? String(value) : value)));
  const hasNull = known.length < values.length;
  const compared = (comparison: Comparison, value: Expr) =>
    times?.operator(comparison, [field, value]) ?? compare(field, comparison, value);
  const bounds = (...comparisons: Comparison[]) => {
    needing(comparisons.length === 1 ? "one value" : "two values", !hasNull && literals.length === comparisons.length);
    return and(literals.map((literal, index) => compared(comparisons[index] ?? "=", literal)));
  };
  const anyMatch = (matches: (field: Expr, value: Expr) => Expr) => {
    needing("one or more values that are not null", !hasNull && literals.length > 0);
    return or(literals.map((literal) => matches(field, literal)));
  };
  const listedValues = () => {
    needing("one or more values", values.length > 0);
    const [only] = literals;
    return only
      ? [
          literals.length === 1
            ? compared("=", only)
            : (times?.operator("in", [field, ...literals]) ?? isIn(field, literals)),
        ]
      : [];
  };
  const unless = (condition: Expr) => or([not(condition), isNull(field)]);

  switch (operator) {
    case "isNull":
    case "notNull":
      needing("no values", values.length === 0);
      return operator === "isNull" ? isNull(field) : isNotNull(field);
    case "equals":
      return or([...listedValues(), ...(hasNull ? [isNull(field)] : [])]);
    case "notEquals":
      return hasNull ? and([isNotNull(field), ...listedValues().map(not)]) : unless(or(listedValues()));
    case "startsWith":
      return anyMatch(startsWith);
    case "endsWith":
      return anyMatch(endsWith);
    case "include":
      return anyMatch(includes);
    case "doesNotInclude":
      return unless(anyMatch(includes));
    case "inThePast":
    case "notInThePast":
    case "inTheNext":
    case "inTheCurrent":
    case "notInTheCurrent": {
      const isCurrent = operator.endsWith("Current");
      const [count, period] = [
        isCurrent ? 1 : Number(values[0] ?? Number.NaN),
        periodNamed(settings.unitOfTime ?? "day", calendar),
      ];
      needing(
        "a whole number of periods, and a unitOfTime such as days",
        Number.isSafeInteger(count) && count >= 0 && period !== undefined,
      );
      const side = isCurrent ? "current" : operator === "inTheNext" ? "next" : "past";
      const isWithin = relativeToNow(field, side, count, required(period), settings.completed);
      return operator.startsWith("not") ? unless(isWithin) : isWithin;
    }
    case "inBetween":
      return bounds(">=", "<=");
    case "notInBetween":
      return unless(bounds(">=", "<="));
    default:
      return bounds(COMPARISONS[operator]);
  }
}

function relativeToNow(
  field: Expr,
  side: "past" | "current" | "next",
  count: number,
  unit: Period,
  completed = false,
): Expr {
  const { grain } = unit;
  const now = field.type === "date" && !isFiner(grain, "day") ? currentDate() : currentTimestamp();
  const between = (from: Expr, comparison: "<" | "<=", to: Expr) =>
    and([compare(field, ">=", from), compare(field, comparison, to)]);
  const period = (offset: number) => addPeriods(startOfPeriod(unit, now), offset, grain);
  if (side === "current") return between(period(0), "<", period(1));
  if (completed)
    return side === "past" ? between(period(-count), "<", period(0)) : between(period(1), "<", period(count + 1));
  return side === "past"
    ? between(addPeriods(now, -count, grain), "<=", now)
    : between(now, "<=", addPeriods(now, count, grain));
}
