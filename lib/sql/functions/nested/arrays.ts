import { compare, isNotNull, not, or, when } from "../../build.ts";
import { cast } from "../../coerce.ts";
import { sql, template } from "../../dialects/dialect.ts";
import { DUCKDB, POSTGRES, SPARK } from "../../flavours/flavours.ts";
import { applied, ownLambda } from "../../lambdas.ts";
import { FALSE, integer, numberOf, TRUE } from "../../literals.ts";
import { itemOf, type Typed } from "../../shapes.ts";
import type { Expr, Shim } from "../../tree.ts";
import { isFloating } from "../../types.ts";
import { coalesce, greatest } from "../conditionals.ts";
import { type Spelling, spell } from "../define.ts";
import { offer, signed, spellSigned, withDuckdb } from "../signatures.ts";
import { array, cardinality, element, row } from "./access.ts";

// In a template, the parameter of a lambda is "$x", which nothing in the arguments can be called.

const BIGINT: Typed = { type: "bigint" };

export const transform = withDuckdb("transform", "array(T), T -> U: array(U)", "list_transform");
export const filter = withDuckdb("filter", "array(T), T -> boolean: array(T)", "list_filter");

export const mapped = (list: Expr, each: (item: Expr) => Expr, ...around: Expr[]): Expr =>
  transform(list, ownLambda([itemOf(list)], [list, ...around], each));
export const kept = (list: Expr, test: (item: Expr) => Expr, ...around: Expr[]): Expr =>
  filter(list, ownLambda([itemOf(list)], [list, ...around], test));

/** NULL, as with IN, if the value is not found and an item is NULL. */
export const holds = signed("contains", "array(T), T: boolean", {
  shims: {
    duckdb: template(
      "CASE WHEN list_contains($1, $2) THEN TRUE WHEN $2 IS NOT NULL AND list_count($1) = len($1) THEN FALSE END",
    ),
    postgres: template("($2 = ANY($1))"),
  },
});

const foundOrNot: Shim = ([list, value]) =>
  when(isNotNull(list), when(isNotNull(value), coalesce(holds(list, value), FALSE)));

/** False if the value is not found, whatever else the array holds. */
export const surelyHolds = signed("list_contains", "array(T), T: boolean", {
  shims: {
    duckdb: "list_contains",
    trino: foundOrNot,
    postgres: foundOrNot,
  },
});

export const anyMatch = withDuckdb("any_match", "array(T), T -> boolean: boolean", ([list, test]) =>
  holds(transform(list, test), TRUE),
);
export const allMatch = withDuckdb("all_match", "array(T), T -> boolean: boolean", ([list, test]) =>
  not(holds(transform(list, test), FALSE)),
);
const noneMatch = withDuckdb("none_match", "array(T), T -> boolean: boolean", (args) => not(anyMatch(...args)));

/** DuckDB folds a list into a value of its items' own type, so each item travels with room for the state. */
const reduceInDuckdb: Shim = (args) => {
  const [list, start, step, finish] = args;
  const first =
    step.type === "decimal" ? cast(start, "decimal", { digits: [38, 12] }) : step.shape ? start : widened(start, step);
  const folding = ownLambda([step, itemOf(list)], args, (state, item) => applied(step, state, item));
  const [state, item] = folding.parameters.map((name): Expr => ({ kind: "variable", type: "unknown", name }));
  const next = sql`list_transform(["$a".s], lambda ${state as Expr}: list_transform(["$b".x], lambda ${item as Expr}: ${folding.args[0]})[1])[1]`;
  const items = sql`list_transform(${list}, lambda "$x": {'s': ${first}, 'x': "$x"})`;
  const folded = sql`list_reduce(${items}, lambda "$a", "$b": {'s': ${next}, 'x': "$b".x}, {'s': ${first}, 'x': ${list}[1]})`;
  return sql`CASE WHEN ${list} IS NOT NULL THEN list_transform([(${folded}).s], ${finish as Expr})[1] END`;
};

const widened = (value: Expr, { type }: Typed): Expr =>
  type === "unknown" || type === "null" ? value : { kind: "cast", type, args: [value] };

/** Trino would hold the state to the narrow type of a first value such as 0. */
const reduceInTrino: Shim = ([list, start, step, finish]) => {
  const isNumber = step.type === "bigint" || isFloating(step.type);
  const first =
    step.type === "decimal" ? cast(start, "decimal", { digits: [38, 12] }) : isNumber ? widened(start, step) : start;
  return sql`reduce(${list}, ${first}, ${step}, ${finish as Expr})`;
};

const reduce = signed("reduce", "array(T), S, (S, T) -> S, S -> R: R", {
  shims: { trino: reduceInTrino, duckdb: reduceInDuckdb },
});

const positions = withDuckdb("positions", "bigint: array(bigint)", template("range(1, $1 + 1)"));

/** `each` of the items at each position, up to the end of the longest array. */
function sideBySide(lists: readonly Expr[], each: (...items: Expr[]) => Expr, ...around: Expr[]): Expr {
  const longest = greatest(...lists.map((list) => cardinality(list)));
  const atPosition = ownLambda([BIGINT], [...lists, ...around], (at) =>
    each(...lists.map((list) => element(list, at))),
  );
  return when(not(or(lists.map((list) => not(isNotNull(list))))), transform(positions(longest), atPosition));
}

const zipWith = withDuckdb("zip_with", "array(T), array(U), (T, U) -> R: array(R)", ([a, b, pair]) =>
  sideBySide([a, b], (...items) => applied(pair, ...items), pair),
);
const zip = (letters: string) =>
  withDuckdb("zip", `${[...letters].map((each) => `array(${each})`)}: array(row(${[...letters]}))`, (lists) =>
    sideBySide(lists, row),
  );

export const joinedArrays = signed("concat", "array(T), array(T)...: array(T)", {
  shims: {
    duckdb: (lists) =>
      sql`CASE WHEN NOT ${or(lists.map((list) => not(isNotNull(list))))} THEN flatten(${array(...lists)}) END`,
  },
});

/** `||` beside an array, which takes a single item too. */
export const appended = (left: Expr, right: Expr): Expr => {
  const isItem = (value: Expr, other: Expr) =>
    value.type !== "unknown"
      ? value.type !== "null"
      : Boolean(value.shape && itemOf(other).shape && !itemOf(value).shape);
  return joinedArrays(isItem(left, right) ? array(left) : left, isItem(right, left) ? array(right) : right);
};

const DISTINCT = (list: string) => `list_filter(${list}, lambda "$x", "$i": list_position(${list}, "$x") = "$i")`;
export const distinct = withDuckdb("array_distinct", "array(T): array(T)", template(DISTINCT("$1")));
const among = (found: string) =>
  template(
    `CASE WHEN $2 IS NOT NULL THEN list_filter(${DISTINCT("$1")}, lambda "$x": list_position($2, "$x") ${found}) END`,
  );
const intersect = withDuckdb("array_intersect", "array(T), array(T): array(T)", among("IS NOT NULL"));
const except = withDuckdb("array_except", "array(T), array(T): array(T)", among("IS NULL"));
const union = withDuckdb("array_union", "array(T), array(T): array(T)", (lists) => distinct(joinedArrays(...lists)));
export const overlap = withDuckdb(
  "arrays_overlap",
  "array(T), array(T): boolean",
  template(
    "CASE WHEN list_has_any($1, $2) THEN TRUE WHEN len($1) * len($2) = 0 OR list_count($1) + list_count($2) = len($1) + len($2) THEN FALSE END",
  ),
);

const extreme = (name: string) =>
  withDuckdb(`array_${name}`, "array(T): T", template(`CASE WHEN list_count($1) = len($1) THEN list_${name}($1) END`));
const [lowest, highest] = [extreme("min"), extreme("max")];
const withoutNulls = (list: Expr) => kept(list, isNotNull);

const joinInDuckdb: Shim = ([list, separator, missing]) => {
  const texts = mapped(list, (item) => coalesce(cast(item, "varchar"), ...(missing ? [missing] : [])), missing ?? list);
  return sql`CASE WHEN ${list} IS NOT NULL THEN coalesce(array_to_string(${texts}, ${separator}), '') END`;
};
export const joined = signed("array_join", "array(T), varchar, varchar?: varchar", {
  shims: { duckdb: joinInDuckdb, postgres: "array_to_string" },
});

export const position = withDuckdb(
  "array_position",
  "array(T), T: bigint",
  template("CASE WHEN $1 IS NOT NULL AND $2 IS NOT NULL THEN coalesce(list_position($1, $2), 0) END"),
);
const remove = withDuckdb("array_remove", "array(T), T: array(T)", ([list, value]) =>
  when(
    isNotNull(value),
    kept(list, (item) => compare(item, "is distinct from", value), value),
  ),
);
export const sorted = withDuckdb("array_sort", "array(T): array(T)", template("list_sort($1, 'ASC', 'NULLS LAST')"));
export const reversed = withDuckdb("reverse", "array(T): array(T)", "list_reverse");
const flatten = withDuckdb("flatten", "array(array(T)): array(T)", "flatten");
export const sliced = withDuckdb("slice", "array(T), bigint, bigint: array(T)", ([list, start, size]) => {
  const first =
    (numberOf(start) ?? 0) > 0 ? start : sql`CASE WHEN ${start} < 0 THEN len(${list}) + ${start} + 1 ELSE ${start} END`;
  return sql`list_slice(${list}, greatest(${first}, 1), CASE WHEN ${first} < 1 THEN 0 ELSE ${first} + ${size} - 1 END)`;
});

const DIRECTION = "CASE WHEN $1 <= $2 THEN 1 ELSE -1 END";
export const numbers = withDuckdb("sequence", "bigint, bigint, bigint?: array(bigint)", (args, call) =>
  template(`generate_series($1, $2, ${args[2] ? "$3" : DIRECTION})`)(args, call),
);

/** The whole numbers from one to another, and none if the step leads away. */
export const series = signed("series", "bigint, bigint, bigint: array(bigint)", {
  shims: {
    trino: template("CASE WHEN ($2 - $1) * $3 < 0 THEN CAST(ARRAY[] AS ARRAY(BIGINT)) ELSE sequence($1, $2, $3) END"),
    duckdb: "generate_series",
  },
});

const ofPairs = (name: string, duckdb: string) => withDuckdb(name, "array(double), array(double): double", duckdb);
const ngrams = withDuckdb(
  "ngrams",
  "array(T), bigint: array(array(T))",
  template(`list_transform(range(1, greatest(len($1) - $2, 0) + 2), lambda "$i": list_slice($1, "$i", "$i" + $2 - 1))`),
);
const containsSequence = withDuckdb("contains_sequence", "array(T), array(T): boolean", ([list, part]) =>
  or([compare(cardinality(part), "=", integer(0)), surelyHolds(ngrams(list, cardinality(part)), part)]),
);

const same = (name: string) => ({ spark: name });

export const arraySpellings: Spelling[] = [
  spell("array array_construct list_value", ["any..."], "An array of these items, like `ARRAY[…]`.", array, [
    ...SPARK,
    "snowflake",
    "duckdb",
  ]),
  offer(transform, "The lambda's value for each item.", {
    duckdb: "list_transform array_transform list_apply",
    spark: "transform",
    bigquery: "transform",
    snowflake: "transform",
  }),
  offer(filter, "The items for which the lambda is true.", {
    duckdb: "list_filter array_filter",
    spark: "filter",
    bigquery: "filter",
    snowflake: "filter",
  }),
  offer(
    reduce,
    "Folds the items into a state, from a first one, and gives the last lambda's value for it.",
    same("reduce aggregate"),
  ),
  offer(anyMatch, "Whether the lambda is true for any item.", same("exists")),
  offer(allMatch, "Whether the lambda is true for every item.", same("forall")),
  offer(noneMatch, "Whether the lambda is true for no item."),
  offer(holds, "Whether the array holds the value; NULL if it does not and an item is NULL.", same("array_contains")),
  spellSigned(
    "list_contains array_contains list_has array_has contains",
    "array(T), T: boolean",
    "Whether the array holds the value.",
    surelyHolds,
    DUCKDB,
  ),
  offer(containsSequence, "Whether the second array's items follow one another in the first."),
  offer(overlap, "Whether the arrays share an item; NULL if they do not and an item is NULL.", same("arrays_overlap")),
  offer(position, "Where the value first is, from 1; 0 if nowhere.", same("array_position")),
  offer(joined, "The items that are not NULL as text, with a separator; or with a text for NULL.", {
    spark: "array_join",
    postgres: "array_to_string",
    bigquery: "array_to_string",
  }),
  offer(joinedArrays, "The arrays' items, one array after another; also `||`.", {
    spark: "concat",
    bigquery: "array_concat",
    snowflake: "array_cat",
  }),
  ...["T, array(T)", "array(T), T"].map((takes) =>
    spellSigned("concat", `${takes}: array(T)`, "The array with one more item.", appended),
  ),
  offer(distinct, "The items, each once.", { spark: "array_distinct", snowflake: "array_distinct" }),
  offer(intersect, "The items in both arrays, each once.", same("array_intersect")),
  offer(except, "The items only in the first array, each once.", same("array_except")),
  offer(union, "The items in either array, each once.", same("array_union")),
  offer(remove, "The items that are not the value.", same("array_remove")),
  offer(lowest, "The least item; NULL if any is."),
  offer(highest, "The greatest item; NULL if any is."),
  spellSigned(
    "array_min",
    "array(T): T",
    "The least item that is not NULL.",
    (list) => lowest(withoutNulls(list)),
    SPARK,
  ),
  spellSigned(
    "array_max",
    "array(T): T",
    "The greatest item that is not NULL.",
    (list) => highest(withoutNulls(list)),
    SPARK,
  ),
  offer(sorted, "The items in order, with NULLs last.", same("array_sort")),
  offer(
    signed("array_sort", "array(T), (T, T) -> bigint: array(T)"),
    "The items in the order that a comparator gives.",
  ),
  offer(reversed, "The items in reverse.", { spark: "reverse", bigquery: "array_reverse", duckdb: "list_reverse" }),
  offer(flatten, "The items of the items.", { duckdb: "flatten" }),
  offer(sliced, "So many items from a position, which counts from the end if negative.", same("slice")),
  offer(
    withDuckdb("trim_array", "array(T), bigint: array(T)", template("list_slice($1, 1, len($1) - $2)")),
    "All but the last items.",
  ),
  offer(withDuckdb("array_first", "array(T): T", template("$1[1]")), "The first item."),
  offer(
    withDuckdb("array_first", "array(T), T -> boolean: T", template("list_filter($1, $2)[1]")),
    "The first item for which the lambda is true.",
  ),
  offer(withDuckdb("array_last", "array(T): T", template("$1[-1]")), "The last item."),
  offer(
    withDuckdb("repeat", "T, bigint: array(T)", template(`list_transform(range($2), lambda "$i": $1)`)),
    "The value, so many times.",
    same("array_repeat"),
  ),
  offer(numbers, "The whole numbers from the first to the second, by a step.", same("sequence")),
  offer(zipWith, "The lambda's value for each pair of items; the shorter array is filled with NULL.", same("zip_with")),
  ...["TU", "TUV", "TUVW", "TUVWS"].map((letters) => offer(zip(letters), "Rows of the items at each position.")),
  offer(ngrams, "The runs of so many items."),
  offer(signed("combinations", "array(T), bigint: array(array(T))"), "Every choice of so many items."),
  offer(
    withDuckdb(
      "array_histogram",
      "array(T): map(T, bigint)",
      template("CASE WHEN $1 IS NOT NULL THEN coalesce(list_histogram($1), MAP {}) END"),
    ),
    "How often each item occurs.",
  ),
  offer(ofPairs("dot_product", "list_dot_product"), "The dot product of two vectors."),
  offer(ofPairs("euclidean_distance", "list_distance"), "The distance between two vectors."),
  offer(ofPairs("cosine_similarity", "list_cosine_similarity"), "The cosine of the angle between two vectors."),
  offer(ofPairs("cosine_distance", "list_cosine_distance"), "1 less that cosine."),
  spellSigned("size", "T: bigint", "The number of items in an array or a map.", cardinality, SPARK),
  spellSigned("len length array_length", "array(T): bigint", "The number of items.", cardinality, DUCKDB),
  spellSigned(
    "array_length",
    "array(T), bigint: bigint",
    "The number of items along the first dimension; NULL for none.",
    (list, dimension) =>
      when(compare(dimension, "=", integer(1)), when(compare(cardinality(list), ">", integer(0)), cardinality(list))),
    POSTGRES,
  ),
].flat();
