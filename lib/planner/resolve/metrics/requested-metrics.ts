import { cached, required } from "../../../base/collections.ts";
import type { Grain } from "../../../base/grains.ts";
import { Refusal } from "../../../base/refusal.ts";
import { find, foldName } from "../../../model/catalog.ts";
import { type AdHocMetric, type AnyAdHocMetric, isAggregation } from "../../../model/request.ts";
import { ignoreWarning, lookUp, type Usable } from "../datasets/lookup.ts";
import type { Source } from "../datasets/source.ts";
import type { Names } from "../filters/predicates.ts";
import type { Attribute, Vantage } from "../names/attribute.ts";
import { dimensionNamed } from "../names/datasets-with.ts";
import { aliasOf, exposes, joinOfDataset } from "../names/explore-names.ts";
import { exploreNamed } from "../names/explores.ts";
import { findAttribute } from "../names/find-attribute.ts";
import { sourceNamed } from "../names/sources.ts";
import type { Field, Question, ResultField } from "../query.ts";
import type { Resolver } from "../resolver.ts";
import { previousName } from "../rewrites/check.ts";
import { adHocTerm, definitionOf, inputNamesOf } from "./ad-hoc.ts";
import { Expansion } from "./expand.ts";
import { type Inherited, NOTHING } from "./measure-terms.ts";
import type { Term } from "./terms.ts";

/** For a formula that names no metric, which is about to be refused. */
const NO_ORIGIN = { project: "", flavour: "trino", calendar: undefined } as const;

/** The metrics that a request names, in the explore of the first. */
export class RequestedMetrics {
  readonly expansion: Expansion;
  private readonly adHoc: Map<string, AnyAdHocMetric>;
  private readonly entries = new Map<AnyAdHocMetric, Usable<"metric">>();
  private readonly origins = new Map<string, Usable<"metric"> | Source | null>();
  readonly explore?: Source;
  private readonly inherited: Inherited;

  constructor(
    private readonly resolver: Resolver,
    private readonly question: Pick<Question, "metrics" | "adHocMetrics" | "compare" | "explore">,
  ) {
    const { metrics, adHocMetrics = [], explore } = question;
    this.adHoc = new Map(adHocMetrics.map((metric) => [foldName(metric.name), metric]));
    this.expansion = new Expansion(
      resolver.catalog,
      ignoreWarning,
      {
        has: (name) => this.adHoc.has(foldName(name)),
        entry: (name) => this.entryOf(name),
        term: (name, inherited) => {
          const metric = this.adHoc.get(foldName(name)) as AdHocMetric;
          return adHocTerm(metric, this.dimensionOf(metric), inherited, resolver.clock);
        },
      },
      resolver.clock.calendar,
    );
    const taken = resolver.catalog
      .findAll("metric", [...metrics, ...this.adHoc.keys()])
      .find((entry) => entry && this.adHoc.has(foldName(entry.name)));
    if (taken)
      throw new Refusal("duplicate_name", `"${taken.name}" is already a metric.`, {
        hint: "Give the ad-hoc metric another name.",
      });
    this.explore =
      explore === undefined ? this.exploreOf(required(metrics[0])) : exploreNamed(resolver.catalog, explore);
    this.inherited = this.explore ? { ...NOTHING, explores: [this.explore] } : NOTHING;
  }

  /** One for each of the result's columns of metrics. */
  columns(): Term[] {
    return this.question.metrics.map((name) => this.term(name));
  }

  term(name: string): Term {
    if (this.explore && !this.adHoc.has(foldName(name))) this.checkInExplore(name, this.explore);
    return this.expansion.metric(name, this.inherited);
  }

  grainOf(name: string): Grain | undefined {
    return (this.entryOf(name) ?? find(this.resolver.catalog, "metric", name))?.definition?.grain;
  }

  /** A name that is no dimension may be a metric. */
  namesFrom(vantage: Vantage, names: Names<Field>): Names<Field | ResultField> {
    const isMetric = (name: string) => this.adHoc.has(foldName(name)) || find(this.resolver.catalog, "metric", name);
    return {
      ...names,
      ignoresCase: (field) => field.kind !== "result" && names.ignoresCase?.(field) === true,
      attribute: (name, options) => {
        const isField =
          options.kind || (options.mayBeColumn && vantage.source.findColumn(name)) || findAttribute(vantage, name);
        const metric = isField ? undefined : [name, name.replace(".", "_")].find(isMetric);
        const term = metric === undefined ? undefined : this.term(metric);
        const compared = this.question.compare && !isField && !term ? this.comparedIn(name) : undefined;
        if (compared)
          return { kind: "result", id: `(metric) ${name}`, type: compared.type, of: compared, isPrevious: true };
        return term
          ? { kind: "result", id: `(metric) ${metric}`, type: term.type, of: term }
          : names.attribute(name, options);
      },
    };
  }

  private comparedIn(column: string): Term | undefined {
    const metric = this.question.metrics.find((name) => foldName(previousName(name)) === foldName(column));
    return metric === undefined ? undefined : this.term(metric);
  }

  /** An ad-hoc formula is read in the project, and in the flavour, of its first input. */
  private entryOf(name: string): Usable<"metric"> | undefined {
    const formula = this.adHoc.get(foldName(name));
    if (!formula || isAggregation(formula)) return undefined;
    return cached(this.entries, formula, () => {
      const origin = this.originOf(name);
      const { project, flavour, calendar } = (origin && "entry" in origin ? origin.entry : origin) ?? NO_ORIGIN;
      const about = { kind: "metric", format: "request", place: { file: "request", line: 1, column: 1 } } as const;
      return { ...about, name: formula.name, project, flavour, calendar, definition: definitionOf(formula) };
    });
  }

  /** The first metric of the catalog that a name leads to or, for an ad-hoc aggregation, its dataset. */
  originOf(name: string): Usable<"metric"> | Source | null {
    const { catalog } = this.resolver;
    const adHoc = this.adHoc.get(foldName(name));
    if (!adHoc) return lookUp(catalog, "metric", name);
    if (isAggregation(adHoc)) return dimensionNamed(catalog, adHoc.dimension).element.source;
    return cached(this.origins, adHoc.name, () => {
      // A cycle ends here, and the expansion then names it.
      this.origins.set(adHoc.name, null);
      const names = inputNamesOf(adHoc);
      const entries = catalog.findAll("metric", names);
      const first = names.find((input, index) => entries[index] || this.adHoc.has(foldName(input)));
      return first === undefined ? null : this.originOf(first);
    });
  }

  private dimensionOf({ dimension }: AdHocMetric): Attribute {
    const inExplore = this.explore && findAttribute({ source: this.explore, defaultGrain: "day" }, dimension);
    return inExplore ?? dimensionNamed(this.resolver.catalog, dimension);
  }

  private exploreOf(metric: string): Source | undefined {
    const origin = this.originOf(metric);
    if (!origin || "entry" in origin) return origin?.naming === "explore" ? origin : undefined;
    const { definition } = origin;
    const name = definition.explore ?? (definition.type === "simple" ? definition.dataset : undefined);
    const source = name === undefined ? undefined : sourceNamed(this.resolver.catalog, name);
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
      `"${metric}" is not in the request's explore, ${explore.definition.variant?.name ?? explore.shortName}: ${reason}.`,
      {
        hint: "Put a metric of an explore that has them all first, or ask for them separately.",
      },
    );
  }
}
