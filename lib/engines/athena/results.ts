import { isDeepStrictEqual } from "node:util";
import { deflateRawSync, inflateRawSync } from "node:zlib";
import { type AthenaClient, GetQueryResultsCommand } from "@aws-sdk/client-athena";
import { required } from "../../base/collections.ts";
import { type DataType, typeNamed } from "../../sql/types.ts";
import { type Batch, EngineError } from "../engine.ts";
import { bounded, rethrowAsExpired } from "./errors.ts";
import type { Neighbours } from "./neighbours.ts";
import { readRows } from "./result-csv.ts";

/** A row of the result file. The file has no types, so they travel along. */
interface FilePosition {
  offset: number;
  /** About what the rows before it took. */
  rowBytes: number;
  types: DataType[];
}

const ROWS_PER_CALL = 1000;
/** None of Athena's own tokens starts so. */
const IN_FILE = "file ";
/** The last is more than the largest row that Athena allows. */
const RANGE_BYTES = { least: 2 ** 18, usualMost: 2 ** 23, most: 2 ** 26 };

const cursorOf = (position: FilePosition) => IN_FILE + deflateRawSync(JSON.stringify(position)).toString("base64url");
const positionOf = (cursor: string): FilePosition =>
  JSON.parse(inflateRawSync(Buffer.from(cursor.slice(IN_FILE.length), "base64url")).toString());

/**
 * The API gives 1,000 rows a call, so it gives only the types and the first rows, and the rest is read from the result
 * file. The API serves it all where there is no file, where only Athena may read it, or where it starts with other rows.
 */
export class AthenaResults {
  constructor(
    private readonly client: AthenaClient,
    private readonly neighbours: Neighbours,
    private readonly locationOf: (id: string) => Promise<string | undefined>,
  ) {}

  async page(id: string, cursor: string | undefined, wanted: number): Promise<Batch> {
    if (cursor?.startsWith(IN_FILE))
      return this.fromFile(required(await this.locationOf(id)), positionOf(cursor), wanted);
    const batch = await this.fromApi(id, cursor);
    if (cursor !== undefined || batch.next === undefined || batch.rows.length >= wanted) return batch;
    return (await this.startOfFile(id, batch, wanted)) ?? batch;
  }

  async link(id: string, seconds: number): Promise<string | undefined> {
    const location = await this.locationOf(id);
    if (location === undefined) return undefined;
    const { status } = await this.neighbours.readRange(location, 0, 0);
    if (status === 404 || status >= 500) throw unreadable(status);
    return status < 300 ? this.neighbours.linkTo(location, seconds, "result.csv") : undefined;
  }

  private async fromApi(id: string, cursor?: string): Promise<Batch> {
    const command = new GetQueryResultsCommand({ QueryExecutionId: id, NextToken: cursor, MaxResults: ROWS_PER_CALL });
    const { ResultSet, NextToken } = await this.client.send(command, bounded()).catch(rethrowAsExpired);
    // The first page opens with the column names, which a row of data could equal.
    const rows = (ResultSet?.Rows ?? []).slice(cursor === undefined ? 1 : 0);
    return {
      types: (ResultSet?.ResultSetMetadata?.ColumnInfo ?? []).map(({ Type = "" }) => typeNamed(Type)),
      rows: rows.map(({ Data = [] }) => Data.map(({ VarCharValue }) => VarCharValue ?? null)),
      next: NextToken,
    };
  }

  private async startOfFile(id: string, { types, rows: first }: Batch, wanted: number): Promise<Batch | undefined> {
    const location = await this.locationOf(id);
    if (location === undefined || first.length === 0) return undefined;
    const rowBytes = Buffer.byteLength(JSON.stringify(first)) / first.length;
    const batch = await this.fromFile(location, { offset: 0, rowBytes, types }, wanted).catch((error) =>
      error instanceof EngineError ? undefined : Promise.reject(error),
    );
    return batch && isDeepStrictEqual(batch.rows.slice(0, first.length), first) ? batch : undefined;
  }

  private async fromFile(location: string, { offset, rowBytes, types }: FilePosition, wanted: number): Promise<Batch> {
    const header = offset === 0 ? 1 : 0;
    // Reading twice too much takes less time than a second call.
    const guess = Math.min(Math.max(Math.ceil(2 * wanted * rowBytes), RANGE_BYTES.least), RANGE_BYTES.usualMost);
    for (let length = guess; length <= RANGE_BYTES.most; length *= 2) {
      const { status, headers, body } = await this.neighbours.readRange(location, offset, offset + length - 1);
      if (status !== 206) throw unreadable(status);
      const size = Number(headers.get("content-range")?.split("/")[1]);
      const { rows, ends } = readRows(body, types.length, wanted + header, offset + body.length >= size);
      const read = ends.at(-1) ?? 0;
      const isLast = offset + read >= size;
      if (rows.length <= header && !isLast) continue;
      const cursorAt = (index: number) =>
        cursorOf({ offset: offset + (ends[index + header - 1] ?? 0), rowBytes: Math.ceil(read / rows.length), types });
      return { types, rows: rows.slice(header), cursorAt, next: isLast ? undefined : cursorAt(rows.length - header) };
    }
    throw new EngineError("query", "One row of the result is too large to be read.");
  }
}

const unreadable = (status: number) =>
  status === 404
    ? new EngineError("expired", "Its file is no longer in S3.")
    : new EngineError("unavailable", `S3 answered ${status} for the result's file.`);
