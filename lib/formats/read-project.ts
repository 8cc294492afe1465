import { compareText, groupBy, required } from "../base/collections.ts";
import { checkMetricCount } from "../base/limits.ts";
import { attempt, nearest, Refusal } from "../base/refusal.ts";
import type { ProjectDraft, ProjectFile } from "../model/project.ts";
import { Collector } from "./collector.ts";
import { isDataJunction, readDataJunction } from "./datajunction/read.ts";
import { checkDbtSpelling } from "./dbt/spelling.ts";
import { isGrowthBook, readGrowthBook } from "./growthbook/read.ts";
import { isLightdashConfig } from "./lightdash/project-settings.ts";
import { readLightdash } from "./lightdash/read.ts";
import { metricsDeclaredIn } from "./metric-count.ts";
import { definesMetrics, isMetricFlow, readMetricFlow, TOP_LEVEL_KEYS } from "./metricflow/read.ts";
import { reportMissingHeader, unreadPolicies } from "./native/missing-header.ts";
import { isNative, readNative } from "./native/read.ts";
import { isCompiled, isDbtProjectFile, isManifest, mayHoldDefinitions } from "./paths.ts";
import { slip } from "./slips.ts";
import { textOfFile } from "./text.ts";
import { YamlBudget } from "./yaml/nodes.ts";
import { parseYaml, type YamlValue } from "./yaml/tree.ts";

const DEFINITION_KEYS = ["vernier", "datasources", "factTables", "factMetrics", ...TOP_LEVEL_KEYS];
const LOOKS_LIKE_DEFINITIONS = new RegExp(`(^|")(${DEFINITION_KEYS.join("|")})"? *:`, "m");

const isConfig = (path: string) => isDbtProjectFile(path) || isLightdashConfig(path);

/** A folder's other JSON files may hold data or credentials, so this is only for one that was sent on purpose. */
const isNativeJson = ({ path, content }: ProjectFile) => /\.json$/i.test(path) && /"vernier"\s*:\s*\d/.test(content);

/** Files in, model out. Each document's format is detected. */
export function readProject(files: readonly ProjectFile[]): ProjectDraft {
  const project = new Collector();
  const isDbtProject = files.some(({ path }) => isDbtProjectFile(path));
  const budget = new YamlBudget();
  const parse = (file: ProjectFile) => documentsOf(file, { project, budget, isDbtProject });
  const candidates = files
    .filter((file) => (mayHoldDefinitions(file.path) || isNativeJson(file)) && !isConfig(file.path))
    .sort((a, b) => compareText(a.path, b.path));

  const written = candidates.filter(({ path }) => !isCompiled(path)).flatMap(parse);
  checkMetricCount(written.reduce((count, document) => count + metricsDeclaredIn(document), 0));
  const byFormat = groupBy(written, (document) =>
    isNative(document)
      ? "native"
      : isDataJunction(document)
        ? "nodes"
        : isGrowthBook(document)
          ? "experiments"
          : "other",
  );
  for (const document of byFormat.get("native") ?? []) readNative(document, project);
  const headless = new Set(written.filter((each) => reportMissingHeader(each, project, isDbtProject)));
  readDataJunction(byFormat.get("nodes") ?? [], project);
  readGrowthBook(byFormat.get("experiments") ?? [], project);
  for (const document of byFormat.get("other") ?? [])
    if (!headless.has(document)) reportUnread(document, project, isDbtProject);
  // One dbt file may hold the definitions of both of these.
  const fromDbt = byFormat.get("other")?.filter(isMetricFlow) ?? [];
  // What dbt compiled may be older than the YAML, so it is read only where there is no YAML to read.
  const compiled = fromDbt.some(definesMetrics)
    ? []
    : candidates.filter(({ path }) => isCompiled(path) && isManifest(path)).flatMap(parse);
  readMetricFlow(compiled.length > 0 ? compiled : fromDbt, project);
  const configs = files.filter(({ path }) => mayHoldDefinitions(path) && isConfig(path));
  readLightdash(fromDbt, project, () => configs.flatMap(parse));
  checkDbtSpelling(fromDbt, project);

  if (project.drafts.length === 0 && project.diagnostics.length === 0) {
    const hint = "Definitions are .yml or .yaml files, or dbt's semantic_manifest.json.";
    project.report(new Refusal("no_definitions", "The project defines nothing.", { hint }), {}, "warning");
  }
  return project;
}

interface Context {
  project: Collector;
  budget: YamlBudget;
  isDbtProject: boolean;
}

function documentsOf(file: ProjectFile, { project, budget, isDbtProject }: Context): YamlValue[] {
  const start = { file: file.path, line: 1, column: 1 };
  const decoded = attempt(() => textOfFile(file));
  if (decoded instanceof Refusal) {
    project.report(decoded, start);
    return [];
  }
  if (decoded.guessed) {
    const hint = "Save it as UTF-8 if its accented letters come out wrong.";
    project.report(
      new Refusal("guessed_encoding", "The file is not UTF-8, so it was read as Windows-1252.", { hint }),
      start,
      "warning",
    );
  }
  const { documents, errors } = parseYaml(file.path, decoded.text, budget);
  const isUnrelated = isDbtProject && !isManifest(file.path) && !LOOKS_LIKE_DEFINITIONS.test(decoded.text);
  // Once the budget is spent, no later file is read.
  for (const { refusal, place } of errors)
    project.report(refusal, place, isUnrelated && !budget.isSpent ? "warning" : "error");
  if (
    errors[0] &&
    !isUnrelated &&
    /^policies *:/m.test(decoded.text) &&
    !documents.some((each) => each.has("policies"))
  )
    project.report(unreadPolicies("it cannot be read", "Correct its YAML."), errors[0].place);
  return documents;
}

/** Says so when a document, or a key that was probably meant to hold definitions, is passed over. */
function reportUnread(document: YamlValue, project: Collector, isDbtProject: boolean): void {
  const misspelt = document.keys.filter((key) => !DEFINITION_KEYS.includes(key) && nearest(key, DEFINITION_KEYS, 2));
  for (const key of misspelt) {
    const refusal = slip(key, required(nearest(key, DEFINITION_KEYS, 2)));
    project.report(refusal, document.placeOfKey(key), isDbtProject ? "warning" : "error");
  }
  if (isDbtProject || isMetricFlow(document) || misspelt.length > 0) return;
  const hint =
    'A native file starts with "vernier: 1"; a MetricFlow file has semantic_models, metrics or saved_queries.';
  project.report(
    new Refusal("unknown_format", "This document is in no format that Vernier reads.", { hint }),
    document.place,
    "warning",
  );
}
