import pLimit from "p-limit";
import { required } from "../../base/collections.ts";
import { Refusal } from "../../base/refusal.ts";
import { isClose, matchRows } from "../../catalog/compare-rows.ts";
import { sampleRequest } from "../../catalog/sample-request.ts";
import type { Engine } from "../../engines/engine.ts";
import type { Caller } from "../../model/callers.ts";
import { type Catalog, type Entry, find, MemoryCatalog } from "../../model/catalog.ts";
import type { ProjectFile } from "../../model/project.ts";
import type { MetricRequest } from "../../model/request.ts";
import { compileGuarded, resolveRequest } from "../../planner/compile.ts";
import { Guard } from "../../planner/policies/guard.ts";
import { WITHHELD_COMPLAINT } from "../access/withheld.ts";
import type { CellValue } from "../queries/cell-values.ts";
import { ResumableRuns, Unfinished } from "../queries/resumable-runs.ts";
import type { ChangeOptions, Deployments } from "./deployments.ts";

export interface ComparisonRequest
  extends Pick<MetricRequest, "metrics" | "groupBy" | "startTime" | "endTime" | "timeZone"> {
  /** That of a comparison that was still running. */
  id?: number;
  waitSeconds: number;
}

export const MOST_COMPARED = 20;
const MOST_SHOWN_ROWS = 100;
const PARALLEL_METRICS = 4;

/** Shows how a deployment would move the numbers. Nothing is stored. */
export class Comparisons {
  constructor(
    private readonly deployments: Deployments,
    private readonly engine: Engine,
  ) {}

  async preview(
    caller: Caller,
    project: string,
    files: readonly ProjectFile[],
    options: ChangeOptions,
    asked: ComparisonRequest,
  ) {
    const { id = Date.now(), waitSeconds } = asked;
    const runs = new ResumableRuns(this.engine, `comparison ${id}`, Date.now() + waitSeconds * 1000);
    let versions: [Catalog, Catalog] | undefined;
    const review = (entries: readonly Entry[], _: unknown, earlier: readonly Entry[]) => {
      versions = [new MemoryCatalog(earlier), new MemoryCatalog(entries)];
    };
    const deployment = await this.deployments.deploy(project, files, { ...options, dryRun: true, review });
    const catalogs = required(versions);
    // The policies in force decide, and not those of the files, which the caller wrote.
    const guard = new Guard(catalogs[0], caller);
    const names =
      asked.metrics ?? deployment.affected.filter((name) => catalogs.every((each) => find(each, "metric", name)));
    const metrics = await pLimit(PARALLEL_METRICS).map(names.slice(0, MOST_COMPARED), (metric) =>
      this.movement(runs, catalogs, guard, metric, { ...asked, id }).catch((error) => {
        if (error instanceof Refusal) {
          const mayQuoteData = error.code === "query_failed" && !guard.isIdle;
          return { metric, state: "failed", reason: mayQuoteData ? WITHHELD_COMPLAINT : error.message };
        }
        return error instanceof Unfinished ? { metric, state: "running" } : Promise.reject(error);
      }),
    );
    const state = metrics.some((each) => each.state === "running") ? "running" : "succeeded";
    return { ...deployment, comparison: { id, state, metrics, notCompared: names.slice(MOST_COMPARED) } };
  }

  private async movement(
    runs: ResumableRuns,
    catalogs: [Catalog, Catalog],
    guard: Guard,
    metric: string,
    asked: ComparisonRequest & { id: number },
  ) {
    const { startTime, endTime, timeZone, id } = asked;
    const groupBy = asked.groupBy ?? sampleRequest(catalogs[1], metric, "metric_time__month").groupBy ?? [];
    const results = await Promise.allSettled(
      catalogs.map(async (catalog) => {
        const request = resolveRequest(
          guard.viewOf(catalog),
          { metrics: [metric], groupBy, startTime, endTime, timeZone },
          id,
        );
        const { sql, columns } = compileGuarded(request, this.engine.dialect, guard);
        return { columns, rows: await runs.rows(sql, request.clock.zone) };
      }),
    );
    const [before, after] = results.map((result) => {
      if (result.status === "rejected") throw result.reason;
      return result.value;
    });
    const { columns, rows } = required(after);
    const keyCount = groupBy.length;
    const pairs = matchRows(required(before).rows, rows, { columns, keyCount });
    const moved = pairs
      .filter(([old, now]) => !old || !now || !isClose(now[keyCount], old[keyCount], required(columns[keyCount]).type))
      .map(([old, now]) => ({
        group: required(now ?? old).slice(0, keyCount),
        ...changeOf(old?.[keyCount], now?.[keyCount]),
      }));
    return {
      metric,
      state: "succeeded",
      groupBy,
      rowCount: pairs.length,
      movedCount: moved.length,
      moved: moved.slice(0, MOST_SHOWN_ROWS),
    };
  }
}

function changeOf(before: CellValue = null, after: CellValue = null) {
  const change = typeof before === "number" && typeof after === "number" ? after - before : null;
  return {
    before,
    after,
    change,
    relativeChange: change !== null && before !== 0 ? change / Math.abs(Number(before)) : null,
  };
}
