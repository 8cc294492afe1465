import { cached, required } from "../../base/collections.ts";
import { coarsest, type Grain } from "../../base/grains.ts";
import { ALWAYS, type Range } from "../ranges.ts";
import { bindFilter, type Predicate } from "./filters/predicates.ts";
import { windowsIn } from "./metrics/formulas.ts";
import { RequestedMetrics } from "./metrics/requested-metrics.ts";
import { type MeasureTerm, measureTermsIn, type Term, termsIn } from "./metrics/terms.ts";
import type { RequestPeriods } from "./names/attribute.ts";
import { type Attribute, isMetricTime, isOwnTime } from "./names/attribute.ts";
import type { Field, MetricField, MetricQuery, Question, ResultField } from "./query.ts";
import { forMetric, RequestNames, type Viewer } from "./request-names.ts";
import type { Resolver } from "./resolver.ts";
import { checkStaysInTime, movesInTime } from "./rewrites/ad-hoc-dimensions.ts";
import { isPlaced, placedOrRest, placeOf } from "./rewrites/top.ts";
import { finestPeriodIn, periodOfBucket } from "./time/buckets.ts";
import { instantBounds } from "./time/instant-bounds.ts";
import { widenedTo } from "./time/periods.ts";

/** One of the request's conditions: on rows or, if it names a metric, on the result. */
export type AskedPredicate = Predicate<Field | ResultField>;

export const isOnMetric = ({ fields }: AskedPredicate): boolean => fields.some(({ kind }) => kind === "result");

/** What a question shares with those that it is rewritten into: its range, its names and its conditions. */
export class QuestionScope {
  readonly requested: RequestedMetrics;
  readonly first: MeasureTerm;
  readonly periods: RequestPeriods;
  /** Widened to whole periods. */
  readonly range: Range;
  readonly bounds: ReturnType<typeof instantBounds>;
  readonly names: RequestNames;
  private readonly defaultGrain: Grain;
  private readonly asked = new Map<Question["filters"], Map<unknown, AskedPredicate[]>>();
  private readonly places = new Map<unknown, MetricField>();
  private ranking?: MetricQuery;

  constructor(
    readonly resolver: Resolver,
    readonly question: Question,
  ) {
    const { metrics, groupBy, adHocDimensions, compare } = question;
    this.requested = new RequestedMetrics(resolver, question);
    const terms = termsIn(this.requested.columns());
    const own = measureTermsIn(terms);
    const first = required(own[0]);
    const dataGrain = coarsest("nanosecond", ...own.flatMap(({ time }) => time?.grain ?? []));
    const defaultGrain = coarsest(dataGrain, ...metrics.map((name) => this.requested.grainOf(name) ?? "day"));
    const finest = finestPeriod(groupBy, (name) =>
      forMetric(first.name, () => resolver.attribute({ ...first, defaultGrain }, name)),
    );
    this.first = first;
    this.defaultGrain = defaultGrain;
    this.range = question.exactRange
      ? question.range
      : widenedTo(question.range, finest?.period ?? { grain: dataGrain });
    const looksAround = (term: Term) => (term.kind === "measure" ? movesInTime(term) : windowsIn(term.expr).length > 0);
    // Other metrics than the columns may be named in conditions or by `top`, and are not known yet.
    const staysInRange = !compare && !question.top && question.filters.length === 0 && !terms.some(looksAround);
    this.periods = { name: finest?.name, range: staysInRange ? this.range : ALWAYS };
    const boundsGrain = question.exactRange ? dataGrain : (finest?.period.grain ?? dataGrain);
    this.bounds = instantBounds(question, this.range, coarsest(boundsGrain, "millisecond"), resolver.clock.zone);
    this.names = new RequestNames(resolver, [first, ...own], { defaultGrain, periods: this.periods, adHocDimensions });
  }

  /** From now on, keys and conditions keep to the first values of this ranking, as `top` asks. */
  rankBy(ranking: MetricQuery): void {
    this.ranking = ranking;
  }

  /** Those of an ad-hoc metric are the request's, and may name its ad-hoc dimensions. */
  ownFilters(term: MeasureTerm): Predicate<Field>[] {
    return term.filters.flatMap((filter) =>
      filter.flavour ? this.resolver.bindAll(term, [filter], this.periods) : bindFilter(filter, this.names.from(term)),
    );
  }

  askedOf(term: Viewer, filters = this.question.filters): AskedPredicate[] {
    const byTime = cached(this.asked, filters, () => new Map<unknown, AskedPredicate[]>());
    return cached(byTime, term.time ?? term.source, () => {
      const { defaultGrain } = this;
      const names = this.requested.namesFrom(this.names.vantageOf(term), this.names.from(term));
      return forMetric(term.name, () =>
        filters.flatMap((filter) => bindFilter({ ...filter, depth: 0, defaultGrain }, names)),
      );
    });
  }

  /** With no time among the keys, an all-time total runs to the end of the range from before its start. */
  withinInstants(term: MeasureTerm, keys: readonly Attribute[]): Predicate<Field>[] {
    const { start, end } = this.bounds;
    const isClosingTotal = term.accumulation && !keys.some((key) => isOwnTime(key, term.time));
    const conditions = [isClosingTotal ? undefined : start, end].filter((condition) => condition !== undefined);
    return this.resolver.bindAll(
      term,
      conditions.map((condition) => ({ condition, depth: 0, defaultGrain: this.defaultGrain })),
    );
  }

  key(term: Viewer, name: string): Attribute {
    const { top } = this.question;
    const key = this.names.key(term, name);
    const place = top?.other === undefined ? undefined : this.placeFor(term);
    return top && place?.on[0]?.id === key.id ? placedOrRest(place, top) : key;
  }

  keptByTop(term: MeasureTerm): Predicate<Field>[] {
    const place = this.question.top?.other === undefined ? this.placeFor(term) : undefined;
    if (place) checkStaysInTime(term, place, `the top values of "${this.question.top?.dimension}"`);
    return place ? [isPlaced(place, this.question.cell?.isRest)] : [];
  }

  /** Undefined while the ranking itself is resolved. */
  private placeFor(term: Viewer): MetricField | undefined {
    const { ranking, question } = this;
    const { top } = question;
    if (!ranking || !top) return undefined;
    return cached(this.places, term.time ?? term.source, () =>
      placeOf(this.names.key(term, top.dimension), ranking, top),
    );
  }
}

/** Time bounds widen to whole periods of the finest grain that `metric_time` is grouped by. */
function finestPeriod(groupBy: readonly string[], resolve: (name: string) => Attribute) {
  const names = groupBy.filter(isMetricTime);
  const buckets = names.map((name) => resolve(name).bucket);
  const position = finestPeriodIn(buckets);
  const [name, period] = [names[position], periodOfBucket(buckets[position])];
  return name && period ? { name: name.includes("__") ? name : `${name}__${period.grain}`, period } : undefined;
}
