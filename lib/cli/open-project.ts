import { existsSync, statSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { isRecord } from "../base/collections.ts";
import { slimmed } from "../formats/dbt/files.ts";
import { FLAGS_FILE } from "../formats/paths.ts";
import { parseYaml } from "../formats/yaml/tree.ts";
import { fileAt, ProjectFolder } from "../local/project-folder.ts";
import { type LocalWarehouse, localWarehouse } from "../local/warehouse.ts";
import type { ProjectFile } from "../model/project.ts";
import type { EngineFlags } from "./engine-flags.ts";
import { Failure, usageFailure } from "./failures.ts";
import type { ProjectFlags } from "./project-flags.ts";

/** Where the files of `--manifest` are among those that are sent. */
const MANIFEST_FOLDER = "target";
const ARTIFACTS = ["manifest.json", "semantic_manifest.json", "catalog.json"];

/** The project in `root`, whose files include those that the flags stand for. */
export function openProject(root: string, flags: ProjectFlags, cwd: string): ProjectFolder {
  const { manifest } = flags;
  const settings = settingsFile(flags);
  return new ProjectFolder(root, () => [...settings, ...(manifest ? artifactsAt(resolve(cwd, manifest)) : [])]);
}

export function settingsFile({ flavour, vars, manifest }: ProjectFlags): ProjectFile[] {
  if (vars !== undefined && !isRecord(parseYaml("--vars", vars).documents[0]?.value))
    throw usageFailure("--vars must be a YAML map, such as '{region: eu, rate: 1.5}'.");
  const dbt = [
    // The text is kept as it is, since 100.0 and 100 are not the same in SQL.
    ...(vars === undefined ? [] : ["vars:", ...vars.split("\n").map((line) => `  ${line}`)]),
    ...(manifest === undefined ? [] : [`manifest: ${manifest && MANIFEST_FOLDER}`]),
  ];
  const settings = [
    ...(flavour ? [`flavour: ${flavour}`] : []),
    ...(dbt.length > 0 ? ["dbt:", ...dbt.map((line) => `  ${line}`)] : []),
  ];
  const content = ["vernier: 1", "settings:", ...settings.map((line) => `  ${line}`), ""].join("\n");
  return settings.length > 0 ? [{ path: FLAGS_FILE, content }] : [];
}

function artifactsAt(path: string): ProjectFile[] {
  if (!existsSync(path)) throw new Failure(`There is no ${path}. dbt parse writes the manifests.`);
  const isFolder = statSync(path).isDirectory();
  const isRenamed = !isFolder && !ARTIFACTS.includes(basename(path));
  const kindOf = ({ content }: ProjectFile) =>
    /"nodes"\s*:/.test(content) ? "manifest.json" : "semantic_manifest.json";
  const locations = isRenamed ? [path] : ARTIFACTS.map((name) => join(isFolder ? path : dirname(path), name));
  const files = locations.filter(existsSync).map((location) => {
    const file = fileAt(location, basename(location));
    const slim = slimmed({ ...file, path: `${MANIFEST_FOLDER}/${isRenamed ? kindOf(file) : file.path}` });
    if (!slim) throw new Failure(`${location} is not a file of dbt's that Vernier reads.`);
    return slim;
  });
  if (files.some((file) => file.path.endsWith("manifest.json"))) return files;
  throw new Failure(`There is no manifest.json or semantic_manifest.json in ${path}. dbt parse writes them.`);
}

/** Where DuckDB finds the project's tables. Other engines have their own. */
export function warehouseOf(
  project: ProjectFolder,
  { engine = "duckdb", duckdb }: EngineFlags,
  cwd: string,
): LocalWarehouse {
  return engine === "duckdb" ? localWarehouse(project, duckdb === undefined ? undefined : resolve(cwd, duckdb)) : {};
}
