import { setTimeout as sleep } from "node:timers/promises";
import { didYouMean, Refusal } from "../base/refusal.ts";
import type { Table } from "../model/catalog.ts";
import { AmbiguousTable } from "../model/table-search.ts";
import type { Dialect } from "../sql/dialects/dialect.ts";
import { type TableName, tableText } from "../sql/tree.ts";
import type { DataType } from "../sql/types.ts";
import type { CubeStorage } from "./cube-storage.ts";

export type ExecutionState =
  | { state: "queued" | "running" | "cancelled" }
  | { state: "succeeded"; scannedBytes: number | null }
  | { state: "failed"; error: EngineError };

/** Some rows of a result. Values are text, as Athena gives them. */
export interface Batch {
  types: DataType[];
  rows: (string | null)[][];
  /** Absent after the last row. The batch that it leads to may be empty. */
  next?: string;
  /** A cursor that starts at one of these rows, from an engine that can seek. */
  cursorAt?(row: number): string;
}

export interface Engine {
  readonly dialect: Dialect;
  /** Absent if it has been given no place for cubes. */
  readonly cubeStorage?: CubeStorage;
  /** Set where there is no warehouse: definitions are then checked against what the files say of their tables. */
  readonly lacksTables?: boolean;
  /** Starting again with the same token gives the first execution. A token is 64 hexadecimal digits. */
  start(sql: string, token: string): Promise<string>;
  /** Waits up to `waitMs` for the execution to end. */
  state(id: string, waitMs: number): Promise<ExecutionState>;
  /** The same cursor always gives the same rows first, and never runs the query again. It may give more or fewer than `wanted`. */
  page(id: string, cursor?: string, wanted?: number): Promise<Batch>;
  /** An address at which anyone can fetch the whole result as CSV, for that long. Undefined if it has no such file. */
  linkToResult?(id: string, seconds: number): Promise<string | undefined>;
  cancel(id: string): Promise<void>;
  /** Finds each table, by its name alone if it has no schema, or says why it cannot. */
  describeTables(names: readonly TableName[]): Promise<(Table | Refusal)[]>;
  /** The names of its functions, in lower case, if it can list them. */
  functionNames?(): Promise<ReadonlySet<string> | undefined>;
  /** Differs whenever the same SQL may read other data: another warehouse or, where that is known, changed files. */
  dataKey(): Promise<string>;
}

/**
 * `query`: the engine rejects the SQL or its data. `busy`: too many requests. `unavailable`: the engine's own fault.
 * `expired`: the result is gone.
 */
export type EngineFault = "query" | "busy" | "unavailable" | "expired";

export class EngineError extends Error {
  override name = "EngineError";

  constructor(
    readonly fault: EngineFault,
    message: string,
    /** False if the same again would only fail again. */
    readonly mayPass = fault !== "query",
  ) {
    super(message);
  }
}

export const isExpired = (error: unknown): error is EngineError =>
  error instanceof EngineError && error.fault === "expired";

export const isUnfinished = ({ state }: ExecutionState): boolean => state === "queued" || state === "running";

/** Reads the state until it is final or `waitMs` have passed, with growing pauses that keep rivals apart. */
export async function pollUntilEnded(
  read: () => Promise<ExecutionState>,
  waitMs: number,
  pauseMs: { first: number; longest: number },
): Promise<ExecutionState> {
  const deadline = Date.now() + waitMs;
  for (let pause = pauseMs.first; ; pause = Math.min(pause * 1.3, pauseMs.longest)) {
    const state = await read();
    const left = deadline - Date.now();
    if (!isUnfinished(state) || left <= 0) return state;
    await sleep(Math.min(pause * (0.75 + Math.random() / 2), left));
  }
}

/** The one table among `found` that `name` means. `known` are other tables, for a suggestion. */
export function theOneTable<T extends { name: TableName }>(
  name: TableName,
  found: readonly T[],
  known: readonly TableName[] = [],
): T | Refusal {
  const [only, ...others] = found;
  if (only && others.length === 0) return only;
  if (only)
    return new AmbiguousTable(
      name,
      found.map((table) => table.name),
    );
  const spelling = ({ schema, name: table }: TableName) => tableText({ schema: name.schema && schema, name: table });
  return new Refusal("unknown_table", `The table "${tableText(name)}" does not exist.`, {
    text: name.name,
    hint: didYouMean(spelling(name), known.map(spelling), "Check its name, and that Vernier is allowed to read it."),
  });
}
