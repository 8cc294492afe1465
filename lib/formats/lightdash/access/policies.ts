import { unique } from "../../../base/collections.ts";
import type { Place } from "../../../model/diagnostics.ts";
import type { Policy } from "../../../model/policies.ts";
import type { Draft, DraftOf } from "../../../model/project.ts";
import type { MetricSource, Model } from "../models/model.ts";
import { filterOf, rowFilterOf } from "./row-filters.ts";
import { type AttributeRule, attributeRules, rulesOn } from "./rules.ts";

/**
 * The policies that stand for a model's access rules. They are made for a model that is invalid too, since another
 * format may read its table. `namesOf` gives every name under which a metric is served.
 */
export function policiesOf(
  model: Model,
  dataset: DraftOf<"dataset">,
  namesOf: (metric: MetricSource) => string[],
): Draft[] {
  const table = dataset.definition?.table;
  if (table === undefined) return [];
  const draftOf = (part: string, place: Place, policy: Omit<Policy, "name">): Draft => {
    const name = `${dataset.name}.${part}`;
    const { format, flavour } = dataset;
    return {
      kind: "policy",
      name,
      format,
      flavour,
      place,
      definition: { name, ...policy, draft: true },
      locate: () => place,
    };
  };
  const guarding = (prefix: string, place: Place, rules: readonly AttributeRule[], what: Omit<Policy, "name">) =>
    rules.flatMap(({ key, exemption }, index) => {
      const isRepeat = rules.findIndex((other) => other.key === key) < index;
      return exemption
        ? [draftOf(`${prefix}${key}${isRepeat ? `_${index}` : ""}`, place, { ...what, ...exemption })]
        : [];
    });
  const own = { table, dataset: dataset.name };
  const { callers: rows } = rowFilterOf(model, filterOf(model.meta));
  return [
    ...guarding("", model.meta.place, attributeRules(model.meta), own),
    ...(rows === undefined ? [] : [draftOf("sql_filter", model.meta.get("sql_filter").place, { ...own, rows })]),
    ...model.dimensions.flatMap((dimension) => {
      const under = unique(model.metrics.filter((metric) => metric.under === dimension).flatMap(namesOf));
      const what = { ...own, dimensions: [dimension.name], metrics: under.length > 0 ? under : undefined };
      return guarding(`${dimension.name}.`, dimension.block.place, rulesOn(dimension), what);
    }),
    ...model.metrics.flatMap((metric) =>
      guarding(`metrics.${metric.name}.`, metric.block.place, attributeRules(metric.block), {
        metrics: namesOf(metric),
      }),
    ),
  ];
}
