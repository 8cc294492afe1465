import * as z from "zod";
import { LIMITS } from "../../base/limits.ts";
import { drillRequest, metricRequest } from "../../model/request.ts";

export const PAGE_ROWS = 100;

const names = (about: string, most: number) => z.array(z.string().min(1).max(1000)).max(most).describe(about);
const { shape } = metricRequest;

/** Flat, and in SQL and ISO dates, which assistants get right more often than nested filters. */
const question = {
  metrics: names("Metric names, as search gives them", LIMITS.requestMetrics).optional(),
  groupBy: names(
    "Dimension names, as describe_metrics gives them. A time takes a grain: metric_time__month",
    LIMITS.requestGroupBys,
  ).optional(),
  where: shape.where.describe("SQL predicates over dimensions and metrics, such as customer__country IN ('DE', 'FR')"),
  startTime: shape.startTime.describe("The first day of the metrics' time, as YYYY-MM-DD"),
  endTime: shape.endTime.describe("The last day, which is included"),
  exactRange: shape.exactRange.describe("Without it, the range is widened to whole periods of the time in groupBy"),
  timeZone: shape.timeZone,
  parameters: shape.parameters,
  orderBy: shape.orderBy,
  limit: shape.limit,
};

const query = z.strictObject({
  ...question,
  savedQuery: shape.savedQuery,
  totals: shape.totals,
  compareTo: z
    .string()
    .max(100)
    .optional()
    .describe('Such as "1 year": adds <metric>__previous, the same question asked that long before'),
});

/** All that the command line needs to offer the tools. `calls.ts` carries them out. */
export const TOOLS = {
  search: {
    title: "Search metrics and dimensions",
    description:
      "Finds metrics, dimensions and saved queries by words in their names and descriptions. Start here. Without text, it lists the metrics.",
    input: z.strictObject({
      text: z.string().max(1000).default(""),
      limit: z.int().min(1).max(200).default(25).describe("The most of each kind"),
    }),
  },
  describe_metrics: {
    title: "Describe metrics",
    description:
      "Gives each metric's definition and time, and the dimensions that all of them can be grouped and filtered by.",
    input: z.strictObject({ metrics: names("Metric names", 20).min(1) }),
  },
  dimension_values: {
    title: "List a dimension's values",
    description: "Lists the values of a dimension, so that a filter can spell them exactly.",
    input: z.strictObject({
      dimension: z.string().min(1).max(1000),
      metric: z.string().min(1).max(1000).optional().describe("Lists only values that this metric has, greatest first"),
      contains: z.string().max(1000).optional().describe("Only values with this text in them, in any letter case"),
      limit: z.int().min(1).max(LIMITS.pageRows).default(PAGE_ROWS),
    }),
  },
  query: {
    title: "Query metrics",
    description: `Computes metrics by dimensions, and gives the first ${PAGE_ROWS} rows as CSV. Never add up or average the rows yourself, as distinct counts and ratios do not add: ask for totals, or for another groupBy.`,
    input: query,
  },
  get_result: {
    title: "Get more of a result",
    description: "Gives the next page of a result, or waits for a query that was still running. It runs nothing again.",
    input: z.strictObject({ cursor: z.string().max(4000).describe("As the last answer gave it") }),
  },
  drill_down: {
    title: "List the rows behind a number",
    description:
      "Lists the rows behind one cell of a query's result. Repeat that query's groupBy, where and time range.",
    input: z.strictObject({
      metric: drillRequest.shape.metric,
      cell: drillRequest.shape.cell,
      fields: drillRequest.shape.fields,
      ...z.object(question).omit({ metrics: true }).shape,
    }),
  },
  compile_sql: {
    title: "Show a query's SQL",
    description: "Gives the SQL that the same query would run, and runs nothing.",
    input: query,
  },
} as const;

export type ToolName = keyof typeof TOOLS;
export type InputOf<Name extends ToolName> = z.output<(typeof TOOLS)[Name]["input"]>;
