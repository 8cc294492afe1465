import { setTimeout as sleep } from "node:timers/promises";
import { AthenaClient, type AthenaClientConfig } from "@aws-sdk/client-athena";
import { clientOptions } from "../../functions/environment.ts";
import { listenOnLoopback } from "../engines/support/loopback.ts";
import type { Warehouse } from "../engines/support/warehouse.ts";
import { serveFile } from "./result-files.ts";
import { AthenaFault, AthenaService } from "./service.ts";

const OPERATIONS = [
  "StartQueryExecution",
  "GetQueryExecution",
  "GetQueryResults",
  "StopQueryExecution",
  "GetTableMetadata",
  "GetTable",
  "GetObject",
] as const;
type Operation = (typeof OPERATIONS)[number];

export const FAULTS = {
  throttled: new AthenaFault("ThrottlingException", "Rate exceeded"),
  overQuota: new AthenaFault("TooManyRequestsException", "You have exceeded the limit for concurrent queries"),
  glueThrottled: new AthenaFault("MetadataException", "Rate exceeded (Service: AWSGlue; ThrottlingException)"),
  denied: new AthenaFault("AccessDeniedException", "You are not authorized to perform: athena:StartQueryExecution"),
  internal: new AthenaFault("InternalServerException", "An internal error occurred", 500),
};

/** `lost reply` does the work, then drops the connection. */
type Fault = AthenaFault | "lost reply";

/** What the AWS SDK in another process needs to talk to a stand-in, and to nothing else. */
export const DUMMY_AWS_ENVIRONMENT = {
  AWS_ACCESS_KEY_ID: "test",
  AWS_SECRET_ACCESS_KEY: "test",
  AWS_SESSION_TOKEN: "",
  AWS_PROFILE: "",
  AWS_REGION: "us-east-1",
  AWS_EC2_METADATA_DISABLED: "true",
  AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: "true",
};

/** A server on loopback that speaks Athena's wire protocol, and as much of Glue's and S3's as goes with it. */
export async function startAthena(warehouse: Warehouse, delaysMs: Partial<Record<Operation, number>> = {}) {
  const service = new AthenaService(warehouse);
  const calls: Operation[] = [];
  const faults = new Map<Operation, { fault: Fault; times: number }>();

  const server = await listenOnLoopback(async (request, body, response) => {
    const { method, url, headers } = request;
    const reply = (status: number, content: object) =>
      response.writeHead(status, { "content-type": "application/x-amz-json-1.1" }).end(JSON.stringify(content));
    try {
      const targetOf = (name: string) => `${name === "GetTable" ? "AWSGlue" : "AmazonAthena"}.${name}`;
      const operation =
        method === "GET" ? "GetObject" : OPERATIONS.find((name) => headers["x-amz-target"] === targetOf(name));
      if (!operation) throw new AthenaFault("UnknownOperationException", `${headers["x-amz-target"]} is unknown`);
      const scope = `/${operation === "GetTable" ? "glue" : "athena"}/aws4_request`;
      if (operation !== "GetObject" && !headers.authorization?.includes(scope)) {
        throw new AthenaFault("MissingAuthenticationTokenException", "The request is not signed for this service");
      }
      calls.push(operation);
      if (delaysMs[operation]) await sleep(delaysMs[operation]);
      const planned = faults.get(operation);
      const fault = planned && planned.times-- > 0 ? planned.fault : undefined;
      if (fault instanceof AthenaFault) throw fault;
      if (operation === "GetObject") return serveFile(request, response, service.fileAt(url));
      const output = await service[operation](JSON.parse(body));
      if (fault === "lost reply") response.destroy();
      else reply(200, output);
    } catch (error) {
      const { type = "InternalServerException", status = 500, message, fields } = error as AthenaFault;
      reply(status, { __type: type, Message: message, ...fields });
    }
  });

  return {
    url: server.url,
    service,
    calls,
    delaysMs,
    /** The next calls of the operation end in this fault. */
    fail: (operation: Operation, fault: Fault, times = Number.POSITIVE_INFINITY) =>
      faults.set(operation, { fault, times }),
    recover: () => faults.clear(),
    /** The real client, set up as on Lambda. */
    client: (config: AthenaClientConfig = {}) =>
      new AthenaClient({
        ...clientOptions,
        endpoint: server.url,
        region: "us-east-1",
        credentials: { accessKeyId: "test", secretAccessKey: "test" },
        defaultsMode: "standard",
        useFipsEndpoint: false,
        useDualstackEndpoint: false,
        ...config,
      }),
    close() {
      service.cancelAll("The stand-in was closed");
      server.close();
    },
  };
}

export type AthenaStandIn = Awaited<ReturnType<typeof startAthena>>;
