import { required } from "../../base/collections.ts";
import { column } from "../build.ts";
import { isGrouping } from "../functions/aggregate/grouping.ts";
import type { Expr, Select } from "../tree.ts";
import { isAggregate, keyOf, rewrite } from "../walk.ts";

const ALIAS = "grouping_keys";

/** Trino takes only columns in GROUPING SETS and GROUPING, so other keys are computed in a lateral row. */
export function withColumnKeys(select: Select): Select | undefined {
  const { items, from, joins = [], groupBy = [], groupingSets, having, orderBy } = select;
  if (!groupingSets) return undefined;
  const keys = groupBy.map((key) => (typeof key === "number" ? required(items[key]).expr : key));
  const computed = keys.flatMap((expr, index) => (expr.kind === "column" ? [] : { name: `key_${index + 1}`, expr }));
  if (computed.length === 0) return undefined;
  const columns = new Map(computed.map(({ name, expr }) => [keyOf(expr), column(name, expr.type, ALIAS)]));
  // An aggregate reads the rows' own values, which no grouping set makes NULL.
  const read = (expr: Expr) =>
    rewrite(expr, (node) => (isAggregate(node) && !isGrouping(node) ? node : columns.get(keyOf(node))));
  const relation = { kind: "query", query: { kind: "select", items: computed }, alias: ALIAS } as const;
  return {
    ...select,
    items: items.map(({ name, expr }) => ({ name, expr: read(expr) })),
    from: from ?? relation,
    joins: from && [...joins, { type: "cross", relation: { ...relation, lateral: true } }],
    groupBy: keys.map(read),
    having: having && read(having),
    orderBy: orderBy?.map((sort) => (typeof sort.item === "number" ? sort : { ...sort, item: read(sort.item) })),
  };
}
