import { randomUUID } from "node:crypto";
import { existsSync, mkdirSync, rmSync } from "node:fs";
import { dirname, join, sep } from "node:path";
import { type DuckDBConnection, DuckDBInstance } from "@duckdb/node-api";
import pLimit from "p-limit";
import { groupBy, required } from "../../base/collections.ts";
import { digest } from "../../base/digest.ts";
import { Refusal } from "../../base/refusal.ts";
import { foldName, type Table } from "../../model/catalog.ts";
import { duckdb } from "../../sql/dialects/duckdb.ts";
import { text } from "../../sql/literals.ts";
import { quoteIdentifier } from "../../sql/print/identifiers.ts";
import { printExpr } from "../../sql/print/print.ts";
import { readType } from "../../sql/shapes.ts";
import { type TableName, tableText } from "../../sql/tree.ts";
import { theOneTable } from "../engine.ts";
import { readCsv } from "./csv/read.ts";
import { type DataFile, listDataFiles, partitionKeysOf } from "./data-files.ts";

/** DuckDB writes the last two when a statement commits during a checkpoint. */
const CUBE_FILE_ENDINGS = ["", ".wal", ".wal.checkpoint", ".wal.recovery"];

export const CUBE_CATALOG = "vernier_cubes";

const quoteText = (value: string) => printExpr(text(value), duckdb);
const sameName = (a: string, b: string) => foldName(a) === foldName(b);

interface Loaded {
  name: DataFile["name"];
  stamp: string;
  kind: "VIEW" | "TABLE";
  table: Table | Refusal;
}

/** A DuckDB in memory whose tables are the files in a data folder, and which can reach no other files but its own. */
export class DataFolderDatabase {
  private readonly loaded = new Map<string, Loaded>();
  private readonly oneAtATime = pLimit(1);
  private hasCubes = false;

  private constructor(
    private readonly instance: DuckDBInstance,
    private readonly admin: DuckDBConnection,
    private readonly dataFolder: string,
    private readonly cubeFile: string,
    private readonly csvCopy: string,
  ) {}

  static async open(
    dataFolder: string,
    stateFolder: string,
    otherFiles: readonly string[] = [],
  ): Promise<DataFolderDatabase> {
    const instance = await DuckDBInstance.create(":memory:", {
      autoinstall_known_extensions: "false",
      autoload_known_extensions: "false",
      allow_community_extensions: "false",
      temp_directory: join(stateFolder, "spill"),
    });
    const admin = await instance.connect();
    const cubeFile = join(stateFolder, "cubes.duckdb");
    const csvCopy = join(stateFolder, `loading-${randomUUID()}.csv`);
    const ownFiles = [csvCopy, ...otherFiles, ...CUBE_FILE_ENDINGS.map((ending) => cubeFile + ending)];
    await admin.run(`
      SET GLOBAL TimeZone = 'UTC';
      SET GLOBAL max_expression_depth = 2000;
      SET GLOBAL file_search_path = ${quoteText(dirname(dataFolder))};
      SET allowed_directories = [${quoteText(dataFolder + sep)}];
      SET allowed_paths = [${ownFiles.map(quoteText)}];
      SET enable_external_access = false;
      SET lock_configuration = true;`);
    return new DataFolderDatabase(instance, admin, dataFolder, cubeFile, csvCopy);
  }

  connect(): Promise<DuckDBConnection> {
    return this.instance.connect();
  }

  /** The file is made with the first cube. */
  attachCubes(creates: boolean): Promise<void> {
    return this.oneAtATime(async () => {
      if (this.hasCubes || !(creates || existsSync(this.cubeFile))) return;
      await this.admin.run(`ATTACH ${quoteText(this.cubeFile)} AS ${CUBE_CATALOG}`);
      this.hasCubes = true;
    });
  }

  /** Brings the tables up to date with the files, and gives a key for that state of them. */
  refresh(): Promise<string> {
    return this.oneAtATime(async () => {
      const files = groupBy(listDataFiles(this.dataFolder), ({ name }) => foldName(tableText(name)));
      const stampOf = (namesakes: DataFile[] = []) => namesakes.map(({ stamp }) => stamp).join();
      for (const [key, { name, stamp, kind }] of this.loaded) {
        if (stampOf(files.get(key)) === stamp) continue;
        await this.admin.run(`DROP ${kind} IF EXISTS ${qualified(name)}`);
        this.loaded.delete(key);
      }
      for (const [key, namesakes] of files) {
        if (this.loaded.has(key)) continue;
        const file = required(namesakes[0]);
        const kind = file.format === "csv" ? "TABLE" : "VIEW";
        const table =
          namesakes.length > 1 ? unreadable(file, "there are several files for it") : await this.create(file);
        this.loaded.set(key, { name: file.name, stamp: stampOf(namesakes), kind, table });
      }
      return digest([...files.values()].map(stampOf));
    });
  }

  /** A catalog in the name is passed over: it names the warehouse that these files stand in for. */
  describe(name: TableName): Table | Refusal {
    const tables = [...this.loaded.values()];
    const isMeant = (table: Loaded) =>
      sameName(table.name.name, name.name) && sameName(table.name.schema, name.schema ?? table.name.schema);
    const found = theOneTable(
      name,
      tables.filter(isMeant),
      tables.map((table) => table.name),
    );
    return found instanceof Refusal ? found : found.table;
  }

  /** DuckDB says of a file that could not be loaded only that its table does not exist. */
  explained(error: Error): Error {
    const [, missing = ""] = /Table with name (.+?) does not exist/.exec(error.message) ?? [];
    const isMissing = ({ name }: Loaded) => sameName(name.name, missing.replaceAll('"', ""));
    const refusal = [...this.loaded.values()].filter(isMissing).find(({ table }) => table instanceof Refusal)?.table;
    return refusal instanceof Refusal ? new Error(`${refusal.message} ${refusal.details.hint}`) : error;
  }

  close(): void {
    this.admin.closeSync();
    this.instance.closeSync();
  }

  private async create(file: DataFile): Promise<Table | Refusal> {
    try {
      await this.admin.run(`CREATE SCHEMA IF NOT EXISTS ${quoteIdentifier(file.name.schema)}`);
      const notes = await (file.format === "csv" ? this.loadCsv(file) : this.viewParquet(file));
      const described = await this.admin.runAndReadAll(`DESCRIBE ${qualified(file.name)}`);
      return {
        name: file.name,
        columns: described.getRows().map(([name, type]) => ({ name: String(name), ...readType(String(type)) })),
        ...(file.isFolder && { partitionKeys: partitionKeysOf(file) }),
        ...(notes.length > 0 && { notes }),
      };
    } catch (error) {
      const reason = (error as Error).message.split("\n")[0] ?? "";
      return unreadable(file, reason, error instanceof Refusal ? error.details.hint : undefined);
    }
  }

  private async viewParquet({ name, paths, isFolder }: DataFile): Promise<string[]> {
    const source = `read_parquet([${paths.map(quoteText).join(", ")}], hive_partitioning = ${isFolder})`;
    await this.admin.run(`CREATE VIEW ${qualified(name)} AS SELECT * FROM ${source}`);
    return [];
  }

  private async loadCsv({ name, paths }: DataFile): Promise<string[]> {
    mkdirSync(dirname(this.csvCopy), { recursive: true });
    try {
      const { select, notes } = readCsv(required(paths[0]), this.csvCopy);
      await this.admin.run(`CREATE TABLE ${qualified(name)} AS ${select(quoteText(this.csvCopy))}`);
      return notes;
    } finally {
      rmSync(this.csvCopy, { force: true });
    }
  }
}

const qualified = ({ schema, name }: DataFile["name"]) => `${quoteIdentifier(schema)}.${quoteIdentifier(name)}`;

function unreadable({ name }: DataFile, reason: string, hint = "Check its file in the data folder."): Refusal {
  const message = `The table "${tableText(name)}" cannot be read: ${reason.replace(/^The /, "the ").replace(/\.$/, "")}.`;
  return new Refusal("unreadable_table", message, { text: name.name, hint });
}
