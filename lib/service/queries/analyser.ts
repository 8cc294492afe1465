// What only experiments need, which the query function loads when the first is asked for.
import { Refusal } from "../../base/refusal.ts";
import { type Batch, type Engine, EngineError } from "../../engines/engine.ts";
import { MOST_GROUPS } from "../../experiments/plan/plan.ts";
import { resultColumns, resultRows, type Summary } from "../../experiments/results.ts";
import { unmatchedNotices } from "../../experiments/unmatched.ts";
import type { Notice } from "../../planner/notices.ts";
import { ResumableRuns, Unfinished, wholeResult } from "./resumable-runs.ts";

export { compileAnalysis } from "../../experiments/compile.ts";

/** An inquiry gets this long even from a caller who does not wait, or it would never start. */
const LEAST_PATIENCE_MS = 1000;

/**
 * The result of an analysis, as if the engine had given it in one batch. With `inquiresUntil`, it also says why a
 * variation has no units, and is undefined while the engine is still finding that out.
 */
export async function analysedResult(
  engine: Engine,
  executionId: string,
  summary: Summary,
  inquiresUntil?: number,
): Promise<(Pick<Engine, "page"> & { notices: Notice[] }) | undefined> {
  const { rows } = await wholeResult(engine, executionId, MOST_GROUPS + 1);
  if (rows.length > MOST_GROUPS) {
    const message = `An analysis may have ${MOST_GROUPS} pairs of a dimension's value and a variation.`;
    throw new Refusal("limit_exceeded", message, { hint: "Use a dimension with fewer values." });
  }
  const batch: Batch = {
    types: resultColumns(summary).map(({ type }) => type),
    rows: resultRows(summary, rows).map((row) => row.map((cell) => (cell === null ? null : String(cell)))),
  };
  const page = async () => batch;
  if (!summary.inquiry || inquiresUntil === undefined) return { page, notices: [] };

  const runs = new ResumableRuns(engine, executionId, Math.max(inquiresUntil, Date.now() + LEAST_PATIENCE_MS));
  try {
    return {
      page,
      notices: await unmatchedNotices(summary.inquiry, summary.variations, rows, (sql) => idsIn(runs, sql)),
    };
  } catch (error) {
    if (error instanceof Unfinished) return undefined;
    throw error;
  }
}

/** They only improve a message, so failing to read them fails no analysis. */
async function idsIn(runs: ResumableRuns, sql: string): Promise<string[] | undefined> {
  try {
    return (await runs.rows(sql, "UTC")).flatMap(([id]) => (typeof id === "string" ? [id] : []));
  } catch (error) {
    if (error instanceof Refusal || error instanceof EngineError) return undefined;
    throw error;
  }
}
