import { attempt, Refusal } from "../../../base/refusal.ts";
import type { FieldFilter } from "../../../model/request.ts";
import { COMPARISON_SIGNS, type Condition, parseCondition } from "../filters/filter-grammar.ts";
import { conditionSql } from "../filters/filter-sql.ts";

type Value = NonNullable<FieldFilter["values"]>[number];

const escaped = (value: Value) => String(value).replace(/[%^]/g, "^$&").replace(/["\\]/g, "\\$&");

/**
 * The values of the short grammar that together mean what the filter does, if there are any. Lightdash itself drops
 * the negation of a prefix or a suffix, and every value but the first after a "!", so neither is ever written.
 */
export function shortValues(filter: Omit<FieldFilter, "field">): (Value | Value[])[] | undefined {
  const { operator, values = [] } = filter;
  const [first = null, second = null] = values;
  const each = (spell: (value: Value) => string) => {
    const texts = values.map((value) => spelling(spell(value), { operator, values: [value] }));
    return texts.length > 0 && texts.every((text) => text !== undefined) ? texts : undefined;
  };
  const whole = (text: string) => (spelling(text, filter) === undefined ? undefined : [text]);
  const { unitOfTime = "day", completed } = filter.settings ?? {};
  const unit = unitOfTime.toLowerCase().replace(/s$/, "");

  switch (operator) {
    case "isNull":
      return whole("null");
    case "notNull":
      return whole("!null");
    case "equals":
      if (values.length === 1 && typeof first !== "string") return [first];
      return whole(String(first)) ?? (values.includes(null) ? undefined : [values]);
    case "notEquals":
      if (values.includes(null)) return values.length === 1 ? ["!null"] : undefined;
      return each((value) => `!${escaped(value)}`);
    case "doesNotInclude":
      return each((value) => `!%${escaped(value)}%`);
    case "include":
      return whole(`%${escaped(first)}%`);
    case "startsWith":
      return whole(`${escaped(first)}%`);
    case "endsWith":
      return whole(`%${escaped(first)}`);
    case "inBetween":
      return whole(`between ${first} and ${second}`);
    case "inThePast":
    case "inTheNext":
      return completed ? undefined : whole(`${operator} ${first} ${unit}s`);
    case "inTheCurrent":
      return whole(`inTheCurrent ${unit}`);
    case "notInBetween":
    case "notInThePast":
    case "notInTheCurrent":
      return undefined;
    default:
      return whole(`${COMPARISON_SIGNS[operator]} ${first}`);
  }
}

/** The text, if reading it gives the condition back. */
function spelling(text: string, condition: Condition): string | undefined {
  const meant = attempt(() => conditionSql("field", condition));
  const read = attempt(() => conditionSql("field", parseCondition(text)));
  return !(meant instanceof Refusal) && meant === read ? text : undefined;
}
