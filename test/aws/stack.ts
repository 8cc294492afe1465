import { randomBytes } from "node:crypto";
import { AthenaClient } from "@aws-sdk/client-athena";
import { defaultProvider } from "@aws-sdk/credential-provider-node";
import { AwsClient } from "aws4fetch";
import { AthenaEngine } from "../../lib/engines/athena/engine.ts";
import type { DeployOutcome } from "../../lib/local/server.ts";
import type { ProjectFile } from "../../lib/model/project.ts";
import type { TableCopy } from "../engines/support/table-copies.ts";
import type { StackSettings } from "./settings.ts";

const PROJECT_PATH = "/v1/projects/vernier-tests";
const STATEMENT_WAIT_MS = 5 * 60_000;

/** A deployed stack and its test database, reached with the user's own credentials. */
export class Stack {
  private readonly credentials = defaultProvider();
  private readonly athena: AthenaEngine;

  constructor(private readonly settings: StackSettings) {
    const client = new AthenaClient({ region: settings.region, credentials: this.credentials });
    this.athena = new AthenaEngine(client, { workGroup: settings.workGroup, databases: [] });
  }

  /** Signed with SigV4. */
  async fetch(method: string, path: string, body?: string): Promise<Response> {
    const { url, region } = this.settings;
    const signer = new AwsClient({ ...(await this.credentials()), service: "execute-api", region, retries: 0 });
    return signer.fetch(url.replace(/\/$/, "") + path, {
      method,
      body,
      headers: { "content-type": "application/json" },
    });
  }

  /** Tests define metrics under common names, which must not meet those of a catalog in use. */
  async checkIsForTests(): Promise<void> {
    const response = await this.fetch("GET", "/v1/health");
    if (!response.ok) throw new Error(`The stack answered ${response.status}: ${await response.text()}`);
    const { engine } = await response.json();
    if (engine !== "athena")
      throw new Error(`The stack runs on ${engine}, and these tests load tables only into Athena.`);
    const { projects } = await (await this.fetch("GET", "/v1/projects")).json();
    const others = projects.filter(({ name, fileCount }) => fileCount > 0 && !PROJECT_PATH.endsWith(`/${name}`));
    if (others.length > 0)
      throw new Error(`The stack holds the project "${others[0].name}". Deploy another for tests.`);
  }

  async deploy(files: ProjectFile[]): Promise<DeployOutcome> {
    const response = await this.fetch("PUT", PROJECT_PATH, JSON.stringify({ files, allowInvalid: true }));
    if (!response.ok) throw new Error(`The stack answered ${response.status}: ${await response.text()}`);
    return response.json();
  }

  async removeProject(): Promise<void> {
    await this.fetch("DELETE", PROJECT_PATH);
  }

  /** As an Iceberg table, whose files go when it is dropped. It fails if the name is taken. */
  async create({ name, table, selects: [first] }: TableCopy): Promise<void> {
    const location = `${this.settings.location.replace(/\/$/, "")}/${encodeURI(name)}-${randomBytes(6).toString("hex")}/`;
    await this.run(
      `CREATE TABLE ${table} WITH (table_type = 'ICEBERG', is_external = false, location = '${location}') AS ${first}`,
    );
  }

  async fill({ table, selects }: TableCopy): Promise<void> {
    for (const select of selects.slice(1)) await this.run(`INSERT INTO ${table} ${select}`);
  }

  drop({ schema, name }: TableCopy): Promise<void> {
    return this.run(`DROP TABLE \`${schema}\`.\`${name}\``);
  }

  private async run(sql: string): Promise<void> {
    const id = await this.athena.start(sql, randomBytes(32).toString("hex"));
    const execution = await this.athena.state(id, STATEMENT_WAIT_MS);
    if (execution.state === "succeeded") return;
    const reason = execution.state === "failed" ? execution.error.message : `it is ${execution.state}`;
    throw new Error(`Athena did not complete "${sql.slice(0, 80)}": ${reason}`);
  }
}
