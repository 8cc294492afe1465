import * as z from "zod";
import { isRecord } from "../../base/collections.ts";
import { didYouMean, listed, Refusal } from "../../base/refusal.ts";
import type { ExperimentMetric } from "../../model/definitions.ts";
import { type AnalysisDefaults, type UnitQuery, type UnitQueryRole, unitQueryName } from "../../model/experiments.ts";
import { FLAVOURS } from "../../sql/flavours/flavours.ts";
import type { Collector } from "../collector.ts";
import type { YamlValue } from "../yaml/tree.ts";
import { builtSql } from "./builder.ts";
import { type Datasource, Datasources, warnOfVariables } from "./datasources.ts";
import { eventExposures, eventMetric, propertySql } from "./events.ts";
import { FACT_LISTS, readFacts } from "./facts/read.ts";
import { readOrganization } from "./organization.ts";
import * as schemas from "./schemas.ts";
import { behaviourOf, checked, idTypesOf, type Prior } from "./settings.ts";
import { tolerant } from "./tolerance.ts";

const format = "growthbook";
const SECTIONS = ["datasources", "metrics", "dimensions", "segments"];
const TOP_LEVEL_KEYS = [...SECTIONS, ...FACT_LISTS, "organization", "defaultManagedBy", "dryRun"];
const entriesOf = (map: YamlValue): [string, YamlValue][] => map.keys.map((key) => [key, map.get(key)]);

export function isGrowthBook(document: YamlValue): boolean {
  const namesSource = (key: string) => entriesOf(document.get(key)).some(([, entry]) => entry.has("datasource"));
  return (
    isRecord(document.get("datasources").value) ||
    SECTIONS.some(namesSource) ||
    FACT_LISTS.some((key) => document.has(key)) ||
    isRecord(document.get("organization", "settings").value)
  );
}

/** Reads all of a project's documents together, because a metric in one may name a datasource in another. */
export function readGrowthBook(documents: readonly YamlValue[], project: Collector): void {
  for (const document of documents) checkOutline(document, project);
  const section = (key: string) => documents.flatMap((document) => entriesOf(document.get(key)));
  const sources = new Datasources(section("datasources"), project);
  const { defaults, prior } = readOrganization(documents, project);
  const flavourAt = (node: YamlValue) => sources.flavourOf(node.get("datasource").text);

  for (const [name, node] of section("metrics")) {
    const convert = (written: schemas.WrittenMetric) =>
      metricOf(name, written, sources.named(written.datasource), project, prior);
    const schema = tolerant(schemas.metric, node, project);
    project.read({ kind: "metric", format, node, name, schema, convert, flavour: flavourAt(node) });
    warnOfVariables(node, project);
  }
  for (const role of ["dimension", "segment"] as const) {
    for (const [name, node] of section(`${role}s`)) {
      const convert = (written: schemas.WrittenQuery) =>
        queryOf(role, name, written, sources.named(written.datasource));
      const key = unitQueryName({ role, name, datasource: node.get("datasource").text ?? "" });
      project.read({
        kind: "unitQuery",
        format,
        node,
        name: key,
        schema: tolerant(schemas.unitQuery, node, project),
        convert,
        flavour: flavourAt(node),
      });
      warnOfVariables(node, project);
    }
  }
  for (const source of sources.valid) readQueries(source, project, defaults);
  readFacts(documents, sources, project, prior);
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
}

function metricOf(
  name: string,
  written: schemas.WrittenMetric,
  { common, events, flavour }: Datasource,
  project: Collector,
  usualPrior: Prior | undefined,
): ExperimentMetric {
  const { type, sql, queryFormat = sql ? "sql" : "builder", aggregation, templateVariables: variables } = written;
  const isHive = FLAVOURS[project.settings.flavour ?? flavour ?? "trino"].hasBackslashEscapes;
  const quote = (text: string) => `'${isHive ? text.replace(/['\\]/g, "\\$&") : text.replaceAll("'", "''")}'`;
  const rows = events
    ? eventMetric(events.table, written)
    : queryFormat === "builder"
      ? builtSql(written, quote)
      : { sql, variables, ids: idTypesOf(written), aggregation: aggregation?.trim() || undefined };
  const about = { name, type, label: written.name, description: written.description, tags: written.tags };
  return checked({ ...about, ...common, ...behaviourOf(written, usualPrior), ...rows });
}

function queryOf(
  role: UnitQueryRole,
  name: string,
  written: schemas.WrittenQuery,
  { common, events }: Datasource,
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
  { name: datasource, node: source, written, flavour, common, events }: Datasource,
  project: Collector,
  defaults: AnalysisDefaults | Refusal | undefined,
): void {
  // No analysis may run without the defaults that its project has asked for.
  const usual = () => {
    if (defaults instanceof Refusal) throw defaults;
    return defaults;
  };
  const reading = (role: UnitQueryRole, name: string, node: YamlValue) =>
    ({ kind: "unitQuery", format, flavour, node, name: unitQueryName({ role, datasource, name }) }) as const;
  if (events) {
    const convert = (): UnitQuery => ({
      role: "exposure",
      name: "events",
      ...common,
      ...eventExposures(events.table, written, events.dimensions),
      defaults: usual(),
    });
    project.read({ ...reading("exposure", "events", source), schema: z.unknown(), convert });
    return;
  }
  const queries = source.get("settings", "queries");
  for (const node of queries.get("exposure").items) {
    project.read({
      ...reading("exposure", String(node.get("id").value ?? ""), node),
      schema: tolerant(schemas.exposure, node, project),
      convert: ({ id, name: label, description, userIdType, query: sql, dimensions }): UnitQuery => ({
        role: "exposure",
        name: id,
        label,
        description,
        ...common,
        ids: [userIdType],
        sql,
        dimensions,
        defaults: usual(),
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
      schema: tolerant(schemas.identityJoin, node, project),
      convert: ({ ids, query: sql }): UnitQuery => ({ role: "identity", name, ...common, ids, sql }),
    });
    warnOfVariables(node, project);
  }
}
