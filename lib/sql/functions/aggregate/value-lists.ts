import { isNotNull } from "../../build.ts";
import { cast } from "../../coerce.ts";
import { sql, sqlAggregate } from "../../dialects/dialect.ts";
import type { Call, Expr, Fragment, SqlFunction } from "../../tree.ts";
import type { DataType } from "../../types.ts";
import { type Callable, define } from "../define.ts";

// Lists of numbers, from which an analysis reads many exact quantiles with one sort. Users cannot call these.

const title = "a quantile metric";

function overLists(name: string, arity: 1 | 2, returns: DataType, shims: SqlFunction["shims"]): Callable {
  return define({ name, title, takes: arity === 1 ? ["any"] : ["any", "any"], returns, shims });
}

const collect = define({
  name: "list_of",
  title,
  takes: ["any"],
  returns: "unknown",
  aggregate: {},
  shims: {
    trino: (args, call) => sqlAggregate("array_agg", args, call, isNotNull(args[0])),
    duckdb: (args, call) => sqlAggregate("list", args, call, isNotNull(args[0])),
  },
});

/** The numbers, or the lists, that are not NULL; NULL if there are none. */
export const listOf = (value: Expr): Call => collect(value.type === "unknown" ? value : cast(value, "double"));

export const flattened = overLists("flattened", 1, "unknown", { trino: "flatten", duckdb: "flatten" });
export const sorted = overLists("sorted", 1, "unknown", { trino: "array_sort", duckdb: "list_sort" });
export const lengthOf = overLists("length_of", 1, "bigint", { trino: "cardinality", duckdb: "len" });

const forEach = {
  trino: (list: Expr | Fragment, name: string, body: Fragment) => sql`transform(${list}, ${sql([name])} -> ${body})`,
  duckdb: (list: Expr | Fragment, name: string, body: Fragment) =>
    sql`list_transform(${list}, lambda ${sql([name])}: ${body})`,
};

/** For each of some lists, its length. */
export const lengthsOf = overLists("lengths_of", 1, "unknown", {
  trino: ([lists]) => forEach.trino(lists, "l", sql`CAST(cardinality(l) AS DOUBLE)`),
  duckdb: ([lists]) => forEach.duckdb(lists, "l", sql`CAST(len(l) AS DOUBLE)`),
});

/** For each of some lists, how many of its values are at most the bound. */
export const countsUpTo = overLists("counts_up_to", 2, "unknown", {
  trino: ([lists, bound]) => forEach.trino(lists, "l", sql`CAST(cardinality(filter(l, x -> x <= ${bound})) AS DOUBLE)`),
  duckdb: ([lists, bound]) =>
    forEach.duckdb(lists, "l", sql`CAST(len(list_filter(l, lambda x: x <= ${bound})) AS DOUBLE)`),
});

const addedOnTrino = (list: Expr | Fragment) => sql`reduce(${list}, 0e0, (a, b) -> a + b, a -> a)`;

export const totalOf = overLists("total_of", 1, "double", {
  trino: ([list]) => addedOnTrino(list),
  duckdb: "list_sum",
});

export const dotProduct = overLists("dot_product", 2, "double", {
  trino: ([one, other]) => addedOnTrino(sql`zip_with(${one}, ${other}, (x, y) -> x * y)`),
  duckdb: "list_dot_product",
});

/** Between the two values that stand nearest to `rank`, which counts from 0. */
function interpolated(values: Expr, rank: Fragment): Fragment {
  const [below, above] = [sql`floor`, sql`ceil`].map((end) => sql`${values}[CAST(${end}(${rank}) AS BIGINT) + 1]`) as [
    Fragment,
    Fragment,
  ];
  return sql`${below} + (${above} - ${below}) * (${rank} - floor(${rank}))`;
}

const rankIn = (size: Fragment, level: Expr | Fragment) => sql`(${level} * (${size} - 1))`;

/** The exact quantile of a sorted list. */
export const quantileIn = overLists("quantile_in", 2, "double", {
  trino: ([values, level]) => interpolated(values, rankIn(sql`cardinality(${values})`, level)),
  duckdb: ([values, level]) => interpolated(values, rankIn(sql`len(${values})`, level)),
});

/** The same at each of the levels, which are text with commas between them, as the result is. */
export const quantilesIn = overLists("quantiles_in", 2, "varchar", {
  trino: ([values, levels]) => {
    const at = interpolated(values, rankIn(sql`cardinality(${values})`, sql`CAST(p AS DOUBLE)`));
    return sql`array_join(${forEach.trino(sql`split(${levels}, ',')`, "p", at)}, ',')`;
  },
  duckdb: ([values, levels]) => {
    const at = interpolated(values, rankIn(sql`len(${values})`, sql`CAST(p AS DOUBLE)`));
    return sql`array_to_string(${forEach.duckdb(sql`string_split(${levels}, ',')`, "p", at)}, ',')`;
  },
});
