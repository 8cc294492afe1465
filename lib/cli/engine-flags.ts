import { Option } from "commander";
import { names } from "./values.ts";

export interface EngineFlags {
  engine?: "duckdb" | "trino" | "athena";
  duckdb?: string;
  databases?: string[];
  cubeSchema?: string;
  athenaCubeLocation?: string;
  trinoUrl?: string;
  trinoCatalog?: string;
  trinoUser?: string;
  athenaWorkgroup?: string;
  athenaCatalog?: string;
  athenaRegion?: string;
  athenaEndpoint?: string;
}

export const engineOptions = (): Option[] =>
  [
    new Option("--engine <name>", "what runs the queries; by default duckdb, over the project's data folder").choices([
      "duckdb",
      "trino",
      "athena",
    ]),
    new Option("--duckdb <file>", "a DuckDB database, which is only read (default: the project's only one)"),
    new Option("--databases <a,b>", "trino, athena: the schemas to search for a table named without one").argParser(
      names,
    ),
    new Option(
      "--cube-schema <name>",
      "trino, athena: where cubes' tables go; on Trino, catalog.schema of an Iceberg catalog",
    ),
    new Option("--trino-url <url>", "the coordinator, such as https://trino.example.com:8443"),
    new Option("--trino-catalog <name>", "the catalog of tables named without one"),
    new Option(
      "--trino-user <name>",
      "whom queries run as (default: vernier, or the token's owner). Set VERNIER_TRINO_PASSWORD or VERNIER_TRINO_TOKEN",
    ),
    new Option("--athena-workgroup <name>", "the workgroup, which must have a result location (default: primary)"),
    new Option("--athena-catalog <name>", "the data catalog (default: AwsDataCatalog)"),
    new Option("--athena-region <region>", "the region. Its default, and credentials, are found as by the AWS CLI"),
    new Option("--athena-endpoint <url>", "another address for Athena's API, such as a VPC endpoint"),
    new Option("--athena-cube-location <url>", "the S3 folder for cubes' files, with --cube-schema"),
  ].map((option) => option.helpGroup("The engine of a local project:"));

/** Equal for flags that choose the same engine. */
export function engineKey(flags: EngineFlags): string {
  const chosen: EngineFlags = { ...flags, engine: flags.engine ?? "duckdb" };
  return JSON.stringify(engineOptions().map((option) => chosen[option.attributeName() as keyof EngineFlags]));
}
