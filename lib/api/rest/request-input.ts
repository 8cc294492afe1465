import { isUtf8 } from "node:buffer";
import { gunzipSync } from "node:zlib";
import type { APIGatewayProxyEventV2 } from "aws-lambda";
import type * as z from "zod";
import { toDotPath } from "zod/v4/core";
import { parseExactJson } from "../../base/json.ts";
import { LIMITS } from "../../base/limits.ts";
import { didYouMean, listed } from "../../base/refusal.ts";
import { closestIssues, keysAt } from "../../base/schemas.ts";
import type { Diagnostic } from "../../model/diagnostics.ts";
import { Problem } from "../../service/problem.ts";

const megabytes = (bytes: number) => `${bytes / 2 ** 20} MB`;

/** API Gateway passes a body on as text, which ruins gzip, unless its type says otherwise. */
const HOW_TO_COMPRESS = "Send it compressed, with Content-Encoding: gzip and Content-Type: application/octet-stream.";

export const bodyTooLarge = (): Problem =>
  new Problem(
    413,
    "limit_exceeded",
    `A request body may be ${megabytes(LIMITS.bodyBytes)} as sent. ${HOW_TO_COMPRESS}`,
  );

/** An absent body is an empty object. The content type is not looked at: `curl -d` sends the wrong one. */
export function jsonBody(event: APIGatewayProxyEventV2): unknown {
  const bytes = bodyBytes(event);
  checkShape(bytes);
  try {
    return bytes.length === 0 ? {} : parseExactJson(new TextDecoder("utf-8", { fatal: true }).decode(bytes));
  } catch (error) {
    throw new Problem(400, "invalid_json", `The body is not JSON in UTF-8: ${(error as Error).message}`);
  }
}

export function textBody(event: APIGatewayProxyEventV2): string {
  const bytes = bodyBytes(event);
  if (isUtf8(bytes)) return new TextDecoder().decode(bytes);
  throw new Problem(400, "invalid_text", "The body is not text in UTF-8.");
}

function bodyBytes({ body = "", isBase64Encoded, headers }: APIGatewayProxyEventV2): Buffer {
  const sent = Buffer.from(body, isBase64Encoded ? "base64" : "utf8");
  if (sent.length > LIMITS.bodyBytes) throw bodyTooLarge();
  return expanded(sent, headers["content-encoding"]?.toLowerCase() ?? "identity");
}

/** Where the client reached the API. API Gateway, and any proxy that ends TLS, says so if it was by HTTPS. */
export function originOf({ headers, requestContext }: APIGatewayProxyEventV2): string {
  const scheme = headers["x-forwarded-proto"]?.startsWith("https") ? "https" : "http";
  return `${scheme}://${headers.host ?? requestContext.domainName}`;
}

function expanded(sent: Buffer, encoding: string): Buffer {
  if (encoding === "identity") return sent;
  if (encoding !== "gzip")
    throw new Problem(415, "unsupported_encoding", `The Content-Encoding "${encoding}" is not supported. Use gzip.`);
  try {
    return gunzipSync(sent, { maxOutputLength: LIMITS.expandedBodyBytes });
  } catch (error) {
    if (error instanceof RangeError)
      throw new Problem(413, "limit_exceeded", `A request body may expand to ${megabytes(LIMITS.expandedBodyBytes)}.`);
    throw new Problem(400, "invalid_gzip", `The body is not gzip: ${(error as Error).message}. ${HOW_TO_COMPRESS}`);
  }
}

const [QUOTE, BACKSLASH, COMMA, OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = Buffer.from('"\\,[]{}');

/** Before it is parsed: 64 MB of empty objects would fill the heap. */
function checkShape(json: Buffer): void {
  for (let index = 0, depth = 0, values = 0, isInText = false; index < json.length; index++) {
    const byte = json[index];
    if (byte === BACKSLASH) index++;
    else if (byte === QUOTE) isInText = !isInText;
    else if (isInText) continue;
    else if (byte === CLOSE_LIST || byte === CLOSE_OBJECT) depth--;
    else if (byte === OPEN_LIST || byte === OPEN_OBJECT || byte === COMMA) {
      if (byte !== COMMA && ++depth > LIMITS.nesting)
        throw new Problem(422, "limit_exceeded", `JSON may be nested ${LIMITS.nesting} levels deep.`);
      if (++values > LIMITS.jsonValues)
        throw new Problem(413, "limit_exceeded", `JSON may have ${LIMITS.jsonValues.toLocaleString("en-US")} values.`);
    }
  }
}

export function pathParameters({ pathParameters }: APIGatewayProxyEventV2): Record<string, string> {
  try {
    return Object.fromEntries(
      Object.entries(pathParameters ?? {}).map(([name, value = ""]) => [name, decodeURIComponent(value)]),
    );
  } catch {
    throw new Problem(400, "invalid_request", "The path has a % that starts no escape.");
  }
}

/** A key that is repeated has its values joined by commas. */
export function queryParameters({ rawQueryString }: APIGatewayProxyEventV2): Record<string, string> {
  const parameters = new URLSearchParams(rawQueryString);
  return Object.fromEntries([...parameters.keys()].map((key) => [key, parameters.getAll(key).join(",")]));
}

const MOST_REPORTED = 50;

/** The value, or a problem that lists everything wrong with it. `part` says what its keys are: "field", "parameter". */
export function checked<T>(schema: z.ZodType<T>, value: unknown, part: string): T {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const issues = closestIssues(result.error.issues.slice(0, MOST_REPORTED));
  const diagnostics = issues.flatMap((issue): Diagnostic[] => {
    const at = toDotPath(issue.path);
    if (issue.code !== "unrecognized_keys") {
      const message = `${at ? `The ${part} "${at}"` : "The body"} is invalid: ${issue.message.replace(/^Invalid input: /, "")}.`;
      return [{ severity: "error", code: issue.code === "too_big" ? "limit_exceeded" : "invalid_request", message }];
    }
    const known = keysAt(schema, issue.path);
    const otherwise = known.length > 0 ? `The ${part}s are ${listed(known, 20)}.` : "This route takes none.";
    return issue.keys.slice(0, MOST_REPORTED).map((key) => ({
      severity: "error",
      code: "unknown_field",
      message: `Unknown ${part} "${at && `${at}.`}${key.slice(0, 200)}".`,
      hint: didYouMean(key, known, otherwise),
    }));
  });
  const isPastLimit = diagnostics.some(({ code }) => code === "limit_exceeded");
  const detail = diagnostics
    .slice(0, 5)
    .flatMap(({ message, hint }) => [message, hint ?? []].flat())
    .join(" ");
  throw new Problem(isPastLimit ? 422 : 400, isPastLimit ? "limit_exceeded" : "invalid_request", detail, diagnostics);
}
