import { createHash } from "node:crypto";
import { extname } from "node:path";
import { gzipSync } from "node:zlib";
import type { APIGatewayProxyEventV2 } from "aws-lambda";
import type { Response } from "../api/rest/problems.ts";
import { INDEX, type PageFiles } from "./files.ts";

const CONTENT_TYPES: Record<string, string> = {
  ".html": "text/html",
  ".js": "text/javascript",
  ".css": "text/css",
  ".svg": "image/svg+xml",
};

/** The page holds a token and shows users' text, so nothing may run in it or leave it but by its own origin. */
const SECURITY_HEADERS = {
  "content-security-policy": [
    "default-src 'none'",
    ...["script", "style", "img", "connect"].map((kind) => `${kind}-src 'self'`),
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",
  ].join("; "),
  "x-content-type-options": "nosniff",
  "referrer-policy": "same-origin",
  "cross-origin-opener-policy": "same-origin",
};

interface Served {
  text: string;
  gzipped: string;
  headers: Record<string, string>;
}

/** By their paths. */
export type Site = ReadonlyMap<string, Served>;

export function siteOf(files: PageFiles): Site {
  return new Map([...files].map(([name, text]) => [name === INDEX ? "/" : `/explorer/${name}`, served(name, text)]));
}

function served(name: string, text: string): Served {
  const headers = {
    ...SECURITY_HEADERS,
    "content-type": `${CONTENT_TYPES[extname(name)]}; charset=utf-8`,
    "cache-control": name === INDEX ? "no-cache" : "public, max-age=31536000, immutable",
    etag: `W/"${createHash("sha256").update(text).digest("base64url")}"`,
    vary: "accept-encoding",
  };
  return { text, gzipped: gzipSync(text).toString("base64"), headers };
}

/** Plain text, as the API's problems would bring the DynamoDB client into the bundle. */
function refusal(statusCode: number, body: string): Response {
  const headers = { ...SECURITY_HEADERS, "content-type": "text/plain", "cache-control": "no-store", allow: "GET" };
  return { statusCode, headers, body };
}

export function answerFrom(site: Site, { rawPath, headers, requestContext }: APIGatewayProxyEventV2): Response {
  const { method } = requestContext.http;
  if (method !== "GET" && method !== "HEAD") return refusal(405, "The explorer takes only GET.");
  const file = site.get(rawPath);
  if (!file) return refusal(404, "The explorer has no such file. Load its page again.");
  if (headers["if-none-match"] === file.headers.etag) return { statusCode: 304, headers: file.headers, body: "" };
  if (!/\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))/i.test(headers["accept-encoding"] ?? ""))
    return { statusCode: 200, headers: file.headers, body: file.text };
  return {
    statusCode: 200,
    headers: { ...file.headers, "content-encoding": "gzip" },
    body: file.gzipped,
    isBase64Encoded: true,
  };
}
