import { randomUUID, timingSafeEqual } from "node:crypto";
import type { IncomingMessage, RequestListener } from "node:http";
import type { APIGatewayProxyEventV2, Context } from "aws-lambda";
import { CORS } from "../api/rest/cors.ts";
import { passwordOf } from "../api/rest/credentials.ts";
import type { HttpHandler } from "../api/rest/handler.ts";
import { CATALOG_PATH, CLIENT_PATHS, EXPLORER_PATHS, QUERY_PATHS } from "../api/rest/paths.ts";
import { problemOf, problemResponse, type Response } from "../api/rest/problems.ts";
import { bodyTooLarge } from "../api/rest/request-input.ts";
import { matchesPath } from "../api/rest/route.ts";
import { required } from "../base/collections.ts";
import { digest } from "../base/digest.ts";
import { LIMITS } from "../base/limits.ts";
import { OPERATOR } from "../model/callers.ts";
import { Problem, unauthenticated } from "../service/problem.ts";
import { isLoopback } from "./addresses.ts";
import { OPERATOR_HEADER } from "./announcement.ts";

export interface Functions {
  query: HttpHandler;
  catalog: HttpHandler;
  datajunction: HttpHandler;
  clients?: HttpHandler;
  explorer?: HttpHandler;
}

export interface LocalRequest {
  method: string;
  url: string;
  headers?: IncomingMessage["headers"];
  body?: Buffer;
  /** As through the API that takes tokens. Otherwise the caller is the operator, as if IAM had let them in. */
  needsToken?: boolean;
}

export interface GatewayOptions {
  /** Without it, only a request that brings one of Vernier's tokens is held to it. */
  requiresTokens?: boolean;
  /** Whether it listens beyond loopback, and so under names that it cannot know. */
  takesAnyHost?: boolean;
  /** The other origins whose pages may call it. */
  corsOrigins?: readonly string[];
  /** A request that brings it needs no token. */
  operatorKey?: string;
}

/** Unlike API Gateway, this cuts no request off: loading a large local table may take minutes. */
const TIME_LIMIT_MS = 24 * 60 * 60_000;

/** Does what API Gateway does: picks the function, and calls it with an event in payload format 2.0. */
export function invoke(
  functions: Partial<Functions>,
  { method, url, headers = {}, body, needsToken }: LocalRequest,
): Promise<Response> {
  const [, path = "/", rawQueryString = ""] = /^([^?]+)\??(.*)$/s.exec(url) ?? [];
  const [name, routeKey] = routeOf(path);
  const now = new Date();
  const requestId = randomUUID();
  const requestContext = {
    accountId: "local",
    apiId: "local",
    domainName: headers.host ?? "localhost",
    domainPrefix: "local",
    stage: "$default",
    routeKey,
    requestId,
    time: now.toUTCString(),
    timeEpoch: now.getTime(),
    http: { method, path, protocol: "HTTP/1.1", sourceIp: "127.0.0.1", userAgent: headers["user-agent"] ?? "" },
    authorizer: needsToken ? undefined : { iam: { userArn: OPERATOR.id } },
  };
  const event: APIGatewayProxyEventV2 = {
    version: "2.0",
    routeKey,
    rawPath: path,
    rawQueryString,
    headers: Object.fromEntries(Object.entries(headers).map(([name, value]) => [name, [value].flat().join(",")])),
    requestContext,
    body: body?.toString("base64"),
    isBase64Encoded: true,
  };
  const context = {
    awsRequestId: requestId,
    getRemainingTimeInMillis: () => now.getTime() + TIME_LIMIT_MS - Date.now(),
  };
  return required(functions[name] ?? functions.datajunction)(event, context as Context);
}

function routeOf(path: string): [name: keyof Functions, routeKey: string] {
  const page = EXPLORER_PATHS.find((each) => matchesPath(each, path));
  if (page) return ["explorer", `GET ${page}`];
  const template = QUERY_PATHS.find((each) => matchesPath(each, path));
  if (template) return ["query", `ANY ${template}`];
  const door = CLIENT_PATHS.find((each) => matchesPath(each, path));
  if (door) return ["clients", `ANY ${door}`];
  const stem = CATALOG_PATH.replace("{proxy+}", "");
  return path.startsWith(stem) && path !== stem ? ["catalog", `ANY ${CATALOG_PATH}`] : ["datajunction", "$default"];
}

/** `functions` gives nothing until the server is ready. */
export function gateway(functions: () => Functions | undefined, options: GatewayOptions = {}): RequestListener {
  const answer = async (request: IncomingMessage) => {
    const { method = "GET", url = "/", headers } = request;
    const body = await readBody(request);
    checkOrigin(headers, options);
    const ready = functions();
    if (!ready) throw new Problem(503, "starting", "The project is being deployed.");
    return invoke(ready, { method, url, headers, body, needsToken: needsToken(headers, options) });
  };
  return async (request, response) => {
    const { statusCode, headers, body, isBase64Encoded } = await answer(request).catch((error) =>
      problemResponse(problemOf(error)),
    );
    response
      .writeHead(statusCode, { ...headers, ...corsHeaders(request.headers, options) })
      .end(body, isBase64Encoded ? "base64" : "utf8");
  };
}

function needsToken(headers: IncomingMessage["headers"], { requiresTokens, operatorKey }: GatewayOptions): boolean {
  const key = headers[OPERATOR_HEADER];
  const hasToken =
    /^bearer vnr_/i.test(headers.authorization ?? "") || /^vnr_/i.test(passwordOf(headers.authorization) ?? "");
  if (key === undefined) return requiresTokens || hasToken;
  if (operatorKey && timingSafeEqual(Buffer.from(digest(key)), Buffer.from(digest(operatorKey)))) return false;
  throw unauthenticated("The operator's key is not this server's.");
}

/** Reads to the end even past the limit: a client that is still sending would miss an earlier answer. */
async function readBody(request: IncomingMessage): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request) {
    size += chunk.length;
    if (size <= LIMITS.bodyBytes) chunks.push(chunk);
  }
  if (size > LIMITS.bodyBytes) throw bodyTooLarge();
  return Buffer.concat(chunks);
}

function corsHeaders(
  { origin = "" }: IncomingMessage["headers"],
  { corsOrigins }: GatewayOptions,
): Record<string, string> {
  if (!corsOrigins?.includes(origin)) return {};
  return {
    "access-control-allow-origin": origin,
    "access-control-allow-methods": CORS.methods.join(),
    "access-control-allow-headers": CORS.requestHeaders.join(),
    "access-control-expose-headers": CORS.responseHeaders.join(),
    "access-control-max-age": String(CORS.maxAgeSeconds),
  };
}

/** The server may ask for no token, so another site's page in the user's browser must not be able to reach it. */
function checkOrigin({ host = "localhost", origin }: IncomingMessage["headers"], options: GatewayOptions): void {
  const isOwnHost = options.takesAnyHost || isLoopback(host.replace(/:\d+$/, "").replace(/^\[(.*)\]$/, "$1"));
  if (
    isOwnHost &&
    (origin === undefined || options.corsOrigins?.includes(origin) || origin.replace(/^https?:\/\//, "") === host)
  )
    return;
  throw new Problem(
    403,
    "foreign_origin",
    `The local server does not answer requests ${isOwnHost ? `from ${origin}` : `for ${host}`}.`,
  );
}
