import type { CubeStorage } from "../../engines/cube-storage.ts";
import { type Engine, EngineError } from "../../engines/engine.ts";
import { type Key, S, type Table } from "../../store/table.ts";
import { BUILD_SLOTS } from "../background/build-slots.ts";
import { tokenOf } from "../queries/resumable-runs.ts";

/** How the job function fared with a table of one row. */
export interface StorageProbe {
  /** That of the diagnosis. */
  id: number;
  complaint?: string;
}

export const PROBE_PATIENCE_MS = 45_000;
const KEY: Key = { pk: BUILD_SLOTS.pk, sk: "probe" };

/** Only the job function may write cubes, so only it can find out whether that works. */
export async function probeStorage(table: Table, engine: Engine, storage: CubeStorage, id: number): Promise<void> {
  const name = `cube_doctor_${id}`;
  const complaintAbout = async (starting: Promise<string>) => {
    const executionId = await starting;
    const execution = await engine.state(executionId, PROBE_PATIENCE_MS);
    if (execution.state === "failed") throw execution.error;
    if (execution.state === "succeeded") return undefined;
    await engine.cancel(executionId);
    return `A statement of one row had not ended after ${PROBE_PATIENCE_MS / 1000} seconds.`;
  };
  const told = (error: unknown) =>
    error instanceof EngineError ? error.message.slice(0, 2000) : Promise.reject(error);
  const ofCreating = await complaintAbout(storage.create(name, "SELECT 1 AS one", tokenOf([name, "create"]))).catch(
    told,
  );
  const ofDropping = await complaintAbout(storage.drop(name, tokenOf([name, "drop"]))).catch(told);
  await table.put(KEY, {
    probe: S(JSON.stringify({ id, complaint: ofCreating ?? ofDropping } satisfies StorageProbe)),
  });
}

/** That of a later diagnosis will do, too. */
export async function storageProbeSince(table: Table, id: number): Promise<StorageProbe | undefined> {
  const probe: StorageProbe | null = JSON.parse((await table.get(KEY))?.probe?.S ?? "null");
  return probe && probe.id >= id ? probe : undefined;
}
