import { type Command, Option } from "commander";
import { type EngineFlags, engineOptions } from "../engine-flags.ts";
import { usageFailure } from "../failures.ts";
import { type ProjectFlags, projectOptions } from "../project-flags.ts";
import type { Session } from "../session.ts";

export interface TargetFlags extends EngineFlags, ProjectFlags {
  url?: string;
  token?: string;
  region?: string;
  project?: string;
  state?: string;
}

/** What a command needs of a local project. */
export interface Needs {
  /** Its files are deployed first, as `serve` would have done. */
  current?: boolean;
  /** `kept` if it reads or changes what only the state folder has; `fresh` for an empty one. Default: either will do. */
  state?: "kept" | "fresh";
  /** It has no use for the definitions or the engine. */
  stateAlone?: boolean;
  /** It runs no query, so it works where there are no tables. */
  tablesOptional?: boolean;
  /** It uses the project's files with a server too. */
  files?: boolean;
}

export function withTargetOptions(command: Command, { stateAlone }: Needs = {}): Command {
  const options = [
    new Option("--project <dir>", "the project folder (default: this one)"),
    new Option("--state <dir>", "where its catalog, cubes and tokens are kept (default: under .vernier)"),
    new Option("--url <url>", "a server, in place of a local project (default: VERNIER_URL)"),
    new Option("--token <token>", "an API token or a JWT for it (default: VERNIER_TOKEN)"),
    new Option(
      "--region <region>",
      "sign with your AWS credentials (default: VERNIER_REGION, or that of an execute-api address)",
    ).conflicts("token"),
  ].map((option) => option.helpGroup("Where:"));
  for (const option of [...options, ...(stateAlone ? [] : [...projectOptions(), ...engineOptions()])])
    command.addOption(option);
  return command;
}

/** The server that is meant, if any. A flag that only a local project has outweighs VERNIER_URL. */
export function urlOf({ env }: Session, flags: TargetFlags, needs: Needs): string | undefined {
  const localOnly = [
    ...(needs.files ? [] : [new Option("--project"), ...projectOptions()]),
    new Option("--state"),
    ...engineOptions(),
  ];
  const local = localOnly.find((option) => flags[option.attributeName() as keyof TargetFlags] !== undefined);
  if (local && flags.url !== undefined)
    throw usageFailure(`${local.long} is for a local project, so it cannot go with --url.`);
  const url = local ? undefined : (flags.url ?? (env.VERNIER_URL || undefined));
  const stray = flags.token !== undefined ? "--token" : flags.region !== undefined && "--region";
  if (url === undefined && stray) throw usageFailure(`${stray} needs --url.`);
  return url;
}
