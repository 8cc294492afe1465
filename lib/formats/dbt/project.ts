import { groupBy, required, unique } from "../../base/collections.ts";
import { listed, quoted, Refusal } from "../../base/refusal.ts";
import { foldName } from "../../model/catalog.ts";
import type { ProjectFile } from "../../model/project.ts";
import type { FlavourName } from "../../sql/flavours/flavours.ts";
import type { TableName } from "../../sql/tree.ts";
import type { Collector } from "../collector.ts";
import { segmentsOf } from "../paths.ts";
import type { YamlValue } from "../yaml/tree.ts";
import { type Artifact, type ArtifactName, parseArtifact } from "./artifacts.ts";
import { Compiled } from "./compiled.ts";
import { type DbtLayout, looseText, type Role } from "./files.ts";
import { definesNamingMacro, docsIn } from "./jinja/code-files.ts";
import { type TemplateScope, Templates } from "./jinja/templates.ts";
import { DbtModel, type DescribedModel, isOff, levelsFor } from "./models.ts";
import { settingAt } from "./packages.ts";
import { codeFilesIn, modelsOf, sourcesIn } from "./resources.ts";
import { type DbtSource, DbtTables } from "./tables.ts";

export interface DbtInput {
  readonly layout: DbtLayout;
  readonly files: readonly ProjectFile[];
  /** The YAML documents that are in no other tool's format. */
  readonly documents: readonly YamlValue[];
  /** The maps of vars that came with the deployment, strongest first. */
  readonly givenVars: readonly YamlValue[];
}

/** A dbt project as dbt sees it: what is enabled, what its templates say, and which table each `ref()` means. */
export class DbtProject {
  /** Whether there is a `dbt_project.yml`. Without one, the documents are all that there is. */
  readonly isProject: boolean;
  /** With their templates filled in. The project's own come first, then its packages', then the rest. */
  readonly documents: readonly YamlValue[];
  /** The enabled models, seeds and snapshots that have YAML. */
  readonly models: readonly DescribedModel[];
  readonly tables: DbtTables;
  readonly templates = new Templates();
  /** That of the manifest's adapter. */
  readonly flavour?: FlavourName;
  /** The semantic manifests that dbt wrote, or the one that the user chose. */
  readonly semanticManifests: readonly ProjectFile[];
  readonly compiled: Compiled;
  private readonly byRole: Map<Role | undefined, ProjectFile[]>;
  private readonly byName: Map<string, DbtModel[]>;
  private readonly sources: Map<string, DbtSource>;
  /** Those of the deployment and of `vars.yml`, which override the project file's. */
  private readonly outerVars: YamlValue[];
  private readonly docs = new Map<string, string>();

  constructor(
    private readonly input: DbtInput,
    private readonly project: Collector,
  ) {
    const { layout, files } = input;
    this.isProject = layout.isProject;
    this.byRole = groupBy(files, ({ path }) => layout.roleOf(path));
    const varFiles = input.documents.filter(({ place }) => /(^|[\\/])vars\.yml$/.test(place.file));
    this.outerVars = [...input.givenVars, ...varFiles.map((document) => document.get("vars"))];
    this.readDocs();
    const artifacts = this.artifactFiles();
    this.semanticManifests = artifacts("semantic_manifest.json");
    this.compiled = new Compiled(
      {
        manifests: this.parsed("manifest.json", artifacts("manifest.json")),
        catalogs: this.parsed("catalog.json", artifacts("catalog.json")),
        semanticManifests: this.semanticManifests.map(looseText),
      },
      typeof project.settings.dbt?.manifest === "string",
      (value) => this.templates.assumed.has(value),
    );
    this.flavour = this.compiled.flavour;

    for (const each of layout.packages.all) {
      // While dbt reads this file, it does not know the file's own vars yet.
      const scope = this.scopeOf(each.config.place.file);
      each.settings = this.templates.filled(each.config, {
        ...scope,
        vars: this.outerVars,
        fallback: scope.vars,
      });
    }
    this.documents = input.documents
      .filter((document) => layout.standingOf(document.place.file) !== "ignored")
      .sort((a, b) => this.rankOf(a) - this.rankOf(b))
      .map((document) => this.filled(document));

    const code = [...(this.byRole.get("model") ?? []), ...(this.byRole.get("seed") ?? [])];
    const codeFiles = codeFilesIn(code, layout, this.templates, (path) => this.scopeOf(path));
    const models = modelsOf(this.documents, codeFiles, layout);
    const sources = sourcesIn(this.documents);
    const described = models.filter(
      (model): model is DescribedModel => model.properties !== undefined && model.isEnabled,
    );
    this.byName = groupBy(models, ({ name }) => name);
    const entries = unique(described.map(({ properties }) => properties));
    const kept = new Set(this.withoutOverruled(entries, (node) => String(node.get("name").value)));
    this.models = described.filter(({ properties }) => kept.has(properties));
    this.sources = new Map(sources.map((each) => [`${each.source}.${each.name}`, each] as const).reverse());
    this.tables = new DbtTables({
      models: models.filter(({ owner }) => !owner?.isStray),
      sources,
      compiled: this.compiled,
      defaultSchema: project.settings.defaultSchema,
      hasOwnSchemaRule: this.byRole.get("macros")?.some((file) => definesNamingMacro(looseText(file))) ?? false,
    });
    if (this.compiled.outdated.size > 0) this.reportOutdated(artifacts("manifest.json")[0]);
  }

  /** 0 for the project's own definitions. Those of a higher rank give way. */
  rankOf(node: YamlValue): number {
    return this.project.optionalFiles.get(node.place.file) ?? 0;
  }

  /** Leaves out, with a warning, each that shares its name, or one of its `otherNames`, with one of a lower rank. */
  withoutOverruled(
    nodes: readonly YamlValue[],
    nameOf: (node: YamlValue) => string,
    otherNames = (_node: YamlValue): string[] => [],
  ): YamlValue[] {
    if (nodes.every((node) => this.rankOf(node) === 0)) return [...nodes];
    const holders = new Map<string, YamlValue>();
    const overruled = new Set<YamlValue>();
    for (const node of nodes.toSorted((a, b) => this.rankOf(a) - this.rankOf(b))) {
      const names = [nameOf(node), ...otherNames(node)].map(foldName);
      const taken = names.find((name) => this.rankOf(holders.get(name) ?? node) < this.rankOf(node));
      if (taken === undefined) for (const name of names) holders.set(name, node);
      else {
        overruled.add(node);
        this.project.giveWay(taken, node.place, required(holders.get(taken)).place);
      }
    }
    return nodes.filter((node) => !overruled.has(node));
  }

  /** Whether a semantic model, a metric or a saved query is enabled. `section` is its key in `dbt_project.yml`. */
  isEnabled(section: string, node: YamlValue, name = String(node.get("name").value)): boolean {
    const owner = this.input.layout.packages.ownerOf(node.place.file);
    const path = [...(owner?.foldersOf(node.place.file) ?? []), name];
    const { own, overriding } = levelsFor(owner, section, path);
    const inFolders = (levels: readonly YamlValue[]) => levels.map((level) => settingAt(level, "enabled"));
    const settings = [...inFolders(own), node.get("config", "enabled"), ...inFolders(overriding)];
    return !isOff(settings.findLast(({ value }) => value !== undefined)?.value);
  }

  tableOf(model: DbtModel): TableName {
    return this.tables.ofModel(model);
  }

  /** Where no model's SQL was deployed, any model may exist. */
  mayHaveModel(name: string): boolean {
    return this.modelNamed(name)?.isEnabled ?? (this.isProject && !this.byRole.has("model"));
  }

  /** The model that a `ref()` at this place means. The project's own comes before a package's. */
  modelNamed(name: string, from?: YamlValue, { version, packageName }: ModelReference = {}): DbtModel | undefined {
    const home = from && this.input.layout.packages.ownerOf(from.place.file);
    const distance = ({ owner, isEnabled }: DbtModel) =>
      (isEnabled ? 0 : 8) +
      (packageName !== undefined && owner?.name !== packageName ? 4 : 0) +
      (owner === home?.root ? 0 : owner === home ? 1 : owner?.root === home?.root ? 2 : 3);
    return (this.byName.get(name) ?? [])
      .filter((model) => (version === undefined ? model.isLatest : model.version === version))
      .sort((a, b) => distance(a) - distance(b))[0];
  }

  /** Reads `ref('orders')`, `ref('package', 'orders', v=2)`, `source('shop', 'orders')` or a plain table name. */
  tableNamedBy(text: string, from: YamlValue): string | TableName {
    const [, call, args = ""] = /^(?:\{\{\s*)?(ref|source)\s*\((.*)\)(?:\s*\}\})?$/s.exec(text.trim()) ?? [];
    this.templates.check(call ? args : text);
    if (!call) return text;
    const versioned = /\bv(?:ersion)?\s*=\s*['"]?([\w.]+)/.exec(args);
    const [name, owner] = [...args.slice(0, versioned?.index).matchAll(/'([^']+)'|"([^"]+)"/g)]
      .map((match) => match[1] ?? match[2])
      .reverse();
    if (!name || /[(~]|\{\{/.test(args))
      throw new Refusal("invalid_value", `${quoted(text)} names no model.`, { text, hint: "Write ref('model_name')." });
    const source = call === "source" ? this.sources.get(`${owner}.${name}`) : undefined;
    if (call === "source") return source ? this.tables.ofSource(source) : { schema: owner, name };
    const version = versioned?.[1];
    const model = this.modelNamed(name, from, { version, packageName: owner });
    return this.tableOf(model ?? this.unseenModel(version ? `${name}_v${version.replaceAll(".", "_")}` : name, from));
  }

  /** One whose files were not deployed. */
  private unseenModel(name: string, from: YamlValue): DbtModel {
    const model = new DbtModel({ kind: "models", name, owner: this.input.layout.packages.ownerOf(from.place.file) });
    const known = this.byName.get(name)?.find(({ version }) => version === undefined);
    if (!known) this.byName.set(name, [...(this.byName.get(name) ?? []), model]);
    return known ?? model;
  }

  private filled(document: YamlValue): YamlValue {
    return this.templates.filled(document, this.scopeOf(document.place.file), (name, template, own) => {
      const compiled = this.compiled.expressionOf(name, template);
      if (compiled === undefined || compiled.trim() === own?.trim()) return own;
      if (own === undefined || this.templates.assumed.has(own)) return compiled;
      const message = `"${name}" is read as ${quoted(own)}, but dbt's semantic manifest has ${quoted(compiled)}.`;
      const hint = "If dbt was given --vars, pass the same here, or pass --manifest target. Else run dbt parse.";
      this.project.report(
        new Refusal("stale_manifest", message, { hint }),
        document.locate({ text: template }),
        "warning",
      );
      return own;
    });
  }

  private scopeOf(path: string): TemplateScope {
    const owner = this.input.layout.packages.ownerOf(path);
    const declared = [owner?.installedIn, owner].flatMap((each) => each?.varsFor(owner?.name ?? "") ?? []);
    return { vars: [...this.outerVars, ...declared], given: this.input.givenVars, docs: this.docs };
  }

  private readDocs(): void {
    for (const file of this.byRole.get("docs") ?? []) {
      const owner = this.input.layout.packages.ownerOf(file.path);
      for (const [name, text] of docsIn(looseText(file))) {
        this.docs.set(`${owner?.name}.${name}`, text);
        if (!owner?.installedIn || !this.docs.has(name)) this.docs.set(name, text);
      }
    }
  }

  private artifactFiles(): (name: string) => ProjectFile[] {
    const chosen = this.project.settings.dbt?.manifest;
    const folderOf = (path: string) => segmentsOf(path).slice(0, -1).join("/");
    const files =
      typeof chosen === "string"
        ? this.input.files.filter(({ path }) => folderOf(path) === segmentsOf(chosen).join("/"))
        : chosen === false
          ? []
          : (this.byRole.get("artifact") ?? []);
    if (typeof chosen === "string" && !files.some(({ path }) => path.endsWith("manifest.json"))) {
      const hint = "Name the folder, among the deployed files, that holds manifest.json or semantic_manifest.json.";
      this.project.report(new Refusal("invalid_value", `There is no dbt manifest in "${chosen}".`, { hint }), {});
    }
    return (name) => files.filter(({ path }) => segmentsOf(path).at(-1) === name);
  }

  private parsed<Name extends ArtifactName>(name: Name, files: readonly ProjectFile[]): Artifact<Name>[] {
    return files.flatMap((file) => {
      const artifact = parseArtifact(name, looseText(file));
      if (artifact instanceof Refusal) this.project.report(artifact, { file: file.path }, "warning");
      return artifact instanceof Refusal ? [] : [artifact];
    });
  }

  private reportOutdated(manifest?: ProjectFile): void {
    const message = `The manifest is older than the settings of ${listed([...this.compiled.outdated], 5)}, so it is not used for them.`;
    const refusal = new Refusal("stale_manifest", message, {
      hint: "Run dbt parse, or pass --manifest to use it as it is.",
    });
    this.project.report(refusal, { file: manifest?.path }, "warning");
  }
}

interface ModelReference {
  version?: string;
  packageName?: string;
}
