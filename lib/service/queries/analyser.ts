// What only experiments need, which the query function loads when the first is asked for.
import { Refusal } from "../../base/refusal.ts";
import type { Batch, Engine } from "../../engines/engine.ts";
import { MOST_GROUPS } from "../../experiments/plan.ts";
import { resultColumns, resultRows, type Summary } from "../../experiments/results.ts";
import { wholeResult } from "./resumable-runs.ts";

export { compileAnalysis } from "../../experiments/compile.ts";

/** The result of an analysis, as if the engine had given it in one batch. */
export async function analysedResult(
  engine: Engine,
  executionId: string,
  summary: Summary,
): Promise<Pick<Engine, "page">> {
  const { rows } = await wholeResult(engine, executionId, MOST_GROUPS + 1);
  if (rows.length > MOST_GROUPS) {
    throw new Refusal(
      "limit_exceeded",
      `An analysis may have ${MOST_GROUPS} pairs of a dimension's value and a variation.`,
      {
        hint: "Use a dimension with fewer values.",
      },
    );
  }
  const batch: Batch = {
    types: resultColumns(summary).map(({ type }) => type),
    rows: resultRows(summary, rows).map((row) => row.map((cell) => (cell === null ? null : String(cell)))),
  };
  return { page: async () => batch };
}
