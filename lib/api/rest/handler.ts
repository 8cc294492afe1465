import middy from "@middy/core";
import httpRouter from "@middy/http-router";
import type { APIGatewayProxyEventV2, Context } from "aws-lambda";
import * as z from "zod";
import { isRecord } from "../../base/collections.ts";
import { Authenticator } from "../../service/access/authenticator.ts";
import { before, timedOut } from "../../service/deadline.ts";
import { Problem } from "../../service/problem.ts";
import type { Runtime } from "../../service/runtime.ts";
import { credentialsOf } from "./credentials.ts";
import { authentication, authorized, type Middleware, noteInLog, requestLog } from "./middleware.ts";
import { jsonResponse, problemOf, problemResponse, type Response } from "./problems.ts";
import { checked, jsonBody, pathParameters, queryParameters } from "./request-input.ts";
import { type AnyRoute, matchesPath } from "./route.ts";

export type HttpHandler = (event: APIGatewayProxyEventV2, context: Context) => Promise<Response>;

/** Lets a route that watches the deadline give its own answer first. */
const GRACE_MS = 1000;
const NO_PARAMETERS = z.strictObject({});

/** A Lambda handler for API Gateway that serves the routes. */
export function httpHandler<Service>(
  routes: readonly AnyRoute<Service>[],
  service: Service,
  runtime: Runtime,
): HttpHandler {
  const router = httpRouter<APIGatewayProxyEventV2, Response>({
    routes: routes.map((route) => ({
      method: route.method,
      path: route.path,
      handler: (event: APIGatewayProxyEventV2) => serve(route, service, event),
    })),
    notFoundResponse: ({ method, path }) => unrouted(routes, method, path) as never,
  });
  return middy<APIGatewayProxyEventV2, Response>({ timeoutEarlyInMillis: 0 })
    .use(requestLog(runtime.logger))
    .use(problems())
    .use(authentication(new Authenticator(runtime), credentialsOf))
    .handler(router);
}

async function serve<Service>(
  route: AnyRoute<Service>,
  service: Service,
  event: APIGatewayProxyEventV2,
): Promise<Response> {
  const caller = authorized(event, route);
  const answering = route.handle(service, {
    params: route.params && checked(route.params, pathParameters(event), "path parameter"),
    query: checked(route.query ?? NO_PARAMETERS, queryParameters(event), "parameter"),
    body: route.body && checked(route.body, jsonBody(event), "field"),
    caller,
    actor: caller.name,
  });
  const answer = await before(caller.deadline && caller.deadline + GRACE_MS, answering);
  if (!answer) throw timedOut();
  if ("stats" in answer && "id" in answer && !event.rawQueryString.includes("pageToken="))
    noteInLog(event, { queryId: answer.id, stats: answer.stats });
  if ("comparison" in answer && isRecord(answer.comparison)) noteInLog(event, { comparisonId: answer.comparison.id });
  const isPending = "state" in answer && (answer.state === "queued" || answer.state === "running");
  return isPending ? jsonResponse(202, answer, { "retry-after": "1" }) : jsonResponse(route.status ?? 200, answer);
}

function unrouted<Service>(routes: readonly AnyRoute<Service>[], method: string, path: string): Response {
  const allow = routes
    .filter((route) => matchesPath(route.path, path))
    .map((route) => route.method)
    .join(", ");
  if (allow)
    return problemResponse(new Problem(405, "method_not_allowed", `${path} takes ${allow}, not ${method}.`), { allow });
  return problemResponse(
    new Problem(404, "unknown_route", `There is no route ${method} ${path}. GET /v1/openapi.json lists them.`),
  );
}

function problems(): Middleware {
  return {
    onError(request) {
      request.response = problemResponse(problemOf(request.error));
    },
  };
}
