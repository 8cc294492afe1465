import { gunzipSync, gzipSync } from "node:zlib";
import { required, unique } from "../base/collections.ts";
import { type DefinitionEntry, entryKey } from "../model/catalog.ts";
import { type Key, N, S, type Table } from "./table.ts";

/** What the engine made of a definition. `error` is for a test that could not be run. */
export interface CheckResult {
  state: "passed" | "failed" | "error";
  reason?: string;
  sql?: string;
  /** When its run was asked for, in milliseconds since 1970. */
  at: number;
  catalogVersion: number;
}

/** Checks or tests that are still without their verdicts: how many, and since when that has been so. */
export interface Stall {
  open: number;
  since: number;
}

/** What the last pass of the recompile left undone. */
export interface Backlog {
  /** By version, for those that have been begun and whose events have not been published. */
  versions: Record<number, Stall & { hasAlignedCubes: boolean }>;
  /** When a job was sent to go on with it. */
  handedOverAt?: number;
}

export const CHECK_PREFIX = "check#";
const MOST_BYTES = 350_000;
const CURSOR: Key = { pk: "recompile", sk: "cursor" };
const BACKLOG: Key = { pk: "recompile", sk: "backlog" };

/** With the fingerprint in it, a result that comes late can never be taken for a newer definition's. */
export const checkKey = (entry: DefinitionEntry): string =>
  `${CHECK_PREFIX}${entryKey(entry)}#${entry.checked?.fingerprint}`;

/** What recompiling has found, and how far it has come. */
export class CheckStore {
  constructor(private readonly table: Table) {}

  async find(entries: readonly DefinitionEntry[]): Promise<(CheckResult | undefined)[]> {
    const items = await this.table.getAll(unique(entries.map(checkKey)).map((pk) => ({ pk, sk: "result" })));
    const results = new Map(items.map(({ pk, body }) => [pk?.S, gunzipSync(required(body?.B)).toString()]));
    return entries.map((entry) => JSON.parse(results.get(checkKey(entry)) ?? "null") ?? undefined);
  }

  /** The result of a run that was asked for later stays. */
  async save(entry: DefinitionEntry, result: CheckResult): Promise<void> {
    const whole = gzipSync(JSON.stringify(result));
    const body = whole.length <= MOST_BYTES ? whole : gzipSync(JSON.stringify({ ...result, sql: undefined }));
    const isNewest = { text: "attribute_not_exists(#pk) OR #at <= :at", values: { ":at": N(result.at) } };
    await this.table.put({ pk: checkKey(entry), sk: "result" }, { at: N(result.at), body: { B: body } }, isNewest);
  }

  /** The last catalog version whose event has been published; 0 before the first. */
  async cursor(): Promise<number> {
    return Number((await this.table.get(CURSOR))?.version?.N ?? 0);
  }

  async backlog(): Promise<Backlog> {
    return JSON.parse((await this.table.get(BACKLOG))?.backlog?.S ?? '{"versions":{}}');
  }

  /** Of two passes that overlap, either may win: that changes only when a stall is given up on. */
  async saveBacklog(backlog: Backlog): Promise<void> {
    await this.table.put(BACKLOG, { backlog: S(JSON.stringify(backlog)) });
  }

  async moveCursor(version: number): Promise<void> {
    const isBehind = { text: "attribute_not_exists(#pk) OR #version < :version", values: { ":version": N(version) } };
    await this.table.put(CURSOR, { version: N(version) }, isBehind);
  }
}
