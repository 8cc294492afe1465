import { quoted, Refusal } from "../../base/refusal.ts";
import { isNotNull, when } from "../build.ts";
import { cast } from "../coerce.ts";
import { sql, sqlCall } from "../dialects/dialect.ts";
import { BIGQUERY, DUCKDB, type Flavour, POSTGRES, SNOWFLAKE, TRINO_FAMILY } from "../flavours/flavours.ts";
import { integer, numberOf, text, textOf } from "../literals.ts";
import type { Expr, Fragment, SqlFunction } from "../tree.ts";
import { coalesce } from "./conditionals.ts";
import { type Callable, define, type Spelling, spell, writtenText } from "./define.ts";

// A path is a list of literals: text for a key, an integer for a position from 0. Text that is no JSON gives NULL.

const STEP = /\.([\p{L}\p{N}_-]+)|\."([^"\\]*)"|\["([^"\\]*)"\]|\['([^'"\\]*)'\]|\[(\d{1,9})\]/guy;

function unreadable(path: string): Refusal {
  return new Refusal("unsupported", `The JSON path ${quoted(path)} is not supported.`, {
    hint: "Use only keys and positions, as in $.items[0].name.",
  });
}

function stepsOf(path: Expr): Expr[] {
  const written = writtenText(path, "A JSON path");
  const steps = [...written.slice(1).matchAll(STEP)];
  if (`$${steps.map(([step]) => step).join("")}` !== written) throw unreadable(written);
  return steps.map(([, ...forms]) => (forms[4] ? integer(Number(forms[4])) : text(forms.join(""))));
}

function oneStep(key: Expr): Expr {
  if (key.type === "bigint" && (numberOf(key) ?? -1) >= 0) return key;
  const written = writtenText(key, "A JSON key");
  if (/["\\]/.test(written)) throw unreadable(written);
  return key;
}

/** DuckDB takes a key or a position in place of a path. */
function pathOrStep(path: Expr): Expr[] {
  if (textOf(path)?.startsWith("/")) throw unreadable(textOf(path) ?? "");
  return textOf(path)?.startsWith("$") ? stepsOf(path) : [oneStep(path)];
}

/** In PostgreSQL's lists of steps, a number is a position. */
const listedStep = (key: string) => oneStep(/^\d{1,9}$/.test(key) ? integer(Number(key)) : text(key));

function pathText(steps: readonly Expr[], quotedKey: (key: string) => string): Expr {
  const spelling = (step: Expr, key = textOf(step)) =>
    key === undefined ? `[${numberOf(step)}]` : /^[a-z_]\w*$/i.test(key) ? `.${key}` : quotedKey(key);
  return text(`$${steps.map((step) => spelling(step)).join("")}`);
}

const inTrino = (name: string, [json, ...steps]: readonly [Expr, ...Expr[]]) =>
  sqlCall(name, [json, pathText(steps, (key) => `["${key}"]`)]);

/** For DuckDB and SQLite, whose functions fail on text that is no JSON. */
function ifValid(name: string, [json, ...steps]: readonly [Expr, ...Expr[]]): Fragment {
  return sqlCall(name, [validIn(json), dotted(steps)]);
}

const validIn = (json: Expr) => sql`CASE WHEN json_valid(${json}) THEN ${json} END`;
const dotted = (steps: readonly Expr[]) => pathText(steps, (key) => `."${key}"`);

function inPostgres([json, ...steps]: readonly [Expr, ...Expr[]]): Fragment {
  const asText = cast(json, "varchar");
  const parsed = sql`CAST(CASE WHEN ${asText} IS JSON THEN ${asText} END AS JSON)`;
  return steps.reduce((sofar, step) => sql`(${sofar} -> ${step})`, parsed);
}

function reading(name: string, returns: "varchar" | "bigint", shims: SqlFunction["shims"]): Callable {
  return define({ name, title: "JSON", takes: ["any"], variadic: true, returns, shims });
}

/** The value as JSON. */
const jsonAt = reading("json_extract", "varchar", {
  trino: (args) => sql`json_format(${inTrino("json_extract", args)})`,
  duckdb: (args) => sql`CAST(${ifValid("json_extract", args)} AS VARCHAR)`,
  postgres: (args) => sql`CAST(${inPostgres(args)} AS TEXT)`,
  sqlite: ([json, ...steps]) => sql`(${validIn(json)} -> ${dotted(steps)})`,
});

/** A scalar without its quotes, or an array or object as JSON. */
const textAt = reading("json_text", "varchar", {
  trino: (args) => sql`coalesce(${inTrino("json_extract_scalar", args)}, nullif(${jsonAt(...args)}, 'null'))`,
  duckdb: (args) => ifValid("json_extract_string", args),
  postgres: (args) => sql`(${inPostgres(args)} #>> '{}')`,
  sqlite: (args) =>
    sql`CASE ${ifValid("json_type", args)} WHEN 'text' THEN ${ifValid("json_extract", args)} ELSE nullif(${jsonAt(...args)}, 'null') END`,
});

const scalarAt = reading("json_scalar", "varchar", {
  trino: (args) => inTrino("json_extract_scalar", args),
  others: (args) =>
    sql`CASE WHEN substr(ltrim(${jsonAt(...args)}), 1, 1) NOT IN ('[', '{') THEN ${textAt(...args)} END`,
});

const lengthAt = reading("json_array_length", "bigint", {
  trino: (args) => sql`json_array_length(${inTrino("json_extract", args)})`,
  postgres: (args) =>
    sql`CASE WHEN json_typeof(${inPostgres(args)}) = 'array' THEN json_array_length(${inPostgres(args)}) END`,
  druid: () => undefined,
  others: (args) =>
    sql`CASE WHEN lower(${ifValid("json_type", args)}) = 'array' THEN ${ifValid("json_array_length", args)} END`,
});

/** Reads on from where an inner extraction stopped, so that a chain parses its text once. */
function following(read: Callable, json: Expr, steps: readonly Expr[]): Expr {
  return read(...(json.kind === "call" && json.fn === jsonAt.definition ? json.args : [json]), ...steps);
}

/** A cast takes the quotes off an extracted scalar. */
export function unquotedJson(value: Expr): Expr {
  return value.kind === "call" && value.fn === jsonAt.definition ? textAt(...value.args) : value;
}

const encoded = define({
  name: "to_json",
  title: "JSON",
  takes: ["any"],
  returns: "varchar",
  shims: {
    trino: ([value]) => sql`json_format(CAST(${value} AS JSON))`,
    duckdb: ([value]) => sql`CAST(to_json(${value}) AS VARCHAR)`,
    postgres: ([value]) => sql`CAST(to_json(${value}) AS TEXT)`,
  },
});

/** The value as JSON text. What was extracted from JSON is that already. */
export const toJson = (value: Expr): Expr =>
  value.kind === "call" && value.fn === jsonAt.definition ? value : encoded(value);

/** `value:a.b[0]`: the text at these steps into JSON. */
export const textAtSteps = (json: Expr, steps: readonly Expr[]): Expr => following(textAt, json, steps.map(oneStep));

export function jsonOperator(operator: string, json: Expr, key: Expr, { name }: Flavour): Expr {
  const read = operator.endsWith(">>") ? textAt : jsonAt;
  if (!operator.startsWith("#")) return following(read, json, name === "duckdb" ? pathOrStep(key) : [oneStep(key)]);
  const written = writtenText(key, "A JSON path");
  const [, list] = /^\{([^{}]*)\}$/.exec(written) ?? [];
  if (list === undefined) throw unreadable(written);
  return following(read, json, list ? list.split(",").map((step) => listedStep(step.trim())) : []);
}

const byPath =
  (read: Callable, steps = stepsOf) =>
  (json: Expr, path: Expr = text("$")) =>
    following(read, json, steps(path));
/** Vernier's paths have only keys and positions, and give NULL where there is nothing, as both modes do by default. */
const afterMode = (path: Expr) => stepsOf(text(writtenText(path, "A JSON path").replace(/^\s*(lax|strict)\s+/i, "")));
const fromRoot = (path: Expr) =>
  stepsOf(
    text(
      writtenText(path, "A JSON path")
        .replace(/^(?!\[)/, ".")
        .replace(/^/, "$$"),
    ),
  );
const byKeys =
  (read: Callable) =>
  (json: Expr, ...keys: Expr[]) =>
    following(
      read,
      json,
      keys.map((key) => listedStep(writtenText(key, "A JSON key"))),
    );

const lengthOrZero = (json: Expr, path?: Expr) =>
  when(
    isNotNull(byPath(jsonAt, pathOrStep)(json, path)),
    coalesce(byPath(lengthAt, pathOrStep)(json, path), integer(0)),
  );

export const jsonSpellings: Spelling[] = [
  spell("json_extract", ["any", "path"], "The value at a path, as JSON text.", byPath(jsonAt, pathOrStep)),
  spell(
    "json_extract_scalar",
    ["any", "path"],
    "The scalar at a path, as text; NULL for an array or object.",
    byPath(scalarAt),
  ),
  spell(
    "json_value",
    ["any", "path"],
    "The scalar at a `lax` or `strict` path, as text.",
    byPath(scalarAt, afterMode),
    TRINO_FAMILY,
  ),
  spell(
    "json_query",
    ["any", "path"],
    "The value at such a path, as JSON text.",
    byPath(jsonAt, afterMode),
    TRINO_FAMILY,
  ),
  spell(
    "json_value json_extract_scalar",
    ["any", "path?"],
    "The scalar at a path, as text.",
    byPath(scalarAt),
    BIGQUERY,
  ),
  spell("json_query", ["any", "path"], "The value at a path, as JSON text.", byPath(jsonAt), BIGQUERY),
  spell(
    "json_extract_path_text get_path",
    ["any", "path"],
    "The value at a path without its `$.`, as text.",
    byPath(textAt, fromRoot),
    SNOWFLAKE,
  ),
  spell("parse_json try_parse_json", ["any"], "The same JSON.", (json) => following(jsonAt, json, []), [
    ...BIGQUERY,
    ...SNOWFLAKE,
    "databricks",
  ]),
  spell("to_json to_json_string", ["any"], "The value as JSON text.", toJson, ["spark", ...BIGQUERY]),
  spell("get_json_object", ["any", "path"], "The value at a path, as text.", byPath(textAt)),
  spell("json_extract_string", ["any", "path"], "The value at a path or key, as text.", byPath(textAt, pathOrStep)),
  spell(
    "json_extract_path jsonb_extract_path",
    ["any", "path..."],
    "The value under these keys, as JSON text.",
    byKeys(jsonAt),
    POSTGRES,
  ),
  spell(
    "json_extract_path_text jsonb_extract_path_text",
    ["any", "path..."],
    "The value under these keys, as text.",
    byKeys(textAt),
    POSTGRES,
  ),
  spell("json_array_length", ["any", "path?"], "The number of items; 0 for what is no array.", lengthOrZero, DUCKDB),
  spell(
    "json_array_length jsonb_array_length",
    ["any"],
    "The number of items; NULL for what is no array.",
    byPath(lengthAt),
  ),
  spell("json_parse json_format", ["any"], "The same JSON, which is always carried as text.", (json) =>
    following(jsonAt, json, []),
  ),
].flat();
