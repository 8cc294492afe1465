import { cached, isRecord } from "../../base/collections.ts";
import { attempt, Refusal } from "../../base/refusal.ts";
import { counted } from "../../display/counted.ts";
import { foldName, type Table } from "../../model/catalog.ts";
import type { Diagnostic } from "../../model/diagnostics.ts";
import type { Draft, ProjectDraft } from "../../model/project.ts";
import { UNCHECKED_TABLES, type WantedTable } from "../../model/table-search.ts";
import { shortNameOf } from "../../planner/resolve/datasets/source.ts";
import { parseQuery } from "../../sql/parse/query-parser.ts";
import { keyOfTable, queryOverTables, tablesNamedBy, tablesOf } from "../entries.ts";
import { NO_ROWS, type Rows, rowsOfQuery } from "./query-columns.ts";

// Without a warehouse, a table is taken to have the columns that the files declare, and any other that is read from it.

/** The keys of definitions whose texts are SQL over a table's columns, or the name of one. */
const SQL_KEYS = /^(sql|on|filter|only|rows|distinctBy|primaryKey|partitionedBy|columns?|\w+Columns?|userIdTypes?)$/;
const REMARKS = /^(meta|unit|display|request|parameters)$/;
const NAME_PART = '(?:[\\p{L}_][\\p{L}\\d_]*|"[^"]+"|`[^`]+`)';
const NAME = new RegExp(`(?<![\\p{L}\\d_.])${NAME_PART}(?:\\.${NAME_PART})*(?![\\p{L}\\d_]|\\s*\\()`, "gu");
const NOT_COLUMNS = /'[^']*'|--.*|\$\{TABLE\}\.|\$\{[^}]*\}|\{\{.*?\}\}|\{%.*?%\}/g;

class AssumedTable implements Rows {
  readonly table: Table;
  readonly isComplete: boolean;
  private readonly names: Set<string>;

  constructor({ search, ...name }: WantedTable) {
    const { declared } = search ?? {};
    this.table = { name: declared?.name ?? name, columns: [...(declared?.columns ?? [])], notes: declared?.notes };
    this.isComplete = declared?.isComplete ?? false;
    this.names = new Set(this.table.columns.map((column) => foldName(column.name)));
  }

  has(column: string): boolean {
    return this.names.has(foldName(column));
  }

  need(name: string): boolean {
    if (this.has(name) || this.isComplete) return this.has(name);
    this.names.add(foldName(name));
    this.table.columns.push({ name, type: "unknown" });
    return true;
  }
}

/** Stands in for the engine's description of each of `tablesOf(project)`, with a line on what is then not checked. */
export function assumedTables(project: ProjectDraft): { tables: Table[]; caveat: Diagnostic } {
  const assumed = new Map(tablesOf(project).map((table) => [keyOfTable(table), new AssumedTable(table)]));
  const reader = new ColumnReader(project, assumed);
  for (const draft of project.drafts) reader.read(draft);
  const open = [...assumed.values()].filter(({ isComplete }) => !isComplete).length;
  const columns = open === 0 ? "" : `, nor the columns of ${open === assumed.size ? "any" : `${open} of them`}`;
  return {
    tables: [...assumed.values()].map(({ table }) => table),
    caveat: {
      severity: "warning",
      code: UNCHECKED_TABLES,
      message: `There is no warehouse, so the ${counted(assumed.size, "table")} could not be checked${columns}.`,
      hint: "Pass --duckdb or --engine to check them, or run dbt docs generate for their columns.",
    },
  };
}

class ColumnReader {
  private readonly datasets = new Map<string, Draft>();
  private readonly rows = new Map<Draft, Rows>();

  constructor(
    private readonly project: ProjectDraft,
    private readonly tables: ReadonlyMap<string, Rows>,
  ) {
    const datasets = project.drafts.filter(({ kind }) => kind === "dataset");
    for (const nameOf of [shortNameOf, foldName])
      for (const each of datasets) this.datasets.set(nameOf(each.name), each);
  }

  read(draft: Draft): void {
    const { definition } = draft;
    const owner = definition && "dataset" in definition ? this.datasets.get(foldName(definition.dataset ?? "")) : draft;
    const [own, rows] = [this.rowsOf(draft), owner ? this.rowsOf(owner) : NO_ROWS];
    const aliases = [definition && "alias" in definition && definition.alias, ...this.tableNamesOf(owner)];
    const visit = (value: unknown, key: string): void => {
      if (typeof value === "string" && SQL_KEYS.test(key)) this.readSql(value, rows === NO_ROWS ? own : rows, aliases);
      if (Array.isArray(value)) for (const item of value) visit(item, key);
      if (!isRecord(value) || REMARKS.test(key)) return;
      const isColumn =
        /^(dimensions|entities|customGrains)$/.test(key) && (value.sql ?? value.column ?? value.withheld) === undefined;
      if (isColumn) rows.need(String(value.name));
      if (key === "partitions")
        for (const column of [value.time ?? [], Object.keys(value.columns ?? {})].flat()) rows.need(`${column}`);
      for (const [inner, part] of Object.entries(value)) visit(part, inner);
    };
    visit(definition, "");
    if (draft.kind === "policy")
      for (const field of draft.definition?.fields ?? []) if (!draft.definition?.dataset) rows.need(field);
  }

  private readSql(sql: string, rows: Rows, aliases: readonly unknown[]): void {
    if (/^\s*(select|with)\s/i.test(sql)) return;
    for (const [written] of sql.replace(NOT_COLUMNS, " ").matchAll(NAME)) {
      const parts = (written.match(new RegExp(NAME_PART, "gu")) ?? []).map((part) => part.replace(/^["`]|["`]$/g, ""));
      const [first = "", last = first] = [parts[0], parts.at(-1)];
      const qualifier = foldName(parts.slice(0, -1).join("."));
      const other = aliases.includes(qualifier) ? undefined : this.datasets.get(qualifier);
      if (other) this.rowsOf(other).need(last);
      else if (aliases.includes(qualifier)) rows.need(last);
      // In a filter, `customer__country` is a dimension behind a join.
      else if (!first.includes("__") || sql === written) rows.need(first);
    }
  }

  private tableNamesOf(draft?: Draft): string[] {
    return Object.values(draft ? tablesNamedBy(draft, this.project.settings) : {}).map(({ name }) => foldName(name));
  }

  private rowsOf(draft: Draft): Rows {
    return cached(this.rows, draft, () => {
      // Datasets may form a cycle, which the check reports.
      this.rows.set(draft, NO_ROWS);
      const { settings } = this.project;
      const wanted = tablesNamedBy(draft, settings);
      const tableAt = (name: string) => wanted[name] && this.tables.get(keyOfTable(wanted[name]));
      const named = (parts: readonly string[]) => {
        const dataset = this.datasets.get(foldName(parts.join(".")));
        return tableAt(parts.join(".")) ?? (dataset ? this.rowsOf(dataset) : NO_ROWS);
      };
      const rows = attempt(() => {
        const flavour = settings.flavour ?? draft.flavour;
        const query =
          queryOverTables(draft, flavour) ?? (draft.kind === "dataset" ? draft.definition?.query : undefined);
        return query === undefined ? NO_ROWS : rowsOfQuery(parseQuery(query, flavour), named);
      });
      return tableAt("") ?? (rows instanceof Refusal ? NO_ROWS : rows);
    });
  }
}
