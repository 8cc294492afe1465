import * as z from "zod";
import { FLAVOUR_NAMES } from "../sql/flavours/flavours.ts";

const text = z.string().min(1);
/** Ten years, which keeps every time that is computed from it within the calendar. */
const MOST_HOURS = 87_660;

const written = {
  flavour: z.enum(FLAVOUR_NAMES).optional().describe("That of its SQL. Default: the project's"),
  templated: z.boolean().optional().describe("False leaves {{ … }} in its SQL as it is"),
  defaultSchema: text.optional().describe("Where a table named without a schema is. Default: the project's"),
};

export const EXPERIMENT_METRIC_TYPES = ["binomial", "count", "duration", "revenue"] as const;

/** A metric with a value for each unit of an experiment. Its rows are those of `sql`, or of the metric `of`. */
export const experimentMetricFields = {
  type: z.enum(EXPERIMENT_METRIC_TYPES),
  datasource: text.optional().describe("Whose exposure and identity queries it goes with. Default: any"),
  sql: text.optional().describe("A SELECT over tables, of an id, timestamp and, unless it is binomial, value"),
  of: text.optional().describe("A simple or ratio metric, in place of sql"),
  entity: text.optional().describe("With of: what names the unit in its rows. Default: its one id type"),
  ids: z
    .array(text)
    .min(1)
    .optional()
    .describe("Its id types. Default: anonymous_id and user_id, as far as it has them"),
  columns: z.record(z.string(), text).optional().describe("What sql calls an id, timestamp or value, if not that"),
  aggregation: text.optional().describe("A SQL aggregate over its columns, for one unit. Default: the sum of value"),
  variables: z.record(z.string(), z.string()).optional().describe("For the templates in sql"),
  window: z
    .strictObject({
      type: z.enum(["conversion", "lookback", "none"]).default("conversion"),
      delayHours: z.number().min(-MOST_HOURS).max(MOST_HOURS).default(0),
      hours: z.number().min(0).max(MOST_HOURS).default(72),
    })
    .optional(),
  cap: z
    .union([
      z.strictObject({ absolute: z.number().positive() }),
      z.strictObject({ percentile: z.number().gt(0).lt(1), ignoreZeros: z.boolean().optional() }),
    ])
    .optional(),
  denominator: text.optional().describe("A binomial one makes a funnel, and any other a ratio"),
  ignoreNulls: z.boolean().optional().describe("Leaves out the units whose value is 0"),
  prior: z.strictObject({ mean: z.number(), stddev: z.number().positive() }).optional(),
  regressionAdjustment: z
    .strictObject({ enabled: z.boolean().optional(), days: z.number().positive().max(3650).optional() })
    .optional(),
  ...written,
};

const CORRECTIONS = ["none", "holm-bonferroni", "benjamini-hochberg"] as const;

/** The settings of an analysis that an exposure query may have defaults for. */
export const analysisDefaults = z.strictObject({
  statsEngine: z.enum(["bayesian", "frequentist"]).optional().describe("Default: bayesian"),
  attributionModel: z
    .enum(["firstExposure", "experimentDuration"])
    .optional()
    .describe("The second makes conversion windows last until endTime"),
  regressionAdjustmentEnabled: z.boolean().optional().describe("CUPED. Default: as each metric says"),
  regressionAdjustmentDays: z.number().positive().max(3650).optional().describe("Default: 14"),
  sequentialTestingEnabled: z.boolean().optional(),
  sequentialTestingTuningParameter: z.number().min(1).max(1e12).optional().describe("Default: 5000"),
  pValueThreshold: z
    .number()
    .min(1e-9)
    .max(0.5)
    .optional()
    .describe("Sets the width of frequentist intervals. Default: 0.05"),
  pValueCorrection: z.enum(CORRECTIONS).optional().describe("For multiple tests. Default: none"),
});

const UNIT_QUERY_ROLES = ["exposure", "identity", "dimension", "segment"] as const;

/** What an experiment knows of its units, apart from metrics. */
export const unitQuery = z.strictObject({
  name: text.max(255),
  role: z.enum(UNIT_QUERY_ROLES),
  datasource: text.max(255),
  ids: z.array(text).min(1).describe("Its id type; for an identity query, those that it links"),
  sql: text.optional().describe("A SELECT over tables"),
  dimensions: z.array(text).optional().describe("For an exposure: its further columns"),
  defaults: analysisDefaults.optional().describe("For an exposure: what its analyses do unless they say otherwise"),
  exposureColumn: text.optional().describe("For a dimension, in place of sql: a column of the first exposure"),
  label: z.string().optional(),
  description: z.string().optional(),
  ...written,
});

export type AnalysisDefaults = z.output<typeof analysisDefaults>;
export type Correction = (typeof CORRECTIONS)[number];
export type UnitQuery = z.output<typeof unitQuery>;
export type UnitQueryRole = UnitQuery["role"];

/** Its name in the catalog, as each role and datasource has names of its own. */
export const unitQueryName = ({ role, datasource, name }: Pick<UnitQuery, "role" | "datasource" | "name">): string =>
  `${role}/${datasource}/${name}`;
