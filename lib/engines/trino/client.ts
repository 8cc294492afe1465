import { parseExactJson } from "../../base/json.ts";
import { type Batch, EngineError, type EngineFault } from "../engine.ts";
import { TrinoConnection, type TrinoSettings } from "./connection.ts";

/** One reply about a statement. Any of them may come without rows. */
export interface Progress {
  isQueued: boolean;
  /** Empty until Trino has planned the statement. Types are as Trino spells them. */
  columns: { name: string; type: string }[];
  rows: Batch["rows"];
  scannedBytes: number | null;
}

interface QueryResults {
  id: string;
  nextUri?: string;
  columns?: Progress["columns"];
  data?: unknown[][];
  stats?: { state?: string; physicalInputBytes?: number };
  error?: QueryError;
}

interface QueryError {
  message?: string;
  errorName: string;
  errorType: string;
}

const CANCEL_TIMEOUT_MS = 3000;

/** Trino's client protocol. */
export class TrinoClient {
  private readonly connection: TrinoConnection;
  readonly catalog: string;
  /** Differs between clients that may see different data. */
  readonly dataKey: string;

  constructor(settings: TrinoSettings) {
    this.connection = new TrinoConnection(settings);
    this.catalog = settings.catalog;
    this.dataKey = [settings.url, settings.catalog, settings.user].join(" ");
  }

  /** Runs a statement. If it is not read to its end, for whatever reason, it is cancelled. */
  async *run(sql: string, signal?: AbortSignal): AsyncGenerator<Progress> {
    let path: string | undefined;
    try {
      let reply = await this.connection.send({ method: "POST", path: "/v1/statement", body: sql, signal });
      for (;;) {
        const { nextUri, columns = [], data, stats, error } = parsed(reply);
        // Behind a proxy Trino names its own address, so only the path is taken.
        path = nextUri?.replace(/^https?:\/\/[^/]*/, "");
        if (error) throw new EngineError(faultOf(error), `${error.errorName}: ${error.message ?? "no reason given"}`);
        yield {
          isQueued: stats?.state === "QUEUED",
          columns,
          rows: (data ?? []).map((row) => row.map(asText)),
          scannedBytes: stats?.physicalInputBytes ?? null,
        };
        if (path === undefined) return;
        reply = await this.connection.send({ method: "GET", path, signal });
      }
    } finally {
      if (path !== undefined) await this.cancel(path);
    }
  }

  /** For small results. */
  async rows(sql: string, signal?: AbortSignal): Promise<Batch["rows"]> {
    const pages: Batch["rows"][] = [];
    for await (const { rows } of this.run(sql, signal)) pages.push(rows);
    return pages.flat();
  }

  /** Should this fail, Trino still drops a query that nobody polls. */
  private async cancel(path: string): Promise<void> {
    const signal = AbortSignal.timeout(CANCEL_TIMEOUT_MS);
    await this.connection.send({ method: "DELETE", path, signal }).catch(() => {});
  }
}

function parsed(reply: string): QueryResults {
  try {
    const results = parseExactJson(reply) as QueryResults;
    if (typeof results.id === "string" && Array.isArray(results.data ?? [])) return results;
  } catch {}
  throw new EngineError("unavailable", "The server's reply is not in Trino's client protocol. Check the URL.");
}

function asText(value: unknown): string | null {
  if (value === null) return null;
  return typeof value === "object" ? JSON.stringify(value) : String(value);
}

function faultOf({ errorName, errorType }: QueryError): EngineFault {
  if (errorName === "QUERY_QUEUE_FULL") return "busy";
  if (errorName === "ABANDONED_QUERY") return "unavailable";
  // A query past a limit on its memory, time or scan would pass it again.
  return errorType === "USER_ERROR" || errorName.startsWith("EXCEEDED_") ? "query" : "unavailable";
}
