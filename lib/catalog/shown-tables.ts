import { cached } from "../base/collections.ts";
import { attempt, Refusal } from "../base/refusal.ts";
import { foldName } from "../model/catalog.ts";
import type { DimensionColumn, MetricColumn, MetricTables } from "./metric-tables.ts";
import type { Visibility } from "./visibility.ts";

const shownDimensions = new WeakMap<Visibility, Map<string, readonly DimensionColumn[]>>();

/** The tables, less what a policy hides from one caller. */
export class ShownTables {
  constructor(
    private readonly tables: MetricTables,
    private readonly visibility: Visibility,
  ) {}

  datasets(): string[] {
    return [...this.tables.byDataset()].flatMap(([name, metrics]) => (metrics.some(this.shows) ? [name] : []));
  }

  allMetrics(): MetricColumn[] {
    return this.tables.allMetrics().filter(this.shows);
  }

  metricsOf(dataset: string): MetricColumn[] {
    return this.tables.byDataset().get(dataset)?.filter(this.shows) ?? [];
  }

  dimensionsOf(dataset: string): readonly DimensionColumn[] {
    const all = this.tables.dimensionsOf(dataset);
    if (this.visibility.hidesNothing) return all;
    const known = cached(shownDimensions, this.visibility, () => new Map());
    return cached(known, dataset, () => {
      const metrics = this.metricsOf(dataset);
      const probe = metrics.find(({ entry }) => entry.definition.type === "simple") ?? metrics[0];
      const shown = probe ? attempt(() => this.visibility.dimensions([probe.name])) : [];
      const names = new Set(shown instanceof Refusal ? [] : shown.map(({ name }) => foldName(name)));
      return all.filter(({ name }) => names.has(foldName(name)));
    });
  }

  /** A name that is not listed, such as one with a grain, is hidden with the dimension that it stands for. */
  dimension(dataset: string, name: string): DimensionColumn | undefined {
    const found = this.tables.dimension(dataset, name);
    if (!found || this.visibility.hidesNothing) return found;
    const isSame = ({ attribute }: DimensionColumn) => attribute.element === found.attribute.element;
    return this.dimensionsOf(dataset).some(isSame) ? found : undefined;
  }

  private readonly shows = ({ entry }: MetricColumn): boolean => this.visibility.shows(entry);
}
