import { column } from "../build.ts";
import { sql } from "../dialects/dialect.ts";
import { textOf } from "../literals.ts";
import type { Shim } from "../tree.ts";
import { define, type Spelling, spell } from "./define.ts";

const subscript: Shim = ([list, key]) => sql`${list}[${key}]`;
const dotted: Shim = ([struct, name]) => sql`${struct}.${column(textOf(name) ?? "", "unknown")}`;

/** An item of an array, counted from 1, or of a map; NULL if there is none. */
export const element = define({
  name: "element",
  title: "a subscript",
  takes: ["any", "any"],
  returns: "unknown",
  shims: { trino: "element_at", duckdb: subscript, postgres: ([list, key]) => sql`(${list})[${key}]` },
});

/** The same with arrays counted from 0. A map's keys stay as they are, and only the engine knows which it has. */
export const elementFromZero = define({
  ...element.definition,
  name: "element_from_zero",
  shims: {
    trino: ([list, key]) => sql`element_at(${list}, ${key} + CASE WHEN typeof(${list}) LIKE 'map%' THEN 0 ELSE 1 END)`,
    duckdb: ([list, key]) => sql`${list}[${key} + CASE WHEN typeof(${list}) LIKE 'MAP%)' THEN 0 ELSE 1 END]`,
    postgres: ([list, key]) => sql`(${list})[${key} + 1]`,
  },
});

/** A field of a struct, named by a text literal. */
export const member = define({
  name: "member",
  title: "a field of a struct",
  takes: ["any", "text"],
  returns: "unknown",
  shims: {
    trino: dotted,
    duckdb: dotted,
    postgres: ([struct, name]) => sql`(${struct}).${column(textOf(name) ?? "", "unknown")}`,
  },
});

const cardinality = define({
  name: "cardinality",
  takes: ["any"],
  returns: "bigint",
  shims: { duckdb: "len", postgres: "cardinality" },
});

export const nestedSpellings: Spelling[] = [
  spell("element_at list_extract", ["any", "any"], "An item of an array, counted from 1, or of a map.", element),
  spell("cardinality array_size", ["any"], "The number of items in an array.", cardinality),
].flat();
