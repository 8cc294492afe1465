import { tmpdir } from "node:os";
import { type DuckDBConnection, type DuckDBType, DuckDBTypeId } from "@duckdb/node-api";
import { listDataFiles } from "../../../lib/engines/duckdb/data-files.ts";
import { DataFolderDatabase } from "../../../lib/engines/duckdb/database.ts";
import { quoteIdentifier } from "../../../lib/sql/print/identifiers.ts";

/** A table of a data folder as SQL for Trino or Athena, which cannot read local files. */
export interface TableCopy {
  schema: string;
  name: string;
  /** Quoted, with its schema. */
  table: string;
  /** At least one. Together they give its rows. */
  selects: string[];
}

/** Leaves room in Athena's 262,144 bytes for the rest of a statement. */
const ROW_BYTES_PER_SELECT = 220_000;

const TRINO_TYPES: Record<string, string> = {
  FLOAT: "REAL",
  UTINYINT: "SMALLINT",
  USMALLINT: "INTEGER",
  UINTEGER: "BIGINT",
  UBIGINT: "DECIMAL(20, 0)",
  HUGEINT: "DECIMAL(38, 0)",
  TIMESTAMP: "TIMESTAMP(6)",
  TIMESTAMP_S: "TIMESTAMP(0)",
  TIMESTAMP_MS: "TIMESTAMP(3)",
  TIMESTAMP_NS: "TIMESTAMP(9)",
  "TIMESTAMP WITH TIME ZONE": "TIMESTAMP(6) WITH TIME ZONE",
};

export const quoteText = (text: string) => `'${text.replaceAll("'", "''")}'`;

const isNested = ({ typeId }: DuckDBType) =>
  [DuckDBTypeId.LIST, DuckDBTypeId.STRUCT, DuckDBTypeId.MAP].includes(typeId);

function trinoType(type: DuckDBType): string {
  switch (type.typeId) {
    case DuckDBTypeId.LIST:
      return `ARRAY(${trinoType(type.valueType)})`;
    case DuckDBTypeId.MAP:
      return `MAP(${trinoType(type.keyType)}, ${trinoType(type.valueType)})`;
    case DuckDBTypeId.STRUCT:
      return `ROW(${type.entryNames.map((name, at) => `${quoteIdentifier(name)} ${trinoType(type.entryTypes[at])}`)})`;
    default:
      return TRINO_TYPES[type.toString()] ?? type.toString();
  }
}

/** The column as text that Trino reads back to the same value. */
function asText(column: string, type: DuckDBType): string {
  if (isNested(type)) return `CAST(to_json(${column}) AS VARCHAR)`;
  const text = `CAST(${column} AS VARCHAR)`;
  if (type.typeId === DuckDBTypeId.TIMESTAMP_TZ) return `replace(${text}, '+00', ' UTC')`;
  const isFloating = type.typeId === DuckDBTypeId.DOUBLE || type.typeId === DuckDBTypeId.FLOAT;
  return isFloating ? `replace(regexp_replace(${text}, '-?nan', 'NaN'), 'inf', 'Infinity')` : text;
}

export async function tableCopies(dataFolder: string): Promise<TableCopy[]> {
  const database = await DataFolderDatabase.open(dataFolder, tmpdir());
  await database.refresh();
  const connection = await database.connect();
  try {
    const copies: TableCopy[] = [];
    for (const { schema, name } of listDataFiles(dataFolder).map((file) => file.name)) {
      const table = `${quoteIdentifier(schema)}.${quoteIdentifier(name)}`;
      copies.push({ schema, name, table, selects: await selectsOf(connection, table) });
    }
    return copies;
  } finally {
    connection.closeSync();
    database.close();
  }
}

/** Rows travel as one JSON text, which Trino takes in far faster than a long VALUES list. */
async function selectsOf(connection: DuckDBConnection, table: string): Promise<string[]> {
  const shape = await connection.run(`FROM ${table} LIMIT 0`);
  const columns = shape.columnNames().map((name, at) => ({ name: quoteIdentifier(name), type: shape.columnType(at) }));
  const texts = await connection.runAndReadAll(
    `SELECT ${columns.map(({ name, type }) => asText(name, type))} FROM ${table}`,
  );

  const batches: string[][] = [[]];
  let bytes = 0;
  for (const row of texts.getRows().map((values) => JSON.stringify(values))) {
    const size = Buffer.byteLength(quoteText(row));
    if (bytes > 0 && bytes + size > ROW_BYTES_PER_SELECT) [batches[batches.length], bytes] = [[], 0];
    batches.at(-1).push(row);
    bytes += size;
  }
  const items = columns.map(({ name, type }, at) => {
    const value = isNested(type) ? `json_parse(r[${at + 1}])` : `r[${at + 1}]`;
    return `CAST(${value} AS ${trinoType(type)}) AS ${name}`;
  });
  const rowsIn = (batch: string[]) => `CAST(json_parse(${quoteText(`[${batch}]`)}) AS ARRAY(ARRAY(VARCHAR)))`;
  return batches.map((batch) => `SELECT ${items.join(", ")} FROM UNNEST(${rowsIn(batch)}) AS t (r)`);
}
