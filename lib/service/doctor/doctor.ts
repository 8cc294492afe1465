import pLimit from "p-limit";
import { required, uniqueBy } from "../../base/collections.ts";
import { Refusal } from "../../base/refusal.ts";
import { tablesOf } from "../../catalog/entries.ts";
import { findTables } from "../../catalog/tables/find-tables.ts";
import { type Engine, EngineError } from "../../engines/engine.ts";
import { readProject } from "../../formats/read-project.ts";
import { isDefinition, type Table } from "../../model/catalog.ts";
import type { ProjectFile } from "../../model/project.ts";
import { integer } from "../../sql/literals.ts";
import { print } from "../../sql/print/print.ts";
import { type TableName, tableText } from "../../sql/tree.ts";
import type { CatalogReader } from "../../store/catalog-reader.ts";
import type { JobQueue } from "../background/ports.ts";
import { tokenOf } from "../queries/resumable-runs.ts";
import { type Attempt, adviceOn } from "./advice.ts";
import { PROBE_PATIENCE_MS, storageProbeSince } from "./storage-probe.ts";

export interface Finding {
  check: string;
  state: "passed" | "warning" | "failed" | "skipped" | "running";
  detail: string;
  /** The grant or setting that is missing. */
  fix?: string;
}

const WAIT_MS = 5000;
/** After this long, what is still running has failed. */
const PATIENCE_MS = 2 * PROBE_PATIENCE_MS + 30_000;
/** One table of each schema is read, as their files tend to lie together. */
const MOST_READ = 5;

/** Tries what a first deployment needs of the engine, with the rights of the functions that will need it. */
export class Doctor {
  constructor(
    private readonly catalog: CatalogReader,
    private readonly engine: Engine,
    private readonly forTables: Engine,
    private readonly jobs: JobQueue,
  ) {}

  /** Of the tables that the files name or, without files, that the catalog has. With an `id`, it goes on from before. */
  async diagnose({ id: earlier, files }: { id?: number; files?: readonly ProjectFile[] }) {
    const id = earlier ?? Date.now();
    if (earlier === undefined && this.engine.cubeStorage) await this.jobs.send({ kind: "probe", id });
    const [ofEngine, ofTables] = await Promise.all([this.engineFindings(id), this.tableFindings(id, files)]);
    const findings = [...ofEngine, ...ofTables, await this.cubeFinding(id)];
    const has = (wanted: Finding["state"]) => findings.some(({ state }) => state === wanted);
    return { id, state: has("running") ? "running" : has("failed") ? "failed" : "passed", findings };
  }

  private async engineFindings(id: number): Promise<Finding[]> {
    const { engine } = this;
    const check = engine.dialect.name === "athena" ? "workgroup" : "engine";
    const { finding, executionId } = await this.run(check, "engine", id);
    if (finding.state !== "passed" || !engine.linkToResult) return [finding];
    const isReadable = await engine.linkToResult(required(executionId), 1).then(Boolean, () => false);
    const slowly: Omit<Finding, "check"> = {
      state: "warning",
      detail: "They cannot be read from S3, so large results come slowly and have no download link.",
      fix: "Use a workgroup with a result location, and grant s3:GetObject on it, also for calls that Athena does not make.",
    };
    return [
      finding,
      { check: "result files", ...(isReadable ? { state: "passed", detail: "They can be read from S3." } : slowly) },
    ];
  }

  private async tableFindings(id: number, files: readonly ProjectFile[] | undefined): Promise<Finding[]> {
    const names = files ? tablesOf(readProject(files)) : await this.deployedTables();
    if (names.length === 0)
      return [{ check: "tables", state: "skipped", detail: "No definition names one.", fix: "Pass --project." }];
    const found = await findTables(names, (some) => this.forTables.describeTables(some)).catch(engineError);
    if (found instanceof EngineError) return [this.failure("tables", "metadata", found.message)];
    const described = found.map((table, at): Finding => {
      const check = `table ${tableText(table instanceof Refusal ? required(names[at]) : table.name)}`;
      if (table instanceof Refusal) return this.failure(check, "metadata", table.message, table.details.hint);
      return { check, state: "passed", detail: `It has ${table.columns.length} columns.` };
    });
    const readable = found.filter((table): table is Table => !(table instanceof Refusal));
    const samples = uniqueBy(readable, ({ name }) => tableText({ ...name, name: "" })).slice(0, MOST_READ);
    const read = await pLimit(MOST_READ).map(samples, ({ name }) =>
      this.run(`query on ${tableText(name)}`, "data", id, name),
    );
    return [...uniqueBy(described, ({ check }) => check), ...read.map(({ finding }) => finding)];
  }

  private async deployedTables(): Promise<TableName[]> {
    const entries = (await (await this.catalog.current()).allEntries()).filter(isDefinition);
    const tables = entries.flatMap(({ table, tablesRead = {} }) => [
      ...(table ? [table] : []),
      ...Object.values(tablesRead),
    ]);
    return uniqueBy(
      tables.map(({ name }) => name),
      tableText,
    );
  }

  private async cubeFinding(id: number): Promise<Finding> {
    const check = "cubes";
    if (!this.engine.cubeStorage)
      return { check, state: "skipped", detail: "The engine has been given no place for them." };
    const probe = await storageProbeSince(this.catalog.table, id);
    if (probe?.complaint !== undefined) return this.failure(check, "cubes", probe.complaint);
    if (probe) return { check, state: "passed", detail: "A table was created at their location, and dropped." };
    if (Date.now() - id < PATIENCE_MS)
      return { check, state: "running", detail: "The job function has not answered yet." };
    const fix =
      "Look at the job function's log, the dead-letter queue, and the account's limit on Lambda's concurrency.";
    return { check, state: "failed", detail: "The job function did not answer.", fix };
  }

  /** Selects a constant, from one row of the table if there is one, so that no data is shown. */
  private async run(
    check: string,
    attempt: Attempt,
    id: number,
    table?: TableName,
  ): Promise<{ finding: Finding; executionId?: string }> {
    const { engine } = this;
    const from = table && ({ kind: "table", table } as const);
    const select = { kind: "select", items: [{ name: "one", expr: integer(1) }], from, limit: 1 } as const;
    const sql = print({ with: [], select }, engine.dialect);
    try {
      const executionId = await engine.start(sql, tokenOf(["doctor", id, sql]));
      const execution = await engine.state(executionId, WAIT_MS);
      if (execution.state === "failed") throw execution.error;
      if (execution.state === "succeeded") {
        await engine.page(executionId);
        return { executionId, finding: { check, state: "passed", detail: "A query ran, and its result was read." } };
      }
      if (execution.state !== "cancelled" && Date.now() - id < PATIENCE_MS)
        return { finding: { check, state: "running", detail: `The query is ${execution.state}.` } };
      await engine.cancel(executionId);
      throw new EngineError("busy", `A query of one row did not end: it was ${execution.state}.`);
    } catch (error) {
      return { finding: this.failure(check, attempt, engineError(error).message) };
    }
  }

  private failure(check: string, attempt: Attempt, detail: string, otherwise?: string): Finding {
    const fix = adviceOn(this.engine.dialect.name, attempt, detail) ?? otherwise;
    return { check, state: "failed", detail: detail.slice(0, 2000), fix };
  }
}

function engineError(error: unknown): EngineError {
  if (error instanceof EngineError) return error;
  throw error;
}
