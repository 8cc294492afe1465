import { Refusal } from "../../base/refusal.ts";
import { foldName } from "../../model/catalog.ts";
import type { Collector } from "../collector.ts";
import type { YamlValue } from "../yaml/tree.ts";

const PREFIXED = /(Dimension\(\s*['"])(\w+?)__(\w+)/g;

/**
 * dbt accepts `Dimension('orders__status')` with a semantic model's name in place of its entity, and MetricFlow then
 * fails. It can mean only that model's dimension, so the filter is read with the entity, and a warning.
 */
export function withEntityPrefixes(project: Collector): (metric: YamlValue) => YamlValue {
  const datasets = project.drafts.flatMap((draft) =>
    draft.kind === "dataset" && draft.format === "metricflow" && draft.definition ? [draft.definition] : [],
  );
  const byName = new Map(datasets.map((dataset) => [foldName(dataset.name), dataset]));
  const entities = new Set(
    datasets.flatMap((each) => [each.primaryEntity ?? "", ...each.entities.map(({ name }) => name)].map(foldName)),
  );
  return (metric) =>
    metric.withTexts((text, key) => {
      if (!/^(filter|where_sql_template)$/.test(key)) return text;
      return text.replace(PREFIXED, (whole, call: string, prefix: string, dimension: string) => {
        const dataset = entities.has(foldName(prefix)) ? undefined : byName.get(foldName(prefix));
        const entity = dataset?.primaryEntity ?? dataset?.entities.find(({ type }) => type === "primary")?.name;
        if (!entity || !dataset?.dimensions.some(({ name }) => foldName(name) === foldName(dimension))) return whole;
        const message = `"${prefix}" is a semantic model, not an entity, so this is read as "${entity}__${dimension}".`;
        const hint = "Write that: MetricFlow needs the entity.";
        project.report(new Refusal("unknown_entity", message, { hint }), metric.locate({ text }), "warning");
        return `${call}${entity}__${dimension}`;
      });
    });
}
