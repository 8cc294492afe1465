import type { Refusal } from "../../base/refusal.ts";
import type { FlavourName } from "../flavours/flavours.ts";
import type { Spelling } from "../functions/define.ts";
import type { QuerySyntax, Reference, Syntax } from "../parse/syntax.ts";
import type { Expr, Query } from "../tree.ts";

export interface BindContext {
  readonly flavour: FlavourName;
  readonly resolve: (reference: Reference) => Expr;
  /** Whether aggregates may be called. Outside a whole query, division between them is true division in every flavour. */
  readonly aggregates?: boolean;
  /** Whether names stand for metrics, which always divide truly. */
  readonly overMetrics?: boolean;
  /** Resolves the names in an OVER clause. Without this, window functions are refused. */
  readonly resolveInWindow?: (reference: Reference) => Expr;
  /** Gives an operator a meaning of its own. Undefined leaves it the usual one. */
  readonly operator?: (operator: string, operands: readonly Expr[]) => Expr | undefined;
  readonly subquery?: (query: QuerySyntax) => Query;
  /** Functions that only this kind of SQL has. */
  readonly ownFunctions?: readonly Spelling[];
  /** Told of each function outside the library, which is then left for the engine. Without this, they are refused. */
  readonly passThrough?: (warning: Refusal) => void;
}

/** What the binder of calls needs of the binder of all other syntax. */
export interface ValueBinder {
  readonly source: string;
  readonly context: BindContext;
  value(syntax: Syntax): Expr;
  valueOrInterval(syntax: Syntax): Expr;
  within(changes: Partial<BindContext>): ValueBinder;
}
