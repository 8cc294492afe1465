import { existsSync, realpathSync } from "node:fs";
import { join, relative } from "node:path";
import { type DuckDBConnection, type DuckDBResult, type DuckDBValue, StatementType } from "@duckdb/node-api";
import pLimit from "p-limit";
import { digest } from "../../base/digest.ts";
import { Refusal } from "../../base/refusal.ts";
import type { Table } from "../../model/catalog.ts";
import { duckdb } from "../../sql/dialects/duckdb.ts";
import type { TableName } from "../../sql/tree.ts";
import { type DataType, typeNamed } from "../../sql/types.ts";
import { type CubeStorage, cubeStorage } from "../cube-storage.ts";
import { type Batch, type Engine, EngineError, type ExecutionState } from "../engine.ts";
import { CUBE_CATALOG, DataFolderDatabase } from "./database.ts";
import { DatabaseFile } from "./database-file.ts";
import { ResultFiles } from "./result-files.ts";

/** Each running query holds one of Node's four worker threads, and the local DynamoDB needs some too. */
const PARALLEL_QUERIES = 2;

/** A query that has begun keeps a dropped table, so this covers only its wait for a turn. */
const LONGEST_WAIT_MS = 10 * 60 * 1000;

type Outcome = { state: "succeeded"; batches: number } | { state: "failed"; message: string } | { state: "cancelled" };

interface Execution {
  /** Set only for the statements of `cubeStorage`. */
  readonly writes: boolean;
  isCancelled: boolean;
  connection?: DuckDBConnection;
  done: Promise<void>;
}

/** Runs queries in this process, over the files in `dataFolder` and one database file. It writes only under `stateFolder`. */
export class DuckDbEngine implements Engine {
  readonly dialect = duckdb;
  readonly cubeStorage: CubeStorage;
  private readonly executions = new Map<string, Execution>();
  private readonly inTurn = pLimit(PARALLEL_QUERIES);
  private isClosed = false;

  private constructor(
    private readonly database: DataFolderDatabase,
    private readonly results: ResultFiles,
    source: string,
    private readonly file?: DatabaseFile,
  ) {
    this.cubeStorage = cubeStorage({
      schema: { catalog: CUBE_CATALOG, schema: "main" },
      source,
      longestQueryMs: LONGEST_WAIT_MS,
      start: (sql, token) => this.begin(sql, token, true),
    });
  }

  static async open(dataFolder: string, stateFolder: string, file?: string): Promise<DuckDbEngine> {
    const results = new ResultFiles(join(stateFolder, "results"));
    const database = await DataFolderDatabase.open(dataFolder, stateFolder, file ? DatabaseFile.filesOf(file) : []);
    await database.attachCubes(false);
    // Relative, so that a project keeps its cubes when it is moved together with its state.
    const real = (folder: string) => (existsSync(folder) ? realpathSync(folder) : folder);
    const source = `duckdb ${relative(real(stateFolder), real(file ?? dataFolder))}`;
    return new DuckDbEngine(
      database,
      results,
      source,
      file ? new DatabaseFile(file, await database.connect()) : undefined,
    );
  }

  start(sql: string, token: string): Promise<string> {
    return this.begin(sql, token, false);
  }

  private async begin(sql: string, token: string, writes: boolean): Promise<string> {
    if (this.isClosed) throw new EngineError("unavailable", "The server is stopping.");
    if (this.executions.has(token) || this.results.read(token, "outcome")) return token;
    const execution: Execution = { writes, isCancelled: false, done: Promise.resolve() };
    this.executions.set(token, execution);
    const run = () => this.run(token, sql, execution);
    execution.done = this.inTurn(() => this.file?.whileOpen(run) ?? run())
      .catch((error: Error): Outcome => ({ state: "failed", message: this.database.explained(error).message }))
      .then((outcome) => this.results.write(token, "outcome", execution.isCancelled ? { state: "cancelled" } : outcome))
      // With no outcome on disk, `state` reports the execution as lost.
      .catch(() => {})
      .finally(() => this.executions.delete(token));
    return token;
  }

  async state(id: string, waitMs: number): Promise<ExecutionState> {
    const execution = this.executions.get(id);
    if (execution && waitMs > 0) await within(waitMs, execution.done);
    if (execution?.isCancelled) return { state: "cancelled" };
    if (this.executions.has(id)) return { state: execution?.connection ? "running" : "queued" };
    const outcome = this.results.read<Outcome>(id, "outcome");
    if (!outcome)
      return { state: "failed", error: new EngineError("expired", "The server stopped before the result was stored.") };
    if (outcome.state === "failed") return { state: "failed", error: new EngineError("query", outcome.message) };
    return outcome.state === "succeeded" ? { state: "succeeded", scannedBytes: null } : outcome;
  }

  async page(id: string, cursor = "0"): Promise<Batch> {
    const [outcome, batch] = [
      this.results.read<Outcome>(id, "outcome"),
      this.results.read<Batch>(id, String(Number(cursor))),
    ];
    if (outcome?.state !== "succeeded" || !batch) throw new EngineError("expired", "The result is no longer stored.");
    const next = Number(cursor) + 1;
    return { ...batch, next: next < outcome.batches ? String(next) : undefined };
  }

  async cancel(id: string): Promise<void> {
    const execution = this.executions.get(id);
    if (!execution || execution.isCancelled) return;
    execution.isCancelled = true;
    // An interrupt that comes before DuckDB has started on the query is forgotten.
    const insisting = setInterval(() => execution.connection?.interrupt(), 10);
    void execution.done.then(() => clearInterval(insisting));
  }

  async describeTables(names: readonly TableName[]): Promise<(Table | Refusal)[]> {
    await this.database.refresh();
    const inFile = await this.file?.describe(names);
    return names.map((name, index) => {
      const [first, second] = [inFile?.[index], this.database.describe(name)];
      const isMissing = (outcome: Table | Refusal) => outcome instanceof Refusal && outcome.code === "unknown_table";
      return !first || (isMissing(first) && !isMissing(second)) ? second : first;
    });
  }

  async functionNames(): Promise<ReadonlySet<string>> {
    const connection = await this.database.connect();
    try {
      const listed = await connection.runAndReadAll("SELECT DISTINCT lower(function_name) FROM duckdb_functions()");
      return new Set(listed.getRows().map(([name]) => String(name)));
    } finally {
      connection.closeSync();
    }
  }

  async dataKey(): Promise<string> {
    const key = await this.database.refresh();
    return this.file ? digest([key, this.file.stamp]) : key;
  }

  removeResultsOlderThan(time: number): void {
    this.results.removeOlderThan(time);
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await Promise.all([...this.executions].map(([id, { done }]) => this.cancel(id).then(() => done)));
    this.file?.close();
    this.database.close();
  }

  private async run(id: string, sql: string, execution: Execution): Promise<Outcome> {
    if (execution.isCancelled) return { state: "cancelled" };
    await this.database.refresh();
    if (execution.writes) await this.database.attachCubes(true);
    const connection = await this.database.connect();
    execution.connection = connection;
    try {
      const statement = await connection.prepare(sql);
      // DuckDB may write wherever it may read, so this is what keeps the data folder read-only.
      if (!execution.writes && statement.statementType !== StatementType.SELECT)
        throw new Error("Only SELECT statements are run.");
      return { state: "succeeded", batches: await this.store(id, await statement.run(), execution) };
    } finally {
      execution.connection = undefined;
      connection.closeSync();
    }
  }

  private async store(id: string, result: DuckDBResult, execution: Execution): Promise<number> {
    const types = result.columnTypes().map((type) => typeNamed(type.toString()));
    let batches = 0;
    for await (const values of result.yieldRows()) {
      if (execution.isCancelled) break;
      const rows = values.map((row) => row.map((value, index) => asText(value, types[index])));
      this.results.write(id, String(batches++), { types, rows });
    }
    if (batches === 0) this.results.write(id, String(batches++), { types, rows: [] });
    return batches;
  }
}

function asText(value: DuckDBValue, type: DataType | undefined): string | null {
  if (value === null) return null;
  if (type !== "real" || typeof value !== "number") return String(value);
  // The shortest digits that mean this single-precision value, as Athena writes it.
  const spellings = [6, 7, 8, 9].map((digits) => value.toPrecision(digits));
  return spellings.find((spelling) => Math.fround(Number(spelling)) === value) ?? String(value);
}

function within(milliseconds: number, work: Promise<void>): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, milliseconds);
    void work.then(() => {
      clearTimeout(timer);
      resolve();
    });
  });
}
