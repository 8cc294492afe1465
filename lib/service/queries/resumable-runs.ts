import { createHash } from "node:crypto";
import { LIMITS } from "../../base/limits.ts";
import { Refusal } from "../../base/refusal.ts";
import { type Batch, type Engine, EngineError, isUnfinished } from "../../engines/engine.ts";
import { withOrigin } from "../../engines/origin.ts";
import { type CellValue, decodeValue } from "./cell-values.ts";

/** The time is up. Doing the same work again, under the same name, takes up the executions that it left running. */
export class Unfinished extends Error {}

export const tokenOf = (parts: readonly unknown[]): string =>
  createHash("sha256").update(JSON.stringify(parts)).digest("hex");

/** The engine failed at every attempt, through no known fault of the SQL. */
export class EngineGaveUp extends Refusal {}

const MOST_ATTEMPTS = 3;
const PATIENCE_MS = 20_000;

/**
 * Runs SQL for work that keeps no state of its own. Each attempt has a token that is made from the work's name, so
 * however often the work is repeated, a statement has at most three executions, and one at a time.
 */
export class ResumableRuns {
  private readonly running = new Set<string>();

  constructor(
    readonly engine: Engine,
    private readonly name: string,
    private readonly deadline: number,
  ) {}

  /** What the engine holds against the SQL is thrown as a refusal. */
  async succeed(sql: string): Promise<void> {
    await this.withResult(sql, async () => {});
  }

  async rows(sql: string, zone: string): Promise<CellValue[][]> {
    const { types, rows } = await this.withResult(sql, (id) => wholeResult(this.engine, id, LIMITS.pageRows));
    return rows.map((row) => row.map((text, index) => decodeValue(text, types[index] ?? "unknown", zone)));
  }

  /** Cancels, as far as the engine lets it, what has been left running. */
  async abandon(): Promise<void> {
    await Promise.allSettled([...this.running].map((id) => this.engine.cancel(id)));
  }

  private async withResult<T>(sql: string, read: (id: string) => Promise<T>): Promise<T> {
    const dataKey = await this.engine.dataKey();
    for (let attempt = 1; ; attempt++) {
      if (Date.now() > this.deadline) throw new Unfinished();
      const outcome = await this.attempt(sql, tokenOf([this.name, dataKey, sql, attempt - 1]), read);
      if (!(outcome instanceof EngineError)) return outcome;
      const cause = outcome.message.slice(0, 2000);
      if (outcome.fault === "query") throw new Refusal("query_failed", cause);
      if (!outcome.mayPass || attempt === MOST_ATTEMPTS)
        throw new EngineGaveUp("query_failed", `The engine failed to run it: ${cause}`);
    }
  }

  /**
   * Gives the error if the attempt is over. A call that fails is thrown instead, as its execution may be going on.
   * Reading is part of an attempt, or a token whose result is gone would lead to that result for ever.
   */
  private async attempt<T>(sql: string, token: string, read: (id: string) => Promise<T>): Promise<T | EngineError> {
    try {
      const id = await this.engine.start(withOrigin(sql, this.name, this.engine.dialect), token);
      this.running.add(id);
      const execution = await this.engine.state(id, Math.max(0, Math.min(PATIENCE_MS, this.deadline - Date.now())));
      if (isUnfinished(execution)) throw new Unfinished();
      this.running.delete(id);
      if (execution.state === "succeeded") return await read(id);
      return execution.state === "failed"
        ? execution.error
        : new EngineError("unavailable", "The query was cancelled.");
    } catch (error) {
      if (error instanceof EngineError && (error.fault === "query" || error.fault === "expired")) return error;
      throw error;
    }
  }
}

export async function wholeResult(engine: Engine, id: string, mostRows: number): Promise<Batch> {
  const whole: Batch = { types: [], rows: [] };
  let cursor: string | undefined;
  do {
    const { types, rows, next } = await engine.page(id, cursor, mostRows + 1 - whole.rows.length);
    if (types.length > 0) whole.types = types;
    for (const row of rows) whole.rows.push(row);
    if (whole.rows.length > mostRows) throw new Refusal("limit_exceeded", `The result has more than ${mostRows} rows.`);
    cursor = next;
  } while (cursor !== undefined);
  return whole;
}
