import middy from "@middy/core";
import type { APIGatewayProxyEventV2 } from "aws-lambda";
import { Authenticator } from "../../service/access/authenticator.ts";
import { Problem } from "../../service/problem.ts";
import type { QueryService } from "../../service/queries/queries.ts";
import type { Runtime } from "../../service/runtime.ts";
import { credentialsOf } from "../rest/credentials.ts";
import type { HttpHandler } from "../rest/handler.ts";
import { authentication, authorized, requestLog } from "../rest/middleware.ts";
import { MCP_PATH, RESOURCE_METADATA_PATH } from "../rest/paths.ts";
import { jsonResponse, problemOf, problemResponse, type Response } from "../rest/problems.ts";
import { originOf } from "../rest/request-input.ts";

/** A Lambda handler for API Gateway that serves the Model Context Protocol. */
export function mcpHandler(queries: QueryService, runtime: Runtime): HttpHandler {
  const issuer = runtime.access?.oidc?.issuer;
  const guarded = middy<APIGatewayProxyEventV2, Response>({ timeoutEarlyInMillis: 0 })
    .use(requestLog(runtime.logger))
    .onError((request) => {
      request.response = problemResponse(problemOf(request.error));
    })
    .use(authentication(new Authenticator(runtime), credentialsOf))
    .handler((event) => serve(event, queries, runtime));

  return async (event, context) => {
    if (event.rawPath.startsWith(RESOURCE_METADATA_PATH)) return resourceMetadata(event, issuer);
    const response = await guarded(event, context);
    if (response.statusCode === 401 && issuer)
      response.headers["www-authenticate"] =
        `Bearer resource_metadata="${originOf(event)}${RESOURCE_METADATA_PATH}${MCP_PATH}"`;
    return response;
  };
}

async function serve(event: APIGatewayProxyEventV2, queries: QueryService, runtime: Runtime): Promise<Response> {
  const { origin } = event.headers;
  if (origin !== undefined && origin !== originOf(event))
    throw new Problem(403, "foreign_origin", "MCP is not served to the pages of other sites.");
  const { method } = event.requestContext.http;
  if (method !== "POST")
    return problemResponse(new Problem(405, "method_not_allowed", `${MCP_PATH} takes POST, not ${method}.`), {
      allow: "POST",
    });
  const caller = authorized(event, { method, path: MCP_PATH });
  // Loaded on first use, so that SQL tools do not pay for the SDK at a cold start.
  return (await import("./exchange.ts")).exchange(event, caller, queries, runtime);
}

/** RFC 9728: where a client gets a token. It needs none to ask. */
function resourceMetadata(event: APIGatewayProxyEventV2, issuer: string | undefined): Response {
  if (!issuer)
    return problemResponse(
      new Problem(404, "unknown_route", "There is no OIDC issuer. Send an API token as Authorization: Bearer <token>."),
    );
  const resource = originOf(event) + (event.rawPath.endsWith(MCP_PATH) ? MCP_PATH : "");
  return jsonResponse(200, { resource, authorization_servers: [issuer], bearer_methods_supported: ["header"] });
}
