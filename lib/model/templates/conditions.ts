import { quoted, Refusal } from "../../base/refusal.ts";
import type { ParameterValue } from "../parameters.ts";

// Liquid's conditions, over parameters and constants.

/** A parameter that has no value is undefined, as Liquid's nil. */
export type LookUp = (parameter: string) => ParameterValue | undefined;

const BLANK = Symbol("blank");
const EMPTY = Symbol("empty");
type Operand = ParameterValue | undefined | typeof BLANK | typeof EMPTY;

const WORDS = new Map<string, Operand>([
  ["true", true],
  ["false", false],
  ["nil", undefined],
  ["null", undefined],
  ["blank", BLANK],
  ["empty", EMPTY],
]);

const piecesOf = (text: string): string[] => text.match(/"[^"]*"|'[^']*'|[<>=!]=|<>|[\w.-]+|\S/g) ?? [];

function operand(piece: string | undefined, lookUp: LookUp): Operand {
  if (piece === undefined) throw new Refusal("invalid_template", "A condition ends where a value should follow.");
  if (/^["']./s.test(piece)) return piece.slice(1, -1);
  if (/^-?\d+(\.\d+)?$/.test(piece)) return Number(piece);
  if (WORDS.has(piece)) return WORDS.get(piece);
  const [, name, size] = /^parameters\.(.+?)(\.size)?$/.exec(piece) ?? [];
  if (name === undefined) {
    throw new Refusal("invalid_template", `A template cannot read ${quoted(piece)}.`, {
      hint: "It can compare parameters and constants.",
    });
  }
  const value = lookUp(name);
  return size ? (Array.isArray(value) ? value : String(value ?? "")).length : value;
}

/** A request may send a number as text, so 5 equals "5". */
function equal(a: Operand, b: Operand): boolean {
  if (typeof a === "symbol") return typeof b !== "symbol" && equal(b, a);
  if (b === BLANK) return !isTrue(a) || String(a).trim() === "";
  if (b === EMPTY) return a === "";
  if (a === undefined || b === undefined) return a === b;
  return Array.isArray(a) === Array.isArray(b) && String(a) === String(b);
}

/** NaN, and so in no order, unless both are text or both can be numbers. */
function difference(a: Operand, b: Operand): number {
  if (typeof a === "string" && typeof b === "string") return Number(a > b) - Number(a < b);
  return typeof a === "symbol" || typeof b === "symbol" ? Number.NaN : Number(a) - Number(b);
}

const isTrue = (value: Operand) => value !== undefined && value !== false;

const COMPARISONS = new Map<string, (a: Operand, b: Operand) => boolean>([
  ["==", equal],
  ["!=", (a, b) => !equal(a, b)],
  ["<>", (a, b) => !equal(a, b)],
  ["<", (a, b) => difference(a, b) < 0],
  ["<=", (a, b) => difference(a, b) <= 0],
  [">", (a, b) => difference(a, b) > 0],
  [">=", (a, b) => difference(a, b) >= 0],
  [
    "contains",
    (a, b) => (Array.isArray(a) ? a.some((item) => equal(item, b)) : typeof a === "string" && a.includes(String(b))),
  ],
]);

/** `and` and `or` have one precedence, and group from the right. */
export function holds(condition: string, lookUp: LookUp): boolean {
  const pieces = piecesOf(condition).reverse();
  const terms: { isMet: boolean; joiner?: string }[] = [];
  do {
    const isNegated = pieces.at(-1) === "not" && pieces.pop() !== undefined;
    const left = operand(pieces.pop(), lookUp);
    const compare = COMPARISONS.get(pieces.at(-1) ?? "");
    if (compare) pieces.pop();
    const isMet = compare ? compare(left, operand(pieces.pop(), lookUp)) : isTrue(left);
    const joiner = pieces.pop();
    if (joiner !== undefined && joiner !== "and" && joiner !== "or")
      throw new Refusal("invalid_template", `${quoted(joiner)} is unexpected in ${quoted(condition)}.`);
    terms.push({ isMet: isMet !== isNegated, joiner });
  } while (terms.at(-1)?.joiner !== undefined);
  return terms.reduceRight((rest, { isMet, joiner }) => (joiner === "and" ? isMet && rest : isMet || rest), false);
}

/** For `case`: whether the subject is one of the values after a `when`. */
export function isAmong(subject: string, values: string, lookUp: LookUp): boolean {
  const choices = piecesOf(values).filter((piece) => piece !== "," && piece !== "or");
  return choices.map((choice) => holds(`${subject} == ${choice}`, lookUp)).includes(true);
}
