import { compare, isNull } from "../build.ts";
import { integer, text } from "../literals.ts";
import type { Expr, Join } from "../tree.ts";
import { isNumeric, isTemporal } from "../types.ts";
import { conjunctsOf, contains, isColumn } from "../walk.ts";
import { type Dialect, inexpressible, sql } from "./dialect.ts";

function refuse(what: string): never {
  throw inexpressible(what, "druid");
}

export const druid: Dialect = {
  name: "druid",
  lacks: ["LATERAL", "UNNEST", "INTERSECT ALL", "EXCEPT ALL"],
  needsShims: true,
  maxStatementBytes: 1_000_000,
  quotesEveryName: true,
  // Druid would otherwise estimate distinct counts and the top rows.
  preamble: `SET useApproximateCountDistinct = FALSE;
SET useGroupingSetForExactDistinct = TRUE;
SET useApproximateTopN = FALSE;
SET sqlTimeZone = 'UTC';
`,
  typeNames: { decimal: "DOUBLE", real: "DOUBLE", timestamptz: "TIMESTAMP" },
  table: ({ schema, name }) => ({ schema: schema && "druid", name }),
  series: () => refuse("a series of periods"),
  // Its manual lists frames, defaults and last values that give wrong results.
  window: () => refuse("a window function"),
  literal: ({ type, value }) => (type === "timestamptz" ? sql`TIMESTAMP ${text(value ?? "")}` : undefined),

  sort({ expr, descending, nullsFirst }) {
    const nulls = sql`CASE WHEN ${isNull(expr)} THEN ${integer(nullsFirst ? -1 : 1)} ELSE 0 END`;
    return descending ? sql`${nulls}, ${expr} DESC` : sql`${nulls}, ${expr}`;
  },

  query(node) {
    if (node.kind === "set")
      refuse(`${node.operator.toUpperCase()} inside a query, as for the metrics of several tables`);
    node.joins?.forEach(checkJoin);
    return undefined;
  },

  expression(node) {
    if (node.kind === "subquery") refuse("a subquery in an expression");
    if (node.kind !== "operation") return undefined;
    const [a, b] = node.args;
    if (!a || !b) return undefined;
    if (node.operator === "%")
      return node.type === "bigint" ? sql`mod(${a}, ${b})` : refuse("the remainder of a fraction");
    return node.operator === "is distinct from" ? sql`coalesce(${a} <> ${b}, ${isNull(a)} <> ${isNull(b)})` : undefined;
  },

  // A cast that fails gives NULL, so every cast is lenient.
  cast({ type, args: [operand], digits, lenient }) {
    if (digits) return sql`round(CAST(${operand} AS DOUBLE), ${integer(digits[1] ?? 0)})`;
    if (type === "bigint" && isNumeric(operand.type)) return sql`CAST(round(${operand}) AS BIGINT)`;
    if (type === "boolean")
      return isNumeric(operand.type) ? compare(operand, "<>", integer(0)) : refuse("a cast to BOOLEAN");
    if (operand.type === "boolean") {
      const [yes, no] = type === "varchar" ? [text("true"), text("false")] : [integer(1), integer(0)];
      return sql`CASE WHEN ${operand} THEN ${yes} WHEN NOT ${operand} THEN ${no} END`;
    }
    if (operand.type === "varchar" && isTemporal(type)) {
      const parsed = sql`time_parse(replace(${operand}, ' ', 'T'))`;
      return type === "date" ? sql`CAST(${parsed} AS DATE)` : parsed;
    }
    return lenient ? { kind: "cast", type, args: [operand] } : undefined;
  },
};

function checkJoin({ type, on }: Join): void {
  if (type === "right" || type === "full") refuse(`a ${type.toUpperCase()} JOIN`);
  const equatesColumns = (condition: Expr) =>
    condition.kind === "operation" &&
    condition.operator === "=" &&
    condition.args.every((side) => contains(side, isColumn));
  if (on && !conjunctsOf(on).every(equatesColumns)) refuse("a join on anything but equal columns");
}
