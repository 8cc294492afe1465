import middy from "@middy/core";
import httpRouter from "@middy/http-router";
import type { APIGatewayProxyEventV2 } from "aws-lambda";
import * as z from "zod";
import { isRecord } from "../../base/collections.ts";
import { Authenticator } from "../../service/access/authenticator.ts";
import { Problem } from "../../service/problem.ts";
import type { Runtime } from "../../service/runtime.ts";
import type { HttpHandler } from "../rest/handler.ts";
import { authentication, authorized, requestLog } from "../rest/middleware.ts";
import { jsonResponse, problemOf, problemResponse, type Response } from "../rest/problems.ts";
import { checked, jsonBody, pathParameters } from "../rest/request-input.ts";
import { errorResponse } from "./errors.ts";
import { clientCredentials, formIn, LOGIN_PATH, loginCookie } from "./login.ts";
import type { GraphLoader } from "./nodes/graph-loader.ts";
import { deploymentRoutes } from "./routes/deployments.ts";
import { directoryRoutes } from "./routes/directory.ts";
import { linkRoutes } from "./routes/links.ts";
import { nodeRoutes } from "./routes/nodes.ts";
import { queryRoutes } from "./routes/queries.ts";
import type { DataJunctionService, Route } from "./routes/route.ts";

export const dataJunctionRoutes: readonly Route[] = [
  ...directoryRoutes,
  ...nodeRoutes,
  ...linkRoutes,
  ...queryRoutes,
  ...deploymentRoutes,
];

type WholeService = DataJunctionService & { graphs: GraphLoader };

const NO_PARAMETERS = z.strictObject({});

/** A Lambda handler for API Gateway that serves DataJunction's routes, and answers in its shapes. */
export function dataJunctionHandler(service: WholeService, runtime: Runtime): HttpHandler {
  const router = httpRouter<APIGatewayProxyEventV2, Response>({
    routes: dataJunctionRoutes.map((route) => ({
      method: route.method,
      path: route.path,
      handler: (event: APIGatewayProxyEventV2) => serve(route, service, event),
    })),
    notFoundResponse: ({ method, path }) => unrouted(method, path) as never,
  });
  return middy<APIGatewayProxyEventV2, Response>({ timeoutEarlyInMillis: 0 })
    .use(requestLog(runtime.logger))
    .onError((request) => {
      request.response = errorResponse(problemOf(request.error));
    })
    .use(authentication(new Authenticator(runtime), clientCredentials))
    .handler(router);
}

async function serve(route: Route, service: WholeService, event: APIGatewayProxyEventV2): Promise<Response> {
  const caller = authorized(event, route);
  const graphs = { current: () => service.graphs.shownTo(caller) };
  const answer = await route.handle(
    { ...service, graphs },
    {
      params: pathParameters(event),
      query: checked(route.query ?? NO_PARAMETERS, listsIn(event.rawQueryString), "parameter"),
      body: route.body && checked(route.body, withoutNulls(jsonBody(event)), "field"),
      upload: route.upload === undefined ? undefined : await uploadIn(event, route.upload),
      caller,
      actor: caller.name,
    },
  );
  if (answer instanceof Uint8Array) {
    const { statusCode, headers } = jsonResponse(200, null, { "content-type": "application/zip" });
    return { statusCode, headers, body: Buffer.from(answer).toString("base64"), isBase64Encoded: true };
  }
  const response = jsonResponse(route.status ?? 200, answer);
  if (route.path === LOGIN_PATH) response.headers["set-cookie"] = loginCookie(await clientCredentials(event), event);
  return response;
}

async function uploadIn(event: APIGatewayProxyEventV2, name: string): Promise<Uint8Array | undefined> {
  if (!event.body) return undefined;
  const file = (await formIn(event))?.get(name);
  if (file instanceof Blob) return new Uint8Array(await file.arrayBuffer());
  throw new Problem(422, "invalid_request", `Send no body, or a multipart form with the file ${name}.`);
}

/** Values are kept apart, because a filter may hold commas. */
function listsIn(queryString: string): Record<string, string[]> {
  const parameters = new URLSearchParams(queryString);
  return Object.fromEntries([...parameters.keys()].map((key) => [key, parameters.getAll(key)]));
}

function withoutNulls(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withoutNulls);
  if (!isRecord(value)) return value;
  const given = Object.entries(value).filter(([, part]) => part !== null);
  return Object.fromEntries(given.map(([key, part]) => [key, withoutNulls(part)]));
}

/** This function gets whatever no other route takes, and that includes the root of Vernier's own API. */
function unrouted(method: string, path: string): Response {
  const own = "GET /v1/openapi.json lists";
  if (/^\/(v1\/?)?$/.test(path))
    return problemResponse(new Problem(404, "unknown_route", `There is no route ${method} ${path}. ${own} them.`));
  const message = `${method} ${path} is not supported. Vernier serves DataJunction's routes for nodes, links, SQL, data and deployments, and ${own} its own.`;
  return errorResponse(new Problem(404, "not_supported", message));
}
