import { closeSync, openSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { quoted } from "../../../base/refusal.ts";
import { textOfBytes } from "../../../base/text.ts";
import { quoteIdentifier } from "../../../sql/print/identifiers.ts";
import { Column, habitsFor } from "./columns.ts";
import { layoutOf } from "./layout.ts";
import { eachRow, unreadable } from "./rows.ts";
import { StrayRows } from "./stray-rows.ts";

export interface CsvTable {
  /** DuckDB's SELECT of the table, given the path of the plain copy as SQL. */
  select(copy: string): string;
  /** What was assumed, for the user to check. */
  notes: string[];
}

/** Node's longest string, about. */
const LARGEST_FILE = 500 * 2 ** 20;
const ROWS_PER_WRITE = 2000;

/**
 * Reads a CSV file whole, and writes its records to `copyPath` in a plain form. DuckDB's own detection is not used,
 * because it settles what is ambiguous and passes over rows that do not fit.
 */
export function readCsv(path: string, copyPath: string): CsvTable {
  if (statSync(path).size > LARGEST_FILE) throw unreadable("a CSV file may be 500 MB", "Save it as Parquet.");
  const { text, guessed } = textOfBytes(readFileSync(path));
  const csv = Buffer.from(text);
  const layout = layoutOf(csv);
  const { delimiter, trim, header, names, titles } = layout;
  const columns = names.map((name) => new Column(name));
  const strays = new StrayRows(layout);

  const copy = openSync(copyPath, "w");
  try {
    const lines: string[] = [];
    eachRow(csv, { delimiter, trim }, (row) => {
      if (row.line <= header.line) return;
      strays.check(row);
      const cells = row.cells.slice(0, names.length);
      for (const [index, cell] of cells.entries()) columns[index]?.add(cell, row.line);
      lines.push(`"${cells.map((cell) => cell.replaceAll('"', '""')).join('","')}"\n`);
      if (lines.length === ROWS_PER_WRITE) writeFileSync(copy, lines.splice(0).join(""));
    });
    writeFileSync(copy, lines.join(""));
  } finally {
    closeSync(copy);
  }
  strays.checkLast();

  const items = columns.map(
    (column, index) =>
      `${column.read(`csv.c${index}`, habitsFor(column, columns, delimiter))} AS ${quoteIdentifier(column.name)}`,
  );
  const options = `auto_detect = false, header = false, delim = ',', quote = '"', escape = '"', new_line = '\\n',
    max_line_size = 16000000, hive_partitioning = false, columns = {${names.map((_, index) => `c${index}: 'VARCHAR'`)}}`;
  const [title] = titles;
  return {
    select: (copy) => `SELECT ${items.join(", ")} FROM read_csv(${copy}, ${options}) AS csv`,
    notes: [
      ...(guessed ? ["Its file is not UTF-8, so it was read as Windows-1252."] : []),
      ...(title ? [`Its header is line ${header.line}, and ${quoted(title.cells[0] ?? "")} above it is a title.`] : []),
      ...columns.flatMap(({ note }) => note ?? []),
    ],
  };
}
