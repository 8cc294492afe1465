import { unique } from "../base/collections.ts";
import { didYouMean, quoted, Refusal } from "../base/refusal.ts";
import { parseTime } from "../base/wall-clock.ts";
import type { AnalysisRequest } from "../model/analysis-request.ts";
import { foldName } from "../model/catalog.ts";
import { type AnalysisDefaults, analysisDefaults } from "../model/experiments.ts";
import type { Range } from "../planner/ranges.ts";
import { HOUR } from "./windows.ts";

export const invalid = (message: string, hint?: string): Refusal => new Refusal("invalid_request", message, { hint });

export function checkRequest({ metrics, variations, goalMetrics = [] }: AnalysisRequest): void {
  const repeated = [metrics.map(foldName), variations.map(({ id }) => id)].flatMap((names) =>
    names.filter((name, at) => names.indexOf(name) < at),
  );
  if (repeated.length > 0) throw invalid(`"${repeated[0]}" is requested twice.`);
  if (
    unique(variations.map(({ weight }) => weight === undefined)).length > 1 ||
    variations.every(({ weight }) => weight === 0)
  )
    throw invalid("Give every variation a weight, with one above 0, or give none.");
  const stray = goalMetrics.find((goal) => !metrics.map(foldName).includes(foldName(goal)));
  if (stray !== undefined)
    throw invalid(`The goal "${stray}" is not among the metrics.`, didYouMean(stray, metrics, "Add it to them."));
}

export function datesOf({ startTime, endTime }: AnalysisRequest): Range {
  const instantOf = (field: string, text: string, ofDay: number) => {
    const parsed = parseTime(text);
    if (!parsed || parsed.time < Date.UTC(1900, 0) || parsed.time > Date.UTC(2200, 0))
      throw invalid(`${field} ${quoted(text)} is not a time from 1900 to 2200.`, "Write it as YYYY-MM-DDTHH:MM:SS.");
    return parsed.time - (parsed.offset ?? 0) + (parsed.hasTimeOfDay ? 0 : ofDay);
  };
  const [from, to] = [instantOf("startTime", startTime, 0), instantOf("endTime", endTime, 24 * HOUR - 1)];
  if (from > to) throw invalid(`startTime ${startTime} is after endTime ${endTime}.`);
  return { from, to };
}

/** Frequentist settings that are only defaults fall away under the other engine. Asked for, they are refused. */
export function settingsOf(request: AnalysisRequest, defaults: AnalysisDefaults = {}): AnalysisDefaults {
  const stated = Object.entries(request).filter(([key, value]) => key in analysisDefaults.shape && value !== undefined);
  const settings: AnalysisDefaults = { ...defaults, ...Object.fromEntries(stated) };
  if (settings.statsEngine === "frequentist") return settings;
  const asked = Object.entries({
    "Sequential testing": request.sequentialTestingEnabled === true,
    "A correction of p-values": (request.pValueCorrection ?? "none") !== "none",
    pValueThreshold: request.pValueThreshold !== undefined,
  });
  const [misplaced] = asked.find(([, isAsked]) => isAsked) ?? [];
  if (misplaced) throw invalid(`${misplaced} is for the frequentist engine.`, 'Set statsEngine to "frequentist".');
  return { ...settings, sequentialTestingEnabled: false, pValueCorrection: "none", pValueThreshold: undefined };
}
