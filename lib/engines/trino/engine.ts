import { trino } from "../../sql/dialects/trino.ts";
import { type CubeStorage, cubeStorage } from "../cube-storage.ts";
import { type Batch, type Engine, EngineError, type ExecutionState, pollUntilEnded } from "../engine.ts";
import type { ExecutionStore, Outcome } from "./execution-store.ts";

export interface TrinoEngineOptions {
  executions: ExecutionStore;
  /** Names the cluster, the catalog and the user. */
  dataKey: string;
  /** Has a worker run the execution, without waiting for it. */
  startWorker(id: string): Promise<void>;
  describeTables: Engine["describeTables"];
  functionNames?: Engine["functionNames"];
  cubeSchema?: CubeStorage["schema"];
}

/** A worker may be five minutes in coming, and runs for fifteen. */
const LONGEST_QUERY_MS = 30 * 60 * 1000;

/**
 * After how long without a sign of life an execution has failed. A claim may be slow to come: Lambda holds an
 * asynchronous invocation back while the function is throttled.
 */
const SILENCE_MS = { unclaimed: 300_000, claimed: 30_000 };

/**
 * Trino keeps no results, and drops a query that nobody polls. So a worker runs each query and stores its rows, and
 * this reads only what the worker has stored.
 */
export class TrinoEngine implements Engine {
  readonly dialect = trino;
  readonly cubeStorage?: CubeStorage;
  readonly describeTables: Engine["describeTables"];
  readonly functionNames: Engine["functionNames"];
  private readonly executions: ExecutionStore;

  constructor(private readonly options: TrinoEngineOptions) {
    this.executions = options.executions;
    this.describeTables = options.describeTables;
    this.functionNames = options.functionNames;
    const { cubeSchema: schema } = options;
    const start = (sql: string, token: string) => this.start(sql, token);
    this.cubeStorage =
      schema && cubeStorage({ schema, source: `trino ${options.dataKey}`, longestQueryMs: LONGEST_QUERY_MS, start });
  }

  /** Whoever recorded the execution may have died before calling a worker, and a second worker does no harm. */
  async start(sql: string, token: string): Promise<string> {
    await this.executions.create(token, sql);
    await this.options.startWorker(token);
    return token;
  }

  state(id: string, waitMs: number): Promise<ExecutionState> {
    return pollUntilEnded(() => this.currentState(id), waitMs, { first: 20, longest: 500 });
  }

  async page(id: string, cursor = "0"): Promise<Batch> {
    const batch = await this.executions.batchOf(id, cursor);
    if (batch) return batch;
    throw expired();
  }

  async cancel(id: string): Promise<void> {
    await this.executions.end(id, { state: "cancelled" });
  }

  async dataKey(): Promise<string> {
    return `trino ${this.options.dataKey}`;
  }

  private async currentState(id: string): Promise<ExecutionState> {
    const execution = await this.executions.find(id);
    if (!execution) throw expired();
    const { outcome, isClaimed, isRunning, heardAt } = execution;
    if (outcome) return stateOf(outcome);
    if (Date.now() - heardAt > (isClaimed ? SILENCE_MS.claimed : SILENCE_MS.unclaimed)) {
      const message = isClaimed ? "The worker that ran the query has stopped." : "No worker took up the query.";
      const failure: Outcome = { state: "failed", fault: "unavailable", message };
      // Stored, so that a worker that was only slow cannot turn the failure back into a success.
      if (await this.executions.end(id, failure, heardAt)) return stateOf(failure);
    }
    return { state: isRunning ? "running" : "queued" };
  }
}

const expired = () => new EngineError("expired", "The result is no longer stored.");

function stateOf(outcome: Outcome): ExecutionState {
  if (outcome.state !== "failed") return outcome;
  return { state: "failed", error: new EngineError(outcome.fault, outcome.message) };
}
