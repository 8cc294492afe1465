import { compare, isNotNull, when } from "../../build.ts";
import { sql, template } from "../../dialects/dialect.ts";
import { SPARK } from "../../flavours/flavours.ts";
import { applied } from "../../lambdas.ts";
import type { Expr, Fragment, Shim } from "../../tree.ts";
import type { Spelling } from "../define.ts";
import { offer, signed, spellSigned, withDuckdb } from "../signatures.ts";
import { array, element, field, row } from "./access.ts";
import { distinct, joinedArrays, kept, mapped, surelyHolds } from "./arrays.ts";

export const keysOf = withDuckdb("map_keys", "map(K, V): array(K)", "map_keys");
export const valuesOf = withDuckdb("map_values", "map(K, V): array(V)", "map_values");
const entriesOf = withDuckdb("map_entries", "map(K, V): array(row(K, V))", "map_entries");
const fromEntries = withDuckdb("map_from_entries", "array(row(K, V)): map(K, V)", "map_from_entries");
const fromArrays = withDuckdb("map", "array(K), array(V): map(K, V)", "map");
const empty = withDuckdb("map", ": map(K, V)", "map");

const ofEntry = (fn: Expr, entry: Expr) => applied(fn, field(entry, 1), field(entry, 2));
const eachEntry = (map: Expr, fn: Expr) => mapped(entriesOf(map), (entry) => ofEntry(fn, entry), fn);
const byKey = (keys: Expr, value: (key: Expr) => Expr, ...around: Expr[]) =>
  fromEntries(mapped(keys, (key) => row(key, value(key)), ...around));

const filtered = withDuckdb("map_filter", "map(K, V), (K, V) -> boolean: map(K, V)", ([map, test]) =>
  fromEntries(kept(entriesOf(map), (entry) => ofEntry(test, entry), test)),
);
const withKeys = withDuckdb("transform_keys", "map(K, V), (K, V) -> U: map(U, V)", ([map, fn]) =>
  fromArrays(eachEntry(map, fn), valuesOf(map)),
);
const withValues = withDuckdb("transform_values", "map(K, V), (K, V) -> U: map(K, U)", ([map, fn]) =>
  fromArrays(keysOf(map), eachEntry(map, fn)),
);
const zipWith = withDuckdb("map_zip_with", "map(K, V), map(K, W), (K, V, W) -> U: map(K, U)", ([a, b, fn]) =>
  byKey(distinct(joinedArrays(keysOf(a), keysOf(b))), (key) => applied(fn, key, element(a, key), element(b, key)), fn),
);
const merged = withDuckdb("map_concat", "map(K, V), map(K, V)...: map(K, V)", (maps) =>
  maps.reduce<Expr | Fragment>(
    (before, next, index) =>
      index === 0
        ? next
        : sql`CASE WHEN ${before} IS NOT NULL AND ${next} IS NOT NULL THEN map_concat(${before}, ${next}) END`,
    maps[0],
  ),
);

const grouped: Shim = ([entries]) =>
  byKey(
    distinct(mapped(entries, (entry) => field(entry, 1))),
    (key) =>
      mapped(
        kept(entries, (entry) => compare(field(entry, 1), "=", key), key),
        (entry) => field(entry, 2),
        key,
      ),
    entries,
  );
const multimap = withDuckdb("multimap_from_entries", "array(row(K, V)): map(K, array(V))", grouped);

const pairs = withDuckdb(
  "split_to_entries",
  "varchar, varchar, varchar: array(row(varchar, varchar))",
  template(
    `list_transform(list_filter(string_split($1, $2), lambda "$x": "$x" <> ''), lambda "$x": row(string_split("$x", $3)[1], string_split("$x", $3)[2]))`,
  ),
);
const SPLIT = "varchar, varchar, varchar";

const inTurn = (args: readonly Expr[], start: number) => array(...args.filter((_, index) => index % 2 === start));
const spark = (name: string) => ({ spark: name });

export const mapSpellings: Spelling[] = [
  offer(fromArrays, "The map of these keys and values.", { spark: "map_from_arrays", duckdb: "map" }),
  offer(empty, "An empty map."),
  spellSigned(
    "map",
    "T, U...: map(K, V)",
    "The map of keys and values in turn.",
    (...args) => fromArrays(inTurn(args, 0), inTurn(args, 1)),
    SPARK,
  ),
  offer(keysOf, "The keys.", { spark: "map_keys", duckdb: "map_keys" }),
  offer(valuesOf, "The values.", { spark: "map_values", duckdb: "map_values" }),
  offer(entriesOf, "Rows of a key and its value."),
  offer(fromEntries, "The map of rows of a key and its value.", spark("map_from_entries")),
  offer(multimap, "The same, with an array of the values of each key."),
  offer(filtered, "The entries for which the lambda is true.", spark("map_filter")),
  offer(withKeys, "The map with the lambda's values as keys.", spark("transform_keys")),
  offer(withValues, "The map with the lambda's values as values.", spark("transform_values")),
  offer(zipWith, "The lambda's value for each key of either map.", spark("map_zip_with")),
  offer(merged, "All the maps' entries; the last map that has a key wins."),
  offer(
    withDuckdb("split_to_map", `${SPLIT}: map(varchar, varchar)`, (args) => fromEntries(pairs(...args))),
    "Splits text into entries, and each into its key and value.",
  ),
  offer(
    withDuckdb("split_to_multimap", `${SPLIT}: map(varchar, array(varchar))`, (args) => multimap(pairs(...args))),
    "The same, with an array of the values of each key.",
  ),
  ...["cosine_similarity", "cosine_distance"].map((name) =>
    offer(signed(name, "map(K, V), map(K, V): double"), "The same for sparse vectors."),
  ),
  spellSigned(
    "map_contains_key map_contains",
    "map(K, V), K: boolean",
    "Whether the map has the key.",
    (map, key) => when(isNotNull(key), surelyHolds(keysOf(map), key)),
    ["spark", "duckdb"],
  ),
].flat();
