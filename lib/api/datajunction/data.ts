import { digest } from "../../base/digest.ts";
import { LIMITS } from "../../base/limits.ts";
import type { Caller } from "../../model/callers.ts";
import type { MetricRequest } from "../../model/request.ts";
import { Problem } from "../../service/problem.ts";
import type { QueryAnswer } from "../../service/queries/answers.ts";
import type { CellValue } from "../../service/queries/cell-values.ts";
import { sentSize } from "../../service/queries/pages.ts";
import type { QueryService } from "../../service/queries/queries.ts";
import { expiry, isLive } from "../../store/query-store.ts";
import { S, type Table } from "../../store/table.ts";
import { resultColumns } from "./views/columns.ts";

type Succeeded = Extract<QueryAnswer, { state: "succeeded" }>;

/** Leaves time, of API Gateway's 30 seconds, to read every page. */
const WAIT_SECONDS = 12;
/** The Python client pauses for ten seconds at most. */
const POLL_LIFETIME_SECONDS = 60;
/** No further page is begun with less time left. */
const LAST_PAGE_MS = 3000;
const STATES = { queued: "SCHEDULED", running: "RUNNING", succeeded: "FINISHED" } as const;

/** Runs queries for clients that poll by repeating their request, and that expect all the rows at once. */
export class DataRequests {
  constructor(
    private readonly queries: QueryService,
    private readonly queryTable: Table,
    private readonly waitSeconds = WAIT_SECONDS,
  ) {}

  async answer(request: MetricRequest, caller: Caller, useCubes = true): Promise<object> {
    const answer = await this.poll(request, caller, useCubes);
    const finished = answer.state === "succeeded" ? answer : undefined;
    const rows = finished && (await this.allRows(caller, finished));
    const result = finished && { sql: finished.sql, columns: resultColumns(finished.columns, request) };
    return {
      id: answer.id,
      state: STATES[answer.state],
      submitted_query: finished?.sql ?? null,
      progress: finished ? 1 : 0,
      results: rows ? [{ ...result, rows, row_count: rows.length }] : [],
      errors: [],
      links: [],
    };
  }

  /**
   * A repeat is tied to the query that is under way. Sharing by SQL would not do: SQL that holds the time differs on
   * each poll, and a long query is past reuse by the time that it ends.
   */
  private async poll(request: MetricRequest, caller: Caller, useCubes: boolean): Promise<QueryAnswer> {
    const { waitSeconds, queries, queryTable } = this;
    const { catalogVersion } = await queries.health();
    const key = { pk: `poll#${digest([request, caller.id, caller.attributes, useCubes, catalogVersion])}`, sk: "poll" };
    const item = await queryTable.get(key);
    const pending = item && isLive(item) ? item.id?.S : undefined;
    let answer: QueryAnswer | undefined;
    try {
      answer = await (pending
        ? queries.fetch(caller, pending, { waitSeconds })
        : queries.submit(caller, request, { pageSize: LIMITS.pageRows, waitSeconds, useCache: true, useCubes }));
      return answer;
    } finally {
      if (answer && answer.state !== "succeeded")
        await queryTable.put(key, { id: S(answer.id), ...expiry(POLL_LIFETIME_SECONDS) });
      else if (pending) await queryTable.put(key, expiry(0));
    }
  }

  /** DataJunction has no paging, and a result is never cut. */
  private async allRows(caller: Caller, first: Succeeded): Promise<CellValue[][]> {
    const pages = [first.rows];
    let room = LIMITS.pageBytes - sentSize([first.sql, first.rows]);
    for (let pageToken = first.nextPageToken; pageToken !== undefined; ) {
      if (Date.now() + LAST_PAGE_MS > (caller.deadline ?? Number.POSITIVE_INFINITY))
        throw tooMuch("takes longer to read than one request may last", first.id);
      const page = (await this.queries.fetch(caller, first.id, { pageToken, waitSeconds: 0 })) as Succeeded;
      room -= sentSize(page.rows);
      if (room < 0)
        throw tooMuch(`is larger than the ${LIMITS.pageBytes / 2 ** 20} MB that one answer holds`, first.id);
      pages.push(page.rows);
      pageToken = page.nextPageToken;
    }
    return pages.flat();
  }
}

const tooMuch = (fault: string, id: string) =>
  new Problem(
    422,
    "limit_exceeded",
    `The result ${fault}. Set a limit, or page through it from GET /v1/queries/${id}.`,
  );
