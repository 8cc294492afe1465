import { required } from "../../base/collections.ts";
import { foldName } from "../../model/catalog.ts";
import { nullOf } from "../../sql/coerce.ts";
import {
  type Column,
  type Expr,
  itemsOf,
  type Query,
  type Relation,
  type Select,
  type Statement,
} from "../../sql/tree.ts";
import { contains, isAggregate, rewrite } from "../../sql/walk.ts";

/** Gives what is to be read in a table's place. `columns` are those read of it, and any that name no table. */
export type TableReplacer = (table: Relation & { kind: "table" }, columns: readonly Column[]) => Relation;

/**
 * Passes every table that a statement reads, at any depth, through `replace`. A subquery's columns that nothing reads
 * become NULL, so that `SELECT *` does not count as reading them all.
 */
export function replaceTables(statement: Statement, replace: TableReplacer): Statement {
  const walk = new Walk(replace);
  return {
    ...statement,
    with: statement.with.map(({ name, query }) => ({ name, query: walk.query(query, ALL, []) })),
    select: walk.select(statement.select, ALL, []),
  };
}

type IsRead = (position: number) => boolean;
const ALL: IsRead = () => true;

class Walk {
  constructor(private readonly replace: TableReplacer) {}

  /** Adds to `outer` the columns that may belong to the queries around it. */
  query(query: Query, isRead: IsRead, outer: Column[]): Query {
    if (query.kind === "select") return this.select(query, isRead, outer);
    const needed = query.operator === "union all" ? isRead : ALL;
    return { ...query, branches: query.branches.map((branch) => this.query(branch, needed, outer)) };
  }

  select(select: Select, isRead: IsRead, outer: Column[]): Select {
    const { from, joins, where, groupBy, having, orderBy, distinct } = select;
    const read: Column[] = [];
    const visit = (expr: Expr) => this.expr(expr, read);
    const key = (item: number | Expr) => (typeof item === "number" ? item : visit(item));
    const positions = [...(groupBy ?? []), ...(orderBy ?? []).map(({ item }) => item)];
    // Without its aggregates, a select that has no GROUP BY would give other rows.
    const decidesRows = (expr: Expr, at: number) =>
      distinct || positions.includes(at) || (!groupBy?.length && contains(expr, isAggregate));
    const visited = {
      ...select,
      items: select.items.map(({ name, expr }, at) => ({
        name,
        expr: isRead(at) || decidesRows(expr, at) ? visit(expr) : nullOf(expr.type),
      })),
      where: where && visit(where),
      groupBy: groupBy?.map(key),
      having: having && visit(having),
      orderBy: orderBy?.map((sort) => ({ ...sort, item: key(sort.item) })),
      joins: joins?.map((join) => ({ ...join, on: join.on && visit(join.on) })),
    };
    // From the last to the first, since a relation may read columns of those before it.
    const inPlace = {
      joins: visited.joins
        ?.toReversed()
        .map((join) => ({ ...join, relation: this.relation(join.relation, read, outer) }))
        .reverse(),
      from: from && this.relation(from, read, outer),
    };
    const own = [from, ...(joins ?? []).map(({ relation }) => relation)].flatMap((each) => (each ? nameOf(each) : []));
    for (const column of read) if (column.table === undefined || !own.includes(column.table)) outer.push(column);
    return { ...visited, ...inPlace };
  }

  private relation(relation: Relation, read: Column[], outer: Column[]): Relation {
    if (relation.kind === "series") return { ...relation, count: this.expr(relation.count, outer) };
    if (relation.kind === "unnest")
      return { ...relation, arrays: relation.arrays.map((array) => this.expr(array, read)) };
    const columns = read.filter(({ table }) => table === undefined || table === nameOf(relation));
    if (relation.kind === "table") return this.replace(relation, columns);
    const [names, items] = [new Set(columns.map(({ name }) => foldName(name))), itemsOf(relation.query)];
    const isRead = (at: number) => names.has(foldName(required(items[at]).name));
    return { ...relation, query: this.query(relation.query, isRead, relation.lateral ? read : outer) };
  }

  private expr(expr: Expr, read: Column[]): Expr {
    return rewrite(expr, (node) => {
      if (node.kind === "column") read.push(node);
      if (node.kind !== "subquery") return undefined;
      const query = this.query(node.query, node.use === "exists" ? () => false : ALL, read);
      return { ...node, query, args: node.args.map((arg) => this.expr(arg, read)) };
    });
  }
}

export const nameOf = (relation: Relation): string =>
  relation.kind === "table" ? (relation.alias ?? relation.table.name) : relation.alias;
