import { groupBy } from "../../base/collections.ts";
import { foldName } from "../../model/catalog.ts";
import { type Collector, datasetOutline } from "../collector.ts";
import type { YamlValue } from "../yaml/tree.ts";
import type { Aliases } from "./jinja.ts";
import { type Known, toMetric, toSavedQuery } from "./metrics.ts";
import { metricOf, semanticModelOf } from "./newest-spec.ts";
import * as schemas from "./schemas.ts";
import { measureName, toDataset, toMeasure } from "./semantic-models.ts";
import { readTimeSpines } from "./time-spines.ts";

const format = "metricflow";

/** dbt lists definitions under the plural; a standalone document holds one under the singular. */
const SECTIONS = { semantic_model: "semantic_models", metric: "metrics", saved_query: "saved_queries" } as const;
export const TOP_LEVEL_KEYS = [...Object.entries(SECTIONS).flat(), "project_configuration", "models"];

export function isMetricFlow(document: YamlValue): boolean {
  return TOP_LEVEL_KEYS.some((key) => document.has(key));
}

/** Whether the document holds more than dbt's own properties and time spines. */
export function definesMetrics(document: YamlValue): boolean {
  const sections = Object.entries(SECTIONS).flat();
  return sections.some((key) => document.get(key).value !== undefined) || document.get("models").items.some(isSemantic);
}

const isOn = ({ value }: YamlValue) => !/^(false|no|off)$/i.test(String(value));
const isEnabled = (node: YamlValue) => isOn(node.get("config", "enabled"));

function isSemantic(model: YamlValue): boolean {
  const setting = model.get("semantic_model");
  return setting.value !== undefined && isOn(setting) && isOn(setting.get("enabled")) && isEnabled(model);
}

const semanticName = (model: YamlValue) => model.get("semantic_model", "name").text ?? model.get("name").text;

/** Reads all of a project's documents together, because a metric in one names a measure in another. */
export function readMetricFlow(documents: readonly YamlValue[], project: Collector): void {
  const section = (singular: keyof typeof SECTIONS) =>
    documents
      .flatMap((document) => [
        ...(document.has(singular) ? [document.get(singular)] : []),
        ...project.listAt(document, SECTIONS[singular]),
      ])
      .filter(isEnabled);
  const models = documents.flatMap((document) => document.get("models").items);
  const aliases: Aliases = new Map(
    models.flatMap((model) => {
      const [name, alias] = [model.get("name").text, model.get("config", "alias").text];
      return name && alias ? [[name, alias]] : [];
    }),
  );

  const semanticModels = section("semantic_model");
  for (const node of semanticModels) readSemanticModel(node, aliases, project);
  for (const model of models.filter(isSemantic)) readModel(model, aliases, project);
  const measures = semanticModels.flatMap((model) =>
    model
      .get("measures")
      .items.map((node) => ({ node, dataset: model.get("name").text ?? "", name: node.get("name").text })),
  );
  for (const { node, dataset, name } of measures) {
    const convert = (written: schemas.WrittenMeasure) => toMeasure(dataset, written);
    project.read({
      kind: "measure",
      format,
      node,
      name: name && measureName(dataset, name),
      schema: schemas.measure,
      convert,
    });
  }

  const metrics = [
    ...section("metric").map((node) => ({ node, model: undefined })),
    ...models.filter(isSemantic).flatMap((model) =>
      project
        .listAt(model, "metrics")
        .filter(isEnabled)
        .map((node) => ({ node, model: semanticName(model) })),
    ),
  ];
  const explicit = new Set(metrics.map(({ node }) => foldName(node.get("name").text ?? "")));
  for (const { node, dataset, name } of measures) {
    const asked = node.get("create_metric");
    if (name && asked.value !== undefined && isOn(asked) && !explicit.has(foldName(name)))
      addMetricOf(node, dataset, name, project);
  }

  const byShortName = groupBy(measures, ({ name }) => foldName(name ?? ""));
  const known: Known = {
    metrics: new Set([
      ...explicit,
      ...project.drafts.filter(({ kind }) => kind === "metric").map(({ name }) => foldName(name)),
    ]),
    measures: new Map(
      [...byShortName].map(([short, all]) => [
        short,
        [...new Set(all.map(({ dataset, name }) => measureName(dataset, name ?? "")))],
      ]),
    ),
  };
  for (const { node, model } of metrics) {
    const metric = { kind: "metric", format, node } as const;
    if (node.has("type_params"))
      project.read({ ...metric, schema: schemas.metric, convert: (written) => toMetric(written, known) });
    else
      project.read({
        ...metric,
        schema: schemas.modelMetric,
        convert: (written) => toMetric(metricOf(written, model), known),
      });
  }
  for (const node of section("saved_query"))
    project.read({ kind: "savedQuery", format, node, schema: schemas.savedQuery, convert: toSavedQuery });
  readTimeSpines(
    documents.map((document) => document.get("project_configuration")),
    models.filter(isEnabled),
    aliases,
    project,
  );
}

function readSemanticModel(node: YamlValue, aliases: Aliases, project: Collector): void {
  project.read({
    kind: "dataset",
    format,
    node,
    schema: schemas.semanticModel,
    convert: (written) => toDataset(written, aliases),
    outline: () =>
      datasetOutline(node.get("name").text ?? "", node.get("entities").items, node.get("dimensions").items),
  });
}

function readModel(node: YamlValue, aliases: Aliases, project: Collector): void {
  const name = semanticName(node);
  const columnsWith = (key: string) => node.get("columns").items.filter((column) => column.has(key));
  const namedParts = (key: string) =>
    columnsWith(key).map((column) => (column.get(key).has("name") ? column.get(key) : column));
  project.read({
    kind: "dataset",
    format,
    node,
    name,
    schema: schemas.model,
    convert: (written) => toDataset(semanticModelOf(written, name ?? written.name), aliases),
    outline: () => datasetOutline(name ?? "", namedParts("entity"), namedParts("dimension")),
  });
}

/** The metric that `create_metric` asks for. Faults in the measure are reported on the measure. */
function addMetricOf(node: YamlValue, dataset: string, name: string, project: Collector): void {
  const label = node.get("create_metric_display_name").text ?? node.get("label").text;
  project.drafts.push({
    kind: "metric",
    name,
    format,
    place: node.place,
    definition: {
      name,
      type: "simple",
      measure: measureName(dataset, name),
      label,
      description: node.get("description").text,
    },
    locate: (details) => node.locate(details),
  });
}
