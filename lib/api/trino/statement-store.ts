import { digest } from "../../base/digest.ts";
import { LIMITS } from "../../base/limits.ts";
import type { Caller } from "../../model/callers.ts";
import { sentSize } from "../../service/queries/pages.ts";
import { expiry, isLive } from "../../store/query-store.ts";
import type { Table } from "../../store/table.ts";
import type { TrinoError } from "./errors.ts";
import type { Finished } from "./results.ts";
import type { Session } from "./session.ts";

/** A statement that is no query of the engine's, or not yet. */
export type Held =
  | (Finished & { readonly state: "finished"; readonly isLastPage: boolean })
  | { readonly state: "failed"; readonly error: TrinoError }
  | { readonly state: "waiting"; readonly sql: string; readonly session: Session }
  | { readonly state: "started"; readonly queryId: string };

const HANDLE = /^vernier_[\w-]{22}$/;
/** A connection pool may keep a prepared statement for as long as it keeps the connection. */
const PREPARED_SECONDS = 30 * 24 * 60 * 60;

/** Each key holds its caller, so that to anyone else the item does not exist. */
export class StatementStore {
  constructor(private readonly table: Table) {}

  async hold(caller: Caller, id: string, ...pages: Held[]): Promise<void> {
    const documents = pages.map((page, number) => [keyOf(caller, id, number), JSON.stringify(page)] as const);
    await this.table.putDocuments(documents, expiry());
  }

  async find(caller: Caller, id: string, page = 0): Promise<Held | undefined> {
    const text = await this.read(keyOf(caller, id, page));
    return text === undefined ? undefined : JSON.parse(text);
  }

  /** A client sends all its prepared statements in one header, which their SQL would not fit. */
  async prepare(caller: Caller, sql: string): Promise<string> {
    const handle = `vernier_${digest(sql)}`;
    await this.table.putDocuments([[keyOf(caller, handle), sql]], expiry(PREPARED_SECONDS));
    return handle;
  }

  /** Some drivers never PREPARE, and put the SQL itself in the header. */
  async prepared(caller: Caller, value: string): Promise<string | undefined> {
    return HANDLE.test(value) ? this.read(keyOf(caller, value)) : value;
  }

  private async read(key: string): Promise<string | undefined> {
    const [document] = (await this.table.getDocuments([key])).values();
    return document && isLive(document.item) ? document.text : undefined;
  }
}

const keyOf = (caller: Caller, id: string, page = 0) => `statement#${digest([caller.id, id, page])}`;

export function pagesOf(finished: Finished): Held[] {
  const pages: Finished["rows"][number][][] = [[]];
  let room: number = LIMITS.pageBytes;
  for (const row of finished.rows) {
    const size = sentSize(row);
    if (size > room || pages.at(-1)?.length === LIMITS.pageRows) {
      pages.push([]);
      room = LIMITS.pageBytes;
    }
    pages.at(-1)?.push(row);
    room -= size;
  }
  return pages.map((rows, number) => ({
    ...finished,
    state: "finished",
    rows,
    isLastPage: number === pages.length - 1,
  }));
}
