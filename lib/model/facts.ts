import * as z from "zod";
import { experimentMetricFields } from "./experiments.ts";

const text = z.string().min(1);

export const COLUMN_KINDS = ["number", "string", "date", "boolean", "json"] as const;

/** What lets experiments read a dataset's query. Its rows have the dataset's time, and a column for each id type. */
export const factTable = z.strictObject({
  datasource: text.describe("Whose exposure and identity queries it goes with"),
  ids: z.array(text).min(1).describe("Its id types. Outside an experiment, the first one is the unit"),
  variables: z.record(z.string(), z.string()).optional().describe("For the templates in its query"),
  kinds: z
    .record(z.string(), z.enum(COLUMN_KINDS))
    .optional()
    .describe("How a column, or the JSON field column.field, is read. Default: by its type"),
});

export const ROW_OPERATORS = [
  ...["=", "!=", "<", "<=", ">", ">=", "in", "not_in", "between", "not_between"],
  ...["is_null", "not_null", "is_true", "is_false", "starts_with", "ends_with", "contains", "not_contains"],
] as const;

const columnTest = z.strictObject({
  column: text,
  operator: z.enum(ROW_OPERATORS),
  values: z.array(z.string()).default([]),
});

export const THRESHOLD_OPERATORS = ["=", "<>", "<", "<=", ">", ">="] as const;

/** What the rows of one unit come to. */
const factValue = z.strictObject({
  dataset: text.describe("A fact table"),
  agg: z.enum(["any", "count", "days", "sum", "max", "count_distinct"]).describe("any is 1 for a unit that has a row"),
  column: text.optional().describe("For sum, max and count_distinct"),
  where: z
    .array(z.union([text, columnTest]))
    .optional()
    .describe("Predicates over the table's columns, all of which must hold"),
  thresholds: z
    .array(z.strictObject({ operator: z.enum(THRESHOLD_OPERATORS), value: z.number() }))
    .min(1)
    .optional()
    .describe("Makes the value 1 if it passes all of these, and else 0"),
});

const { window, cap, prior, regressionAdjustment } = experimentMetricFields;

/** A metric of fact tables, which both queries and experiments can ask for. */
export const factMetricFields = {
  type: z.literal("fact"),
  calculation: z.enum(["proportion", "mean", "ratio", "participation", "quantile"]),
  numerator: factValue,
  denominator: factValue.optional().describe("For a ratio"),
  quantile: z
    .strictObject({
      level: z.number().gt(0).lt(1),
      of: z.enum(["units", "rows"]),
      ignoreZeros: z.boolean().optional(),
    })
    .optional(),
  window: window.describe("Default: from the exposure to the end of the analysis"),
  cap,
  prior,
  regressionAdjustment,
};

export type ColumnKind = (typeof COLUMN_KINDS)[number];
export type FactTable = z.output<typeof factTable>;
export type ColumnTest = z.output<typeof columnTest>;
export type FactValue = z.output<typeof factValue>;
export type Quantile = NonNullable<z.output<typeof factMetricFields.quantile>>;
