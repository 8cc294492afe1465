// Aggregates that gather a group's values into an array, a map or a text.
import { isNotNull, when } from "../../build.ts";
import { expecting } from "../../coerce.ts";
import { overOf, sql, sqlAggregate, sqlList } from "../../dialects/dialect.ts";
import { SPARK } from "../../flavours/flavours.ts";
import { TRUE, text } from "../../literals.ts";
import { arrayOf } from "../../shapes.ts";
import type { Args, Call, Expr, Fragment, Piece, Shim, Sort } from "../../tree.ts";
import { define, type Spelling, spell } from "../define.ts";
import { offer, signed } from "../signatures.ts";

type Order = readonly Omit<Sort, "expr">[];

const orderText = ({ descending, nullsFirst }: Order[number]) =>
  `${descending ? " DESC" : ""} NULLS ${nullsFirst ? "FIRST" : "LAST"}`;

function inOrder(value: Piece, keys: readonly Expr[], order: Order): Piece {
  const sorts = keys.map((key, index) => sql(["", orderText(order[index] ?? {})], key));
  return sorts.length > 0 ? sql`${value}${sqlList(" ORDER BY ", sorts, "")}` : value;
}

/** Trino takes no FILTER over a window, so there the rows to leave out are marked, and dropped afterwards. */
function gatheredOnTrino(
  value: Expr,
  keeps: Expr | undefined,
  keys: readonly Expr[],
  order: Order,
  call: Call,
): Fragment | undefined {
  if (!call.over) return sqlAggregate("array_agg", [inOrder(value, keys, order)], call, keeps);
  if (keys.length > 0) return undefined;
  if (!keeps) return sqlAggregate("array_agg", [value], call);
  const marked = sql`array_agg(CASE WHEN ${keeps} THEN ARRAY[${value}] END)${overOf(call)}`;
  return sql`transform(ARRAY[flatten(${marked})], v -> CASE WHEN cardinality(v) > 0 THEN v END)[1]`;
}

/**
 * Its arguments are the value, whether to keep it, and the keys to sort by. An array may hold NULL, so a filter, which
 * makes the arguments NULL, is seen in the second.
 */
function arrayAgg(order: Order, isEmptyForNone: boolean): (...args: Expr[]) => Call {
  const or = (list: Fragment | undefined, none: Fragment) =>
    list && isEmptyForNone ? sql`coalesce(${list}, ${none})` : list;
  const plain: Shim = ([value, keeps, ...keys], call) =>
    or(sqlAggregate("array_agg", [inOrder(value, keys, order)], call, keeps === TRUE ? undefined : keeps), sql`[]`);
  const gather = define({
    name: `${isEmptyForNone ? "collect_list" : "array_agg"}${order.map(orderText).join()}`,
    title: "array_agg",
    takes: ["any", "any"],
    variadic: true,
    returns: ([value]) => arrayOf(value),
    aggregate: {
      sorted: (args, sorts) => arrayAgg(sorts, isEmptyForNone)(...args, ...sorts.map(({ expr }) => expr)),
      ignoringNulls: ([value, , ...keys]) => gather(value, isNotNull(value), ...keys),
    },
    shims: {
      trino: ([value, keeps, ...keys], call) =>
        or(gatheredOnTrino(value, keeps === TRUE ? undefined : keeps, keys, order, call), sql`ARRAY[]`),
      duckdb: plain,
      postgres: isEmptyForNone ? undefined : plain,
    },
  });
  return gather;
}

/** Its arguments are the value, the keys to sort by, and the separator. */
function stringAgg(order: Order): (...args: Expr[]) => Call {
  const parts = ([value, ...rest]: Args) => ({ value, keys: rest.slice(0, -1), separator: rest.at(-1) ?? text("") });
  const plain: Shim = (args, call) => {
    const { value, keys, separator } = parts(args);
    return sqlAggregate("string_agg", [value, inOrder(separator, keys, order)], call);
  };
  return define({
    name: `string_agg${order.map(orderText).join()}`,
    title: "string_agg",
    takes: ["any"],
    variadic: true,
    returns: "varchar",
    aggregate: {
      rowArguments: 1 + order.length,
      sorted: ([value, separator], sorts) => stringAgg(sorts)(value, ...sorts.map(({ expr }) => expr), separator),
    },
    shims: {
      trino: (args, call) => {
        const { value, keys, separator } = parts(args);
        const list = gatheredOnTrino(value, isNotNull(value), keys, order, call);
        return list && sql`array_join(${list}, ${separator})`;
      },
      duckdb: plain,
      postgres: plain,
    },
  });
}

const [allValues, collected, joinedValues] = [arrayAgg([], false), arrayAgg([], true), stringAgg([])];
const joining =
  (usual: string) =>
  (value: Expr, separator: Expr = text(usual)) =>
    joinedValues(expecting("text", value, "string_agg"), separator);

/** `value` where `key` is known, as DuckDB's `list`. */
const listed = (value: Piece, key: Expr, call: Call) => sqlAggregate("list", [value], call, isNotNull(key));
export const aggregated = (name: string, signature: string, duckdb?: Shim | string, rowArguments?: number) =>
  signed(name, signature, { aggregate: { rowArguments }, shims: duckdb ? { duckdb } : {} });

const mapAgg: Shim = ([key, value], call) => {
  const [keys, entries] = [listed(key, key, call), listed(sql`row(${key}, ${value})`, key, call)];
  return sql`map_from_entries(list_filter(${entries}, lambda "$x", "$i": list_position(${keys}, struct_extract_at("$x", 1)) = "$i"))`;
};

const extremes = (name: "min" | "max") => [
  offer(
    aggregated(name, "T, bigint: array(T)", name, 1),
    `The ${name === "min" ? "least" : "greatest"} values, so many.`,
  ),
  offer(
    aggregated(
      `${name}_by`,
      "V, K, bigint: array(V)",
      ([value, key, count], call) =>
        sql`list_slice(${listed(inOrder(value, [key], [{ descending: name === "max" }]), key, call)}, 1, ${count})`,
      2,
    ),
    `The values with the ${name === "min" ? "least" : "greatest"} keys, so many.`,
  ),
];

export const collectionSpellings: Spelling[] = [
  spell(
    "array_agg collect_list",
    ["any"],
    "The values that are not NULL, as an array; empty for none.",
    (value) => collected(value, isNotNull(value)),
    [...SPARK, "snowflake"],
  ),
  spell(
    "collect_set",
    ["any"],
    "The distinct values that are not NULL; empty for none.",
    (value) => ({ ...collected(value, when(isNotNull(value), TRUE)), distinct: true }),
    SPARK,
  ),
  spell("array_agg", ["any"], "The values as an array. It takes `ORDER BY` and `IGNORE NULLS`.", (value) =>
    allValues(value, TRUE),
  ),
  spell("listagg", ["any", "text?"], "The values as text, with a separator. It takes `WITHIN GROUP`.", joining(""), [
    "athena",
    "trino",
    "spark",
    "snowflake",
    "redshift",
  ]),
  spell(
    "string_agg group_concat listagg",
    ["any", "text?"],
    "The same, with a comma unless another separator is given. It takes `ORDER BY`.",
    joining(","),
  ),
  offer(
    aggregated("map_agg", "K, V: map(K, V)", mapAgg),
    "The map of these keys and values; a key that repeats has any of its values.",
  ),
  offer(aggregated("histogram", "T: map(T, bigint)", "histogram"), "How often each value occurs."),
  offer(aggregated("multimap_agg", "K, V: map(K, array(V))"), "The map of each key to all its values."),
  offer(aggregated("map_union", "map(K, V): map(K, V)"), "All the maps' entries."),
  ...extremes("min"),
  ...extremes("max"),
].flat();
