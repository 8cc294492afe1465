import { cached, required, unique } from "../../base/collections.ts";
import { coarsest, type Grain } from "../../base/grains.ts";
import { attempt, listed, Refusal } from "../../base/refusal.ts";
import type { Catalog } from "../../model/catalog.ts";
import { column } from "../../sql/build.ts";
import { keyOf, rewrite } from "../../sql/walk.ts";
import type { Clock } from "../clock.ts";
import { intersection, isBounded, type Range } from "../ranges.ts";
import type { Warn } from "./datasets/lookup.ts";
import type { TimeElement } from "./datasets/source.ts";
import { bindFilter, type Predicate, withFields } from "./filters/predicates.ts";
import { withRequiredFilters } from "./filters/required-filters.ts";
import { cuttingFrames, Groupings, slidingKeys } from "./groupings.ts";
import { windowsIn } from "./metrics/formulas.ts";
import { RequestedMetrics } from "./metrics/requested-metrics.ts";
import { type MeasureTerm, measureTermsIn, type Term, termsIn } from "./metrics/terms.ts";
import { type Attribute, isMetricTime, isOwnTime, leftOut } from "./names/attribute.ts";
import { inFittingExplore } from "./names/explores.ts";
import type { Field, MetricField, MetricQuery, Question, RequestedMeasure, ResultField, Total } from "./query.ts";
import { forMetric, RequestNames, type Viewer } from "./request-names.ts";
import { requestedMeasureOf } from "./requested-measures.ts";
import { Resolver } from "./resolver.ts";
import { attributesBehind, checkStaysInTime } from "./rewrites/ad-hoc-dimensions.ts";
import { askedEarlier, timeToCompare } from "./rewrites/compare.ts";
import { periodsToFill, timeToFill } from "./rewrites/fill-gaps.ts";
import { isPlaced, placedOrRest, placeOf } from "./rewrites/top.ts";
import { boundsOn } from "./time/bounds.ts";
import { finestPeriodIn, periodOfBucket } from "./time/buckets.ts";
import { instantBounds } from "./time/instant-bounds.ts";
import { widenedTo } from "./time/periods.ts";
import { askedAround, slidesOverTime } from "./time/sliding-windows.ts";

type Asked = Predicate<Field | ResultField>;

type Role = "detail" | "total" | "ranking";

const BOTH_SIDES = { before: true, after: true };

export function resolverFor(catalog: Catalog, clock: Clock, warn?: Warn): Resolver {
  return new Resolver(catalog, clock, resolveQuestion, warn);
}

export function resolveQuestion(resolver: Resolver, question: Question): MetricQuery {
  const resolveIn = (explore?: string) => new Resolution(resolver, { ...question, explore }).whole();
  if (question.explore !== undefined) return resolveIn(question.explore);
  return inFittingExplore(() => new RequestedMetrics(resolver, question).explore, resolveIn);
}

/** One question, and the others that it is rewritten into: a ranking for `top`, and one for each total. */
class Resolution {
  private readonly requested: RequestedMetrics;
  private readonly first: MeasureTerm;
  private readonly defaultGrain: Grain;
  private readonly period?: string;
  private readonly range: Range;
  private readonly bounds: ReturnType<typeof instantBounds>;
  private readonly names: RequestNames;
  private readonly asked = new Map<Question["filters"], Map<unknown, Asked[]>>();
  private readonly places = new Map<unknown, MetricField>();
  private readonly ranking?: MetricQuery;

  constructor(
    private readonly resolver: Resolver,
    private readonly question: Question,
  ) {
    const { metrics, groupBy, adHocDimensions, top } = question;
    this.requested = new RequestedMetrics(resolver, question);
    const own = measureTermsIn(metrics.map((name) => this.requested.term(name)));
    const first = required(own[0]);
    const dataGrain = coarsest("nanosecond", ...own.flatMap(({ time }) => time?.grain ?? []));
    const defaultGrain = coarsest(dataGrain, ...metrics.map((name) => this.requested.grainOf(name) ?? "day"));
    const finest = finestPeriod(groupBy, (name) =>
      forMetric(first.name, () => resolver.attribute({ ...first, defaultGrain }, name)),
    );
    this.first = first;
    this.defaultGrain = defaultGrain;
    this.period = finest?.name;
    this.range = question.exactRange
      ? question.range
      : widenedTo(question.range, finest?.period ?? { grain: dataGrain });
    const boundsGrain = question.exactRange ? dataGrain : (finest?.period.grain ?? dataGrain);
    this.bounds = instantBounds(question, this.range, coarsest(boundsGrain, "millisecond"), resolver.clock.zone);
    this.names = new RequestNames(resolver, [first, ...own], { defaultGrain, period: this.period, adHocDimensions });
    this.ranking =
      top &&
      explaining(`Ranking "${top.dimension}" by "${top.by}"`, () =>
        this.query(this.requested, [this.requested.term(top.by)], [top.position], "ranking"),
      );
  }

  whole(): MetricQuery {
    const { groupBy, totals } = this.question;
    const detail = this.compared(this.requested, [...groupBy.keys()], "detail");
    return { ...detail, totals: totals?.map((kept) => this.total(kept)) };
  }

  private total(kept: readonly number[]): Total {
    const by = kept.map((position) => `"${this.question.groupBy[position]}"`);
    // Terms of its own, since a term has one value in each group.
    const requested = new RequestedMetrics(this.resolver, this.question);
    const subject = kept.length > 0 ? `The total by ${listed(by)}` : "The grand total";
    return { kept, query: explaining(subject, () => this.compared(requested, kept, "total")) };
  }

  /** The requested metrics by some of the group-bys, beside the same asked earlier if the question compares. */
  private compared(requested: RequestedMetrics, kept: readonly number[], role: Role): MetricQuery {
    const { compare, fillGaps } = this.question;
    const terms = requested.columns();
    const plain = this.query(requested, terms, kept, role);
    const query = fillGaps ? { ...plain, filling: this.filling(plain, kept) } : plain;
    if (!compare) return query;

    const earlier = askedEarlier(this.resolver.catalog, compare.offset, (term) => this.timeToCompare(term));
    const before = this.query(requested, terms, kept, role, earlier);
    const term = required(measureTermsIn(before.terms)[0]);
    const isTime = (field: { kind: string }) => isOwnTime(field, term.time);
    const ends = [this.range, ...this.askedOf(term).map((asked) => boundsOn(asked, isTime).range)];
    const position = finestPeriodIn(before.keys.map((key) => (isTime(key) ? key.bucket : undefined)));
    const endsWith = position >= 0 && !Number.isFinite(intersection(ends).to) ? position : undefined;
    return { ...query, previous: { query: before, earlier, endsWith } };
  }

  private timeToCompare(term: MeasureTerm): TimeElement | undefined {
    if (term.time && isBounded(this.range)) return term.time;
    const behind = (fields: readonly (Field | ResultField)[]) =>
      fields.flatMap((field) => (field.kind === "result" ? [] : attributesBehind(field)));
    return timeToCompare(term, {
      keys: behind(this.question.groupBy.map((name) => this.names.key(term, name))),
      asked: behind(this.askedOf(term).flatMap(({ fields }) => fields)),
      read: behind(this.ownFilters(term).flatMap(({ fields }) => fields)),
    });
  }

  private filling({ measures }: MetricQuery, kept: readonly number[]): RequestedMeasure | undefined {
    const { clock } = this.resolver;
    const term = { ...this.first, onSpine: true };
    const all = this.question.groupBy.map((name) => this.key(term, name));
    for (const field of [...all, ...this.keptByTop(term).flatMap(({ fields }) => fields)])
      checkStaysInTime(term, field, "the periods to fill");
    const along = timeToFill(term, all);
    const keys = all.map((key, position) => (kept.includes(position) ? key : leftOut(key)));
    const predicates = this.askedOf(term).filter((asked) => !isOnMetric(asked)) as Predicate<Field>[];
    const asked = { keys, range: this.range, predicates, conversionPredicates: [] };
    const filling = periodsToFill(clock, term, along, asked);
    const around = measures.some((requested) => requested.around) && askedAround(term, asked, predicates, [BOTH_SIDES]);
    return filling && { ...filling, around: around ? periodsToFill(clock, term, along, around) : undefined };
  }

  private query(
    requested: RequestedMetrics,
    named: readonly Term[],
    kept: readonly number[],
    role: Role,
    moved = (term: Term) => term,
  ): MetricQuery {
    const { resolver, range, period } = this;
    const { cell } = this.question;
    const [terms, first] = [named.map(moved), moved(this.first) as MeasureTerm];
    const groupBy = kept.map((position) => required(this.question.groupBy[position]));
    const askedOf = (term: Viewer) => [
      ...this.askedOf(term).filter((asked) => role === "detail" || !isOnMetric(asked)),
      ...(role === "detail" && cell ? this.askedOf(term, cell.filters) : []),
    ];
    const filtering = askedOf(first).flatMap(({ fields }) =>
      fields.flatMap((field) => (field.kind === "result" ? [moved(field.of as Term)] : [])),
    );
    const all = termsIn([...terms, ...filtering]);

    const groupings = new Groupings(groupBy, (term, name) => this.key(term, name));
    const measureTerms = all.filter((term) => term.kind === "measure");
    for (const term of measureTerms) groupings.allFor(term);
    groupings.checkSameMeaning();
    for (const { term, metric, dimensions } of requested.expansion.requirements)
      if (all.includes(moved(term))) groupings.require(moved(term), metric, dimensions);
    const windowed = all
      .filter((term) => term.kind === "formula")
      .filter(({ repeatsFirst, expr }) => repeatsFirst || windowsIn(expr).length > 0);
    const layouts = new Map(windowed.map((formula) => [formula, groupings.layoutOf(formula)]));

    const sliding = [...slidingKeys(layouts)];
    const onResult = (term: Viewer) => [
      ...askedOf(term).filter(isOnMetric),
      ...sliding.flatMap(([position, sides]) =>
        cuttingFrames(askedOf(term), required(groupings.allFor(term)[position]), sides),
      ),
    ];
    const resultFilters = unique(onResult(first)).map((predicate) => overResult(predicate, groupings.allFor(first)));
    if (
      resultFilters.some(({ fields }) => fields.every(({ of }) => typeof of === "number")) &&
      windowed.some(({ isOverResult }) => isOverResult)
    ) {
      throw new Refusal(
        "unsupported",
        "A post-calculation cannot share a request with a sliding frame that reads beyond the filters.",
        { hint: "Ask for them separately." },
      );
    }

    const measures = measureTerms.map((term) => {
      const later = onResult(term);
      const onRows = askedOf(term).filter((predicate) => !later.includes(predicate)) as Predicate<Field>[];
      const keys = groupings.keysOf(term);
      for (const key of keys) checkStaysInTime(term, key, `the group-by "${key.element.definition.name}"`);
      onRows.push(...this.withinInstants(term, keys));
      const written = [...this.ownFilters(term), ...onRows];
      const asked = {
        keys: role === "total" ? this.padded(term, keys, kept) : keys,
        range: this.bounds.range,
        predicates: [...withRequiredFilters(resolver, term, written, range), ...this.keptByTop(term)],
        conversionPredicates: term.conversion ? resolver.bindAll(term.conversion, term.conversion.filters, period) : [],
      };
      const sides = [...layouts]
        .filter(([formula, layout]) => layout.slidesOverTime && termsIn([formula]).includes(term))
        .flatMap(([formula, layout]) => slidesOverTime(formula, layout, groupings.allFor(term), term) ?? []);
      const around = askedAround(term, asked, onRows, sides);
      // A term of its own, since a term has one value in each group.
      return {
        ...requestedMeasureOf(resolver.clock, term, asked),
        around: around && requestedMeasureOf(resolver.clock, { ...term }, around),
      };
    });
    return { groupBy, keys: groupings.allFor(first), terms, measures, layouts, resultFilters, range };
  }

  /** Those of an ad-hoc metric are the request's, and may name its ad-hoc dimensions. */
  private ownFilters(term: MeasureTerm): Predicate<Field>[] {
    return term.filters.flatMap((filter) =>
      filter.flavour ? this.resolver.bindAll(term, [filter], this.period) : bindFilter(filter, this.names.from(term)),
    );
  }

  private askedOf(term: Viewer, filters = this.question.filters): Asked[] {
    const byTime = cached(this.asked, filters, () => new Map<unknown, Asked[]>());
    return cached(byTime, term.time ?? term.source, () => {
      const { defaultGrain } = this;
      const names = this.requested.namesFrom(this.names.vantageOf(term), this.names.from(term));
      return forMetric(term.name, () =>
        filters.flatMap((filter) => bindFilter({ ...filter, depth: 0, defaultGrain }, names)),
      );
    });
  }

  /** With no time among the keys, an all-time total runs to the end of the range from before its start. */
  private withinInstants(term: MeasureTerm, keys: readonly Attribute[]): Predicate<Field>[] {
    const { start, end } = this.bounds;
    const isClosingTotal = term.accumulation && !keys.some((key) => isOwnTime(key, term.time));
    const conditions = [isClosingTotal ? undefined : start, end].filter((condition) => condition !== undefined);
    return this.resolver.bindAll(
      term,
      conditions.map((condition) => ({ condition, depth: 0, defaultGrain: this.defaultGrain })),
    );
  }

  private key(term: Viewer, name: string): Attribute {
    const { top } = this.question;
    const key = this.names.key(term, name);
    const place = top?.other === undefined ? undefined : this.placeFor(term);
    return top && place?.on[0]?.id === key.id ? placedOrRest(place, top) : key;
  }

  private keptByTop(term: MeasureTerm): Predicate<Field>[] {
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

  private padded(term: Viewer, keys: readonly Attribute[], kept: readonly number[]): Attribute[] {
    return this.question.groupBy.map(
      (name, position) => keys[kept.indexOf(position)] ?? leftOut(this.key(term, name), []),
    );
  }
}

const isOnMetric = ({ fields }: Asked): boolean => fields.some(({ kind }) => kind === "result");

function explaining<T>(subject: string, resolve: () => T): T {
  const result = attempt(resolve);
  if (!(result instanceof Refusal)) return result;
  if (!["missing_time", "required_dimension"].includes(result.code)) throw result;
  throw new Refusal(result.code, `${subject} has no exact answer. ${result.message}`, {
    hint: "Keep that group-by in it, or leave out the metric.",
  });
}

function overResult({ expr, fields, depth }: Asked, keys: readonly Attribute[]): Predicate<ResultField> {
  const computed = new Map(keys.flatMap((key) => (key.formula ? [[keyOf(key.formula.expr), key] as const] : [])));
  const folded = rewrite(expr, (node) => {
    const key = computed.get(keyOf(node));
    return key && column(key.id, key.type);
  });
  const inResult = (field: Field | ResultField): ResultField => {
    if (field.kind === "result") return field;
    const position = keys.findIndex(({ id }) => id === field.id);
    if (position >= 0) return { kind: "result", id: field.id, type: field.type, of: position };
    const name = field.kind === "metric" ? field.id : field.element.definition.name;
    throw new Refusal("invalid_filter", `A condition on a metric applies to the result, which has no "${name}".`, {
      hint: "Group by it, or give it a condition of its own.",
    });
  };
  const read = withFields(folded, new Map([...fields, ...keys].map((field) => [field.id, field])));
  return { expr: folded, depth, fields: read.fields.map(inResult) };
}

/** Time bounds widen to whole periods of the finest grain that `metric_time` is grouped by. */
function finestPeriod(groupBy: readonly string[], resolve: (name: string) => Attribute) {
  const names = groupBy.filter(isMetricTime);
  const buckets = names.map((name) => resolve(name).bucket);
  const position = finestPeriodIn(buckets);
  const [name, period] = [names[position], periodOfBucket(buckets[position])];
  return name && period ? { name: name.includes("__") ? name : `${name}__${period.grain}`, period } : undefined;
}
