import { groupBy, isRecord, unique } from "../../base/collections.ts";
import { foldName, type Table } from "../../model/catalog.ts";
import { type FlavourName, flavourOfWarehouse } from "../../sql/flavours/flavours.ts";
import { readType } from "../../sql/shapes.ts";
import type { TableName } from "../../sql/tree.ts";
import type { Artifact, ManifestNode } from "./artifacts.ts";
import { type DbtModel, UNKNOWN } from "./models.ts";

export interface Artifacts {
  manifests: readonly Artifact<"manifest.json">[];
  catalogs: readonly Artifact<"catalog.json">[];
  /** As JSON. */
  semanticManifests: readonly string[];
}

/**
 * What dbt last wrote to `target/`. Files' times say nothing after a checkout or over HTTP, so each fact is used only
 * while it agrees with all that the project's files say of it.
 */
export class Compiled {
  readonly flavour?: FlavourName;
  /** The models whose settings have changed since. */
  readonly outdated = new Set<string>();
  private readonly nodes: Map<string, ManifestNode[]>;
  private readonly tables: Map<string, Artifact<"catalog.json">["nodes"][string][]>;
  private expressions?: Map<unknown, [unknown, string][]>;

  constructor(
    private readonly artifacts: Artifacts,
    /** Whether the user named it, so that it is used as it is. */
    readonly isChosen: boolean,
    /** Whether a setting is only the default of an environment variable, which dbt may have had a value for. */
    private readonly isAssumed: (value: string) => boolean,
  ) {
    const { manifests, catalogs } = artifacts;
    this.flavour = flavourOfWarehouse(manifests[0]?.metadata.adapter_type ?? "");
    this.nodes = groupBy(
      manifests.flatMap(({ nodes }) => Object.values(nodes)),
      ({ name }) => name,
    );
    this.tables = groupBy(
      catalogs.flatMap(({ nodes, sources }) => Object.values({ ...nodes, ...sources })),
      ({ metadata }) => foldName(metadata.name),
    );
  }

  relationOf(model: DbtModel): (TableName & { schema: string }) | undefined {
    const node = this.nodes
      .get(model.name)
      ?.find(
        ({ package_name, version }) =>
          package_name === (model.owner?.name ?? package_name) && `${version ?? ""}` === (model.version ?? ""),
      );
    if (!node) return undefined;
    const agrees = (key: keyof ManifestNode["config"]) => {
      const own = model.nameAt(key);
      const mayBeInCode = own === undefined && !model.code;
      return (
        own === UNKNOWN ||
        mayBeInCode ||
        own === (node.config[key]?.trim() || undefined) ||
        (own !== undefined && this.isAssumed(own))
      );
    };
    if (this.isChosen || (agrees("alias") && agrees("schema") && agrees("database")))
      return { catalog: node.database, schema: node.schema, name: node.alias };
    this.outdated.add(model.name);
    return undefined;
  }

  columnsOf({ schema, name }: TableName): Table["columns"] | undefined {
    const namesakes = this.tables.get(foldName(name)) ?? [];
    const found =
      namesakes.find(({ metadata }) => foldName(metadata.schema) === foldName(schema ?? "")) ??
      (namesakes.length === 1 ? namesakes[0] : undefined);
    return found && Object.entries(found.columns).map(([name, { type }]) => ({ name, ...readType(type) }));
  }

  /** What dbt made of the `expr` of a measure, a dimension, an entity or a metric, if that still fits the template. */
  expressionOf(name: unknown, template: string): string | undefined {
    this.expressions ??= groupBy(this.artifacts.semanticManifests.flatMap(expressionsIn), ([owner]) => owner);
    const fitting = unique((this.expressions.get(name) ?? []).map(([, sql]) => sql)).filter((sql) =>
      fits(sql, template),
    );
    return fitting.length === 1 ? fitting[0] : undefined;
  }
}

function expressionsIn(json: string): [name: unknown, sql: string][] {
  const listAt = (owner: unknown, key: string) =>
    isRecord(owner) && Array.isArray(owner[key]) ? owner[key].filter(isRecord) : [];
  try {
    const manifest: unknown = JSON.parse(json);
    const elements = listAt(manifest, "semantic_models").flatMap((model) =>
      ["entities", "dimensions", "measures"].flatMap((key) => listAt(model, key)),
    );
    return [...elements, ...listAt(manifest, "metrics")].flatMap(({ name, expr, type_params: params }) => {
      const sql = isRecord(params) ? params.expr : expr;
      return typeof sql === "string" ? [[name, sql]] : [];
    });
  } catch {
    return [];
  }
}

/** Whether the text around the template's values is still there. With an `if` or a `for`, that cannot be told. */
function fits(sql: string, template: string): boolean {
  if (template.includes("{%")) return false;
  const [first = "", ...rest] = template
    .trim()
    .split("{{")
    .map((part, index) => (index === 0 ? part : part.slice(part.indexOf("}}") + 2)));
  const [text, last] = [sql.trim(), rest.pop() ?? ""];
  let at = text.startsWith(first) ? first.length : -1;
  for (const part of rest) at = at < 0 || !text.includes(part, at) ? -1 : text.indexOf(part, at) + part.length;
  return at >= 0 && text.slice(at).endsWith(last);
}
