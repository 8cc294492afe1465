import { digest } from "../../base/digest.ts";
import type { Caller } from "../../model/callers.ts";
import { policiesOver } from "../../model/catalog.ts";
import type { Snapshot } from "../../store/snapshot.ts";
import { Problem } from "../problem.ts";

/** A digest of all that decides what the caller may read. Undefined for a caller who is under no policy. */
export async function accessOf(snapshot: Snapshot, caller: Caller): Promise<string | undefined> {
  const policies = await snapshot.read((catalog) => policiesOver(catalog, caller));
  if (policies.length === 0) return undefined;
  const attributes = Object.entries(caller.attributes).map(([name, values]) =>
    JSON.stringify([name, values.toSorted()]),
  );
  return digest([
    policies.map(({ name, checked, definition }) => [name, checked?.fingerprint, definition?.hide]),
    attributes.sort(),
  ]);
}

/** What was worked out for a caller is theirs only while their access stays as it was. */
export async function checkSameAccess(caller: Caller, earlier: string | undefined, current: Snapshot): Promise<void> {
  if ((await accessOf(current, caller)) === earlier) return;
  throw new Problem(
    410,
    "access_changed",
    "The caller's policies or attributes have changed since this was asked. Ask it again.",
  );
}
