import { isRecord } from "../../base/collections.ts";
import { Refusal } from "../../base/refusal.ts";
import type { PromotedDimension } from "../../catalog/promoted.ts";
import { checkNoTemplate } from "../../formats/lightdash/sql.ts";
import { valuesIn, withInserted, type YamlPath } from "../../formats/lightdash/write-back/yaml-insertion.ts";
import type { AdHocDimension } from "../../model/ad-hoc.ts";
import { foldName } from "../../model/catalog.ts";
import { isNumeric, isTemporal } from "../../sql/types.ts";

type Insertion = readonly [path: YamlPath, value: unknown];

/** The text of the dataset's file, with the dimension added as the file's own format writes one. */
export function withDimension(text: string, dimension: AdHocDimension, promoted: PromotedDimension): string {
  const { entry, shortName } = promoted.source;
  if (entry.format !== "native") for (const part of [dimension.label, dimension.description]) checkNoTemplate(part);
  const documents = valuesIn(text);
  const among = (list: string): YamlPath | undefined => {
    const places = documents.flatMap((_, document) =>
      itemsAt(documents, [document, list]).map((_, item) => [document, list, item]),
    );
    const names = [foldName(entry.name), shortName];
    return places.find((path) => names.includes(foldName(String(valueAt(documents, [...path, "name"])))));
  };
  const appended = (path: YamlPath, item: object): Insertion => {
    const list = valueAt(documents, path);
    return Array.isArray(list) ? [[...path, list.length], item] : [path, [item]];
  };

  const [dataset, semanticModel, model] = ["datasets", "semantic_models", "models"].map(among);
  const withoutDbt = documents.findIndex((_, at) => foldName(String(valueAt(documents, [at, "name"]))) === shortName);
  const insertion =
    entry.format === "native"
      ? dataset && appended([...dataset, "dimensions"], { ...dimension, ...nativeSettings(promoted) })
      : entry.format === "lightdash"
        ? withoutDbt < 0
          ? model && additionalDimension(documents, model, dimension, promoted)
          : appended([withoutDbt, "dimensions"], { name: dimension.name, ...lightdashSettings(dimension, promoted) })
        : semanticModel
          ? appended([...semanticModel, "dimensions"], semanticDimension(dimension, promoted, true))
          : model && appended([...model, "derived_semantics", "dimensions"], semanticDimension(dimension, promoted));
  const edited = insertion && withInserted(text, ...insertion);
  if (edited !== undefined) return edited;
  throw new Refusal("unsupported", `A dimension cannot be added to "${entry.name}" in ${entry.place.file}.`, {
    hint: `Add it by hand, as ${promoted.overColumns()}.`,
  });
}

const grainOf = ({ type }: PromotedDimension) => (isTemporal(type) ? (type === "date" ? "day" : "second") : undefined);

const nativeSettings = (promoted: PromotedDimension) => ({ sql: promoted.overDimensions(), grain: grainOf(promoted) });

function semanticDimension(
  { name, label, description }: AdHocDimension,
  promoted: PromotedDimension,
  isLegacy = false,
) {
  const grain = grainOf(promoted);
  const time = isLegacy ? { type_params: grain && { time_granularity: grain } } : { granularity: grain };
  return { name, type: grain ? "time" : "categorical", expr: promoted.overColumns(), ...time, label, description };
}

/** Lightdash keeps it under a column: the first that has settings, or else the first. */
function additionalDimension(
  documents: unknown[],
  model: YamlPath,
  dimension: AdHocDimension,
  promoted: PromotedDimension,
): Insertion | undefined {
  const columns = itemsAt(documents, [...model, "columns"]).map((_, column) => [...model, "columns", column]);
  const places = [["config", "meta"], ["meta"]].flatMap((meta) => columns.map((column) => [...column, ...meta]));
  const meta = places.find((path) => valueAt(documents, path) !== undefined) ?? places[0];
  return meta && [[...meta, "additional_dimensions", dimension.name], lightdashSettings(dimension, promoted)];
}

function lightdashSettings({ label, description, display }: AdHocDimension, promoted: PromotedDimension) {
  const { type } = promoted;
  const kind = isNumeric(type) ? "number" : type === "varchar" ? "string" : type.replace("tz", "");
  return { label, description, type: kind, sql: promoted.overDimensions(), ...display };
}

function valueAt(documents: unknown[], path: YamlPath): unknown {
  return path.reduce<unknown>(
    (parent, key) => (isRecord(parent) || Array.isArray(parent) ? Reflect.get(parent, key) : undefined),
    documents,
  );
}

const itemsAt = (documents: unknown[], path: YamlPath): unknown[] => [valueAt(documents, path) ?? []].flat();
