import { didYouMean } from "../../base/refusal.ts";
import { type DefinitionEntry, type Entries, find } from "../../model/catalog.ts";
import type { Snapshot } from "../../store/snapshot.ts";
import { Problem } from "../problem.ts";

export const metricIn = (snapshot: Snapshot, name: string): Promise<MetricEntry> =>
  definitionIn(snapshot, "metric", name);

export function definitionIn<Kind extends "metric" | "cube" | "test">(
  snapshot: Snapshot,
  kind: Kind,
  name: string,
): Promise<Entries[Kind]> {
  return snapshot.read((catalog) => {
    const entry = find(catalog, kind, name);
    if (entry) return entry;
    const hint = didYouMean(name, catalog.namesOf(kind), `GET /v1/${kind}s lists them.`);
    throw new Problem(404, `unknown_${kind}`, `Unknown ${kind} "${name}". ${hint}`);
  });
}

export type MetricEntry = DefinitionEntry<"metric">;
