import { compare } from "../build.ts";
import { cast } from "../coerce.ts";
import { integer, text } from "../literals.ts";
import type { Cast, Expr, Piece } from "../tree.ts";
import { isFloating, isNumeric } from "../types.ts";
import { type Dialect, inexpressible, sql } from "./dialect.ts";
import { refuseVaryingFrame, withTypedBranches } from "./strictness.ts";

export const postgres: Dialect = {
  name: "postgres",
  needsShims: true,
  maxStatementBytes: 4_000_000,
  materializesSteps: true,
  typeNames: { double: "DOUBLE PRECISION", varchar: "TEXT" },
  query: (node) => (node.kind === "set" ? withTypedBranches(node) : undefined),
  window: (call) => refuseVaryingFrame(call, "postgres"),
  series: (count, alias) => sql`generate_series(0, ${count} - 1) AS ${alias()} (n)`,

  literal({ type, value }) {
    if (type === "timestamptz") return sql`TIMESTAMPTZ ${text(`${value}+00`)}`;
    // Any number with a point or an exponent is read as a NUMERIC.
    return type === "double" ? sql`CAST(${text(value ?? "")} AS DOUBLE PRECISION)` : undefined;
  },

  expression(node) {
    if (node.kind !== "operation") return undefined;
    const [a, b, escapeMark] = node.args;
    if (!a || !b) return undefined;
    // Without this, a backslash would escape.
    if (node.operator === "like" && !escapeMark) return { ...node, args: [a, b, text("")] };
    if (node.operator !== "%" || !isFloating(node.type)) return undefined;
    return sql`CAST(mod(${exact(a)}, ${exact(b)}) AS DOUBLE PRECISION)`;
  },

  cast: (node) => (node.lenient ? lenientCast(node) : strictCast(node)),
};

const exact = (value: Expr) => cast(value, "decimal");

function strictCast(node: Cast): Piece | undefined {
  const [operand] = node.args;
  if (node.type === "boolean" && isNumeric(operand.type)) return compare(operand, "<>", integer(0));
  if (operand.type === "boolean" && isNumeric(node.type)) {
    return sql`CAST(CAST(${operand} AS INTEGER) AS ${sql([typeText(node)])})`;
  }
  // A float's half would go to the even neighbour.
  return node.type === "bigint" && isFloating(operand.type)
    ? sql`CAST(trunc(${operand}) + trunc(2 * (${operand} - trunc(${operand}))) AS BIGINT)`
    : undefined;
}

function lenientCast(node: Cast): Piece {
  const [operand] = node.args;
  const strict = { ...node, lenient: false };
  if (node.type === "varchar" || (node.type === "double" && isNumeric(operand.type))) return strict;
  if (operand.type !== "varchar") throw inexpressible(`TRY_CAST of a ${operand.type}`, "postgres");
  // A constant would be cast, and fail, while the query is planned.
  const valid = sql`CASE WHEN pg_input_is_valid(${operand}, ${text(typeText(node))}) THEN ${operand} END`;
  return sql`CAST(${valid} AS ${sql([typeText(node)])})`;
}

function typeText({ type, digits }: Cast): string {
  return (postgres.typeNames[type] ?? type.toUpperCase()) + (digits ? `(${digits.join(", ")})` : "");
}
