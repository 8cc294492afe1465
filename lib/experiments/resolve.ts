import { cached, required, unique } from "../base/collections.ts";
import { didYouMean, listed, Refusal } from "../base/refusal.ts";
import type { AnalysisRequest } from "../model/analysis-request.ts";
import { type Catalog, foldName } from "../model/catalog.ts";
import type { ExperimentMetric, MetricOf } from "../model/definitions.ts";
import type { AnalysisDefaults } from "../model/experiments.ts";
import type { Quantile } from "../model/facts.ts";
import { ALWAYS, hull, type Range } from "../planner/ranges.ts";
import { asInput } from "../planner/resolve/datasets/lookup.ts";
import { cast } from "../sql/coerce.ts";
import { max, min } from "../sql/functions/aggregate/aggregates.ts";
import type { Expr } from "../sql/tree.ts";
import { type Feed, timeIn } from "./feeds.ts";
import { denominatorsOf, feedsOf, type UnitMetric, unitMetricNamed } from "./metrics.ts";
import { checkRequest, datesOf, invalid, settingsOf } from "./request.ts";
import type { TemplateValues } from "./templates.ts";
import { identityQuery, isSameId, type UnitQueryEntry, unitQueryNamed } from "./unit-queries.ts";
import { HOUR, leadOf, scanRangeFrom, type TimeWindow, templateDates, windowOf } from "./windows.ts";
import { bindWritten, type WrittenRows } from "./written-sql.ts";

/** An analysis with every name resolved. */
export interface Analysis {
  readonly experimentId: string;
  readonly variations: readonly string[];
  readonly dates: Range;
  readonly idType: string;
  readonly exposures: WrittenRows;
  /** The same query as it is outside an experiment. */
  readonly allExposures: WrittenRows;
  /** For each other id type that is read, the rows that link it to the unit's. */
  readonly identities: ReadonlyMap<string, WrittenRows>;
  readonly segment?: Feed;
  readonly activation?: Stage;
  readonly split?: Split;
  readonly measures: readonly Measure[];
  /** The request's, or else those of the exposure query. */
  readonly settings: AnalysisDefaults;
  readonly defaults?: AnalysisDefaults;
}

export type Split =
  { by: "exposure"; value: Expr } | { by: "feed"; feed: Feed } | { by: "date" } | { by: "activation" };

/** The rows of a metric that count from some origin. */
export interface Stage {
  readonly feed: Feed;
  readonly window: TimeWindow;
  readonly cap?: ExperimentMetric["cap"];
}

export interface Measure {
  /** As the request spells it. */
  readonly name: string;
  readonly definition: ExperimentMetric;
  /** What a unit must have passed through, in order. */
  readonly funnel: readonly Stage[];
  readonly value: Stage;
  readonly denominator?: Stage;
  /** For a fact metric. */
  readonly calculation?: MetricOf<"fact">["calculation"];
  readonly quantile?: Quantile;
  /** For CUPED: the time before its first exposure over which a unit's covariate is taken. */
  readonly covariate?: { readonly from: number; readonly until: number };
}

const USUAL_COVARIATE_DAYS = 14;

export function resolveAnalysis(catalog: Catalog, request: AnalysisRequest): Analysis {
  const { metrics, activationMetric } = request;
  checkRequest(request);
  const named = [...metrics, ...(activationMetric ? [activationMetric] : [])].map((name) =>
    unitMetricNamed(catalog, name),
  );
  const owners = named
    .flatMap((metric) => [metric, ...denominatorsOf(catalog, metric)])
    .map(({ definition }) => definition.datasource);
  const [datasource, other] = unique([request.datasource, ...owners].flatMap((name) => (name ? [foldName(name)] : [])));
  if (other) throw invalid(`An analysis has one datasource, and this names "${datasource}" and "${other}".`);
  return new Resolution(
    catalog,
    request,
    unitQueryNamed(catalog, "exposure", datasource, request.exposureQuery),
  ).analysis();
}

/** A requested metric, and the times that it reads. */
interface Timing extends Pick<Measure, "name" | "covariate"> {
  readonly metric: UnitMetric;
  /** Its denominators, the deepest first, and the direct one if that makes a ratio. */
  readonly chain: readonly UnitMetric[];
  readonly divisor?: UnitMetric;
  /** The dates that its templates see. */
  readonly seen: Range;
}

function checkActivator({ name, facts }: UnitMetric): void {
  if (facts?.definition.numerator.thresholds)
    throw invalid(
      `"${name}" has an aggregate filter, so no one row of it activates a unit.`,
      "Use a plain proportion.",
    );
}

class Resolution {
  private readonly dates: Range;
  private readonly idType: string;
  private readonly datasource: string;
  private readonly settings: AnalysisDefaults;
  private readonly identities = new Map<string, WrittenRows>();
  /** What templates see in each fact table: the dates of all its metrics, so that they read the same rows. */
  private readonly factDates = new Map<string, Range>();

  constructor(
    private readonly catalog: Catalog,
    private readonly request: AnalysisRequest,
    private readonly exposure: UnitQueryEntry,
  ) {
    this.dates = datesOf(request);
    this.idType = required(exposure.definition.ids[0]);
    this.datasource = exposure.definition.datasource;
    this.settings = settingsOf(request, exposure.definition.defaults);
  }

  analysis(): Analysis {
    const { experimentId, variations, metrics, activationMetric, dimension, segment } = this.request;
    const { dates, idType, identities } = this;
    const activator = activationMetric === undefined ? undefined : this.metricNamed(activationMetric);
    const before = activator ? [this.windowOf(activator)] : [];
    if (activator) checkActivator(activator);
    const timings = metrics.map((name) => this.timingOf(name, before));
    for (const { metric, seen } of timings) this.noteDates(metric, seen);
    if (activator) this.noteDates(activator, templateDates(dates, before));
    const [activation] = activator ? this.stagesOf(activator, dates, templateDates(dates, before)) : [];
    const origins = activation && dimension !== "pre:activation" ? activation.feed.range : dates;
    const exposures = this.rowsOf(this.exposure);
    return {
      experimentId,
      variations: variations.map(({ id }) => id),
      dates,
      idType,
      exposures,
      allExposures: this.rowsOf(this.exposure, { dates, experimentId: "%" }),
      defaults: this.exposure.definition.defaults,
      identities,
      activation,
      segment:
        segment === undefined
          ? undefined
          : this.feedOf(unitQueryNamed(this.catalog, "segment", this.datasource, segment), (rows) =>
              min(timeIn(rows, "date")),
            ),
      split: dimension === undefined ? undefined : this.splitBy(dimension, exposures),
      measures: timings.map((timing) => this.measureOf(timing, origins)),
      settings: this.settings,
    };
  }

  private timingOf(name: string, before: readonly TimeWindow[]): Timing {
    const metric = this.metricNamed(name);
    const chain = denominatorsOf(this.catalog, metric);
    const divisor = chain.at(-1)?.definition.type === "binomial" ? undefined : chain.at(-1);
    const windows = [...before, ...[...chain, metric].map((each) => this.windowOf(each))];
    const until = leadOf(windows);
    const days = divisor || metric.facts?.definition.quantile ? undefined : this.covariateDays(metric.definition);
    const covariate = days === undefined ? undefined : { from: until - Math.round(days * 24 * HOUR), until };
    const seen = { ...templateDates(this.dates, windows), from: this.dates.from + (covariate?.from ?? until) };
    return { name, metric, chain, divisor, covariate, seen };
  }

  private noteDates({ facts }: UnitMetric, seen: Range): void {
    for (const side of facts ? [facts.definition.numerator, facts.definition.denominator] : []) {
      const table = side && foldName(side.dataset);
      if (table) this.factDates.set(table, hull([this.factDates.get(table) ?? seen, seen]));
    }
  }

  private measureOf({ name, metric, chain, divisor, covariate, seen }: Timing, origins: Range): Measure {
    const { definition, facts } = metric;
    const funnel: Stage[] = [];
    for (const step of divisor ? [] : chain)
      funnel.push(required(this.stagesOf(step, funnel.at(-1)?.feed.range ?? origins, seen)[0]));
    const earlier = covariate && { from: this.dates.from + covariate.from, to: this.dates.to + covariate.until };
    const [value, ownDivisor] = this.stagesOf(metric, funnel.at(-1)?.feed.range ?? origins, seen, earlier);
    const [denominator, surplus] = divisor ? this.stagesOf(divisor, origins, seen) : [ownDivisor];
    if (surplus) throw new Refusal("invalid_denominator", `The denominator of "${name}" is a ratio itself.`);
    return {
      name,
      definition,
      funnel,
      value: required(value),
      denominator,
      covariate: denominator && !facts ? undefined : covariate,
      calculation: facts?.definition.calculation,
      quantile: facts?.definition.quantile,
    };
  }

  private covariateDays({ regressionAdjustment: own = {} }: ExperimentMetric): number | undefined {
    const { regressionAdjustmentEnabled: asked, regressionAdjustmentDays } = this.settings;
    const isOn = (asked ?? own.enabled) === true && own.enabled !== false;
    return isOn ? (own.days ?? regressionAdjustmentDays ?? USUAL_COVARIATE_DAYS) : undefined;
  }

  private stagesOf(metric: UnitMetric, origins: Range, seen: Range, alsoRead?: Range): Stage[] {
    const { type, cap } = metric.definition;
    const window = this.windowOf(metric);
    const range = hull([scanRangeFrom(origins, window, this.dates.to), ...(alsoRead ? [alsoRead] : [])]);
    const valuesFor = (table = "") => this.valuesAt(this.factDates.get(foldName(table)) ?? seen);
    const feeds = feedsOf(this.catalog, metric, valuesFor, (ids) => this.idAmong(ids, metric.name));
    return feeds.map((feed, at) => ({
      feed: { ...feed, range },
      window,
      cap: type === "binomial" || (at > 0 && !metric.facts) ? undefined : cap,
    }));
  }

  private windowOf({ definition }: UnitMetric): TimeWindow {
    return windowOf(definition, this.settings.attributionModel === "experimentDuration");
  }

  private splitBy(dimension: string, exposures: WrittenRows): Split {
    if (dimension === "pre:date") return { by: "date" };
    if (dimension === "pre:activation") {
      if (this.request.activationMetric !== undefined) return { by: "activation" };
      throw invalid('The dimension "pre:activation" needs an activationMetric.');
    }
    const { name, dimensions = [] } = this.exposure.definition;
    const columns = dimensions.map((each) => `exp:${each}`);
    if (dimension.startsWith("exp:")) {
      const column = dimension.slice("exp:".length);
      if (dimensions.some((each) => foldName(each) === foldName(column)))
        return { by: "exposure", value: exposures.column(column) };
      const hint = didYouMean(dimension, columns, "List it among the query's dimensions.");
      throw new Refusal("unknown_dimension", `The exposure query "${name}" has no dimension "${column}".`, { hint });
    }
    const query = unitQueryNamed(this.catalog, "dimension", this.datasource, dimension, [
      ...columns,
      "pre:date",
      "pre:activation",
    ]);
    const { exposureColumn } = query.definition;
    if (exposureColumn !== undefined) return { by: "exposure", value: exposures.column(exposureColumn) };
    return { by: "feed", feed: this.feedOf(query, (rows) => max(cast(rows.column("value"), "varchar"))) };
  }

  private feedOf(query: UnitQueryEntry, total: (rows: WrittenRows) => Expr): Feed {
    const { name, ids } = query.definition;
    const [rows, idType] = [this.rowsOf(query), this.idAmong(ids, name)];
    return { name, idType, range: ALWAYS, rows, id: rows.column(idType), total: total(rows) };
  }

  /** The unit's own id type if it is there, or else the first that an identity query links to it. */
  private idAmong(ids: readonly string[], owner: string): string {
    if (ids.some((id) => isSameId(id, this.idType))) return this.idType;
    for (const id of ids) {
      const query = identityQuery(this.catalog, this.datasource, [this.idType, id]);
      if (!query) continue;
      cached(this.identities, foldName(id), () => this.rowsOf(query));
      return foldName(id);
    }
    const message = `"${owner}" has only ${listed(ids)}, and no identity query links that to the experiment's ${this.idType}.`;
    throw new Refusal("missing_identity_join", message, {
      hint: `Add an identity join of ${ids[0]} and ${this.idType}.`,
    });
  }

  private rowsOf(query: UnitQueryEntry, values = this.valuesAt(this.dates)): WrittenRows {
    return asInput(query, () => bindWritten(query, values));
  }

  private metricNamed(name: string): UnitMetric {
    return unitMetricNamed(this.catalog, name, { idType: this.idType, entity: this.request.entity });
  }

  private valuesAt(dates: Range): TemplateValues {
    return { dates, experimentId: this.request.experimentId };
  }
}
