import { groupBy } from "../base/collections.ts";
import { attempt, Refusal } from "../base/refusal.ts";
import { type AnyDefinitionEntry, foldName, type Table } from "../model/catalog.ts";
import { type Draft, type ProjectDraft, tableNameOf } from "../model/project.ts";
import { bindPartitioning, declaredTable } from "../planner/partitions/partitioning.ts";
import { tableText } from "../sql/tree.ts";

/** Other formats say a little about a table's partitions. A native declaration of the same table replaces that. */
export function withoutOverriddenLayouts({ drafts, settings }: ProjectDraft): Draft[] {
  const tableOf = (draft: Draft) => {
    const written = draft.kind === "table" ? draft.definition?.table : undefined;
    const { schema, name } = tableNameOf(written ?? draft.name, settings.defaultSchema);
    return { schema: schema && foldName(schema), name: foldName(name) };
  };
  const layouts = drafts.filter(({ kind }) => kind === "table");
  const ranked = [...layouts.filter(isNative), ...layouts.filter((draft) => !isNative(draft))];
  const overridden = [...groupBy(ranked, (draft) => tableOf(draft).name).values()].flatMap((namesakes) =>
    namesakes.filter((draft, at) => {
      const isSame = (other: Draft) => agree(tableOf(other).schema, tableOf(draft).schema);
      return !isNative(draft) && namesakes.slice(0, at).some(isSame);
    }),
  );
  const dropped = new Set(overridden);
  return drafts.filter((draft) => !dropped.has(draft));
}

const isNative = ({ format }: { format: string }) => format === "native";
const agree = (a?: string, b?: string) => a === undefined || b === undefined || a === b;

/** Tells each definition, of whichever project, what is declared of the tables that it reads. */
export function withLayouts(entries: readonly AnyDefinitionEntry[]): AnyDefinitionEntry[] {
  const layouts = entries
    .filter((entry) => entry.kind === "table")
    .sort((a, b) => Number(isNative(b)) - Number(isNative(a)))
    .flatMap((entry) => {
      const table = attempt(() => declaredTable(entry));
      return !table || table instanceof Refusal ? [] : [table];
    });
  const byName = groupBy(layouts, placeOf);
  const told = (table: Table): Table => {
    const layout = byName.get(placeOf(table))?.find((each) => isSameTable(each, table));
    if (!layout && !table.declared) return table;
    // Another project may have been deployed when the table had other columns.
    const { declared, partitionKeys = table.partitionKeys } = layout ?? {};
    const fits = declared && !(attempt(() => bindPartitioning(table, declared)) instanceof Refusal);
    return { ...table, partitionKeys, declared: fits ? declared : undefined };
  };
  return entries.map((entry) => {
    if (entry.kind === "table" || (!entry.table && !entry.tablesRead)) return entry;
    const tablesRead = entry.tablesRead && Object.entries(entry.tablesRead).map(([name, table]) => [name, told(table)]);
    return {
      ...entry,
      table: entry.table && told(entry.table),
      tablesRead: tablesRead && Object.fromEntries(tablesRead),
    };
  });
}

const placeOf = ({ name: { schema, name } }: Table) => foldName(tableText({ schema, name }));

/** One table can be named with its catalog or without. Its columns then tell it from a namesake in another catalog. */
function isSameTable(a: Table, b: Table): boolean {
  const [first, second] = [a, b].map(({ name }) => name.catalog && foldName(name.catalog));
  return first === second || (agree(first, second) && JSON.stringify(a.columns) === JSON.stringify(b.columns));
}
