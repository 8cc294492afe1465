import type { Grain } from "../base/grains.ts";
import type { DialectName } from "./dialects/names.ts";
import type { Format } from "./functions/time/time-formats.ts";
import type { Typed } from "./shapes.ts";
import type { DataType, Family } from "./types.ts";

/** A resolved and typed expression. Nodes are immutable and made by the builders in `build.ts`. */
export type Expr = Literal | Column | Operation | Call | Case | Cast | Subquery | Lambda | Variable;

export interface Literal extends Typed {
  readonly kind: "literal";
  /** Numbers are kept as text, so that no digit is lost. */
  readonly value: string | null;
  /**
   * Set on a fraction in Athena's SQL, which is computed as a double. It keeps the type of a decimal, and no key sees
   * this mark, since the fingerprints of built cubes have it so.
   */
  readonly isInexact?: true;
}

export interface Column extends Typed {
  readonly kind: "column";
  readonly table?: string;
  readonly name: string;
}

export type Comparison = "=" | "<>" | "<" | "<=" | ">" | ">=";
export type Arithmetic = "+" | "-" | "*" | "%";
export type Operator =
  | Comparison
  | Arithmetic
  /** As the engine divides. Builders see to it that the operands make every engine agree. */
  | "/"
  | "||"
  | "negate"
  | "and"
  | "or"
  | "not"
  | "is null"
  | "is not null"
  | "is distinct from"
  | "in"
  | "like";

export interface Operation extends Typed {
  readonly kind: "operation";
  readonly operator: Operator;
  readonly args: readonly Expr[];
}

export interface Call extends Typed {
  readonly kind: "call";
  readonly fn: SqlFunction;
  readonly args: readonly Expr[];
  readonly distinct?: boolean;
  readonly over?: Window;
}

export interface Sort {
  readonly expr: Expr;
  readonly descending?: boolean;
  readonly nullsFirst?: boolean;
}

/** How far from the current row a frame ends: in rows, or in units of the sort key. */
export type Bound = "unbounded" | "current" | { readonly preceding: Expr } | { readonly following: Expr };

export interface Frame {
  readonly unit: "rows" | "range";
  readonly from: Bound;
  readonly to: Bound;
}

export interface Window {
  readonly partitionBy: readonly Expr[];
  readonly orderBy?: readonly Sort[];
  readonly frame?: Frame;
}

export interface Case extends Typed {
  readonly kind: "case";
  /** Conditions and results in turn; an odd one at the end is the ELSE. */
  readonly args: readonly Expr[];
}

export interface Cast extends Typed {
  readonly kind: "cast";
  readonly args: readonly [Expr];
  /** Precision and scale of a decimal. */
  readonly digits?: readonly number[];
  /** NULL, not an error, for a value that cannot be converted. */
  readonly lenient?: boolean;
}

/** A query inside an expression. Its own expressions are not children of this node, so rewrites leave them alone. */
export interface Subquery extends Typed {
  readonly kind: "subquery";
  readonly use: "value" | "exists" | "in";
  readonly query: Query;
  /** For `in`: what is looked for. */
  readonly args: readonly Expr[];
}

/** An argument of a function, which has the type of its body. */
export interface Lambda extends Typed {
  readonly kind: "lambda";
  readonly parameters: readonly string[];
  readonly args: readonly [body: Expr];
}

/** A parameter of a lambda around it. */
export interface Variable extends Typed {
  readonly kind: "variable";
  readonly name: string;
}

export interface TableName {
  readonly catalog?: string;
  readonly schema?: string;
  readonly name: string;
}

/** How a table's partitions follow its time. It says what need not be read, so it is no part of what a tree means. */
export interface Partitioning {
  /** Over the table's columns, which name no table. */
  readonly time: Expr;
  /** From the coarsest to the finest. */
  readonly columns: readonly PartitionColumn[];
  /** How long after and before its time a row may be filed, in milliseconds. */
  readonly lateBy: number;
  readonly earlyBy: number;
  readonly zone: string;
  readonly requireTimeRange: boolean;
}

export interface PartitionColumn {
  readonly name: string;
  readonly type: DataType;
  readonly format: Format;
  /** The finest unit in its format. */
  readonly grain: Grain;
}

export type Relation =
  | { readonly kind: "table"; readonly table: TableName; readonly alias?: string; readonly partitioning?: Partitioning }
  /** A `lateral` query reads columns of the relations before it. */
  | { readonly kind: "query"; readonly query: Query; readonly alias: string; readonly lateral?: true }
  /** The whole numbers from 0 up to, but not including, `count`, in the column `n`. `count` is at least 1. */
  | { readonly kind: "series"; readonly count: Expr; readonly alias: string }
  | Unnest;

/** A row for each position in the arrays, which may read the relations before it. A shorter array gives NULLs. */
export interface Unnest {
  readonly kind: "unnest";
  readonly arrays: readonly Expr[];
  /** One for each array. */
  readonly columns: readonly string[];
  /** The column that counts the rows from 1. */
  readonly position?: string;
  readonly alias: string;
}

export interface Join {
  readonly type: "inner" | "left" | "right" | "full" | "cross";
  readonly relation: Relation;
  readonly on?: Expr;
}

export interface SelectItem {
  readonly name: string;
  readonly expr: Expr;
}

export interface Select {
  readonly kind: "select";
  readonly items: readonly SelectItem[];
  readonly distinct?: boolean;
  readonly from?: Relation;
  readonly joins?: readonly Join[];
  readonly where?: Expr;
  /** A number is a position in `items`, from 0. */
  readonly groupBy?: readonly (number | Expr)[];
  /** Groups the rows once by each set of positions in `groupBy`. A key that a set leaves out is NULL in its rows. */
  readonly groupingSets?: readonly (readonly number[])[];
  readonly having?: Expr;
  readonly orderBy?: readonly (Omit<Sort, "expr"> & { readonly item: number | Expr })[];
  readonly limit?: number;
  /** How many rows are passed over first. */
  readonly offset?: number;
}

export interface SetOperation {
  readonly kind: "set";
  readonly operator: "union all" | "union" | "intersect" | "intersect all" | "except" | "except all";
  readonly branches: readonly Query[];
}

export type Query = Select | SetOperation;

export interface Statement {
  readonly with: readonly { readonly name: string; readonly query: Query }[];
  readonly select: Select;
  /** The values of functions that must not be left to the engine, such as the clock. */
  readonly constants?: ReadonlyMap<SqlFunction, Expr>;
  /** For each name that was given a number to tell it from another, the name without it. */
  readonly stems?: ReadonlyMap<string, string>;
}

export function itemsOf(query: Query): readonly SelectItem[] {
  return query.kind === "select" ? query.items : query.branches.slice(0, 1).flatMap(itemsOf);
}

export function tableText({ catalog, schema, name }: TableName): string {
  return [catalog, schema, name].filter(Boolean).join(".");
}

/** SQL with holes for trees, which the printer fills. Its text is always ours, never a user's. */
export interface Fragment {
  readonly kind: "fragment";
  readonly text: readonly string[];
  readonly holes: readonly Piece[];
}

/** The OVER clause of a call, with the space before it; nothing if the call has no window. */
export interface Over {
  readonly kind: "over";
  readonly window?: Window;
}

export type Piece = Expr | Fragment | Over;

/** How a dialect writes a call. Undefined means that it cannot, and the call is refused by name. */
export type Shim = (args: Args, call: Call) => Fragment | Expr | undefined;

/** Arguments after their count was checked. */
export type Args = readonly [Expr, Expr, Expr, ...Expr[]];

/** Parameters whose arguments must be written out, and which the function reads for itself. */
type ConstantParameter = "unit" | "format" | "path" | "fraction" | "flags";

/**
 * `alike` arguments are converted to one common type. A `unit` is a grain, written bare or as text. A `span` may be an
 * interval, which is no value anywhere else.
 */
export type Parameter = Family | "alike" | "zone" | "span" | ConstantParameter | NestedParameter;

/** These are matched by a signature, in `functions/signatures.ts`. */
type NestedParameter = "array" | "map" | "row" | "lambda";

export interface Signature {
  readonly takes: readonly Parameter[];
  /** How many of the last parameters may be left out. */
  readonly optional?: number;
  /** Whether the last parameter repeats. */
  readonly variadic?: boolean;
}

export interface SqlFunction extends Signature {
  readonly name: string;
  readonly returns: DataType | ((args: Args) => DataType | Typed);
  /** What a refusal calls it, if its name would mean nothing to a user. */
  readonly title?: string;
  /**
   * By dialect: a shim, or the name that the function has there. Athena follows Trino, and `others` stands for those not
   * listed. Without it, the engines' dialects use the function's own name, and the rest refuse it.
   */
  readonly shims?: Partial<Record<DialectName | "others", Shim | string>>;
  readonly aggregate?: Aggregate;
  readonly needsWindow?: boolean;
  /** What it becomes with IGNORE NULLS. */
  readonly ignoringNulls?: SqlFunction;
}

/** A partial result over some rows, and the aggregate that merges such results. */
export interface Part {
  readonly accumulate: Call;
  readonly merge: (partial: Expr) => Call;
}

/** Every aggregate skips rows in which its values are NULL; filters and windows rely on that. */
export interface Aggregate {
  /**
   * Builds the result from parts: `merged` takes a part and gives its value over all the rows.
   * Absent if the result cannot be had from partial results.
   */
  readonly finish?: (args: Args, merged: (part: Part) => Expr) => Expr;
  /** How many of the first arguments are read from each row (default: all). The rest are constants. */
  readonly rowArguments?: number;
  /** Whether the result over no rows is 0, not NULL. */
  readonly zeroWhenEmpty?: boolean;
  /** What a call becomes with ORDER BY, and with IGNORE NULLS, if it takes them. */
  readonly sorted?: (args: Args, sorts: readonly Sort[]) => Call;
  readonly ignoringNulls?: (args: Args) => Call;
}
