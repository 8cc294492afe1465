import { type DatePart, type Grain, grainOfPart, isDatePart, isFiner, isGrain } from "../../../base/grains.ts";
import type { Catalog } from "../../../model/catalog.ts";
import type { IntervalName } from "../../../model/intervals.ts";
import { caseOf, compare } from "../../../sql/build.ts";
import { extract, periodOf } from "../../../sql/functions/time/dates.ts";
import { integer, text } from "../../../sql/literals.ts";
import type { Expr } from "../../../sql/tree.ts";
import type { DataType } from "../../../sql/types.ts";
import type { SteadyClock } from "../../steady-clock.ts";
import type { CustomGrain } from "./calendar.ts";
import { findCustomGrain } from "./calendar.ts";
import { type Period, periodKey } from "./periods.ts";

/** How a time is put into groups. `grain` is how fine the time must be for that. */
export type TimeBucket =
  | StandardBucket
  /** A fiscal period, or a week that does not start on Monday. */
  | { readonly kind: "anchored"; readonly grain: Grain; readonly period: Period }
  /** An ad-hoc dimension that reads nothing but the time. */
  | {
      readonly kind: "computed";
      readonly grain: Grain;
      readonly name: string;
      readonly type: DataType;
      of(read: (bucket: TimeBucket) => Expr): Expr;
    }
  | { readonly kind: "custom"; readonly grain: Grain; readonly custom: CustomGrain }
  /** A period of a clock that never goes back, on which an hour that the zone repeats is two periods. */
  | { readonly kind: "steady"; readonly grain: Grain; readonly clock: SteadyClock };

export type StandardBucket =
  | { readonly kind: "period"; readonly grain: Grain }
  /** `labels` name the part's values, from 1. */
  | { readonly kind: "part"; readonly grain: Grain; readonly part: DatePart; readonly labels?: readonly string[] };

export const isStandard = (bucket: TimeBucket): bucket is StandardBucket =>
  bucket.kind === "period" || bucket.kind === "part";

export const periodBucket = (grain: Grain): StandardBucket => ({ kind: "period", grain });

export function bucketOfPeriod(period: Period): TimeBucket {
  return period.anchor ? { kind: "anchored", grain: period.anchor.unit, period } : periodBucket(period.grain);
}

/** The periods whose starts are the bucket's values, if it is of that kind. */
export function periodOfBucket(bucket: TimeBucket | undefined): Period | undefined {
  return bucket?.kind === "anchored" ? bucket.period : bucket?.kind === "period" ? { grain: bucket.grain } : undefined;
}

/** The position of the bucket with the shortest periods; -1 if none has periods. */
export function finestPeriodIn(buckets: readonly (TimeBucket | undefined)[]): number {
  const grains = buckets.map((bucket) => periodOfBucket(bucket)?.grain);
  return grains.findIndex((grain) => grain && !grains.some((other) => other && isFiner(other, grain)));
}

function partBucket(part: DatePart, labels?: string): StandardBucket {
  return { kind: "part", grain: grainOfPart(part), part, labels: labels?.split(" ") };
}

export function bucketName(bucket: TimeBucket): string {
  if (bucket.kind === "anchored") return periodKey(bucket.period);
  if (bucket.kind === "computed") return bucket.name;
  if (bucket.kind === "part") return `${bucket.labels ? "name_of" : "extract"}_${bucket.part}`;
  if (bucket.kind === "steady") return `steady_${bucket.grain}`;
  return bucket.kind === "period" ? bucket.grain : bucket.custom.name;
}

export function typeOfBucket(bucket: TimeBucket): DataType {
  if (bucket.kind === "computed") return bucket.type;
  if (bucket.kind === "part") return bucket.labels ? "varchar" : "bigint";
  if (bucket.kind === "custom") return bucket.custom.value.type;
  return isFiner(bucket.grain, "day") ? "timestamp" : "date";
}

export function bucketed(time: Expr, bucket: StandardBucket): Expr {
  if (bucket.kind === "period") return periodOf(bucket.grain, time);
  const part = extract(bucket.part, time);
  return bucket.labels
    ? caseOf(bucket.labels.map((label, index) => [compare(part, "=", integer(index + 1)), text(label)]))
    : part;
}

/** Reads `month` or `extract_dow`. */
export function standardBucket(suffix: string): TimeBucket | undefined {
  if (isGrain(suffix)) return periodBucket(suffix);
  const part = suffix.replace(/^extract_/, "");
  return part !== suffix && isDatePart(part) ? partBucket(part) : undefined;
}

export function customBucket(catalog: Catalog, project: string, suffix: string): TimeBucket | undefined {
  const custom = findCustomGrain(catalog, project, suffix);
  return custom && { kind: "custom", grain: custom.spine.grain, custom };
}

const INTERVAL_PARTS: Record<Exclude<IntervalName, Grain>, StandardBucket> = {
  raw: periodBucket("nanosecond"),
  year_num: partBucket("year"),
  quarter_num: partBucket("quarter"),
  month_num: partBucket("month"),
  week_num: partBucket("week"),
  day_of_year_num: partBucket("doy"),
  day_of_month_num: partBucket("day"),
  day_of_week_index: partBucket("dow"),
  hour_of_day_num: partBucket("hour"),
  minute_of_hour_num: partBucket("minute"),
  quarter_name: partBucket("quarter", "Q1 Q2 Q3 Q4"),
  day_of_week_name: partBucket("dow", "Monday Tuesday Wednesday Thursday Friday Saturday Sunday"),
  month_name: partBucket(
    "month",
    "January February March April May June July August September October November December",
  ),
};

export function intervalBucket(interval: IntervalName): StandardBucket {
  return isGrain(interval) ? periodBucket(interval) : INTERVAL_PARTS[interval];
}

/** What a bucket's values sort by: names of months and weekdays, by the calendar. */
export function sortKeyOf(value: Expr, bucket: TimeBucket | undefined): Expr {
  const labels = bucket?.kind === "part" ? bucket.labels : undefined;
  if (!labels) return value;
  return caseOf(labels.map((label, index) => [compare(value, "=", text(label)), integer(index + 1)]));
}
