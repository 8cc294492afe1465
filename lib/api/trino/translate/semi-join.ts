import { required } from "../../../base/collections.ts";
import { Refusal } from "../../../base/refusal.ts";
import { nameOf } from "../../../planner/policies/table-reads.ts";
import { and, column, when } from "../../../sql/build.ts";
import { cast, unify } from "../../../sql/coerce.ts";
import { coalesce } from "../../../sql/functions/conditionals.ts";
import { concatenate, length } from "../../../sql/functions/text/text.ts";
import { FALSE, TRUE, text } from "../../../sql/literals.ts";
import type { Column, Expr, Query, Relation, Select } from "../../../sql/tree.ts";
import { conjunctsOf, keyOf, replaceColumns, rewrite } from "../../../sql/walk.ts";
import { columnsIn, isGrouped, keysOf, mapExprs } from "./trees.ts";

interface Match {
  readonly own: Expr;
  readonly listed: Column;
  readonly matchesNulls: boolean;
}

const HINT = "Group the metrics in a subquery, and join that.";
const unsupported = (message: string, text?: string) => new Refusal("unsupported", message, { text, hint: HINT });

/**
 * Turns the select's first join into a condition. Tools limit a chart's series by a join to a ranked subquery, in
 * which each row finds one row at most, and reads nothing of it but the keys that it was found by.
 */
export function asCondition(select: Select): Select {
  const [join, ...later] = select.joins ?? [];
  const { type, relation, on } = required(join);
  if (type !== "inner" && type !== "left")
    throw unsupported(`A ${type.toUpperCase()} JOIN of a table of metrics is not supported before it is grouped.`);
  const alias = nameOf(relation);
  const conjuncts = conjunctsOf(on ?? TRUE).map((expr) => ({ expr, match: matchIn(expr, alias) }));
  const matches = conjuncts.flatMap(({ match }) => match ?? []);
  const keys = relation.kind === "query" ? uniqueKeyOf(relation.query) : undefined;
  if (matches.length === 0 || !keys?.every((key) => matches.some(({ listed }) => listed.name === key))) {
    throw unsupported(
      "Before it is grouped, a table of metrics can be joined only to a grouped subquery, on all of its keys.",
    );
  }

  const ownValue = (read: Column) => {
    const match = matches.find(({ listed }) => listed.name === read.name);
    if (match) return cast(match.own, read.type);
    throw unsupported(`"${read.name}" is no key of the joined subquery, so it cannot be read here.`, read.name);
  };
  const reading = (value: (read: Column) => Expr) => (expr: Expr) =>
    replaceColumns(expr, (read) => (read.table === alias ? value(read) : undefined));
  const rest = conjuncts.flatMap(({ expr, match }) => (match ? [] : [reading(ownValue)(expr)]));
  const isFound = and([isListed(matches, relation), ...rest]);
  const joined = { ...select, joins: later };
  if (type === "inner") {
    const filtered = mapExprs(joined, reading(ownValue));
    return { ...filtered, where: and([isFound, filtered.where ?? TRUE]) };
  }
  // A key that was compared with `=` is NULL exactly where no row was found.
  const isStrictKey = (node: Expr | undefined) =>
    matches.some((each) => !each.matchesNulls && node && keyOf(each.listed) === keyOf(node));
  const tested = (expr: Expr) =>
    rewrite(expr, (node) =>
      node.kind === "operation" && node.operator === "is not null" && isStrictKey(node.args[0])
        ? coalesce(isFound, FALSE)
        : undefined,
    );
  return mapExprs(
    mapExprs(joined, tested),
    reading((read) => when(isFound, ownValue(read))),
  );
}

/** Reads `a = b`, `a IS NOT DISTINCT FROM b` and `a = b OR (a IS NULL AND b IS NULL)`. */
function matchIn(expr: Expr, alias: string): Match | undefined {
  if (expr.kind !== "operation") return undefined;
  const [first, second, third] = expr.args;
  if (expr.operator === "=") return sidesOf(expr.args, alias, false);
  if (expr.operator === "not" && first?.kind === "operation" && first.operator === "is distinct from")
    return sidesOf(first.args, alias, true);
  const match = expr.operator === "or" && first && second && !third ? matchIn(first, alias) : undefined;
  if (!match || !second) return undefined;
  const tested = conjunctsOf(second).map((each) =>
    each.kind === "operation" && each.operator === "is null" ? keyOf(required(each.args[0])) : "",
  );
  const isBothNull = String(tested.sort()) === String([match.own, match.listed].map(keyOf).sort());
  return isBothNull ? { ...match, matchesNulls: true } : undefined;
}

function sidesOf(sides: readonly Expr[], alias: string, matchesNulls: boolean): Match | undefined {
  const listed = sides.find((side): side is Column => side.kind === "column" && side.table === alias);
  const own = sides.find((side) => columnsIn(side).every(({ table }) => table !== alias));
  return listed && own && { own, listed, matchesNulls };
}

/** Columns in which no two of its rows agree, if that can be seen. */
function uniqueKeyOf(query: Query): string[] | undefined {
  if (query.kind !== "select" || query.groupingSets) return undefined;
  const { items, from, joins = [], distinct, limit } = query;
  const namesOf = (keys: readonly Expr[]) => {
    const names = keys.flatMap((key) => items.find(({ expr }) => keyOf(expr) === keyOf(key))?.name ?? []);
    return names.length === keys.length ? names : undefined;
  };
  if (limit === 1) return [];
  const grouped = isGrouped(query) ? namesOf(keysOf(query)) : undefined;
  if (grouped || distinct) return grouped ?? items.map(({ name }) => name);
  const inner = from?.kind === "query" && joins.length === 0 && !isGrouped(query) && uniqueKeyOf(from.query);
  return inner ? namesOf(inner.map((name) => column(name, "unknown", from.alias))) : undefined;
}

function isListed(matches: readonly Match[], from: Relation): Expr {
  const pairs = matches.map((match) => ({ ...match, sides: unify([match.own, match.listed]) }));
  const [only, ...others] = pairs;
  const keyOn = (side: number): Expr => {
    if (only && others.length === 0 && !only.matchesNulls) return required(only.sides.exprs[side]);
    return concatenate(
      pairs.map(({ sides, matchesNulls }) => asText(required(sides.exprs[side]), sides.type, matchesNulls)),
    );
  };
  const query: Select = { kind: "select", items: [{ name: "listed_key", expr: keyOn(1) }], from };
  return { kind: "subquery", type: "boolean", use: "in", query, args: [keyOn(0)] };
}

/** IN takes one value, and finds no NULL. So several keys, or one that may be NULL, are written as one text. */
function asText(value: Expr, type: Expr["type"], matchesNulls: boolean): Expr {
  const digits = type === "decimal" ? [38, 12] : undefined;
  const written = cast(type === "varchar" ? value : { kind: "cast", type, digits, args: [value] }, "varchar");
  const delimited = concatenate([length(written), text(":"), written]);
  return matchesNulls ? coalesce(delimited, text("-")) : delimited;
}
