import { isRecord } from "../../base/collections.ts";
import { foldName } from "../../model/catalog.ts";
import type { Diagnostic } from "../../model/diagnostics.ts";
import { INTERVAL_NAMES } from "../../model/intervals.ts";
import { FLAVOURS, type Flavour, type FlavourName } from "../../sql/flavours/flavours.ts";
import type { YamlValue } from "../yaml/tree.ts";
import { Block } from "./block.ts";
import { type Inherited, inheritedBy } from "./project-settings.ts";
import * as schemas from "./schemas.ts";

export interface DimensionSource {
  readonly kind: "dimension";
  readonly name: string;
  readonly block: Block;
  /** The listed column that it stands for. An additional dimension has none. */
  readonly column?: YamlValue;
}

export interface MetricSource {
  readonly kind: "metric";
  readonly name: string;
  readonly block: Block;
  /** The dimension that it is written under. */
  readonly under?: DimensionSource;
}

export const datasetName = (model: string): string => `explore.${model}`;
export const fieldId = (alias: string, field: string): string => `${alias}_${field}`;

/** A dbt model, with the names of its fields. */
export class Model {
  readonly meta: Block;
  readonly written: schemas.WrittenModel;
  readonly errors: Diagnostic[];
  readonly dimensions: DimensionSource[] = [];
  readonly metrics: MetricSource[] = [];
  private readonly fields: Map<string, DimensionSource | MetricSource>;

  constructor(
    readonly name: string,
    readonly node: YamlValue,
    /** Decides how its SQL quotes text. */
    readonly flavour: Flavour,
    readonly inherited: Inherited,
    private readonly neighbours: ReadonlyMap<string, Model>,
  ) {
    this.meta = Block.metaOf(node, inherited.layers);
    ({ written: this.written, errors: this.errors } = this.meta.parse(schemas.model, `The model "${name}"`));
    this.addMetrics(this.meta);
    for (const column of node.get("columns").items) this.addColumn(column);
    this.fields = new Map([...this.metrics, ...this.dimensions].map((field) => [foldName(field.name), field]));
  }

  private addColumn(column: YamlValue): void {
    const columnName = column.get("name").value;
    if (columnName === undefined) return;
    const meta = Block.metaOf(column);
    const block = meta.get("dimension");
    // The field of a struct is listed as `address.city`, and a reference has no room for that dot.
    const name = String(block.get("name").value ?? columnName).replaceAll(".", "__");
    const dimension: DimensionSource = { kind: "dimension", name, block, column };
    this.dimensions.push(dimension);
    for (const [name, block] of meta.get("additional_dimensions").entries)
      this.dimensions.push({ kind: "dimension", name, block });
    this.addMetrics(meta, dimension);
  }

  private addMetrics(meta: Block, under?: DimensionSource): void {
    for (const [name, block] of meta.get("metrics").entries) this.metrics.push({ kind: "metric", name, block, under });
  }

  get joins(): schemas.WrittenJoin[] {
    return this.written.joins ?? [];
  }

  get fieldNames(): string[] {
    return [...this.fields.values()].map(({ name }) => name);
  }

  /** The name of the model that a name stands for in this model's explore. */
  modelNameAt(alias: string): string {
    return this.joins.find((join) => foldName(join.alias ?? join.join) === foldName(alias))?.join ?? alias;
  }

  /** Absent for a model of another project. */
  modelAt(alias: string): Model | undefined {
    return this.neighbours.get(foldName(this.modelNameAt(alias)));
  }

  field(name: string): DimensionSource | MetricSource | undefined {
    return this.fields.get(foldName(name));
  }

  /** The dimension of which a name such as `placed_at_month` is an interval. */
  timeBehind(name: string): DimensionSource | undefined {
    return INTERVAL_NAMES.filter((interval) => foldName(name).endsWith(`_${interval}`))
      .map((interval) => this.field(name.slice(0, -interval.length - 1)))
      .find((field) => field?.kind === "dimension");
  }
}

/** What `field` or `alias.field` names, seen from a model. */
export interface Target {
  readonly alias: string;
  readonly name: string;
  readonly model?: Model;
  readonly field?: DimensionSource | MetricSource;
  readonly isInterval: boolean;
}

export function targetOf(from: Model, reference: string): Target {
  const dot = reference.indexOf(".");
  const [alias, name] = [dot < 0 ? from.name : reference.slice(0, dot), reference.slice(dot + 1)];
  const model = dot < 0 ? from : from.modelAt(alias);
  const field = model?.field(name);
  const time = field ? undefined : model?.timeBehind(name);
  return { alias, name, model, field: field ?? time, isInterval: time !== undefined };
}

const OWN_KEYS = ["sql_filter", "sql_where", "sql_from", "required_attributes", "any_attributes", "required_filters"];
const SHARED_KEYS = ["primary_key", "joins", "metrics", "dimension", "additional_dimensions", "group_label", "label"];

const metasOf = (model: YamlValue) => [model, ...model.get("columns").items].map((owner) => Block.metaOf(owner));
const joinedBy = (model: YamlValue) =>
  (Block.metaOf(model).get("joins").top?.items ?? []).flatMap((join) => join.get("join").text ?? []);

/** Other tools use `meta` too, so a key such as `primary_key` or `label` proves nothing alone. */
function isSurelyLightdash(model: YamlValue): boolean {
  const hasFields = (meta: Block) =>
    isRecord(meta.get("dimension").value) ||
    ["metrics", "additional_dimensions"].some((key) => meta.get(key).entries.some(([, { value }]) => isRecord(value)));
  const { keys } = Block.metaOf(model);
  return joinedBy(model).length > 0 || OWN_KEYS.some((key) => keys.includes(key)) || metasOf(model).some(hasFields);
}

/** The models that have Lightdash settings, and those that they join. */
export function modelsIn(
  documents: readonly YamlValue[],
  flavour: FlavourName = "trino",
  readConfigs = (): YamlValue[] => [],
): Model[] {
  const nodes = documents
    .flatMap((document) => document.get("models").items)
    .filter((node) => node.get("name").text && schemas.asFlag(node.get("config", "enabled").value) !== false);
  if (!nodes.some(isSurelyLightdash)) return [];
  const joined = new Set(nodes.flatMap(joinedBy).map(foldName));
  const configs = readConfigs();
  const neighbours = new Map<string, Model>();
  return nodes.flatMap((node) => {
    const name = String(node.get("name").text);
    const hasSettings = metasOf(node).some(({ keys }) => keys.some((key) => SHARED_KEYS.includes(key)));
    if (!hasSettings && !joined.has(foldName(name)) && !isSurelyLightdash(node)) return [];
    const model = new Model(name, node, FLAVOURS[flavour], inheritedBy(node, configs), neighbours);
    neighbours.set(foldName(name), model);
    return [model];
  });
}
