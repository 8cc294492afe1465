import * as z from "zod";
import { name } from "../../../model/definitions.ts";
import { COLUMN_KINDS, ROW_OPERATORS } from "../../../model/facts.ts";
import { amount, cappingSettings, described, id, priorSettings, text, windowSettings, word } from "../schemas.ts";
import { inert } from "../tolerance.ts";

const datatype = word([...COLUMN_KINDS, "other", "binary", ""]).optional();

const column = z.strictObject({
  ...described,
  ...inert("numberFormat", "alwaysInlineFilter", "topValues", "topValuesDate", "deleted", "dataTypeFromWarehouse"),
  ...inert("isAutoSliceColumn", "autoSlices", "lockedAutoSlices"),
  column: text,
  datatype,
  jsonFields: z.record(z.string(), z.looseObject({ datatype })).optional(),
  isVirtual: z.boolean().optional(),
  sql: text.optional(),
});

export const factTable = z.strictObject({
  id: text.pipe(name),
  data: z.strictObject({
    ...described,
    ...inert("archived", "aggregatedFactTableSettings", "autoSliceUpdatesEnabled", "columnsError"),
    tags: z.array(text).optional(),
    datasource: text,
    userIdTypes: z.array(id).min(1),
    userIdColumns: z.record(z.string(), z.string()).optional(),
    timestampColumn: z.string().optional(),
    sql: id,
    eventName: text.optional(),
    columns: z.array(column).default([]),
  }),
});

export const savedFilter = z.strictObject({
  factTableId: text,
  id: text,
  data: z.strictObject({ ...described, value: text }),
});

const rowFilter = z.strictObject({
  operator: word([...ROW_OPERATORS, "sql_expr", "saved_filter"]),
  column: text.optional(),
  values: z.array(text).default([]),
});

const side = {
  factTableId: text,
  column: text.optional(),
  aggregation: word(["sum", "max", "count distinct", "hll merge", "kll merge"]).optional(),
  rowFilters: z.array(rowFilter).optional(),
  filters: z.array(text).optional(),
  inlineFilters: z.record(z.string(), z.array(text)).optional(),
  aggregateFilterColumn: text.optional(),
  aggregateFilter: text.optional(),
};

export const factMetric = z.strictObject({
  id: text.pipe(name),
  data: z.strictObject({
    ...described,
    ...inert("archived", "datasource", "displayAsPercentage", "metricAutoSlices", "replaces"),
    ...inert("minSampleSize", "minPercentChange", "maxPercentChange", "targetMDE"),
    ...inert("riskThresholdSuccess", "riskThresholdDanger", "winRisk", "loseRisk", "funnelSettings"),
    tags: z.array(text).optional(),
    metricType: word(["proportion", "retention", "mean", "ratio", "dailyParticipation", "quantile", "funnel"]),
    numerator: z.strictObject(side).optional(),
    denominator: z.strictObject(side).optional(),
    inverse: z.boolean().optional(),
    windowSettings: windowSettings.optional(),
    cappingSettings: cappingSettings.optional(),
    lowerCappingSettings: cappingSettings.optional(),
    priorSettings: priorSettings.optional(),
    quantileSettings: z
      .strictObject({
        ...inert("quantileEventCountColumn"),
        type: word(["unit", "event"]),
        quantile: amount.pipe(z.number().min(0.001).max(0.999)),
        ignoreZeros: z.boolean().optional(),
      })
      .optional(),
    regressionAdjustmentSettings: z
      .strictObject({ override: z.boolean(), enabled: z.boolean().optional(), days: amount.optional() })
      .optional(),
  }),
});

export type WrittenTable = z.output<typeof factTable>;
export type WrittenFactMetric = z.output<typeof factMetric>["data"];
export type WrittenSide = NonNullable<WrittenFactMetric["numerator"]>;
export type WrittenRowFilter = z.output<typeof rowFilter>;
