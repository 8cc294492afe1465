import { Logger } from "@aws-lambda-powertools/logger";
import { DynamoDBClient } from "@aws-sdk/client-dynamodb";
import type { Context } from "aws-lambda";
import type { Engine } from "../lib/engines/engine.ts";
import type { Runtime } from "../lib/service/runtime.ts";
import { Table } from "../lib/store/table.ts";

/** A stuck connection must fail, and be retried. */
export const clientOptions = {
  maxAttempts: 5,
  requestHandler: { connectionTimeout: 2000, requestTimeout: 8000, throwOnRequestTimeout: true },
};

/** For services that answer in milliseconds. A call and all its retries end well inside API Gateway's 30 seconds. */
export const quickClientOptions = {
  ...clientOptions,
  requestHandler: { ...clientOptions.requestHandler, requestTimeout: 2500, socketTimeout: 2500 },
};

export const optionalSetting = (name: string): string | undefined => process.env[name] || undefined;

export function setting(name: string): string {
  const value = optionalSetting(name);
  if (value === undefined) throw new Error(`The environment variable ${name} is not set.`);
  return value;
}

export const databases = (): string[] => optionalSetting("VERNIER_DATABASES")?.split(",").filter(Boolean) ?? [];

function reuseSeconds(): number | undefined {
  const text = optionalSetting("VERNIER_REUSE_SECONDS");
  if (text === undefined) return undefined;
  if (Number(text) >= 0) return Number(text);
  throw new Error(`VERNIER_REUSE_SECONDS must be a number of seconds, not "${text}".`);
}

/** Builds the handler on first use, so that the local runtime can import this module and supply its own runtime. */
export function onLambda<Event, Result>(
  create: (runtime: Runtime) => (event: Event, context: Context) => Promise<Result>,
  openEngine: (queryTable: Table) => Engine,
): (event: Event, context: Context) => Promise<Result> {
  let handler: ReturnType<typeof create> | undefined;
  return (event, context) => {
    handler ??= create(runtimeFromEnvironment(openEngine));
    return handler(event, context);
  };
}

function runtimeFromEnvironment(openEngine: (queryTable: Table) => Engine): Runtime {
  const dynamo = new DynamoDBClient(quickClientOptions);
  const queryTable = new Table(dynamo, setting("VERNIER_QUERY_TABLE"));
  return {
    catalogTable: new Table(dynamo, setting("VERNIER_CATALOG_TABLE")),
    queryTable,
    engine: openEngine(queryTable),
    logger: new Logger({ serviceName: "vernier" }),
    reuseSeconds: reuseSeconds(),
    maxConcurrentBuilds: Number(optionalSetting("VERNIER_MAX_BUILDS")) || undefined,
    access: JSON.parse(optionalSetting("VERNIER_ACCESS") ?? "{}"),
  };
}
