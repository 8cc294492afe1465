import { randomUUID } from "node:crypto";
import type { EngineError } from "../../lib/engines/engine.ts";
import type { Result, Warehouse } from "../engines/support/warehouse.ts";
import { glueType, resultType, valueText } from "./formats.ts";
import { csvOf } from "./result-files.ts";

export const WORK_GROUP = "vernier";
const LONGEST_PARSING_MS = 5000;

export const BUILD_GROUP = "vernier-builds";
const MOST_SQL_BYTES = 262_144;
const MOST_RESULTS = 1000;
/** What successive polls see until the query ends: Athena may put a running query back in the queue. */
const UNFINISHED_STATES = ["QUEUED", "RUNNING", "QUEUED", "RUNNING"];

export class AthenaFault extends Error {
  constructor(
    readonly type: string,
    message: string,
    readonly status = 400,
    readonly fields: object = {},
  ) {
    super(message);
  }
}

const invalid = (message: string, AthenaErrorCode = "INVALID_INPUT") =>
  new AthenaFault("InvalidRequestException", message, 400, { AthenaErrorCode });

interface Execution {
  id: string;
  sql: string;
  polls: number;
  stop: AbortController;
  /** Rejects if the start call must fail. */
  accepted: Promise<unknown>;
  end?: { State: string; StateChangeReason?: string; AthenaError?: object };
  result?: Result;
  file?: Buffer;
}

/** The operations of Athena's API that Vernier uses, by their own names, over any warehouse. */
export class AthenaService {
  private readonly executions = new Map<string, Execution>();
  private readonly byToken = new Map<string, Execution>();
  private readonly cursors = new Map<string, { id: string; offset: number }>();

  /** In a workgroup whose results Athena manages, an execution has no location. */
  managesResults = false;
  writeFile = csvOf;

  constructor(private readonly warehouse: Warehouse) {}

  async StartQueryExecution({ QueryString: sql, ClientRequestToken: token, WorkGroup, ExecutionParameters }) {
    checkWorkGroup(WorkGroup);
    if (WorkGroup === BUILD_GROUP && !/^(CREATE|DROP) /.test(sql)) throw invalid("This workgroup is for cubes' tables");
    if (Buffer.byteLength(sql) > MOST_SQL_BYTES) throw invalid(`queryString is longer than ${MOST_SQL_BYTES} bytes`);
    if (!(token?.length >= 32 && token.length <= 128)) throw invalid("clientRequestToken needs 32 to 128 characters");
    if (ExecutionParameters) throw invalid("This stand-in takes no executionParameters");
    const execution = this.byToken.get(token) ?? this.launch(sql);
    if (execution.sql !== sql) throw invalid("Idempotent parameters do not match", "IDEMPOTENT_PARAMETER_MISMATCH");
    this.byToken.set(token, execution);
    await execution.accepted;
    return { QueryExecutionId: execution.id };
  }

  GetQueryExecution({ QueryExecutionId }) {
    const execution = this.find(QueryExecutionId);
    const Status = execution.end ?? { State: UNFINISHED_STATES[execution.polls++] ?? "RUNNING" };
    const Statistics = { DataScannedInBytes: execution.result?.scannedBytes ?? 0 };
    const ResultConfiguration = this.managesResults
      ? {}
      : { OutputLocation: `s3://results/a folder/${QueryExecutionId}.csv` };
    return {
      QueryExecution: {
        QueryExecutionId,
        Query: execution.sql,
        WorkGroup: WORK_GROUP,
        Status,
        Statistics,
        ResultConfiguration,
      },
    };
  }

  GetQueryResults({ QueryExecutionId: id, NextToken, MaxResults = MOST_RESULTS }) {
    const { end, result } = this.find(id);
    if (!(MaxResults >= 1 && MaxResults <= MOST_RESULTS)) throw invalid(`maxResults is from 1 to ${MOST_RESULTS}`);
    if (!result)
      throw invalid(`Query has no results. Its state is ${end?.State ?? "RUNNING"}`, "INVALID_QUERY_EXECUTION_STATE");
    const cursor = NextToken === undefined ? { id, offset: 0 } : this.cursors.get(NextToken);
    if (cursor?.id !== id) throw invalid("Malformed nextPageToken");

    const { columns, rows } = result;
    // The header is row 0, and counts toward MaxResults.
    const header = cursor.offset === 0 ? [columns.map(({ name }) => ({ VarCharValue: name }))] : [];
    const data = rows
      .slice(Math.max(0, cursor.offset - 1), cursor.offset + MaxResults - 1)
      .map((row) => row.map((text, at) => (text === null ? {} : { VarCharValue: valueText(text, columns[at].type) })));
    const Rows = [...header, ...data].map((Data) => ({ Data }));
    const ColumnInfo = columns.map(({ name, type }) => ({ Name: name, Type: resultType(type), Nullable: "UNKNOWN" }));
    // A full page has a token even if it is the last.
    const next = Rows.length === MaxResults ? `${randomUUID()}+/==` : undefined;
    if (next) this.cursors.set(next, { id, offset: cursor.offset + MaxResults });
    return { ResultSet: { Rows, ResultSetMetadata: { ColumnInfo } }, NextToken: next, UpdateCount: 0 };
  }

  fileAt(path: string): Buffer | undefined {
    const execution = this.executions.get(/^\/results\/a%20folder\/([\w-]+)\.csv/.exec(path)?.[1]);
    if (!execution?.result) return undefined;
    const { columns, rows } = execution.result;
    const written = (row: Result["rows"][number]) =>
      row.map((text, at) => (text === null ? null : valueText(text, columns[at].type)));
    execution.file ??= this.writeFile([columns.map(({ name }) => name), ...rows.map(written)]);
    return execution.file;
  }

  /** Glue's own operation. It marks the columns that an Iceberg table has lost, which Athena lists like the others. */
  async GetTable({ DatabaseName, Name }) {
    const Columns = (await this.warehouse.columnsOf(DatabaseName, Name)).map(({ name, isDropped }) => ({
      Name: name,
      Parameters: { "iceberg.field.current": String(!isDropped) },
    }));
    return { Table: { Name, StorageDescriptor: { Columns } } };
  }

  StopQueryExecution({ QueryExecutionId }) {
    this.cancel(this.find(QueryExecutionId), "Query cancelled by user");
    return {};
  }

  async GetTableMetadata({ CatalogName, DatabaseName, TableName, WorkGroup = WORK_GROUP }) {
    checkWorkGroup(WorkGroup);
    if (CatalogName !== "AwsDataCatalog") throw invalid(`DataCatalog ${CatalogName} was not found`);
    const columns = await this.warehouse.columnsOf(DatabaseName, TableName);
    if (!columns) throw new AthenaFault("MetadataException", `Table ${TableName} not found. (EntityNotFoundException)`);
    const Columns = columns.map(({ name, type }) => ({ Name: name, Type: glueType(type) }));
    if (columns.some(({ isDropped }) => isDropped))
      return {
        TableMetadata: { Name: TableName, TableType: "EXTERNAL_TABLE", Columns, Parameters: { table_type: "ICEBERG" } },
      };
    // A table is given out as partitioned by its columns from the first `p_…` on, or else by its last. Glue lists them apart.
    const firstKey = Columns.findIndex(({ Name }) => Name.startsWith("p_"));
    const PartitionKeys = Columns.length > 1 ? Columns.splice(firstKey) : [];
    return { TableMetadata: { Name: TableName, TableType: "EXTERNAL_TABLE", Columns, PartitionKeys } };
  }

  get running(): string[] {
    return [...this.executions.values()].filter(({ end }) => !end).map(({ sql }) => sql);
  }

  /** Ends whatever is running, as a workgroup's limit does. */
  cancelAll(reason: string): void {
    for (const execution of this.executions.values()) this.cancel(execution, reason);
  }

  /** Athena remembers an execution for 45 days, whatever becomes of its result's file. */
  forget(id: string, what: "execution" | "result"): void {
    if (what === "execution") this.executions.delete(id);
    else this.find(id).result = undefined;
  }

  forgetAll(): void {
    this.executions.clear();
  }

  private cancel(execution: Execution, StateChangeReason: string): void {
    execution.end ??= { State: "CANCELLED", StateChangeReason };
    execution.stop.abort();
  }

  private find(id: string): Execution {
    const execution = this.executions.get(id);
    if (execution) return execution;
    throw invalid(`QueryExecution ${id} was not found`, "QUERY_EXECUTION_NOT_FOUND");
  }

  private launch(sql: string): Execution {
    const execution = { id: randomUUID(), sql, polls: 0, stop: new AbortController() } as Execution;
    execution.accepted = new Promise<void>((accept, refuse) => {
      const succeed = (result: Result) => {
        if (!execution.end) Object.assign(execution, { result, end: { State: "SUCCEEDED" } });
      };
      const fail = ({ fault, message, mayPass }: EngineError) => {
        if (message.startsWith("SYNTAX_ERROR")) refuse(invalid(message, "MALFORMED_QUERY"));
        const AthenaError = {
          // Athena's guide lists a query that is too large apart from users' errors.
          ErrorCategory: fault === "query" && !/exhausted resources/.test(message) ? 2 : 1,
          Retryable: mayPass,
          ErrorMessage: message,
        };
        execution.end ??= { State: "FAILED", StateChangeReason: message, AthenaError };
      };
      // Athena only parses a statement before it answers, and the warehouse may take long to plan one.
      setTimeout(accept, LONGEST_PARSING_MS).unref();
      void this.warehouse.run(sql, execution.stop.signal, accept).then(succeed, fail).then(accept);
    });
    this.executions.set(execution.id, execution);
    return execution;
  }
}

function checkWorkGroup(name: string): void {
  if (name !== WORK_GROUP && name !== BUILD_GROUP) throw invalid(`WorkGroup ${name} is not found.`);
}
