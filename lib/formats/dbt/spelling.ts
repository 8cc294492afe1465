import { groupBy } from "../../base/collections.ts";
import type { Place } from "../../model/diagnostics.ts";
import type { Draft } from "../../model/project.ts";
import type { Collector } from "../collector.ts";
import { slipsIn } from "../slips.ts";
import type { YamlValue } from "../yaml/tree.ts";

const MODEL_KEYS = [
  ...["name", "config", "meta", "columns", "metrics", "semantic_model", "time_spine"],
  ...["agg_time_dimension", "primary_entity", "derived_semantics"],
];
const COLUMN_KEYS = ["name", "config", "meta", "entity", "dimension", "granularity"];
const CONFIG_KEYS = ["alias", "enabled", "meta"];
/** Without one of these, nothing may show that a model was meant for Lightdash. */
const META_KEYS = ["metrics", "dimension"];

const keyOf = ({ file, line, column }: Place) => `${file}:${line}:${column}`;

/** Reports slips in dbt's properties of models. One that makes a dataset, or names its table, makes that invalid. */
export function checkDbtSpelling(documents: readonly YamlValue[], project: Collector): void {
  const datasets = project.drafts.filter((draft) => draft.kind === "dataset");
  const byPlace = groupBy(datasets, ({ place }) => keyOf(place));
  const byTable = groupBy(datasets, ({ definition }) => typeof definition?.table === "object" && definition.table.name);
  for (const model of documents.flatMap((document) => document.get("models").items)) {
    const own = byPlace.get(keyOf(model.place)) ?? [];
    const columns = model.get("columns").items;
    const slips = [
      ...slipsIn(model, MODEL_KEYS),
      ...slipsIn(model.get("config"), CONFIG_KEYS),
      ...columns.flatMap((each) => [...slipsIn(each, COLUMN_KEYS), ...slipsIn(each.get("config"), ["meta"])]),
      ...(own.length > 0 ? [] : [model, ...columns])
        .flatMap((owner) => [owner.get("meta"), owner.get("config", "meta")])
        .flatMap((meta) => slipsIn(meta, META_KEYS)),
    ];
    for (const { refusal, place, meant } of slips) {
      const readers = ["config", "alias"].includes(meant) ? byTable.get(model.get("name").text ?? "") : undefined;
      const spoilt: Draft[] = [...own, ...(readers ?? [])];
      project.report(refusal, place, spoilt.length > 0 ? "error" : "warning");
      for (const draft of spoilt) draft.fault ??= refusal.message;
    }
  }
}
