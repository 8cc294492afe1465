import { grainNamed } from "../../../base/grains.ts";
import { quoted, Refusal } from "../../../base/refusal.ts";
import type { FieldFilter } from "../../../model/request.ts";

/** What a filter asks of its dimension. The short grammar can negate two operators that requests cannot. */
export interface Condition extends Pick<FieldFilter, "values" | "settings"> {
  operator: FieldFilter["operator"] | "doesNotStartWith" | "doesNotEndWith";
}

export const COMPARISON_SIGNS = {
  lessThan: "<",
  lessThanOrEqual: "<=",
  greaterThan: ">",
  greaterThanOrEqual: ">=",
} as const;
const OPERATORS_BY_SIGN = new Map(
  Object.entries(COMPARISON_SIGNS).map(([operator, sign]) => [sign as string, operator as Condition["operator"]]),
);

const NUMBER = String.raw`[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?`;
const TIME = String.raw`\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:?\d\d)?)?`;
const BOUND = `["']?(${TIME}|${NUMBER})["']?`;

const IS_NUMBER = new RegExp(`^${NUMBER}$`, "i");
const COMPARISON = new RegExp(String.raw`^([<>]=?)\s*(${NUMBER})$`, "i");
const BETWEEN = new RegExp(String.raw`^between\s+${BOUND}\s+and\s+${BOUND}$`, "i");
const RELATIVE = /^(inThePast|inTheNext)\s*(\d+)\s*(completed\s+)?([a-z]+)$/;
const CURRENT = /^(inTheCurrent|notInTheCurrent)\s*([a-z]+)$/;

/** Text that was meant as an operator. Read as a value, it would match no row and give a wrong number. */
const LOOKS_LIKE_OPERATOR =
  /^!?\s*((<>|[<>=]=?)[\s\d.+'"-]|between\s+(["'\d.+-]|.*\sand\s)|(not)?inThe(Past|Next|Current)|empty$)|^!=/i;

/** An escaped character, a percent sign, or any other character. */
const PIECE = /\^([%_,^!-])|\\([%_,^"\\-])|(%)|(.)/gs;

export const isNumberText = (text: string): boolean => IS_NUMBER.test(text);

/** Reads a value of the short grammar: `completed`, `!%test%`, `> 5`, `inThePast 7 days`. */
export function parseCondition(text: string): Condition {
  const condition = operatorCondition(text.trim());
  if (condition) return condition;
  if (LOOKS_LIKE_OPERATOR.test(text.trim())) {
    throw unreadable(
      text,
      'Write "> 5", "between 1 and 5", "inThePast 7 days" or "inTheCurrent month"; field, operator and value say more.',
    );
  }
  return text.startsWith("!") ? matchCondition(text, text.slice(1), true) : matchCondition(text, text, false);
}

function operatorCondition(text: string): Condition | undefined {
  const [, sign = "", number = ""] = COMPARISON.exec(text) ?? [];
  const comparison = OPERATORS_BY_SIGN.get(sign);
  if (comparison) return { operator: comparison, values: [number] };
  const [, low, high] = BETWEEN.exec(text) ?? [];
  if (low && high) return { operator: "inBetween", values: [low, high] };
  const [, side, count = "", completed, unitOfTime = ""] = RELATIVE.exec(text) ?? [];
  if (grainNamed(unitOfTime)) {
    const operator = side === "inThePast" ? side : "inTheNext";
    return { operator, values: [count], settings: { unitOfTime, completed: completed !== undefined } };
  }
  const [, within, period = ""] = CURRENT.exec(text) ?? [];
  const operator = within === "inTheCurrent" ? within : "notInTheCurrent";
  return grainNamed(period) && { operator, settings: { unitOfTime: period } };
}

function matchCondition(whole: string, text: string, isNegated: boolean): Condition {
  const either = (plain: Condition["operator"], negated: Condition["operator"]) => (isNegated ? negated : plain);
  if (text === "null" || text === "NULL") return { operator: either("isNull", "notNull") };
  const [, inQuotes] = /^"(.+)"$/s.exec(text) ?? [];
  const pieces = [...(inQuotes ?? text).matchAll(PIECE)].map(([, caret, slash, percent, other]) => ({
    character: caret ?? slash ?? percent ?? other,
    isWildcard: percent !== undefined && inQuotes === undefined,
  }));
  const [opens, closes] = [pieces[0]?.isWildcard, pieces.at(-1)?.isWildcard];
  const inner = pieces.slice(opens ? 1 : 0, closes ? -1 : undefined);
  if (inner.length === 0 || inner.some(({ isWildcard }) => isWildcard))
    throw unreadable(whole, "Give a value, with % only at its start or end. ^% is a percent sign.");
  const values = [inner.map(({ character }) => character).join("")];
  if (opens && closes) return { operator: either("include", "doesNotInclude"), values };
  if (opens) return { operator: either("endsWith", "doesNotEndWith"), values };
  if (closes) return { operator: either("startsWith", "doesNotStartWith"), values };
  return { operator: either("equals", "notEquals"), values };
}

function unreadable(text: string, advice: string): Refusal {
  const hint = `${advice} To match this very text, put it in a list.`;
  return new Refusal("invalid_filter", `The filter value ${quoted(text)} cannot be read.`, { text, hint });
}
