import type { Grain } from "../../../base/grains.ts";
import { isFiner } from "../../../base/grains.ts";
import { attempt, Refusal } from "../../../base/refusal.ts";
import type { Calendar } from "../../../model/calendar.ts";
import { foldName } from "../../../model/catalog.ts";
import type { Dimension } from "../../../model/definitions.ts";
import { column } from "../../../sql/build.ts";
import { cast, unify } from "../../../sql/coerce.ts";
import { coalesce } from "../../../sql/functions/conditionals.ts";
import { text } from "../../../sql/literals.ts";
import type { Shape } from "../../../sql/shapes.ts";
import type { Expr } from "../../../sql/tree.ts";
import type { DataType } from "../../../sql/types.ts";
import type { Clock } from "../../clock.ts";
import type { Range } from "../../ranges.ts";
import type { SteadyClock } from "../../steady-clock.ts";
import type { EntityHop } from "../datasets/entity-routes.ts";
import type { Link } from "../datasets/links.ts";
import type { Element, Source, TimeElement } from "../datasets/source.ts";
import { bucketName, periodBucket, type TimeBucket, typeOfBucket } from "../time/buckets.ts";

export const METRIC_TIME = "metric_time";

export type Hop = EntityHop | Link;

/** A dimension or an entity, with the joins that lead to it. */
export interface Attribute {
  readonly kind: "attribute";
  readonly id: string;
  readonly type: DataType;
  readonly shape?: Shape;
  readonly hops: readonly Hop[];
  readonly element: Element;
  /** Present exactly for time dimensions. */
  readonly bucket?: TimeBucket;
  /** Shared by attributes that describe the same thing at different grains: a day and its month. */
  readonly family: string;
  readonly defaultValue?: string;
  /** A group-by that a metric at a coarser grain passes over. Its value is NULL. */
  readonly isLeftOut?: boolean;
  /** The joins of such a group-by, if the metric is still computed over the rows that they leave. */
  readonly impliedHops?: readonly Hop[];
  /** For a group-by that the request computes: SQL whose columns stand for other fields, by their ids. */
  readonly formula?: { readonly expr: Expr; readonly fields: readonly { readonly id: string }[] };
}

/** For a metric in a filter that is taken for each period. */
export interface RequestPeriods {
  /** The request's own, such as `metric_time__month`. */
  readonly name?: string;
  /** No row outside it is read. */
  readonly range: Range;
}

/** Where names are looked up from. */
export interface Vantage {
  readonly source: Source;
  /** What `metric_time` stands for. */
  readonly time?: TimeElement;
  /** The grain of `metric_time` where a name gives none. */
  readonly defaultGrain: Grain;
  readonly periods?: RequestPeriods;
  /** The request's own settings, which override those of the dataset's project. */
  readonly calendar?: Calendar;
}

export function isMetricTime(name: string): boolean {
  return foldName(name).split("__")[0] === METRIC_TIME;
}

export function isOwnTime(
  field: { kind: string },
  time: Element | undefined,
): field is Attribute & { bucket: TimeBucket } {
  const { hops, element, bucket } = field as Partial<Attribute>;
  return bucket !== undefined && element === time && hops?.length === 0;
}

export function attribute(
  hops: readonly Hop[],
  element: Element,
  given?: TimeBucket,
  defaultValue?: string,
): Attribute {
  const stored = element.source.value(element);
  const bucket = given ?? (element.grain && periodBucket(element.grain));
  const family = `${hops.at(-1)?.id ?? ""}/${"type" in element.definition ? "#" : ""}${element.name}`;
  const type = bucket ? typeOfBucket(bucket) : stored.type === "timestamptz" ? "timestamp" : stored.type;
  return {
    kind: "attribute",
    id: bucket ? `${family}@${bucketName(bucket)}` : family,
    type: withDefault(column(family, type), defaultValue).type,
    shape: stored.shape,
    hops,
    element,
    bucket,
    family,
    defaultValue,
  };
}

/** A default that is no value of the attribute's type makes text of it. */
export function withDefault(value: Expr, defaultValue: string | undefined): Expr {
  if (defaultValue === undefined) return value;
  const fits = !(attempt(() => unify([value, text(defaultValue)])) instanceof Refusal);
  return coalesce(fits ? value : cast(value, "varchar"), text(defaultValue));
}

/** Whether a request that starts from `root` filters the field without regard to letter case. */
export function ignoresCase(root: Source, { element }: Attribute): boolean {
  const { caseSensitive = root.definition.caseSensitive } = element.definition as Dimension;
  return caseSensitive === false;
}

export const calendarAt = ({ source, calendar }: Pick<Vantage, "source" | "calendar">): Calendar => ({
  ...source.entry.calendar,
  ...calendar,
});

export function leftOut(key: Attribute, impliedHops = key.hops): Attribute {
  return { ...key, impliedHops, id: "-", hops: [], bucket: undefined, formula: undefined, isLeftOut: true };
}

/** The same time on a clock that never goes back, if it is an instant that is read more finely than by days. */
export function onSteadyClock(
  field: { id: string },
  clock: Clock,
): (Attribute & { bucket: { clock: SteadyClock } }) | undefined {
  const { hops, element, bucket } = field as Partial<Attribute>;
  if (!hops || !element || bucket?.kind !== "period" || !isFiner(bucket.grain, "day")) return undefined;
  const steady = clock.steadyFor(element.source.zonedValue(element));
  const steadyBucket = steady && ({ kind: "steady", grain: bucket.grain, clock: steady } as const);
  return steadyBucket && { ...attribute(hops, element, steadyBucket), bucket: steadyBucket };
}
