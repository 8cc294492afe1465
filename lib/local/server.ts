import { once } from "node:events";
import { createServer, type Server } from "node:http";
import type { AddressInfo } from "node:net";
import { gzipSync } from "node:zlib";
import { Logger } from "@aws-lambda-powertools/logger";
import pLimit from "p-limit";
import { createCatalogHandler } from "../../functions/catalog.ts";
import { createClientsHandler } from "../../functions/clients.ts";
import { createDataJunctionHandler } from "../../functions/datajunction.ts";
import { createExplorerHandler } from "../../functions/explorer.ts";
import { createQueryHandler } from "../../functions/query.ts";
import { isOrigin } from "../api/rest/cors.ts";
import { DuckDbEngine } from "../engines/duckdb/engine.ts";
import type { Engine } from "../engines/engine.ts";
import { buildPage } from "../explorer/build.ts";
import type { Diagnostic } from "../model/diagnostics.ts";
import type { Runtime } from "../service/runtime.ts";
import { QUERY_LIFETIME_SECONDS } from "../store/query-store.ts";
import { isLoopback, urlOf } from "./addresses.ts";
import { LocalBackground } from "./background.ts";
import { startDynamo } from "./dynamo.ts";
import { type Functions, type GatewayOptions, gateway, invoke } from "./gateway.ts";
import { ProjectFolder } from "./project-folder.ts";
import { StartupError } from "./startup-error.ts";
import { lockStateFolder } from "./state-folder.ts";

/** An engine for the local server, with what it needs tidied and closed. */
export interface LocalEngine extends Engine {
  removeResultsOlderThan?(time: number): void;
  close?(): Promise<void>;
}

export interface HandlerOptions {
  state: string;
  /** Default: DuckDB over the project's data folder. */
  openEngine?: (tables: Pick<Runtime, "queryTable">) => LocalEngine | Promise<LocalEngine>;
  reuseSeconds?: number;
  access?: Runtime["access"];
  logLevel?: "INFO" | "ERROR" | "SILENT";
  /** Hears what EventBridge would. */
  onEvent?: (type: string, detail: object) => void;
}

export interface ServerOptions extends HandlerOptions, GatewayOptions {
  project: string;
  /** Deployed together with the project's own. */
  addedFiles?: ProjectFolder["addedFiles"];
  /** Default: 127.0.0.1. Anything but loopback needs `requiresTokens`. */
  host?: string;
  /** 0 picks a free one. */
  port: number;
  onDeployed?: (outcome: DeployOutcome) => void;
  /** False leaves out the stream, the schedules and the sweep. Builds and tests that are asked for still run. */
  reacts?: boolean;
}

/** `version` is absent, and `detail` says why, if the deployment was refused. */
export interface DeployOutcome {
  version?: number;
  detail?: string;
  removedPolicies?: string[];
  diagnostics: Diagnostic[];
}

export interface LocalServer {
  url: string;
  close(): Promise<void>;
}

type OnClose = (closer: () => unknown) => void;

const SWEEP_MS = 60 * 60 * 1000;

/** Runs the Lambda handlers on one machine, with the project folder deployed as `default` and kept up to date. */
export function startServer(options: ServerOptions): Promise<LocalServer> {
  return closable(async (onClose) => ({ url: await start(options, onClose) }));
}

/** The same handlers for one command: no port is opened, nothing is deployed, and only what is asked for runs. */
export function startHandlers(
  dataFolder: string,
  options: HandlerOptions,
): Promise<{ functions: Functions; close(): Promise<void> }> {
  return closable((onClose) => openHandlers(dataFolder, options, onClose));
}

/** Closes things in the reverse order of their opening, and at once if the opening fails. */
async function closable<T>(open: (onClose: OnClose) => Promise<T>): Promise<T & { close(): Promise<void> }> {
  const closers: (() => unknown)[] = [];
  const close = async () => {
    for (const closer of closers.splice(0).reverse()) await closer();
  };
  try {
    return { ...(await open((closer) => closers.push(closer))), close };
  } catch (error) {
    await close();
    throw error;
  }
}

async function openHandlers(dataFolder: string, options: HandlerOptions, onClose: OnClose) {
  const { state, openEngine, reuseSeconds, logLevel = "INFO", onEvent } = options;
  onClose(await lockStateFolder(state));

  const dynamo = await startDynamo(state);
  onClose(() => dynamo.close());
  const engine: LocalEngine = await (openEngine ? openEngine(dynamo) : DuckDbEngine.open(dataFolder, state));
  const runtime: Runtime = {
    ...dynamo,
    engine,
    reuseSeconds,
    access: { tokens: true, ...options.access },
    logger: new Logger({ serviceName: "vernier", logLevel }),
  };
  const background = new LocalBackground(runtime, state, {
    async publish(type, detail) {
      runtime.logger.info(type, { detail });
      onEvent?.(type, detail);
    },
  });
  // Closing the engine ends the queries that the handlers are waiting for.
  onClose(() => Promise.all([background.close(), engine.close?.()]));
  const functions = {
    query: createQueryHandler(runtime),
    catalog: createCatalogHandler(runtime, background),
    datajunction: createDataJunctionHandler(runtime),
    clients: createClientsHandler(runtime),
    explorer: createExplorerHandler(buildPage),
  };

  const inBackground = pLimit(1);
  onClose(() => inBackground(() => {}));
  const report = (error: Error) => runtime.logger.error("background work failed", { error });
  const sweep = async () => {
    engine.removeResultsOlderThan?.(Date.now() - 2 * QUERY_LIFETIME_SECONDS * 1000);
    await dynamo.removeExpired();
  };
  inBackground(sweep).catch(report);
  const sweeper = setInterval(() => inBackground(sweep).catch(report), SWEEP_MS);
  onClose(() => clearInterval(sweeper));

  return { functions, dynamo, background, inBackground, report };
}

async function start(options: ServerOptions, onClose: OnClose): Promise<string> {
  const { state, host = "127.0.0.1", port, requiresTokens, onDeployed, reacts = true } = options;
  if (!isLoopback(host) && !requiresTokens)
    throw new StartupError(`Other machines could reach "${host}", so --host needs --require-tokens.`);
  const stray = options.corsOrigins?.find((origin) => !isOrigin(origin));
  if (stray !== undefined) throw new StartupError(`"${stray}" is not an origin. Write it like http://localhost:3000.`);
  const project = new ProjectFolder(options.project, options.addedFiles);
  let ready: Functions | undefined;
  const server = createServer(gateway(() => ready, { takesAnyHost: !isLoopback(host), ...options }));
  await listen(server, host, port);
  onClose(() => server.close().closeAllConnections());

  const { functions, dynamo, background, inBackground, report } = await openHandlers(project.data, options, onClose);
  const deploy = (keepPolicies: boolean) =>
    inBackground(async () => {
      const outcome = await deployFolder(functions, project, keepPolicies);
      onDeployed?.(outcome);
      return outcome;
    });
  // A file is empty for a moment while some editors save it, so an edit that is merely noticed removes no policy.
  onClose(await project.watch(() => deploy(true).catch(report), state));
  const { version, detail } = await deploy(false);
  if (version === undefined) throw new StartupError(`The project could not be deployed. ${detail}`);

  if (reacts) {
    dynamo.onHeadMoved((key) => background.written(key));
    await background.start();
  }

  ready = functions;
  return urlOf(server.address() as AddressInfo);
}

async function listen(server: Server, host: string, port: number): Promise<void> {
  try {
    // What "localhost" resolves to is up to the machine.
    await once(server.listen(port, /^localhost$/i.test(host) ? "127.0.0.1" : host), "listening");
    // A client that reuses a connection just as it is closed sees an error.
    server.keepAliveTimeout = 65_000;
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    throw new StartupError(
      code === "EADDRINUSE"
        ? `Port ${port} is in use. Pass another --port.`
        : `Port ${port} of ${host} cannot be used: ${message}`,
    );
  }
}

async function deployFolder(
  functions: Functions,
  project: ProjectFolder,
  keepPolicies: boolean,
): Promise<DeployOutcome> {
  const body = gzipSync(JSON.stringify({ files: project.files(), allowInvalid: true, keepPolicies }));
  const response = await invoke(functions, {
    method: "PUT",
    url: "/v1/projects/default",
    headers: { "content-encoding": "gzip" },
    body,
  });
  return JSON.parse(response.body);
}
