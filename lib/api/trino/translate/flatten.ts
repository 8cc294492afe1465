import { required } from "../../../base/collections.ts";
import { Refusal } from "../../../base/refusal.ts";
import { nameOf } from "../../../planner/policies/table-reads.ts";
import { and, column } from "../../../sql/build.ts";
import { TRUE } from "../../../sql/literals.ts";
import type { Column, Expr, Query, Relation, Select } from "../../../sql/tree.ts";
import { contains, isWindowed, replaceColumns, sizeOfQuery } from "../../../sql/walk.ts";
import type { BoundTable } from "./bind-statement.ts";
import { asCondition } from "./semi-join.ts";
import { columnsIn, correlationsIn, exprsOf, isGrouped, mapExprs } from "./trees.ts";

/** A select straight over one table of metrics. It has no FROM, and its columns, which name no table, are fields. */
export interface Flat {
  readonly table: BoundTable;
  readonly select: Select;
}

interface Rows {
  readonly table: BoundTable;
  readonly where: Expr;
  readonly read: (column: Column) => Expr;
}

/** Subqueries that each use a column of the one before twice over double at each level. */
const LARGEST_SELECT = 200_000;

/** Merges the ungrouped subqueries and the joins under a select into it. Undefined if it reads no such table. */
export function flatten(given: Select, tables: ReadonlyMap<string, BoundTable>): Flat | undefined {
  const rowsOf = (relation: Relation | undefined) => relation && rowsIn(relation, tables);
  const [first, ...others] = given.joins ?? [];
  const ofFrom = rowsOf(given.from);
  const ofJoined = !ofFrom && first?.type === "inner" && others.length === 0 ? rowsOf(first.relation) : undefined;
  const rows = ofFrom ?? ofJoined;
  if (!rows) return undefined;
  const from = required(ofFrom ? given.from : first?.relation);
  const joins = ofFrom ? given.joins : [{ ...required(first), relation: required(given.from) }];

  const alias = nameOf(from);
  const substituted = (expr: Expr) =>
    replaceColumns(expr, (read) => (read.table === alias ? rows.read(read) : undefined));
  let select = mapExprs({ ...given, from: undefined, joins }, substituted);
  checkSize(select);
  while (select.joins?.length) select = checkSize(asCondition(select));
  const where = and([rows.where, select.where ?? TRUE]);
  const flat = { ...select, where: where === TRUE ? undefined : where };
  const [foreign] = exprsOf(flat).flatMap((expr) => [
    ...columnsIn(expr).filter(({ table }) => table),
    ...correlationsIn(expr),
  ]);
  if (!foreign) return { table: rows.table, select: flat };
  throw new Refusal("unsupported", `A correlated subquery over "${rows.table.name}" is not supported.`, {
    text: foreign.name,
    hint: "Group each side in a subquery of its own, and join those.",
  });
}

function rowsIn(relation: Relation, tables: ReadonlyMap<string, BoundTable>): Rows | undefined {
  if (relation.kind === "table") {
    const table = tables.get(relation.table.name);
    if (!table || table.kind === "savedQuery") return undefined;
    return { table, where: TRUE, read: ({ name, type }) => column(name, type) };
  }
  const flat = relation.kind === "query" && isRowByRow(relation.query) && flatten(relation.query, tables);
  if (!flat) return undefined;
  const values = new Map(flat.select.items.map(({ name, expr }) => [name, expr]));
  return { table: flat.table, where: flat.select.where ?? TRUE, read: ({ name }) => required(values.get(name)) };
}

/** Whether each row of it is made of one row of what it reads, whatever the others are. */
function isRowByRow(query: Query): query is Select {
  if (query.kind !== "select" || query.distinct || query.limit !== undefined || query.offset) return false;
  return !isGrouped(query) && !exprsOf(query).some((expr) => contains(expr, isWindowed));
}

function checkSize(select: Select): Select {
  if (sizeOfQuery(select) <= LARGEST_SELECT) return select;
  throw new Refusal("limit_exceeded", `A SELECT and the subqueries under it may expand to ${LARGEST_SELECT} terms.`);
}
