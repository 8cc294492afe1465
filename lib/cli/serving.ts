import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { resolve } from "node:path";
import type { VernierClient } from "../client/client.ts";
import { counted } from "../display/counted.ts";
import { isLoopback } from "../local/addresses.ts";
import { type Announcement, announce } from "../local/announcement.ts";
import type { ProjectFolder } from "../local/project-folder.ts";
import { type DeployOutcome, startServer } from "../local/server.ts";
import { isError } from "../model/diagnostics.ts";
import { type EngineFlags, engineKey } from "./engine-flags.ts";
import { chosenEngine } from "./engine-options.ts";
import { commandIn, EXAMPLE, isProject, mayBeProject, ownScript, shownPath, usualStateFolder } from "./folders.ts";
import { openProject, warehouseOf } from "./open-project.ts";
import { removalWarnings } from "./output/changes.ts";
import { diagnosticLines } from "./output/diagnostics.ts";
import { PAGE_SIZE } from "./output/results.ts";
import { shellWord } from "./output/text.ts";
import { type ProjectFlags, projectKey } from "./project-flags.ts";
import type { Session } from "./session.ts";
import { operatorOf } from "./targets/local.ts";

/** Serves until the session is interrupted. */
export async function serve(session: Session, flags: ServeFlags): Promise<void> {
  const { cwd, env, signal, terminal } = session;
  const usual = isProject(cwd) && ownScript(env) !== "start" ? cwd : EXAMPLE;
  const project = openProject(resolve(cwd, flags.project ?? usual), flags, cwd);
  const { file } = warehouseOf(project, flags, cwd);
  const state = flags.state === undefined ? usualStateFolder(cwd, project.root) : resolve(cwd, flags.state);
  const operatorKey = randomBytes(32).toString("hex");
  const { url, close } = await startServer({
    project: project.root,
    addedFiles: project.addedFiles,
    state,
    host: flags.host,
    port: flags.port,
    requiresTokens: flags.requireTokens,
    corsOrigins: flags.corsOrigins,
    operatorKey,
    openEngine: await chosenEngine(flags, env, { data: project.data, state, file }),
    reuseSeconds: flags.reuseSeconds,
    logLevel: flags.quiet ? "ERROR" : "INFO",
    onDeployed: (outcome) => printOutcome(session, project, outcome),
  });
  try {
    const announcement = { url, operatorKey, project: project.root, engine: engineKey(flags) + projectKey(flags) };
    const withdraw = announce(state, announcement);
    await terminal.printLines(await greeting(session, flags, announcement, state));
    if (!signal.aborted) await once(signal, "abort");
    withdraw();
  } finally {
    await close();
  }
}

function printOutcome(
  { terminal, cwd }: Session,
  project: ProjectFolder,
  { version, detail, diagnostics, removedPolicies }: DeployOutcome,
): void {
  if (diagnostics.length > 0) {
    const sources = { folder: shownPath(cwd, project.definitions), files: project.files() };
    terminal.note(diagnosticLines(diagnostics, sources).join("\n"));
  }
  for (const line of removalWarnings(removedPolicies)) terminal.note(line);
  const errors = diagnostics.filter(isError).length;
  const spared = errors > 0 ? `, with ${counted(errors, "error")}; the other definitions are served` : "";
  if (version === undefined) terminal.note(`The project was not deployed. ${errors > 0 ? "" : detail}`);
  else void terminal.printLines([`Deployed catalog version ${version}${spared}.`]).catch(() => {});
}

async function greeting(
  { cwd, env }: Session,
  flags: ServeFlags,
  server: Announcement,
  state: string,
): Promise<string[]> {
  const { url, project } = server;
  const about = project === EXAMPLE ? "the example shop, whose data is generated" : project;
  const isOverlooked = flags.project === undefined && project !== cwd && mayBeProject(cwd);
  const curl = flags.requireTokens ? `curl -s -H "authorization: Bearer $VERNIER_TOKEN"` : "curl -s";
  const newToken = `export VERNIER_TOKEN=$(${commandIn(env)} tokens create me --state ${shellWord(shownPath(cwd, state))})`;
  return [
    "",
    `Vernier is serving ${about}, at ${url}`,
    isOverlooked && "To serve the project in this folder, pass --project .",
    !isLoopback(flags.host ?? "localhost") &&
      `It listens on ${flags.host} without TLS, so tokens and results cross the network as they are.`,
    "",
    `Open ${url}/ in a browser to explore it, or try:`,
    "",
    flags.requireTokens === true && `  ${newToken}`,
    `  ${curl} ${url}${await exampleCall(operatorOf(server))}`,
    "",
  ].filter((line) => line !== false);
}

/** The path and the arguments of a request that this project can answer. */
async function exampleCall(client: VernierClient): Promise<string> {
  let name: string | undefined;
  for await (const metric of client.metrics({ pageSize: PAGE_SIZE })) {
    const isFit = metric.status === "valid" && metric.type === "simple";
    if (isFit && (name === undefined || metric.name === "revenue")) name = metric.name;
  }
  if (name === undefined) return "/v1/metrics";
  const monthly = { metrics: [name], groupBy: ["metric_time__month"] };
  const request = await client.sql(monthly).then(
    () => monthly,
    () => ({ metrics: monthly.metrics }),
  );
  return `/v1/queries -H 'content-type: application/json' -d ${shellWord(JSON.stringify(request))}`;
}

export interface ServeFlags extends EngineFlags, ProjectFlags {
  project?: string;
  state?: string;
  host?: string;
  port: number;
  requireTokens?: boolean;
  corsOrigins?: string[];
  reuseSeconds?: number;
  quiet?: boolean;
}
