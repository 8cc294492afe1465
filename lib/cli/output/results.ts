import { LIMITS } from "../../base/limits.ts";
import type { Page, PendingQuery, Result, WaitOptions } from "../../client/index.ts";
import { counted } from "../../display/counted.ts";
import { isNumeric } from "../../sql/types.ts";
import type { Session } from "../session.ts";
import { type OutputFlags, writeRows } from "./destination.ts";
import type { Batch } from "./rows.ts";

/** The most that a page may hold: fewer round trips, and a table whose columns seldom have to widen. */
export const PAGE_SIZE = LIMITS.pageRows;

export function batchOf({ columns, rows, formattedRows }: Page): Batch {
  const headings = columns.map(({ name, type }) => ({ name, isNumeric: isNumeric(type) }));
  return { headings, rows, shown: formattedRows };
}

export function waitingIn({ terminal, signal }: Session): WaitOptions<PendingQuery> {
  return { signal, onProgress: ({ state }) => terminal.progress(state === "queued" ? "Queued" : "Running") };
}

/** Writes each page as it comes, and then says where the rows came from. */
export async function writeResult(
  session: Session,
  flags: OutputFlags & { quiet?: boolean },
  result: Result,
  toBatch: (page: Page) => Batch = batchOf,
): Promise<void> {
  const { terminal } = session;
  let count = 0;
  let first = undefined as Page | undefined;
  async function* batches(): AsyncGenerator<Batch> {
    terminal.progress("Running");
    for await (const page of result.pages()) {
      count += page.rows.length;
      first ??= { ...page, rows: [], formattedRows: undefined };
      yield toBatch(page);
      if (page.nextPageToken) terminal.progress(`Fetched ${counted(count, "row")}`);
    }
  }
  await writeRows(session, flags, batches());
  terminal.endProgress();
  writeNotices(session, first);
  if (first && !flags.quiet && !terminal.isClosed)
    terminal.aside(`\n${[counted(count, "row"), ...originOf(first.stats)].join(", ")}.`);
}

/** They are about the numbers, so a script hears of them too. A server of an earlier release sends none. */
export function writeNotices({ terminal }: Session, answer: Partial<Pick<Page, "notices">> | undefined): void {
  for (const { message } of answer?.notices ?? []) terminal.note(`notice: ${message}`);
}

function originOf({ cube, cubeAsOf, cached, scannedBytes }: Page["stats"]): string[] {
  const megabytes = (bytes: number) => (bytes / 1e6).toLocaleString("en-US", { maximumFractionDigits: 1 });
  return [
    cube !== null && `from the cube ${cube} as of ${cubeAsOf}`,
    cached && "reused",
    !cached && scannedBytes !== null && `${megabytes(scannedBytes)} MB scanned`,
  ].filter((part) => part !== false);
}
