import { cached, required, unique } from "../../../base/collections.ts";
import { LIMITS } from "../../../base/limits.ts";
import { didYouMean, Refusal, unplaced } from "../../../base/refusal.ts";
import { type Catalog, foldName } from "../../../model/catalog.ts";
import { bindQuery, type Readable } from "../../../sql/bind/query.ts";
import { tableText } from "../../../sql/tree.ts";
import { readableTable } from "../../partitions/partitioning.ts";
import { asInput, lookUp, perCatalog, type Usable, type Warn } from "./lookup.ts";

/** The table or query behind a dataset. */
export type DatasetRows = Readable & {
  /** The datasets that its query names. */
  readonly reads: readonly string[];
};

const trails = new WeakMap<Catalog, string[]>();

export const rowsOf: (catalog: Catalog, name: string) => DatasetRows = perCatalog((catalog, name) => {
  const entry = lookUp(catalog, "dataset", name);
  return asInput(entry, () => bindRows(catalog, entry));
});

export function bindRows(catalog: Catalog, entry: Usable<"dataset">, warn: Warn = () => {}): DatasetRows {
  const { query, columns: kept } = entry.definition;
  const rows = query === undefined ? tableRows(entry) : queryRows(catalog, entry, entry.filledQuery ?? query, warn);
  if (!kept) return rows;
  const columns = kept.map((name) => {
    const found = rows.columns.find((column) => foldName(column.name) === foldName(name));
    if (found) return found;
    const hint = didYouMean(
      name,
      rows.columns.map((column) => column.name),
      "Remove it from the list of columns.",
    );
    throw new Refusal("unknown_column", `${describeRows(entry)} has no column "${name}".`, { text: name, hint });
  });
  return { ...rows, columns };
}

export function describeRows({ table, name }: Usable<"dataset">): string {
  return table ? `The table ${tableText(table.name)}` : `The query of "${name}"`;
}

function tableRows({ table }: Usable<"dataset">): DatasetRows {
  return { ...readableTable(required(table)), reads: [] };
}

function queryRows(catalog: Catalog, entry: Usable<"dataset">, query: string, warn: Warn): DatasetRows {
  const trail = cached(trails, catalog, () => []);
  if (trail.includes(entry.name)) {
    const names = [...trail.slice(trail.indexOf(entry.name)), entry.name];
    throw new Refusal("cycle", `These datasets form a cycle: ${names.join(" → ")}.`, {
      hint: "A query cannot read itself.",
    });
  }
  if (trail.length > LIMITS.nesting / 4)
    throw new Refusal("limit_exceeded", `Queries may read one another ${LIMITS.nesting / 4} levels deep.`);

  const reads: string[] = [];
  const read = (parts: readonly string[]): Readable => {
    const written = parts.join(".");
    const table = entry.tablesRead?.[written];
    if (table) return readableTable(table);
    const { name } = unplaced(() => lookUp(catalog, "dataset", written));
    reads.push(name);
    return unplaced(() => rowsOf(catalog, name));
  };
  trail.push(entry.name);
  try {
    return { ...bindQuery(query, { flavour: entry.flavour, passThrough: warn, read }), reads: unique(reads) };
  } finally {
    trail.pop();
  }
}
