import { isRecord } from "../../base/collections.ts";
import { didYouMean, listed, Refusal } from "../../base/refusal.ts";
import { foldName } from "../../model/catalog.ts";
import { type ExperimentMetric, metric as metricModel } from "../../model/definitions.ts";
import { type UnitQuery, type UnitQueryRole, unitQueryName } from "../../model/experiments.ts";
import { FLAVOURS, type FlavourName } from "../../sql/flavours/flavours.ts";
import type { Collector } from "../collector.ts";
import { meantBy, slipsIn } from "../slips.ts";
import type { YamlValue } from "../yaml/tree.ts";
import { builtSql } from "./builder.ts";
import { eventExposures, eventMetric, propertySql } from "./events.ts";
import * as schemas from "./schemas.ts";
import { behaviourOf, idTypesOf } from "./settings.ts";

const format = "growthbook";
const SECTIONS = ["datasources", "metrics", "dimensions", "segments"];
const TOP_LEVEL_KEYS = [...SECTIONS, "organization"];
/** Those of the organization's settings that would change a result. */
const STATISTICAL_SETTINGS =
  /^(regressionAdjustment|sequentialTesting|pValue|confidenceLevel|attributionModel|statsEngine|metricDefaults)/;

const FLAVOUR_OF_TYPE = new Map<string, FlavourName>([
  ["athena", "athena"],
  ["presto", "trino"],
  ["postgres", "postgres"],
  ["redshift", "postgres"],
  ["databricks", "spark"],
]);

interface Source {
  readonly name: string;
  readonly node: YamlValue;
  readonly written: schemas.Datasource;
  readonly flavour?: FlavourName;
  /** What its definitions have in common. */
  readonly common: Pick<UnitQuery, "datasource" | "defaultSchema">;
  /** For a source of events: their table, and the columns that its dimensions add to the exposures. */
  readonly events?: { readonly table: string; readonly dimensions: Map<string, string> };
}

const entriesOf = (map: YamlValue): [string, YamlValue][] => map.keys.map((key) => [key, map.get(key)]);

export function isGrowthBook(document: YamlValue): boolean {
  const namesSource = (key: string) => entriesOf(document.get(key)).some(([, entry]) => entry.has("datasource"));
  return isRecord(document.get("datasources").value) || SECTIONS.some(namesSource);
}

/** Reads all of a project's documents together, because a metric in one may name a datasource in another. */
export function readGrowthBook(documents: readonly YamlValue[], project: Collector): void {
  for (const document of documents) checkOutline(document, project);
  const section = (key: string) => documents.flatMap((document) => entriesOf(document.get(key)));
  const sources = new Map(
    section("datasources").map(([name, node]) => [foldName(name), sourceOf(name, node, project)]),
  );
  const sourceNamed = (name: string): Source => {
    const source = sources.get(foldName(name));
    if (source) return source;
    const fault = sources.has(foldName(name)) ? "is invalid" : "is not defined in this project";
    throw new Refusal("unknown_datasource", `Its datasource "${name}" ${fault}.`, {
      text: name,
      hint: didYouMean(name, sources.keys(), "Define it."),
    });
  };
  const flavourAt = (node: YamlValue) => sources.get(foldName(node.get("datasource").text ?? ""))?.flavour;

  for (const [name, node] of section("metrics")) {
    const convert = (written: schemas.WrittenMetric) =>
      metricOf(name, written, sourceNamed(written.datasource), project);
    project.read({ kind: "metric", format, node, name, schema: schemas.metric, convert, flavour: flavourAt(node) });
    warnOfVariables(node, project);
  }
  for (const role of ["dimension", "segment"] as const) {
    for (const [name, node] of section(`${role}s`)) {
      const convert = (written: schemas.WrittenQuery) => queryOf(role, name, written, sourceNamed(written.datasource));
      const key = unitQueryName({ role, name, datasource: node.get("datasource").text ?? "" });
      project.read({
        kind: "unitQuery",
        format,
        node,
        name: key,
        schema: schemas.unitQuery,
        convert,
        flavour: flavourAt(node),
      });
      warnOfVariables(node, project);
    }
  }
  for (const source of sources.values()) if (source) readQueries(source, project);
}

function checkOutline(document: YamlValue, project: Collector): void {
  for (const [key, node] of entriesOf(document)) {
    const isMap = node.value === undefined || isRecord(node.value);
    if (SECTIONS.includes(key) && !isMap)
      project.report(new Refusal("invalid_value", `"${key}" must be a map from ids to definitions.`), node.place);
    if (TOP_LEVEL_KEYS.includes(key) || /^(x-|\.|_|anchors$)/.test(key)) continue;
    const hint = didYouMean(key, TOP_LEVEL_KEYS, `The keys here are ${listed(TOP_LEVEL_KEYS)}.`);
    const severity = hint.startsWith("Did") ? "error" : "warning";
    project.report(
      new Refusal("unknown_key", `Nothing under the unknown key "${key}" is read.`, { hint }),
      document.placeOfKey(key),
      severity,
    );
  }
  const settings = document.get("organization", "settings");
  for (const [key] of entriesOf(settings).filter(([name]) => STATISTICAL_SETTINGS.test(name))) {
    const hint = "An analysis takes its settings from its request and its metrics.";
    project.report(
      new Refusal("not_read", `The organization's "${key}" is not applied.`, { hint }),
      settings.placeOfKey(key),
      "warning",
    );
  }
}

function sourceOf(name: string, node: YamlValue, project: Collector): Source | undefined {
  const subject = `The datasource "${name}"`;
  const refuse = (message: string, hint: string) =>
    void project.report(new Refusal("invalid_value", `${subject} ${message}.`, { hint }), node.place);
  // What stands there may be a connection string, which a message must not quote.
  if (!isRecord(node.value)) return refuse("must be a map", "Give it a type, params and settings.");
  const written = project.parse(schemas.datasource, node, subject);
  if (!written) return undefined;
  // The type decides the flavour of its SQL, and with that what `1 / 2` is.
  const meantType = meantBy(written.type, [...FLAVOUR_OF_TYPE.keys(), "mixpanel"]);
  if (meantType) return refuse(`has the unknown type "${written.type}"`, `Did you mean "${meantType}"?`);
  for (const { refusal, place, meant } of slipsIn(node.get("params"), ["defaultSchema", "schema", "database"]))
    if (!node.get("params").has(meant)) project.report(refusal, place, "warning");
  const param = (key: string) => node.get("params", key).text || undefined;
  const schema =
    param("defaultSchema") ?? param("schema") ?? (written.type === "athena" ? param("database") : undefined);
  const common = { datasource: name, defaultSchema: schema?.includes("${") ? undefined : schema };
  const source = { name, node, written, flavour: FLAVOUR_OF_TYPE.get(written.type), common };
  if (written.type !== "mixpanel") return source;
  const table = param("table");
  if (table) return { ...source, events: { table, dimensions: new Map() } };
  return refuse("lacks params.table", "Name the table that holds event_name, distinct_id, time and properties.");
}

function metricOf(
  name: string,
  written: schemas.WrittenMetric,
  { common, events, flavour }: Source,
  project: Collector,
): ExperimentMetric {
  const { type, sql, queryFormat = sql ? "sql" : "builder", aggregation, templateVariables: variables } = written;
  const isHive = FLAVOURS[project.settings.flavour ?? flavour ?? "trino"].hasHiveText;
  const quote = (text: string) => `'${isHive ? text.replace(/['\\]/g, "\\$&") : text.replaceAll("'", "''")}'`;
  const rows = events
    ? eventMetric(events.table, written)
    : queryFormat === "builder"
      ? builtSql(written, quote)
      : { sql, variables, ids: idTypesOf(written), aggregation: aggregation?.trim() || undefined };
  const about = { name, type, label: written.name, description: written.description, tags: written.tags };
  const { data, error } = metricModel.safeParse({ ...about, ...common, ...behaviourOf(written), ...rows });
  if (data) return data as ExperimentMetric;
  throw new Refusal(
    "invalid_value",
    error.issues.map(({ path, message }) => `Its ${path.join(" ")} is out of bounds (${message}).`).join(" "),
  );
}

function queryOf(
  role: UnitQueryRole,
  name: string,
  written: schemas.WrittenQuery,
  { common, events }: Source,
): UnitQuery {
  const { userIdType = "user_id", sql } = written;
  const about = { role, name, label: written.name, description: written.description, ...common };
  if (!events) return { ...about, ids: [userIdType], sql };
  if (role === "segment")
    throw new Refusal("unsupported", "A segment of events is not supported.", { hint: "Use a dimension." });
  const exposureColumn = `dimension_${events.dimensions.size + 1}`;
  events.dimensions.set(exposureColumn, propertySql(sql));
  return { ...about, ids: ["distinct_id"], exposureColumn };
}

function readQueries(
  { name: datasource, node: source, written, flavour, common, events }: Source,
  project: Collector,
): void {
  const reading = (role: UnitQueryRole, name: string, node: YamlValue) =>
    ({ kind: "unitQuery", format, flavour, node, name: unitQueryName({ role, datasource, name }) }) as const;
  if (events) {
    const convert = (): UnitQuery => ({
      role: "exposure",
      name: "events",
      ...common,
      ...eventExposures(events.table, written, events.dimensions),
    });
    project.read({ ...reading("exposure", "events", source), schema: schemas.datasource, convert });
    return;
  }
  const queries = source.get("settings", "queries");
  for (const node of queries.get("exposure").items) {
    project.read({
      ...reading("exposure", String(node.get("id").value ?? ""), node),
      schema: schemas.exposure,
      convert: ({ id, name: label, description, userIdType, query: sql, dimensions }): UnitQuery => ({
        role: "exposure",
        name: id,
        label,
        description,
        ...common,
        ids: [userIdType],
        sql,
        dimensions,
      }),
    });
    warnOfVariables(node, project);
  }
  for (const node of queries.get("identityJoins").items) {
    const name = node
      .get("ids")
      .items.map(({ value }) => String(value))
      .sort()
      .join("+");
    project.read({
      ...reading("identity", name, node),
      schema: schemas.identityJoin,
      convert: ({ ids, query: sql }): UnitQuery => ({ role: "identity", name, ...common, ids, sql }),
    });
    warnOfVariables(node, project);
  }
}

function warnOfVariables(node: YamlValue, project: Collector): void {
  const { name: _name, description: _description, ...rest } = isRecord(node.value) ? node.value : {};
  const [text] = /\$\{[A-Z_][A-Z\d_]*\}/.exec(JSON.stringify(rest)) ?? [];
  if (text === undefined) return;
  const hint = "Write its value into the file before you deploy it.";
  project.report(
    new Refusal("not_filled", `${text} is not filled in from any environment.`, { hint }),
    node.locate({ text }),
    "warning",
  );
}
