import { foldName } from "../../../model/catalog.ts";
import type { Dataset } from "../../../model/definitions.ts";
import { INTERVAL_NAMES } from "../../../model/intervals.ts";
import type { Parameter } from "../../../model/parameters.ts";
import type { Flavour } from "../../../sql/flavours/flavours.ts";
import type { YamlValue } from "../../yaml/tree.ts";
import { Block } from "./block.ts";
import type { Config } from "./config.ts";

/** A model as dbt's properties, or a file of Lightdash's own, describe it. */
export interface ModelSource {
  readonly name: string;
  readonly node: YamlValue;
  readonly meta: Block;
  readonly columns: readonly YamlValue[];
  /** Whether it is written without dbt, where `columns` are its `dimensions`. */
  readonly isStandalone?: boolean;
  /** Whether its faults stop no deployment: nothing says that it was meant to be served. */
  readonly isOptional?: boolean;
  /** Settings of dbt's folders that may or may not hold for it. */
  readonly doubtful?: readonly YamlValue[];
  /** The columns that dbt tests or constrains as unique together. */
  readonly keys?: readonly (readonly string[])[];
  /** The table that `sql_from` names or, without one, its own. */
  table(written?: string): NonNullable<Dataset["table"]>;
}

/** What all the models of a project share. */
export interface Surroundings {
  readonly config: Config;
  /** Decides how SQL quotes text. */
  readonly flavour: Flavour;
  /** By folded name. */
  readonly models: ReadonlyMap<string, Model>;
}

export interface DimensionSource {
  readonly kind: "dimension";
  readonly name: string;
  readonly block: Block;
  /** The listed column that it stands for, and the settings beside its own. An additional dimension has none. */
  readonly column?: { readonly name: string; readonly node: YamlValue; readonly meta: Block };
  /** The column that it is written under, or is. */
  readonly host?: string;
}

export interface MetricSource {
  readonly kind: "metric";
  readonly name: string;
  /** Its name in a request. */
  id: string;
  readonly block: Block;
  /** The dimension that it is written under. */
  readonly under?: DimensionSource;
}

export interface JoinSource {
  readonly model: string;
  readonly alias: string;
  readonly block: Block;
}

/** A model's own explore, or one of its `explores`. */
export interface Explore {
  readonly model: Model;
  /** Absent for the model's own. */
  readonly name?: string;
  readonly dataset: string;
  readonly block: Block;
  readonly joins: readonly JoinSource[];
  /** Those that only it has. */
  readonly dimensions: readonly DimensionSource[];
}

export const datasetName = (model: string): string => `explore.${model}`;
export const fieldId = (alias: string, field: string): string => `${alias}_${field}`;

export function joinsIn(settings: Block): JoinSource[] {
  return settings.get("joins").items.map((item) => {
    const model = item.get("join").text ?? "";
    return { model, alias: item.get("alias").text ?? model, block: Block.of(item) };
  });
}

const additionalDimensions = (settings: Block, host?: string): DimensionSource[] =>
  settings.get("additional_dimensions").entries.map(([name, block]) => ({ kind: "dimension", name, block, host }));

/** A model, with the names of its fields. Of two that have one name, the later counts, as in dbt and Lightdash. */
export class Model {
  readonly name: string;
  readonly meta: Block;
  readonly dimensions: DimensionSource[];
  readonly metrics: MetricSource[];
  /** Its own comes first. */
  readonly explores: [Explore, ...Explore[]];
  /** The earlier ones of columns, dimensions and metrics that are written twice. */
  readonly replaced: { readonly kind: string; readonly name: string; readonly block: Block }[] = [];
  private readonly fields: Map<string, DimensionSource | MetricSource>;

  constructor(
    readonly source: ModelSource,
    readonly surroundings: Surroundings,
    readonly parameters: ReadonlyMap<string, Parameter>,
  ) {
    this.name = source.name;
    this.meta = source.meta;
    const listed = source.columns.flatMap((node) => this.dimensionOf(node) ?? []);
    const columns = this.lastOfEach(listed, ({ host }) => String(host));
    this.dimensions = this.lastOfEach(
      columns.flatMap((each) => [each, ...additionalDimensions(each.column.meta, each.host)]),
      ({ name }) => foldName(name),
    );
    this.metrics = this.lastOfEach(
      [...this.metricsIn(this.meta), ...columns.flatMap((each) => this.metricsIn(each.column.meta, each))],
      ({ name }) => name,
    );
    const own = { model: this, dataset: datasetName(this.name), block: this.meta, joins: joinsIn(this.meta) };
    const others = this.meta.get("explores").entries.map(([name, block]) => ({
      model: this,
      name,
      dataset: datasetName(`${name}.${this.name}`),
      block,
      joins: block.get("joins").top ? joinsIn(block) : own.joins,
      dimensions: additionalDimensions(block),
    }));
    this.explores = [{ ...own, dimensions: [] }, ...others];
    const fields = [...others.flatMap(({ dimensions }) => dimensions), ...this.metrics, ...this.dimensions];
    // SQL refers to a dimension that has a `name` by the name of its column.
    const byColumn = columns.map((dimension) => [foldName(dimension.column.name), dimension] as const);
    this.fields = new Map([...byColumn, ...fields.map((field) => [foldName(field.name), field] as const)]);
  }

  private dimensionOf(node: YamlValue): Required<DimensionSource> | undefined {
    const written = node.get("name").value;
    if (written === undefined) return undefined;
    const columnName = String(written).replace(/^(["`])(.+)\1$/, "$2");
    const meta = this.source.isStandalone ? Block.of(node) : Block.metaOf(node);
    const block = this.source.isStandalone ? meta : meta.get("dimension");
    // The field of a struct is listed as `address.city`, and a reference has no room for that dot.
    const name = String(block.get("name").value ?? columnName).replaceAll(".", "__");
    return { kind: "dimension", name, block, column: { name: columnName, node, meta }, host: String(written) };
  }

  private metricsIn(settings: Block, under?: DimensionSource): MetricSource[] {
    const { entries } = settings.get("metrics");
    return entries.map(([name, block]) => ({ kind: "metric", name, id: fieldId(this.name, name), block, under }));
  }

  private lastOfEach<Field extends DimensionSource | MetricSource>(all: Field[], keyOf: (field: Field) => string) {
    const last = new Map(all.map((field) => [keyOf(field), field]));
    for (const field of all) if (last.get(keyOf(field)) !== field) this.replaced.push(field);
    return [...last.values()];
  }

  get flavour(): Flavour {
    return this.surroundings.flavour;
  }

  get fieldNames(): string[] {
    return [...this.fields.values()].map(({ name }) => name);
  }

  /** The join that a name stands for: by its alias or, failing that, by its model. Its own explore's come first. */
  joinAt(name: string): JoinSource | undefined {
    const joins = this.explores.flatMap(({ joins }) => joins);
    const byKey = (key: "alias" | "model") => joins.find((join) => foldName(join[key]) === foldName(name));
    return byKey("alias") ?? (foldName(name) === foldName(this.name) ? undefined : byKey("model"));
  }

  /** Absent for a model of another project. */
  modelAt(alias: string): Model | undefined {
    return this.surroundings.models.get(foldName(this.joinAt(alias)?.model ?? alias));
  }

  field(name: string): DimensionSource | MetricSource | undefined {
    return this.fields.get(foldName(name));
  }

  /** The dimension of which a name such as `placed_at_month` is an interval. */
  timeBehind(name: string): DimensionSource | undefined {
    return [...INTERVAL_NAMES, ...this.surroundings.config.granularities.keys()]
      .filter((interval) => foldName(name).endsWith(`_${foldName(interval)}`))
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
  const [qualifier, written] = [dot < 0 ? from.name : reference.slice(0, dot), reference.slice(dot + 1)];
  const model = dot < 0 ? from : from.modelAt(qualifier);
  const field = model?.field(written);
  const time = field ? undefined : model?.timeBehind(written);
  const alias = from.joinAt(qualifier)?.alias ?? qualifier;
  return { alias, name: field?.name ?? written, model, field: field ?? time, isInterval: time !== undefined };
}
