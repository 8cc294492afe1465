import { type AnyDefinitionEntry, entryKey } from "../model/catalog.ts";
import type { PreparedProject } from "./entries.ts";

const isImplied = (entry: AnyDefinitionEntry) => entry.isImplied === true;

/**
 * An implied dataset is nobody's in particular. It gives way to one that is written out, and passes to another project
 * that reads it when its own no longer does. Gives the project's entries and the others', once that is settled.
 */
export function withImpliedSettled(
  before: readonly AnyDefinitionEntry[],
  { name, entries }: Pick<PreparedProject, "name" | "entries">,
): { own: AnyDefinitionEntry[]; others: AnyDefinitionEntry[] } {
  const foreign = before.filter(({ project }) => project !== name);
  if (!before.some(isImplied) && !entries.some(isImplied)) return { own: [...entries], others: foreign };
  const written = new Set(foreign.filter((entry) => !isImplied(entry)).map(entryKey));
  const own = entries.filter((entry) => !isImplied(entry) || !written.has(entryKey(entry)));
  const ownKeys = new Set(own.map(entryKey));
  const readers = new Map(
    foreign.flatMap(({ checked, project }) =>
      (checked?.uses.datasets ?? []).map((name) => [entryKey({ kind: "dataset", name }), project] as const),
    ),
  );
  const others = before.flatMap((entry) => {
    if (!isImplied(entry)) return entry.project === name ? [] : [entry];
    const project = entry.project === name ? readers.get(entryKey(entry)) : entry.project;
    return project === undefined || ownKeys.has(entryKey(entry)) ? [] : [{ ...entry, project }];
  });
  return { own, others };
}
