import * as z from "zod";
import { Refusal } from "../../base/refusal.ts";
import { type AnalysisDefaults, analysisDefaults } from "../../model/experiments.ts";
import type { Collector } from "../collector.ts";
import { openObject } from "../slips.ts";
import type { YamlValue } from "../yaml/tree.ts";
import { priorSettings } from "./schemas.ts";
import { type Prior, priorOf } from "./settings.ts";

const { statsEngine, attributionModel, pValueCorrection, regressionAdjustmentDays, ...others } = analysisDefaults.shape;

/** Most of an organization's settings are about its screens, its features and its people. */
const statistical = {
  ...others,
  statsEngine,
  // GrowthBook's earlier name for it.
  attributionModel: z.preprocess(
    (model) => (model === "allExposures" ? "experimentDuration" : model),
    attributionModel,
  ),
  pValueCorrection: z.preprocess((method) => method || undefined, pValueCorrection),
  regressionAdjustmentDays: z.preprocess((days) => days || undefined, regressionAdjustmentDays),
  metricDefaults: z.looseObject({ priorSettings: priorSettings.optional() }).optional(),
  postStratificationEnabled: z.literal(false, "Post-stratification is not supported: remove this.").optional(),
};

/** What `organization.settings` says of analyses, if the project has opted in to that. */
export function readOrganization(
  documents: readonly YamlValue[],
  project: Collector,
): { defaults?: AnalysisDefaults | Refusal; prior?: Prior } {
  const [node, second] = documents
    .map((each) => each.get("organization", "settings"))
    .filter(({ keys }) => keys.length > 0);
  if (!node) return {};
  if (!project.settings.organizationDefaults) {
    const hint = 'To apply it, add a native file with "settings: { organizationDefaults: true }".';
    for (const key of node.keys.filter((each) => Object.hasOwn(statistical, each)))
      project.report(
        new Refusal("not_read", `The organization's "${key}" is not applied.`, { hint }),
        node.placeOfKey(key),
        "warning",
      );
    return {};
  }
  if (second) {
    const hint = `Keep them with those at ${node.place.file}:${node.place.line}.`;
    project.report(
      new Refusal("conflicting_settings", "The organization's settings are given twice.", { hint }),
      second.place,
    );
  }
  const written = project.parse(openObject(statistical), node, "The organization");
  if (!written || second)
    return { defaults: new Refusal("invalid_definition", "The organization's settings are invalid.") };
  const prior = written.metricDefaults?.priorSettings;
  const stated = Object.entries(written).filter(([key]) => Object.hasOwn(analysisDefaults.shape, key));
  return { defaults: Object.fromEntries(stated), prior: priorOf(prior && { ...prior, override: true }) };
}
