import { column } from "../../../sql/build.ts";
import type { Reference } from "../../../sql/parse/syntax.ts";
import type { Column, Expr } from "../../../sql/tree.ts";
import { holeName } from "../datasets/joined-fields.ts";

/** In a formula's windows, a column of this table stands for the group-by of that name. */
const GROUP_BY = "(group-by)";

/** In a window's sort keys: all those of the request. */
export const REQUEST_ORDER: Column = column("order", "unknown", "(request)");

export const isGroupBy = (node: Expr): node is Column => node.kind === "column" && node.table === GROUP_BY;

export const groupByNamed = (reference: Reference): Column => column(nameOf(reference), "unknown", GROUP_BY);

export function nameOf(reference: Reference): string {
  return reference.kind === "name" ? reference.parts.join(".") : (holeName(reference) ?? reference.text);
}
