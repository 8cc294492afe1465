import { isUtf8 } from "node:buffer";
import { createTwoFilesPatch, FILE_HEADERS_ONLY } from "diff";
import { required, uniqueBy } from "../../base/collections.ts";
import { listed, Refusal } from "../../base/refusal.ts";
import { fieldId, type Model, modelsIn } from "../../formats/lightdash/models.ts";
import { entryFor, hasDimension, unknownDimension, withEntry } from "../../formats/lightdash/write-back.ts";
import { textOfFile } from "../../formats/text.ts";
import { YamlBudget } from "../../formats/yaml/nodes.ts";
import { parseYaml } from "../../formats/yaml/tree.ts";
import { type DefinitionEntry, find } from "../../model/catalog.ts";
import { type Diagnostic, isError } from "../../model/diagnostics.ts";
import type { ProjectFile } from "../../model/project.ts";
import type { AdHocMetric } from "../../model/request.ts";
import type { CatalogStore } from "../../store/catalog-store.ts";
import type { Snapshot } from "../../store/snapshot.ts";
import { Problem } from "../problem.ts";
import { type Deployments, projectIn, type VersionNote } from "./deployments.ts";

export interface Promotion {
  /** The name that requests will use. */
  metric: string;
  project: string;
  path: string;
  content: string;
  diff: string;
  warnings: string[];
  catalogVersion: number;
}

interface Project {
  name: string;
  files: ProjectFile[];
  models: Model[];
}

/** A deployment goes on after these, but the metric would not be what was asked for. */
const SPOILING_WARNINGS = ["withheld", "invalid_format"];

/** Turns an ad-hoc metric into an edit of the dbt file that lists its column. The catalog is left as it is. */
export class Promotions {
  constructor(
    private readonly store: CatalogStore<VersionNote>,
    private readonly deployments: Deployments,
  ) {}

  async propose(metric: AdHocMetric, actor: string): Promise<Promotion> {
    const snapshot = await this.store.current();
    const { project, model } = ownerOf(metric.dimension, await this.lightdashProjects(snapshot));
    const entry = entryFor(model, metric);
    const id = fieldId(model.name, entry.name);
    const holder = await snapshot.read((catalog) => find(catalog, "metric", id));
    if (holder || model.field(entry.name) || model.timeBehind(entry.name)) throw nameTaken(id, holder);

    const path = model.node.place.file;
    const file = required(project.files.find((each) => each.path === path));
    const original = exactText(file);
    const content = withEntry(original, entry);
    await this.checkDeploys(project, { path, content }, id, actor);
    const diff = createTwoFilesPatch(`a/${path}`, `b/${path}`, original, content, undefined, undefined, {
      context: 3,
      headerOptions: FILE_HEADERS_ONLY,
    });
    const { warnings } = entry;
    return { metric: id, project: project.name, path, content, diff, warnings, catalogVersion: snapshot.version };
  }

  private async lightdashProjects(snapshot: Snapshot): Promise<Project[]> {
    const explores = (await snapshot.allEntries())
      .filter((entry) => entry.kind === "dataset")
      .filter(({ format }) => format === "lightdash");
    const read = async ({ project: name }: DefinitionEntry): Promise<Project> => {
      const files = await this.store.filesOf(projectIn(snapshot, name));
      const paths = new Set(explores.filter(({ project }) => project === name).map(({ place }) => place.file));
      const budget = new YamlBudget();
      const documents = files
        .filter(({ path }) => paths.has(path))
        .flatMap((file) => parseYaml(file.path, textOfFile(file).text, budget).documents);
      return { name, files, models: modelsIn(documents) };
    };
    return Promise.all(uniqueBy(explores, ({ project }) => project).map(read));
  }

  /** What was wrong with the project before is not this edit's doing. */
  private async checkDeploys({ name, files }: Project, edited: ProjectFile, id: string, actor: string): Promise<void> {
    const faultsOf = async (all: readonly ProjectFile[]) => {
      const { diagnostics } = await this.deployments.deploy(name, all, { actor, dryRun: true, allowInvalid: true });
      return diagnostics.filter(
        (each) => isError(each) || (SPOILING_WARNINGS.includes(each.code) && each.message.includes(`"${id}"`)),
      );
    };
    const after = await faultsOf(files.map((file) => (file.path === edited.path ? edited : file)));
    if (after.length === 0) return;
    const withoutLines = ({ message }: Diagnostic) => message.replace(/:\d+/g, "");
    const before = new Set((await faultsOf(files)).map(withoutLines));
    const [first, ...others] = after.filter((fault) => !before.has(withoutLines(fault)));
    if (!first) return;
    const detail = `The edited file would not serve the metric as it is given. ${first.message}`;
    throw new Problem(422, "invalid_definitions", detail, [first, ...others]);
  }
}

function ownerOf(dimension: string, projects: readonly Project[]): { project: Project; model: Model } {
  const all = projects.flatMap((project) => project.models.map((model) => ({ project, model })));
  const owners = all.filter(({ model }) => hasDimension(model, dimension));
  if (owners.length > 1) {
    const names = listed(owners.map(({ model }) => model.name));
    throw new Refusal("ambiguous_name", `"${dimension}" could be a column of any of the models ${names}.`);
  }
  if (owners[0]) return owners[0];
  throw unknownDimension(
    dimension,
    all.map(({ model }) => model),
  );
}

function nameTaken(id: string, holder: DefinitionEntry | undefined): Problem {
  const by = holder ? `the metric at ${holder.place.file}:${holder.place.line}` : "a dimension";
  return new Problem(409, "duplicate_name", `The name "${id}" is taken by ${by}. Choose another.`);
}

/** With its byte-order mark and line ends. An answer is JSON, so only UTF-8 comes back byte for byte. */
function exactText({ path, content, encoding }: ProjectFile): string {
  if (!encoding) return content;
  const bytes = Buffer.from(content, encoding);
  if (isUtf8(bytes) && !bytes.includes(0)) return bytes.toString();
  throw new Refusal("unsupported", `${path} is not UTF-8, so it cannot be edited.`, { hint: "Save it as UTF-8." });
}
