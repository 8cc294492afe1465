import type { Caller } from "../../model/callers.ts";
import { policiesOver } from "../../model/catalog.ts";
import type { Snapshot } from "../../store/snapshot.ts";

/** An engine may quote the value that it failed on, and a test the number that it found. */
export const WITHHELD_COMPLAINT = "The cause is not shown, as it might quote data that a policy keeps from the caller.";

/** Tests and cubes read all rows, so what they report of them is not for such a caller. */
export function isUnderPolicy(snapshot: Snapshot, caller: Caller): Promise<boolean> {
  return snapshot.read((catalog) => policiesOver(catalog, caller).length > 0);
}
