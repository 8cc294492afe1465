import type { Expr, Query, Relation, Select } from "../../sql/tree.ts";
import { rewrite } from "../../sql/walk.ts";

/** The select with each of its own expressions replaced. Those of the queries that it reads stay. */
export function withExprs(select: Select, replace: (expr: Expr) => Expr): Select {
  const { items, from, joins, where, groupBy, having, orderBy } = select;
  const key = (item: number | Expr) => (typeof item === "number" ? item : replace(item));
  const inRelation = (relation: Relation): Relation => {
    if (relation.kind === "unnest") return { ...relation, arrays: relation.arrays.map(replace) };
    return relation.kind === "series" ? { ...relation, count: replace(relation.count) } : relation;
  };
  return {
    ...select,
    from: from && inRelation(from),
    items: items.map(({ name, expr }) => ({ name, expr: replace(expr) })),
    joins: joins?.map(({ type, relation, on }) => ({
      type,
      relation: inRelation(relation),
      on: on && replace(on),
    })),
    where: where && replace(where),
    groupBy: groupBy?.map(key),
    having: having && replace(having),
    orderBy: orderBy?.map((sort) => ({ ...sort, item: key(sort.item) })),
  };
}

/** The select with each query inside its expressions replaced. */
export function withSubqueries(select: Select, replace: (query: Query) => Query): Select {
  const visit = (expr: Expr): Expr =>
    rewrite(expr, (node) =>
      node.kind === "subquery" ? { ...node, query: replace(node.query), args: node.args.map(visit) } : undefined,
    );
  return withExprs(select, visit);
}
