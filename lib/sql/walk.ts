import { cached } from "../base/collections.ts";
import type { Bound, Call, Column, Expr, Query, Relation, Select, Window } from "./tree.ts";

const NO_CHILDREN: readonly Expr[] = [];

function childrenOf(expr: Expr): readonly Expr[] {
  if (!("args" in expr)) return NO_CHILDREN;
  if (expr.kind !== "call" || !expr.over) return expr.args;
  const { partitionBy, orderBy = [], frame } = expr.over;
  const distances = [frame?.from, frame?.to].flatMap((bound) =>
    typeof bound === "object" ? Object.values(bound) : [],
  );
  return [...expr.args, ...partitionBy, ...orderBy.map((sort) => sort.expr), ...distances];
}

/** Replaces, from the top down, each node for which `replace` has an answer. A replacement keeps the node's type. */
export function rewrite(expr: Expr, replace: (node: Expr) => Expr | undefined): Expr {
  const replacement = replace(expr);
  if (replacement) return replacement;
  if (!("args" in expr)) return expr;
  const visit = (child: Expr) => rewrite(child, replace);
  const args = expr.args.map(visit);
  if (expr.kind === "call" && expr.over) return { ...expr, args, over: rewriteWindow(expr.over, visit) };
  return args.every((arg, index) => arg === expr.args[index]) ? expr : ({ ...expr, args } as Expr);
}

/** The same from the bottom up: `replace` sees each node after its children have been replaced. */
export function rewriteUp(expr: Expr, replace: (node: Expr) => Expr): Expr {
  if (!("args" in expr)) return replace(expr);
  return replace(rewrite(expr, (node) => (node === expr ? undefined : rewriteUp(node, replace))));
}

function rewriteWindow({ partitionBy, orderBy, frame }: Window, visit: (child: Expr) => Expr): Window {
  const moved = (bound: Bound): Bound => {
    if (typeof bound === "string") return bound;
    return "preceding" in bound ? { preceding: visit(bound.preceding) } : { following: visit(bound.following) };
  };
  return {
    partitionBy: partitionBy.map(visit),
    orderBy: orderBy?.map((sort) => ({ ...sort, expr: visit(sort.expr) })),
    frame: frame && { ...frame, from: moved(frame.from), to: moved(frame.to) },
  };
}

export function replaceColumns(expr: Expr, replace: (column: Column) => Expr | undefined): Expr {
  return rewrite(expr, (node) => (node.kind === "column" ? replace(node) : undefined));
}

/** The outermost nodes that pass the test. */
export function findAll<T extends Expr>(expr: Expr, test: (node: Expr) => node is T, found: T[] = []): T[] {
  if (test(expr)) found.push(expr);
  else for (const child of childrenOf(expr)) findAll(child, test, found);
  return found;
}

export function contains(expr: Expr, test: (node: Expr) => boolean): boolean {
  return test(expr) || childrenOf(expr).some((child) => contains(child, test));
}

export const isColumn = (node: Expr): node is Column => node.kind === "column";

/** A call that folds a group's rows into one; the same function over a window is not one. */
export function isAggregate(node: Expr): node is Call {
  return node.kind === "call" && node.fn.aggregate !== undefined && !node.over;
}

export const isWindowed = (node: Expr): node is Call & { over: Window } =>
  node.kind === "call" && node.over !== undefined;

export function conjunctsOf(expr: Expr): readonly Expr[] {
  return expr.kind === "operation" && expr.operator === "and" ? expr.args : [expr];
}

const keys = new WeakMap<Expr, string>();

/** Text that is equal for two expressions exactly when they are the same. */
export function keyOf(expr: Expr): string {
  if (expr.kind === "column") return `${expr.table ?? ""}.${expr.name.length}:${expr.name}`;
  if (expr.kind === "variable") return `$${expr.name.length}:${expr.name}`;
  if (expr.kind === "literal") return `${expr.type}${expr.value?.length}:${expr.value}`;
  return cached(keys, expr, () => `${headOf(expr)}(${childrenOf(expr).map(keyOf).join()})`);
}

function headOf(expr: Exclude<Expr, { kind: "column" | "literal" | "variable" }>): string {
  switch (expr.kind) {
    case "operation":
      return expr.operator;
    case "call": {
      const { fn, distinct, over, args } = expr;
      return `${fn.name}${distinct ? " distinct" : ""}${over ? ` over ${args.length} ${windowHead(over)}` : ""}`;
    }
    case "case":
      return "case";
    case "lambda":
      return `lambda ${JSON.stringify(expr.parameters)}`;
    case "cast":
      return `cast ${expr.type} ${expr.digits} ${expr.lenient}`;
    case "subquery":
      return `${expr.use} ${keyOfTrees(expr.query)}`;
  }
}

function windowHead({ partitionBy, orderBy = [], frame }: Window): string {
  const sorts = orderBy.map(({ descending = false, nullsFirst = false }) => [descending, nullsFirst]);
  const bounds = [frame?.from, frame?.to].map((bound) => (typeof bound === "object" ? Object.keys(bound) : bound));
  return `${partitionBy.length} ${sorts} ${frame?.unit} ${bounds}`;
}

/** Whether a property of a tree only helps to run it or print it, and is left out of its key. */
export const isAnnotation = (key: string): boolean => ["partitioning", "shape", "stems", "isInexact"].includes(key);

/** The same for queries, statements and lists of them. */
export function keyOfTrees(trees: unknown): string {
  return JSON.stringify(trees, (key, value) => (key === "fn" ? value.name : isAnnotation(key) ? undefined : value));
}

/** A long text weighs as much as several nodes. */
const CHARACTERS_PER_NODE = 64;
const sizes = new WeakMap<Expr | Query, number>();

/** How many nodes the printed expression has. A shared subtree counts at each use, but is visited once. */
export function sizeOf(expr: Expr): number {
  if (expr.kind === "literal") return 1 + Math.floor((expr.value?.length ?? 0) / CHARACTERS_PER_NODE);
  if (!("args" in expr)) return 1;
  const own = () => (expr.kind === "subquery" ? sizeOfQuery(expr.query) : 1);
  return cached(sizes, expr, () => childrenOf(expr).reduce((size, child) => size + sizeOf(child), own()));
}

export function sizeOfQuery(query: Query): number {
  return cached(sizes, query, () =>
    [...exprsOf(query).map(sizeOf), ...queriesReadBy(query).map(sizeOfQuery)].reduce((all, size) => all + size, 1),
  );
}

const heights = new WeakMap<Query, number>();

/** The longest chain of queries that read one another, this one and those in its expressions included. */
export function heightOfQuery(query: Query): number {
  return cached(heights, query, () => {
    return 1 + queriesIn(query).reduce((most, each) => Math.max(most, heightOfQuery(each)), 0);
  });
}

const subqueriesIn = (expr: Expr): Query[] => [
  ...(expr.kind === "subquery" ? [expr.query] : []),
  ...childrenOf(expr).flatMap(subqueriesIn),
];

/** The queries directly inside this one: its branches, or those that it reads and those in its expressions. */
export const queriesIn = (query: Query): Query[] => [...queriesReadBy(query), ...exprsOf(query).flatMap(subqueriesIn)];

/** Whether the query reads, at any depth, a table whose partitions are declared. */
export function readsPartitions(query: Query): boolean {
  const relations = query.kind === "select" ? [query.from, ...(query.joins ?? []).map(({ relation }) => relation)] : [];
  return (
    relations.some((relation) => relation?.kind === "table" && relation.partitioning !== undefined) ||
    queriesIn(query).some(readsPartitions)
  );
}

export function exprsOf(query: Query): Expr[] {
  if (query.kind !== "select") return [];
  const { items, joins = [], where, groupBy = [], having, orderBy = [] } = query;
  const unnested = relationsOf(query).flatMap((relation) => (relation.kind === "unnest" ? relation.arrays : []));
  const parts = [
    where,
    having,
    ...unnested,
    ...groupBy,
    ...joins.map(({ on }) => on),
    ...orderBy.map(({ item }) => item),
  ];
  return [...items.map(({ expr }) => expr), ...parts.filter((part) => typeof part === "object")];
}

function queriesReadBy(query: Query): readonly Query[] {
  if (query.kind !== "select") return query.branches;
  return relationsOf(query).flatMap((relation) => (relation.kind === "query" ? [relation.query] : []));
}

export const relationsOf = ({ from, joins = [] }: Select): Relation[] => [
  ...(from ? [from] : []),
  ...joins.map(({ relation }) => relation),
];
