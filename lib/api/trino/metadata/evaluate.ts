import { groupBy, required, uniqueBy } from "../../../base/collections.ts";
import { Refusal } from "../../../base/refusal.ts";
import { nameOf } from "../../../planner/policies/table-reads.ts";
import type { CellValue } from "../../../service/queries/cell-values.ts";
import {
  type Expr,
  itemsOf,
  type Join,
  type Query,
  type Relation,
  type Select,
  type TableName,
} from "../../../sql/tree.ts";
import { conjunctsOf, contains, findAll, isAggregate, isColumn, sizeOfQuery } from "../../../sql/walk.ts";
import { compareValues, evaluatorOf, overMetadata, type Row } from "./values.ts";

export type Fields = NonNullable<Row[string]>;

/** Whether rows with these fields could pass the query's conditions. A table may ask before it works out the rest. */
export type MayPass = (known: Fields) => boolean;

export type ReadTable = (table: TableName, mayPass: MayPass) => readonly Fields[];

/** Rows, or pairs of rows, times the terms that are worked out for each. It takes a few seconds at most. */
const MOST_WORK = 50_000_000;
const LEAST_WORK_OF_A_ROW = 20;

/** Runs a query over tables that are in memory. */
export function evaluate(query: Query, read: ReadTable): CellValue[][] {
  return new Evaluation(read).query(query);
}

const keyOfRow = (row: readonly CellValue[]) => JSON.stringify(row);

class Evaluation {
  private work = 0;

  constructor(private readonly read: ReadTable) {}

  query(query: Query): CellValue[][] {
    if (query.kind === "select") return this.select(query);
    if (!query.operator.startsWith("union")) throw overMetadata(query.operator.toUpperCase());
    const rows = query.branches.flatMap((branch) => this.query(branch));
    return query.operator === "union" ? uniqueBy(rows, keyOfRow) : rows;
  }

  private select(select: Select): CellValue[][] {
    const { items, from, joins = [], where, groupBy: keys, having, orderBy = [], limit, offset = 0 } = select;
    if (select.groupingSets) throw overMetadata("A grouping set");
    const exprOf = (key: number | Expr) => (typeof key === "number" ? required(items[key]).expr : key);
    const [values, sorts] = [items.map(({ expr }) => expr), orderBy.map(({ item }) => exprOf(item))];
    const [outputs, sortKeys] = [values.map(evaluatorOf), sorts.map(evaluatorOf)];
    const [passes, stays] = [holds(where), holds(having)];
    const size = sizeOfQuery(select);

    let rows: Row[] = from ? this.rowsOf(from, where) : [{}];
    for (const join of joins) rows = this.joined(rows, join, size);
    this.spend(rows.length, size);
    rows = rows.filter((row) => passes([row]));

    const isTotal = having !== undefined || [...values, ...sorts].some((expr) => contains(expr, isAggregate));
    const groupKeys = keys?.map((key) => evaluatorOf(exprOf(key)));
    const groups = groupKeys?.length
      ? [...groupBy(rows, (row) => keyOfRow(groupKeys.map((key) => key([row])))).values()]
      : isTotal
        ? [rows]
        : rows.map((row) => [row]);
    const sorted = groups
      .filter(stays)
      .map((group) => ({ group, by: sortKeys.map((key) => key(group)) }))
      .sort((a, b) => inOrder(a.by, b.by, orderBy))
      .map(({ group }) => outputs.map((output) => output(group)));
    return (select.distinct ? uniqueBy(sorted, keyOfRow) : sorted).slice(offset).slice(0, limit);
  }

  private rowsOf(relation: Relation, where?: Expr): Row[] {
    const alias = nameOf(relation);
    if (relation.kind === "table")
      return this.read(relation.table, mayPass(alias, where)).map((fields) => ({ [alias]: fields }));
    if (relation.kind !== "query" || relation.lateral) throw overMetadata("UNNEST or LATERAL");
    const names = itemsOf(relation.query).map(({ name }) => name);
    return this.query(relation.query).map((row) => ({
      [alias]: Object.fromEntries(names.map((name, index) => [name, row[index]])),
    }));
  }

  private joined(rows: readonly Row[], { type, relation, on }: Join, size: number): Row[] {
    if (type === "right" || type === "full") throw overMetadata(`A ${type.toUpperCase()} JOIN`);
    const [others, meets] = [this.rowsOf(relation), holds(on)];
    this.spend(rows.length * others.length, size);
    return rows.flatMap((row) => {
      const pairs = others.map((other) => ({ ...row, ...other })).filter((pair) => meets([pair]));
      return pairs.length === 0 && type === "left" ? [row] : pairs;
    });
  }

  private spend(rows: number, terms: number): void {
    this.work += rows * Math.max(terms, LEAST_WORK_OF_A_ROW);
    if (this.work <= MOST_WORK) return;
    throw new Refusal("limit_exceeded", "This query over the tables of metadata is too large.", {
      hint: "Filter each table by name, in a subquery, before joining it.",
    });
  }
}

function holds(condition: Expr | undefined): (rows: readonly Row[]) => boolean {
  const value = condition && evaluatorOf(condition);
  return (rows) => !value || value(rows) === true;
}

function mayPass(alias: string, where: Expr | undefined): MayPass {
  const tests = (where ? conjunctsOf(where) : []).map((each) => ({
    reads: findAll(each, isColumn),
    test: holds(each),
  }));
  return (known) =>
    tests.every(
      ({ reads, test }) =>
        !reads.every(({ table, name }) => table === alias && name in known) || test([{ [alias]: known }]),
    );
}

function inOrder(a: readonly CellValue[], b: readonly CellValue[], sorts: NonNullable<Select["orderBy"]>): number {
  for (const [index, { descending, nullsFirst }] of sorts.entries()) {
    const [first = null, second = null] = [a[index], b[index]];
    if (first === second) continue;
    if (first === null || second === null) return (first === null) === Boolean(nullsFirst) ? -1 : 1;
    return compareValues(first, second) * (descending ? -1 : 1);
  }
  return 0;
}
