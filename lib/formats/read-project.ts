import { groupBy, required } from "../base/collections.ts";
import { checkMetricCount } from "../base/limits.ts";
import { nearest, Refusal } from "../base/refusal.ts";
import type { ProjectDraft, ProjectFile } from "../model/project.ts";
import { Collector } from "./collector.ts";
import { readDataJunction } from "./datajunction/read.ts";
import { readPartitions } from "./dbt/partitions.ts";
import { DbtProject } from "./dbt/project.ts";
import { checkDbtSpelling } from "./dbt/spelling.ts";
import { DEFINITION_KEYS, formatOf, ProjectDocuments } from "./documents.ts";
import { readGrowthBook } from "./growthbook/read.ts";
import { isLightdashConfig } from "./lightdash/models/config.ts";
import type { Model } from "./lightdash/models/model.ts";
import { readLightdash } from "./lightdash/read.ts";
import { metricsDeclaredIn } from "./metric-count.ts";
import { definesMetrics, isMetricFlow, readMetricFlow } from "./metricflow/read.ts";
import { reportMissingHeader } from "./native/missing-header.ts";
import { readNative } from "./native/read.ts";
import { FLAGS_FILE, mayHoldDefinitions } from "./paths.ts";
import { slip } from "./slips.ts";
import type { YamlValue } from "./yaml/tree.ts";

/** Files in, model out. Each document's format is detected. */
export const readProject = (files: readonly ProjectFile[]): ProjectDraft => read(files).project;

/** For writing a metric back into its model's file. */
export const lightdashModelsIn = (files: readonly ProjectFile[]): Model[] => read(files).lightdashModels;

function read(files: readonly ProjectFile[]): { project: ProjectDraft; lightdashModels: Model[] } {
  const project = new Collector();
  const source = new ProjectDocuments(files, project);
  const { layout } = source;
  const isDbtProject = layout.isProject;
  const parse = (file: ProjectFile) => source.parse(file);

  const written = source.candidates.filter(({ path }) => !isLightdashConfig(path)).flatMap(parse);
  checkMetricCount(written.reduce((count, document) => count + metricsDeclaredIn(document), 0));
  const byFormat = groupBy(written, formatOf);
  // What the command line's flags say overrides the files.
  const isFlags = ({ place }: YamlValue) => Number(place.file === FLAGS_FILE);
  const native = byFormat.get("native")?.sort((a, b) => isFlags(b) - isFlags(a)) ?? [];
  for (const document of native) readNative(document, project);
  const headless = new Set(written.filter((each) => reportMissingHeader(each, project, isDbtProject)));
  readDataJunction(byFormat.get("nodes") ?? [], project);
  readGrowthBook(byFormat.get("experiments") ?? [], project);
  for (const document of byFormat.get("other") ?? [])
    if (!headless.has(document)) reportUnread(document, project, isDbtProject);

  const firstOfDbt = project.drafts.length;
  const givenVars = native.map((document) => document.get("settings", "dbt", "vars"));
  const dbt = new DbtProject(
    { layout, files: source.files, documents: byFormat.get("other") ?? [], givenVars },
    project,
  );
  // One dbt file may hold the definitions of both of these.
  const fromDbt = dbt.documents.filter(isMetricFlow);
  // What dbt compiled may be older than the YAML, so it is read whole only if it is chosen or there is no such YAML.
  const isWritten = fromDbt.some(
    (document) => definesMetrics(document) && (dbt.rankOf(document) === 0 || document.has("semantic_models")),
  );
  const compiled = dbt.compiled.isChosen || !isWritten ? dbt.semanticManifests.flatMap(parse) : [];
  readMetricFlow(dbt, project, compiled.length > 0 ? compiled : undefined);
  const configs = source.files.filter(({ path }) => mayHoldDefinitions(path) && isLightdashConfig(path));
  const standalone = byFormat.get("lightdash") ?? [];
  const lightdashModels = readLightdash({ dbt, standalone, readConfig: () => configs.flatMap(parse) }, project);
  checkDbtSpelling(fromDbt, project);
  readPartitions(dbt.tables, project);
  for (const draft of project.drafts.slice(firstOfDbt)) draft.tableSearches = dbt.tables.searches;
  project.settleNames();

  if (project.drafts.length === 0 && project.diagnostics.length === 0) {
    const hint = "Definitions are .yml or .yaml files, or dbt's semantic_manifest.json.";
    project.report(new Refusal("no_definitions", "The project defines nothing.", { hint }), {}, "warning");
  }
  return { project, lightdashModels };
}

/** Says so when a document, or a key that was probably meant to hold definitions, is passed over. */
function reportUnread(document: YamlValue, project: Collector, isDbtProject: boolean): void {
  // A file that dbt would not read may be anything, so there only a list is taken for definitions.
  const mayDefine = (key: string) =>
    !project.optionalFiles.has(document.place.file) || document.get(key).items.length > 0;
  const misspelt = document.keys.filter(
    (key) => !DEFINITION_KEYS.includes(key) && nearest(key, DEFINITION_KEYS, 2) && mayDefine(key),
  );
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
