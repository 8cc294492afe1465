import { Option } from "commander";
import { FLAVOUR_NAMES, type FlavourName } from "../sql/flavours/flavours.ts";

/** Flags that say how a project's files are read. They travel with the files, also to a server. */
export interface ProjectFlags {
  flavour?: FlavourName;
  vars?: string;
  manifest?: string | false;
}

export const projectOptions = (): Option[] =>
  [
    new Option("--flavour <name>", "the SQL that the definitions are written in").choices(FLAVOUR_NAMES),
    new Option("--vars <yaml>", "values for dbt's var() and env_var(), such as '{region: eu}'"),
    new Option("--manifest <path>", "use dbt's manifests in this folder, or beside this file, as they are"),
    new Option("--no-manifest", "use none of what dbt wrote to target/"),
  ].map((option) => option.helpGroup("How the files are read:"));

/** Equal for flags that read the files alike, and empty without any. */
export function projectKey({ flavour, vars, manifest }: ProjectFlags): string {
  return JSON.stringify({ flavour, vars, manifest }).slice(1, -1);
}
