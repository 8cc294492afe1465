import { statSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import type { DuckDBConnection } from "@duckdb/node-api";
import pLimit from "p-limit";
import { Refusal } from "../../base/refusal.ts";
import { foldName, type Table } from "../../model/catalog.ts";
import { duckdb } from "../../sql/dialects/duckdb.ts";
import { text } from "../../sql/literals.ts";
import { printExpr } from "../../sql/print/print.ts";
import { readType } from "../../sql/shapes.ts";
import { type TableName, tableText } from "../../sql/tree.ts";
import { theOneTable } from "../engine.ts";

const LOCK_PATIENCE_MS = 3000;
const LOCK_RETRY_MS = 200;

const quoteName = (name: string) => `"${name.replaceAll('"', '""')}"`;
const firstLineOf = (error: unknown) => (error as Error).message.split("\n")[0] ?? "";

/** A DuckDB file, such as dbt-duckdb's. It is open only while it is read, because even a reader keeps dbt from writing. */
export class DatabaseFile {
  private readonly inTurn = pLimit(1);
  private readers = 0;
  /** DuckDB names it after the file, and dbt's views go by that name. */
  private catalog = "";

  constructor(
    readonly path: string,
    private readonly connection: DuckDBConnection,
  ) {}

  static filesOf = (path: string): string[] =>
    ["", ".wal", ".wal.checkpoint", ".wal.recovery"].map((ending) => path + ending);

  /** Changes when the file does. */
  get stamp(): string {
    const stats = DatabaseFile.filesOf(this.path).map((each) => statSync(each, { throwIfNoEntry: false }));
    return JSON.stringify([this.path, stats.map((stat) => [stat?.size, stat?.mtimeMs])]);
  }

  async whileOpen<T>(work: () => Promise<T>): Promise<T> {
    await this.inTurn(async () => {
      if (this.readers === 0) await this.attach();
      this.readers++;
    });
    try {
      return await work();
    } finally {
      await this.inTurn(async () => {
        if (--this.readers === 0) await this.connection.run(`DETACH ${quoteName(this.catalog)}`);
      });
    }
  }

  /** A catalog in a name is passed over: it names the warehouse that this file stands in for. */
  async describe(names: readonly TableName[]): Promise<(Table | Refusal)[]> {
    const same = (a: string, b = a) => foldName(a) === foldName(b);
    const describeAll = async () => {
      const rows = await this.rows(
        "SELECT table_schema, table_name FROM information_schema.tables WHERE table_catalog = $1",
        this.catalog,
      );
      const known = rows.map(([schema = "", name = ""]) => ({ catalog: this.catalog, schema, name }));
      const outcomes: (Table | Refusal)[] = [];
      for (const wanted of names) {
        const fitting = known.filter(({ schema, name }) => same(name, wanted.name) && same(schema, wanted.schema));
        const found = theOneTable(
          wanted,
          fitting.map((name) => ({ name })),
          known,
        );
        outcomes.push(found instanceof Refusal ? found : await this.columnsOf(found.name));
      }
      return outcomes;
    };
    return this.whileOpen(describeAll).catch((error) => {
      if (error instanceof Refusal) return names.map(() => error);
      throw error;
    });
  }

  close(): void {
    this.connection.closeSync();
  }

  private async columnsOf(name: Required<TableName>): Promise<Table | Refusal> {
    try {
      const rows = await this.rows(`DESCRIBE ${[name.catalog, name.schema, name.name].map(quoteName).join(".")}`);
      return { name, columns: rows.map(([name = "", type = ""]) => ({ name, ...readType(type) })) };
    } catch (error) {
      return new Refusal("unreadable_table", `The table "${tableText(name)}" cannot be read: ${firstLineOf(error)}`, {
        text: name.name,
        hint: "A view may read only this database and the project's data folder. Let dbt build the model as a table.",
      });
    }
  }

  private async rows(sql: string, ...values: string[]): Promise<string[][]> {
    const reader = await this.inTurn(() => this.connection.runAndReadAll(sql, values));
    return reader.getRows().map((row) => row.map(String));
  }

  private async attach(): Promise<void> {
    for (const deadline = Date.now() + LOCK_PATIENCE_MS; ; await sleep(LOCK_RETRY_MS)) {
      try {
        await this.connection.run(`ATTACH ${printExpr(text(this.path), duckdb)} (TYPE duckdb, READ_ONLY)`);
        break;
      } catch (error) {
        const isLocked = /\block\b|being used/i.test(firstLineOf(error));
        if (isLocked && Date.now() < deadline) continue;
        const cause = isLocked ? "another program has it open for writing." : firstLineOf(error);
        throw new Refusal("unreadable_table", `The database ${this.path} cannot be read: ${cause}`, {
          hint: isLocked
            ? "Wait for dbt to end, or close the program."
            : "Check that DuckDB wrote it, and no later version than Vernier's.",
        });
      }
    }
    const attached = await this.connection.runAndReadAll(
      "SELECT database_name FROM duckdb_databases() WHERE readonly AND NOT internal",
    );
    this.catalog = String(attached.getRows()[0]?.[0]);
  }
}
