import { required } from "../../base/collections.ts";
import { Refusal } from "../../base/refusal.ts";
import { column } from "../build.ts";
import { cast, unify } from "../coerce.ts";
import { TRUE } from "../literals.ts";
import { type Expr, itemsOf, type Query, type Select, type SetOperation } from "../tree.ts";
import type { DataType } from "../types.ts";

/** Puts queries together, with each column converted to one type. `newAlias` names any subquery that this takes. */
export function combine(operator: SetOperation["operator"], queries: readonly Query[], newAlias: () => string): Query {
  const branches = queries.map((query) => plainSelect(query, newAlias));
  const { items: first } = required(branches[0]);
  if (branches.some(({ items }) => items.length !== first.length)) {
    throw new Refusal(
      "wrong_arguments",
      `The sides of this ${operator.toUpperCase()} have different numbers of columns.`,
    );
  }
  const columns = first.map((_, index) => unify(branches.map(({ items }) => required(items[index]).expr)));
  // The first branch's types stand for the result's.
  const itemsAt = (position: number) =>
    columns.map(({ type, exprs }, index) => {
      const expr = required(exprs[position]);
      return { name: required(first[index]).name, expr: position === 0 ? widened(expr, type) : expr };
    });
  return {
    kind: "set",
    operator,
    branches: branches.map((branch, position) => ({ ...branch, items: itemsAt(position) })),
  };
}

/** A branch that needs no brackets and whose items can be converted: engines disagree on brackets there. */
function plainSelect(query: Query, newAlias: () => string): Select {
  const isPlain = query.kind === "select" && !query.orderBy?.length && query.limit === undefined && !query.offset;
  if (isPlain && !query.groupBy && !query.distinct) return query;
  const inner = itemsOf(query);
  const names = inner.map((_, index) => `column_${index + 1}`);
  const alias = newAlias();
  const items = inner.map(({ name, expr }, index) => ({
    name,
    expr: column(required(names[index]), expr, alias),
  }));
  return { kind: "select", items, from: { kind: "query", query: renamed(query, names), alias } };
}

/** A cast to a decimal would have to know its digits, so there the engine is left to widen it. */
function widened(expr: Expr, type: DataType): Expr {
  if (expr.type === type) return expr;
  return type === "decimal" || type === "unknown" ? { kind: "case", type, args: [TRUE, expr] } : cast(expr, type);
}

/** A query of one column, as another type. */
export function converted(query: Query, type: DataType): Query {
  const { name, expr } = required(itemsOf(query)[0]);
  const items = [{ name, expr: cast(column(name, expr.type, "listed"), type) }];
  return { kind: "select", items, from: { kind: "query", query, alias: "listed" } };
}

export function renamed(query: Query, names: readonly string[]): Query {
  if (query.kind === "set") return { ...query, branches: query.branches.map((branch) => renamed(branch, names)) };
  return { ...query, items: query.items.map(({ expr }, index) => ({ name: required(names[index]), expr })) };
}
