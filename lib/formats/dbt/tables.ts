import { groupBy, uniqueBy } from "../../base/collections.ts";
import { foldName, type Table } from "../../model/catalog.ts";
import type { TablePlace, TableSearch } from "../../model/table-search.ts";
import { readType } from "../../sql/shapes.ts";
import { type TableName, tableText } from "../../sql/tree.ts";
import type { Compiled } from "./compiled.ts";
import { DbtModel, known, UNKNOWN } from "./models.ts";
import { customSchemaOf, isCustom, type SchemaRules, same, schemasOf } from "./schema-names.ts";

export interface DbtSource {
  readonly source: string;
  readonly name: string;
  readonly table: TableName & { schema: string };
  readonly columns: Table["columns"];
}

export interface TableFacts extends Omit<SchemaRules, "customSchemas"> {
  readonly models: readonly DbtModel[];
  readonly sources: readonly DbtSource[];
  readonly compiled: Compiled;
}

/** Athena's default catalog, which a table's name leaves out. */
const catalogOf = (database?: string) => (same(database, "awsdatacatalog") ? undefined : database);

export class DbtTables {
  /** By the text of the name that a definition holds. */
  readonly searches = new Map<string, TableSearch>();
  private readonly names = new Map<unknown, TableName>();
  private readonly byAlias: Map<string, DbtModel[]>;
  private readonly sourcesByTable: Map<string, DbtSource[]>;
  private readonly customSchemas: string[];
  private readonly hasCode: boolean;

  constructor(private readonly facts: TableFacts) {
    const enabled = facts.models.filter((model) => model.isEnabled);
    this.byAlias = groupBy(enabled, (model) => foldName(this.aliasOf(model)));
    this.sourcesByTable = groupBy(facts.sources, ({ table }) => foldName(table.name));
    this.hasCode = enabled.some(({ code }) => code);
    this.customSchemas = [...new Set(enabled.flatMap((model) => customSchemaOf(model) ?? []))];
  }

  ofModel(model: DbtModel): TableName {
    const name = this.aliasOf(model);
    const longer = { schema: customSchemaOf(model) ?? model.name, name };
    return this.names.get(model) ?? this.register(model, [{ name }, longer], this.searchFor(model));
  }

  /** The models whose tables were asked for. */
  modelsRead(): [DbtModel, TableName][] {
    return [...this.names].filter((pair): pair is [DbtModel, TableName] => pair[0] instanceof DbtModel);
  }

  ofSource(source: DbtSource): TableName {
    const { table, columns } = source;
    const places = withCatalog([{ name: { schema: table.schema, name: table.name } }], table.catalog);
    const doubt = "the table that the source declares does not exist";
    const search = {
      subject: `the dbt source "${source.source}.${source.name}"`,
      places: [...places, { name: { schema: source.source, name: source.name }, doubt }],
      declared: this.declared(table.schema, table.name, columns),
    };
    return this.names.get(source) ?? this.register(source, [{ schema: table.schema, name: table.name }], search);
  }

  /** Two models may share an alias, and each needs a name of its own to keep its search under. */
  private register(owner: unknown, choices: readonly TableName[], search: TableSearch): TableName {
    const keyOf = (name: TableName) => tableText({ ...name, schema: name.schema ?? this.facts.defaultSchema });
    const numbered = { name: "", ...choices.at(-1), catalog: String(this.names.size) };
    const name = choices.find((each) => !this.searches.has(keyOf(each))) ?? numbered;
    this.names.set(owner, name);
    this.searches.set(keyOf(name), search);
    return name;
  }

  private aliasOf(model: DbtModel): string {
    return this.facts.compiled.relationOf(model)?.name ?? known(model.nameAt("alias")) ?? model.usualAlias;
  }

  private searchFor(model: DbtModel): TableSearch {
    const { compiled, defaultSchema } = this.facts;
    const [alias, built, custom] = [this.aliasOf(model), compiled.relationOf(model), customSchemaOf(model)];
    const schemas = schemasOf(model, built?.schema, { ...this.facts, customSchemas: this.customSchemas });
    const under = (name: string, doubt?: string) =>
      schemas.map(
        ({ schema, ...place }): TablePlace => ({
          ...place,
          name: { schema, name },
          ...(doubt && { doubt, isSureIfAlone: false }),
        }),
      );
    const isAliasUnknown = !built && model.nameAt("alias") === UNKNOWN;
    // A version's bare name is often a view of the latest one, and a model may not have been built since it got an alias.
    const isBareNameFree =
      model.isLatest && !this.byAlias.has(foldName(model.name)) && !model.properties?.get("config").has("alias");
    const searched = [
      ...under(alias, isAliasUnknown ? "only dbt can work out its alias" : undefined),
      ...(isBareNameFree ? under(model.name, `there is no table "${alias}"`) : []),
    ];
    const database = model.nameAt("target_database") ?? model.nameAt("database");
    const exact = built ? withCatalog([{ name: { schema: built.schema, name: alias } }], built.catalog, true) : [];
    const usual = withCatalog(searched, database && (built?.catalog ?? known(database)));
    const likely = built?.schema ?? (defaultSchema && custom ? `${defaultSchema}_${custom}` : defaultSchema);
    const columns = model.columns.map((column) => ({
      name: String(column.get("name").value),
      ...readType(column.get("data_type").text ?? ""),
    }));
    return {
      subject: `the dbt model "${model.usualAlias}"`,
      // A manifest that was only found may be that of someone's own target, so the engine's schemas come first.
      places: compiled.isChosen
        ? [...exact, ...usual.map(doubted("the manifest's table does not exist"))]
        : [...usual, ...exact],
      rulesOut: (table) => (same(table.schema, built?.schema) ? undefined : this.otherOwnerOf(table, model)),
      declared: {
        ...this.declared(likely, alias, columns, built?.schema),
        ...(model.hasContract && { isComplete: true }),
        ...(!model.code &&
          !built &&
          this.hasCode && { notes: ["none of the project's files builds a model of that name."] }),
      },
    };
  }

  private declared(schema: string | undefined, name: string, listed: Table["columns"], builtIn = schema) {
    const columns = this.facts.compiled.columnsOf({ schema: builtIn, name });
    // The YAML may list a column that is newer than the catalog.
    const all = uniqueBy([...(columns ?? []), ...listed], (column) => foldName(column.name));
    return { name: { schema, name }, columns: all, isComplete: columns !== undefined };
  }

  private otherOwnerOf({ catalog, schema = "", name }: TableName, model: DbtModel): string | undefined {
    if (isCustom(schema, customSchemaOf(model))) return undefined;
    const rival = this.byAlias.get(foldName(name))?.find((other) => isCustom(schema, customSchemaOf(other)));
    if (rival) return `that of the model "${rival.usualAlias}"`;
    const source = this.sourcesByTable
      .get(foldName(name))
      ?.find(({ table }) => same(table.schema, schema) && (!catalog || !table.catalog || same(table.catalog, catalog)));
    // Projects load a seed and then declare its table as a source.
    return source && model.kind !== "seeds" ? `the source "${source.source}.${source.name}"` : undefined;
  }
}

const doubted = (doubt: string) => (place: TablePlace) => ({ ...place, doubt, isSureIfAlone: false });

/** A project that has moved to another engine may name a database that this one does not have. */
function withCatalog(places: readonly TablePlace[], database?: string, isDefault = false): TablePlace[] {
  const catalog = catalogOf(database);
  if (!catalog) return [...places];
  const inCatalog = places.map((place) => ({ ...place, name: { ...place.name, catalog } }));
  return [...inCatalog, ...(isDefault ? places : places.map(doubted(`the database "${catalog}" does not have it`)))];
}
