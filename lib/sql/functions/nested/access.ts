import { didYouMean, listed, Refusal } from "../../../base/refusal.ts";
import { column, plus } from "../../build.ts";
import { unify } from "../../coerce.ts";
import { sql, sqlCall, sqlList } from "../../dialects/dialect.ts";
import type { Flavour } from "../../flavours/flavours.ts";
import { integer, numberOf, textOf } from "../../literals.ts";
import { arrayOf, commonOf, fieldsOf, isMap, itemOf, rowOf, typedAs, UNKNOWN } from "../../shapes.ts";
import type { Expr, Shim } from "../../tree.ts";
import { define, type Spelling, spell } from "../define.ts";

const subscript: Shim = ([list, key]) => sql`${list}[${key}]`;
const identifier = (name: Expr) => column(textOf(name) ?? "", "unknown");
/** DuckDB would take the dot after a lambda's parameter or a bracket for something else. */
const dottedInDuckdb: Shim = ([struct, name]) =>
  struct.kind === "column" ? sql`${struct}.${identifier(name)}` : sql`(${struct}).${identifier(name)}`;

/** An item of an array, counted from 1, or of a map; NULL if there is none. */
export const element = define({
  name: "element",
  title: "a subscript",
  takes: ["any", "any"],
  returns: ([list]) => itemOf(list),
  shims: { trino: "element_at", duckdb: subscript, postgres: ([list, key]) => sql`(${list})[${key}]` },
});

/** The same with arrays counted from 0. A map's keys stay as they are, and only the engine may know which it has. */
export const elementFromZero = define({
  ...element.definition,
  name: "element_from_zero",
  shims: {
    trino: ([list, key]) =>
      list.shape
        ? byShape(list, key)
        : sql`element_at(${list}, ${key} + CASE WHEN typeof(${list}) LIKE 'map%' THEN 0 ELSE 1 END)`,
    duckdb: ([list, key]) =>
      list.shape ? byShape(list, key) : sql`${list}[${key} + CASE WHEN typeof(${list}) LIKE 'MAP%)' THEN 0 ELSE 1 END]`,
    postgres: ([list, key]) => sql`(${list})[${key} + 1]`,
  },
});

const byShape = (list: Expr, key: Expr): Expr => element(list, isMap(list) ? key : plus(key, 1));

/** A field of a struct, named by a text literal. */
export const member = define({
  name: "member",
  title: "a field of a struct",
  takes: ["any", "text"],
  returns: ([struct, name]) => {
    const [fields, wanted = ""] = [fieldsOf(struct), textOf(name)];
    const found = fields?.find((field) => field.name?.toLowerCase() === wanted.toLowerCase());
    if (found || !fields) return typedAs(found ?? UNKNOWN);
    const names = fields.flatMap((field) => field.name ?? []);
    throw new Refusal("unknown_column", `This struct has no field "${wanted}".`, {
      hint: didYouMean(wanted, names, names.length > 0 ? `Its fields are ${listed(names)}.` : "Use a subscript."),
    });
  },
  shims: {
    trino: ([struct, name]) => sql`${struct}.${identifier(name)}`,
    duckdb: dottedInDuckdb,
    postgres: ([struct, name]) => sql`(${struct}).${identifier(name)}`,
  },
});

/** A field of a struct, counted from 1. */
export const fieldAt = define({
  name: "field_at",
  title: "a field of a struct",
  takes: ["any", "number"],
  returns: ([struct, position]) => {
    const fields = fieldsOf(struct);
    const found = fields?.[(numberOf(position) ?? 0) - 1];
    if (found || !fields) return typedAs(found ?? UNKNOWN);
    throw new Refusal("wrong_arguments", `The subscript of this row must be a number from 1 to ${fields.length}.`);
  },
  shims: { trino: subscript, duckdb: "struct_extract_at" },
});

export const field = (struct: Expr, position: number): Expr => fieldAt(struct, integer(position));

/** `value[key]`, as the flavour counts. */
export function subscripted(value: Expr, key: Expr, { firstIndex }: Flavour): Expr {
  if (fieldsOf(value)) return key.type === "varchar" ? member(value, key) : fieldAt(value, key);
  return firstIndex === 0 && key.type === "bigint" ? elementFromZero(value, key) : element(value, key);
}

const arrayLiteral = define({
  name: "array",
  title: "an array",
  takes: ["any"],
  optional: 1,
  variadic: true,
  returns: (items) => arrayOf(commonOf(items)),
  shims: {
    trino: (items) => sqlList("ARRAY[", items, "]"),
    duckdb: (items) => sqlList("[", items, "]"),
    postgres: (items) => (items.length > 0 ? sqlList("ARRAY[", items, "]") : undefined),
  },
});

export const array = (...items: Expr[]): Expr => arrayLiteral(...unify(items).exprs);

export const row = define({
  name: "row",
  title: "a row",
  takes: ["any"],
  variadic: true,
  returns: (values) => rowOf(values.map(typedAs)),
  shims: { trino: (values) => sqlCall("ROW", values), duckdb: "row" },
});

const arraySize = define({
  name: "cardinality",
  takes: ["any"],
  returns: "bigint",
  shims: { duckdb: "len", postgres: "cardinality" },
});

const mapSize = define({
  ...arraySize.definition,
  shims: { duckdb: ([map]) => sql`CAST(cardinality(${map}) AS BIGINT)` },
});

export const cardinality = (value: Expr): Expr => (isMap(value) ? mapSize : arraySize)(value);

export const accessSpellings: Spelling[] = [
  spell("element_at list_extract", ["any", "any"], "An item of an array, counted from 1, or of a map.", element),
  spell("cardinality array_size", ["any"], "The number of items in an array or a map.", cardinality),
  spell("row", ["any..."], "A row of these values, whose fields have no names.", row),
].flat();
