import { cached, compareText, groupBy, required, unique, uniqueBy } from "../base/collections.ts";
import { attempt, Refusal } from "../base/refusal.ts";
import { queryOverAllTime } from "../experiments/fact-feeds.ts";
import { SAMPLE_VALUES } from "../experiments/templates.ts";
import { sqlOf } from "../experiments/written-sql.ts";
import { calendarOf } from "../model/calendar.ts";
import {
  ALL_POLICIES,
  type AnyDefinitionEntry,
  type Entry,
  entryKey,
  type FieldIndex,
  foldName,
  KIND_NAMES,
  type ParameterIndex,
  type Table,
} from "../model/catalog.ts";
import { type Dataset, isExperimentMetric, type Settings } from "../model/definitions.ts";
import { type Diagnostic, diagnosticOf } from "../model/diagnostics.ts";
import type { UnitQuery } from "../model/experiments.ts";
import { type Draft, excused, type ProjectDraft, tableNameOf } from "../model/project.ts";
import type { WantedTable } from "../model/table-search.ts";
import { fillTemplate } from "../model/templates/fill.ts";
import { identifies, joinNamesOf } from "../planner/resolve/datasets/entity-routes.ts";
import { shortNameOf } from "../planner/resolve/datasets/source.ts";
import { METRIC_TIME } from "../planner/resolve/names/attribute.ts";
import { FLAVOURS, type FlavourName } from "../sql/flavours/flavours.ts";
import { namesReadBy } from "../sql/parse/query-parser.ts";
import { tableText } from "../sql/tree.ts";
import { withoutOverriddenLayouts } from "./table-layouts.ts";
import type { MissingTable } from "./tables/missing-tables.ts";

/** A project's definitions with their tables, ready to join the catalog. */
export interface PreparedProject {
  readonly name: string;
  readonly entries: readonly AnyDefinitionEntry[];
  readonly diagnostics: readonly Diagnostic[];
  /** By entry key, for placing what later checks find. */
  readonly drafts: ReadonlyMap<string, Draft>;
  readonly missingTables?: readonly MissingTable[];
  readonly optionalFiles?: ProjectDraft["optionalFiles"];
}

/** The tables that the project reads, each to be described by the engine. */
export function tablesOf({ drafts, settings }: ProjectDraft): WantedTable[] {
  return uniqueBy(
    drafts.flatMap((draft) => Object.values(tablesNamedBy(draft, settings))),
    keyOfTable,
  );
}

export const keyOfTable = (table: WantedTable) => `${table.search ? "search " : ""}${tableText(table)}`;

/** By the name in its query, or under "" for its own table. A query that cannot be parsed fails later. */
export function tablesNamedBy(draft: Draft, settings: Settings): Record<string, WantedTable> {
  const { definition, fault } = draft;
  if (!definition || fault !== undefined) return {};
  const own = definition as Settings;
  const { defaultSchema = settings.defaultSchema, flavour = settings.flavour ?? draft.flavour } = own;
  const name = "table" in definition && definition.table ? tableNameOf(definition.table, defaultSchema) : undefined;
  const search = name && draft.tableSearches?.get(tableText(name));
  const ownTable = name ? [["", search ? { ...name, search } : name]] : [];
  const names = attempt(() => {
    const query = queryOverTables(draft, flavour);
    return query === undefined ? [] : namesReadBy(query, flavour);
  });
  const read = (names instanceof Refusal ? [] : names).map((parts) => [
    parts.join("."),
    tableNameOf(parts.map((part) => `"${part}"`).join("."), defaultSchema),
  ]);
  return Object.fromEntries([...ownTable, ...read]);
}

export function queryOverTables({ kind, definition }: Draft, flavour: FlavourName = "duckdb"): string | undefined {
  if (kind === "dataset" && definition?.queryReads === "tables" && definition.parameters)
    return definition.query && fillTemplate(definition.query, definition.parameters, "samples", FLAVOURS[flavour]);
  if (kind === "dataset")
    return definition?.queryReads === "tables"
      ? (queryOverAllTime(definition, flavour) ?? definition.query)
      : undefined;
  if (kind === "test") return definition?.sql;
  if (kind === "policy") return definition?.rows && `SELECT 1 WHERE (${definition.rows}\n)`;
  const written =
    kind === "unitQuery" || (kind === "metric" && definition && isExperimentMetric(definition))
      ? (definition as UnitQuery)
      : undefined;
  return written?.sql === undefined ? undefined : sqlOf(written, SAMPLE_VALUES, flavour);
}

export function isDraft({ definition }: Pick<Draft, "definition">): boolean {
  return definition !== undefined && "draft" in definition && definition.draft === true;
}

/** `described` is what the engine says of each of `tablesOf(draft)`. */
export function prepareProject(
  project: string,
  draft: ProjectDraft,
  described: readonly (Table | Refusal)[],
  engineFlavour: FlavourName,
): PreparedProject {
  const diagnostics = [...draft.diagnostics];
  const missingTables: MissingTable[] = [];
  const wanted = tablesOf(draft);
  const byName = new Map(wanted.map((table, index) => [keyOfTable(table), required(described[index])]));
  for (const name of wanted) {
    const table = required(byName.get(keyOfTable(name)));
    if (table instanceof Refusal || !table.notes) continue;
    const { notes, ...stored } = table;
    byName.set(keyOfTable(name), stored);
    for (const note of notes)
      diagnostics.push({ severity: "warning", code: "table_read", message: `The table "${tableText(name)}": ${note}` });
  }
  const nameOf = ({ kind, name, format }: Draft) => {
    if (kind === "timeSpine") return `${project}/${name}`;
    if (kind !== "table") return name;
    // A table has one native declaration in the catalog, but any project's other files may mention it.
    const table = tableText(tableNameOf(name, draft.settings.defaultSchema));
    return format === "native" ? table : `${project}/${table}`;
  };
  const isWanted = (each: Draft) =>
    each.onlyWithColumn === undefined ||
    Object.values(tablesNamedBy(each, draft.settings)).every((name) => {
      const table = required(byName.get(keyOfTable(name)));
      return !(table instanceof Refusal) && table.columns.some(({ name }) => foldName(name) === each.onlyWithColumn);
    });
  const byKey = groupBy(withoutOverriddenLayouts(draft).filter(isWanted), (each) =>
    entryKey({ kind: each.kind, name: nameOf(each) }),
  );

  const entries = [...byKey.values()].map((namesakes) => {
    const first = required(namesakes[0]);
    const { kind, format, place, definition } = first;
    const faults = first.fault === undefined ? [] : [first.fault];
    for (const repeat of namesakes.slice(1)) {
      const message = `The ${KIND_NAMES[kind]} "${repeat.name}" is defined twice: at ${place.file}:${place.line} and at ${repeat.place.file}:${repeat.place.line}.`;
      diagnostics.push(
        diagnosticOf(new Refusal("duplicate_name", message, { hint: "Rename or remove one of them." }), repeat.place),
      );
      faults.push(message);
    }
    const tables = Object.entries(tablesNamedBy(first, draft.settings)).map(
      ([name, table]) => [name, required(byName.get(keyOfTable(table)))] as const,
    );
    const structural =
      first.kind === "dataset" && first.definition && first.fault === undefined
        ? structuralFaults(first.definition)
        : [];
    const flavour = draft.settings.flavour ?? first.flavour ?? engineFlavour;
    const filled = attempt(() => (first.kind === "dataset" ? queryOverAllTime(first.definition, flavour) : undefined));
    for (const refusal of [
      ...(filled instanceof Refusal ? [filled] : []),
      ...tables.flatMap(([, table]) => (table instanceof Refusal ? [table] : [])),
      ...structural,
    ]) {
      const diagnostic = {
        ...diagnosticOf(refusal, first.locate(refusal.details), isDraft(first) ? "warning" : "error"),
        message: `The ${KIND_NAMES[kind]} "${first.name}": ${refusal.message}`,
      };
      if (structural.includes(refusal)) diagnostics.push(diagnostic);
      else missingTables.push({ cause: refusal.message, diagnostic: excused(diagnostic, draft) });
      faults.push(refusal.message);
    }
    const { "": table, ...tablesRead } = Object.fromEntries(faults.length > 0 ? [] : tables) as Record<string, Table>;
    return {
      kind,
      name: nameOf(first),
      project,
      format,
      place,
      flavour,
      calendar: kind === "dataset" || kind === "metric" ? calendarOf(draft.settings) : undefined,
      definition,
      table,
      tablesRead: Object.keys(tablesRead).length > 0 ? tablesRead : undefined,
      isImplied: first.isImplied,
      filledQuery: filled instanceof Refusal ? undefined : filled,
      fault: faults[0],
    } as AnyDefinitionEntry;
  });
  return {
    name: project,
    entries,
    diagnostics: diagnostics.map((each) => excused(each, draft)),
    missingTables,
    optionalFiles: draft.optionalFiles,
    drafts: new Map([...byKey].map(([key, [first]]) => [key, required(first)])),
  };
}

/** The entries that let a query find datasets, spines and policies without reading the whole catalog. */
export function indexesOf(definitions: readonly AnyDefinitionEntry[]): Entry[] {
  const fields = new Map<string, FieldIndex>();
  const datasets = definitions.filter((entry) => entry.kind === "dataset").sort((a, b) => compareText(a.name, b.name));
  for (const { name: dataset, definition } of datasets) {
    if (!definition) continue;
    const hold = (name: string, isKey: boolean) =>
      cached(
        fields,
        foldName(name),
        (): FieldIndex => ({ kind: "field", name: foldName(name), holders: [] }),
      ).holders.push({
        dataset,
        identifies: isKey,
      });
    for (const entity of definition.entities)
      for (const name of joinNamesOf(entity)) hold(name, identifies(definition, entity));
    // Other names start with the dataset's own, which is enough to find it by.
    const { naming = "entities", variant } = definition;
    if (variant) hold(variant.name, false);
    if (naming !== "entities") hold(naming === "links" ? dataset : shortNameOf(dataset), !variant);
    else for (const { name } of definition.dimensions) hold(name, false);
  }
  const spines = groupBy(
    definitions.filter(({ kind }) => kind === "timeSpine"),
    ({ project }) => project,
  );
  const calendars = [...spines].map(
    ([name, entries]): Entry => ({ kind: "calendar", name, spines: entries.map((entry) => entry.name).sort() }),
  );
  const policies = definitions.flatMap(({ kind, name }) => (kind === "policy" ? [name] : [])).sort();
  const guards: Entry[] = policies.length > 0 ? [{ kind: "policies", name: ALL_POLICIES, policies }] : [];
  return [...fields.values(), ...calendars, ...guards, ...parameterIndexes(definitions)];
}

function parameterIndexes(definitions: readonly AnyDefinitionEntry[]): ParameterIndex[] {
  const declared = definitions.flatMap(({ definition }) =>
    Object.entries((definition && "parameters" in definition && definition.parameters) || {}),
  );
  return [...groupBy(declared, ([name]) => foldName(name))].map(([name, namesakes]) => {
    const spelt = unique(namesakes.map(([, parameter]) => JSON.stringify(parameter))).sort();
    return { kind: "parameter", name, declarations: spelt.map((each) => JSON.parse(each)) };
  });
}

/** Faults in a dataset's own structure, after which none of its names or joins can be trusted. */
function structuralFaults({
  entities,
  dimensions,
  table,
  query,
  joins,
  references,
  naming = "entities",
}: Dataset): Refusal[] {
  const unless = (isFine: boolean, message: string, hint: string) =>
    isFine ? [] : [new Refusal("conflicting_settings", message, { hint })];
  const repeated = [entities, dimensions].flatMap((elements: readonly { name: string }[]) =>
    [...groupBy(elements, ({ name }) => foldName(name)).values()].flatMap(([, repeat]) => repeat?.name ?? []),
  );
  const reserved = [...entities, ...dimensions].filter(({ name }) => foldName(name) === METRIC_TIME);
  const sides = dimensions
    .flatMap(({ validity }) => validity ?? [])
    .sort()
    .join();
  return [
    ...unless(Boolean(table) !== Boolean(query), "It needs either a table or a query.", "Give exactly one."),
    ...unless(
      naming !== "entities" || !joins?.length,
      "It has joins, but its names find theirs by entities.",
      "Set naming to links or explore.",
    ),
    ...unless(
      naming === "links" || !references?.length,
      "It has references, which only link names use.",
      "Set naming to links.",
    ),
    ...repeated.map(
      (name) =>
        new Refusal("duplicate_name", `It has "${name}" twice.`, { text: name, hint: "Rename or remove one of them." }),
    ),
    ...reserved.map(
      ({ name }) =>
        new Refusal("reserved_name", `"${name}" is a reserved name.`, {
          text: name,
          hint: "Rename it, and make it the dataset's time dimension.",
        }),
    ),
    ...(sides === "" || sides === "end,start"
      ? []
      : [
          new Refusal("invalid_validity", "A validity window needs exactly one start and one end.", {
            hint: "Mark one time dimension as each.",
          }),
        ]),
  ];
}
