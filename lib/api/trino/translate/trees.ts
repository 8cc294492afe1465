import { required } from "../../../base/collections.ts";
import { nameOf } from "../../../planner/policies/table-reads.ts";
import { FALSE, numberOf } from "../../../sql/literals.ts";
import type { Column, Expr, Query, Relation, Select } from "../../../sql/tree.ts";
import { conjunctsOf, contains, findAll, isAggregate, isColumn, rewrite } from "../../../sql/walk.ts";

/** Passes each of the select's own expressions through `visit`. */
export function mapExprs(select: Select, visit: (expr: Expr) => Expr): Select {
  const key = (item: number | Expr) => (typeof item === "number" ? item : visit(item));
  return {
    ...select,
    items: select.items.map(({ name, expr }) => ({ name, expr: visit(expr) })),
    joins: select.joins?.map((join) => ({ ...join, on: join.on && visit(join.on) })),
    where: select.where && visit(select.where),
    groupBy: select.groupBy?.map(key),
    having: select.having && visit(select.having),
    orderBy: select.orderBy?.map((sort) => ({ ...sort, item: key(sort.item) })),
  };
}

export function exprsOf(select: Select): Expr[] {
  const found: Expr[] = [];
  mapExprs(select, (expr) => {
    found.push(expr);
    return expr;
  });
  return found;
}

export function mapRelations(select: Select, visit: (relation: Relation) => Relation): Select {
  const from = select.from && visit(select.from);
  return { ...select, from, joins: select.joins?.map((join) => ({ ...join, relation: visit(join.relation) })) };
}

export const relationsOf = ({ from, joins = [] }: Select): Relation[] =>
  from ? [from, ...joins.map(({ relation }) => relation)] : [];

export function mapSubqueries(expr: Expr, visit: (query: Query) => Query): Expr {
  return rewrite(expr, (node) =>
    node.kind === "subquery"
      ? { ...node, query: visit(node.query), args: node.args.map((arg) => mapSubqueries(arg, visit)) }
      : undefined,
  );
}

/** Passes every expression of a query, at any depth, through `visit`. */
export function mapDeeply(query: Query, visit: (expr: Expr) => Expr): Query {
  if (query.kind === "set") return { ...query, branches: query.branches.map((branch) => mapDeeply(branch, visit)) };
  const inner = (each: Query) => mapDeeply(each, visit);
  const visited = mapExprs(query, (expr) => visit(mapSubqueries(expr, inner)));
  return mapRelations(visited, (each) => (each.kind === "query" ? { ...each, query: inner(each.query) } : each));
}

/** The columns that the subqueries of an expression read from outside themselves. */
export const correlationsIn = (expr: Expr): Column[] => subqueriesIn(expr).flatMap(freeColumns);

function freeColumns(query: Query): Column[] {
  if (query.kind === "set") return query.branches.flatMap(freeColumns);
  const relations = relationsOf(query);
  const read = exprsOf(query).flatMap((expr) => [...columnsIn(expr), ...correlationsIn(expr)]);
  const inner = relations.flatMap((relation) => (relation.kind === "query" ? freeColumns(relation.query) : []));
  const own = new Set(relations.map(nameOf));
  return [...read, ...inner].filter(({ table }) => !own.has(table ?? ""));
}

/** But for those inside its subqueries. */
export function everyNodeOf(expr: Expr): Expr[] {
  const nodes: Expr[] = [];
  rewrite(expr, (node) => void nodes.push(node));
  return nodes;
}

export const columnsIn = (expr: Expr): Column[] => findAll(expr, isColumn);

export const subqueriesIn = (expr: Expr): Query[] =>
  everyNodeOf(expr).flatMap((node) => (node.kind === "subquery" ? [node.query] : []));

export const keysOf = ({ groupBy = [], items }: Select): Expr[] =>
  groupBy.map((key) => (typeof key === "number" ? required(items[key]).expr : key));

export const isGrouped = (select: Select): boolean =>
  select.groupBy !== undefined ||
  select.having !== undefined ||
  exprsOf(select).some((expr) => contains(expr, isAggregate));

/** Whether it has no rows, whatever the data: how tools ask for a query's columns. */
export function isProbe(query: Query): boolean {
  if (query.kind === "set") return query.branches.every(isProbe);
  const { from, joins = [], where, limit, groupBy, groupingSets } = query;
  if (limit === 0) return true;
  const hasTotal = groupingSets?.some(({ length }) => length === 0) ?? (!groupBy?.length && isGrouped(query));
  const readsNothing = from?.kind === "query" && joins.length === 0 && isProbe(from.query);
  return !hasTotal && (readsNothing || (where !== undefined && conjunctsOf(where).some(isFalse)));
}

function isFalse(expr: Expr): boolean {
  if (expr.kind !== "operation") return expr.kind === "literal" && expr.value === FALSE.value;
  const [a, b] = expr.args.map(numberOf);
  if (a === undefined || b === undefined || !Number.isSafeInteger(a) || !Number.isSafeInteger(b)) return false;
  return expr.operator === "=" ? a !== b : expr.operator === "<>" && a === b;
}
