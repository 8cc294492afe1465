import { cached, groupBy, unique, uniqueBy } from "../../base/collections.ts";
import { finest } from "../../base/grains.ts";
import { attempt, Refusal } from "../../base/refusal.ts";
import {
  type DimensionColumn,
  type MetricColumn,
  type MetricTables,
  metricTablesOf,
  type TableColumn,
} from "../../catalog/metric-tables.ts";
import { ShownTables } from "../../catalog/shown-tables.ts";
import type { Visibility } from "../../catalog/visibility.ts";
import { type Catalog, find, foldName, whyInvalid } from "../../model/catalog.ts";
import { planResolved, resolveRequest } from "../../planner/compile.ts";
import { METRIC_TIME } from "../../planner/resolve/names/attribute.ts";
import type { DataType } from "../../sql/types.ts";

export const ALL_METRICS = "all_metrics";

/** A saved query is a finished result. The other tables have no rows until a SELECT says how to group them. */
export interface MetricTable {
  readonly kind: "dataset" | "all" | "savedQuery";
  readonly name: string;
  readonly description?: string;
}

export interface ListedColumn {
  readonly name: string;
  readonly type: DataType;
  readonly role: TableColumn["role"];
  readonly description?: string;
}

/** The names that a statement refers to, and those that it defines. In lower case. */
export interface Mentions {
  readonly names: readonly string[];
  readonly aliases: ReadonlySet<string>;
}

const EVERY_METRIC: MetricTable = {
  kind: "all",
  name: ALL_METRICS,
  description: "Every metric, so that one SELECT can span datasets",
};

const savedColumns = new WeakMap<object, ListedColumn[]>();

/** The schema `vernier.metrics`, as one caller sees it. */
export class MetricSchema {
  readonly tables: MetricTables;
  readonly shown: ShownTables;

  constructor(
    readonly catalog: Catalog,
    private readonly visibility: Visibility,
  ) {
    this.tables = metricTablesOf(catalog);
    this.shown = new ShownTables(this.tables, visibility);
  }

  list(): MetricTable[] {
    const saved = this.catalog.namesOf("savedQuery");
    this.catalog.findAll("savedQuery", saved);
    const tables = [ALL_METRICS, ...this.shown.datasets(), ...saved].flatMap((name) => this.table(name) ?? []);
    const isSound = ({ kind, name }: MetricTable) =>
      kind !== "savedQuery" || !(attempt(() => this.savedColumnsOf(name)) instanceof Refusal);
    return uniqueBy(tables, ({ name }) => foldName(name)).filter(isSound);
  }

  /** A dataset is found even if it has no metrics: to know that takes the whole catalog. */
  table(name: string): MetricTable | undefined {
    if (foldName(name) === ALL_METRICS) return EVERY_METRIC;
    for (const kind of ["dataset", "savedQuery"] as const) {
      const entry = find(this.catalog, kind, name);
      const isUsable =
        entry?.definition && (kind === "dataset" || (!whyInvalid(entry) && this.visibility.shows(entry)));
      if (isUsable) return { kind, name: entry.name, description: entry.definition?.description };
    }
    return undefined;
  }

  /** Dimensions, and then metrics. */
  columnsOf(table: MetricTable): readonly ListedColumn[] {
    return table.kind === "savedQuery" ? this.savedColumnsOf(table.name) : this.fieldsOf(table);
  }

  fieldsOf({ kind, name }: MetricTable): TableColumn[] {
    const { shown } = this;
    const datasets = kind === "all" ? shown.datasets() : [name];
    const metrics = kind === "all" ? shown.allMetrics() : shown.metricsOf(name);
    return joined(
      metrics,
      datasets.flatMap((dataset) => shown.dimensionsOf(dataset)),
    );
  }

  metricNamed(name: string): MetricColumn | undefined {
    return this.tables.metricsNamed([name]).find(({ entry }) => this.visibility.shows(entry));
  }

  /** Only the columns that a statement names, listed or not, for which little of the catalog has to be read. */
  fieldsNamed({ kind, name: table }: MetricTable, { names, aliases }: Mentions): TableColumn[] {
    const datasetsOf = ({ entry }: MetricColumn) => this.tables.datasetsOf(entry);
    const isOwn = (metric: MetricColumn) => kind === "all" || String(datasetsOf(metric)) === table;
    const metrics = this.tables
      .metricsNamed(names)
      .filter((metric) => isOwn(metric) && this.visibility.shows(metric.entry));
    const ofMetrics = unique(metrics.flatMap(datasetsOf));
    const datasets = kind !== "all" ? [table] : ofMetrics.length > 0 ? ofMetrics : this.shown.datasets();
    const listers = groupBy(
      datasets.flatMap((dataset) => this.shown.dimensionsOf(dataset).map(({ name }) => ({ dataset, name }))),
      ({ name }) => foldName(name),
    );
    const dimensions = names.flatMap((name) => {
      const listing = listers.get(name) ?? listers.get(name.replace(/__[^_]+(_[^_]+)?$/, ""));
      // A dimension's short name must not capture an alias.
      const others = aliases.has(name) && !name.includes("__") ? [] : datasets.slice(0, 1);
      const searched = listing?.map(({ dataset }) => dataset) ?? others;
      return searched.flatMap((dataset) => this.shown.dimension(dataset, name) ?? []);
    });
    return joined(metrics, dimensions);
  }

  private savedColumnsOf(savedQuery: string): ListedColumn[] {
    return cached(savedColumns, find(this.catalog, "savedQuery", savedQuery) ?? {}, () => {
      const request = resolveRequest(this.catalog, { savedQuery }, 0);
      return planResolved(request).select.items.map(({ name, expr }, position) => ({
        name,
        type: expr.type,
        role: position < request.question.groupBy.length ? "dimension" : "metric",
        description: this.tables.metricsNamed([name])[0]?.description,
      }));
    });
  }
}

/** Each name once. A metric keeps its name from a dimension, and `metric_time` is as fine as any dataset's. */
function joined(metrics: readonly MetricColumn[], dimensions: readonly DimensionColumn[]): TableColumn[] {
  const taken = new Set(metrics.map(({ name }) => foldName(name)));
  const times = dimensions.filter(({ name }) => name === METRIC_TIME);
  const grain = finest("year", ...times.flatMap((time) => time.grain ?? []));
  const ordered = [...times.filter((time) => time.grain === grain), ...dimensions];
  return [
    ...uniqueBy(ordered, ({ name }) => foldName(name)).filter(({ name }) => !taken.has(foldName(name))),
    ...metrics,
  ];
}
