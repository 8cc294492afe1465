import { groupBy, required } from "../../base/collections.ts";
import { grainNamed } from "../../base/grains.ts";
import { Refusal } from "../../base/refusal.ts";
import type { Collector } from "../collector.ts";
import type { DescribedModel } from "../dbt/models.ts";
import type { DbtProject } from "../dbt/project.ts";
import type { YamlValue } from "../yaml/tree.ts";
import * as schemas from "./schemas.ts";
import { tableOfRelation } from "./semantic-models.ts";

const spine = { kind: "timeSpine", format: "metricflow" } as const;
const nameOf = (grain: YamlValue) => grain.text?.toLowerCase() ?? "day";
const customGrainsOf = (written: readonly { name: string; column_name?: string }[]) =>
  written.map(({ name, column_name }) => ({ name, column: column_name }));

export interface SpineSources {
  readonly configurations: readonly YamlValue[];
  readonly models: readonly DescribedModel[];
  /** The first semantic model that is written in YAML. Without one, no undeclared spine is looked for. */
  readonly firstDataset?: YamlValue;
}

const UNDECLARED_SPINE = "metricflow_time_spine";

export function readTimeSpines(sources: SpineSources, dbt: DbtProject, project: Collector): void {
  const { configurations, models, firstDataset } = sources;
  const hasSpine = (name: string) => project.drafts.some((draft) => draft.kind === "timeSpine" && draft.name === name);
  readModelSpines(models, dbt, project);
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
    if (hasSpine(name)) continue;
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
  if (firstDataset && !hasSpine("day") && dbt.mayHaveModel(UNDECLARED_SPINE)) {
    const table = dbt.tableNamedBy(`ref('${UNDECLARED_SPINE}')`, firstDataset);
    const { place } = firstDataset;
    const definition = { table, column: "date_day", grain: "day" as const, customGrains: [] };
    project.drafts.push({ ...spine, name: "day", place, definition, onlyWithColumn: "date_day", locate: () => place });
  }
}

function grainOf({ properties, columns }: DescribedModel) {
  const column = properties.get("time_spine", "standard_granularity_column").text?.toLowerCase();
  const described = columns.find((item) => item.get("name").text?.toLowerCase() === column);
  return grainNamed(described?.get("granularity").text ?? "");
}

/** dbt accepts several spines of one grain, and MetricFlow uses one of them. */
function readModelSpines(models: readonly DescribedModel[], dbt: DbtProject, project: Collector): void {
  const declared = models.filter(({ properties }) => properties.get("time_spine").value !== undefined);
  const customGrains = ({ properties }: DescribedModel) => properties.get("time_spine", "custom_granularities").items;
  const byPreference = (a: DescribedModel, b: DescribedModel) =>
    dbt.rankOf(a.properties) - dbt.rankOf(b.properties) || customGrains(b).length - customGrains(a).length;
  for (const rivals of groupBy(declared, grainOf).values()) {
    const used = required(rivals.sort(byPreference)[0]);
    readModelSpine(used, dbt, project);
    for (const { name, properties } of rivals.slice(1)) {
      const message = `The time spine "${name}" is not used, because "${used.name}" has the same grain.`;
      const refusal = new Refusal("duplicate_name", message, { hint: "Keep one spine for each grain." });
      project.report(refusal, properties.get("time_spine").place, "warning");
    }
  }
}

function readModelSpine(model: DescribedModel, dbt: DbtProject, project: Collector): void {
  const node = model.properties.get("time_spine");
  const grain = grainOf(model);
  project.read({
    ...spine,
    node,
    name: grain ?? "day",
    schema: schemas.modelTimeSpine,
    convert: ({ standard_granularity_column, custom_granularities }) => {
      if (!grain)
        throw new Refusal("missing_key", `Its column "${standard_granularity_column}" has no granularity.`, {
          hint: "List the column under columns, with granularity: day.",
        });
      return {
        table: dbt.tableOf(model),
        column: standard_granularity_column,
        grain,
        customGrains: customGrainsOf(custom_granularities),
      };
    },
  });
}
