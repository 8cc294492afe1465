// Stands in for Lambda's runtime: loads a bundle, calls its handler once, and prints what that took.
import { existsSync, readFileSync } from "node:fs";
import { pathToFileURL } from "node:url";
import type { Context } from "aws-lambda";
import type { HttpHandler } from "../../lib/api/rest/handler.ts";

export interface ProbeReport {
  statusCode: number;
  body: string;
  loadMs: number;
  answerMs: number;
  peakBytes: number;
}

/** On Linux, maxRSS starts from the parent's, so the process's own high-water mark is read instead. */
function peakKibibytes(): number {
  const status = existsSync("/proc/self/status") ? readFileSync("/proc/self/status", "utf8") : "";
  return Number(/^VmHWM:\s*(\d+)/m.exec(status)?.[1] ?? process.resourceUsage().maxRSS);
}

const [bundle = "", event = ""] = process.argv.slice(2);
const context = { awsRequestId: "bench", getRemainingTimeInMillis: () => 30_000 } as Context;

const start = performance.now();
const { handler }: { handler: HttpHandler } = await import(pathToFileURL(bundle).href);
const loaded = performance.now();
const { statusCode, body } = await handler(JSON.parse(event), context);
const answerMs = performance.now() - loaded;

const report: ProbeReport = { statusCode, body, loadMs: loaded - start, answerMs, peakBytes: peakKibibytes() * 1024 };
process.stdout.write(`${JSON.stringify(report)}\n`, () => process.exit());
