import type { Command } from "commander";
import { ProblemError } from "../client/errors.ts";
import type { Deployment } from "../client/types.ts";
import { counted } from "../display/counted.ts";
import { FLAGS_FILE } from "../formats/paths.ts";
import type { ProjectFolder } from "../local/project-folder.ts";
import { type Diagnostic, isError } from "../model/diagnostics.ts";
import { Failure, usageFailure } from "./failures.ts";
import { EXAMPLE, projectRoot, shownPath } from "./folders.ts";
import type { Sources } from "./output/diagnostics.ts";
import type { Session } from "./session.ts";
import { type TargetFlags, urlOf, withTargetOptions } from "./targets/target.ts";

/** What `serve` calls the project in its folder. */
export const LOCAL_PROJECT = "default";

export interface SourceFlags extends TargetFlags {
  name?: string;
}

/** For the commands that send a project's files. */
export function withSourceOptions(command: Command): Command {
  return withTargetOptions(
    command.option("--name <name>", `with --url: the project's name there (default: ${LOCAL_PROJECT})`),
  );
}

export function sourcesIn(project: ProjectFolder, cwd: string): Sources {
  const sources = { folder: shownPath(cwd, project.definitions), files: project.files() };
  // Deploying nothing would remove everything.
  if (sources.files.every(({ path }) => path === FLAGS_FILE))
    throw new Failure(`There are no definitions in ${project.definitions}. They are .yml or .yaml files.`);
  return sources;
}

export async function projectFolder({ cwd }: Session, flags: TargetFlags): Promise<ProjectFolder> {
  return (await import("./open-project.ts")).openProject(projectRoot(cwd, flags.project), flags, cwd);
}

/** The files that the flags name, and the project that they are to be. */
export async function namedSources(
  session: Session,
  flags: SourceFlags,
): Promise<Sources & { name: string; project: ProjectFolder }> {
  const isRemote = urlOf(session, flags, { files: true }) !== undefined;
  if (!isRemote && flags.name !== undefined) throw usageFailure("--name needs --url.");
  const project = await projectFolder(session, flags);
  if (isRemote && flags.project === undefined && project.root === EXAMPLE)
    throw usageFailure("Say which files to send, with --project.");
  return { ...sourcesIn(project, session.cwd), name: flags.name ?? LOCAL_PROJECT, project };
}

export async function linesOf(diagnostics: readonly Diagnostic[], sources: Sources): Promise<string[]> {
  return diagnostics.length === 0
    ? []
    : (await import("./output/diagnostics.ts")).diagnosticLines(diagnostics, sources);
}

export function tally(diagnostics: readonly Diagnostic[]): string {
  const errors = diagnostics.filter(isError).length;
  return `${counted(errors, "error")} and ${counted(diagnostics.length - errors, "warning")}`;
}

export const isRefusedFiles = (error: unknown): error is ProblemError =>
  error instanceof ProblemError && error.diagnostics.some(({ file }) => file !== undefined);

/** If the files are refused, shows the places that are at fault. */
export async function deploying(
  session: Session,
  sources: Sources,
  deployment: Promise<Deployment>,
): Promise<Deployment> {
  try {
    return await deployment;
  } catch (error) {
    if (!isRefusedFiles(error)) throw error;
    session.terminal.note((await linesOf(error.diagnostics, sources)).join("\n"));
    const isListed = error.code === "invalid_definitions";
    throw isListed ? new Failure(`The project was refused, with ${tally(error.diagnostics)}.`) : error;
  }
}
