import { Refusal } from "../../../base/refusal.ts";
import { and, arithmetic, compare, isNotNull, isNull, or, when } from "../../build.ts";
import { cast } from "../../coerce.ts";
import { FLAVOURS, SNOWFLAKE } from "../../flavours/flavours.ts";
import { ownLambda } from "../../lambdas.ts";
import { integer, numberOf } from "../../literals.ts";
import { itemOf } from "../../shapes.ts";
import type { Expr } from "../../tree.ts";
import { writtenCast } from "../casts.ts";
import { greatestSkippingNulls, leastSkippingNulls } from "../conditionals.ts";
import { type Spelling, spellingIn } from "../define.ts";
import { divide } from "../math.ts";
import { anyMatch } from "../nested/arrays.ts";
import { flagged, matchesWhole } from "../text/patterns.ts";
import { splitPart } from "../text/substrings.ts";
import { concatenate, emptyIfMissing } from "../text/text.ts";
import { areEqual, matchedPart } from "./shared.ts";

const own = spellingIn(SNOWFLAKE);

const converting = (type: string, lenient: boolean) => (value: Expr) =>
  writtenCast(value, type, FLAVOURS.snowflake, lenient);

const numberFrom =
  (lenient: boolean) =>
  (value: Expr, ...sizes: Expr[]) => {
    const [precision = 38, scale = 0] = sizes.map((size) => {
      const digits = numberOf(size) ?? -1;
      if (Number.isInteger(digits) && digits >= 0) return digits;
      throw new Refusal("unsupported", "to_number takes a precision and a scale that are written out, and no format.");
    });
    return converting(`decimal(${precision},${scale})`, lenient)(value);
  };

const ZERO = integer(0);
const zeroWhen = (isZero: (divisor: Expr) => Expr) => (dividend: Expr, divisor: Expr) =>
  when(and([isZero(divisor), isNotNull(dividend)]), cast(ZERO, "double"), divide(dividend, divisor));

const TWO_NUMBERS = ["number", "number"] as const;

export const snowflakeSpellings: Spelling[] = [
  own("to_char to_varchar", ["any"], "The value as text.", converting("varchar", false)),
  own(
    "to_number to_decimal to_numeric",
    ["any", "number?", "number?"],
    "A decimal with a precision and a scale; by default a whole number.",
    numberFrom(false),
  ),
  own(
    "try_to_number try_to_decimal try_to_numeric",
    ["any", "number?", "number?"],
    "The same, with NULL for other text.",
    numberFrom(true),
  ),
  own("to_double", ["any"], "The value as a double.", converting("double", false)),
  own("try_to_double", ["any"], "The same, with NULL for other text.", converting("double", true)),
  own(
    "div0",
    TWO_NUMBERS,
    "True division; 0 for a zero divisor.",
    zeroWhen((divisor) => compare(divisor, "=", ZERO)),
  ),
  own(
    "div0null",
    TWO_NUMBERS,
    "True division; 0 for a divisor that is zero or NULL.",
    zeroWhen((divisor) => or([compare(divisor, "=", ZERO), isNull(divisor)])),
  ),
  own("square", ["number"], "The number times itself.", (value) => arithmetic(cast(value, "double"), "*", value)),
  own("greatest_ignore_nulls", ["alike", "alike..."], "The greatest value that is not NULL.", greatestSkippingNulls),
  own("least_ignore_nulls", ["alike", "alike..."], "The least value that is not NULL.", leastSkippingNulls),
  own(
    "concat_ws",
    ["text", "text..."],
    "The pieces with the first text between them; NULL if any is.",
    (separator, ...pieces) => concatenate(pieces.flatMap((piece, at) => (at > 0 ? [separator, piece] : [piece]))),
  ),
  own(
    "split_part",
    ["text", "text", "number"],
    "One of the pieces between separators; 0 is 1, and past the last is empty.",
    (value, separator, index) =>
      emptyIfMissing(
        splitPart(value, separator, numberOf(index) ? index : when(compare(index, "=", ZERO), integer(1), index)),
        value,
      ),
  ),
  own(
    "regexp_like rlike",
    ["text", "text", "flags?"],
    "Whether the pattern matches the whole text.",
    (value, pattern, flags) => matchesWhole(value, flagged(pattern, flags)),
  ),
  own(
    "regexp_substr",
    ["text", "text", "number?", "number?", "flags?", "number?"],
    "The first match, or with `e` a group of it; NULL if none.",
    matchedPart,
  ),
  own("array_contains", ["any", "any"], "Whether the array, which comes second, holds the value.", (value, list) =>
    nullUnlessFound(
      anyMatch(
        list,
        ownLambda([itemOf(list)], [list, value], (item) => areEqual(item, value)),
      ),
      value,
    ),
  ),
].flat();

/** Not to find NULL in an array says nothing. */
function nullUnlessFound(isFound: Expr, value: Expr): Expr {
  return when(or([isFound, isNotNull(value)]), isFound);
}
