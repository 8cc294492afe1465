import { Refusal } from "../../base/refusal.ts";
import { type ExperimentMetric, type Metric, metric as metricModel } from "../../model/definitions.ts";
import type { WrittenMetric } from "./schemas.ts";

// Each setting has been spelled in several ways over the years. The newest that is present wins.

const HOURS = { minutes: 1 / 60, hours: 1, days: 24, weeks: 168 };
const USUAL_WINDOW_HOURS = 72;
const USUAL_PRIOR_STDDEV = 0.3;
const OLD_ID_TYPES = { user: ["user_id"], anonymous: ["anonymous_id"], either: ["anonymous_id", "user_id"] };

export function idTypesOf({ userIdTypes, userIdType }: WrittenMetric): string[] | undefined {
  return userIdTypes?.length ? userIdTypes : userIdType && OLD_ID_TYPES[userIdType];
}

export type Prior = NonNullable<ExperimentMetric["prior"]>;

/** Refuses a definition that is outside the model's bounds. */
export function checked<Definition extends Metric>(definition: Partial<Definition>): Definition {
  const { data, error } = metricModel.safeParse(definition);
  if (data) return data as Definition;
  throw new Refusal(
    "invalid_value",
    error.issues.map(({ path, message }) => `Its ${path.join(" ")} is out of bounds (${message}).`).join(" "),
  );
}

export function priorOf(written: WrittenMetric["priorSettings"], usual?: Prior): Prior | undefined {
  if (!written?.override) return usual;
  return written.proper ? { mean: written.mean ?? 0, stddev: written.stddev ?? USUAL_PRIOR_STDDEV } : undefined;
}

export function behaviourOf(written: WrittenMetric, usualPrior?: Prior): Partial<ExperimentMetric> {
  const { inverse, ignoreNulls, denominator, priorSettings } = written;
  return {
    window: windowOf(written),
    cap: written.type === "binomial" ? undefined : capOf(written.cappingSettings ?? olderCapOf(written)),
    denominator: denominator || undefined,
    ignoreNulls,
    direction: inverse ? "lower_is_better" : "higher_is_better",
    prior: priorOf(priorSettings, usualPrior),
    regressionAdjustment: adjustmentOf(written),
  };
}

function windowOf({
  windowSettings,
  conversionDelayHours,
  conversionWindowHours,
  earlyStart,
}: WrittenMetric): ExperimentMetric["window"] {
  if (!windowSettings) {
    const lead = earlyStart && conversionDelayHours === undefined ? 0.5 : 0;
    return {
      type: "conversion",
      delayHours: conversionDelayHours ?? 0 - lead,
      hours: (conversionWindowHours || USUAL_WINDOW_HOURS) + lead,
    };
  }
  return statedWindow(windowSettings);
}

/** A fact metric has no window unless it states one. */
export function factWindowOf(written: WrittenMetric["windowSettings"] = { type: "none" }): ExperimentMetric["window"] {
  const { type, windowValue } = written;
  const length = windowValue || USUAL_WINDOW_HOURS;
  return statedWindow({ ...written, windowValue: type === "conversion" ? length : Math.abs(length) });
}

function statedWindow(windowSettings: NonNullable<WrittenMetric["windowSettings"]>): ExperimentMetric["window"] {
  const { type, delayValue, delayUnit = "hours", delayHours = 0, windowValue, windowUnit = "hours" } = windowSettings;
  return {
    type: type || "none",
    delayHours: delayValue === undefined ? delayHours : delayValue * HOURS[delayUnit],
    hours: windowValue === undefined ? USUAL_WINDOW_HOURS : windowValue * HOURS[windowUnit],
  };
}

type WrittenCap = NonNullable<WrittenMetric["cappingSettings"]>;

const olderCapOf = ({ capping, capValue, cap }: WrittenMetric): WrittenCap =>
  capping === undefined ? { type: "absolute", value: cap } : { type: capping, value: capValue };

export function capOf({ type, value, ignoreZeros }: WrittenCap): ExperimentMetric["cap"] {
  if (!value || !type || type === "none") return undefined;
  if (value > 0 && type === "absolute") return { absolute: value };
  if (value > 0 && value <= 1) return value === 1 ? undefined : { percentile: value, ignoreZeros };
  throw new Refusal("invalid_value", `Its cap cannot be ${value}.`, {
    text: String(value),
    hint: "An absolute cap is above 0, and a percentile is a fraction, such as 0.99.",
  });
}

function adjustmentOf(written: WrittenMetric): ExperimentMetric["regressionAdjustment"] {
  const {
    regressionAdjustmentOverride: overrides,
    regressionAdjustmentEnabled: enabled,
    regressionAdjustmentDays: days,
  } = written;
  // An export holds the first two as false wherever the organization's settings apply.
  if (overrides === false || (enabled === undefined && days === undefined)) return undefined;
  return { enabled: enabled || (overrides ? false : undefined), days: days || undefined };
}
