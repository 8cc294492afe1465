import { grainNamed } from "../../base/grains.ts";
import { Refusal } from "../../base/refusal.ts";
import type { Collector } from "../collector.ts";
import type { YamlValue } from "../yaml/tree.ts";
import type { Aliases } from "./jinja.ts";
import * as schemas from "./schemas.ts";
import { tableOfRelation } from "./semantic-models.ts";

const spine = { kind: "timeSpine", format: "metricflow" } as const;
const nameOf = (grain: YamlValue) => grain.text?.toLowerCase() ?? "day";
const customGrainsOf = (written: readonly { name: string; column_name?: string }[]) =>
  written.map(({ name, column_name }) => ({ name, column: column_name }));

export function readTimeSpines(
  configurations: readonly YamlValue[],
  models: readonly YamlValue[],
  aliases: Aliases,
  project: Collector,
): void {
  for (const model of models) if (model.get("time_spine").value !== undefined) readModelSpine(model, aliases, project);
  for (const node of configurations.flatMap((configuration) => project.listAt(configuration, "time_spines"))) {
    project.read({
      ...spine,
      node,
      name: nameOf(node.get("primary_column", "time_granularity")),
      schema: schemas.timeSpine,
      convert: ({ node_relation, primary_column, custom_granularities }) => ({
        table: tableOfRelation(node_relation),
        column: primary_column.name,
        grain: primary_column.time_granularity,
        customGrains: customGrainsOf(custom_granularities),
      }),
    });
  }
  // The older form counts only for a grain that has no spine otherwise.
  for (const node of configurations.flatMap((configuration) =>
    project.listAt(configuration, "time_spine_table_configurations"),
  )) {
    const name = nameOf(node.get("grain"));
    if (project.drafts.some((draft) => draft.kind === "timeSpine" && draft.name === name)) continue;
    project.read({
      ...spine,
      node,
      name,
      schema: schemas.timeSpineTable,
      convert: ({ location, column_name, grain }) => ({
        table: location,
        column: column_name,
        grain,
        customGrains: [],
      }),
    });
  }
}

function readModelSpine(model: YamlValue, aliases: Aliases, project: Collector): void {
  const node = model.get("time_spine");
  const table = model.get("name").text ?? "";
  const column = node.get("standard_granularity_column").text;
  const described = model
    .get("columns")
    .items.find((item) => item.get("name").text?.toLowerCase() === column?.toLowerCase());
  const grain = grainNamed(described?.get("granularity").text ?? "");
  project.read({
    ...spine,
    node,
    name: grain ?? "day",
    schema: schemas.modelTimeSpine,
    convert: ({ standard_granularity_column, custom_granularities }) => {
      if (!grain)
        throw new Refusal("missing_key", `Its column "${column}" has no granularity.`, {
          hint: "List the column under columns, with granularity: day.",
        });
      return {
        table: { name: aliases.get(table) ?? table },
        column: standard_granularity_column,
        grain,
        customGrains: customGrainsOf(custom_granularities),
      };
    },
  });
}
