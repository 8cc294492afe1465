import { cached, required } from "../../base/collections.ts";
import { LIMITS } from "../../base/limits.ts";
import { Refusal } from "../../base/refusal.ts";
import { type Catalog, foldName } from "../../model/catalog.ts";
import type { Entity } from "../../model/definitions.ts";
import { quoteIdentifier } from "../../sql/print/identifiers.ts";
import type { Column } from "../../sql/tree.ts";
import type { Clock } from "../clock.ts";
import { ALWAYS, rangeKey } from "../ranges.ts";
import { ignoreWarning, lookUp, type Warn } from "./datasets/lookup.ts";
import type { Element, Source } from "./datasets/source.ts";
import { bindCondition, type Condition, type Names, type Predicate, predicatesOf } from "./filters/predicates.ts";
import { cycle } from "./metrics/expand.ts";
import type { Filter } from "./metrics/terms.ts";
import {
  type Attribute,
  attribute,
  calendarAt,
  ignoresCase,
  METRIC_TIME,
  type RequestPeriods,
  type Vantage,
} from "./names/attribute.ts";
import { findAttribute, resolveAttribute } from "./names/find-attribute.ts";
import type { Field, MetricField, MetricQuery, Question } from "./query.ts";
import { timeOf } from "./time/time-settings.ts";

const conditionsOfDefinitions = new WeakMap<Source, Map<string, Condition<Field>>>();
const columnElements = new WeakMap<Column, Element>();

/** Resolves the names of one request, each once. */
export class Resolver {
  private readonly attributes = new Map<Source, Map<string, Attribute>>();
  private readonly predicates = new Map<Source, Map<string, Predicate<Field>[]>>();
  private readonly subqueries = new Map<string, MetricQuery>();
  private readonly metricsInFilters: string[] = [];

  constructor(
    readonly catalog: Catalog,
    readonly clock: Clock,
    /** Resolves the question behind a metric in a filter. */
    private readonly resolveQuestion: (resolver: Resolver, question: Question) => MetricQuery,
    private readonly warn: Warn = ignoreWarning,
  ) {}

  bindAll(
    { source, time }: Omit<Vantage, "defaultGrain">,
    filters: readonly Filter[],
    periods?: RequestPeriods,
  ): Predicate<Field>[] {
    const known = cached(this.predicates, source, () => new Map());
    return filters.flatMap((filter) => {
      const { condition, flavour, defaultGrain, depth } = filter;
      const key = `${time?.name} ${flavour} ${defaultGrain} ${JSON.stringify([condition, this.clock.calendar])}`;
      return cached(known, `${depth} ${periods?.name} ${periods && rangeKey(periods.range)} ${key}`, () =>
        predicatesOf(this.condition({ source, time, defaultGrain, periods }, filter, key), depth, this.clock),
      );
    });
  }

  private condition(vantage: Vantage, filter: Filter, key: string): Condition<Field> {
    const shared = cached(conditionsOfDefinitions, vantage.source, () => new Map<string, Condition<Field>>());
    // A check must hear each definition's warnings, and a metric in a filter is resolved for one request.
    const mayShare = filter.flavour !== undefined && this.warn === ignoreWarning;
    const bound = (mayShare && shared.get(key)) || bindCondition(filter, this.namesFrom(vantage));
    if (mayShare && [...bound.fields.values()].every(({ kind }) => kind === "attribute")) shared.set(key, bound);
    return bound;
  }

  namesFrom(vantage: Vantage): Names<Field> {
    return {
      flavour: vantage.source.entry.flavour,
      clock: this.clock,
      calendar: calendarAt({ ...vantage, calendar: this.clock.calendar }),
      warn: this.warn,
      ignoresCase: (field) => field.kind === "attribute" && ignoresCase(vantage.source, field),
      attribute: (name, { kind, mayBeColumn }) =>
        (mayBeColumn && this.ownColumn(vantage.source, name)) || this.attribute(vantage, name, kind),
      metric: (name, groupBy) => this.metricField(vantage, name, groupBy),
    };
  }

  attribute(vantage: Vantage, name: string, kind?: "dimension" | "entity"): Attribute {
    const known = cached(this.attributes, vantage.source, () => new Map<string, Attribute>());
    const key = `${vantage.time?.name} ${vantage.defaultGrain} ${kind} ${name}`;
    const { calendar, zone } = this.clock;
    const found = cached(known, key, () => resolveAttribute({ ...vantage, calendar }, name, kind));
    const { definition, grain } = found.element;
    if (zone === "UTC" || !("utcOnly" in definition && definition.utcOnly) || grain === "day") return found;
    throw new Refusal("unsupported", `"${name}" is a time that must not move to another zone.`, {
      hint: "Leave out timeZone.",
    });
  }

  /** A column of the dataset's own table that no dimension of the dataset is named after. */
  ownColumn(source: Source, written: string): Attribute | undefined {
    const [name, found] = [foldName(written), source.findColumn(written)];
    if (!found || source.dimensions.has(name) || source.entities.has(name) || name === METRIC_TIME) return undefined;
    const element = { source, name, definition: { name: found.name, sql: quoteIdentifier(found.name) } };
    return attribute(
      [],
      cached(columnElements, found, () => element),
    );
  }

  private metricField(vantage: Vantage, written: string, [path = "", time]: readonly string[]): MetricField {
    const { name } = lookUp(this.catalog, "metric", written);
    const periods = time === undefined ? [] : [foldName(time) === METRIC_TIME ? (vantage.periods?.name ?? time) : time];
    const groupBy = [path, ...periods];
    const id = `${name} by ${foldName(groupBy.join())}`;
    const range = (time !== undefined && vantage.periods?.range) || ALWAYS;
    const trail = this.metricsInFilters;
    if (trail.includes(name)) throw cycle([...trail.slice(trail.indexOf(name)), name]);
    if (trail.length > LIMITS.nesting / 4)
      throw new Refusal("limit_exceeded", `Metrics in filters may be nested ${LIMITS.nesting / 4} levels deep.`);
    const query = cached(this.subqueries, `${id} ${rangeKey(range)}`, () => {
      trail.push(name);
      try {
        return this.resolveQuestion(this, { metrics: [name], groupBy, filters: [], range });
      } finally {
        trail.pop();
      }
    });
    const [key, period] = required(query.measures[0]).keys;
    const { element } = required(key);
    if (!element.source.entities.has(element.name)) {
      throw new Refusal(
        "invalid_filter",
        `A metric in a filter is grouped by an entity, and "${path}" is a dimension.`,
      );
    }
    const asOwn = (entity: string) => findAttribute(vantage, entity, "entity");
    const { role } = element.definition as Entity;
    const entity = asOwn(element.name) ?? (role ? asOwn(role) : undefined) ?? this.attribute(vantage, path, "entity");
    const during = period && attribute([], timeOf(vantage, `"${name}" for each period`), period.bucket);
    return { kind: "metric", id, type: required(query.terms[0]).type, query, on: during ? [entity, during] : [entity] };
  }
}
