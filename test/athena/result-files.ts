// S3 as far as Athena's result files need it: signed reads of a range, and links that are signed in their query.
import { createHash, createHmac } from "node:crypto";
import type { IncomingMessage, ServerResponse } from "node:http";

/** Athena quotes every value, the header's too, and writes nothing for NULL. */
export const csvOf = (rows: (string | null)[][]): Buffer =>
  Buffer.from(
    rows.map((row) => `${row.map((text) => (text === null ? "" : `"${text.replaceAll('"', '""')}"`))}\n`).join(""),
  );

/** Signature Version 4 under the secret `test`, worked out apart from the library that the product signs with. */
function isSigned({ method, url, headers }: IncomingMessage): boolean {
  const { pathname, searchParams: query } = new URL(url, "http://s3");
  const field = (name: string) =>
    query.get(`X-Amz-${name}`) ?? new RegExp(`${name}=([^,]+)`).exec(headers.authorization)?.[1] ?? "";
  const date = query.get("X-Amz-Date") ?? String(headers["x-amz-date"]);
  const signedAt = Date.parse(date.replace(/(....)(..)(..)T(..)(..)(..)/, "$1-$2-$3T$4:$5:$6"));
  if (query.has("X-Amz-Expires") && Date.now() > signedAt + 1000 * Number(query.get("X-Amz-Expires"))) return false;
  const scope = field("Credential").split("/").slice(1);
  const parameters = [...query]
    .filter(([key]) => key !== "X-Amz-Signature")
    .map((pair) => pair.map(encodeURIComponent).join("="));
  const signedHeaders = field("SignedHeaders")
    .split(";")
    .map((name) => `${name}:${headers[name]}\n`);
  const canonical = [
    method,
    pathname,
    parameters.sort().join("&"),
    signedHeaders.join(""),
    field("SignedHeaders"),
    "UNSIGNED-PAYLOAD",
  ];
  const text = [
    "AWS4-HMAC-SHA256",
    date,
    scope.join("/"),
    createHash("sha256").update(canonical.join("\n")).digest("hex"),
  ];
  const signature = [...scope, text.join("\n")].reduce(
    (key, part) => createHmac("sha256", key).update(part).digest(),
    Buffer.from("AWS4test"),
  );
  return scope[2] === "s3" && signature.toString("hex") === field("Signature");
}

export function serveFile(request: IncomingMessage, response: ServerResponse, file: Buffer | undefined): void {
  const [, first, last] = /^bytes=(\d+)-(\d+)$/.exec(request.headers.range ?? "")?.map(Number) ?? [];
  if (!isSigned(request)) response.writeHead(403).end("<Error><Code>AccessDenied</Code></Error>");
  else if (!file) response.writeHead(404).end("<Error><Code>NoSuchKey</Code></Error>");
  else if (first === undefined) response.writeHead(200).end(file);
  else if (first >= file.length) response.writeHead(416).end("<Error><Code>InvalidRange</Code></Error>");
  else {
    const part = file.subarray(first, last + 1);
    response.writeHead(206, { "content-range": `bytes ${first}-${first + part.length - 1}/${file.length}` }).end(part);
  }
}
