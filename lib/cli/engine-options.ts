import { AthenaClient } from "@aws-sdk/client-athena";
import { clientOptions } from "../../functions/environment.ts";
import { AthenaEngine, type AthenaOptions } from "../engines/athena/engine.ts";
import { DuckDbEngine } from "../engines/duckdb/engine.ts";
import { EngineError } from "../engines/engine.ts";
import { TrinoClient } from "../engines/trino/client.ts";
import { checkedCredentials, type TrinoCredentials } from "../engines/trino/credentials.ts";
import { inProcessTrino } from "../engines/trino/in-process.ts";
import type { ServerOptions } from "../local/server.ts";
import { StartupError } from "../local/startup-error.ts";
import { quoteIdentifier } from "../sql/print/identifiers.ts";
import type { EngineFlags } from "./engine-flags.ts";

type OpenEngine = ServerOptions["openEngine"];

export interface LocalTables {
  data: string;
  state: string;
  file?: string;
  /** There are none, and the command does without. */
  isAssumed?: boolean;
}

/** Undefined for DuckDB over the data folder, which the server opens by itself. */
export async function chosenEngine(flags: EngineFlags, env = process.env, local?: LocalTables): Promise<OpenEngine> {
  if (flags.duckdb !== undefined && (flags.engine ?? "duckdb") !== "duckdb")
    throw new StartupError(`--duckdb cannot go with --engine ${flags.engine}.`);
  for (const key of Object.keys(flags)) {
    const [, owner, rest = ""] = /^(trino|athena)(.+)/.exec(key) ?? [];
    if (owner && owner !== flags.engine)
      throw new StartupError(`--${owner}${rest.replace(/[A-Z]/g, "-$&").toLowerCase()} needs --engine ${owner}.`);
  }
  if (flags.engine === "athena") return athena(flags);
  if (flags.engine === "trino") return trino(flags, env);
  const stray = flags.databases ? "--databases" : flags.cubeSchema && "--cube-schema";
  if (stray) throw new StartupError(`${stray} needs --engine trino or --engine athena.`);
  if (!local?.file && !local?.isAssumed) return undefined;
  return async () =>
    Object.assign(await DuckDbEngine.open(local.data, local.state, local.file), { lacksTables: local.isAssumed });
}

function trino(
  { trinoUrl: url, trinoCatalog: catalog, trinoUser: user, databases = [], cubeSchema }: EngineFlags,
  env: NodeJS.ProcessEnv,
): OpenEngine {
  if (!url || !catalog) throw new StartupError("--engine trino needs --trino-url and --trino-catalog.");
  try {
    const credentials = trinoCredentials(user, env);
    const client = new TrinoClient({ url, catalog, user, credentials: credentials && (async () => credentials) });
    const [schema, cubeCatalog = catalog] = cubeSchema?.split(".").reverse() ?? [];
    const cubes = schema ? { catalog: cubeCatalog, schema } : undefined;
    return ({ queryTable }) => inProcessTrino(client, databases, queryTable, cubes);
  } catch (error) {
    throw error instanceof EngineError ? new StartupError(error.message) : error;
  }
}

function trinoCredentials(username: string | undefined, env: NodeJS.ProcessEnv): TrinoCredentials | undefined {
  const { VERNIER_TRINO_PASSWORD: password, VERNIER_TRINO_TOKEN: token } = env;
  if (password && token) throw new StartupError("Set VERNIER_TRINO_PASSWORD or VERNIER_TRINO_TOKEN, not both.");
  if (password && !username) throw new StartupError("VERNIER_TRINO_PASSWORD needs --trino-user.");
  return password || token ? checkedCredentials(() => (token ? { token } : { username, password })) : undefined;
}

async function athena(flags: EngineFlags): Promise<OpenEngine> {
  const {
    athenaWorkgroup: workGroup = "primary",
    athenaCatalog: catalog,
    athenaEndpoint: endpoint,
    databases = [],
  } = flags;
  if (endpoint !== undefined && !/^https?:\/\/./.test(endpoint)) {
    throw new StartupError("--athena-endpoint must be an https:// or http:// URL.");
  }
  const cubes = athenaCubes(flags);
  const client = new AthenaClient({ ...clientOptions, region: flags.athenaRegion, endpoint });
  await client.config.region().catch((error: Error) => {
    throw new StartupError(`Athena needs a region: pass --athena-region, or set AWS_REGION. (${error.message})`);
  });
  return () =>
    Object.assign(new AthenaEngine(client, { workGroup, catalog, databases, cubes }), {
      close: async () => client.destroy(),
    });
}

function athenaCubes({ cubeSchema: database, athenaCubeLocation: location }: EngineFlags): AthenaOptions["cubes"] {
  if (database === undefined && location === undefined) return undefined;
  if (!database || quoteIdentifier(database) !== database || !location?.startsWith("s3://")) {
    throw new StartupError(
      "Cubes on Athena need --cube-schema, in lower-case letters, digits and _, and --athena-cube-location s3://bucket/folder.",
    );
  }
  return { database, location };
}
