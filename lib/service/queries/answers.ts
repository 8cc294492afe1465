import { LIMITS } from "../../base/limits.ts";
import { listed } from "../../base/refusal.ts";
import type { Usage } from "../../cubes/usage.ts";
import { type Engine, EngineError, isExpired } from "../../engines/engine.ts";
import type { Summary } from "../../experiments/results.ts";
import type { Caller } from "../../model/callers.ts";
import type { ResultColumn } from "../../planner/compile.ts";
import type { Remarks } from "../../planner/notices.ts";
import { isOpen } from "../../sql/types.ts";
import type { UsageStore } from "../../store/usage-store.ts";
import { WITHHELD_COMPLAINT } from "../access/withheld.ts";
import { before, outOfTime } from "../deadline.ts";
import { Problem } from "../problem.ts";
import type { CellValue } from "./cell-values.ts";
import type { Execution, Executions } from "./executions.ts";
import { type PagedResult, pageToken, positionOf, type RowFormatter, readPage, sentSize } from "./pages.ts";
import type { RoutedQuery } from "./routed-compiler.ts";

export type QueryAnswer =
  | { id: string; state: "queued" | "running"; catalogVersion: number }
  | {
      id: string;
      state: "succeeded";
      catalogVersion: number;
      sql: string;
      columns: ResultColumn[];
      rows: CellValue[][];
      formattedRows?: string[][];
      nextPageToken?: string;
      timeRange?: Remarks["timeRange"];
      notices: Remarks["notices"];
      stats: { cube: string | null; cubeAsOf?: string; cached: boolean; scannedBytes: number | null };
    };

/** With a `summary`, it is an analysis, whose result is made of the statement's rows. */
export type Compiled = RoutedQuery & { summary?: Summary };

export interface AskedQuery extends Compiled, Omit<PagedResult, "executionId"> {
  catalogVersion: number;
  /** What to name if the engine complains. */
  subjects: string[];
  formatted?: boolean;
  /** See `accessOf`. */
  access?: string;
}

export interface StoredQuery extends AskedQuery, Execution {
  /** The caller's id. To anyone else, it does not exist. */
  owner: string;
  askedAt: number;
  secret: string;
}

const AMPLE_READING_MS = 20_000;
const ENVELOPE_BYTES = 4096;

/** Says how a query that has been started stands, or gives a page of its result. */
export class Answers {
  constructor(
    private readonly engine: Engine,
    private readonly executions: Executions,
    private readonly usage: UsageStore<Usage>,
  ) {}

  async answer(
    { deadline }: Caller,
    id: string,
    query: StoredQuery,
    waitMs: number,
    token?: string,
  ): Promise<QueryAnswer> {
    const { sql, catalogVersion, secret, reused } = query;
    const from = token === undefined ? { skip: 0 } : positionOf(token, secret);
    const waitsUntil = Date.now() + waitMs;
    // The next request has its whole time for a first page that this one has waited too long for.
    const late = (): QueryAnswer => {
      if (token !== undefined || (deadline ?? 0) - readingFrom > AMPLE_READING_MS) throw outOfTime();
      return { id, state: "running", catalogVersion };
    };
    const execution = await before(deadline, this.engine.state(query.executionId, Math.max(0, waitMs)));
    const readingFrom = Date.now();
    if (!execution) return late();
    if (execution.state === "failed") return blaming(query)(execution.error);
    if (execution.state === "cancelled") throw cancelled(id);
    if (execution.state !== "succeeded") return { id, state: execution.state, catalogVersion };

    const spareBytes = LIMITS.pageBytes - sentSize([sql, query.columns]) - ENVELOPE_BYTES;
    const show = query.formatted ? await rowFormatter(query.columns) : undefined;
    const failing = async (error: unknown) => {
      if (isExpired(error)) await this.executions.stopSharing(query);
      return blaming(query)(error);
    };
    const result = await this.resultOf(query, token === undefined ? waitsUntil : undefined).catch(failing);
    if (!result) return { id, state: "running", catalogVersion };
    const [page] = await Promise.all([
      readPage(result, query, from, spareBytes, show, deadline).catch(failing),
      token === undefined && this.noteUsage(id, query, execution.scannedBytes),
    ]);
    if (!page) return late();
    const { types, rows, formattedRows, next } = page;
    return {
      id,
      state: "succeeded",
      catalogVersion,
      sql,
      columns: query.columns.map((column, index) =>
        isOpen(column.type) ? { ...column, type: types[index] ?? column.type } : column,
      ),
      rows,
      formattedRows,
      timeRange: query.timeRange,
      notices: [...(query.notices ?? []), ...(result.notices ?? [])],
      nextPageToken: next && pageToken(next, secret),
      stats: { ...freshnessOf(query.cube), cached: reused, scannedBytes: reused ? 0 : execution.scannedBytes },
    };
  }

  /** Undefined while an analysis is still finding out why a variation is empty. */
  private async resultOf(
    { summary, executionId }: StoredQuery,
    inquiresUntil?: number,
  ): Promise<(Pick<Engine, "page"> & Partial<Pick<Remarks, "notices">>) | undefined> {
    if (!summary) return this.engine;
    return (await import("./analyser.ts")).analysedResult(this.engine, executionId, summary, inquiresUntil);
  }

  /** It is only for advice, so failing to note it fails no query. */
  private async noteUsage(id: string, { demand, reused, askedAt }: StoredQuery, scannedBytes: number | null) {
    if (demand && !reused) await this.usage.note(id, askedAt, { ...demand, scannedBytes }).catch(() => {});
  }
}

export function freshnessOf(cube: RoutedQuery["cube"]): { cube: string | null; cubeAsOf?: string } {
  return { cube: cube?.name ?? null, cubeAsOf: cube && new Date(cube.asOf).toISOString() };
}

/** Loaded on first use, so that requests for raw values do not pay for the number formats at a cold start. */
async function rowFormatter(columns: readonly ResultColumn[]): Promise<RowFormatter> {
  const { formatValue } = await import("../../display/format-value.ts");
  return (row, types) =>
    row.map((value, index) =>
      formatValue(value, { type: types[index] ?? "unknown", display: columns[index]?.display }),
    );
}

export const cancelled = (id: string): Problem =>
  new Problem(410, "query_cancelled", `The query "${id}" was cancelled.`);

/** An engine's complaint about a query speaks of SQL that the caller never wrote, so name what they did ask for. */
export function blaming({ subjects, filteredBy, access }: AskedQuery): (error: unknown) => never {
  return (error) => {
    if (!(error instanceof EngineError) || error.fault !== "query") throw error;
    // The reason why a local file cannot be loaded quotes its cells, from any column.
    const mayQuoteHidden =
      filteredBy?.length || (access !== undefined && /^The table .* cannot be read/.test(error.message));
    const cause = mayQuoteHidden ? WITHHELD_COMPLAINT : error.message.slice(0, 2000);
    const detail = `The engine could not compute ${listed(subjects.map((name) => `"${name}"`))}: ${cause}`;
    throw new Problem(422, "query_failed", detail);
  };
}
