import middy from "@middy/core";
import type { APIGatewayProxyEventV2 } from "aws-lambda";
import { Authenticator, type Credentials } from "../../service/access/authenticator.ts";
import { Problem } from "../../service/problem.ts";
import type { Runtime } from "../../service/runtime.ts";
import { credentialsOf, passwordOf } from "../rest/credentials.ts";
import type { HttpHandler } from "../rest/handler.ts";
import { authentication, authorized, noteInLog, requestLog } from "../rest/middleware.ts";
import { jsonResponse, problemOf, problemResponse, type Response } from "../rest/problems.ts";
import { originOf, textBody } from "../rest/request-input.ts";
import { wireColumn, wireRows } from "./results.ts";
import { sessionOf, TRINO_VERSION } from "./session.ts";
import type { Cursor, Progress, Statements } from "./statements.ts";

const ROOT = "/v1/statement";
const CURSOR = /^\/v1\/statement\/(?:queued\/([\da-f-]{36})\/(\d{1,6})|executing\/([\da-f-]{36})\/([\w.-]+))$/;
const FIRST_PAGE = "0";

const INFO = {
  nodeVersion: { version: TRINO_VERSION },
  environment: "vernier",
  coordinator: true,
  starting: false,
  uptime: "0.00s",
};

/** Older drivers fail without Trino's counters. */
const NO_WORK = Object.fromEntries(
  `nodes totalSplits queuedSplits runningSplits completedSplits cpuTimeMillis wallTimeMillis queuedTimeMillis
  elapsedTimeMillis processedRows peakMemoryBytes spilledBytes runningPercentage`
    .split(/\s+/)
    .map((name) => [name, 0]),
);

/** A Lambda handler for API Gateway that speaks Trino's client protocol. */
export function trinoHandler(statements: Statements, runtime: Runtime): HttpHandler {
  const guarded = middy<APIGatewayProxyEventV2, Response>({ timeoutEarlyInMillis: 0 })
    .use(requestLog(runtime.logger))
    .onError((request) => {
      request.response = problemResponse(retryable(problemOf(request.error)));
    })
    .use(authentication(new Authenticator(runtime), tokenOrPassword))
    .handler((event) => serve(statements, event));
  // It holds no data, and Trino too gives it to anyone.
  return async (event, context) => (event.rawPath === "/v1/info" ? jsonResponse(200, INFO) : guarded(event, context));
}

/** The user name counts for nothing, here or in `X-Trino-User`: tools set that to whomever they like. */
function tokenOrPassword(event: APIGatewayProxyEventV2): Credentials {
  const credentials = credentialsOf(event);
  return { ...credentials, bearer: credentials.bearer ?? passwordOf(event.headers.authorization) };
}

/** Every client tries again at a 503, and only some at a 429. */
const retryable = (problem: Problem) =>
  problem.status === 429 ? new Problem(503, problem.code, problem.message) : problem;

async function serve(statements: Statements, event: APIGatewayProxyEventV2): Promise<Response> {
  const { method } = event.requestContext.http;
  const cursor = cursorIn(event.rawPath);
  if (!cursor && event.rawPath.replace(/\/$/, "") !== ROOT)
    throw new Problem(404, "unknown_route", "This is no nextUri that Vernier gave out.");
  const methods = cursor ? ["GET", "HEAD", "DELETE"] : ["POST", "HEAD"];
  if (!methods.includes(method)) {
    const allow = methods.join(", ");
    return problemResponse(new Problem(405, "method_not_allowed", `This takes ${allow}, not ${method}.`), { allow });
  }

  const caller = authorized(event, { method, path: cursor ? `${ROOT}/{cursor}` : ROOT });
  if (method === "HEAD") return { ...jsonResponse(200, {}), body: "" };
  if (cursor && method === "DELETE") {
    await statements.cancel(caller, cursor.id);
    return { statusCode: 204, headers: {}, body: "" };
  }
  const progress = await (cursor
    ? statements.poll(caller, cursor)
    : statements.submit(caller, textBody(event), sessionOf(event.headers)));
  noteInLog(event, { queryId: progress.id, state: progress.state, errorName: progress.error?.errorName });
  return jsonResponse(200, answerOf(progress, originOf(event)), { ...progress.headers });
}

function cursorIn(path: string): Cursor | undefined {
  const [, heldId, page, queryId, token] = CURSOR.exec(path) ?? [];
  if (heldId) return { stage: "queued", id: heldId, page: Number(page) };
  return queryId ? { stage: "executing", id: queryId, pageToken: token === FIRST_PAGE ? undefined : token } : undefined;
}

const pathOf = (cursor: Cursor) =>
  `${ROOT}/${cursor.stage}/${cursor.id}/${cursor.stage === "queued" ? cursor.page : (cursor.pageToken ?? FIRST_PAGE)}`;

function answerOf(
  { id, state, next, columns, rows, error, updateType, scannedBytes }: Progress,
  origin: string,
): object {
  return {
    id,
    infoUri: `${origin}/v1/queries/${id}`,
    nextUri: next && origin + pathOf(next),
    columns: columns?.map(wireColumn),
    data: columns && rows?.length ? wireRows(columns, rows) : undefined,
    stats: {
      ...NO_WORK,
      state,
      queued: state === "QUEUED",
      scheduled: state !== "QUEUED",
      progressPercentage: next ? 0 : 100,
      processedBytes: scannedBytes ?? 0,
      physicalInputBytes: scannedBytes ?? 0,
    },
    error,
    warnings: [],
    updateType,
  };
}
