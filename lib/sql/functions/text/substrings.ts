import { arithmetic, compare, negate, plus, when } from "../../build.ts";
import { asInteger, sql, sqlCall } from "../../dialects/dialect.ts";
import { DUCKDB, POSTGRES, SPARK, TRINO_FAMILY } from "../../flavours/flavours.ts";
import { integer, numberOf } from "../../literals.ts";
import { arrayOf } from "../../shapes.ts";
import type { Expr, Shim } from "../../tree.ts";
import { define, type Spelling, spell } from "../define.ts";
import { firstGroupOrMatch } from "./patterns.ts";
import { concatenate, emptyIfMissing, length, orEmpty } from "./text.ts";

const [ZERO, ONE] = [integer(0), integer(1)];

const substr: Shim = ([value, ...numbers]) => sqlCall("substr", [value, ...numbers.map(asInteger)]);

/** From a start of 1 or more, with a size that is not negative: flavours differ about the rest. */
export const slice = define({
  name: "substr",
  takes: ["text", "number", "number"],
  optional: 1,
  returns: "varchar",
  shims: { postgres: substr, others: "substr" },
});

type Slicer = (value: Expr, start: Expr, size?: Expr) => Expr;

function ifNegative(tested: Expr, negative: Expr, otherwise: Expr): Expr {
  const known = numberOf(tested);
  return known === undefined ? when(compare(tested, "<", ZERO), negative, otherwise) : known < 0 ? negative : otherwise;
}

const atLeastZero = (value: Expr) => ifNegative(value, ZERO, value);
const fromEnd = (value: Expr, start: Expr) => ifNegative(start, arithmetic(length(value), "+", plus(start, 1)), start);

/** Positions before the first hold nothing, but count towards the size. */
const clipped: Slicer = (value, start, size) => {
  const skipped = plus(start, -1);
  const sizes = size ? [atLeastZero(ifNegative(skipped, arithmetic(size, "+", skipped), size))] : [];
  return slice(value, ifNegative(skipped, ONE, start), ...sizes);
};

const inSpark: Slicer = (value, start, size) =>
  clipped(value, when(compare(start, "=", ZERO), ONE, fromEnd(value, start)), size);

const inTrino: Slicer = (value, start, size) =>
  when(compare(fromEnd(value, start), "<", ONE), slice(value, ONE, ZERO), clipped(value, fromEnd(value, start), size));

const inDuckdb: Slicer = (value, start, size) => {
  const first = fromEnd(value, start);
  if (!size) return clipped(value, first);
  return clipped(value, ifNegative(size, arithmetic(first, "+", size), first), ifNegative(size, negate(size), size));
};

/** The engine whose flavour it is has no need of `spelledOut`. */
function substringOf(dialect: string, spelledOut: Slicer): Slicer {
  const general = define({
    ...slice.definition,
    name: `${dialect}_substr`,
    shims: { [dialect]: substr, others: ([value, start, size]) => spelledOut(value, start, size) },
  });
  return (value, start, size) => {
    const isPlain = (numberOf(start) ?? 0) >= 1 && (!size || (numberOf(size) ?? -1) >= 0);
    return (isPlain ? slice : general)(value, start, ...(size ? [size] : []));
  };
}

const inPostgres = substringOf("postgres", clipped);

/** A negative count means all but so many. */
const counted = (value: Expr, count: Expr) =>
  ifNegative(count, atLeastZero(arithmetic(length(value), "+", count)), count);
const left = (value: Expr, size: Expr) => slice(value, ONE, size);
const right = (value: Expr, size: Expr) => clipped(value, plus(arithmetic(length(value), "-", size), 1));

/** NULL past the last piece. A negative number counts from the end. */
export const splitPart = define({
  name: "split_part",
  takes: ["text", "text", "number"],
  returns: "varchar",
  shims: {
    trino: (args) =>
      (numberOf(args[2]) ?? 0) > 0
        ? sqlCall("split_part", args)
        : sql`element_at(split(${args[0]}, ${args[1]}), ${args[2]})`,
    duckdb: ([value, separator, index]) => sql`string_split(${value}, ${separator})[${index}]`,
    postgres: ([value, separator, index]) =>
      sql`CASE WHEN abs(${index}) <= greatest(cardinality(string_to_array(${value}, ${separator})), 1) THEN split_part(${value}, ${separator}, ${asInteger(index)}) END`,
  },
});

export const split = define({
  name: "split",
  takes: ["text", "text"],
  returns: () => arrayOf({ type: "varchar" }),
  shims: { duckdb: "string_split", postgres: "string_to_array" },
});

function joinedBy(separator: Expr, ...pieces: Expr[]): Expr {
  const marked = pieces.map((piece) => orEmpty(concatenate([separator, piece])));
  return slice(concatenate(marked), plus(length(separator), 1));
}

const SUBSTRING = ["text", "number", "number?"] as const;

export const substringSpellings: Spelling[] = [
  spell(
    "substr substring",
    SUBSTRING,
    "From a position, from the end if negative; empty from 0.",
    substringOf("trino", inTrino),
    TRINO_FAMILY,
  ),
  spell(
    "substr substring",
    SUBSTRING,
    "From a position, from the end if negative; 0 is 1.",
    substringOf("spark", inSpark),
    SPARK,
  ),
  spell(
    "substr substring",
    SUBSTRING,
    "From a position, from the end if negative; 0 is before the first.",
    substringOf("duckdb", inDuckdb),
    DUCKDB,
  ),
  spell(
    "substr substring",
    ["text", "any", "number?"],
    "From a position, which may lie before the first; or what a pattern finds.",
    (value, start, size) =>
      start.type === "varchar" && !size ? firstGroupOrMatch(value, start) : inPostgres(value, start, size),
    POSTGRES,
  ),
  spell("left", ["text", "number"], "The first characters.", (value, count) => left(value, atLeastZero(count)), SPARK),
  spell("left", ["text", "number"], "The first characters; if negative, all but so many.", (value, count) =>
    left(value, counted(value, count)),
  ),
  spell("right", ["text", "number"], "The last characters.", (value, count) => right(value, atLeastZero(count)), SPARK),
  spell("right", ["text", "number"], "The last characters; if negative, all but so many.", (value, count) =>
    right(value, counted(value, count)),
  ),
  spell(
    "split_part",
    ["text", "text", "number"],
    "One of the pieces between separators; NULL past the last.",
    splitPart,
    TRINO_FAMILY,
  ),
  spell(
    "split_part",
    ["text", "text", "number"],
    "One of the pieces between separators; empty past the last.",
    (value, separator, index) => emptyIfMissing(splitPart(value, separator, index), value),
  ),
  spell("split string_split string_to_array", ["text", "text"], "The array of the pieces between separators.", split, [
    "athena",
    "trino",
    "duckdb",
    "postgres",
  ]),
  spell("concat_ws", ["text", "text..."], "The pieces that are not NULL, with the first text between them.", joinedBy),
].flat();
