import {
  type AthenaClient,
  type AthenaError,
  GetQueryExecutionCommand,
  GetQueryResultsCommand,
  GetTableMetadataCommand,
  type QueryExecution,
  StartQueryExecutionCommand,
  StopQueryExecutionCommand,
} from "@aws-sdk/client-athena";
import pLimit from "p-limit";
import { required, unique } from "../base/collections.ts";
import { Refusal } from "../base/refusal.ts";
import type { Table } from "../model/catalog.ts";
import { athena } from "../sql/dialects/athena.ts";
import { readType } from "../sql/shapes.ts";
import { type TableName, tableText } from "../sql/tree.ts";
import { typeNamed } from "../sql/types.ts";
import { backOff } from "../store/backoff.ts";
import { partitionKeysIn } from "./athena-partitions.ts";
import { type CubeStorage, cubeStorage } from "./cube-storage.ts";
import { type Batch, type Engine, EngineError, type ExecutionState, pollUntilEnded, theOneTable } from "./engine.ts";

export interface AthenaOptions {
  workGroup: string;
  /** Default: the account's Glue catalog. */
  catalog?: string;
  /** Where a table that is named without a schema is looked for. */
  databases: readonly string[];
  /** A database, whose name must need no quotes, and the S3 folder under which each of its tables gets one. */
  cubes?: {
    database: string;
    location: string;
    /** For the statements that write. Default: that of the queries. */
    workGroup?: string;
  };
}

const GLUE_CATALOG = "AwsDataCatalog";
const USER_ERROR = 2;
const ROWS_PER_CALL = 1000;
const PARALLEL_LOOKUPS = 5;
const GLUE_ATTEMPTS = 4;
/** For one call with all its retries, which could otherwise outlast API Gateway's 30 seconds. */
const CALL_LIMIT_MS = 12_000;

/** The time limit for a query can be raised to four hours, and it may be queued first. */
const LONGEST_QUERY_MS = 5 * 60 * 60 * 1000;

const bounded = () => ({ abortSignal: AbortSignal.timeout(CALL_LIMIT_MS) });

export class AthenaEngine implements Engine {
  readonly dialect = athena;
  readonly cubeStorage?: CubeStorage;

  constructor(
    private readonly client: AthenaClient,
    private readonly options: AthenaOptions,
  ) {
    const { cubes, catalog = GLUE_CATALOG } = options;
    const locationOf = (table: string) => `${cubes?.location.replace(/\/$/, "")}/${table}/`.replaceAll("'", "''");
    this.cubeStorage =
      cubes &&
      cubeStorage({
        schema: { catalog: catalog === GLUE_CATALOG ? undefined : GLUE_CATALOG.toLowerCase(), schema: cubes.database },
        source: `athena ${catalog.toLowerCase()} ${cubes.location}`,
        longestQueryMs: LONGEST_QUERY_MS,
        start: (sql, token) => this.begin(sql, token, cubes.workGroup ?? options.workGroup),
        properties: (table) => ` WITH (table_type = 'ICEBERG', is_external = false, location = '${locationOf(table)}')`,
      });
  }

  start(sql: string, token: string): Promise<string> {
    return this.begin(sql, token, this.options.workGroup);
  }

  private async begin(sql: string, token: string, workGroup: string): Promise<string> {
    const { catalog = GLUE_CATALOG } = this.options;
    const input = {
      QueryString: sql,
      ClientRequestToken: token,
      WorkGroup: workGroup,
      QueryExecutionContext: { Catalog: catalog },
    };
    const started = await this.client.send(new StartQueryExecutionCommand(input), bounded()).catch((error) => {
      // Only a syntax error fails here through the query's fault; a missing workgroup does too, through ours.
      throw translated(error, error.AthenaErrorCode === "MALFORMED_QUERY" ? "query" : "unavailable");
    });
    return required(started.QueryExecutionId);
  }

  state(id: string, waitMs: number): Promise<ExecutionState> {
    const read = async () => {
      const command = new GetQueryExecutionCommand({ QueryExecutionId: id });
      return stateOf((await this.client.send(command, bounded()).catch(rethrowAsExpired)).QueryExecution);
    };
    return pollUntilEnded(read, waitMs, { first: 100, longest: 1500 });
  }

  async page(id: string, cursor?: string): Promise<Batch> {
    const command = new GetQueryResultsCommand({ QueryExecutionId: id, NextToken: cursor, MaxResults: ROWS_PER_CALL });
    const { ResultSet, NextToken } = await this.client.send(command, bounded()).catch(rethrowAsExpired);
    // The first page opens with the column names, which a row of data could equal.
    const rows = (ResultSet?.Rows ?? []).slice(cursor === undefined ? 1 : 0);
    return {
      types: (ResultSet?.ResultSetMetadata?.ColumnInfo ?? []).map(({ Type = "" }) => typeNamed(Type)),
      rows: rows.map(({ Data = [] }) => Data.map(({ VarCharValue }) => VarCharValue ?? null)),
      next: NextToken,
    };
  }

  async cancel(id: string): Promise<void> {
    await this.client.send(new StopQueryExecutionCommand({ QueryExecutionId: id }), bounded()).catch(rethrowAsExpired);
  }

  describeTables(names: readonly TableName[]): Promise<(Table | Refusal)[]> {
    return pLimit(PARALLEL_LOOKUPS).map(names, async (name) => {
      const schemas = name.schema === undefined ? unique(this.options.databases) : [name.schema];
      const found = await Promise.all(schemas.map((schema) => this.describe({ ...name, schema })));
      const tables = found.filter((table): table is Table => table !== undefined && !(table instanceof Refusal));
      return (tables.length === 0 && found.find((table) => table instanceof Refusal)) || theOneTable(name, tables);
    });
  }

  async dataKey(): Promise<string> {
    return `athena ${await this.client.config.region()} ${this.options.workGroup} ${this.options.catalog}`;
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
      const columns = [...(TableMetadata?.Columns ?? []), ...(TableMetadata?.PartitionKeys ?? [])];
      return {
        name: { catalog: name.catalog, schema, name: table },
        columns: columns.map(({ Name = "", Type = "" }) => ({ name: Name, ...readType(Type) })),
        ...partitionKeysIn(TableMetadata),
      };
    } catch (caught) {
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
}

function stateOf(execution: QueryExecution | undefined): ExecutionState {
  const { State, AthenaError, StateChangeReason } = execution?.Status ?? {};
  const message = AthenaError?.ErrorMessage ?? StateChangeReason ?? "Athena gave no reason.";
  switch (State) {
    case "SUCCEEDED":
      return { state: "succeeded", scannedBytes: execution?.Statistics?.DataScannedInBytes ?? null };
    case "FAILED":
      return { state: "failed", error: failureOf(message, AthenaError) };
    case "CANCELLED":
      // This is also how Athena ends a query that passes the workgroup's scan cap or time limit.
      return /limit|timeout|timed out/i.test(message)
        ? { state: "failed", error: new EngineError("query", message) }
        : { state: "cancelled" };
    default:
      return { state: State === "RUNNING" ? "running" : "queued" };
  }
}

function failureOf(message: string, { ErrorCategory, Retryable }: AthenaError = {}): EngineError {
  // A query that is too large for Athena fails alike each time, whichever category it is put in.
  const isQuerys = /exhausted resources/i.test(message) || (ErrorCategory === USER_ERROR && !Retryable);
  return isQuerys ? new EngineError("query", message) : new EngineError("unavailable", message, Retryable ?? true);
}

/** Glue's errors come inside a MetadataException, which the client does not retry. */
function isGlueThrottling({ name, message }: Error): boolean {
  return name === "MetadataException" && /rate exceeded|ThrottlingException/i.test(message);
}

function isGlueOutage({ name, message }: Error): boolean {
  return name === "MetadataException" && /Status Code: 5\d\d|OperationTimeoutException/.test(message);
}

function isThrottling(error: Error): boolean {
  return ["ThrottlingException", "TooManyRequestsException"].includes(error.name) || isGlueThrottling(error);
}

function isAboutTheTable(error: Error): boolean {
  if (error.name === "InvalidRequestException") return !/^WorkGroup/i.test(error.message);
  return (
    ["MetadataException", "AccessDeniedException"].includes(error.name) && !isThrottling(error) && !isGlueOutage(error)
  );
}

/** The client has already retried, with jitter, whatever can be retried. */
function translated(error: Error, ofInvalidRequest: EngineError["fault"]): EngineError {
  if (isThrottling(error)) return new EngineError("busy", error.message);
  if (error.name === "AbortError") return new EngineError("unavailable", "Athena did not answer in time.");
  if (error.name === "InvalidRequestException")
    return new EngineError(ofInvalidRequest, error.message, ofInvalidRequest === "expired");
  return new EngineError("unavailable", error.message, error.name !== "AccessDeniedException");
}

function rethrowAsExpired(error: Error): never {
  throw translated(error, "expired");
}
