import { cached, compareText } from "../base/collections.ts";
import { attempt, Refusal } from "../base/refusal.ts";
import type { ProjectFile } from "../model/project.ts";
import type { Collector } from "./collector.ts";
import { isDataJunction } from "./datajunction/read.ts";
import { DbtLayout, looseText, STANDINGS, type Standing } from "./dbt/files.ts";
import { isGrowthBook } from "./growthbook/read.ts";
import { isContent, isStandaloneModel } from "./lightdash/models/sources.ts";
import { isMetricFlow, TOP_LEVEL_KEYS } from "./metricflow/read.ts";
import { unreadPolicies } from "./native/missing-header.ts";
import { isNative } from "./native/read.ts";
import { isManifest } from "./paths.ts";
import { textOfFile } from "./text.ts";
import { YamlBudget } from "./yaml/nodes.ts";
import { parseYaml, type YamlValue } from "./yaml/tree.ts";

export const DEFINITION_KEYS = ["vernier", "datasources", "factTables", "factMetrics", ...TOP_LEVEL_KEYS];
const LOOKS_LIKE_DEFINITIONS = new RegExp(`(^|")(${DEFINITION_KEYS.join("|")})"? *:`, "m");

/** Marks of the formats that are not dbt's, which no unrelated file has. dbt's paths say nothing about these. */
const SURELY_ANOTHER_FORMAT = /(^|")(vernier|node_type)"? *:|\b(userIdTypes?|factTables|factMetrics)"? *:/m;

const SURELY_DBT = /\b(semantic_models?|type_params) *:|^models *:\s*-/m;

/** A folder's other JSON files may hold data or credentials, so this is only for one that was sent on purpose. */
const isNativeJson = ({ path, content }: ProjectFile) => /\.json$/i.test(path) && /"vernier"\s*:\s*\d/.test(content);

const FORMATS = [
  ["native", isNative],
  ["nodes", isDataJunction],
  ["experiments", isGrowthBook],
  ["lightdash", isStandaloneModel],
  ["charts", isContent],
] as const;

export const formatOf = (document: YamlValue): (typeof FORMATS)[number][0] | "other" =>
  FORMATS.find(([, isInFormat]) => isInFormat(document))?.[0] ?? "other";

/** Parses a project's files, and reports those that cannot be read. */
export class ProjectDocuments {
  readonly files: readonly ProjectFile[];
  readonly layout: DbtLayout;
  private readonly budget = new YamlBudget();
  private readonly parsed = new Map<ProjectFile, YamlValue[]>();
  private hasOwnMetrics?: boolean;

  constructor(
    files: readonly ProjectFile[],
    private readonly project: Collector,
  ) {
    this.files = files.toSorted((a, b) => compareText(a.path, b.path));
    const byPath = new Map(files.map((file) => [file.path, file]));
    const read = (path: string) => byPath.get(path) ?? { path, content: "" };
    this.layout = new DbtLayout([...byPath.keys()], read, (file) => this.parse(file, true));
  }

  /** The files that may hold definitions in any format. */
  get candidates(): ProjectFile[] {
    return this.files.filter((file) => this.layout.roleOf(file.path) === "definitions" || isNativeJson(file));
  }

  /** `isDbtConfig` is for a `dbt_project.yml`, which is read before the layout is known. */
  parse(file: ProjectFile, isDbtConfig = false): YamlValue[] {
    return cached(this.parsed, file, () => this.documentsOf(file, isDbtConfig));
  }

  /** If dbt's own paths define no metric, then the definitions beside them are the project's, and are held to that. */
  private standingOf(path: string, text: string): Standing {
    const { layout } = this;
    const standing = layout.standingOf(path);
    if (standing === "own" || SURELY_ANOTHER_FORMAT.test(text) || layout.roleOf(path) === "artifact") return "own";
    if (standing !== "outside" || layout.packages.ownerOf(path)?.isStray || !SURELY_DBT.test(text)) return standing;
    this.hasOwnMetrics ??= this.candidates.some(
      (file) => layout.standingOf(file.path) === "own" && /\b(semantic_models?|metrics) *:/.test(looseText(file)),
    );
    return this.hasOwnMetrics ? standing : "own";
  }

  private documentsOf(file: ProjectFile, isDbtConfig: boolean): YamlValue[] {
    const { project, budget } = this;
    const start = { file: file.path, line: 1, column: 1 };
    const decoded = attempt(() => textOfFile(file));
    const text = decoded instanceof Refusal ? file.content : decoded.text;
    const standing = isDbtConfig ? "own" : this.standingOf(file.path, text);
    if (standing === "ignored" && !/^policies *:/m.test(text)) return [];
    if (standing !== "own") project.optionalFiles.set(file.path, STANDINGS.indexOf(standing));
    if (decoded instanceof Refusal) {
      project.report(decoded, start, isDbtConfig ? "warning" : "error");
      return [];
    }
    if (decoded.guessed) {
      const hint = "Save it as UTF-8 if its accented letters come out wrong.";
      const message = "The file is not UTF-8, so it was read as Windows-1252.";
      project.report(new Refusal("guessed_encoding", message, { hint }), start, "warning");
    }
    const isDbtProject = isDbtConfig || this.layout.isProject;
    const isDbts = (document: YamlValue) =>
      isDbtConfig || (formatOf(document) === "other" && (isDbtProject || isMetricFlow(document)));
    const { documents, errors, warnings } = parseYaml(file.path, text, budget, isDbts);
    // A folder's `meta` may restrict who sees what.
    const isUnrelated = isDbtConfig
      ? !/\bmeta *:/.test(text)
      : isDbtProject && !isManifest(file.path) && !LOOKS_LIKE_DEFINITIONS.test(text);
    // Once the budget is spent, no later file is read.
    for (const { refusal, place } of errors)
      project.report(refusal, place, isUnrelated && !budget.isSpent ? "warning" : "error");
    if (!isUnrelated || isDbtConfig)
      for (const { refusal, place } of warnings) project.report(refusal, place, "warning");
    if (errors[0] && !isUnrelated && /^policies *:/m.test(text) && !documents.some((each) => each.has("policies")))
      project.report(unreadPolicies("it cannot be read", "Correct its YAML."), errors[0].place);
    return documents;
  }
}
