import ignore, { type Ignore } from "ignore";
import { isRecord } from "../../base/collections.ts";
import { isSkippedFolder, segmentsOf } from "../paths.ts";
import type { YamlValue } from "../yaml/tree.ts";

/** The keys of `dbt_project.yml` that list folders, each with its former name and its default. */
const PATH_KEYS = {
  models: [["model-paths", "source-paths"], "models"],
  seeds: [["seed-paths", "data-paths"], "seeds"],
  snapshots: [["snapshot-paths"], "snapshots"],
  analyses: [["analysis-paths"], "analyses"],
  macros: [["macro-paths"], "macros"],
  tests: [["test-paths"], "tests"],
  docs: [["docs-paths"], "docs"],
} as const;
export type PathKind = keyof typeof PATH_KEYS;
const PROPERTY_PATHS: PathKind[] = ["models", "seeds", "snapshots", "analyses", "macros", "tests"];

const startsWith = (path: readonly string[], start: readonly string[]): boolean =>
  start.every((part, at) => path[at] === part);

/** A folder with a `dbt_project.yml`: a project, or a package that one has installed. */
export class DbtPackage {
  readonly name: string;
  readonly home: readonly string[];
  /** The project in whose folder of packages it is. */
  installedIn?: DbtPackage;
  /** Whether it is inside another project without being installed, as a package's own tests are. */
  isStray = false;
  /** The file with its templates filled in, once the values for them are known. */
  settings: YamlValue;
  private readonly ignored?: Ignore;

  constructor(
    readonly config: YamlValue,
    dbtIgnore?: string,
  ) {
    this.settings = config;
    this.name = config.get("name").text ?? "";
    this.home = segmentsOf(config.place.file).slice(0, -1);
    this.ignored = dbtIgnore ? ignore({ ignorecase: false, allowRelativePaths: true }).add(dbtIgnore) : undefined;
  }

  /** The project that dbt is run in. */
  get root(): DbtPackage {
    return this.installedIn ?? this;
  }

  /** A file's path from this folder. */
  within(path: string): string[] | undefined {
    const segments = segmentsOf(path);
    return startsWith(segments, this.home) ? segments.slice(this.home.length) : undefined;
  }

  folder(key: "target-path" | "packages-install-path", usual: string): string[] {
    return segmentsOf(this.config.get(key).text ?? usual);
  }

  isIgnored(path: string): boolean {
    return this.ignored?.ignores((this.within(path) ?? []).join("/")) ?? false;
  }

  /** The folders between one of these resource paths and the file, if it is under one. */
  foldersOf(path: string, kinds: readonly PathKind[] = PROPERTY_PATHS): string[] | undefined {
    const folders = this.within(path)?.slice(0, -1) ?? [];
    const root = kinds.flatMap((kind) => this.paths(kind)).find((each) => startsWith(folders, each));
    return root && folders.slice(root.length);
  }

  /** The maps of vars that a package of this name sees here, strongest first. */
  varsFor(name: string): YamlValue[] {
    return [this.config.get("vars", name), this.config.get("vars")];
  }

  /** The settings under a key such as `models` that hold for a resource, by its package, folders and name. Weakest first. */
  settingsFor(section: string, qualifiedName: readonly string[]): YamlValue[] {
    const levels = [this.settings.get(section)];
    for (const part of qualifiedName) levels.push(...levels.slice(-1).map((level) => level.get(part)));
    return levels.filter(({ value }) => isRecord(value));
  }

  private paths(kind: PathKind): string[][] {
    const [keys, usual] = PATH_KEYS[kind];
    const given = keys.map((key) => this.config.get(key)).find(({ value }) => value !== undefined);
    return [given?.value ?? usual].flat().map((path) => segmentsOf(String(path)));
  }
}

/** One setting of a level of `dbt_project.yml`. Without a plus, a map is a folder, unless it is `meta`. */
export function settingAt(level: YamlValue, key: string): YamlValue {
  const bare = level.get(key);
  return level.has(`+${key}`) || (isRecord(bare.value) && key !== "meta") ? level.get(`+${key}`) : bare;
}

/** All the dbt projects and packages among some files. */
export class DbtPackages {
  private readonly byHome = new Map<string, DbtPackage>();

  constructor(packages: readonly DbtPackage[]) {
    for (const each of packages.toSorted((a, b) => a.home.length - b.home.length)) {
      const outer = this.ownerOf(each.config.place.file);
      const folder = each.home.slice(outer?.home.length, -1).join("/");
      const usual = [outer?.folder("packages-install-path", "dbt_packages").join("/"), "dbt_modules"];
      if (outer && usual.includes(folder)) each.installedIn = outer;
      if (outer?.installedIn || (!each.installedIn && each.home.some(isSkippedFolder))) continue;
      each.isStray = outer !== undefined && (outer.isStray || !each.installedIn);
      this.byHome.set(each.home.join("/"), each);
    }
  }

  get all(): DbtPackage[] {
    return [...this.byHome.values()];
  }

  /** The innermost one that holds the file. */
  ownerOf(path: string): DbtPackage | undefined {
    const folders = this.byHome.size > 0 ? segmentsOf(path) : [];
    while (folders.pop() !== undefined)
      if (this.byHome.has(folders.join("/"))) return this.byHome.get(folders.join("/"));
    return undefined;
  }
}
