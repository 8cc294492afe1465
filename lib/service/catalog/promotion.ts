import { isUtf8 } from "node:buffer";
import { createTwoFilesPatch, FILE_HEADERS_ONLY } from "diff";
import { stringify } from "yaml";
import { required, uniqueBy } from "../../base/collections.ts";
import { attempt, listed, Refusal } from "../../base/refusal.ts";
import { promotedDimension, promotedMetric } from "../../catalog/promoted.ts";
import { fieldId, type Model } from "../../formats/lightdash/models/model.ts";
import { entryFor, hasDimension, unknownDimension, withEntry } from "../../formats/lightdash/write-back/write-back.ts";
import { lightdashModelsIn } from "../../formats/read-project.ts";
import { type DefinitionEntry, find, foldName } from "../../model/catalog.ts";
import { type Diagnostic, isError } from "../../model/diagnostics.ts";
import type { ProjectFile } from "../../model/project.ts";
import { type AnyAdHocMetric, isAggregation, type Promotable } from "../../model/request.ts";
import { dimensionNamed } from "../../planner/resolve/names/datasets-with.ts";
import type { CatalogStore } from "../../store/catalog-store.ts";
import type { Snapshot } from "../../store/snapshot.ts";
import { Problem } from "../problem.ts";
import { type Deployments, projectIn, type VersionNote } from "./deployments.ts";
import { withDimension } from "./promoted-dimension.ts";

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

const OTHER_FLAVOUR =
  "Its SQL was read as Spark's. A native file is read in the engine's flavour, unless settings.flavour names another.";
const STORED_TIME = "It reads a time, which a definition sees as it is stored, and not in a request's time zone.";

/** One file of a project, as it would be with a new definition in it. */
interface Edit extends Pick<Promotion, "metric" | "project" | "path" | "content" | "warnings"> {
  /** Absent for a new file. */
  original?: string;
}

/** Turns what a request defines for itself into an edit of a project's files. The catalog is left as it is. */
export class Promotions {
  constructor(
    private readonly store: CatalogStore<VersionNote>,
    private readonly deployments: Deployments,
  ) {}

  async propose(adHoc: Promotable, actor: string): Promise<Promotion> {
    const snapshot = await this.store.current();
    const { original, ...edit } =
      adHoc.type === "dimension" ? await this.dimension(snapshot, adHoc) : await this.metric(snapshot, adHoc);
    const { metric, project, path, content } = edit;
    await this.checkDeploys(project, await this.filesOf(snapshot, project), { path, content }, metric, actor);
    const before = original === undefined ? "/dev/null" : `a/${path}`;
    const diff = createTwoFilesPatch(before, `b/${path}`, original ?? "", content, undefined, undefined, {
      context: 3,
      headerOptions: FILE_HEADERS_ONLY,
    });
    return { ...edit, diff, catalogVersion: snapshot.version };
  }

  /** Lightdash has a place for an aggregation of its own columns. Any other metric gets a native file. */
  private async metric(snapshot: Snapshot, metric: AnyAdHocMetric): Promise<Edit> {
    if (!isAggregation(metric)) return this.inNativeFile(snapshot, metric);
    const projects = await this.lightdashProjects(snapshot);
    const isOwned = projects.some(({ models }) => models.some((model) => hasDimension(model, metric.dimension)));
    const found = await snapshot.read((catalog) => attempt(() => dimensionNamed(catalog, metric.dimension)));
    const isElsewhere = found instanceof Refusal ? projects.length === 0 : !isOwned;
    if (isElsewhere) return this.inNativeFile(snapshot, metric);

    const { project, model } = ownerOf(metric.dimension, projects);
    const entry = entryFor(model, metric);
    const id = fieldId(model.name, entry.name);
    const holder = await snapshot.read((catalog) => find(catalog, "metric", id));
    if (holder || model.field(entry.name) || model.timeBehind(entry.name)) throw nameTaken(id, holder);
    const path = model.source.node.place.file;
    const original = exactText(required(project.files.find((each) => each.path === path)));
    const { warnings } = entry;
    return { metric: id, project: project.name, path, original, content: withEntry(original, entry), warnings };
  }

  private async inNativeFile(snapshot: Snapshot, metric: AnyAdHocMetric): Promise<Edit> {
    const { name } = metric;
    const holder = await snapshot.read((catalog) => find(catalog, "metric", name));
    if (holder) throw nameTaken(name, holder);
    const { beside, written } = await snapshot.read((catalog) => promotedMetric(catalog, metric));
    const { project } = beside;
    const taken = new Set((await this.filesOf(snapshot, project)).map(({ path }) => foldName(path)));
    const stem = `metrics/${foldName(name).replace(/[^\p{L}\p{N}_]+/gu, "_")}`;
    let path = `${stem}.yml`;
    for (let number = 2; taken.has(path); number++) path = `${stem}_${number}.yml`;
    const warnings = beside.flavour === "spark" ? [OTHER_FLAVOUR] : [];
    return { metric: name, project, path, content: stringify({ vernier: 1, metrics: [written] }), warnings };
  }

  private async dimension(
    snapshot: Snapshot,
    { type: _, ...dimension }: Promotable & { type: "dimension" },
  ): Promise<Edit> {
    const promoted = await snapshot.read((catalog) => promotedDimension(catalog, dimension));
    const { source, readsTime } = promoted;
    const name = source.naming === "explore" ? fieldId(source.shortName, dimension.name) : dimension.name;
    if (source.dimensions.has(foldName(dimension.name))) throw nameTaken(name, undefined);
    const { project, place } = source.entry;
    const original = exactText(
      required((await this.filesOf(snapshot, project)).find(({ path }) => path === place.file)),
    );
    const content = withDimension(original, dimension, promoted);
    return { metric: name, project, path: place.file, original, content, warnings: readsTime ? [STORED_TIME] : [] };
  }

  private filesOf(snapshot: Snapshot, project: string): Promise<ProjectFile[]> {
    return this.store.filesOf(projectIn(snapshot, project));
  }

  private async lightdashProjects(snapshot: Snapshot): Promise<Project[]> {
    const explores = (await snapshot.allEntries())
      .filter((entry) => entry.kind === "dataset")
      .filter(({ format }) => format === "lightdash");
    const read = async ({ project: name }: DefinitionEntry): Promise<Project> => {
      const files = await this.filesOf(snapshot, name);
      return { name, files, models: lightdashModelsIn(files) };
    };
    return Promise.all(uniqueBy(explores, ({ project }) => project).map(read));
  }

  /** What was wrong with the project before is not this edit's doing. */
  private async checkDeploys(
    name: string,
    files: ProjectFile[],
    edited: ProjectFile,
    id: string,
    actor: string,
  ): Promise<void> {
    const faultsOf = async (all: readonly ProjectFile[]) => {
      const { diagnostics } = await this.deployments.deploy(name, all, { actor, dryRun: true, allowInvalid: true });
      return diagnostics.filter(
        (each) => isError(each) || (SPOILING_WARNINGS.includes(each.code) && each.message.includes(`"${id}"`)),
      );
    };
    const after = await faultsOf([...files.filter(({ path }) => path !== edited.path), edited]);
    if (after.length === 0) return;
    const withoutLines = ({ message }: Diagnostic) => message.replace(/:\d+/g, "");
    const before = new Set((await faultsOf(files)).map(withoutLines));
    const [first, ...others] = after.filter((fault) => !before.has(withoutLines(fault)));
    if (!first) return;
    const detail = `The edited file would not serve "${id}" as it is given. ${first.message}`;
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
