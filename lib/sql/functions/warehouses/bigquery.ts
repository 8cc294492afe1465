import { arithmetic, compare, negate, when } from "../../build.ts";
import { BIGQUERY } from "../../flavours/flavours.ts";
import { integer, numberOf, text } from "../../literals.ts";
import type { Expr } from "../../tree.ts";
import { boolAnd, boolOr, countIf } from "../aggregate/aggregates.ts";
import { type Spelling, spell, spellingIn } from "../define.ts";
import { divide, ln } from "../math.ts";
import { cardinality } from "../nested/access.ts";
import { series } from "../nested/arrays.ts";
import { firstGroupOrMatch, matches } from "../text/patterns.ts";
import { slice, split } from "../text/substrings.ts";
import { includes, length, lower } from "../text/text.ts";
import { interval } from "../time/intervals.ts";
import { hexOf, md5Of, orNull, timeSeries, utf8Of } from "../trino/scalars.ts";

const own = spellingIn(BIGQUERY);
/** A start of 0, or before the first character, is the first. */
function substring(value: Expr, start: Expr, size?: Expr): Expr {
  const fromEnd = arithmetic(arithmetic(length(value), "+", start), "+", integer(1));
  const first =
    (numberOf(start) ?? 0) > 0
      ? start
      : when(
          compare(start, ">", integer(0)),
          start,
          when(compare(start, "=", integer(0)), integer(1), atLeastOne(fromEnd)),
        );
  return slice(value, first, ...(size ? [size] : []));
}

const atLeastOne = (value: Expr) => when(compare(value, "<", integer(1)), integer(1), value);

const TWO_NUMBERS = ["number", "number"] as const;

export const bigquerySpellings: Spelling[] = [
  own(
    "generate_array",
    ["number", "number", "number?"],
    "The whole numbers from the first to the second, by a step.",
    (first, last, step = integer(1)) => series(first, last, step),
  ),
  own(
    "generate_date_array generate_timestamp_array",
    ["time", "time", "span?"],
    "The times from the first to the second, by days or by an interval.",
    (first, last, step = interval(text("day"), integer(1))) => timeSeries(first, last, step),
  ),
  own("safe_divide", TWO_NUMBERS, "True division; NULL for a zero divisor.", divide),
  ...(["add", "subtract", "multiply"] as const).map((name, at) =>
    own(`safe_${name}`, TWO_NUMBERS, "NULL in place of an overflow.", (a, b) =>
      orNull(arithmetic(wide(a), (["+", "-", "*"] as const)[at] ?? "+", b)),
    ),
  ),
  own("safe_negate", ["number"], "NULL in place of an overflow.", (value) => orNull(negate(wide(value)))),
  own(
    "log",
    ["number", "number?"],
    "The natural logarithm, or that to the base of the second number.",
    (value, base) => (base ? divide(ln(value), ln(base)) : ln(value)),
  ),
  own(
    "substr substring",
    ["text", "number", "number?"],
    "From a position, from the end if negative; 0 is 1.",
    substring,
  ),
  own(
    "split",
    ["text", "text?"],
    "The array of the pieces between commas, or other separators.",
    (value, separator = text(",")) => split(value, separator),
  ),
  own("regexp_contains", ["text", "text"], "Whether the pattern matches anywhere.", (value, pattern) =>
    matches(value, pattern),
  ),
  own(
    "regexp_extract regexp_substr",
    ["text", "text"],
    "The first match's group, or else all of it; NULL if none.",
    firstGroupOrMatch,
  ),
  own(
    "contains_substr",
    ["text", "text"],
    "Whether the first text has the second in it, in any case.",
    (value, piece) => includes(lower(value), lower(piece)),
  ),
  own("md5", ["text"], "The MD5 digest, as bytes.", (value) => md5Of(utf8Of(value))),
  own("to_hex", ["any"], "Bytes in hexadecimal, in lower case.", (bytes) => lower(hexOf(bytes))),
  own("array_length", ["any"], "The number of items.", cardinality),
].flat();

/** BigQuery's only integer has 64 bits. */
function wide(value: Expr): Expr {
  return value.type === "bigint" ? { kind: "cast", type: "bigint", args: [value] } : value;
}

export const bigqueryAggregates: Spelling[] = [
  own("countif", ["boolean"], "The number of rows in which the condition holds.", countIf),
  spell("logical_and booland_agg", ["boolean"], "Whether every value is true.", boolAnd, [...BIGQUERY, "snowflake"]),
  spell("logical_or boolor_agg", ["boolean"], "Whether any value is true.", boolOr, [...BIGQUERY, "snowflake"]),
].flat();
