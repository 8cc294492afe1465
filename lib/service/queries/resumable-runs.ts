import { createHash, randomUUID } from "node:crypto";
import { LIMITS } from "../../base/limits.ts";
import { Refusal } from "../../base/refusal.ts";
import { type Batch, type Engine, EngineError } from "../../engines/engine.ts";
import { withOrigin } from "../../engines/origin.ts";
import { type CellValue, decodeValue } from "./cell-values.ts";

/** The time is up. Doing the same work again, under the same name, takes up the executions that it left running. */
export class Unfinished extends Error {}

export const tokenOf = (parts: readonly unknown[]): string =>
  createHash("sha256").update(JSON.stringify(parts)).digest("hex");

/** After this many executions that the engine lost, one is started that a later attempt cannot find again. */
const NAMED_ATTEMPTS = 3;
const PATIENCE_MS = 20_000;

/** Runs SQL for work that keeps no state of its own. */
export class ResumableRuns {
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

  /** Reading is part of an attempt, or a token whose result is gone would lead to that result for ever. */
  private async withResult<T>(sql: string, read: (id: string) => Promise<T>): Promise<T> {
    const dataKey = await this.engine.dataKey();
    for (let attempt = 0; ; attempt++) {
      if (Date.now() > this.deadline) throw new Unfinished();
      const token = tokenOf([this.name, dataKey, sql, attempt < NAMED_ATTEMPTS ? attempt : randomUUID()]);
      try {
        return await read(await this.run(sql, token));
      } catch (error) {
        if (!(error instanceof EngineError)) throw error;
        if (error.fault === "query") throw new Refusal("query_failed", error.message.slice(0, 2000));
        if (error.fault === "busy" || attempt === NAMED_ATTEMPTS) throw error;
      }
    }
  }

  private async run(sql: string, token: string): Promise<string> {
    const id = await this.engine.start(withOrigin(sql, this.name, this.engine.dialect), token);
    const execution = await this.engine.state(id, Math.max(0, Math.min(PATIENCE_MS, this.deadline - Date.now())));
    if (execution.state === "succeeded") return id;
    if (execution.state === "failed") throw execution.error;
    throw execution.state === "cancelled"
      ? new EngineError("unavailable", "The query was cancelled.")
      : new Unfinished();
  }
}

export async function wholeResult(engine: Engine, id: string, mostRows: number): Promise<Batch> {
  const whole: Batch = { types: [], rows: [] };
  let cursor: string | undefined;
  do {
    const { types, rows, next } = await engine.page(id, cursor);
    if (types.length > 0) whole.types = types;
    for (const row of rows) whole.rows.push(row);
    if (whole.rows.length > mostRows) throw new Refusal("limit_exceeded", `The result has more than ${mostRows} rows.`);
    cursor = next;
  } while (cursor !== undefined);
  return whole;
}
