import { compare } from "../build.ts";
import { cast } from "../coerce.ts";
import { integer, text, textOf } from "../literals.ts";
import type { Cast, Expr, Operation, Piece, Select } from "../tree.ts";
import { isNumeric, isTemporal } from "../types.ts";
import { replaceColumns } from "../walk.ts";
import { type Dialect, inexpressible, sql } from "./dialect.ts";
import { orFailure, sqliteTime } from "./sqlite-time.ts";
import { refuseVaryingFrame, withTypedBranches } from "./strictness.ts";

export const sqlite: Dialect = {
  name: "sqlite",
  lacks: ["GROUPING SETS", "LATERAL", "UNNEST", "INTERSECT ALL", "EXCEPT ALL"],
  needsShims: true,
  maxStatementBytes: 1_000_000,
  materializesSteps: true,
  typeNames: { bigint: "INTEGER", decimal: "REAL", double: "REAL", varchar: "TEXT" },
  table: ({ schema, name }) => ({ schema, name }),
  query: (node) => (node.kind === "set" ? withTypedBranches(node) : readingSeries(node)),
  window: (call) => refuseVaryingFrame(call, "sqlite"),
  literal: ({ type, value }) => (isTemporal(type) ? sql`${text(value ?? "")}` : undefined),
  cast: converted,

  // The only table that SQLite can size by a column is that of a JSON array's items, whose `key` counts from 0.
  series: (count, alias) =>
    sql`json_each('[0' || replace(hex(zeroblob(${count} - 1)), '00', ',0') || ']') AS ${alias()}`,

  expression(node) {
    if (node.kind === "operation" && node.operator === "like") return glob(node);
    const isFractionalRemainder = node.kind === "operation" && node.operator === "%" && node.type !== "bigint";
    return isFractionalRemainder ? sql(["mod(", ", ", ")"], ...node.args) : withDatesAsTimestamps(node);
  },
};

/** As text, a date sorts before its own midnight. */
function withDatesAsTimestamps(node: Expr): Expr | undefined {
  if (node.kind !== "operation" && node.kind !== "case" && (node.kind !== "call" || node.fn.takes[0] !== "alike"))
    return undefined;
  const types = node.args.map(({ type }) => type);
  if (!types.includes("date") || !types.some((type) => type === "timestamp" || type === "timestamptz"))
    return undefined;
  return { ...node, args: node.args.map((arg) => (arg.type === "date" ? cast(arg, "timestamp") : arg)) };
}

/** SQLite's LIKE ignores case, and its GLOB does not. */
function glob({ args: [value, pattern, escapeMark] }: Operation): Piece | undefined {
  if (!value || !pattern) return undefined;
  const [written, mark] = [textOf(pattern), textOf(escapeMark)];
  if (written === undefined || (escapeMark && mark === undefined)) {
    if (escapeMark) throw inexpressible("LIKE with an escape and a computed pattern", "sqlite");
    const plain = sql`replace(replace(replace(${pattern}, '[', '[[]'), '*', '[*]'), '?', '[?]')`;
    return sql`(${value} GLOB replace(replace(${plain}, '%', '*'), '_', '?'))`;
  }
  let [translated, isEscaped] = ["", false];
  for (const character of written) {
    const wildcard = isEscaped ? undefined : { "%": "*", _: "?" }[character];
    isEscaped = !isEscaped && character === mark;
    if (!isEscaped) translated += wildcard ?? character.replace(/[[*?]/, "[$&]");
  }
  return sql`(${value} GLOB ${text(translated)})`;
}

function converted(node: Cast): Piece | undefined {
  const {
    type,
    args: [operand],
    digits,
    lenient,
  } = node;
  if (operand.type === "null") return operand;
  if (operand.type === "varchar") return lenient ? fromText(node) : orFailure(fromText(node), operand, type);
  if (isTemporal(type)) return sqliteTime(type, operand);
  if (type === "varchar" && operand.type === "boolean")
    return sql`CASE ${operand} WHEN 1 THEN 'true' WHEN 0 THEN 'false' END`;
  if (type === "boolean") return compare(operand, "<>", integer(0));
  if (digits) return sql`round(${operand}, ${integer(digits[1] ?? 0)})`;
  if (type === "bigint" && isNumeric(operand.type)) return sql`CAST(round(${operand}) AS INTEGER)`;
  return lenient ? { ...node, lenient: false } : undefined;
}

/** NULL for text that is no such value, which SQLite would take for 0, or for a Julian day. */
function fromText({ type, args: [value], digits }: Cast): Piece {
  if (isTemporal(type)) return sql`CASE WHEN ${value} GLOB '????-*' THEN ${sqliteTime(type, value)} END`;
  if (type === "boolean") {
    return sql`CASE WHEN lower(${value}) IN ('true', 't', '1') THEN TRUE WHEN lower(${value}) IN ('false', 'f', '0') THEN FALSE END`;
  }
  const number = sql`CASE WHEN CAST(${value} AS NUMERIC) = ${value} THEN CAST(${value} AS NUMERIC) END`;
  if (type === "bigint") return sql`CASE WHEN ${value} NOT GLOB '*[.eE]*' THEN ${number} END`;
  return digits ? sql`round(${number}, ${integer(digits[1] ?? 0)})` : sql`CAST(${number} AS REAL)`;
}

const JSON_EACH_COLUMNS = new Set(["key", "value", "type", "atom", "id", "parent", "fullkey", "path", "json", "root"]);

/** The columns of `json_each` cannot be renamed: read `key` for `n`, and keep other names from meaning its columns. */
function readingSeries(select: Select): Select | undefined {
  const { from, joins = [], items, where } = select;
  const series = [from, ...joins.map(({ relation }) => relation)].flatMap((each) =>
    each?.kind === "series" ? [each.alias] : [],
  );
  if (series.length === 0) return undefined;
  const input = from?.kind === "table" ? (from.alias ?? from.table.name) : from?.alias;
  const read = (expr: Expr) =>
    replaceColumns(expr, (column) => {
      if (column.table) return series.includes(column.table) ? { ...column, name: "key" } : undefined;
      return JSON_EACH_COLUMNS.has(column.name) ? { ...column, table: input } : undefined;
    });
  return {
    ...select,
    items: items.map(({ name, expr }) => ({ name, expr: read(expr) })),
    joins: joins.map(({ type, relation, on }) => ({
      type,
      relation: relation.kind === "series" ? { ...relation, count: read(relation.count) } : relation,
      on: on && read(on),
    })),
    where: where && read(where),
  };
}
