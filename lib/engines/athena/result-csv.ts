import { type Batch, EngineError } from "../engine.ts";

const [QUOTE, COMMA, NEWLINE] = Buffer.from('",\n');

export interface CsvRows {
  rows: Batch["rows"];
  /** For each row, the position just past it. */
  ends: number[];
}

const malformed = () => new EngineError("unavailable", "Athena's result file is not in the form that is known.", false);

/**
 * Reads up to `most` whole rows from some bytes of a result file, which start at a row and may stop anywhere. Athena
 * quotes every value, so that NULL, which is nothing at all, differs from empty text. Anything else is refused.
 */
export function readRows(bytes: Buffer, width: number, most: number, reachesEnd: boolean): CsvRows {
  const found: CsvRows = { rows: [], ends: [] };
  let row: Batch["rows"][number] = [];
  for (let at = 0; found.rows.length < most && (at < bytes.length || row.length > 0); at++) {
    const close = bytes[at] === QUOTE ? closingQuote(bytes, at) : undefined;
    row.push(close === undefined ? null : bytes.toString("utf8", at + 1, close).replaceAll('""', '"'));
    if (close !== undefined) at = close + 1;
    if (at >= bytes.length && !reachesEnd) break;
    if (bytes[at] === COMMA) continue;
    if ((bytes[at] !== NEWLINE && at !== bytes.length) || row.length !== width) throw malformed();
    found.rows.push(row);
    found.ends.push(Math.min(at + 1, bytes.length));
    row = [];
  }
  return found;
}

/** Past the end if there is none. */
function closingQuote(bytes: Buffer, open: number): number {
  let at = bytes.indexOf(QUOTE as number, open + 1);
  while (at >= 0 && bytes[at + 1] === QUOTE) at = bytes.indexOf(QUOTE as number, at + 2);
  return at < 0 ? bytes.length : at;
}
