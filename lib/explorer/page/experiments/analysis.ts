import type { AnalysisRequest, Metric, Page } from "../api/types.ts";

/** The form, which the URL holds as it was typed. */
const FORM_FIELDS = [
  "id",
  "variations",
  "weights",
  "from",
  "to",
  "engine",
  "dimension",
  "segment",
  "activation",
  "exposure",
  "entity",
  "cuped",
  "sequential",
] as const;

export type AnalysisForm = Partial<Record<(typeof FORM_FIELDS)[number], string>> & { metrics: string[] };

export const USUAL_VARIATIONS = "0, 1";

export function formOf(params: URLSearchParams): AnalysisForm {
  const given = FORM_FIELDS.flatMap((key) => (params.get(key) ? [[key, params.get(key)]] : []));
  return { ...Object.fromEntries(given), metrics: params.getAll("metric") };
}

export function paramsOf(form: AnalysisForm): URLSearchParams {
  const given = FORM_FIELDS.flatMap((key) => (form[key] ? [[key, form[key]]] : []));
  return new URLSearchParams([...given, ...form.metrics.map((name) => ["metric", name])]);
}

const items = (list = "") => list.split(",").flatMap((item) => item.trim() || []);

/** Nothing, while the form lacks an experiment or a metric. */
export function requestOf(form: AnalysisForm, today: string): AnalysisRequest | undefined {
  if (!form.id || form.metrics.length === 0) return undefined;
  const weights = items(form.weights).map(Number);
  return {
    experimentId: form.id,
    // The server refuses a weight that is missing or no number, as NaN is sent as null.
    variations: items(form.variations || USUAL_VARIATIONS).map((id, index) => ({
      id,
      weight: weights.length > 0 ? (weights[index] ?? Number.NaN) : undefined,
    })),
    metrics: form.metrics,
    startTime: form.from ?? "1970-01-01",
    endTime: form.to ?? today,
    statsEngine: form.engine === "frequentist" || form.engine === "bayesian" ? form.engine : undefined,
    dimension: form.dimension,
    segment: form.segment,
    activationMetric: form.activation,
    exposureQuery: form.exposure,
    entity: form.entity,
    regressionAdjustmentEnabled: form.cuped ? true : undefined,
    sequentialTestingEnabled: form.sequential && form.engine === "frequentist" ? true : undefined,
  };
}

const TAG = "experiment:";

/** The catalog holds no experiments, but a metric's tags may name those that it is for. */
export function taggedExperiments(metrics: readonly Metric[]): Map<string, string[]> {
  const experiments = new Map<string, string[]>();
  for (const { name, tags = [] } of metrics)
    for (const id of tags.flatMap((tag) => (tag.startsWith(TAG) ? [tag.slice(TAG.length)] : [])))
      experiments.set(id, [...(experiments.get(id) ?? []), name]);
  return experiments;
}

/** A row of the result. The baseline has no uplift. */
export interface Estimate {
  metric: string;
  dimension: string | null;
  variation: string;
  users: number;
  mean: number | null;
  uplift: number | null;
  ci_low: number | null;
  ci_high: number | null;
  chance_to_beat_control: number | null;
  p_value: number | null;
  stats_error: string | null;
  srm_p_value: number | null;
  multiple_exposures: number;
}

/** Where the project corrects for multiple tests, the adjusted p-value and interval stand for the plain ones. */
export function estimatesOf({ columns, rows }: Page): Estimate[] {
  return rows.map((row) => {
    const cells = Object.fromEntries(columns.map(({ name }, at) => [name, row[at]]));
    const { p_value_adjusted: p_value, ci_low_adjusted: ci_low, ci_high_adjusted: ci_high } = cells;
    return { ...cells, ...(typeof p_value === "number" && { p_value, ci_low, ci_high }) } as unknown as Estimate;
  });
}

export interface Verdict {
  tone: "good" | "bad" | "info" | "plain";
  words: string;
}

/** A change is good or bad only if its whole interval is on one side, and the metric says which side is better. */
export function verdictOf(
  { ci_low: low, ci_high: high, stats_error }: Estimate,
  direction: Metric["direction"],
): Verdict {
  if (stats_error) return { tone: "plain", words: "Cannot be estimated" };
  if (low === null || high === null || (low <= 0 && high >= 0)) return { tone: "plain", words: "No clear change" };
  if (!direction || direction === "neutral") return { tone: "info", words: low > 0 ? "Higher" : "Lower" };
  return low > 0 === (direction === "higher_is_better")
    ? { tone: "good", words: "Better" }
    : { tone: "bad", words: "Worse" };
}
