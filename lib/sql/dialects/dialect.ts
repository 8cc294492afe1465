import { required } from "../../base/collections.ts";
import { Refusal } from "../../base/refusal.ts";
import type { FlavourName } from "../flavours/flavours.ts";
import type { Call, Cast, Expr, Fragment, Literal, Over, Piece, Query, Shim, Sort, TableName } from "../tree.ts";
import type { DataType } from "../types.ts";
import type { DialectName } from "./names.ts";

/** The SQL that definitions are taken to be written in, on an engine with this dialect. */
export function flavourOf({ name }: Dialect): FlavourName {
  return name === "athena" || name === "trino" ? name : "duckdb";
}

export interface Dialect {
  readonly name: DialectName;
  /** The dialect whose function shims apply where this one has none. */
  readonly basedOn?: DialectName;
  /** Whether a function that says nothing about this dialect is refused, not printed under its own name. */
  readonly needsShims?: boolean;
  /** Whether rows are sorted where they are. An engine that sends them between machines should thin them out first. */
  readonly sortsInPlace?: boolean;
  readonly quotesEveryName?: boolean;
  /** For an engine that would paste a step's expressions into every use, which doubles them at each level. */
  readonly materializesSteps?: boolean;
  readonly putsOffsetFirst?: boolean;
  /** The SQL that the engine lacks, which is refused by these names. */
  readonly lacks?: readonly ("GROUPING SETS" | "LATERAL" | "UNNEST" | "INTERSECT ALL" | "EXCEPT ALL")[];
  /** Whether a lambda is written `lambda x: …`, not `x -> …`. */
  readonly namesLambdas?: boolean;
  /** For an engine whose UNNEST differs from the standard's: the subquery that stands for it. */
  readonly unnest?: (arrays: readonly Expr[], isNumbered: boolean) => Fragment;
  /** Statements that must come first. */
  readonly preamble?: string;
  readonly typeNames: Partial<Record<DataType, string>>;
  /** The types that have widths or precisions which a table cannot take, until they are cast to their own name. */
  readonly castsToStore?: readonly DataType[];
  /** Whether a new table can have no zoned timestamp, so that an instant is stored as the time in UTC. */
  readonly storesInstantsInUtc?: boolean;
  /** The longest statement that the engine accepts, in UTF-8 bytes. */
  readonly maxStatementBytes: number;
  /** Rewrites of nodes that the engine would read differently. Each gives undefined to leave the node as it is. */
  readonly query?: (node: Query) => Query | undefined;
  readonly table?: (name: TableName) => TableName;
  readonly expression?: (node: Expr) => Piece | undefined;
  readonly literal?: (node: Literal) => Fragment | undefined;
  readonly cast?: (node: Cast) => Piece | undefined;
  readonly window?: (node: Call, over: Fragment) => Fragment | undefined;
  /** For an engine that cannot be told where NULLs go: the keys that stand for one sort. */
  readonly sort?: (sort: Sort) => Fragment;
  /** The FROM item for a series, given its quoted alias. It may read columns of the items before it. */
  readonly series: (count: Expr, alias: (suffix?: string) => Fragment) => Fragment;
}

export function sql(text: readonly string[], ...holes: Piece[]): Fragment {
  return { kind: "fragment", text, holes };
}

export function sqlCall(name: string, args: readonly Piece[]): Fragment {
  return sqlList(`${name}(`, args, ")");
}

export function sqlList(opening: string, items: readonly Piece[], closing: string): Fragment {
  if (items.length === 0) return sql([opening + closing]);
  return sql([opening, ...items.slice(1).map(() => ", "), closing], ...items);
}

/** A shim whose text has `$1`, `$2` and so on for the arguments. It must need no brackets around it. */
export function template(text: string): Shim {
  const pieces = text.split(/\$(\d)/);
  const [around, numbers] = [0, 1].map((start) => pieces.filter((_, index) => index % 2 === start));
  return (args) => sql(required(around), ...required(numbers).map((number) => required(args[Number(number) - 1])));
}

/** Where an engine takes no BIGINT. */
export const asInteger = (value: Expr): Piece => (value.kind === "literal" ? value : sql`CAST(${value} AS INTEGER)`);

export const overOf = ({ over }: Call): Over => ({ kind: "over", window: over });

/** A call of the engine's aggregate `name` with the DISTINCT and the window of `call`, over the rows that pass `filter`. */
export function sqlAggregate(name: string, args: readonly Piece[], call: Call, filter?: Piece): Fragment {
  const { text, holes } = sqlCall(name, args);
  const called = sql(call.distinct ? text.with(0, `${name}(DISTINCT `) : text, ...holes);
  return filter ? sql`${called} FILTER (WHERE ${filter})${overOf(call)}` : sql`${called}${overOf(call)}`;
}

export function inexpressible(
  what: string,
  dialect: string,
  hint = "Ask for another dialect, or leave out what needs it.",
): Refusal {
  return new Refusal("unsupported", `The ${dialect} dialect cannot express ${what}.`, { hint });
}
