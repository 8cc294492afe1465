import type { Collector } from "../collector.ts";
import type { Aliases } from "../metricflow/jinja.ts";
import type { YamlValue } from "../yaml/tree.ts";
import { aliasedMetrics } from "./aliased-metrics.ts";
import { readDataset } from "./datasets.ts";
import { readMetric } from "./metrics.ts";
import { modelsIn } from "./models.ts";

/** Reads all of a project's dbt properties files together, because a model in one joins a model in another. */
export function readLightdash(
  documents: readonly YamlValue[],
  project: Collector,
  readConfigs: () => YamlValue[],
): void {
  const models = modelsIn(documents, project.settings.flavour, readConfigs);
  const tables = tableAliases(documents);
  for (const model of models) {
    project.drafts.push(readDataset(model, tables, project));
    for (const metric of model.metrics) project.drafts.push(...readMetric(model, metric, project));
  }
  for (const draft of aliasedMetrics(models, project.drafts)) project.drafts.push(draft);
}

function tableAliases(documents: readonly YamlValue[]): Aliases {
  const models = documents.flatMap((document) => document.get("models").items);
  return new Map(
    models.flatMap((model) => {
      const [name, alias] = [model.get("name").text, model.get("config", "alias").text];
      return name && alias ? [[name, alias]] : [];
    }),
  );
}
