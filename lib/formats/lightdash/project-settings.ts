import { isRecord } from "../../base/collections.ts";
import { isDbtProjectFile } from "../paths.ts";
import type { YamlValue } from "../yaml/tree.ts";

export const isLightdashConfig = (path: string): boolean => /(^|[\\/])lightdash\.config\.ya?ml$/i.test(path);

/** What a model takes from `lightdash.config.yml` and from `+meta` in `dbt_project.yml`. */
export interface Inherited {
  /** Weakest first. */
  layers: YamlValue[];
  /** Those of folders below the model's properties file: dbt goes by where its SQL is, which is not deployed. */
  doubtful: YamlValue[];
}

const foldersOf = (path: string) => path.split(/[\\/]/).filter((part) => part !== "." && part !== "");
const startsWith = (path: readonly string[], start: readonly string[]) => start.every((part, at) => path[at] === part);

export function inheritedBy(model: YamlValue, configs: readonly YamlValue[]): Inherited {
  const inherited: Inherited = { layers: [], doubtful: [] };
  for (const config of configs.filter(({ place }) => isLightdashConfig(place.file)))
    inherited.layers.push(config.get("defaults"));
  for (const config of configs.filter(({ place }) => isDbtProjectFile(place.file))) {
    const folders = foldersWithin(config, model.place.file);
    const path = [...folders, String(model.get("name").text)];
    inherited.layers.push(...metasOf(config.get("models")));
    for (const { at, meta } of folderSettings(config.get("models", String(config.get("name").text)), [])) {
      if (startsWith(path, at)) inherited.layers.push(meta);
      else if (startsWith(at, folders) || at.at(-1) === path.at(-1)) inherited.doubtful.push(meta);
    }
  }
  return inherited;
}

/** The folders between the project's models folder and a file. */
function foldersWithin(config: YamlValue, file: string): string[] {
  const home = foldersOf(config.place.file).slice(0, -1);
  const listed = config.get("model-paths").items.flatMap(({ text }) => text ?? []);
  const roots = (listed.length > 0 ? listed : ["models"]).map((root) => [...home, ...foldersOf(root)]);
  const folders = foldersOf(file).slice(0, -1);
  const root = roots.find((each) => startsWith(folders, each));
  return root ? folders.slice(root.length) : [];
}

const metasOf = (node: YamlValue) => [node.get("meta"), node.get("+meta")].filter(({ value }) => isRecord(value));

function folderSettings(node: YamlValue, at: string[]): { at: string[]; meta: YamlValue }[] {
  const keys = isRecord(node.value) ? Object.keys(node.value) : [];
  const below = keys
    .filter((key) => !key.startsWith("+"))
    .flatMap((key) => folderSettings(node.get(key), [...at, key]));
  return [...metasOf(node).map((meta) => ({ at, meta })), ...below];
}
