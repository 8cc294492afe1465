import { groupBy, required } from "../../base/collections.ts";
import { listed, Refusal } from "../../base/refusal.ts";
import { foldName } from "../../model/catalog.ts";
import type { Draft } from "../../model/project.ts";
import { FLAVOURS } from "../../sql/flavours/flavours.ts";
import type { Collector } from "../collector.ts";
import type { DbtProject } from "../dbt/project.ts";
import type { YamlValue } from "../yaml/tree.ts";
import { policiesOf } from "./access/policies.ts";
import { isRestricted, rulesOn } from "./access/rules.ts";
import { readDatasets } from "./datasets.ts";
import { Findings } from "./findings.ts";
import { aliasedMetrics } from "./metrics/aliased-metrics.ts";
import { readMetric } from "./metrics/metrics.ts";
import { readsOf } from "./metrics/reads.ts";
import { type Config, parametersIn, readConfig } from "./models/config.ts";
import { type MetricSource, Model, type ModelSource } from "./models/model.ts";
import { dbtSources, standaloneSource } from "./models/sources.ts";

export interface LightdashFiles {
  readonly dbt: DbtProject;
  /** The models that are written without dbt. */
  readonly standalone: readonly YamlValue[];
  readonly readConfig: () => YamlValue[];
}

/** Reads all of a project's models together, because a model in one file joins a model in another. */
export function readLightdash(files: LightdashFiles, project: Collector): Model[] {
  const sources = sourcesIn(files, project);
  if (sources.length === 0) return [];
  const config = readConfig(files.readConfig(), project);
  const flavour = config.flavour ?? files.dbt.flavour;
  const models = modelsOf(sources, { ...config, flavour: project.settings.flavour ?? flavour }, project);
  const drafts = sharedIds(models, project);
  const datasets = models.map((model) => {
    const { isOptional } = model.source;
    const findings = new Findings(project, `The model "${model.name}"`, model.meta, isOptional);
    const own = readDatasets(model, findings);
    drafts.push(...(isOptional || touchesRules(model) ? own.map(asDraft) : own));
    for (const metric of model.metrics) {
      const parts = readMetric(model, metric, findings);
      drafts.push(...(isOptional || touchesRules(model, metric) ? parts.map(asDraft) : parts));
    }
    return own[0];
  });
  const aliased = aliasedMetrics(models, drafts);
  const [aliasesOf, names] = [groupBy(aliased, ({ original }) => original), new Set(drafts.map(({ name }) => name))];
  const namesOf = ({ id }: MetricSource) => [
    ...[id, `${id}.operand`].filter((name) => names.has(name)),
    ...(aliasesOf.get(id) ?? []).map(({ draft }) => draft.name),
  ];
  const policies = models.flatMap((model, index) => policiesOf(model, required(datasets[index]), namesOf));
  for (const draft of [...drafts, ...aliased.map(({ draft }) => draft), ...policies])
    project.drafts.push({ ...draft, flavour });
  return models;
}

/** Releases that could not enforce a rule did not check what it guards, and what deployed with them must still deploy. */
function touchesRules(model: Model, metric?: MetricSource): boolean {
  const reached = metric
    ? readsOf(model, metric)
    : [
        ...model.dimensions.map((field) => ({ model, field })),
        ...[model.name, ...model.explores[0].joins.map(({ alias }) => alias)].map((alias) => ({
          model: model.modelAt(alias),
          field: undefined,
        })),
      ];
  return reached.some(({ model, field }) => (model && isRestricted(model)) || (field && rulesOn(field).length > 0));
}

const asDraft = (draft: Draft): Draft =>
  draft.definition ? ({ ...draft, definition: { ...draft.definition, draft: true } } as Draft) : draft;

/** Where dbt's models have Lightdash settings, those without dbt stand beside them, and give way. */
function sourcesIn({ dbt, standalone }: LightdashFiles, project: Collector): ModelSource[] {
  const own = standalone.map(standaloneSource);
  const fromDbt = dbtSources(dbt, own);
  const taken = new Map(fromDbt.map((source) => [foldName(source.name), source]));
  const kept = own.filter(({ name, node }) => {
    const holder = taken.get(foldName(name))?.node.place;
    if (!name) project.report(new Refusal("missing_key", 'A model lacks "name".', { hint: "Add it." }), node.place);
    if (!holder) return name;
    const message = `The model "${name}" is passed over, because dbt has one of that name at ${holder.file}:${holder.line}.`;
    project.report(new Refusal("duplicate_name", message, { hint: "Remove one of them." }), node.place, "warning");
    return false;
  });
  return [...fromDbt, ...kept];
}

function modelsOf(sources: readonly ModelSource[], config: Config, project: Collector): Model[] {
  const surroundings = { config, flavour: FLAVOURS[config.flavour ?? "trino"], models: new Map<string, Model>() };
  return sources.map((source) => {
    const model = new Model(source, surroundings, new Map(parametersIn(source.meta, project)));
    surroundings.models.set(foldName(model.name), model);
    return model;
  });
}

/**
 * `order` and `order_item` can both have a metric whose id is `order_item_count`, since Lightdash never sees them in one
 * explore. Each is then called `<model>.<metric>`, and the id that they share says so.
 */
function sharedIds(models: readonly Model[], project: Collector): Draft[] {
  const all = models.flatMap((model) => model.metrics.map((metric) => ({ model, metric })));
  const shared = [...groupBy(all, ({ metric }) => foldName(metric.id)).values()].filter((namesakes) =>
    namesakes.some(({ model }) => model.name !== namesakes[0]?.model.name),
  );
  return shared.map((namesakes): Draft => {
    const { id: name, block } = required(namesakes[0]).metric;
    for (const { model, metric } of namesakes) metric.id = `${model.name}.${metric.name}`;
    const fault = `Several models have a metric with this id. Ask for one of ${listed(namesakes.map(({ metric }) => metric.id))}.`;
    new Findings(project, `The metric "${name}"`, block).warn("duplicate_name", fault, {
      hint: "Or rename one of them.",
    });
    return { kind: "metric", name, format: "lightdash", place: block.place, fault, locate: () => block.place };
  });
}
