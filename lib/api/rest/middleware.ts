import type { Logger } from "@aws-lambda-powertools/logger";
import type { MiddlewareObj } from "@middy/core";
import type { APIGatewayProxyEventV2 } from "aws-lambda";
import { required } from "../../base/collections.ts";
import type { Caller } from "../../model/callers.ts";
import type { Authenticator, Credentials } from "../../service/access/authenticator.ts";
import { requireRole, rolesFor } from "./permissions.ts";
import { problemOf, type Response } from "./problems.ts";

export type Middleware = MiddlewareObj<APIGatewayProxyEventV2, Response>;

/** Kept back for writing the answer, before Lambda ends the invocation and the gateway answers in its place. */
const ANSWERING_MS = 1500;

const callers = new WeakMap<APIGatewayProxyEventV2, Caller>();
const notes = new WeakMap<APIGatewayProxyEventV2, object>();

/** It runs before the router, so that a route cannot be added without it. */
export function authentication(
  authenticator: Authenticator,
  credentialsOf: (event: APIGatewayProxyEventV2) => Credentials | Promise<Credentials>,
): Middleware {
  return {
    async before({ event, context }) {
      // A browser's preflight never has credentials. The gateway adds the headers that say what its origin may do.
      if (event.requestContext.http.method === "OPTIONS") return { statusCode: 204, headers: {}, body: "" };
      const caller = await authenticator.callerOf(await credentialsOf(event));
      const deadline = Date.now() + context.getRemainingTimeInMillis() - ANSWERING_MS;
      callers.set(event, { ...caller, requestId: event.requestContext.requestId, deadline });
    },
  };
}

/** The caller, if they may use the route. */
export function authorized(event: APIGatewayProxyEventV2, route: { method: string; path: string }): Caller {
  const caller = required(callers.get(event));
  requireRole(caller, rolesFor(route), `${route.method} ${route.path}`);
  return caller;
}

/** Adds to the request's line in the log. */
export function noteInLog(event: APIGatewayProxyEventV2, note: object): void {
  notes.set(event, note);
}

/** One line for each request. It holds no body, header or query string, where users' values and secrets are. */
export function requestLog(logger: Logger): Middleware {
  const log: Middleware["after"] = ({ event, response, error }) => {
    const { requestId, http, timeEpoch } = event.requestContext;
    const status = response?.statusCode ?? 500;
    if (response) response.headers["x-request-id"] = requestId;
    if (response && status === 401) response.headers["www-authenticate"] = "Bearer";
    const line = {
      requestId,
      method: http.method,
      // Someone may put a token where its id belongs.
      path: http.path.replace(/(vnr_[\da-f]+)_[\da-f]+/g, "$1_…"),
      status,
      code: error ? problemOf(error).code : undefined,
      durationMs: Date.now() - timeEpoch,
      actor: callers.get(event)?.name,
      ...notes.get(event),
    };
    if (status >= 500) logger.error("request", { ...line, error });
    else logger.info("request", line);
  };
  return { after: log, onError: log };
}
