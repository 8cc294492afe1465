import { cached, required } from "../../../base/collections.ts";
import type { Grain } from "../../../base/grains.ts";
import { Refusal } from "../../../base/refusal.ts";
import { find, foldName } from "../../../model/catalog.ts";
import type { AdHocMetric } from "../../../model/request.ts";
import { lookUp } from "../datasets/lookup.ts";
import type { Source } from "../datasets/source.ts";
import type { Names } from "../filters/predicates.ts";
import type { Attribute } from "../names/attribute.ts";
import { dimensionNamed } from "../names/datasets-with.ts";
import { aliasOf, exposes, joinOfDataset } from "../names/explore-names.ts";
import { findAttribute } from "../names/find-attribute.ts";
import { sourceNamed } from "../names/sources.ts";
import type { Field, Question, ResultField } from "../query.ts";
import type { Resolver } from "../resolver.ts";
import { adHocTerm } from "./ad-hoc.ts";
import { Expansion } from "./expand.ts";
import { type Inherited, NOTHING } from "./measure-terms.ts";
import type { MeasureTerm, Term } from "./terms.ts";

/** The metrics that a request names, in the explore of the first. */
export class RequestedMetrics {
  readonly expansion: Expansion;
  private readonly adHoc: Map<string, AdHocMetric>;
  private readonly adHocTerms = new Map<AdHocMetric, Term>();
  private readonly explore?: Source;
  private readonly inherited: Inherited;

  constructor(
    private readonly resolver: Resolver,
    { metrics, adHocMetrics = [] }: Pick<Question, "metrics" | "adHocMetrics">,
  ) {
    this.expansion = new Expansion(resolver.catalog);
    this.adHoc = new Map(adHocMetrics.map((metric) => [foldName(metric.name), metric]));
    const taken = resolver.catalog
      .findAll("metric", [...metrics, ...this.adHoc.keys()])
      .find((entry) => entry && this.adHoc.has(foldName(entry.name)));
    if (taken)
      throw new Refusal("duplicate_name", `"${taken.name}" is already a metric.`, {
        hint: "Give the ad-hoc metric another name.",
      });
    this.explore = this.exploreOf(required(metrics[0]));
    this.inherited = this.explore ? { ...NOTHING, explores: [this.explore] } : NOTHING;
  }

  term(name: string): Term {
    const adHoc = this.adHoc.get(foldName(name));
    if (adHoc)
      return cached(this.adHocTerms, adHoc, () =>
        adHocTerm(adHoc, this.dimensionOf(adHoc), this.inherited, this.resolver.clock),
      );
    if (this.explore) this.checkInExplore(name, this.explore);
    return this.expansion.metric(name, this.inherited);
  }

  /** A name that is no dimension may be a metric. */
  namesFrom({ source, time }: MeasureTerm, defaultGrain: Grain): Names<Field | ResultField> {
    const vantage = { source, time, defaultGrain };
    const names = this.resolver.namesFrom(vantage);
    const isMetric = (name: string) => this.adHoc.has(foldName(name)) || find(this.resolver.catalog, "metric", name);
    return {
      ...names,
      attribute: (name, options) => {
        const isField =
          options.kind || (options.mayBeColumn && source.findColumn(name)) || findAttribute(vantage, name);
        const metric = isField ? undefined : [name, name.replace(".", "_")].find(isMetric);
        const term = metric === undefined ? undefined : this.term(metric);
        return term
          ? { kind: "result", id: `(metric) ${metric}`, type: term.type, of: term }
          : names.attribute(name, options);
      },
    };
  }

  private dimensionOf({ dimension }: AdHocMetric): Attribute {
    const inExplore = this.explore && findAttribute({ source: this.explore, defaultGrain: "day" }, dimension);
    return inExplore ?? dimensionNamed(this.resolver.catalog, dimension);
  }

  private exploreOf(metric: string): Source | undefined {
    const { catalog } = this.resolver;
    const adHoc = this.adHoc.get(foldName(metric));
    const definition = adHoc ? undefined : lookUp(catalog, "metric", metric).definition;
    const name = definition?.explore ?? (definition?.type === "simple" ? definition.dataset : undefined);
    const source = adHoc
      ? dimensionNamed(catalog, adHoc.dimension).element.source
      : name === undefined
        ? undefined
        : sourceNamed(catalog, name);
    return source?.naming === "explore" ? source : undefined;
  }

  private checkInExplore(metric: string, explore: Source): void {
    const own = this.exploreOf(metric);
    const join = own && joinOfDataset(explore, own);
    if (!own || join === "itself" || (join && exposes(join, foldName(metric).slice(own.shortName.length + 1)))) return;
    const reason = join
      ? `its join to ${aliasOf(join)} leaves the metric out of its fields`
      : `it does not join ${own.shortName}`;
    throw new Refusal(
      "outside_explore",
      `"${metric}" is not in the explore of the first metric, ${explore.shortName}: ${reason}.`,
      {
        hint: "Put a metric of an explore that has them all first, or ask for them separately.",
      },
    );
  }
}
