import { isoTime } from "../../base/wall-clock.ts";
import { type Engine, isUnfinished } from "../../engines/engine.ts";
import { Problem } from "../problem.ts";

export interface Download {
  url: string;
  format: "csv";
  expiresAt?: string;
}

/** Only the start of a download has to fall within it. */
const LINK_SECONDS = 60;

/** The engine's own file, which passes through no function, and so has no limit on its size. */
export async function downloadOf(engine: Engine, executionId: string, isAnalysis: boolean): Promise<Download> {
  const unavailable = (why: string) => new Problem(409, "no_download", `${why} Page through the result instead.`);
  if (isAnalysis) throw unavailable("An analysis has no file of its own.");
  if (!engine.linkToResult) throw unavailable("Only Athena keeps results in files.");
  const execution = await engine.state(executionId, 0);
  if (isUnfinished(execution))
    throw new Problem(409, "query_unfinished", "The query has not ended. Wait for its first page.");
  if (execution.state !== "succeeded") throw new Problem(409, "no_download", "The query did not succeed.");
  const expiresAt = isoTime(Math.floor(Date.now() / 1000 + LINK_SECONDS) * 1000);
  const url = await engine.linkToResult(executionId, LINK_SECONDS);
  if (url === undefined) throw unavailable("The workgroup has no result file that Vernier may read.");
  return { url, format: "csv", expiresAt };
}
