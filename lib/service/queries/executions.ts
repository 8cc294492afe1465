import { randomBytes } from "node:crypto";
import { digest } from "../../base/digest.ts";
import { type Engine, type ExecutionState, isExpired, isUnfinished } from "../../engines/engine.ts";
import { withOrigin } from "../../engines/origin.ts";
import type { QueryStore, SharedRun } from "../../store/query-store.ts";

export interface Execution {
  executionId: string;
  /** Whether another request started it. */
  reused: boolean;
  shared?: { key: string; run: SharedRun };
}

/** After this many lost races, running the query again is quicker than agreeing on who does. */
const MOST_CLAIMS = 3;

const newToken = () => randomBytes(32).toString("hex");

/**
 * Lets identical requests share one execution. The SQL is the key: it holds all that the definitions and the request
 * contribute, so a changed definition can never meet an old result.
 */
export class Executions {
  constructor(
    private readonly engine: Engine,
    private readonly store: QueryStore<unknown>,
    private readonly reuseSeconds: number,
  ) {}

  async start(sql: string, queryId: string, mayReuse: boolean, requestId?: string): Promise<Execution> {
    const key = mayReuse ? digest([sql, await this.engine.dataKey()]) : undefined;
    for (let claims = 0; key !== undefined && claims < MOST_CLAIMS; claims++) {
      const earlier = await this.store.findRun(key);
      const executionId = earlier && (await this.join(key, earlier, sql, queryId));
      if (earlier && executionId) return { executionId, reused: true, shared: { key, run: earlier } };
      const run = { token: newToken(), startedAt: Date.now(), requestId };
      if (await this.store.claimRun(key, run, earlier, queryId)) {
        return { executionId: await this.launch(key, run, sql, queryId), reused: false, shared: { key, run } };
      }
    }
    return { executionId: await this.begin(sql, { token: newToken(), requestId }), reused: false };
  }

  /** Stops the execution, unless other queries are waiting for it. */
  async abandon({ executionId, shared }: Execution, queryId: string): Promise<void> {
    if (!isUnfinished(await this.stateOf(executionId))) return;
    if (!shared || (await this.store.leaveRun(shared.key, shared.run, queryId))) await this.engine.cancel(executionId);
  }

  /** For a result that is gone. The engine may go on saying that its execution has succeeded. */
  async stopSharing({ shared }: Execution): Promise<void> {
    if (shared) await this.store.retireRun(shared.key, shared.run);
  }

  /** The run's execution, if it is still going or has succeeded lately. */
  private async join(key: string, run: SharedRun, sql: string, queryId: string): Promise<string | undefined> {
    const isFresh = Date.now() - run.startedAt < this.reuseSeconds * 1000;
    if (run.executionId === undefined && !(await this.store.joinRun(key, run, queryId))) return undefined;
    // Whoever claimed the run may not have started it yet, or may have died; the token makes a second start harmless.
    const executionId = run.executionId ?? (await this.launch(key, run, sql, queryId));
    const state = await this.stateOf(executionId);
    if (isUnfinished(state)) return (await this.store.joinRun(key, run, queryId)) ? executionId : undefined;
    return state.state === "succeeded" && isFresh ? executionId : undefined;
  }

  /** A run that the engine refuses is left, so that the next request starts one of its own. */
  private async launch(key: string, run: SharedRun, sql: string, queryId: string): Promise<string> {
    const executionId = await this.begin(sql, run).catch(async (error) => {
      await this.store.leaveRun(key, run, queryId);
      throw error;
    });
    await this.store.noteExecution(key, run, executionId);
    return executionId;
  }

  private begin(sql: string, { token, requestId }: Pick<SharedRun, "token" | "requestId">): Promise<string> {
    return this.engine.start(withOrigin(sql, requestId && `request ${requestId}`, this.engine.dialect), token);
  }

  private stateOf(executionId: string): Promise<ExecutionState> {
    return this.engine.state(executionId, 0).catch((error) => {
      if (isExpired(error)) return { state: "failed", error };
      throw error;
    });
  }
}
