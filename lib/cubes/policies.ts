import { cached } from "../base/collections.ts";
import { isSameTable, type RowPolicy } from "../planner/policies/guard.ts";
import { nameOf, replaceTables } from "../planner/policies/table-reads.ts";
import { and, column } from "../sql/build.ts";
import type { Expr, TableName } from "../sql/tree.ts";
import type { DataType } from "../sql/types.ts";
import { keyOf, replaceColumns, rewrite } from "../sql/walk.ts";
import type { Fact, StoredField } from "./fact.ts";
import { unfit } from "./fit.ts";
import type { Layout } from "./layout.ts";
import { segmentStatement } from "./statements.ts";

const STORED = "(stored)";

/**
 * The fact's rows that the policies let through. Each of them is made of source rows that agree in the fact's fields,
 * so a policy over those fields keeps all of them or none.
 */
export function allowedRows(
  layout: Layout,
  fact: Fact,
  policies: readonly RowPolicy[],
  read: (name: string, type: DataType) => Expr,
): Expr {
  const conditions = policies.flatMap((policy) => {
    const reads = tablesBehind(layout, fact).filter((table) => isSameTable(table, policy.from.table));
    if (reads.length === 0) return [];
    const { rows } = fact.source;
    const isOwnTable = reads.length === 1 && "table" in rows && isSameTable(rows.table, policy.from.table);
    if (!isOwnTable || fact.isPadded)
      throw unfit(`it holds rows that the policy "${policy.name}" keeps from the caller, through a join or a query`);
    return [overFields(fact, policy)];
  });
  return replaceColumns(and(conditions), ({ name, type }) => read(name, type));
}

const tablesByFact = new WeakMap<Fact, TableName[]>();

/** A table is listed each time that the fact's build reads it. */
function tablesBehind({ clock }: Layout, fact: Fact): TableName[] {
  return cached(tablesByFact, fact, () => {
    const tables: TableName[] = [];
    replaceTables(segmentStatement(clock, fact, { holds: "all" }), (relation) => {
      tables.push(relation.table);
      return relation;
    });
    return tables;
  });
}

function overFields({ fields, source }: Fact, { name, from, where }: RowPolicy): Expr {
  const alias = nameOf(from);
  const isAsInSource = ({ attribute: { hops, bucket, element, formula } }: StoredField) => {
    if (hops.length > 0 || formula) return false;
    const isWholeDate = bucket?.kind === "period" && bucket.grain === "day" && source.value(element).type === "date";
    return isWholeDate || (!bucket && !source.value(element).type.startsWith("timestamp"));
  };
  const byValue = new Map(
    fields.filter(isAsInSource).map((field) => {
      const value = replaceColumns(source.value(field.attribute.element), (read) => ({
        ...read,
        table: read.table ?? alias,
      }));
      return [keyOf(value), field];
    }),
  );
  const condition = rewrite(where, (node) => {
    const field = byValue.get(keyOf(node));
    return field && column(field.column, node.type, STORED);
  });
  // This also finds the columns that a subquery reads of the row.
  replaceTables({ with: [], select: { kind: "select", items: [], from, where: condition } }, (relation, columns) => {
    const missing = relation === from ? columns.find(({ table }) => table === alias) : undefined;
    if (missing) throw unfit(`it is not grouped by ${missing.name}, which the policy "${name}" reads`);
    return relation;
  });
  return condition;
}
