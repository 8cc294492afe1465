import { stringify } from "csv-stringify/sync";
import { csvOptions } from "../../display/csv.ts";
import type { TimeRange } from "../../planner/notices.ts";
import type { CellValue } from "../../service/queries/cell-values.ts";

const LONGEST_CELL = 500;

export function shortened(text: string, most = LONGEST_CELL): string {
  return text.length > most ? `${text.slice(0, most).toWellFormed()}… [cut from ${text.length} characters]` : text;
}

/** A third the size of JSON. No spreadsheet opens it, so a value that looks like a formula stays as it is. */
export function csv(header: readonly string[], rows: readonly (readonly (CellValue | undefined)[])[]): string {
  const cells = rows.map((row) => row.map((cell) => (typeof cell === "string" ? shortened(cell) : (cell ?? null))));
  // In a list of one column, NULL would be an empty line.
  const shown = header.length === 1 ? cells.map(([cell]) => [cell ?? "NULL"]) : cells;
  return stringify([header, ...shown], csvOptions([], false)).replace(/\n$/, "");
}

/** A titled table of the first rows, which says if there are more. Nothing if there are none. */
export function listing(
  title: string,
  header: readonly string[],
  rows: Parameters<typeof csv>[1],
  most: number,
  advice: string,
): string[] {
  if (rows.length === 0) return [];
  const count = rows.length > most ? `the first ${most} of ${rows.length}. ${advice}` : `${rows.length}`;
  return [`${title} (${count}):\n${csv(header, rows.slice(0, most))}`];
}

export function rangeInWords({ startTime, endTime }: TimeRange): string {
  if (startTime === null) return endTime === null ? "all time" : `up to and including ${endTime}`;
  return endTime === null ? `from ${startTime} on` : `${startTime} to ${endTime}, both included`;
}
