import { createHmac, timingSafeEqual } from "node:crypto";
import { LIMITS } from "../../base/limits.ts";
import type { Engine } from "../../engines/engine.ts";
import type { DataType } from "../../sql/types.ts";
import { before } from "../deadline.ts";
import { badPageToken, Problem } from "../problem.ts";
import { type CellValue, decodeValue } from "./cell-values.ts";

/** A row of a result: engines hand out batches of their own size, and most cannot seek. */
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

/**
 * Reads on until it sees a row that does not fit, so that the last page is known to be the last. At the deadline the page
 * ends with the rows that it has, and is undefined if it has none.
 */
export async function readPage(
  engine: Pick<Engine, "page">,
  { executionId, pageSize, timeZone }: PagedResult,
  from: Position,
  spareBytes: number,
  format?: RowFormatter,
  deadline?: number,
): Promise<Page | undefined> {
  const page: Page = { types: [], rows: [], formattedRows: format && [] };
  let room = spareBytes;
  for (let { cursor, skip } = from; ; ) {
    const batch = await before(deadline, engine.page(executionId, cursor, skip + pageSize - page.rows.length + 1));
    if (!batch) return page.rows.length > 0 ? { ...page, next: { cursor, skip } } : undefined;
    const at = (row: number): Position =>
      batch.cursorAt ? { cursor: batch.cursorAt(row), skip: 0 } : { cursor, skip: row };
    if (batch.types.length > 0) page.types = batch.types;
    for (const [offset, texts] of batch.rows.slice(skip).entries()) {
      if (page.rows.length === pageSize) return { ...page, next: at(skip + offset) };
      const row = texts.map((text, index) => decodeValue(text, page.types[index] ?? "unknown", timeZone));
      const shown = format?.(row, page.types);
      room -= sentSize(row) + (shown ? sentSize(shown) : 0);
      if (room < 0 && page.rows.length > 0) return { ...page, next: at(skip + offset) };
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
