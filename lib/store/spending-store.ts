import { required } from "../base/collections.ts";
import { digest } from "../base/digest.ts";
import { expiry } from "./query-store.ts";
import { FORMAT_VERSION, type Key, N, S, type Table } from "./table.ts";

/** One caller on one day in UTC, as YYYY-MM-DD. */
export interface Account {
  readonly caller: string;
  readonly day: string;
}

const KEPT_SECONDS = 2 * 24 * 60 * 60;
const keyOf = ({ caller, day }: Account): Key => ({ pk: `caller#${digest(caller)}`, sk: `bytes#${day}` });

/** The bytes that a caller's queries have scanned, and the executions that are not counted yet. */
export class SpendingStore {
  constructor(private readonly table: Table) {}

  async read(account: Account): Promise<{ bytes: number; uncounted: string[] }> {
    const item = await this.table.get(keyOf(account));
    return { bytes: Number(item?.bytes?.N ?? 0), uncounted: item?.uncounted?.SS ?? [] };
  }

  async open(account: Account, executionId: string): Promise<void> {
    const change = {
      text: "ADD #uncounted :ids SET #expiresAt = :expiresAt, #formatVersion = :format",
      values: {
        ":ids": { SS: [executionId] },
        ":expiresAt": required(expiry(KEPT_SECONDS).expiresAt),
        ":format": N(FORMAT_VERSION),
      },
    };
    await this.table.update(keyOf(account), change, { text: "attribute_exists(#pk) OR attribute_not_exists(#pk)" });
  }

  /** Counting an execution again changes nothing. */
  async count(account: Account, executionId: string, bytes: number): Promise<void> {
    await this.table.update(
      keyOf(account),
      {
        text: "ADD #bytes :bytes DELETE #uncounted :ids",
        values: { ":bytes": N(bytes), ":ids": { SS: [executionId] } },
      },
      { text: "contains(#uncounted, :id)", values: { ":id": S(executionId) } },
    );
  }
}
