import { didYouMean, Refusal } from "../../../base/refusal.ts";
import { foldName } from "../../../model/catalog.ts";
import type { Dataset } from "../../../model/definitions.ts";
import { COLUMN_KINDS } from "../../../model/facts.ts";
import type { Collector } from "../../collector.ts";
import type { YamlValue } from "../../yaml/tree.ts";
import { type Datasources, warnOfVariables } from "../datasources.ts";
import { checked, type Prior } from "../settings.ts";
import { tolerant } from "../tolerance.ts";
import { factMetricOf, type KnownTable } from "./metrics.ts";
import * as schemas from "./schemas.ts";

const format = "growthbook";
export const FACT_LISTS = ["factTables", "factTableFilters", "factMetrics"];

/** A dbt model of the same name may be in the same catalog. */
const datasetOf = (id: string) => `facts.${id}`;
const idAt = (node: YamlValue, key = "id") => {
  const { value } = node.get(key);
  return typeof value === "string" || typeof value === "number" ? String(value) : undefined;
};

/** Reads the lists of GrowthBook's bulk import. A fact table becomes a dataset. */
export function readFacts(
  documents: readonly YamlValue[],
  sources: Datasources,
  project: Collector,
  usualPrior?: Prior,
): void {
  const listed = (key: string) => documents.flatMap((document) => project.listAt(document, key));
  const tables = new Map<string, KnownTable>();
  const tableNamed = (id: string): KnownTable => {
    const table = tables.get(id);
    if (table) return table;
    const hint = didYouMean(id, tables.keys(), "Add it to factTables.");
    throw new Refusal("unknown_dataset", `The fact table "${id}" is not defined in this project.`, { text: id, hint });
  };

  for (const node of listed("factTables")) {
    const [id, datasource = ""] = [idAt(node), idAt(node.get("data"), "datasource")];
    if (id) tables.set(id, { id, dataset: datasetOf(id), datasource, filters: new Map() });
    project.read({
      kind: "dataset",
      format,
      node,
      name: id && datasetOf(id),
      flavour: sources.flavourOf(datasource),
      schema: tolerant(schemas.factTable, node, project),
      convert: (written) => tableOf(written, sources),
    });
    warnOfVariables(node.get("data"), project);
  }
  for (const node of listed("factTableFilters")) readFilter(node, tables, project);

  const older = new Set(
    project.drafts.flatMap((each) => (each.kind === "metric" && each.format === format ? [foldName(each.name)] : [])),
  );
  for (const node of listed("factMetrics")) {
    const name = nameOf(node, older, project);
    const table = tables.get(idAt(node.get("data", "numerator"), "factTableId") ?? "");
    project.read({
      kind: "metric",
      format,
      node,
      name,
      flavour: table && sources.flavourOf(table.datasource),
      schema: tolerant(schemas.factMetric, node, project),
      convert: ({ id, data }) => checked(factMetricOf(name ?? id, data, { tableNamed, usualPrior })),
    });
  }
}

/** GrowthBook's prefix keeps a fact metric apart from the older metric that it succeeds. */
function nameOf(node: YamlValue, older: ReadonlySet<string>, project: Collector): string | undefined {
  const id = idAt(node);
  if (id === undefined || !older.has(foldName(id))) return id;
  const message = `A metric of config.yml has the id "${id}" too, so this one is called "fact__${id}".`;
  project.report(new Refusal("duplicate_name", message, { hint: "Remove the older one." }), node.place, "warning");
  return `fact__${id}`;
}

function readFilter(node: YamlValue, tables: ReadonlyMap<string, KnownTable>, project: Collector): void {
  const [id = "", owner = ""] = [idAt(node), idAt(node, "factTableId")];
  const subject = `The filter "${id}"`;
  const written = project.parse(tolerant(schemas.savedFilter, node, project), node, subject);
  const filters = tables.get(owner)?.filters;
  if (written && !filters) {
    const hint = didYouMean(owner, tables.keys(), "Add it to factTables.");
    const message = `${subject} is of the fact table "${owner}", which is not defined in this project.`;
    project.report(new Refusal("unknown_dataset", message, { hint }), node.get("factTableId").place);
  }
  const isRepeated = filters?.has(id);
  if (isRepeated) {
    const hint = "Rename or remove one of them.";
    project.report(new Refusal("duplicate_name", `${subject} of "${owner}" is defined twice.`, { hint }), node.place);
  }
  filters?.set(id, isRepeated ? undefined : written?.data.value);
}

function tableOf({ id, data }: schemas.WrittenTable, sources: Datasources): Dataset {
  const { userIdTypes: ids, userIdColumns = {}, eventName, columns } = data;
  const renamed = Object.entries(userIdColumns).find(([type, column]) => column && column !== type);
  if (renamed) {
    const hint = `Select the column as in "${renamed[1]} AS ${renamed[0]}".`;
    throw new Refusal("unsupported", '"userIdColumns" is not supported.', { text: renamed[1], hint });
  }
  const { datasource, defaultSchema } = sources.ofFactTable(data.datasource);
  const time = data.timestampColumn || "timestamp";
  const stated = columns.flatMap(({ column, datatype, jsonFields = {} }) => [
    [column, datatype],
    ...Object.entries(jsonFields).map(([field, { datatype }]) => [`${column}.${field}`, datatype]),
  ]);
  const kinds = stated.filter(([, datatype]) => COLUMN_KINDS.some((kind) => kind === datatype));
  const dimensions = columns.map(({ column, name: label, description, isVirtual, sql }) => {
    if (isVirtual && !sql)
      throw new Refusal("missing_key", `The virtual column "${column}" lacks "sql".`, { text: column });
    return { name: column, label, description, sql: isVirtual ? sql : undefined };
  });
  const isTime = ({ name }: { name: string }) => foldName(name) === foldName(time);
  return {
    name: datasetOf(id),
    label: data.name,
    description: data.description,
    tags: data.tags,
    query: data.sql,
    queryReads: "tables",
    defaultSchema,
    naming: "links",
    time,
    entities: [],
    dimensions: [
      { name: time, ...dimensions.find(isTime), grain: "nanosecond" },
      // A column that is only described may have left the SQL since, which GrowthBook does not mind.
      ...dimensions.filter((dimension) => dimension.sql !== undefined && !isTime(dimension)),
    ],
    factTable: {
      datasource,
      ids,
      variables: eventName === undefined ? undefined : { eventName },
      kinds: kinds.length > 0 ? Object.fromEntries(kinds) : undefined,
    },
  };
}
