import { cached, groupBy, required, unique } from "../../base/collections.ts";
import { attempt, listed, nearest, quoted, Refusal } from "../../base/refusal.ts";
import { type DimensionColumn, type MetricColumn, metricTablesOf } from "../../catalog/metric-tables.ts";
import { ShownTables } from "../../catalog/shown-tables.ts";
import { visibilityOf } from "../../catalog/visibility.ts";
import type { Caller } from "../../model/callers.ts";
import { type Catalog, find, foldName, whyInvalid } from "../../model/catalog.ts";
import { lookUp } from "../../planner/resolve/datasets/lookup.ts";
import { Expansion } from "../../planner/resolve/metrics/expand.ts";
import { measureTermsIn } from "../../planner/resolve/metrics/terms.ts";
import type { InputOf } from "./definitions.ts";
import { csv, listing, shortened } from "./text.ts";

/** So few are listed with their dimensions, which saves the assistant a call. */
const FEW_METRICS = 10;
const MOST_DIMENSIONS = 200;
const NARROW = "Search for more words to see others";
/** What an assistant does not need of a definition, or is given in other words. */
const UNSAID = ["name", "label", "description", "display", "groups", "meta", "drillFields", "draft", "hidden"];

/** Reads one version of the catalog for one caller. */
export class Browser {
  private readonly tables;
  private readonly visibility;
  private readonly shown: ShownTables;

  constructor(
    private readonly catalog: Catalog,
    caller: Caller,
  ) {
    this.tables = metricTablesOf(catalog);
    this.visibility = visibilityOf(catalog, caller);
    this.shown = new ShownTables(this.tables, this.visibility);
  }

  search({ text, limit }: InputOf<"search">): string {
    const words = foldName(text)
      .split(/[\s,]+/)
      .filter(Boolean);
    const offered = this.shown.allMetrics().filter(({ entry }) => !entry.definition.hidden);
    const metrics = ranked(offered, words, ({ entry: { definition } }) => [
      definition.label,
      ...(definition.tags ?? []),
    ]);
    const dimensions = words.length === 0 ? [] : ranked(this.dimensions(), words);
    const saved = this.catalog
      .findAll("savedQuery", this.catalog.namesOf("savedQuery"))
      .flatMap((entry) =>
        entry?.definition && !whyInvalid(entry) && this.visibility.shows(entry) ? [entry.definition] : [],
      );

    const sections = [
      ...listing("Metrics", ["name", "type", "datasets", "description"], metrics.map(this.metricRow), limit, NARROW),
      ...(metrics.length > 0 && metrics.length <= FEW_METRICS ? this.dimensionsByDataset(metrics) : []),
      ...listing(
        "Dimensions",
        ["name", "type", "metrics that it groups", "description"],
        dimensions.map(({ name, type, datasets, description }) => [name, type, this.metricsOf(datasets), description]),
        limit,
        NARROW,
      ),
      ...listing(
        "Saved queries",
        ["name", "metrics", "groupBy", "description"],
        ranked(saved, words).map((each) => [
          each.name,
          each.metrics.join(" "),
          each.groupBy.join(" "),
          each.description,
        ]),
        limit,
        NARROW,
      ),
    ];
    if (sections.length > 0) return sections.join("\n\n");
    const near = nearest(
      words.join("_"),
      [...offered, ...this.dimensions()].map(({ name }) => name),
    );
    return `Nothing matches ${quoted(text)}. ${near ? `Did you mean "${near}"?` : "Search without text to list the metrics."}`;
  }

  describe({ metrics }: InputOf<"describe_metrics">): string {
    const described = metrics.map((name) => this.definitionOf(name));
    const rows = this.visibility
      .dimensions(metrics)
      .filter(({ hidden }) => !hidden)
      .map(({ name, type, grains, description, label }) => [name, type, grains?.join(" "), description ?? label]);
    const title = "Dimensions. Add a grain after two underscores, as in metric_time__month";
    const common = listing(
      title,
      ["name", "type", "grains", "description"],
      rows,
      MOST_DIMENSIONS,
      "Search for others",
    );
    return [...described, ...(common.length > 0 ? common : ["They have no dimension in common."])].join("\n\n");
  }

  /** Which dimension `metric_time` is. Assistants cannot tell an order's date from its shipment's otherwise. */
  timesOf(metrics: readonly string[]): string {
    const expansion = new Expansion(this.catalog);
    const times = metrics.flatMap((metric) => {
      const term = attempt(() => expansion.metric(metric));
      const terms = term instanceof Refusal ? [] : measureTermsIn([term]);
      return unique(terms.map(({ time }) => (time ? `${time.definition.name} of ${time.source.name}` : "none"))).map(
        (time) => ({ metric, time }),
      );
    });
    const byTime = [...groupBy(times, ({ time }) => time)];
    return byTime
      .map(([time, users]) =>
        byTime.length === 1 ? time : `${time} (for ${listed(users.map(({ metric }) => metric))})`,
      )
      .join(", ");
  }

  private definitionOf(name: string): string {
    const found = find(this.catalog, "metric", name);
    if (found && !this.visibility.shows(found))
      throw new Refusal("unknown_metric", `Unknown metric "${name}".`, { text: name, hint: "" });
    const { definition, checked } = lookUp(this.catalog, "metric", name);
    const measure = "measure" in definition && definition.measure && find(this.catalog, "measure", definition.measure);
    const settings = Object.entries({ ...(measure ? measure.definition : {}), ...definition }).filter(
      ([key]) => !UNSAID.includes(key),
    );
    return [
      `${definition.name}${definition.label ? ` (${definition.label})` : ""}: ${checked?.valueType}`,
      definition.description && shortened(definition.description, 2000),
      `Definition: ${shortened(JSON.stringify(Object.fromEntries(settings)), 2000)}`,
      `metric_time: ${this.timesOf([name])}`,
      ...(checked?.warnings ?? []).map(({ message }) => `Warning: ${message}`),
    ]
      .filter(Boolean)
      .join("\n");
  }

  private readonly metricRow = ({ name, entry, description }: MetricColumn) => [
    name,
    entry.definition.type,
    this.tables.datasetsOf(entry).join(" "),
    description,
  ];

  private dimensionsByDataset(metrics: readonly MetricColumn[]): string[] {
    const datasets = unique(metrics.flatMap(({ entry }) => this.tables.datasetsOf(entry)));
    const rows = datasets.map((dataset) => [
      dataset,
      listed(
        this.offered(dataset).map(({ name }) => name),
        15,
      ),
    ]);
    return [`They can be grouped by (describe_metrics has all):\n${csv(["dataset", "dimensions"], rows)}`];
  }

  /** Each name once, with the datasets that reach it. */
  private dimensions(): (DimensionColumn & { datasets: string[] })[] {
    const byName = new Map<string, DimensionColumn & { datasets: string[] }>();
    for (const dataset of this.shown.datasets())
      for (const each of this.offered(dataset))
        cached(byName, each.name, () => ({ ...each, datasets: [] })).datasets.push(dataset);
    return [...byName.values()];
  }

  private offered(dataset: string): DimensionColumn[] {
    const isHidden = ({ attribute: { element } }: DimensionColumn) =>
      "hidden" in element.definition && element.definition.hidden;
    return this.shown.dimensionsOf(dataset).filter((each) => !isHidden(each));
  }

  private metricsOf(datasets: readonly string[]): string {
    return listed(
      datasets.flatMap((dataset) => this.shown.metricsOf(dataset).map(({ name }) => name)),
      5,
    );
  }
}

/** Those that have any of the words, since an assistant searches for "revenue by country". A word in a name counts most. */
function ranked<T extends { name: string; description?: string }>(
  items: readonly T[],
  words: readonly string[],
  otherTexts: (item: T) => (string | undefined)[] = () => [],
): T[] {
  const telling = words
    .filter((word) => word.length > 2 || words.length === 1)
    .map((word) => word.replace(/(?<=...)s$/, ""));
  if (words.length === 0) return [...items];
  const scoreOf = (item: T) => {
    const [name, rest] = [foldName(item.name), foldName([item.description, ...otherTexts(item)].join(" "))];
    const scores = telling.map((word) =>
      name.includes(word) ? 2 + word.length / name.length : Number(rest.includes(word)),
    );
    return scores.reduce((sum, score) => sum + score, 0);
  };
  const scores = new Map(items.map((item) => [item, scoreOf(item)]));
  return items.filter((item) => scores.get(item)).sort((a, b) => required(scores.get(b)) - required(scores.get(a)));
}
