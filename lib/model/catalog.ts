import type { FlavourName } from "../sql/flavours/flavours.ts";
import type { Typed } from "../sql/shapes.ts";
import type { TableName } from "../sql/tree.ts";
import type { DataType } from "../sql/types.ts";
import type { Calendar } from "./calendar.ts";
import { type Caller, valuesOf } from "./callers.ts";
import type { Cube } from "./cubes.ts";
import type { Dataset, Measure, Metric, SavedQuery, TimeSpine } from "./definitions.ts";
import type { Place } from "./diagnostics.ts";
import type { UnitQuery } from "./experiments.ts";
import type { MetricTest } from "./metric-tests.ts";
import type { Parameter } from "./parameters.ts";
import type { Policy } from "./policies.ts";
import type { Partitions, TableLayout } from "./tables.ts";

export interface Definitions {
  dataset: Dataset;
  measure: Measure;
  metric: Metric;
  savedQuery: SavedQuery;
  timeSpine: TimeSpine;
  cube: Cube;
  test: MetricTest;
  unitQuery: UnitQuery;
  policy: Policy;
  table: TableLayout;
}
export type DefinitionKind = keyof Definitions;

export const KIND_NAMES: Record<DefinitionKind, string> = {
  dataset: "dataset",
  measure: "measure",
  metric: "metric",
  savedQuery: "saved query",
  timeSpine: "time spine",
  cube: "cube",
  test: "test",
  unitQuery: "query",
  policy: "policy",
  table: "table",
};

/** A table as the engine described it at deployment. */
export interface Table {
  name: TableName;
  columns: (Typed & { name: string })[];
  /** Absent if the engine cannot tell. `format` and `digits` are those of Athena's partition projection. */
  partitionKeys?: { name: string; format?: string; digits?: number }[];
  /** What some project says of its partitions. */
  declared?: { partitions: Partitions; flavour: FlavourName; requireTimeRange?: boolean };
  /** What the engine assumed in reading its file. Reported at deployment, and not stored. */
  notes?: string[];
}

export interface Lineage {
  metrics: string[];
  measures: string[];
  datasets: string[];
}

/** A definition as the catalog keeps it. */
export interface DefinitionEntry<Kind extends DefinitionKind = DefinitionKind> {
  kind: Kind;
  name: string;
  project: string;
  /** The format that it was read from; for people only. */
  format: string;
  place: Place;
  flavour: FlavourName;
  /** For datasets and metrics, if their project has such settings. */
  calendar?: Calendar;
  /** Absent if too little of it could be read. */
  definition?: Definitions[Kind];
  /** For datasets, time spines, policies and tables. */
  table?: Table;
  /** For a query that reads tables: each, by its name as written. */
  tablesRead?: Record<string, Table>;
  /** For a fact table whose query has templates: that query over all time, as ordinary requests read it. */
  filledQuery?: string;
  /** No file defines it, so any project that names it may hold it. */
  isImplied?: true;
  /** Why it cannot be used, whatever else the catalog holds. */
  fault?: string;
  /** What checking it against the rest of the catalog found. */
  checked?: Checked;
}

export interface Checked {
  invalid?: string;
  valueType?: DataType;
  /** Whether a metric can be rolled up from partial results, and what those are. */
  aggregability?: "full" | "limited" | "none";
  parts?: { sql: string; merge: string | null }[];
  /** The columns of a dataset's query. */
  columns?: Table["columns"];
  /** Changes exactly when the numbers that the definition stands for may change. */
  fingerprint?: string;
  /** For a dataset: the valid cubes that hold some of it. */
  cubes?: string[];
  /** For a metric: the tests that ask for it, and what is doubtful in its definition. */
  tests?: string[];
  warnings?: { code: string; message: string }[];
  uses: Lineage;
}

/** The datasets that have an entity or a dimension of some name. */
export interface FieldIndex {
  kind: "field";
  name: string;
  holders: { dataset: string; identifies: boolean }[];
}

/** The time spines of a project. */
export interface CalendarIndex {
  kind: "calendar";
  name: string;
  spines: string[];
}

/** The names of all policies, under `ALL_POLICIES`. A catalog without any has no such entry. */
export interface PolicyIndex {
  kind: "policies";
  name: string;
  policies: string[];
}

/** Each way in which definitions declare a parameter of some name. */
export interface ParameterIndex {
  kind: "parameter";
  name: string;
  declarations: Parameter[];
}

export const ALL_POLICIES = "all";

export type Entries = { [Kind in DefinitionKind]: DefinitionEntry<Kind> } & {
  field: FieldIndex;
  calendar: CalendarIndex;
  policies: PolicyIndex;
  parameter: ParameterIndex;
};
export type EntryKind = keyof Entries;
export type Entry = Entries[EntryKind];
export type AnyDefinitionEntry = Entries[DefinitionKind];

/** One version of the catalog. It never changes, so whatever is derived from it may be cached with it. */
export interface Catalog {
  /** Asking for several at once lets a stored catalog fetch them together. */
  findAll<Kind extends EntryKind>(kind: Kind, names: readonly string[]): (Entries[Kind] | undefined)[];
  /** For suggestions in refusals: a stored catalog has to fetch the whole list. */
  namesOf(kind: EntryKind): readonly string[];
}

export function find<Kind extends EntryKind>(catalog: Catalog, kind: Kind, name: string): Entries[Kind] | undefined {
  return catalog.findAll(kind, [name])[0];
}

/** Names match in any letter case. */
export function foldName(name: string): string {
  return name.normalize().toLowerCase();
}

export function entryKey({ kind, name }: { kind: EntryKind; name: string }): string {
  return `${kind}/${foldName(name)}`;
}

export function isDefinition(entry: Entry): entry is AnyDefinitionEntry {
  return entry.kind in KIND_NAMES;
}

export function whyInvalid(entry: DefinitionEntry): string | undefined {
  return entry.fault ?? entry.checked?.invalid;
}

export class MemoryCatalog implements Catalog {
  private readonly byKey: Map<string, Entry>;

  constructor(readonly entries: readonly Entry[]) {
    this.byKey = new Map(entries.map((entry) => [entryKey(entry), entry]));
  }

  findAll<Kind extends EntryKind>(kind: Kind, names: readonly string[]): (Entries[Kind] | undefined)[] {
    return names.map((name) => this.byKey.get(entryKey({ kind, name })) as Entries[Kind] | undefined);
  }

  namesOf(kind: EntryKind): string[] {
    return this.entries.filter((entry) => entry.kind === kind).map(({ name }) => name);
  }
}

/** The policies that the caller is not exempt from. */
export function policiesOver(catalog: Catalog, caller: Caller): DefinitionEntry<"policy">[] {
  if (caller.isOperator) return [];
  const has = ([name, wanted]: [string, string[]]) =>
    valuesOf(caller.attributes, name).some((value) => wanted.includes(value));
  const isExempt = ({ definition }: DefinitionEntry<"policy">) =>
    (definition?.unless !== undefined && Object.entries(definition.unless).every(has)) ||
    Object.entries(definition?.unlessAny ?? {}).some(has);
  const names = find(catalog, "policies", ALL_POLICIES)?.policies ?? [];
  return catalog.findAll("policy", names).flatMap((entry) => (entry && !isExempt(entry) ? [entry] : []));
}
