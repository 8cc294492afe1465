import { createHash } from "node:crypto";
import { once } from "node:events";
import { Agent, request } from "node:http";
import { json } from "node:stream/consumers";
import { startDynamo } from "../../lib/local/dynamo.ts";
import { startAthena } from "../athena/stand-in.ts";
import type { Call, Reply } from "./proxy.ts";
import { openWarehouse } from "./warehouse.ts";

/** What lies behind the proxy: dynalite, the Athena stand-in, and records of what the other services are sent. */
export async function startServices() {
  const [dynamo, warehouse] = await Promise.all([startDynamo(), openWarehouse()]);
  const athena = await startAthena(warehouse);
  // With no result files, every call is one that the proxy knows. No fault is injected at S3.
  athena.service.managesResults = true;
  const agent = new Agent({ keepAlive: true });
  const [queue, events, schedules] = [[], [], new Map<string, string>()];
  const lambda = { onInvoke: async (_event: object) => {} };

  async function forward(url: string, { headers, input }: Call): Promise<Reply> {
    const { "content-length": _, ...passed } = headers;
    const sent = request(url, { method: "POST", headers: passed, agent }).end(JSON.stringify(input));
    const [response] = await once(sent, "response");
    return [response.statusCode, await json(response)];
  }

  function schedule({ operation, path, input }: Call): Reply {
    const name = /schedules\/([^?]+)/.exec(path)[1];
    const creates = operation.startsWith("POST");
    if (creates && schedules.has(name)) return [409, { __type: "ConflictException" }];
    if (!creates && !schedules.has(name)) return [404, { __type: "ResourceNotFoundException" }];
    if (operation.startsWith("DELETE")) schedules.delete(name);
    else schedules.set(name, input.ScheduleExpression);
    return [200, {}];
  }

  async function serve(call: Call): Promise<Reply> {
    const { service, input } = call;
    switch (service) {
      case "dynamodb":
        return forward(dynamo.endpoint, call);
      case "athena":
        return forward(athena.url, call);
      case "scheduler":
        return schedule(call);
      case "lambda":
        await lambda.onInvoke(input);
        return [202, {}];
      case "sqs":
        queue.push({ job: JSON.parse(input.MessageBody), delaySeconds: input.DelaySeconds ?? 0 });
        return [200, { MD5OfMessageBody: createHash("md5").update(input.MessageBody).digest("hex") }];
      default:
        events.push({ type: input.Entries[0].DetailType, ...JSON.parse(input.Entries[0].Detail) });
        return [200, { FailedEntryCount: 0 }];
    }
  }

  return {
    dynamo,
    warehouse,
    athena,
    queue,
    events,
    schedules,
    lambda,
    serve,
    expire: ({ operation, input }: Call) =>
      athena.service.forget(input.QueryExecutionId, operation === "GetQueryResults" ? "result" : "execution"),
    async close() {
      agent.destroy();
      athena.close();
      warehouse.close();
      await dynamo.close();
    },
  };
}
