import { groupBy } from "../../base/collections.ts";
import type { ProjectFile } from "../../model/project.ts";
import { readType } from "../../sql/shapes.ts";
import { segmentsOf } from "../paths.ts";
import type { YamlValue } from "../yaml/tree.ts";
import { type DbtLayout, looseText } from "./files.ts";
import { configsIn } from "./jinja/code-files.ts";
import type { TemplateScope, Templates } from "./jinja/templates.ts";
import { DbtModel, latestVersionOf, type ModelCode, type ModelKind } from "./models.ts";
import type { DbtPackage } from "./packages.ts";
import type { DbtSource } from "./tables.ts";

const KINDS: readonly ModelKind[] = ["models", "seeds", "snapshots"];

interface CodeFile {
  readonly kind: ModelKind;
  readonly name: string;
  readonly owner?: DbtPackage;
  readonly code: ModelCode;
}

/** The models, seeds and snapshots that these files build. */
export function codeFilesIn(
  files: readonly ProjectFile[],
  layout: DbtLayout,
  templates: Templates,
  scopeOf: (path: string) => TemplateScope,
): CodeFile[] {
  return files.flatMap((file): CodeFile[] => {
    const { path } = file;
    const owner = layout.packages.ownerOf(path);
    const stem =
      segmentsOf(path)
        .at(-1)
        ?.replace(/\.\w+$/, "") ?? "";
    const kind = /\.csv$/i.test(path) ? "seeds" : owner?.foldersOf(path, ["snapshots"]) ? "snapshots" : "models";
    const folders = owner?.foldersOf(path, [kind]) ?? [];
    return configsIn(kind === "seeds" ? "" : looseText(file), templates, scopeOf(path))
      .filter(({ snapshot }) => (snapshot !== undefined) === (kind === "snapshots"))
      .map(({ snapshot, settings }) => ({
        kind,
        name: snapshot ?? stem,
        owner,
        code: { folders: snapshot === undefined ? folders : [...folders, stem], settings },
      }));
  });
}

/** Pairs each file that builds something with the YAML that describes it. Either may be missing. */
export function modelsOf(
  documents: readonly YamlValue[],
  codeFiles: readonly CodeFile[],
  layout: DbtLayout,
): DbtModel[] {
  const byName = groupBy(codeFiles, ({ name }) => name);
  const paired = new Set<CodeFile>();
  const described = documents.flatMap((document) => {
    const owner = layout.packages.ownerOf(document.place.file);
    const modelOf = (kind: ModelKind, properties: YamlValue, fileNames: string[], versionProperties?: YamlValue) => {
      const name = String(properties.get("name").value);
      const candidates = fileNames
        .flatMap((each) => byName.get(each) ?? [])
        .filter((each) => each.owner?.root === owner?.root)
        .sort((a, b) => Number(b.owner === owner) - Number(a.owner === owner));
      // Of two files with one name, dbt wants one disabled.
      const models = candidates.map((file) => new DbtModel({ ...file, name, properties, versionProperties }));
      const at = Math.max(
        0,
        models.findIndex((model) => model.isEnabled),
      );
      for (const file of candidates) if (file.owner === candidates[at]?.owner) paired.add(file);
      return models[at] ?? new DbtModel({ kind, name, owner, properties, versionProperties });
    };
    return KINDS.flatMap((kind) =>
      document.get(kind).items.flatMap((properties) => {
        const name = properties.get("name").value;
        const versions = properties.get("versions").items;
        if (name === undefined) return [];
        if (versions.length === 0) return [modelOf(kind, properties, [String(name)])];
        const latest = latestVersionOf(properties);
        return versions.map((version) => {
          const v = String(version.get("v").value);
          const usual = [`${name}_v${v}`, ...(v === latest ? [String(name)] : [])];
          return modelOf(kind, properties, [version.get("defined_in").text ?? usual].flat(), version);
        });
      }),
    );
  });
  return [...described, ...codeFiles.filter((file) => !paired.has(file)).map((file) => new DbtModel(file))];
}

export function sourcesIn(documents: readonly YamlValue[]): DbtSource[] {
  return documents
    .flatMap((document) => document.get("sources").items)
    .flatMap((source) =>
      source.get("tables").items.map((table) => {
        const [sourceName, name] = [String(source.get("name").value), String(table.get("name").value)];
        return {
          source: sourceName,
          name,
          table: {
            catalog: (source.get("database").text ?? source.get("project").text)?.trim(),
            schema: (source.get("schema").text ?? source.get("dataset").text ?? sourceName).trim(),
            name: table.get("identifier").text?.trim() ?? name,
          },
          columns: table.get("columns").items.map((column) => ({
            name: String(column.get("name").value),
            ...readType(column.get("data_type").text ?? ""),
          })),
        };
      }),
    );
}
