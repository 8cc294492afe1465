import { sqlCall } from "../../dialects/dialect.ts";
import type { Call, Expr } from "../../tree.ts";
import { standard } from "../define.ts";

/**
 * One bit for each of the keys, the last key's being the lowest: 1 where the row's grouping set leaves that key out.
 * It has one value for a group, like an aggregate, but its arguments are keys of the SELECT.
 */
export const grouping = standard({
  name: "grouping",
  takes: ["any"],
  variadic: true,
  returns: "bigint",
  aggregate: {},
  shims: { others: (args) => sqlCall("GROUPING", args) },
});

export const isGrouping = (node: Expr): node is Call => node.kind === "call" && node.fn === grouping.definition;
