import { STATUS_CODES } from "node:http";
import type { APIGatewayProxyStructuredResultV2 } from "aws-lambda";
import { Refusal } from "../../base/refusal.ts";
import { EngineError, type EngineFault } from "../../engines/engine.ts";
import type { Diagnostic } from "../../model/diagnostics.ts";
import { Problem } from "../../service/problem.ts";
import { StoreBusy } from "../../store/table.ts";

export type Response = APIGatewayProxyStructuredResultV2 & {
  statusCode: number;
  headers: Record<string, string>;
  body: string;
};

const ENGINE_FAULTS: Record<EngineFault, [status: number, code: string, lead: string]> = {
  query: [422, "query_failed", "The engine could not run the query"],
  busy: [429, "engine_busy", "The engine is taking no more queries for now"],
  unavailable: [503, "engine_unavailable", "The engine failed"],
  expired: [410, "result_expired", "The result is gone, so ask the query again"],
};

const THROTTLED = ["ThrottlingException", "ProvisionedThroughputExceededException", "RequestLimitExceeded"];
const MOST_DIAGNOSTICS = 5000;

/** Anything that is not known to be the caller's or a service's doing is ours, and its message stays in the log. */
export function problemOf(error: unknown): Problem {
  if (error instanceof Problem) return error;
  if (error instanceof Refusal) {
    const { code, message, details } = error;
    const position = positionIn(details.text, details.offset);
    const where =
      position.column === undefined
        ? ""
        : ` (Line ${position.line}, column ${position.column} of ${JSON.stringify(details.text?.slice(0, 200))}.)`;
    const detail = `${message}${details.hint ? ` ${details.hint}` : ""}${where}`;
    return new Problem(code === "forbidden" ? 403 : 422, code, detail, [
      { severity: "error", code, message, ...position, hint: details.hint },
    ]);
  }
  if (error instanceof EngineError) {
    const [status, code, lead] = ENGINE_FAULTS[error.fault];
    return new Problem(status, code, `${lead}: ${error.message}`);
  }
  if (error instanceof Error && THROTTLED.includes(error.name))
    return new Problem(429, "store_busy", "DynamoDB is throttling requests. Try again shortly.");
  if (error instanceof StoreBusy) return new Problem(503, "store_busy", `${error.message} Try again shortly.`);
  if (isServiceOutage(error))
    return new Problem(503, "store_unavailable", "DynamoDB did not answer. Try again shortly.");
  return new Problem(
    500,
    "internal_error",
    "Vernier failed unexpectedly. The log has the cause under this request's id.",
  );
}

/** The AWS clients mark their errors with `$metadata`. Without a status no reply came, and with 200 it broke off. */
function isServiceOutage(error: unknown): boolean {
  const metadata = (error as { $metadata?: { httpStatusCode?: number } } | undefined)?.$metadata;
  const status = metadata?.httpStatusCode ?? 500;
  return metadata !== undefined && (status === 200 || status >= 500);
}

function positionIn(text: string | undefined, offset: number | undefined): Pick<Diagnostic, "line" | "column"> {
  if (text === undefined || offset === undefined) return {};
  const lines = text.slice(0, offset).split("\n");
  return { line: lines.length, column: (lines.at(-1)?.length ?? 0) + 1 };
}

export function jsonResponse(statusCode: number, body: unknown, headers: Record<string, string> = {}): Response {
  const common = {
    "content-type": "application/json",
    "cache-control": "no-store",
    "x-content-type-options": "nosniff",
  };
  return { statusCode, headers: { ...common, ...headers }, body: JSON.stringify(body) };
}

/** RFC 9457. */
export function problemResponse(
  { status, code, message, diagnostics }: Problem,
  headers: Record<string, string> = {},
): Response {
  const body = {
    type: `urn:vernier:problem:${code}`,
    title: STATUS_CODES[status],
    status,
    detail: message,
    code,
    diagnostics: diagnostics.slice(0, MOST_DIAGNOSTICS),
  };
  const retry: Record<string, string> = status === 429 || status === 503 ? { "retry-after": "2" } : {};
  return jsonResponse(status, body, { "content-type": "application/problem+json", ...retry, ...headers });
}
