import { cached, required, unique } from "../base/collections.ts";
import { didYouMean, listed, quoted, Refusal } from "../base/refusal.ts";
import { parseTime } from "../base/wall-clock.ts";
import type { AnalysisRequest } from "../model/analysis-request.ts";
import { type Catalog, foldName } from "../model/catalog.ts";
import type { ExperimentMetric } from "../model/definitions.ts";
import { ALWAYS, hull, type Range } from "../planner/ranges.ts";
import { asInput } from "../planner/resolve/datasets/lookup.ts";
import { cast } from "../sql/coerce.ts";
import { max, min } from "../sql/functions/aggregate/aggregates.ts";
import type { Expr } from "../sql/tree.ts";
import { type Feed, timeIn } from "./feeds.ts";
import { denominatorsOf, feedsOf, type UnitMetric, unitMetricNamed } from "./metrics.ts";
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
  /** For each other id type that is read, the rows that link it to the unit's. */
  readonly identities: ReadonlyMap<string, WrittenRows>;
  readonly segment?: Feed;
  readonly activation?: Stage;
  readonly split?: Split;
  readonly measures: readonly Measure[];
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
  /** For CUPED: the time before its first exposure over which a unit's covariate is taken. */
  readonly covariate?: { readonly from: number; readonly until: number };
}

const USUAL_COVARIATE_DAYS = 14;
const invalid = (message: string, hint?: string) => new Refusal("invalid_request", message, { hint });

export function resolveAnalysis(catalog: Catalog, request: AnalysisRequest): Analysis {
  const { metrics, activationMetric, variations } = request;
  const repeated = [metrics.map(foldName), variations.map(({ id }) => id)].flatMap((names) =>
    names.filter((name, at) => names.indexOf(name) < at),
  );
  if (repeated.length > 0) throw invalid(`"${repeated[0]}" is requested twice.`);
  if (
    unique(variations.map(({ weight }) => weight === undefined)).length > 1 ||
    variations.every(({ weight }) => weight === 0)
  )
    throw invalid("Give every variation a weight, with one above 0, or give none.");
  if (request.sequentialTestingEnabled && request.statsEngine !== "frequentist")
    throw invalid("Sequential testing is for the frequentist engine.", 'Set statsEngine to "frequentist".');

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

function datesOf({ startTime, endTime }: AnalysisRequest): Range {
  const instantOf = (field: string, text: string, ofDay: number) => {
    const parsed = parseTime(text);
    if (!parsed || parsed.time < Date.UTC(1900, 0) || parsed.time > Date.UTC(2200, 0))
      throw invalid(`${field} ${quoted(text)} is not a time from 1900 to 2200.`, "Write it as YYYY-MM-DDTHH:MM:SS.");
    return parsed.time - (parsed.offset ?? 0) + (parsed.hasTimeOfDay ? 0 : ofDay);
  };
  const [from, to] = [instantOf("startTime", startTime, 0), instantOf("endTime", endTime, 24 * HOUR - 1)];
  if (from > to) throw invalid(`startTime ${startTime} is after endTime ${endTime}.`);
  return { from, to };
}

class Resolution {
  private readonly dates: Range;
  private readonly idType: string;
  private readonly datasource: string;
  private readonly identities = new Map<string, WrittenRows>();

  constructor(
    private readonly catalog: Catalog,
    private readonly request: AnalysisRequest,
    private readonly exposure: UnitQueryEntry,
  ) {
    this.dates = datesOf(request);
    this.idType = required(exposure.definition.ids[0]);
    this.datasource = exposure.definition.datasource;
  }

  analysis(): Analysis {
    const { experimentId, variations, metrics, activationMetric, dimension, segment } = this.request;
    const { dates, idType, identities } = this;
    const activator = activationMetric === undefined ? undefined : this.metricNamed(activationMetric);
    const before = activator ? [windowOf(activator.definition)] : [];
    const [activation] = activator ? this.stagesOf(activator, dates, templateDates(dates, before)) : [];
    const origins = activation && dimension !== "pre:activation" ? activation.feed.range : dates;
    const exposures = this.rowsOf(this.exposure);
    return {
      experimentId,
      variations: variations.map(({ id }) => id),
      dates,
      idType,
      exposures,
      identities,
      activation,
      segment:
        segment === undefined
          ? undefined
          : this.feedOf(this.queryNamed("segment", segment), (rows) => min(timeIn(rows, "date"))),
      split: dimension === undefined ? undefined : this.splitBy(dimension, exposures),
      measures: metrics.map((name) => this.measureOf(name, origins, before)),
    };
  }

  private measureOf(name: string, origins: Range, before: readonly TimeWindow[]): Measure {
    const metric = this.metricNamed(name);
    const { definition } = metric;
    const chain = denominatorsOf(this.catalog, metric);
    const divisor = chain.at(-1)?.definition.type === "binomial" ? undefined : chain.at(-1);
    const windows = [...before, ...[...chain, metric].map((each) => windowOf(each.definition))];
    const until = leadOf(windows);
    const days = divisor ? undefined : this.covariateDays(definition);
    const covariate = days === undefined ? undefined : { from: until - Math.round(days * 24 * HOUR), until };
    const seen = { ...templateDates(this.dates, windows), from: this.dates.from + (covariate?.from ?? until) };

    const funnel: Stage[] = [];
    for (const step of divisor ? [] : chain)
      funnel.push(required(this.stagesOf(step, funnel.at(-1)?.feed.range ?? origins, seen)[0]));
    const earlier = covariate && { from: this.dates.from + covariate.from, to: this.dates.to + until };
    const [value, ownDivisor] = this.stagesOf(metric, funnel.at(-1)?.feed.range ?? origins, seen, earlier);
    const [denominator, surplus] = divisor ? this.stagesOf(divisor, origins, seen) : [ownDivisor];
    if (surplus) throw new Refusal("invalid_denominator", `The denominator of "${name}" is a ratio itself.`);
    return {
      name,
      definition,
      funnel,
      value: required(value),
      denominator,
      covariate: denominator ? undefined : covariate,
    };
  }

  private covariateDays({ regressionAdjustment: own = {} }: ExperimentMetric): number | undefined {
    const { regressionAdjustmentEnabled: asked, regressionAdjustmentDays } = this.request;
    const isOn = (asked ?? own.enabled) === true && own.enabled !== false;
    return isOn ? (own.days ?? regressionAdjustmentDays ?? USUAL_COVARIATE_DAYS) : undefined;
  }

  private stagesOf(metric: UnitMetric, origins: Range, seen: Range, alsoRead?: Range): Stage[] {
    const { type, cap } = metric.definition;
    const window = windowOf(metric.definition);
    const range = hull([scanRangeFrom(origins, window, this.dates.to), ...(alsoRead ? [alsoRead] : [])]);
    const feeds = feedsOf(this.catalog, metric, this.valuesAt(seen), (ids) => this.idAmong(ids, metric.name));
    return feeds.map((feed, at) => ({
      feed: { ...feed, range },
      window,
      cap: type === "binomial" || at > 0 ? undefined : cap,
    }));
  }

  private splitBy(dimension: string, exposures: WrittenRows): Split {
    if (dimension === "pre:date") return { by: "date" };
    if (dimension === "pre:activation") {
      if (this.request.activationMetric !== undefined) return { by: "activation" };
      throw invalid('The dimension "pre:activation" needs an activationMetric.');
    }
    if (dimension.startsWith("exp:")) {
      const { name, dimensions = [] } = this.exposure.definition;
      const column = dimension.slice("exp:".length);
      if (dimensions.some((each) => foldName(each) === foldName(column)))
        return { by: "exposure", value: exposures.column(column) };
      const hint = didYouMean(column, dimensions, "List it among the query's dimensions.");
      throw new Refusal("unknown_dimension", `The exposure query "${name}" has no dimension "${column}".`, { hint });
    }
    const query = this.queryNamed("dimension", dimension);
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

  private rowsOf(query: UnitQueryEntry): WrittenRows {
    return asInput(query, () => bindWritten(query, this.valuesAt(this.dates)));
  }

  private queryNamed(role: "dimension" | "segment", name: string): UnitQueryEntry {
    return unitQueryNamed(this.catalog, role, this.datasource, name);
  }

  private metricNamed(name: string): UnitMetric {
    return unitMetricNamed(this.catalog, name, { idType: this.idType, entity: this.request.entity });
  }

  private valuesAt(dates: Range): TemplateValues {
    return { dates, experimentId: this.request.experimentId };
  }
}
