import type { Frame, Join, SetOperation, Subquery } from "../tree.ts";

/** SQL as it was written, before names are resolved. `at` is an offset into the text. */
export type Syntax = { readonly at: number } & (
  | { readonly kind: "constant"; readonly type: "text" | "number" | "boolean" | "null"; readonly value: string }
  | { readonly kind: "name"; readonly parts: readonly string[] }
  | { readonly kind: "hole"; readonly text: string; readonly members: readonly string[] }
  | { readonly kind: "subquery"; readonly use: Subquery["use"]; readonly query: QuerySyntax; readonly operand?: Syntax }
  /** With `opensFields`, the fields of a parameter that is a struct are names too. */
  | {
      readonly kind: "lambda";
      readonly parameters: readonly string[];
      readonly body: Syntax;
      readonly opensFields?: boolean;
    }
  | { readonly kind: "operator"; readonly operator: string; readonly args: readonly Syntax[] }
  | {
      readonly kind: "call";
      readonly name: string;
      readonly args: readonly Syntax[];
      readonly distinct?: boolean;
      readonly filter?: Syntax;
      readonly ignoresNulls?: boolean;
      readonly orderBy?: readonly SortSyntax[];
      readonly over?: WindowSyntax;
    }
  | {
      readonly kind: "case";
      readonly operand?: Syntax;
      readonly branches: readonly (readonly [Syntax, Syntax])[];
      readonly otherwise?: Syntax;
    }
  | { readonly kind: "cast"; readonly operand: Syntax; readonly typeName: string; readonly lenient: boolean }
);

export type SyntaxOf<Kind extends Syntax["kind"]> = Extract<Syntax, { kind: Kind }>;

/** What stands for a column, a dimension or a metric. */
export type Reference = SyntaxOf<"name" | "hole">;

export interface SortSyntax {
  readonly key: Syntax;
  readonly descending: boolean;
  readonly nullsFirst?: boolean;
}

export interface WindowSyntax {
  readonly partitionBy: readonly Syntax[];
  readonly orderBy: readonly SortSyntax[];
  readonly frame?: Frame;
}

export type ItemSyntax = { readonly at: number } & (
  | { readonly kind: "all"; readonly of: readonly string[]; readonly except?: readonly string[] }
  /** `end` is the offset just after the value. */
  | { readonly kind: "value"; readonly value: Syntax; readonly alias?: string; readonly end: number }
);

export interface UnnestSyntax {
  readonly kind: "unnest";
  readonly values: readonly Syntax[];
  /** Present if a last column numbers the rows. */
  readonly countsFrom?: 0 | 1;
  readonly positionName?: string;
}

export interface FromSyntax {
  readonly at: number;
  readonly source: readonly string[] | QuerySyntax | UnnestSyntax;
  readonly isLateral?: boolean;
  readonly alias?: string;
  readonly columnNames?: readonly string[];
}

export interface JoinSyntax extends FromSyntax {
  readonly type: Join["type"] | "semi" | "anti";
  readonly on?: Syntax;
  readonly using?: readonly string[];
}

export interface SelectSyntax {
  readonly kind: "select";
  readonly at: number;
  readonly distinct?: boolean;
  readonly distinctOn?: readonly Syntax[];
  readonly items: readonly ItemSyntax[];
  readonly from?: FromSyntax;
  readonly joins: readonly JoinSyntax[];
  readonly where?: Syntax;
  readonly groupBy?: readonly Syntax[] | "all";
  /** Each set lists positions in `groupBy`. `isDistinct` drops the sets that repeat. */
  readonly groupingSets?: { readonly sets: readonly (readonly number[])[]; readonly isDistinct: boolean };
  readonly having?: Syntax;
}

export interface SetSyntax {
  readonly kind: "set";
  readonly at: number;
  readonly operator: SetOperation["operator"];
  readonly branches: readonly QueryBody[];
}

export type QueryBody = SelectSyntax | SetSyntax | QuerySyntax;

export interface QuerySyntax {
  readonly kind: "query";
  readonly at: number;
  readonly with: readonly (FromSyntax & { readonly alias: string })[];
  readonly body: QueryBody;
  readonly orderBy: readonly SortSyntax[];
  readonly limit?: number;
  readonly offset?: number;
}

export const operatorAt = (at: number, operator: string, args: Syntax[]): Syntax => ({
  kind: "operator",
  at,
  operator,
  args,
});
export const callAt = (at: number, name: string, args: Syntax[]): SyntaxOf<"call"> => ({
  kind: "call",
  at,
  name,
  args,
});
export const numberAt = (at: number, value: number): Syntax => ({
  kind: "constant",
  at,
  type: "number",
  value: String(value),
});
export const textAt = (at: number, value: string): Syntax => ({ kind: "constant", at, type: "text", value });
