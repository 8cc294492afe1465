import { uniqueBy } from "../../../base/collections.ts";
import { duckdb } from "../../dialects/duckdb.ts";
import { printExpr } from "../../print/print.ts";
import type { Args, Call, Expr } from "../../tree.ts";
import { rewrite } from "../../walk.ts";
import { isRowArgument } from "./aggregates.ts";

/** What is kept of some rows. With no `merge`, it is a value to group by. */
export interface DescribedPart {
  sql: string;
  merge: string | null;
}

export interface Aggregability {
  /** `full` rolls up to any coarser grain, `limited` only while its distinct values are kept, and `none` needs the rows. */
  aggregability: "full" | "limited" | "none";
  parts: DescribedPart[];
}

/** How far an expression with these aggregates can be computed from partial results. */
export function aggregabilityOf(calls: readonly Call[]): Aggregability {
  if (calls.some(({ fn, distinct }) => !distinct && !fn.aggregate?.finish)) return { aggregability: "none", parts: [] };
  return {
    aggregability: calls.some(({ distinct }) => distinct) ? "limited" : "full",
    parts: uniqueBy(calls.flatMap(partsOf), ({ sql }) => sql),
  };
}

function partsOf(call: Call): DescribedPart[] {
  if (call.distinct) {
    return call.args.filter((_, index) => isRowArgument(call, index)).map((arg) => ({ sql: shown(arg), merge: null }));
  }
  const parts: DescribedPart[] = [];
  call.fn.aggregate?.finish?.(call.args as Args, ({ accumulate, merge }) => {
    const merged = merge(accumulate);
    parts.push({ sql: shown(accumulate), merge: merged.fn.name });
    return merged;
  });
  return parts;
}

/** In the library's own names, which no engine's shims obscure. */
function shown(expr: Expr): string {
  const plain = (node: Expr): Expr | undefined => {
    if (node.kind === "column") return { ...node, table: undefined };
    if (node.kind !== "call") return undefined;
    return { ...node, fn: { ...node.fn, shims: undefined }, args: node.args.map((arg) => rewrite(arg, plain)) };
  };
  return printExpr(rewrite(expr, plain), duckdb);
}
