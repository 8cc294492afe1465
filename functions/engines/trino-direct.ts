import { GetSecretValueCommand, SecretsManagerClient } from "@aws-sdk/client-secrets-manager";
import { type Engine, EngineError } from "../../lib/engines/engine.ts";
import { TrinoClient } from "../../lib/engines/trino/client.ts";
import {
  type CredentialSource,
  checkedCredentials,
  type TrinoCredentials,
} from "../../lib/engines/trino/credentials.ts";
import { TrinoEngine } from "../../lib/engines/trino/engine.ts";
import { ExecutionStore } from "../../lib/engines/trino/execution-store.ts";
import { describeTables, functionNames } from "../../lib/engines/trino/tables.ts";
import type { Table } from "../../lib/store/table.ts";
import { clientOptions, databases, optionalSetting, setting } from "../environment.ts";

export function trinoClient(): TrinoClient {
  const secretArn = optionalSetting("VERNIER_TRINO_SECRET_ARN");
  return new TrinoClient({
    url: setting("VERNIER_TRINO_URL"),
    catalog: setting("VERNIER_TRINO_CATALOG"),
    user: optionalSetting("VERNIER_TRINO_USER"),
    credentials: secretArn === undefined ? undefined : storedCredentials(secretArn),
  });
}

/** For deployments, which read the types of columns. It runs nothing else. */
export function trinoForTables(queryTable: Table): Engine {
  const client = trinoClient();
  return new TrinoEngine({
    executions: new ExecutionStore(queryTable),
    dataKey: client.dataKey,
    describeTables: (names) => describeTables(client, databases(), names),
    functionNames: () => functionNames(client),
    startWorker: () => Promise.reject(new Error("Only the query function starts queries.")),
  });
}

/** Read once, and again when Trino refuses them, as it does after a rotation. */
function storedCredentials(SecretId: string): CredentialSource {
  const secrets = new SecretsManagerClient(clientOptions);
  let known: TrinoCredentials | undefined;
  return async (afresh) => {
    if (known && !afresh) return known;
    const { SecretString = "" } = await secrets.send(new GetSecretValueCommand({ SecretId })).catch((error: Error) => {
      throw new EngineError("unavailable", `The secret with Trino's credentials cannot be read (${error.name}).`);
    });
    known = checkedCredentials(() => JSON.parse(SecretString));
    return known;
  };
}
