import { required } from "../../../base/collections.ts";
import { isFiner } from "../../../base/grains.ts";
import { didYouMean, Refusal } from "../../../base/refusal.ts";
import { find, foldName } from "../../../model/catalog.ts";
import type { Dimension } from "../../../model/definitions.ts";
import { DEFAULT_INTERVALS, INTERVAL_NAMES, type IntervalName } from "../../../model/intervals.ts";
import type { Expr } from "../../../sql/tree.ts";
import { bucketed, intervalBucket, periodBucket, type StandardBucket } from "../time/buckets.ts";
import { periodNamed, startOfPeriod } from "../time/periods.ts";
import type { Element, Source } from "./source.ts";

export function intervalsOf({ grain, definition }: Element): IntervalName[] {
  const listed = (definition as Dimension).intervals ?? DEFAULT_INTERVALS;
  return grain ? listed.filter((interval) => !isFiner(intervalBucket(interval).grain, grain)) : [];
}

/** A dimension of the dataset by its name in lower case, which may end in an interval. */
export function fieldOfExplored(
  source: Source,
  name: string,
): { element: Element; bucket?: StandardBucket } | undefined {
  const whole = source.dimensions.get(name) ?? source.entities.get(name);
  if (whole) return { element: whole };
  for (const interval of INTERVAL_NAMES.filter((each) => name.endsWith(`_${each}`))) {
    const element = source.dimensions.get(name.slice(0, -interval.length - 1));
    // A dimension that is invalid has no grain to judge by; its own fault is what to report.
    if (element) source.value(element);
    if (element && intervalsOf(element).includes(interval)) return { element, bucket: intervalBucket(interval) };
  }
  return undefined;
}

/** A dimension of the dataset, or an interval of one, as a row has it. */
export function dimensionValue(source: Source, name: string, zoned = (stored: Expr) => stored): Expr {
  const found = fieldOfExplored(source, foldName(name));
  if (!found) {
    const isMetric = find(source.catalog, "metric", `${source.shortName}_${name}`);
    const hint = isMetric
      ? "That is a metric, and only a metric that aggregates nothing may name one."
      : didYouMean(name, source.dimensions.keys(), "Declare it.");
    throw new Refusal("unknown_dimension", `The dataset "${source.name}" has no dimension "${name}".`, { hint });
  }
  const { element, bucket = element.grain && periodBucket(element.grain) } = found;
  const value = zoned(source.value(element));
  if (bucket?.kind !== "period") return bucket ? bucketed(value, bucket) : value;
  return startOfPeriod(required(periodNamed(bucket.grain, source.entry.calendar)), value);
}
