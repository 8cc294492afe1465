import { didYouMean, Refusal } from "../../../base/refusal.ts";
import type { MetricOf } from "../../../model/definitions.ts";
import { type FactValue, THRESHOLD_OPERATORS } from "../../../model/facts.ts";
import { capOf, factWindowOf, type Prior, priorOf } from "../settings.ts";
import type { WrittenFactMetric, WrittenRowFilter, WrittenSide } from "./schemas.ts";

/** What a metric needs to know of a fact table. */
export interface KnownTable {
  readonly id: string;
  readonly dataset: string;
  readonly datasource: string;
  /** The predicate of each saved filter, or undefined for one that is invalid. */
  readonly filters: Map<string, string | undefined>;
}

export interface FactContext {
  readonly tableNamed: (id: string) => KnownTable;
  readonly usualPrior?: Prior;
}

const SPECIAL_COLUMNS = new Map<string, FactValue["agg"]>([
  ["$$distinctUsers", "any"],
  ["$$count", "count"],
  ["$$distinctDates", "days"],
]);

const CALCULATIONS = {
  proportion: "proportion",
  retention: "proportion",
  mean: "mean",
  ratio: "ratio",
  dailyParticipation: "participation",
  quantile: "quantile",
} as const;

const unsupported = (setting: string, text: string, hint: string) =>
  new Refusal("unsupported", `${setting} is not supported.`, { text, hint });
const lacking = (key: string) => new Refusal("missing_key", `It lacks "${key}".`, { hint: "Add it." });

export function factMetricOf(name: string, written: WrittenFactMetric, context: FactContext): MetricOf<"fact"> {
  const { metricType, numerator, quantileSettings, regressionAdjustmentSettings: adjustment } = written;
  if (metricType === "funnel")
    throw unsupported('The metricType "funnel"', metricType, "Define a proportion for each step.");
  if (!numerator) throw lacking("numerator");
  const calculation = CALCULATIONS[metricType];
  const denominator = calculation === "ratio" ? written.denominator : undefined;
  if (calculation === "ratio" && !denominator) throw lacking("denominator");
  if (calculation === "quantile" && !quantileSettings) throw lacking("quantileSettings");
  const isCappable = calculation !== "proportion" && calculation !== "quantile";
  const lowerCap = written.lowerCappingSettings?.type;
  if (isCappable && lowerCap && lowerCap !== "none")
    throw unsupported('"lowerCappingSettings"', lowerCap, "Remove it, or bound the value in the table's SQL.");
  if (denominator?.aggregateFilter)
    throw unsupported('"aggregateFilter" on a denominator', denominator.aggregateFilter, "Only a numerator takes one.");

  const isOfRows = calculation === "quantile" && quantileSettings?.type === "event";
  const fixed = { proportion: "$$distinctUsers", participation: "$$distinctDates" }[calculation as string];
  const aggregation = isOfRows && !numerator.aggregation?.endsWith("merge") ? "sum" : numerator.aggregation;
  return {
    name,
    type: "fact",
    label: written.name,
    description: written.description,
    tags: written.tags,
    calculation,
    numerator: sideOf({ ...numerator, column: fixed ?? numerator.column, aggregation }, context),
    denominator: denominator && sideOf(denominator, context),
    quantile:
      calculation === "quantile" && quantileSettings
        ? {
            level: quantileSettings.quantile,
            of: isOfRows ? "rows" : "units",
            ignoreZeros: quantileSettings.ignoreZeros,
          }
        : undefined,
    direction: written.inverse ? "lower_is_better" : "higher_is_better",
    window: factWindowOf(written.windowSettings),
    cap: isCappable ? capOf(withoutWholePercentile(written.cappingSettings)) : undefined,
    prior: priorOf(written.priorSettings, context.usualPrior),
    // It sets the days or opts out. Only an analysis turns CUPED on.
    regressionAdjustment: adjustment?.override
      ? { enabled: adjustment.enabled ? undefined : false, days: adjustment.days || undefined }
      : undefined,
  };
}

const withoutWholePercentile = (cap: WrittenFactMetric["cappingSettings"] = {}) =>
  cap.type === "percentile" && (cap.value ?? 0) >= 1 ? {} : cap;

function sideOf(written: WrittenSide, { tableNamed }: FactContext): FactValue {
  const table = tableNamed(written.factTableId);
  const where = rowFiltersOf(written).flatMap((filter) => conditionsOf(filter, table));
  return { dataset: table.dataset, ...aggregateOf(written), where: where.length > 0 ? where : undefined };
}

function aggregateOf(written: WrittenSide): Omit<FactValue, "dataset"> {
  const { aggregation = "sum", aggregateFilter, aggregateFilterColumn } = written;
  const column = written.column || "$$distinctUsers";
  const thresholds = thresholdsOf(aggregateFilter ?? "");
  if (thresholds.length > 0) {
    if (!aggregateFilterColumn) throw lacking("aggregateFilterColumn");
    if (column !== "$$distinctUsers")
      throw unsupported(`"aggregateFilter" on the column ${column}`, column, "It goes with $$distinctUsers.");
    return aggregateFilterColumn === "$$count"
      ? { agg: "count", thresholds }
      : { agg: "sum", column: aggregateFilterColumn, thresholds };
  }
  const special = SPECIAL_COLUMNS.get(column);
  if (special) return { agg: special };
  if (column.startsWith("$$")) {
    const hint = didYouMean(column, SPECIAL_COLUMNS.keys(), "Name a column of the table.");
    throw new Refusal("unknown_column", `There is no special column "${column}".`, { text: column, hint });
  }
  if (aggregation === "hll merge" || aggregation === "kll merge")
    throw unsupported(
      `The aggregation "${aggregation}"`,
      aggregation,
      "Use a table of the values, not of their sketches.",
    );
  return { agg: aggregation === "count distinct" ? "count_distinct" : aggregation, column };
}

function thresholdsOf(written: string): NonNullable<FactValue["thresholds"]> {
  const tests = written.replace(/\s/g, "").split(",");
  return tests.filter(Boolean).map((test) => {
    const [, sign, value] = /^(\D+)(\d+(?:\.\d+)?)$/.exec(test) ?? [];
    const operator = THRESHOLD_OPERATORS.find((each) => each === (sign === "!=" ? "<>" : sign));
    if (operator) return { operator, value: Number(value) };
    throw new Refusal("invalid_value", `Its aggregateFilter cannot have the test "${test}".`, {
      text: written,
      hint: 'Write comparisons with numbers that have no sign, as in ">= 2, < 10".',
    });
  });
}

/** The older keys count only where the newer one is absent. */
function rowFiltersOf({ rowFilters, filters = [], inlineFilters = {} }: WrittenSide): WrittenRowFilter[] {
  return (
    rowFilters ?? [
      ...filters.map((id): WrittenRowFilter => ({ operator: "saved_filter", values: [id] })),
      ...Object.entries(inlineFilters).map(
        ([column, values]): WrittenRowFilter => ({ operator: "in", column, values: values.filter(Boolean) }),
      ),
    ]
  );
}

/** None for a filter that lacks the column or the values that it needs. */
function conditionsOf(
  { operator, column, values }: WrittenRowFilter,
  table: KnownTable,
): NonNullable<FactValue["where"]> {
  const [first] = values;
  if (operator === "sql_expr") return first?.trim() ? [first] : [];
  if (operator === "saved_filter") return first ? [savedFilter(first, table)] : [];
  const needsValues = !["is_null", "not_null", "is_true", "is_false"].includes(operator);
  return column && (first !== undefined || !needsValues) ? [{ column, operator, values }] : [];
}

function savedFilter(id: string, { id: table, filters }: KnownTable): string {
  const predicate = filters.get(id);
  if (predicate !== undefined) return predicate;
  if (filters.has(id)) throw new Refusal("invalid_definition", `Its filter "${id}" is invalid.`, { text: id });
  throw new Refusal("unknown_filter", `The fact table "${table}" has no filter "${id}".`, {
    text: id,
    hint: didYouMean(id, filters.keys(), "Add it to factTableFilters."),
  });
}
