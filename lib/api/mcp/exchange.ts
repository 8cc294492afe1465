import { createMcpHandler } from "@modelcontextprotocol/server";
import type { APIGatewayProxyEventV2 } from "aws-lambda";
import type { Caller } from "../../model/callers.ts";
import { Problem } from "../../service/problem.ts";
import type { QueryService } from "../../service/queries/queries.ts";
import type { Runtime } from "../../service/runtime.ts";
import { noteInLog } from "../rest/middleware.ts";
import { problemOf, type Response } from "../rest/problems.ts";
import { jsonBody } from "../rest/request-input.ts";
import { ToolCalls } from "./calls.ts";
import { type CallTool, mcpServer, toolResult } from "./server.ts";

const QUIET = { debug() {}, info() {}, warn() {}, error() {} };

/** Answers one POST, in either revision of the protocol. The older one's event stream ends at once, so it is buffered. */
export async function exchange(
  event: APIGatewayProxyEventV2,
  caller: Caller,
  queries: QueryService,
  { logger }: Runtime,
): Promise<Response> {
  const call: CallTool = async (tool, input) => {
    try {
      noteInLog(event, { tool });
      return toolResult(await new ToolCalls(queries, caller).call(tool, input));
    } catch (error) {
      const { status, code, message } = problemOf(error);
      noteInLog(event, { tool, code });
      if (status >= 500) logger.error("tool failed", { requestId: caller.requestId, error });
      // As a result, and not as an error of the protocol, which an assistant would never see.
      return toolResult(inTermsOfTools(message), true);
    }
  };
  // A subscription would stream, which a Lambda behind API Gateway cannot.
  const handler = createMcpHandler(() => mcpServer(call), {
    responseMode: "json",
    maxSubscriptions: 0,
    keepAliveMs: 0,
    logger: QUIET,
  });
  const headers = Object.entries(event.headers).flatMap(([name, value]): [string, string][] =>
    value !== undefined && /^(accept|content-type|mcp-.*)$/.test(name) && /^[ -~]*$/.test(value) ? [[name, value]] : [],
  );
  try {
    const request = new Request("https://vernier/mcp", { method: "POST", headers });
    const answer = await handler.fetch(request, { parsedBody: messageIn(event) });
    const own = { "cache-control": "no-store", "x-content-type-options": "nosniff" };
    return {
      statusCode: answer.status,
      headers: { ...Object.fromEntries(answer.headers), ...own },
      body: await answer.text(),
    };
  } finally {
    await handler.close();
  }
}

/** A batch would run its queries side by side in one Lambda, and neither revision has them. */
function messageIn(event: APIGatewayProxyEventV2): unknown {
  const message = jsonBody(event);
  if (Array.isArray(message)) throw new Problem(400, "invalid_request", "Send one message in each request.");
  return message;
}

const inTermsOfTools = (message: string): string =>
  message.replaceAll("GET /v1/metrics", "The tool search").replaceAll("GET /v1/dimensions", "describe_metrics");
