import {
  type AthenaClient,
  GetQueryExecutionCommand,
  type QueryExecution,
  StartQueryExecutionCommand,
  StopQueryExecutionCommand,
} from "@aws-sdk/client-athena";
import { required } from "../../base/collections.ts";
import type { Refusal } from "../../base/refusal.ts";
import type { Table } from "../../model/catalog.ts";
import { athena } from "../../sql/dialects/athena.ts";
import type { TableName } from "../../sql/tree.ts";
import { type CubeStorage, cubeStorage } from "../cube-storage.ts";
import { type Batch, type Engine, EngineError, type ExecutionState, pollUntilEnded } from "../engine.ts";
import { bounded, failureOf, rethrowAsExpired, translated } from "./errors.ts";
import { Neighbours } from "./neighbours.ts";
import { AthenaResults } from "./results.ts";
import { AthenaTables, GLUE_CATALOG } from "./tables.ts";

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

/** The time limit for a query can be raised to four hours, and it may be queued first. */
const LONGEST_QUERY_MS = 5 * 60 * 60 * 1000;
const MOST_KEPT_LOCATIONS = 1000;

export class AthenaEngine implements Engine {
  readonly dialect = athena;
  readonly cubeStorage?: CubeStorage;
  private readonly results: AthenaResults;
  private readonly tables: AthenaTables;
  /** Where the results of the executions that were last looked at are, which saves reading one a call. */
  private readonly locations = new Map<string, string | undefined>();

  constructor(
    private readonly client: AthenaClient,
    private readonly options: AthenaOptions,
  ) {
    const neighbours = new Neighbours(client);
    this.results = new AthenaResults(client, neighbours, (id) => this.locationOf(id));
    this.tables = new AthenaTables(client, neighbours, options);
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
    return pollUntilEnded(async () => stateOf(await this.execution(id)), waitMs, { first: 100, longest: 1500 });
  }

  page(id: string, cursor?: string, wanted = Number.POSITIVE_INFINITY): Promise<Batch> {
    return this.results.page(id, cursor, wanted);
  }

  linkToResult(id: string, seconds: number): Promise<string | undefined> {
    return this.results.link(id, seconds);
  }

  async cancel(id: string): Promise<void> {
    await this.client.send(new StopQueryExecutionCommand({ QueryExecutionId: id }), bounded()).catch(rethrowAsExpired);
  }

  describeTables(names: readonly TableName[]): Promise<(Table | Refusal)[]> {
    return this.tables.describeTables(names);
  }

  async dataKey(): Promise<string> {
    return `athena ${await this.client.config.region()} ${this.options.workGroup} ${this.options.catalog}`;
  }

  private async execution(id: string): Promise<QueryExecution | undefined> {
    const command = new GetQueryExecutionCommand({ QueryExecutionId: id });
    const { QueryExecution } = await this.client.send(command, bounded()).catch(rethrowAsExpired);
    if (this.locations.size >= MOST_KEPT_LOCATIONS) this.locations.clear();
    this.locations.set(id, QueryExecution?.ResultConfiguration?.OutputLocation);
    return QueryExecution;
  }

  /** Undefined in a workgroup whose results Athena manages. */
  private async locationOf(id: string): Promise<string | undefined> {
    if (!this.locations.has(id)) await this.execution(id);
    return this.locations.get(id);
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
