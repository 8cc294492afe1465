import { isRecord, unique } from "../../../base/collections.ts";
import { Refusal } from "../../../base/refusal.ts";
import { foldName } from "../../../model/catalog.ts";
import type { DescribedModel } from "../../dbt/models.ts";
import type { DbtProject } from "../../dbt/project.ts";
import { isMetricFlow } from "../../metricflow/read.ts";
import { parseYaml, type YamlValue } from "../../yaml/tree.ts";
import { checkNoTemplate } from "../sql.ts";
import { Block } from "./block.ts";
import { joinsIn, type ModelSource } from "./model.ts";

/** A model in a file of Lightdash's own, without dbt. Any two of its three marks tell it. */
export const isStandaloneModel = (document: YamlValue): boolean =>
  [
    /^model(\/v1(beta)?)?$/i.test(document.get("type").text ?? ""),
    document.has("dimensions"),
    document.has("sql_from"),
  ].filter(Boolean).length > 1;

const CONTENT_KEYS = ["metricQuery", "chartConfig", "chartKind", "tiles", "spaceSlug", "spaceName", "contentType"];
const CONTENT_FILES = /(\.language\.map|\.space|(^|[\\/])lightdash\.project_context)\.ya?ml$/i;

/** A chart, a dashboard or a space, as `lightdash download` writes them. They define no metric. */
export const isContent = (document: YamlValue): boolean =>
  CONTENT_FILES.test(document.place.file) || (CONTENT_KEYS.some((key) => document.has(key)) && !isMetricFlow(document));

export function standaloneSource(node: YamlValue): ModelSource {
  const name = String(node.get("name").value ?? "");
  const table = (written?: string) => {
    checkNoTemplate(written);
    if (written !== undefined) return written;
    throw new Refusal("missing_key", 'It lacks "sql_from".', { hint: "Name its table, or give a query." });
  };
  return { name, node, meta: Block.of(node), columns: node.get("dimensions").items, isStandalone: true, table };
}

const OWN_KEYS = ["sql_filter", "sql_where", "sql_from", "required_attributes", "any_attributes", "required_filters"];
const SHARED_KEYS = ["primary_key", "joins", "metrics", "dimension", "additional_dimensions", "group_label", "label"];

/** The model's own settings and its columns', without those that all models of a folder inherit. */
const metasOf = ({ node, meta, columns }: ModelSource, inherits = false) => [
  inherits ? meta : Block.metaOf(node),
  ...columns.map((column) => Block.metaOf(column)),
];
const joinedIn = (settings: Block) => joinsIn(settings).flatMap(({ model }) => foldName(model) || []);

/** Other tools use `meta` too, so a key such as `primary_key` or `label` proves nothing alone. */
function isSurelyLightdash(source: ModelSource): boolean {
  const hasMaps = (meta: Block, key: string) => meta.get(key).entries.some(([, { value }]) => isRecord(value));
  const hasFields = (meta: Block) =>
    isRecord(meta.get("dimension").value) || hasMaps(meta, "metrics") || hasMaps(meta, "additional_dimensions");
  const own = Block.metaOf(source.node);
  return (
    joinedIn(own).length > 0 || OWN_KEYS.some((key) => own.keys.includes(key)) || metasOf(source, true).some(hasFields)
  );
}

const hasSettings = (source: ModelSource) =>
  isSurelyLightdash(source) || metasOf(source).some(({ keys }) => keys.some((key) => SHARED_KEYS.includes(key)));

/** The models that have Lightdash settings, and the models and seeds that those, or the `others`, join. */
export function dbtSources(dbt: DbtProject, others: readonly ModelSource[]): ModelSource[] {
  const all = dbt.models.map((model) => ({ model, source: sourceOf(dbt, model) }));
  const models = all.filter(({ model }) => model.kind === "models").map(({ source }) => source);
  const metas = [...models, ...others].map(({ meta }) => meta);
  const joined = new Set(metas.flatMap(joinedIn));
  const explored = new Set(metas.flatMap((meta) => meta.get("explores").entries.flatMap(([, each]) => joinedIn(each))));
  const ownNames = new Set(others.map(({ name }) => foldName(name)));
  const usesLightdash = models.some(isSurelyLightdash);
  return all.flatMap(({ model, source }) => {
    const name = foldName(source.name);
    const isDescribed = usesLightdash && model.kind === "models" && hasSettings(source);
    if (isDescribed || (joined.has(name) && !ownNames.has(name)))
      return [{ ...source, isOptional: !model.isLatest || model.setting("materialized") === "ephemeral" }];
    return explored.has(name) && !ownNames.has(name) ? [{ ...source, isOptional: true }] : [];
  });
}

function sourceOf(dbt: DbtProject, model: DescribedModel): ModelSource {
  const { properties: node, versionProperties, sqlMeta } = model;
  const inSql = isRecord(sqlMeta) && !(sqlMeta instanceof Refusal) ? JSON.stringify(sqlMeta) : "";
  const layers = [
    ...model.metaLayers,
    ...unique([node, versionProperties ?? node]).flatMap((owner) => [owner.get("meta"), owner.get("config", "meta")]),
    ...(inSql ? parseYaml(node.place.file, inSql).documents : []),
  ];
  return {
    name: model.isLatest ? model.name : model.usualAlias,
    node,
    meta: new Block(
      layers.filter(({ value }) => isRecord(value)),
      node.place,
    ),
    columns: model.columns,
    doubtful: model.doubtfulMeta,
    keys: model.keys,
    table: (written) => (written === undefined ? dbt.tableOf(model) : dbt.tableNamedBy(written, node)),
  };
}
