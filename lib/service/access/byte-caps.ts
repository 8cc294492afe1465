import pLimit from "p-limit";
import { formatDate } from "../../base/wall-clock.ts";
import { type Engine, isExpired, isUnfinished } from "../../engines/engine.ts";
import type { Caller } from "../../model/callers.ts";
import { SpendingStore } from "../../store/spending-store.ts";
import type { Table } from "../../store/table.ts";
import { Problem } from "../problem.ts";

const PARALLEL_LOOKUPS = 5;

/** Holds a caller to their bytes a day. Queries are counted when the next is asked, so one that nobody fetches counts too. */
export class ByteCaps {
  private readonly store: SpendingStore;

  constructor(
    queryTable: Table,
    private readonly engine: Engine,
  ) {
    this.store = new SpendingStore(queryTable);
  }

  async check({ id, maxBytesPerDay }: Caller, now: number): Promise<void> {
    if (maxBytesPerDay === undefined) return;
    const account = { caller: id, day: formatDate(now) };
    const { bytes, uncounted } = await this.store.read(account);
    const added = await pLimit(PARALLEL_LOOKUPS).map(uncounted, async (executionId) => {
      const scanned = await this.scannedBy(executionId);
      if (scanned !== undefined) await this.store.count(account, executionId, scanned);
      return scanned ?? 0;
    });
    const spent = added.reduce((sum, each) => sum + each, bytes);
    if (spent < maxBytesPerDay) return;
    const [used, allowed] = [spent, maxBytesPerDay].map((count) => count.toLocaleString("en-US"));
    const detail = `This token has scanned ${used} bytes today, and may scan ${allowed}. The count starts again at 00:00 UTC. To scan less, add a time range or a cube; to scan more, ask for a token with a greater maxBytesPerDay.`;
    throw new Problem(403, "byte_cap_reached", detail);
  }

  async note({ id, maxBytesPerDay }: Caller, askedAt: number, executionId: string): Promise<void> {
    if (maxBytesPerDay !== undefined) await this.store.open({ caller: id, day: formatDate(askedAt) }, executionId);
  }

  /** Undefined while it runs. */
  private async scannedBy(executionId: string): Promise<number | undefined> {
    try {
      const execution = await this.engine.state(executionId, 0);
      return isUnfinished(execution) ? undefined : ("scannedBytes" in execution && execution.scannedBytes) || 0;
    } catch (error) {
      if (isExpired(error)) return 0;
      throw error;
    }
  }
}
