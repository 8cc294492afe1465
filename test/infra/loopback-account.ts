import { fork } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { fileURLToPath } from "node:url";
import pLimit from "p-limit";
import { LOCAL_TABLES, startDynamo } from "../../lib/local/dynamo.ts";
import { invoke } from "../../lib/local/gateway.ts";
import { covers, type Deployment } from "./synthesize.ts";

export const TRINO_URL = "https://trino.example.com:8443";
const TRINO_TOKEN = "token-from-the-secret";
/** What either engine answers to any query. */
const ENGINE_ROWS = [
  ["open", "12.5"],
  ["paid", "30.25"],
];

const COLUMNS = [
  ["status", "varchar"],
  ["amount", "double"],
];
const TABLES = { CatalogTable: LOCAL_TABLES.catalog, QueryTable: LOCAL_TABLES.queries };
const RUNTIME = fileURLToPath(new URL("lambda-runtime.mjs", import.meta.url));

const ATHENA_REPLIES = {
  GetTableMetadata: { TableMetadata: { Columns: COLUMNS.map(([Name, Type]) => ({ Name, Type })) } },
  StartQueryExecution: { QueryExecutionId: "execution" },
  GetQueryExecution: { QueryExecution: { Status: { State: "SUCCEEDED" } } },
};

const SCHEDULER_CALLS = { POST: "CreateSchedule", PUT: "UpdateSchedule", DELETE: "DeleteSchedule" };

/** A count of a cube's rows is the one query with another answer. */
const rowsFor = (sql: string) => (sql.startsWith("SELECT count(*) AS row_count") ? [["2"]] : ENGINE_ROWS);

const athenaResults = (rows: string[][]) => ({
  ResultSet: {
    ResultSetMetadata: { ColumnInfo: COLUMNS.map(([Name, Type]) => ({ Name, Type })) },
    Rows: [["status", "amount"], ...rows].map((row) => ({ Data: row.map((VarCharValue) => ({ VarCharValue })) })),
  },
});

/**
 * Runs a stack's bundles in child processes, against dynalite and canned engines on loopback. A function's access key
 * is its name, and each call that its role does not allow is noted in `denied`.
 */
export async function startAccount(deployment: Deployment) {
  const dynamo = await startDynamo();
  const denied: string[] = [];
  const calls = new Set<string>();
  const [processes, turns] = [new Map(), new Map()];
  const [stream, queue, events, schedules] = [[], [], [], new Map()];
  let lastSql = "";

  function authorize(caller: string, action: string, arn: string) {
    calls.add(`${caller} ${action}`);
    const isAllowed = deployment.grantsOf(caller).some((grant) => grant.action === action && covers(grant.on, arn));
    if (!isAllowed) denied.push(`${caller} ${action} ${arn}`);
  }

  async function answer({ method, url, headers }, body: string): Promise<[status: number, body: object]> {
    if (url === "/v1/statement")
      return headers.authorization === `Bearer ${TRINO_TOKEN}` ? [200, trinoReply(body)] : [403, {}];
    const [, caller, service] = /Credential=(\w+)\/\d+\/[\w-]+\/(\w+)/.exec(headers.authorization);
    const operation =
      headers["x-amz-target"]?.split(".")[1] ?? (service === "scheduler" ? SCHEDULER_CALLS[method] : "InvokeFunction");
    const allowOn = (arn: string) => authorize(caller, `${service}:${operation}`, arn);
    const input = JSON.parse(body || "{}");
    switch (service) {
      case "dynamodb": {
        const table = input.TableName ?? Object.keys(input.RequestItems)[0];
        allowOn(`${Object.keys(TABLES).find((name) => TABLES[name] === table)}.Arn`);
        if (input.Item?.pk.S === "catalog") stream.push({ dynamodb: { Keys: input.Item, SequenceNumber: "1" } });
        const passed = ["authorization", "content-type", "x-amz-date", "x-amz-target"].map((key) => [
          key,
          headers[key],
        ]);
        const reply = await fetch(dynamo.endpoint, { method: "POST", headers: passed, body });
        return [reply.status, await reply.json()];
      }
      case "athena": {
        const inWorkGroup = `workgroup/${input.WorkGroup ?? deployment.resource(caller).Properties.Environment.Variables.VERNIER_ATHENA_WORKGROUP}`;
        allowOn(
          `arn:aws:athena:region:account:${input.CatalogName ? `datacatalog/${input.CatalogName}` : inWorkGroup}`,
        );
        if (input.QueryString) lastSql = input.QueryString;
        return [200, operation === "GetQueryResults" ? athenaResults(rowsFor(lastSql)) : ATHENA_REPLIES[operation]];
      }
      case "sqs":
        allowOn(`${input.QueueUrl.split("/").at(-1)}.Arn`);
        queue.push({ messageId: "1", body: input.MessageBody });
        return [200, { MD5OfMessageBody: createHash("md5").update(input.MessageBody).digest("hex") }];
      case "events":
        allowOn(input.Entries[0].EventBusName);
        events.push({ type: input.Entries[0].DetailType, ...JSON.parse(input.Entries[0].Detail) });
        return [200, { FailedEntryCount: 0 }];
      case "scheduler": {
        const { pathname, searchParams } = new URL(url, endpoint);
        const name = pathname.split("/")[2];
        allowOn(
          `arn:aws:scheduler:region:account:schedule/${input.GroupName ?? searchParams.get("groupName")}/${name}`,
        );
        if (method !== "POST" && !schedules.has(name)) return [404, { __type: "ResourceNotFoundException" }];
        if (method === "DELETE") schedules.delete(name);
        else schedules.set(name, input);
        if (input.Target) authorize(caller, "iam:PassRole", input.Target.RoleArn);
        return [200, {}];
      }
      case "secretsmanager":
        allowOn(input.SecretId);
        return [200, { SecretString: JSON.stringify({ token: TRINO_TOKEN }) }];
      default: {
        const name = url.split("/")[3];
        allowOn(`${name}.Arn`);
        background.push(run(name, input));
        return [202, {}];
      }
    }
  }

  const background: Promise<unknown>[] = [];
  const server = createServer(async (request, response) => {
    const [status, body] = await answer(request, await text(request));
    response.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify(body));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const endpoint = `http://127.0.0.1:${server.address().port}`;

  function launch(name: string) {
    const { Handler, Timeout, Environment } = deployment.resource(name).Properties;
    const [file, exportName] = Handler.split(".");
    const onLoopback = { ...TABLES, [TRINO_URL]: endpoint, BackgroundQueue: `${endpoint}/1/BackgroundQueue` };
    const variables = Object.entries(Environment.Variables).map(([key, value]) => [key, onLoopback[value] ?? value]);
    const env = {
      ...Object.fromEntries(variables),
      AWS_ENDPOINT_URL: endpoint,
      AWS_REGION: "us-east-1",
      AWS_ACCESS_KEY_ID: name,
      AWS_SECRET_ACCESS_KEY: "dummy",
      AWS_CONFIG_FILE: join(deployment.outdir, "none"),
      AWS_SHARED_CREDENTIALS_FILE: join(deployment.outdir, "none"),
      AWS_EC2_METADATA_DISABLED: "true",
      AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: "true",
    };
    const cwd = deployment.codeOf(name);
    const stdio = ["ignore", "ignore", "inherit", "ipc"];
    const child = fork(RUNTIME, [join(cwd, `${file}.mjs`), exportName, Timeout], { cwd, env, stdio, execArgv: [] });
    return { child, exit: once(child, "exit") };
  }

  /** A process takes one event at a time. */
  function run(name: string, event: object) {
    if (!turns.has(name)) turns.set(name, pLimit(1));
    return turns.get(name)(() => runAlone(name, event));
  }

  async function runAlone(name: string, event: object) {
    if (!processes.has(name)) processes.set(name, launch(name));
    const { child, exit } = processes.get(name);
    child.send(event);
    const [message] = await Promise.race([once(child, "message"), exit]);
    if (typeof message !== "object" || message === null) throw new Error(`${name} ended without answering.`);
    return message.result;
  }

  const functions = {
    query: (event) => run("QueryFunction", event),
    clients: (event) => run("ClientsFunction", event),
    catalog: (event) => run("CatalogFunction", event),
    datajunction: (event) => run("DataJunctionFunction", event),
    explorer: (event) => run("ExplorerFunction", event),
  };
  return {
    denied,
    calls,
    events,
    schedules,
    /** Delivers the stream's records and the queue's messages, with `jobs` added, and gives those reported as failed. */
    async settle(...jobs: string[]) {
      queue.push(...jobs.map((body) => ({ messageId: "1", body })));
      const replies = [await run("BackgroundRecompileFunction", { Records: stream.splice(0) })];
      while (queue.length > 0) replies.push(await run("BackgroundJobsFunction", { Records: queue.splice(0, 1) }));
      await Promise.all(background);
      return replies.flatMap(({ batchItemFailures }) => batchItemFailures);
    },
    collect: () => run("BackgroundCollectorFunction", {}),
    async call(method: string, url: string, body?: object | string, headers = {}) {
      const text = typeof body === "object" ? JSON.stringify(body) : body;
      const response = await invoke(functions, { method, url, headers, body: text && Buffer.from(text) });
      await Promise.all(background);
      return { status: response.statusCode, body: JSON.parse(response.body) };
    },
    get: (url: string) => invoke(functions, { method: "GET", url, needsToken: true }),
    async close() {
      for (const { child } of processes.values()) child.kill();
      await Promise.all([...processes.values()].map(({ exit }) => exit));
      server.closeAllConnections();
      server.close();
      await dynamo.close();
    },
  };
}

function trinoReply(sql: string): object {
  if (sql.includes("information_schema")) return { id: "tables", data: COLUMNS.map((column) => ["orders", ...column]) };
  return { id: "query", columns: COLUMNS.map(([name, type]) => ({ name, type })), data: rowsFor(sql) };
}
