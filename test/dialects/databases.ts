// Each database that can be run here, with copies of a data folder's tables, taking SQL as it stands.
import { tmpdir } from "node:os";
import { listDataFiles } from "../../lib/engines/duckdb/data-files.ts";
import { DataFolderDatabase } from "../../lib/engines/duckdb/database.ts";
import { quoteIdentifier } from "../../lib/sql/print/identifiers.ts";
import { type DataType, typeNamed } from "../../lib/sql/types.ts";
import { quoteText, tableCopies } from "../engines/support/table-copies.ts";
import { load, trinoUnderTest, unload } from "../trino/cluster.ts";

export type TextRows = (string | null)[][];

export interface Database {
  run(sql: string): Promise<{ names: string[]; rows: TextRows }>;
  close(): Promise<void>;
}

interface Copy {
  schema: string;
  table: string;
  columns: { name: string; type: DataType; native: string }[];
  rows: TextRows;
}

const asText = (value: unknown) => (value === null ? null : String(value));
const quoted = (name: string) => quoteIdentifier(name, true);

async function copiesOf(dataFolder: string): Promise<Copy[]> {
  const database = await DataFolderDatabase.open(dataFolder, tmpdir());
  await database.refresh();
  const connection = await database.connect();
  const copies: Copy[] = [];
  for (const { schema, name } of listDataFiles(dataFolder).map((file) => file.name)) {
    const table = `${quoted(schema)}.${quoted(name)}`;
    const described = (await connection.runAndReadAll(`DESCRIBE ${table}`)).getRows() as string[][];
    const columns = described.map(([name, native]) => ({ name: quoted(name), type: typeNamed(native), native }));
    const rows = (await connection.runAndReadAll(`SELECT CAST(COLUMNS(*) AS VARCHAR) FROM ${table}`)).getRows();
    copies.push({ schema: quoted(schema), table, columns, rows: rows as TextRows });
  }
  connection.closeSync();
  database.close();
  return copies;
}

function creation({ table, columns, rows }: Copy, typeOf: (column) => string, literalOf: (value, column) => string) {
  const values = (row) => row.map((value, at) => (value === null ? "NULL" : literalOf(value, columns[at])));
  const create = `CREATE TABLE ${table} (${columns.map((column) => `${column.name} ${typeOf(column)}`)});`;
  return rows.length > 0 ? `${create} INSERT INTO ${table} VALUES ${rows.map((row) => `(${values(row)})`)};` : create;
}

const POSTGRES_TYPES = { DOUBLE: "DOUBLE PRECISION", FLOAT: "REAL", TINYINT: "SMALLINT", HUGEINT: "NUMERIC" };
const BOOLEAN_TYPE = 16;
const LIST_OF_NUMBERS = "INTEGER[]";

/** One for the whole process, since it takes seconds to start. Projects have schemas of their own. */
async function startPostgres() {
  const { PGlite } = await import("@electric-sql/pglite");
  const postgres = await PGlite.create();
  await postgres.exec("SET TIME ZONE 'UTC'");
  return postgres;
}

async function openPostgres(copies: Copy[]): Promise<Database> {
  globalThis.sharedPostgres ??= startPostgres();
  const postgres = await globalThis.sharedPostgres;
  const typeOf = ({ type, native }) =>
    type === "unknown" && native !== LIST_OF_NUMBERS ? "TEXT" : (POSTGRES_TYPES[native] ?? native);
  const literalOf = (value, { native }) => quoteText(native === LIST_OF_NUMBERS ? `{${value.slice(1, -1)}}` : value);
  for (const copy of copies) {
    await postgres.exec(`CREATE SCHEMA IF NOT EXISTS ${copy.schema}; ${creation(copy, typeOf, literalOf)}`);
  }
  const parsers = Object.fromEntries(Object.keys(postgres.parsers).map((type) => [type, (text) => text]));
  parsers[BOOLEAN_TYPE] = (text) => String(text === "t");
  return {
    async run(sql) {
      const { fields, rows } = await postgres.query(sql, [], { rowMode: "array", parsers });
      return { names: fields.map(({ name }) => name), rows };
    },
    close: async () => {
      for (const { schema } of copies) await postgres.exec(`DROP SCHEMA IF EXISTS ${schema} CASCADE`);
    },
  };
}

const SQLITE_TYPES = { bigint: "INTEGER", boolean: "INTEGER", decimal: "REAL", real: "REAL", double: "REAL" };

function sqliteLiteral(value: string, { type }): string {
  if (type === "boolean") return value;
  if (!type.startsWith("timestamp")) return quoteText(value);
  const [clock, fraction] = value.replace("+00", "").split(".");
  return quoteText(fraction ? `${clock}.${fraction.padEnd(3, "0")}` : clock);
}

async function openSqlite(copies: Copy[]): Promise<Database> {
  const { default: start } = await import("sql.js");
  const sqlite = new (await start({ useOldExtensionFunctions: false })).Database();
  for (const schema of new Set(copies.map((copy) => copy.schema))) sqlite.run(`ATTACH ':memory:' AS ${schema}`);
  for (const copy of copies) sqlite.run(creation(copy, ({ type }) => SQLITE_TYPES[type] ?? "TEXT", sqliteLiteral));
  return {
    async run(sql) {
      const statement = sqlite.prepare(sql);
      const [names, rows] = [statement.getColumnNames(), []];
      while (statement.step()) rows.push(statement.get(undefined, { useBigInt: true }).map(asText));
      statement.free();
      return { names, rows };
    },
    close: async () => sqlite.close(),
  };
}

async function openDuckDb(dataFolder: string): Promise<Database> {
  const database = await DataFolderDatabase.open(dataFolder, tmpdir());
  await database.refresh();
  const connection = await database.connect();
  return {
    async run(sql) {
      const result = await connection.runAndReadAll(sql);
      return { names: result.columnNames(), rows: result.getRows().map((row) => row.map(asText)) };
    },
    async close() {
      connection.closeSync();
      database.close();
    },
  };
}

async function openTrino(dataFolder: string): Promise<Database> {
  const [trino, copies] = [trinoUnderTest(), await tableCopies(dataFolder)];
  await load(trino, copies);
  return {
    async run(sql) {
      // Not through the warehouse that stands in for Athena, which reads fractions as doubles.
      const result = { names: [], rows: [] };
      for await (const { columns, rows } of trino.run(sql)) {
        if (columns.length > 0) result.names = columns.map(({ name }) => name);
        result.rows.push(...rows.map((row) => row.map(asText)));
      }
      return result;
    },
    close: () => unload(trino, copies),
  };
}

export async function openDatabase(dialect: string, dataFolder: string): Promise<Database> {
  if (dialect === "duckdb") return openDuckDb(dataFolder);
  if (dialect === "trino" || dialect === "athena") return openTrino(dataFolder);
  return { postgres: openPostgres, sqlite: openSqlite }[dialect](await copiesOf(dataFolder));
}
