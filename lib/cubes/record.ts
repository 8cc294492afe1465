import { addTime, type WallClock } from "../base/wall-clock.ts";
import { durationOf } from "../planner/resolve/time/time-settings.ts";
import type { Layout } from "./layout.ts";
import type { Segment, Share } from "./segments.ts";
import type { Schema } from "./statements.ts";

/** All that is kept of a cube between builds. Instants are in milliseconds since 1970. */
export interface CubeRecord {
  name: string;
  /** The data that its tables are made from: see `CubeStorage.source`. The first release did not store it. */
  source?: string;
  /** What queries read. A build replaces it in one write, once all its tables are whole. */
  served?: Built;
  /** Requests that no build has taken up yet, merged into one. */
  wanted?: Wish;
  /** The latest time of the schedule that has been acted on. */
  scheduledAt?: number;
  build?: Build;
  /** Of the last build, if it failed. */
  failure?: { at: number; cause: string; key: string };
  /** Tables to drop, each once no query can be reading it. */
  retired: { table: string; after: number; failures?: number }[];
  /** The latest of those that the engine kept refusing to drop. */
  undropped?: string[];
  lease?: { owner: string; until: number };
  /** When a job should next look at it. The sweep sends one if none has. */
  dueAt?: number;
}

export interface Built {
  /** See `storageKey`. */
  key: string;
  /** When its build began: rows that arrived earlier are in it. */
  asOf: number;
  finishedAt: number;
  mode: "full" | "incremental";
  /** With a retention: the periods before the one of this time are not kept. */
  since?: WallClock;
  /** A list for each fact, in the order of time. */
  segments: Segment[][];
}

export interface Wish {
  full?: boolean;
  /** An incremental build then starts here at the latest. */
  from?: WallClock;
}

export interface Build extends Pick<Built, "key" | "asOf" | "mode" | "since" | "segments"> {
  id: string;
  /** What is left to do. Each task is one statement, and the first is under way. */
  tasks: Task[];
  /** Counts the statements begun, and so names each and the table that it writes. */
  serial: number;
  /** Failures of the first task so far. */
  failures: number;
  /** When a job first had to leave the present attempt to a later one. */
  waitingSince?: number;
  executionId?: string;
}

export type Task = { fact: number } & (
  | { does: "probe"; share: Share }
  | { does: "aggregate"; share: Share }
  | { does: "merge"; share: Share; tables: string[] }
  | { does: "survey"; share: Share; table: string; replaces: string[] }
);

/** Tables may be read only under the key that they were built with. */
export function storageKey({ fingerprint }: Layout, { catalog, schema }: Schema): string {
  return [fingerprint, catalog, schema].join(" ");
}

/** One state folder may be used with several projects or warehouses, whose definitions can be the same. */
export const isOfOtherData = (record: Pick<CubeRecord, "source"> | undefined, source: string | undefined): boolean =>
  record?.source !== undefined && record.source !== source;

/** Why the cube's tables may not be read; undefined if they may. */
export function whyNotServing(
  layout: Layout,
  schema: Schema,
  served: Built | undefined,
  now: number,
): string | undefined {
  if (!served) return "it has not been built";
  if (served.key !== storageKey(layout, schema)) return "it was built from an older definition";
  const { maxAge } = layout.definition;
  if (maxAge === undefined) return undefined;
  const { count, grain } = durationOf(maxAge);
  return addTime(served.asOf, count, grain) < now ? `its data is older than ${maxAge}` : undefined;
}
