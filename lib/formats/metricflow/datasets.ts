import * as z from "zod";
import { isRecord } from "../../base/collections.ts";
import { attempt, Refusal } from "../../base/refusal.ts";
import type { Dataset, Dimension } from "../../model/definitions.ts";
import { diagnosticOf } from "../../model/diagnostics.ts";
import { type Collector, datasetOutline } from "../collector.ts";
import type { DescribedModel } from "../dbt/models.ts";
import type { DbtProject } from "../dbt/project.ts";
import { parseAt } from "../schema-errors.ts";
import { meantBy } from "../slips.ts";
import type { YamlValue } from "../yaml/tree.ts";
import { semanticModelOf } from "./newest-spec.ts";
import * as schemas from "./schemas.ts";
import { tableOfRelation, toDataset, toDimension } from "./semantic-models.ts";

/** Reads semantic models. A fault in a dimension disables that dimension, and the rest are served. */
export class DatasetReader {
  constructor(
    private readonly dbt: DbtProject,
    private readonly project: Collector,
  ) {}

  readSemanticModel(node: YamlValue, name: string): void {
    const { dbt, project } = this;
    const faults = new Map<unknown, string>();
    const dimensions = node.get("dimensions").items.map((dimension) => {
      const subject = `The dataset "${name}", in "${dimension.get("name").value}"`;
      const { errors } = parseAt(schemas.dimension, dimension, subject);
      if (errors.length === 0 || !dimension.get("name").text || shapesJoins(dimension)) return undefined;
      project.add(errors);
      faults.set(dimension.get("name").text, errors.map(({ message }) => message).join(" "));
      return standInFor(dimension);
    });
    const mended = (model: unknown) =>
      isRecord(model) && Array.isArray(model.dimensions)
        ? { ...model, dimensions: model.dimensions.map((written, at) => dimensions[at] ?? written) }
        : model;
    project.read({
      ...this.common(node),
      schema: faults.size > 0 ? z.preprocess(mended, schemas.semanticModel) : schemas.semanticModel,
      convert: (written) => {
        const { node_relation: relation, model } = written;
        const table = relation ? tableOfRelation(relation) : model && dbt.tableNamedBy(model, node);
        if (table) return this.datasetOf(written, table, node, faults);
        throw new Refusal("missing_key", "It names no table.", { hint: "Add model: ref('model_name')." });
      },
      outline: () => datasetOutline(name, node.get("entities").items, node.get("dimensions").items),
    });
  }

  /** The newest spec, in which a model's own properties are its semantic model. */
  readModel(model: DescribedModel, name: string): void {
    const { properties: node } = model;
    this.project.read({
      ...this.common(node),
      name,
      schema: schemas.model,
      convert: (written) => {
        const names = model.columns.map((column) => String(column.get("name").value));
        const columns = written.columns.filter((column) => names.includes(column.name));
        return this.datasetOf(semanticModelOf({ ...written, columns }, name), this.dbt.tableOf(model), node, new Map());
      },
      outline: () => datasetOutline(name, partsOf(node, "entity"), partsOf(node, "dimension")),
    });
  }

  private common(node: YamlValue) {
    return { kind: "dataset", format: "metricflow", flavour: this.dbt.flavour, node } as const;
  }

  private datasetOf(
    written: schemas.SemanticModel,
    table: Dataset["table"],
    node: YamlValue,
    faults: ReadonlyMap<unknown, string>,
  ): Dataset {
    const { dbt, project } = this;
    dbt.templates.checkAll([written.entities, written.defaults]);
    const dimensions = written.dimensions.map((each): Dimension => {
      const { name, type, is_partition, type_params } = each;
      const dimension = attempt(() => {
        dbt.templates.checkAll(each);
        return toDimension(each);
      });
      if (!(dimension instanceof Refusal)) return { ...dimension, withheld: faults.get(name) };
      if (is_partition || type_params?.validity_params) throw dimension;
      const message = `The dataset "${written.name}", in "${name}": ${dimension.message}`;
      project.add([{ ...diagnosticOf(dimension, node.locate(dimension.details, name)), message }]);
      return { name, grain: type === "time" ? "day" : undefined, withheld: dimension.message };
    });
    return toDataset(written, table, dimensions);
  }
}

/** A partition or a validity window is part of every join, so no join can be trusted without it. */
function shapesJoins(dimension: YamlValue): boolean {
  const keys = ["is_partition", "validity_params", "type_params"];
  return [dimension, dimension.get("type_params")].some((map) =>
    map.keys.some((key) => meantBy(key, keys) || (keys.slice(0, 2).includes(key) && map.get(key).value)),
  );
}

function standInFor(dimension: YamlValue) {
  const name = dimension.get("name").text;
  const isTime = dimension.get("type").text?.toLowerCase() === "time" || dimension.has("type_params");
  return isTime ? { name, type: "time", type_params: { time_granularity: "day" } } : { name, type: "categorical" };
}

/** The entities or the dimensions of a semantic model in either spec. */
function partsOf(node: YamlValue, key: "entity" | "dimension"): YamlValue[] {
  const columns = node.get("columns").items.filter((column) => column.has(key));
  const listed = node.get(key === "entity" ? "entities" : "dimensions").items;
  return [...listed, ...columns.map((column) => (column.get(key).has("name") ? column.get(key) : column))];
}

/** The names, such as `customer__country`, by which a join reaches it. Two datasets with the same one are ambiguous. */
export function joinedNamesOf(node: YamlValue): string[] {
  const isKey = (entity: YamlValue) => !/^foreign$/i.test(entity.get("type").text ?? entity.get("entity").text ?? "");
  const dimensions = partsOf(node, "dimension");
  return partsOf(node, "entity")
    .filter(isKey)
    .flatMap((entity) => dimensions.map((dimension) => `${entity.get("name").value}__${dimension.get("name").value}`));
}
