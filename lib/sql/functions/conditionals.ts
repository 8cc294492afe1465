import { isNotNull, isNull, or, when } from "../build.ts";
import { TRINO_FAMILY } from "../flavours/flavours.ts";
import { integer, NULL } from "../literals.ts";
import type { Expr, Shim } from "../tree.ts";
import { type Callable, define, type Spelling, spell, standard, typeOfAll, typeOfFirst } from "./define.ts";

const coalesceAll = standard({ name: "coalesce", takes: ["alike", "alike"], variadic: true, returns: typeOfAll });

export function coalesce(first: Expr, ...others: Expr[]): Expr {
  return others.length === 0 ? first : coalesceAll(first, ...others);
}

export const nullIf = standard({ name: "nullif", takes: ["alike", "alike"], returns: typeOfFirst });

/** In Trino and SQLite, the extreme of some values is NULL if any is. The others skip NULLs. */
function extremes(name: string, inSqlite: string): { strict: Callable; skippingNulls: Callable; ofKnown: Callable } {
  const signature = { takes: ["alike", "alike"], variadic: true, returns: typeOfAll } as const;
  const ofKnown = standard({ name, ...signature, shims: { sqlite: inSqlite } });
  const strict = define({
    name: `${name}_or_null`,
    ...signature,
    shims: { trino: name, sqlite: inSqlite, others: (args) => when(or(args.map(isNull)), NULL, ofKnown(...args)) },
  });
  const filledIn: Shim = (args) =>
    ofKnown(...args.map((arg) => coalesce(arg, ...args.filter((other) => other !== arg))));
  const skippingNulls = define({
    name: `${name}_skipping_nulls`,
    ...signature,
    shims: { trino: filledIn, sqlite: filledIn, others: name },
  });
  return { strict, skippingNulls, ofKnown };
}

const [highest, lowest] = [extremes("greatest", "max"), extremes("least", "min")];

/** For values that are NULL only where the result does not matter: every engine's own function will do. */
export const greatest = highest.ofKnown;
export const least = lowest.ofKnown;
export const greatestSkippingNulls = highest.skippingNulls;
export const leastSkippingNulls = lowest.skippingNulls;

const ofSeveral =
  (pick: Callable) =>
  (first: Expr, ...others: Expr[]) =>
    others.length > 0 ? pick(first, ...others) : first;

export const conditionalSpellings: Spelling[] = [
  spell("coalesce ifnull nvl", ["alike..."], "The first value that is not NULL.", coalesce),
  spell("nullif", ["alike", "alike"], "The first value, or NULL if the two are equal.", nullIf),
  spell("if iff", ["boolean", "any", "any?"], "The second value if the condition holds, else the third.", when),
  spell(
    "nvl2",
    ["any", "any", "any"],
    "The second value if the first is not NULL, else the third.",
    (tested, known, unknown) => when(isNotNull(tested), known, unknown),
  ),
  spell("isnull", ["any"], "Whether the value is NULL.", isNull),
  spell("isnotnull", ["any"], "Whether the value is not NULL.", isNotNull),
  spell("zeroifnull", ["number"], "0 in place of NULL.", (value) => coalesce(value, integer(0))),
  spell("nullifzero", ["number"], "NULL in place of 0.", (value) => nullIf(value, integer(0))),
  spell("greatest", ["alike..."], "The greatest value; NULL if any is.", ofSeveral(highest.strict), TRINO_FAMILY),
  spell("greatest", ["alike..."], "The greatest value that is not NULL.", ofSeveral(highest.skippingNulls)),
  spell("least", ["alike..."], "The least value; NULL if any is.", ofSeveral(lowest.strict), TRINO_FAMILY),
  spell("least", ["alike..."], "The least value that is not NULL.", ofSeveral(lowest.skippingNulls)),
].flat();
