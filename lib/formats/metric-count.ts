import { isRecord } from "../base/collections.ts";
import type { YamlValue } from "./yaml/tree.ts";

const isEnabled = (node: YamlValue) => !/^(false|no|off)$/i.test(String(node.get("config", "enabled").value));

/** A list, or a map by name. */
function countIn(metrics: YamlValue): number {
  const named = metrics.keys.filter((key) => isRecord(metrics.get(key).value));
  return named.length + metrics.items.filter(isEnabled).length;
}

/** In any format, and at a glance: reading too many only to refuse them would take many seconds. */
export function metricsDeclaredIn(document: YamlValue): number {
  const models = document.get("models").items.filter(isEnabled);
  const inMeta = [...models, ...models.flatMap((model) => model.get("columns").items)].map((owner) =>
    Math.max(countIn(owner.get("meta", "metrics")), countIn(owner.get("config", "meta", "metrics"))),
  );
  const isOne = document.has("metric") || document.get("node_type").text?.toLowerCase() === "metric";
  // A cube lists metrics too.
  const listed = document.has("node_type") ? [] : [document, ...models].map((owner) => countIn(owner.get("metrics")));
  return [...listed, ...inMeta, document.get("factMetrics").items.length].reduce(
    (all, count) => all + count,
    Number(isOne),
  );
}
