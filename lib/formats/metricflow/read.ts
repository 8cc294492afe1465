import * as z from "zod";
import { cached, groupBy, unique } from "../../base/collections.ts";
import { attempt, Refusal } from "../../base/refusal.ts";
import { type DefinitionKind, foldName } from "../../model/catalog.ts";
import type { Collector, Reading } from "../collector.ts";
import { isOff } from "../dbt/models.ts";
import type { DbtProject } from "../dbt/project.ts";
import type { YamlValue } from "../yaml/tree.ts";
import { DatasetReader, joinedNamesOf } from "./datasets.ts";
import { type Known, toMetric, toSavedQuery } from "./metrics.ts";
import { withEntityPrefixes } from "./model-prefixes.ts";
import { metricOf } from "./newest-spec.ts";
import * as schemas from "./schemas.ts";
import { measureName, toMeasure } from "./semantic-models.ts";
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

function isSemantic(model: YamlValue): boolean {
  const setting = model.get("semantic_model");
  const switches = [setting, setting.get("enabled"), model.get("config", "enabled")];
  return setting.value !== undefined && !switches.some(({ value }) => isOff(value));
}

const nameOf = (node: YamlValue) => node.get("semantic_model", "name").text ?? String(node.get("name").value ?? "");

/** Other tools have lists of `metrics` too. */
const looksLikeMetric = (node: YamlValue) =>
  node.has("type_params") || /^(simple|ratio|derived|cumulative|conversion)$/i.test(node.get("type").text ?? "");

interface MeasureNode {
  readonly node: YamlValue;
  readonly dataset: string;
  readonly name: string;
}

/** Reads all of a project's documents together, because a metric in one names a measure in another. */
export function readMetricFlow(dbt: DbtProject, project: Collector, manifests?: readonly YamlValue[]): void {
  new Reader(dbt, project, manifests).readAll();
}

class Reader {
  private readonly documents: readonly YamlValue[];

  constructor(
    private readonly dbt: DbtProject,
    private readonly project: Collector,
    /** What dbt compiled, in place of the YAML. */
    private readonly manifests?: readonly YamlValue[],
  ) {
    this.documents = manifests ?? dbt.documents;
  }

  readAll(): void {
    const { dbt, project } = this;
    const models = this.manifests ? [] : dbt.models.filter(({ isLatest }) => isLatest);
    const isServed = ({ properties }: (typeof models)[number]) =>
      isSemantic(properties) && dbt.isEnabled("semantic-models", properties, nameOf(properties));
    const newest = new Map(models.filter(isServed).map((model) => [model.properties, model]));
    const datasets = dbt.withoutOverruled([...this.section("semantic_model"), ...newest.keys()], nameOf, joinedNamesOf);
    const reader = new DatasetReader(dbt, project);
    for (const node of datasets) {
      const model = newest.get(node);
      if (model) reader.readModel(model, nameOf(node));
      else reader.readSemanticModel(node, nameOf(node));
    }
    const measures = datasets.flatMap((dataset) =>
      dataset.get("measures").items.map((node) => ({ node, dataset: nameOf(dataset), name: nameOf(node) })),
    );
    for (const { node, dataset, name } of measures) {
      const convert = (written: schemas.WrittenMeasure) => toMeasure(dataset, written);
      this.read({ kind: "measure", node, name: name && measureName(dataset, name), schema: schemas.measure, convert });
    }

    const kept = new Set(datasets);
    const inModels = models.flatMap(({ properties: model }) =>
      (kept.has(model) ? project.listAt(model, "metrics") : model.get("metrics").items.filter(spansModels))
        .filter((node) => dbt.isEnabled("metrics", node))
        .map((node) => [node, nameOf(model)] as const),
    );
    this.readMetrics(new Map([...this.metricNodes().map((node) => [node, undefined] as const), ...inModels]), measures);
    for (const node of dbt.withoutOverruled(this.section("saved_query"), nameOf))
      this.read({ kind: "savedQuery", node, schema: schemas.savedQuery, convert: toSavedQuery });
    const configurations = this.documents.map((document) => document.get("project_configuration"));
    readTimeSpines({ configurations, models, firstDataset: this.manifests ? undefined : datasets[0] }, dbt, project);
  }

  private section(singular: keyof typeof SECTIONS): YamlValue[] {
    const { dbt, project } = this;
    const plural = SECTIONS[singular];
    return this.documents
      .flatMap((document) => [
        ...(document.has(singular) ? [document.get(singular)] : []),
        ...(this.manifests || dbt.rankOf(document) === 0
          ? project.listAt(document, plural)
          : document.get(plural).items),
      ])
      .filter((node) => this.manifests || dbt.isEnabled(plural.replace("_", "-"), node));
  }

  private metricNodes(): YamlValue[] {
    return this.section("metric").filter((node) => {
      if (!["calculation_method", "time_grains"].some((key) => node.has(key)))
        return this.manifests || this.dbt.rankOf(node) === 0 || looksLikeMetric(node);
      const message = `The metric "${nameOf(node)}" is in the format that dbt 1.6 removed, so it is not served.`;
      const hint = "Rewrite it as a semantic model and a MetricFlow metric.";
      this.project.report(new Refusal("unsupported", message, { hint }), node.place, "warning");
      return false;
    });
  }

  /** Each metric with the semantic model that it is written under, if any. */
  private readMetrics(written: ReadonlyMap<YamlValue, string | undefined>, measures: readonly MeasureNode[]): void {
    const { dbt, project } = this;
    const nodes = dbt.withoutOverruled([...written.keys()], nameOf);
    const explicit = new Map(nodes.map((node) => [foldName(nameOf(node)), dbt.rankOf(node)]));
    for (const measure of measures) {
      const asked = measure.node.get("create_metric").value;
      const isWritten = (explicit.get(foldName(measure.name)) ?? Infinity) <= dbt.rankOf(measure.node);
      if (measure.name && asked !== undefined && !isOff(asked) && !isWritten) this.addMetricOf(measure);
    }

    const metrics = new Set([
      ...explicit.keys(),
      ...project.drafts.filter(({ kind }) => kind === "metric").map(({ name }) => foldName(name)),
    ]);
    const measuresByRank = new Map<number, Known["measures"]>();
    const mended = withEntityPrefixes(project);
    for (const original of nodes) {
      const node = mended(original);
      const known: Known = {
        metrics,
        measures: cached(measuresByRank, dbt.rankOf(node), () => this.measuresSeenFrom(dbt.rankOf(node), measures)),
        ignore: (key, type) => {
          const message = `The metric "${nameOf(node)}": "${key}" has no effect on this ${type} metric, in dbt or here.`;
          const hint = "Remove it, or change the metric's type.";
          if (!this.manifests)
            project.report(new Refusal("conflicting_settings", message, { hint }), node.place, "warning");
        },
      };
      if (node.has("type_params"))
        this.read({ kind: "metric", node, schema: schemas.metric, convert: (metric) => toMetric(metric, known) });
      else {
        const convert = (metric: schemas.ModelMetric) =>
          toMetric(metricOf(metric, written.get(original), known), known);
        this.read({ kind: "metric", node, schema: schemas.modelMetric, convert });
      }
    }
  }

  /** A package's metric means the package's measure, where the project has one of that name too. */
  private measuresSeenFrom(rank: number, measures: readonly MeasureNode[]): Known["measures"] {
    const distance = ({ node }: MeasureNode) => (this.dbt.rankOf(node) === rank ? -1 : this.dbt.rankOf(node));
    return new Map(
      [...groupBy(measures, ({ name }) => foldName(name))].map(([short, all]) => {
        const least = all.reduce((so, each) => Math.min(so, distance(each)), Infinity);
        const closest = all.filter((each) => distance(each) === least);
        return [short, unique(closest.map(({ dataset, name }) => measureName(dataset, name)))];
      }),
    );
  }

  /** A template that was not filled in is named as the cause, before the schema stumbles over it. */
  private read<Kind extends DefinitionKind, Written>(reading: Omit<Reading<Kind, Written>, "format">): void {
    const { dbt, project } = this;
    const unfilled = attempt(() => dbt.templates.checkAll(reading.node.value));
    const common = { ...reading, format, flavour: dbt.flavour };
    if (!(unfilled instanceof Refusal)) project.read(common);
    else project.read({ ...common, schema: z.unknown(), convert: () => refuse(unfilled) });
  }

  /** The metric that `create_metric` asks for. Faults in the measure are reported on the measure. */
  private addMetricOf({ node, dataset, name }: MeasureNode): void {
    const label = node.get("create_metric_display_name").text ?? node.get("label").text;
    const description = node.get("description").text;
    this.project.drafts.push({
      kind: "metric",
      name,
      format,
      flavour: this.dbt.flavour,
      place: node.place,
      definition: { name, type: "simple", measure: measureName(dataset, name), label, description },
      locate: (details) => node.locate(details),
    });
  }
}

/** dbt reads these under any model, with or without a semantic model. */
const spansModels = (node: YamlValue) => looksLikeMetric(node) && !/^simple$/i.test(node.get("type").text ?? "simple");

function refuse(refusal: Refusal): never {
  throw refusal;
}
