import { compareText, isRecord } from "../../base/collections.ts";
import { Refusal } from "../../base/refusal.ts";
import type { YamlValue } from "../yaml/tree.ts";
import { hasJinja } from "./jinja/interpreter.ts";
import { keysOf } from "./keys.ts";
import { type DbtPackage, settingAt } from "./packages.ts";

export type ModelKind = "models" | "seeds" | "snapshots";

/** The file that builds a model, a seed or a snapshot. */
export interface ModelCode {
  readonly folders: readonly string[];
  readonly settings: Record<string, unknown>;
}

export interface ModelParts {
  readonly kind: ModelKind;
  readonly name: string;
  readonly owner?: DbtPackage;
  readonly code?: ModelCode;
  /** Its entry in a list of `models`, `seeds` or `snapshots`. */
  readonly properties?: YamlValue;
  /** Its entry among that one's `versions`. */
  readonly versionProperties?: YamlValue;
}

/** Stands for a setting whose value only dbt can work out. */
export const UNKNOWN = Symbol("unknown");

export const known = (name: string | typeof UNKNOWN | undefined): string | undefined =>
  name === UNKNOWN ? undefined : name;

export const isOff = (value: unknown): boolean => /^(false|no|off|0)$/i.test(String(value).trim());

/** The levels of `dbt_project.yml` that hold for a resource: its package's, and those by which the project overrides it. */
export function levelsFor(owner: DbtPackage | undefined, section: string, path: readonly string[]) {
  const at = (holder?: DbtPackage) => holder?.settingsFor(section, [owner?.name ?? "", ...path]) ?? [];
  return { own: at(owner), overriding: at(owner?.installedIn) };
}

export function latestVersionOf(properties: YamlValue): string | undefined {
  const versions = properties.get("versions").items.map((version) => String(version.get("v").value));
  const stated = properties.get("latest_version").value;
  return stated === undefined
    ? versions.sort((a, b) => Number(a) - Number(b) || compareText(a, b)).at(-1)
    : `${stated}`;
}

/** Anything that a `ref()` can name. Each version of a model is one. */
export class DbtModel {
  readonly kind: ModelKind;
  readonly name: string;
  readonly owner?: DbtPackage;
  readonly code?: ModelCode;
  readonly properties?: YamlValue;
  readonly versionProperties?: YamlValue;
  readonly version?: string;
  readonly isLatest: boolean;
  private readonly folders: readonly string[];
  private readonly levels: ReturnType<typeof levelsFor>;

  constructor({ kind, name, owner, code, properties, versionProperties }: ModelParts) {
    this.kind = kind;
    this.name = name;
    this.owner = owner;
    this.code = code;
    this.properties = properties;
    this.versionProperties = versionProperties;
    this.version = versionProperties && String(versionProperties.get("v").value);
    this.isLatest = !properties || this.version === undefined || this.version === latestVersionOf(properties);
    this.folders = code?.folders ?? (properties && owner?.foldersOf(properties.place.file)) ?? [];
    this.levels = levelsFor(owner, kind, [...this.folders, name, ...(this.version ? [`v${this.version}`] : [])]);
  }

  /** A setting's value, by dbt's order of precedence. */
  setting(key: string): unknown {
    const inFolders = (levels: readonly YamlValue[]) => levels.map((level) => settingAt(level, key).value);
    const value = [
      ...inFolders(this.levels.own),
      ...[this.properties, this.versionProperties].map((each) => each?.get("config", key).value),
      this.code?.settings[key],
      ...inFolders(this.levels.overriding),
    ].findLast((each) => each !== undefined);
    return value instanceof Refusal || (typeof value === "string" && hasJinja(value)) ? UNKNOWN : (value ?? undefined);
  }

  /** A setting that is a name. */
  nameAt(key: string): string | typeof UNKNOWN | undefined {
    const value = this.setting(key);
    return value === UNKNOWN ? value : String(value ?? "").trim() || undefined;
  }

  get isEnabled(): boolean {
    return !isOff(this.setting("enabled"));
  }

  /** Whether dbt holds it to the columns that are listed. */
  get hasContract(): boolean {
    const contract = this.setting("contract");
    return isRecord(contract) && contract.enforced === true && this.columns.length > 0;
  }

  /** Its table's name where it has no alias. */
  get usualAlias(): string {
    return this.version === undefined ? this.name : `${this.name}_v${this.version.replaceAll(".", "_")}`;
  }

  /** The listed columns that this version has. */
  get columns(): YamlValue[] {
    const listed = this.versionProperties?.get("columns").items ?? [];
    const [own, choice] = [listed.filter((each) => each.has("name")), listed.find((each) => !each.has("name"))];
    const names = (key: string): unknown[] => [choice?.get(key).value ?? []].flat();
    const isKept = (name: unknown) =>
      (!Array.isArray(choice?.get("include").value) || names("include").includes(name)) &&
      !names("exclude").includes(name) &&
      !own.some((each) => each.get("name").value === name);
    return [...(this.properties?.get("columns").items ?? []).filter((each) => isKept(each.get("name").value)), ...own];
  }

  get keys(): string[][] {
    const { properties, versionProperties: version } = this;
    const isOverridden = ["tests", "data_tests", "constraints"].some((key) => version?.has(key));
    return keysOf([(isOverridden ? version : properties) ?? []].flat(), this.columns);
  }

  /** The `+meta` of `dbt_project.yml` that it inherits, weakest first. */
  get metaLayers(): YamlValue[] {
    return [...this.levels.own, ...this.levels.overriding].flatMap(metaAt);
  }

  /** The `+meta` that may hold for it too: dbt goes by the folder of its SQL, and that file was not deployed. */
  get doubtfulMeta(): YamlValue[] {
    if (this.code || !this.owner) return [];
    const below = (level: YamlValue, path: readonly string[]): YamlValue[] =>
      level.keys
        .filter((key) => !key.startsWith("+"))
        .flatMap((key) => {
          const isBelow = path.length >= this.folders.length && this.folders.every((part, at) => path[at] === part);
          return [
            ...(isBelow || key === this.name ? metaAt(level.get(key)) : []),
            ...below(level.get(key), [...path, key]),
          ];
        });
    const sure = this.metaLayers.map(({ value }) => value);
    return below(this.owner.settings.get(this.kind, this.owner.name), []).filter(({ value }) => !sure.includes(value));
  }

  /** The `meta` of its SQL's `config()`, or a refusal if only dbt can work it out. */
  get sqlMeta(): unknown {
    return this.code?.settings.meta;
  }
}

const metaAt = (level: YamlValue) => [level.get("meta"), level.get("+meta")].filter(({ value }) => isRecord(value));

/** A model that has YAML. */
export type DescribedModel = DbtModel & { readonly properties: YamlValue };
