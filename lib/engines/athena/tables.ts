import { type AthenaClient, GetTableMetadataCommand, type TableMetadata } from "@aws-sdk/client-athena";
import pLimit from "p-limit";
import { unique } from "../../base/collections.ts";
import { Refusal } from "../../base/refusal.ts";
import type { Table } from "../../model/catalog.ts";
import { readType } from "../../sql/shapes.ts";
import { type TableName, tableText } from "../../sql/tree.ts";
import { backOff } from "../../store/backoff.ts";
import { EngineError, theOneTable } from "../engine.ts";
import { bounded, isAboutTheTable, isGlueOutage, isGlueThrottling, translated } from "./errors.ts";
import type { Neighbours } from "./neighbours.ts";
import { partitionKeysIn } from "./partitions.ts";

export const GLUE_CATALOG = "AwsDataCatalog";
const PARALLEL_LOOKUPS = 5;
const GLUE_ATTEMPTS = 4;

interface GlueAnswer {
  Table?: { StorageDescriptor?: { Columns?: { Name: string; Parameters?: Record<string, string> }[] } };
  __type?: string;
  Message?: string;
}

/** Finds tables, and their columns. */
export class AthenaTables {
  constructor(
    private readonly client: AthenaClient,
    private readonly neighbours: Neighbours,
    private readonly options: { workGroup: string; catalog?: string; databases: readonly string[] },
  ) {}

  describeTables(names: readonly TableName[]): Promise<(Table | Refusal)[]> {
    return pLimit(PARALLEL_LOOKUPS).map(names, async (name) => {
      const schemas = name.schema === undefined ? unique(this.options.databases) : [name.schema];
      const found = await Promise.all(schemas.map((schema) => this.describe({ ...name, schema })));
      const tables = found.filter((table): table is Table => table !== undefined && !(table instanceof Refusal));
      return (tables.length === 0 && found.find((table) => table instanceof Refusal)) || theOneTable(name, tables);
    });
  }

  private async describe(name: TableName & { schema: string }, attempt = 1): Promise<Table | Refusal | undefined> {
    const { catalog = this.options.catalog ?? GLUE_CATALOG } = name;
    const [schema, table] = [name.schema.toLowerCase(), name.name.toLowerCase()];
    const CatalogName = catalog.toLowerCase() === GLUE_CATALOG.toLowerCase() ? GLUE_CATALOG : catalog;
    try {
      const { TableMetadata } = await this.client.send(
        new GetTableMetadataCommand({
          CatalogName,
          DatabaseName: schema,
          TableName: table,
          WorkGroup: this.options.workGroup,
        }),
        bounded(),
      );
      const dropped = CatalogName === GLUE_CATALOG ? await this.droppedColumns(schema, table, TableMetadata) : [];
      const listed = [...(TableMetadata?.Columns ?? []), ...(TableMetadata?.PartitionKeys ?? [])];
      const columns = listed.filter(({ Name = "" }) => !dropped.includes(Name));
      return {
        name: { catalog: name.catalog, schema, name: table },
        columns: columns.map(({ Name = "", Type = "" }) => ({ name: Name, ...readType(Type) })),
        ...partitionKeysIn(TableMetadata),
      };
    } catch (caught) {
      if (caught instanceof EngineError) throw caught;
      const error = caught as Error;
      if ((isGlueThrottling(error) || isGlueOutage(error)) && attempt < GLUE_ATTEMPTS)
        return backOff(attempt, 100).then(() => this.describe(name, attempt + 1));
      if (!isAboutTheTable(error)) throw translated(error, "unavailable");
      if (error.name === "MetadataException" && /not ?found|does not exist/i.test(error.message)) return undefined;
      return new Refusal("unreadable_table", `The table "${tableText(name)}" cannot be read: ${error.message}`, {
        text: name.name,
        hint: "Add its database to those that the stack may read.",
      });
    }
  }

  /** Athena goes on listing the columns that an Iceberg table has lost, and only Glue itself marks them. */
  private async droppedColumns(DatabaseName: string, Name: string, table?: TableMetadata): Promise<string[]> {
    if (table?.Parameters?.table_type?.toUpperCase() !== "ICEBERG") return [];
    const { status, body } = await this.neighbours.callGlue("GetTable", { DatabaseName, Name });
    const answer: GlueAnswer = status < 500 ? JSON.parse(body.toString()) : {};
    // In the form that Athena gives Glue's errors, so that both are retried and reported alike.
    const failure = `${answer.Message ?? "Glue failed"} (glue:GetTable; Status Code: ${status}; ${answer.__type})`;
    if (status !== 200) throw Object.assign(new Error(failure), { name: "MetadataException" });
    return (answer.Table?.StorageDescriptor?.Columns ?? [])
      .filter(({ Parameters }) => Parameters?.["iceberg.field.current"] === "false")
      .map((column) => column.Name);
  }
}
