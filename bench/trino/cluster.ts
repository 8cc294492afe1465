import type { Answer } from "../queries/answers.ts";

/** What Trino itself counted for one statement. */
export interface Cost {
  cpuMs: number;
  bytes: number;
  peakMemory: number;
}

/** Without an answer, it was stopped at the limit on CPU time, and its cost is a lower bound. */
export interface Execution extends Cost {
  answer?: Answer;
}

interface Reply {
  nextUri?: string;
  columns?: { name: string }[];
  data?: unknown[][];
  stats: { cpuTimeMillis: number; physicalInputBytes: number; peakMemoryBytes: number };
  error?: { errorName: string; message: string };
}

export const CATALOGS = ["hive", "iceberg"] as const;
export type CatalogName = (typeof CATALOGS)[number];

/** Trino reads a small file whole. A lake's files are large, and only the columns that are needed are read. */
const SESSION = CATALOGS.map((catalog) => `${catalog}.parquet_small_file_threshold=0B`);

export class Cluster {
  /** `folder` is where its `local://` locations are. */
  constructor(
    readonly url: string,
    readonly folder: string,
  ) {}

  async run(catalog: CatalogName, sql: string, cpuLimitMs?: number): Promise<Execution> {
    const session = [...SESSION, ...(cpuLimitMs ? [`query_max_cpu_time=${cpuLimitMs}ms`] : [])];
    const headers = {
      "x-trino-user": "bench",
      "x-trino-catalog": catalog,
      "x-trino-time-zone": "UTC",
      "x-trino-session": session.join(","),
    };
    const send = async (url: string, body?: string) =>
      (await (await fetch(url, { method: body ? "POST" : "GET", headers, body })).json()) as Reply;
    const replies = [await send(`${this.url}/v1/statement`, sql)];
    for (let next = replies[0]?.nextUri; next; next = replies.at(-1)?.nextUri) replies.push(await send(next));
    const { stats, error, columns = [] } = replies.at(-1) as Reply;
    const cost = { cpuMs: stats.cpuTimeMillis, bytes: stats.physicalInputBytes, peakMemory: stats.peakMemoryBytes };
    if (error?.errorName === "EXCEEDED_CPU_LIMIT") return cost;
    if (error) throw new Error(`Trino: ${error.message}`);
    const rows = replies.flatMap(({ data = [] }) => data).map((row) => row.map(withoutMidnight));
    return { ...cost, answer: { columns: columns.map(({ name }) => name), rows } };
  }
}

const withoutMidnight = (value: unknown): unknown =>
  typeof value === "string" ? value.replace(/ 00:00:00(\.0+)?$/, "") : value;
