import * as z from "zod";
import { LIMITS } from "../base/limits.ts";
import { adHocDimension, adHocFormulas, fieldName, shownAs, span } from "./ad-hoc.ts";
import { calendarSettings } from "./calendar.ts";
import { parameterValue } from "./parameters.ts";
import { AGGREGATIONS } from "./value-settings.ts";

export const FILTER_OPERATORS = [
  "equals",
  "notEquals",
  "isNull",
  "notNull",
  "startsWith",
  "endsWith",
  "include",
  "doesNotInclude",
  "lessThan",
  "lessThanOrEqual",
  "greaterThan",
  "greaterThanOrEqual",
  "inBetween",
  "notInBetween",
  "inThePast",
  "notInThePast",
  "inTheNext",
  "inTheCurrent",
  "notInTheCurrent",
] as const;

const value = z.union([z.string(), z.number(), z.boolean(), z.null()]);

const fieldFilter = z.strictObject({
  field: fieldName,
  operator: z.enum(FILTER_OPERATORS),
  values: z.array(value).optional(),
  settings: z
    .strictObject({
      unitOfTime: z.string().optional().describe("Default: days"),
      completed: z.boolean().optional().describe("Whole periods only, without the current one"),
    })
    .optional()
    .describe("For the operators that are relative to now"),
  caseSensitive: z.boolean().optional().describe("For text. Default: as the dimension says, or else true"),
});

export const adHocMetric = z.strictObject({
  name: fieldName,
  type: z.literal("simple").optional(),
  dimension: fieldName.describe("What is aggregated, over the rows of its own dataset"),
  aggregate: z.enum(AGGREGATIONS),
  percentile: z.number().min(0).max(100).optional().describe("From 0 to 100. Default: 50"),
  filters: z.array(fieldFilter).optional().describe("Other rows add nothing, but their groups stay"),
  ...shownAs,
});

export const anyAdHocMetric = z.discriminatedUnion("type", [adHocMetric, ...adHocFormulas]);

export const promotable = z.discriminatedUnion("type", [
  ...anyAdHocMetric.options,
  adHocDimension.extend({ type: z.literal("dimension") }),
]);

const top = z.strictObject({
  dimension: fieldName.describe("One of the group-bys"),
  by: fieldName.describe("The metric that ranks its values, greatest first, over the whole request"),
  count: z.int().min(1).max(LIMITS.topCount, `top may keep at most ${LIMITS.topCount} values`),
  other: z.string().max(1000).optional().describe("The label of one group for all the rest. The column is then text"),
});

const atMost = (limit: number, things: string) => [limit, `A request may have at most ${limit} ${things}`] as const;

/** What to compute. How to run it and page it is the service's business. */
export const metricRequest = z.strictObject({
  metrics: z
    .array(fieldName)
    .max(...atMost(LIMITS.requestMetrics, "metrics"))
    .optional(),
  groupBy: z
    .array(fieldName)
    .max(...atMost(LIMITS.requestGroupBys, "group-bys"))
    .optional(),
  adHocMetrics: z
    .array(anyAdHocMetric)
    .max(...atMost(LIMITS.requestMetrics, "metrics"))
    .optional()
    .describe("Metrics for this request alone. Those that metrics does not name come last"),
  adHocDimensions: z
    .array(adHocDimension)
    .max(...atMost(LIMITS.requestGroupBys, "ad-hoc dimensions"))
    .optional()
    .describe("Dimensions for this request alone, for groupBy, where, filters and top"),
  totals: z
    .array(z.array(fieldName).max(...atMost(LIMITS.requestGroupBys, "group-bys")))
    .max(...atMost(LIMITS.requestTotals, "totals"))
    .optional()
    .describe("For each total, the group-bys that it keeps: [[]] is the grand total. Adds the column grouping"),
  top: top.optional().describe("Keeps the first values of one group-by"),
  compare: z
    .strictObject({ offset: span })
    .optional()
    .describe("Adds <metric>__previous for each metric: the same question, asked this long before"),
  fillGaps: z.boolean().optional().describe("A row for each period of the range, in each series that has any row"),
  where: z.array(z.string()).optional().describe("SQL predicates over dimension names, all of which must hold"),
  filters: z.array(fieldFilter).optional().describe("The same for programs that pass on user input"),
  orderBy: z.array(fieldName).optional().describe("Requested columns; -name sorts descending. NULLs sort last"),
  limit: z.int().min(0).optional(),
  startTime: z.string().optional().describe("Inclusive bound on the metrics' time"),
  endTime: z.string().optional().describe("Inclusive bound on the metrics' time; a date stands for its whole day"),
  exactRange: z.boolean().optional().describe("startTime and endTime are not widened to whole periods"),
  timeZone: z.string().max(64).optional().describe("IANA zone for buckets and bounds. Default: UTC"),
  ...calendarSettings,
  asOf: z.string().optional().describe("The date that CURRENT_DATE stands for"),
  savedQuery: fieldName.optional().describe("Supplies the metrics and group-bys; the request's filters are added"),
  dataset: fieldName.optional().describe("Without metrics: only the values that this dataset's rows have"),
  parameters: z.record(fieldName, parameterValue).optional().describe("Values in place of the parameters' defaults"),
  explore: fieldName.optional().describe("The explore that it runs in. Default: that of the first metric"),
  minMaxOnly: z.boolean().optional().describe("Without metrics: only the least and greatest value of the one group-by"),
  distinct: z.boolean().optional().describe("Without metrics: false keeps duplicate rows"),
});

/** The rows behind one cell of the result of the same request. */
export const drillRequest = metricRequest.omit({ dataset: true, minMaxOnly: true, distinct: true }).extend({
  metric: fieldName.describe("The cell's column"),
  cell: z.record(z.string(), value).default({}).describe("The cell's value for each group-by; null is the NULL group"),
  fields: z
    .array(fieldName)
    .min(1)
    .max(...atMost(LIMITS.requestGroupBys, "fields"))
    .optional()
    .describe("Default: the metric's own list"),
});

export type DrillRequest = z.output<typeof drillRequest>;
export type AdHocMetric = z.output<typeof adHocMetric>;
export type AnyAdHocMetric = z.output<typeof anyAdHocMetric>;
export type Promotable = z.output<typeof promotable>;
export type Top = z.output<typeof top>;
export type MetricRequest = z.output<typeof metricRequest>;
export type FieldFilter = z.output<typeof fieldFilter>;

export function isAggregation(metric: AnyAdHocMetric): metric is AdHocMetric {
  return "aggregate" in metric;
}
