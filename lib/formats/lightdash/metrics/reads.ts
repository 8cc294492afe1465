import { type MetricSource, type Model, type Target, targetOf } from "../models/model.ts";
import { referencesIn } from "../sql.ts";

export interface Read extends Target {
  /** The model whose field has the reference. */
  readonly from: Model;
}

/** Every reference of a metric's SQL and filters, and of the fields that those lead to. The metric itself is first. */
export function readsOf(model: Model, metric: MetricSource): Read[] {
  const reads: Read[] = [
    { from: model, model, alias: model.name, name: metric.name, field: metric, isInterval: false },
  ];
  const seen = new Set<unknown>();
  for (const { model: from, field } of reads) {
    if (!from || !field || seen.has(field)) continue;
    seen.add(field);
    const sql = field.block.get("sql").top?.text;
    const own = sql === undefined && field.kind === "metric" && field.under ? [field.under.name] : [];
    const filtered = field.block.get("filters").items.flatMap((item) => item.get("field").text ?? item.keys);
    for (const reference of [...own, ...referencesIn(sql ?? ""), ...filtered])
      reads.push({ from, ...targetOf(from, reference) });
  }
  return reads;
}
