import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { digest } from "../../base/digest.ts";
import { VernierClient } from "../../client/client.ts";
import { pause } from "../../client/waiting.ts";
import { counted } from "../../display/counted.ts";
import { type Announcement, announcementIn, OPERATOR_HEADER } from "../../local/announcement.ts";
import type { ProjectFolder } from "../../local/project-folder.ts";
import { StartupError, StateFolderBusy } from "../../local/startup-error.ts";
import type { LocalWarehouse } from "../../local/warehouse.ts";
import { formatDiagnostic, isError } from "../../model/diagnostics.ts";
import { UNCHECKED_TABLES } from "../../model/table-search.ts";
import { engineKey } from "../engine-flags.ts";
import { Failure } from "../failures.ts";
import { projectRoot, shownPath, usualStateFolder } from "../folders.ts";
import { openProject, warehouseOf } from "../open-project.ts";
import { removalWarnings } from "../output/changes.ts";
import { projectKey } from "../project-flags.ts";
import type { Session } from "../session.ts";
import { deploying, LOCAL_PROJECT, sourcesIn } from "../sources.ts";
import type { Connection } from "./in-process.ts";
import type { Needs, TargetFlags } from "./target.ts";

const PROBE_SECONDS = 5;
const PATIENCE_MS = 30_000;
const RETRY_MS = 200;

export async function withLocalClient<T>(
  session: Session,
  flags: TargetFlags,
  needs: Needs,
  work: (client: VernierClient, catchUp: () => Promise<void>) => Promise<T>,
): Promise<T> {
  const { cwd } = session;
  const isStateEnough = needs.stateAlone && flags.state !== undefined;
  const project = openProject(projectRoot(cwd, flags.project ?? (isStateEnough ? "." : undefined)), flags, cwd);
  const warehouse = needs.stateAlone ? {} : warehouseOf(project, flags, cwd);
  const { client, close, isShared } = await connect(session, flags, needs, project, warehouse);
  let deployed: string | undefined;
  const catchUp = async () => {
    const files = digest(project.files());
    if (files !== deployed) await deployAsItIs(session, warehouse, client, project, isShared);
    deployed = files;
  };
  try {
    if (needs.current) await catchUp();
    return await work(client, catchUp);
  } finally {
    await close();
  }
}

/** One process has a state folder at a time. A command goes through that one if it can, else it waits or does without. */
async function connect(
  session: Session,
  flags: TargetFlags,
  needs: Needs,
  project: ProjectFolder,
  { file, lacking }: LocalWarehouse,
): Promise<Connection> {
  const isAssumed = needs.tablesOptional && lacking !== undefined;
  const open = async (state: string) =>
    (await import("./in-process.ts")).inProcess(session, flags, { data: project.data, state, file, isAssumed });
  // What was assumed of tables must not stay in a catalog that queries are answered from.
  if (needs.state === "fresh" || (isAssumed && needs.state !== "kept")) return inScratchFolder(open);
  const state =
    flags.state === undefined ? usualStateFolder(session.cwd, project.root) : resolve(session.cwd, flags.state);

  for (const deadline = Date.now() + PATIENCE_MS; ; await pause(RETRY_MS, session.signal)) {
    const server = await runningServer(state, session.signal);
    if (server) {
      const isAlike = server.project === project.root && server.engine === engineKey(flags) + projectKey(flags);
      if (isAlike || needs.stateAlone) return { client: operatorOf(server), close: async () => {}, isShared: true };
      if (needs.state !== "kept") return inScratchFolder(open);
      throw new Failure(
        `The server at ${server.url} has this state folder, for another project or engine. Pass its flags, or --url.`,
      );
    }
    try {
      return await open(state);
    } catch (error) {
      const isBusy = error instanceof StateFolderBusy;
      const isUnwritable = error instanceof StartupError && flags.state === undefined && !existsSync(state);
      if ((isBusy || isUnwritable) && needs.state !== "kept") return inScratchFolder(open);
      if (!isBusy || Date.now() > deadline) throw error;
      session.terminal.progress("Waiting for another command to end");
    }
  }
}

export function operatorOf(
  { url, operatorKey }: Announcement,
  options = { timeoutSeconds: Infinity, retries: 4 },
): VernierClient {
  return new VernierClient({
    url,
    ...options,
    fetch(address, init) {
      const headers = new Headers(init.headers);
      headers.set(OPERATOR_HEADER, operatorKey);
      return fetch(address, { ...init, headers });
    },
  });
}

/** Another server on the same port would refuse the key. */
async function runningServer(state: string, signal: AbortSignal): Promise<Announcement | undefined> {
  const announced = announcementIn(state);
  try {
    if (announced) await operatorOf(announced, { timeoutSeconds: PROBE_SECONDS, retries: 0 }).me({ signal });
    return announced;
  } catch {
    signal.throwIfAborted();
    return undefined;
  }
}

async function inScratchFolder(open: (state: string) => Promise<Connection>): Promise<Connection> {
  const folder = mkdtempSync(join(tmpdir(), "vernier-"));
  const remove = () => rmSync(folder, { recursive: true, force: true });
  try {
    const { client, close } = await open(folder);
    return { client, close: () => close().finally(remove) };
  } catch (error) {
    remove();
    throw error;
  }
}

/** What is invalid stops only the requests that need it. */
async function deployAsItIs(
  session: Session,
  { lacking }: LocalWarehouse,
  client: VernierClient,
  project: ProjectFolder,
  keepPolicies?: boolean,
): Promise<void> {
  const { terminal, cwd, signal } = session;
  const sources = sourcesIn(project, cwd);
  const { diagnostics, removedPolicies } = await deploying(
    session,
    sources,
    client.deploy(LOCAL_PROJECT, sources.files, { allowInvalid: true, keepPolicies }, { signal }),
  );
  for (const line of removalWarnings(removedPolicies)) terminal.note(line);
  const caveat = diagnostics.find(({ code }) => code === UNCHECKED_TABLES);
  if (caveat) terminal.note(formatDiagnostic(caveat));
  const errors = diagnostics.filter(isError).length;
  if (errors === 0) return;
  terminal.note(`warning: The project has ${counted(errors, "error")}, which vernier validate shows.`);
  if (!lacking || caveat) return;
  const tables = join(shownPath(cwd, project.data), "<schema>", "<table>");
  terminal.note(
    lacking.candidates.length > 0
      ? `warning: It has several DuckDB files. Choose with --duckdb: ${lacking.candidates.map((path) => shownPath(cwd, path)).join(", ")}.`
      : `warning: It has no tables. Pass --duckdb, --engine athena or --engine trino, or put them in ${tables}.parquet or .csv.`,
  );
}
