import { attempt, Refusal } from "../../base/refusal.ts";
import type { ProjectFile } from "../../model/project.ts";
import { isCompiled, isDbtProjectFile, isSkippedFolder, mayHoldDefinitions, segmentsOf } from "../paths.ts";
import { textOfFile } from "../text.ts";
import { parseYaml, type YamlValue } from "../yaml/tree.ts";
import { isArtifactName, parseArtifact } from "./artifacts.ts";
import { essenceOfCode } from "./jinja/code-files.ts";
import { DbtPackage, DbtPackages } from "./packages.ts";

/** Where a file stands with dbt, in the order in which definitions of one name give way to each other. */
export const STANDINGS = ["own", "installed", "outside", "ignored"] as const;
export type Standing = (typeof STANDINGS)[number];

/** What a file is read for. */
export type Role = "definitions" | "project" | "ignore" | "artifact" | "model" | "seed" | "macros" | "docs";

const PACKAGE_FOLDER = /^dbt_(packages|modules)$/i;

/** Whether anything below this folder can matter. Its path is from the project's folder. */
export function mayHoldFiles(folder: string): boolean {
  const isSkipped = (name: string) => isSkippedFolder(name) && !PACKAGE_FOLDER.test(name);
  return !segmentsOf(folder).some(isSkipped) && !/(^|\/)target\/(compiled|run)(\/|$)/.test(folder);
}

/** By its name alone: whether `roleOf` may give the file a role. */
export const mayMatter = (path: string): boolean =>
  /(\.(ya?ml|sql|py|md|csv|dbtignore)|(manifest|catalog|semantic.*|\.vernier)\.json)$/i.test(path);

/** Even a file that is not sound text may have a `config()` that names its table. */
export function looseText(file: ProjectFile): string {
  const decoded = attempt(() => textOfFile(file));
  return decoded instanceof Refusal
    ? Buffer.from(file.content, file.encoding).toString().replaceAll("\0", "")
    : decoded.text;
}

/** Which of a folder's files dbt would read, and as what. */
export class DbtLayout {
  readonly packages: DbtPackages;
  readonly isProject: boolean;
  /** A local package is there twice: where it is written, and where it is installed. */
  private readonly installed: Set<string>;

  constructor(paths: readonly string[], read: (path: string) => ProjectFile, parse = parseLeniently) {
    const present = new Set(paths);
    const packageAt = (path: string) => {
      const ignoreFile = path.replace(/[^\\/]*$/, ".dbtignore");
      const [config = emptyAt(path)] = parse(read(path));
      return new DbtPackage(config, present.has(ignoreFile) ? looseText(read(ignoreFile)) : undefined);
    };
    const isProjectFile = (path: string) =>
      isDbtProjectFile(path) && !isCompiled(path) && mayHoldFiles(segmentsOf(path).slice(0, -1).join("/"));
    this.packages = new DbtPackages(paths.filter(isProjectFile).map(packageAt));
    this.installed = new Set(this.packages.all.flatMap(({ name, installedIn }) => (installedIn ? [name] : [])));
    this.isProject = this.packages.all.length > 0;
  }

  standingOf(path: string): Standing {
    const owner = this.packages.ownerOf(path);
    if (!this.isProject) return "own";
    if (owner?.isIgnored(path) || (owner?.isStray && this.installed.has(owner.name))) return "ignored";
    if (!owner?.foldersOf(path) || owner.isStray) return "outside";
    return owner.installedIn ? "installed" : "own";
  }

  roleOf(path: string): Role | undefined {
    const owner = this.packages.ownerOf(path);
    const segments = owner?.within(path) ?? segmentsOf(path);
    const name = segments.at(-1) ?? "";
    // Of a package, dbt reads only the resource paths.
    const isReachable = (owner?.installedIn ? segments : segmentsOf(path))
      .slice(0, -1)
      .every((each) => !isSkippedFolder(each));
    if (!isReachable) return undefined;
    if (!owner) return !mayHoldDefinitions(path) ? undefined : isCompiled(path) ? "artifact" : "definitions";
    if (segments.length === 1 && isDbtProjectFile(name)) return "project";
    if (segments.length === 1 && name === ".dbtignore") return "ignore";
    const isInTarget = segments.slice(0, -1).join("/") === owner.folder("target-path", "target").join("/");
    if (isInTarget && !owner.installedIn && (isArtifactName(name) || name === "semantic_manifest.json"))
      return "artifact";
    if (mayHoldDefinitions(segments.join("/")))
      return owner.installedIn && this.standingOf(path) !== "installed" ? undefined : "definitions";
    if (name.startsWith(".") || owner.isIgnored(path)) return undefined;
    if (/\.(sql|py)$/i.test(name) && owner.foldersOf(path, ["models", "snapshots"])) return "model";
    if (/\.csv$/i.test(name) && owner.foldersOf(path, ["seeds"])) return "seed";
    if (/\.sql$/i.test(name) && !owner.installedIn && owner.foldersOf(path, ["macros"])) return "macros";
    return /\.md$/i.test(name) && (owner.foldersOf(path) ?? owner.foldersOf(path, ["docs"])) ? "docs" : undefined;
  }
}

const parseLeniently = (file: ProjectFile): YamlValue[] =>
  parseYaml(file.path, looseText(file), undefined, () => true).documents;

const emptyAt = (path: string) => parseYaml(path, "{}").documents[0] as YamlValue;

/** An artifact with only the keys that are read. */
export function slimmed(file: ProjectFile): ProjectFile | undefined {
  const name = segmentsOf(file.path).at(-1) ?? "";
  if (!isArtifactName(name)) return file;
  const parsed = parseArtifact(name, looseText(file));
  return parsed instanceof Refusal ? undefined : { path: file.path, content: JSON.stringify(parsed) };
}

/** What a deployment sends of a folder. Of dbt's code, seeds and artifacts, that is only the little that is read. */
export function filesToDeploy(paths: readonly string[], read: (path: string) => ProjectFile): ProjectFile[] {
  const layout = new DbtLayout(paths, read);
  return paths.flatMap((path): ProjectFile | ProjectFile[] => {
    const role = layout.roleOf(path);
    if (role === undefined) return [];
    if (role === "seed") return { path, content: "" };
    // One that cannot be read is sent empty, so that the deployment warns of it.
    if (role === "artifact") return slimmed(read(path)) ?? { path, content: "" };
    if (role === "docs") return /\{%-?\s*docs\s/.test(looseText(read(path))) ? read(path) : [];
    if (role !== "model" && role !== "macros") return read(path);
    const content = essenceOfCode(looseText(read(path)));
    return role === "model" || content.includes("generate_schema_name") ? { path, content } : [];
  });
}
