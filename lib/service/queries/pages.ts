import { createHmac, timingSafeEqual } from "node:crypto";
import { LIMITS } from "../../base/limits.ts";
import type { Engine } from "../../engines/engine.ts";
import type { DataType } from "../../sql/types.ts";
import { badPageToken, Problem } from "../problem.ts";
import { type CellValue, decodeValue } from "./cell-values.ts";

/** A row of a result: engines hand out batches of their own size, and cannot seek. */
export interface Position {
  cursor?: string;
  skip: number;
}

export interface Page {
  types: DataType[];
  rows: CellValue[][];
  formattedRows?: string[][];
  next?: Position;
}

export interface PagedResult {
  executionId: string;
  pageSize: number;
  timeZone: string;
}

export type RowFormatter = (row: CellValue[], types: DataType[]) => string[];

/** Reads on until it sees a row that does not fit, so that the last page is known to be the last. */
export async function readPage(
  engine: Pick<Engine, "page">,
  { executionId, pageSize, timeZone }: PagedResult,
  from: Position,
  spareBytes: number,
  format?: RowFormatter,
): Promise<Page> {
  const page: Page = { types: [], rows: [], formattedRows: format && [] };
  let room = spareBytes;
  for (let { cursor, skip } = from; ; ) {
    const batch = await engine.page(executionId, cursor);
    if (batch.types.length > 0) page.types = batch.types;
    for (const [offset, texts] of batch.rows.slice(skip).entries()) {
      const here = { cursor, skip: skip + offset };
      if (page.rows.length === pageSize) return { ...page, next: here };
      const row = texts.map((text, index) => decodeValue(text, page.types[index] ?? "unknown", timeZone));
      const shown = format?.(row, page.types);
      room -= sentSize(row) + (shown ? sentSize(shown) : 0);
      if (room < 0 && page.rows.length > 0) return { ...page, next: here };
      if (room < 0) throw rowTooLarge();
      page.rows.push(row);
      if (shown) page.formattedRows?.push(shown);
    }
    if (batch.next === undefined) return page;
    [cursor, skip] = [batch.next, Math.max(0, skip - batch.rows.length)];
  }
}

const rowTooLarge = () =>
  new Problem(422, "limit_exceeded", `One row is larger than a page, which holds ${LIMITS.pageBytes / 2 ** 20} MB.`);

/** Lambda sends a response as text inside JSON, so each quote and backslash in it counts twice. */
export function sentSize(value: unknown): number {
  return Buffer.byteLength(JSON.stringify(JSON.stringify(value)));
}

const signature = (payload: string, secret: string) =>
  createHmac("sha256", secret).update(payload).digest("base64url").slice(0, 22);

/** Signed with the query's own secret, so that a token for another query, or an altered one, is refused. */
export function pageToken({ cursor, skip }: Position, secret: string): string {
  const payload = Buffer.from(JSON.stringify([skip, cursor])).toString("base64url");
  return `${payload}.${signature(payload, secret)}`;
}

export function positionOf(token: string, secret: string): Position {
  const [payload = ""] = token.split(".");
  const [given, expected] = [Buffer.from(token), Buffer.from(`${payload}.${signature(payload, secret)}`)];
  if (given.length !== expected.length || !timingSafeEqual(given, expected)) throw badPageToken();
  const [skip, cursor] = JSON.parse(Buffer.from(payload, "base64url").toString());
  return { skip, cursor: cursor ?? undefined };
}
