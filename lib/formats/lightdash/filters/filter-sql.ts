import { grainNamed, isFiner } from "../../../base/grains.ts";
import { Refusal } from "../../../base/refusal.ts";
import { textInFlavour } from "../../../model/templates/fill.ts";
import { FLAVOURS, type Flavour } from "../../../sql/flavours/flavours.ts";
import { asFlag } from "../models/schemas.ts";
import { COMPARISON_SIGNS, type Condition, isNumberText } from "./filter-grammar.ts";

type Value = string | number | boolean;

interface Spelling {
  declaredType?: string;
  flavour?: Flavour;
  ignoresCase?: boolean;
}

function textLiteral(value: Value, { flavour = FLAVOURS.trino, ignoresCase }: Spelling): string {
  const text = textInFlavour(String(value), flavour);
  return ignoresCase ? `UPPER(${text})` : text;
}

/** Only the table knows an undeclared type. A text literal takes on the type of what it is compared with. */
function literal(value: Value, spelling: Spelling): string {
  const { declaredType } = spelling;
  if (declaredType === "boolean" && typeof asFlag(value) === "boolean") return String(asFlag(value));
  return declaredType === "number" && isNumberText(String(value)) ? String(value) : textLiteral(value, spelling);
}

/** The condition as a predicate, with the meaning that it has in a request's `filters`: negations keep NULL. */
export function conditionSql(reference: string, condition: Condition, spelling: Spelling = {}): string {
  const { operator, values = [] } = condition;
  const field = spelling.ignoresCase ? `UPPER(\${${reference}})` : `\${${reference}}`;
  const needing = (wanted: string, isMet: boolean) => {
    if (!isMet) throw new Refusal("invalid_filter", `The filter "${operator}" on "${reference}" needs ${wanted}.`);
  };
  const known = values.filter((value) => value !== null);
  const literals = known.map((value) => literal(value, spelling));
  const hasNull = known.length < values.length;
  const bounds = (...signs: string[]) => {
    needing(signs.length === 1 ? "one value" : "two values", !hasNull && known.length === signs.length);
    return signs.map((sign, index) => `${field} ${sign} ${literals[index]}`).join(" AND ");
  };
  const anyMatch = (match: (text: string) => string) => {
    needing("one or more values that are not null", !hasNull && known.length > 0);
    return known.map((value) => match(textLiteral(value, spelling))).join(" OR ");
  };
  const isListed = () => {
    needing("one or more values", values.length > 0);
    // A parameter may stand for several values.
    const among =
      literals.length === 1 && !String(known[0]).includes("${")
        ? `${field} = ${literals[0]}`
        : `${field} IN (${literals.join(", ")})`;
    return [...(known.length > 0 ? [among] : []), ...(hasNull ? [`${field} IS NULL`] : [])].join(" OR ");
  };
  const starts = () => anyMatch((text) => `STARTS_WITH(${field}, ${text})`);
  const ends = () => anyMatch((text) => `ENDS_WITH(${field}, ${text})`);
  const includes = () => anyMatch((text) => `STRPOS(${field}, ${text}) > 0`);
  const unless = (predicate: string) => `NOT (${predicate}) OR ${field} IS NULL`;

  switch (operator) {
    case "isNull":
    case "notNull":
      needing("no values", values.length === 0);
      return `${field} ${operator === "isNull" ? "IS NULL" : "IS NOT NULL"}`;
    case "equals":
      return isListed();
    case "notEquals":
      return hasNull ? `NOT (${isListed()})` : unless(isListed());
    case "startsWith":
      return starts();
    case "doesNotStartWith":
      return unless(starts());
    case "endsWith":
      return ends();
    case "doesNotEndWith":
      return unless(ends());
    case "include":
      return includes();
    case "doesNotInclude":
      return unless(includes());
    case "inBetween":
      return bounds(">=", "<=");
    case "notInBetween":
      return unless(bounds(">=", "<="));
    case "inThePast":
    case "inTheNext":
    case "inTheCurrent":
      return relativeToNow(field, condition);
    case "notInThePast":
    case "notInTheCurrent":
      return unless(relativeToNow(field, condition));
    default:
      return bounds(COMPARISON_SIGNS[operator]);
  }
}

function relativeToNow(field: string, { operator, values = [], settings = {} }: Condition): string {
  const isCurrent = operator.endsWith("Current");
  const count = isCurrent ? 1 : Number(values[0] ?? Number.NaN);
  const grain = grainNamed(settings.unitOfTime ?? "day");
  if (!grain || !Number.isSafeInteger(count) || count < 0) {
    const wanted = "a whole number of periods, and a unitOfTime such as days";
    throw new Refusal("invalid_filter", `The filter "${operator}" needs ${wanted}.`);
  }
  const isWithinDay = isFiner(grain, "day");
  const moved = (time: string, periods: number) => (periods === 0 ? time : `DATE_ADD('${grain}', ${periods}, ${time})`);
  const period = (offset: number) => moved(`DATE_TRUNC('${grain}', ${isWithinDay ? "NOW()" : "CURRENT_DATE"})`, offset);
  const between = (from: string, sign: string, to: string) => `${field} >= ${from} AND ${field} ${sign} ${to}`;
  if (isCurrent) return between(period(0), "<", period(1));
  const isPast = operator !== "inTheNext";
  if (settings.completed)
    return isPast ? between(period(-count), "<", period(0)) : between(period(1), "<", period(count + 1));
  const now = isWithinDay ? "NOW()" : `NOW_LIKE(${field})`;
  return isPast ? between(moved(now, -count), "<=", now) : between(now, "<=", moved(now, count));
}
