import { cached, compareText, groupBy, unique, uniqueBy } from "../base/collections.ts";
import type { Grain } from "../base/grains.ts";
import { attempt, Refusal } from "../base/refusal.ts";
import { type Catalog, type DefinitionEntry, find, foldName, whyInvalid } from "../model/catalog.ts";
import { isExperimentMetric } from "../model/definitions.ts";
import type { Usable } from "../planner/resolve/datasets/lookup.ts";
import { Expansion } from "../planner/resolve/metrics/expand.ts";
import { measureTermsIn } from "../planner/resolve/metrics/terms.ts";
import { type Attribute, isMetricTime, METRIC_TIME, type Vantage } from "../planner/resolve/names/attribute.ts";
import { attributeNames, findAttribute } from "../planner/resolve/names/find-attribute.ts";
import { sourceNamed } from "../planner/resolve/names/sources.ts";
import type { DataType } from "../sql/types.ts";

export interface MetricColumn {
  readonly role: "metric";
  readonly name: string;
  readonly type: DataType;
  readonly description?: string;
  readonly entry: Usable<"metric">;
}

export interface DimensionColumn {
  readonly role: "dimension";
  readonly name: string;
  readonly type: DataType;
  readonly description?: string;
  /** The finest grain of a time whose name may be followed by another. */
  readonly grain?: Grain;
  readonly attribute: Attribute;
}

export type TableColumn = MetricColumn | DimensionColumn;

const perCatalog = new WeakMap<Catalog, MetricTables>();

export const metricTablesOf = (catalog: Catalog): MetricTables =>
  cached(perCatalog, catalog, () => new MetricTables(catalog));

/**
 * The catalog as tables: each dataset with the metrics that are made of its rows alone, and the dimensions that it
 * reaches. Only `byDataset` and `allMetrics` read the whole catalog.
 */
class MetricTables {
  private readonly homes = new Map<DefinitionEntry, readonly string[]>();
  private readonly dimensions = new Map<string, readonly DimensionColumn[]>();
  private all?: readonly MetricColumn[];
  private grouped?: ReadonlyMap<string, readonly MetricColumn[]>;

  constructor(private readonly catalog: Catalog) {}

  /** Those of the names that are metrics which a request can ask for. */
  metricsNamed(names: readonly string[]): MetricColumn[] {
    return this.catalog.findAll("metric", names).flatMap((entry) => {
      const definition = entry?.definition;
      if (!definition || whyInvalid(entry) || definition.withheld !== undefined || isExperimentMetric(definition))
        return [];
      const [type, description] = [entry.checked?.valueType ?? "unknown", definition.description ?? definition.label];
      return [{ role: "metric", name: entry.name, type, description, entry: entry as Usable<"metric"> }];
    });
  }

  allMetrics(): readonly MetricColumn[] {
    this.all ??= this.metricsNamed(this.catalog.namesOf("metric").toSorted(compareText));
    return this.all;
  }

  /** By the name of each dataset that has metrics of its own, in order. */
  byDataset(): ReadonlyMap<string, readonly MetricColumn[]> {
    if (this.grouped) return this.grouped;
    // Asked for together, so that a stored catalog fetches them at once.
    for (const kind of ["measure", "dataset"] as const) this.catalog.findAll(kind, this.catalog.namesOf(kind));
    const own = this.allMetrics().filter((metric) => this.datasetsOf(metric.entry).length === 1);
    const groups = groupBy(own, (metric) => String(this.datasetsOf(metric.entry)));
    this.grouped = new Map([...groups].sort(([a], [b]) => compareText(a, b)));
    return this.grouped;
  }

  /** The datasets whose rows the metric groups and filters. */
  datasetsOf(entry: DefinitionEntry<"metric">): readonly string[] {
    return cached(this.homes, entry, () => unique(this.startingPoints(entry)));
  }

  /** `metric_time` first, and the rest in order. */
  dimensionsOf(dataset: string): readonly DimensionColumn[] {
    return cached(this.dimensions, dataset, () => {
      const names = attempt(() => attributeNames(sourceNamed(this.catalog, dataset)).sort(compareText));
      if (names instanceof Refusal) return [];
      const found = [METRIC_TIME, ...names].flatMap((name) => this.dimension(dataset, name) ?? []);
      return uniqueBy(found, ({ name }) => foldName(name));
    });
  }

  /** By any name that a request may use, listed or not. `metric_time` is as fine as the data. */
  dimension(dataset: string, name: string): DimensionColumn | undefined {
    const attribute = attempt(() => findAttribute(this.vantage(dataset, name), name));
    if (!attribute || attribute instanceof Refusal) return undefined;
    const { type, element, bucket } = attribute;
    const { definition, source } = element;
    const hasSuffix = foldName(name).includes("__") && !foldName(name).endsWith(foldName(definition.name));
    const isOwnTime = foldName(name) === METRIC_TIME;
    const takesGrain = isOwnTime || (source.naming === "entities" && !hasSuffix);
    const description = isOwnTime
      ? `The metrics' time: ${definition.name} of ${source.name}`
      : (definition.description ?? definition.label);
    const grain = takesGrain && bucket?.kind === "period" ? bucket.grain : undefined;
    return { role: "dimension", name, type, description, grain, attribute };
  }

  private vantage(dataset: string, name: string): Vantage {
    const source = sourceNamed(this.catalog, dataset);
    const time = isMetricTime(name) ? (source.defaultTime() ?? this.timeOfMetrics(source.name)) : undefined;
    return { source, time, defaultGrain: "nanosecond" };
  }

  /** For a dataset that leaves it to each metric to name its time. */
  private timeOfMetrics(dataset: string): Vantage["time"] {
    const { definition } = sourceNamed(this.catalog, dataset);
    if (!definition.dimensions.some(({ grain }) => grain)) return undefined;
    const expansion = new Expansion(this.catalog);
    for (const { name } of this.byDataset().get(dataset) ?? []) {
      const [first] = measureTermsIn([expansion.metric(name)]);
      if (first?.time) return first.time;
    }
    return undefined;
  }

  /** Read off the definitions: expanding 10,000 metrics would take seconds. */
  private startingPoints({ definition, checked }: DefinitionEntry<"metric">): string[] {
    const { catalog } = this;
    const named = (dataset: string | undefined) => (dataset && find(catalog, "dataset", dataset)?.name) || [];
    const ofInput = ({ metric, measure = "" }: { metric?: string; measure?: string }): string[] => {
      if (metric === undefined) return [named(find(catalog, "measure", measure)?.definition?.dataset)].flat();
      const input = find(catalog, "metric", metric);
      return input ? [...this.datasetsOf(input)] : [];
    };
    if (definition?.explore) return [named(definition.explore)].flat();
    switch (definition?.type) {
      case "simple":
        return definition.measure ? ofInput(definition) : [named(definition.dataset)].flat();
      case "ratio":
        return [definition.numerator, definition.denominator].flatMap(ofInput);
      case "derived":
        return (definition.inputs ?? checked?.uses.metrics.map((metric) => ({ metric })) ?? []).flatMap(ofInput);
      case "cumulative":
      case "postCalculation":
        return ofInput(definition.input);
      case "conversion":
        return ofInput(definition.base);
      default:
        return [];
    }
  }
}

export type { MetricTables };
