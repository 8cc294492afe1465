import { required, unique } from "../base/collections.ts";
import { tablesIn, tablesOf } from "./build.ts";
import type { Layout } from "./layout.ts";
import type { Build, CubeRecord, Wish } from "./record.ts";

// Each change to a cube's record. A table that a change leaves out is retired by that same change, so none is forgotten.

export function withWish(record: CubeRecord, { full, from }: Wish): CubeRecord {
  const starts = [record.wanted?.from, from].filter((start) => start !== undefined);
  const wanted = { full: full || record.wanted?.full, from: starts.length > 0 ? Math.min(...starts) : undefined };
  return { ...record, wanted };
}

/** A cube that is scheduled, or has been built, follows its definition. One that has failed waits to be asked again. */
export function isDueForRebuild(
  { definition }: Layout,
  key: string,
  { served, failure }: CubeRecord,
  isOfOtherData: boolean,
): boolean {
  const isSettled = !isOfOtherData && (served?.key === key || failure?.key === key);
  return (definition.schedule !== undefined || served !== undefined) && !isSettled;
}

export function withBuild(record: CubeRecord, build: Build | undefined, dropAfter: number): CubeRecord {
  return retiring(record, { ...record, build }, dropAfter);
}

export function finished(record: CubeRecord, build: Build, now: number, dropAfter: number): CubeRecord {
  const { key, asOf, mode, since, segments } = build;
  // No query has seen what the build wrote only to merge it, so that can go at once.
  const tidy = withBuild(record, build, now);
  const served = { key, asOf, mode, since, segments, finishedAt: now };
  return retiring(tidy, { ...tidy, served, build: undefined, failure: undefined }, dropAfter);
}

export function failed(record: CubeRecord, cause: string, at: number, dropAfter: number): CubeRecord {
  return { ...withBuild(record, undefined, dropAfter), failure: { at, cause, key: required(record.build).key } };
}

/** For a cube that is no longer defined. */
export function emptied(record: CubeRecord, dropAfter: number): CubeRecord {
  return retiring(record, { ...record, served: undefined, failure: undefined }, dropAfter);
}

const DROP_AGAIN_MS = 10 * 60_000;
/** With pauses that double, these take most of a day. */
const MOST_DROPS = 8;
const MOST_UNDROPPED = 100;

export function afterDrop(record: CubeRecord, table: string, isDropped: boolean, now: number): CubeRecord {
  const failures = (record.retired.find((each) => each.table === table)?.failures ?? 0) + 1;
  const retired = record.retired.filter((each) => each.table !== table);
  if (isDropped) return { ...record, retired };
  if (failures >= MOST_DROPS)
    return { ...record, retired, undropped: [...(record.undropped ?? []), table].slice(-MOST_UNDROPPED) };
  return { ...record, retired: [...retired, { table, failures, after: now + DROP_AGAIN_MS * 2 ** (failures - 1) }] };
}

/** When a job should next look at the cube; `soon` if it has work under way. */
export function dueAt({ build, wanted, retired }: CubeRecord, soon: number): number | undefined {
  if (build || wanted) return soon;
  return retired.length > 0 ? Math.min(...retired.map(({ after }) => after)) : undefined;
}

function retiring(before: CubeRecord, after: CubeRecord, dropAfter: number): CubeRecord {
  const inUse = ({ name, served, build }: CubeRecord) => [...tablesIn(served), ...(build ? tablesOf(name, build) : [])];
  const kept = new Set(inUse(after));
  const left = unique(inUse(before)).filter((table) => !kept.has(table));
  return { ...after, retired: [...after.retired, ...left.map((table) => ({ table, after: dropAfter }))] };
}
