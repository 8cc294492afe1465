import { visibilityOf } from "../../catalog/visibility.ts";
import { type Caller, OPERATOR } from "../../model/callers.ts";
import { type DefinitionEntry, type Entries, find } from "../../model/catalog.ts";
import type { Snapshot } from "../../store/snapshot.ts";
import { Problem } from "../problem.ts";

export const metricIn = (snapshot: Snapshot, name: string, caller: Caller = OPERATOR): Promise<MetricEntry> =>
  definitionIn(snapshot, "metric", name, caller);

/** One that is hidden from the caller is as unknown as one that does not exist. */
export function definitionIn<Kind extends "metric" | "cube" | "test">(
  snapshot: Snapshot,
  kind: Kind,
  name: string,
  caller: Caller,
): Promise<Entries[Kind]> {
  return snapshot.read((catalog) => {
    const [entry, visibility] = [find(catalog, kind, name), visibilityOf(catalog, caller)];
    if (entry && visibility.shows(entry)) return entry;
    const match = visibility.suggestion(kind, name);
    const hint = match === undefined ? `GET /v1/${kind}s lists them.` : `Did you mean "${match}"?`;
    throw new Problem(404, `unknown_${kind}`, `Unknown ${kind} "${name}". ${hint}`);
  });
}

/** Those of the definitions that no policy hides from the caller. */
export function shownTo<T extends DefinitionEntry>(
  snapshot: Snapshot,
  caller: Caller,
  entries: readonly (T | undefined)[],
): Promise<T[]> {
  return snapshot.read((catalog) => {
    const visibility = visibilityOf(catalog, caller);
    return entries.filter((entry): entry is T => entry !== undefined && visibility.shows(entry));
  });
}

export type MetricEntry = DefinitionEntry<"metric">;
