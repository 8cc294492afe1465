import { chunked, required, unique } from "../base/collections.ts";
import { coarsest, type Duration } from "../base/grains.ts";
import { addTime, ceilTime, EARLIEST, floorTime, parseTime, type WallClock, wallClockAt } from "../base/wall-clock.ts";
import { isBounded } from "../planner/ranges.ts";
import { durationOf } from "../planner/resolve/time/time-settings.ts";
import type { Statement } from "../sql/tree.ts";
import type { Fact } from "./fact.ts";
import { unsettledFrom } from "./fresh.ts";
import type { Layout } from "./layout.ts";
import type { Build, Built, Task, Wish } from "./record.ts";
import { firstKept, keptSince, retainedSince } from "./retention.ts";
import { keptBefore, rangeOf, type Segment, type Share, worthMerging } from "./segments.ts";
import { mergeStatement, periodsStatement, type Schema, segmentStatement, surveyStatement } from "./statements.ts";

// A build as a value: what it starts as, what it runs next, and what each result makes of it.

const USUAL_BATCH = "3 months";
/** A longer history gets longer batches, so that a build's record stays small. */
const MOST_BATCHES = 200;

/** `served` is given only if it was built under the same key. */
export function beginBuild(
  layout: Layout,
  served: Built | undefined,
  wish: Wish,
  start: Pick<Build, "id" | "key" | "asOf">,
): Build {
  const now = wallClockAt(start.asOf, layout.clock.zone);
  const since = retainedSince(layout, now);
  // What a shorter retention has dropped can only be had from the sources.
  const isFull = wish.full || (served?.since ?? EARLIEST) > (since ?? EARLIEST);
  const plans = layout.facts.map((fact, index) => {
    const cutoff = served && !isFull ? cutoffOf(layout, index, served, wish) : undefined;
    const first = firstKept(fact, since);
    const kept = cutoff === undefined ? [] : keptSince(keptBefore(required(served?.segments[index]), cutoff), first);
    const from = first === undefined ? cutoff : Math.max(first, cutoff ?? first);
    const hadTimeless = served?.segments[index]?.some(({ share, rows }) => share.holds === "timeless" && rows > 0);
    const timeless: Share = { holds: "timeless", filedFrom: hadTimeless ? undefined : cutoff };
    return { cutoff, kept, tasks: firstTasks(layout, index, from, timeless, now) };
  });
  return {
    ...start,
    since,
    mode: plans.some(({ cutoff }) => cutoff !== undefined) ? "incremental" : "full",
    segments: plans.map(({ kept }) => kept),
    tasks: plans.flatMap(({ tasks }) => tasks),
    serial: 0,
    failures: 0,
  };
}

function cutoffOf(layout: Layout, index: number, served: Built, wish: Wish): WallClock | undefined {
  const [fact, segments] = [required(layout.facts[index]), required(served.segments[index])];
  const timed = segments.filter(({ share }) => share.holds === "times");
  const from = layout.definition.lookback === undefined ? undefined : unsettledFrom(layout, fact, timed, served.asOf);
  if (from === undefined || wish.from === undefined) return from;
  return wish.from > EARLIEST ? Math.min(from, floorTime(wish.from, required(fact.split).grain)) : undefined;
}

function batchOf({ definition: { batch, lookback } }: Layout): Duration | undefined {
  const span = batch ?? (lookback && USUAL_BATCH);
  return span === undefined ? undefined : durationOf(span);
}

function firstTasks(
  layout: Layout,
  index: number,
  from: WallClock | undefined,
  timeless: Share,
  now: WallClock,
): Task[] {
  const [fact, batch] = [required(layout.facts[index]), batchOf(layout)];
  if ((!batch && from === undefined) || !fact.split)
    return [{ fact: index, does: "aggregate", share: { holds: "all" } }];
  const isOneBatch = !batch || (from !== undefined && addTime(from, batch.count, batch.grain) >= now);
  const timed: Task = { fact: index, does: isOneBatch ? "aggregate" : "probe", share: { holds: "times", from } };
  const leavesOutTimeless = fact.split.column === fact.period?.column && isBounded(fact.range);
  return leavesOutTimeless ? [timed] : [timed, { fact: index, does: "aggregate", share: timeless }];
}

/** The table that the first task writes, if it writes one. Each attempt has its own, so none can add to another's. */
export function tableBeingWritten(cube: string, { id, serial, tasks: [task] }: Build): string | undefined {
  if (task?.does !== "aggregate" && task?.does !== "merge") return undefined;
  const stem = cube.toLowerCase().replace(/[^a-z0-9]+/g, "_");
  return `cube_${stem.slice(0, 60)}_${id}_${serial}`;
}

/** Every table that the build reads or may have written. */
export function tablesOf(cube: string, build: Build): string[] {
  const [task] = build.tasks;
  const pending = task?.does === "survey" ? task.table : tableBeingWritten(cube, build);
  return [...tablesIn(build), ...(pending ? [pending] : [])];
}

export const tablesIn = (built: Pick<Built, "segments"> | undefined): string[] =>
  built?.segments.flat().map(({ table }) => table) ?? [];

export function nextStatement(layout: Layout, schema: Schema, build: Build): Statement {
  const task = required(build.tasks[0]);
  const fact = required(layout.facts[task.fact]);
  switch (task.does) {
    case "probe":
      return periodsStatement(layout.clock, fact, task.share, batchIn(layout, fact).grain);
    case "aggregate":
      return segmentStatement(layout.clock, fact, task.share);
    case "merge":
      return mergeStatement(fact, schema, segmentsNamed(build, task.fact, task.tables));
    case "survey":
      return surveyStatement(fact, { ...schema, name: task.table });
  }
}

function batchIn(layout: Layout, { split }: Fact): Duration {
  const { count, grain } = batchOf(layout) ?? durationOf(USUAL_BATCH);
  const unit = coarsest(grain, required(split).grain);
  return { count: unit === grain ? count : 1, grain: unit };
}

const segmentsNamed = ({ segments }: Build, fact: number, tables: readonly string[]) =>
  required(segments[fact]).filter(({ table }) => tables.includes(table));

/** The build once its first task has given these rows. It is finished when it has no task left. */
export function afterTask(layout: Layout, build: Build, rows: readonly (readonly (string | null)[])[]): Build {
  const [task, ...rest] = build.tasks as [Task, ...Task[]];
  const { fact, share } = task;
  const next = { ...build, serial: build.serial + 1, failures: 0, executionId: undefined };
  const timeIn = (text: string | null | undefined) => parseTime(text ?? "")?.time;
  switch (task.does) {
    case "probe": {
      const periods = rows.flatMap(([period]) => timeIn(period) ?? []);
      const shares = batchesOf(layout, required(layout.facts[fact]), share, periods);
      return { ...next, tasks: [...shares.map((each): Task => ({ fact, does: "aggregate", share: each })), ...rest] };
    }
    case "aggregate":
    case "merge": {
      const table = required(tableBeingWritten(layout.name, build));
      const replaces = task.does === "merge" ? task.tables : [];
      return { ...next, tasks: [{ fact, does: "survey", share, table, replaces }, ...rest] };
    }
    case "survey": {
      const [count, latest] = required(rows[0]);
      const others = required(build.segments[fact]).filter(({ table }) => !task.replaces.includes(table));
      const segment: Segment = { table: task.table, share, rows: Number(count), latest: timeIn(latest) };
      const segments = build.segments.with(fact, tidied([...others, segment]));
      return { ...next, segments, tasks: rest.length > 0 ? rest : merges(layout, segments).slice(0, 1) };
    }
  }
}

/** Periods without rows do not count, so a stray date far from the rest costs no batch. */
function batchesOf(layout: Layout, fact: Fact, share: Share, periods: readonly WallClock[]): Share[] {
  const size = Math.max(batchIn(layout, fact).count, Math.ceil(periods.length / MOST_BATCHES));
  const first = share.holds === "times" ? share.from : undefined;
  const starts = chunked(
    periods.toSorted((a, b) => a - b),
    size,
  )
    .slice(1)
    .map(([start]) => ceilTime(required(start), required(fact.split).grain));
  const bounds = unique(starts.filter((start) => first === undefined || start > first));
  return [first, ...bounds].map((from, index) => ({ holds: "times", from, to: bounds[index] }));
}

/** In the order of time, and without the empty ones, but for one that has the columns. */
function tidied(segments: readonly Segment[]): Segment[] {
  const filled = segments.filter(({ rows }) => rows > 0);
  const startOf = ({ share }: Segment) => Math.max(rangeOf(share).from, EARLIEST);
  return (filled.length > 0 ? filled : segments.slice(0, 1)).sort((a, b) => startOf(a) - startOf(b));
}

function merges({ definition }: Layout, segments: readonly Segment[][]): Task[] {
  return segments.flatMap((ofFact, fact): Task[] => {
    const run = worthMerging(ofFact, definition.lookback !== undefined);
    const [first, last] = [run?.[0]?.share, run?.at(-1)?.share];
    if (!run || first?.holds !== "times" || last?.holds !== "times") return [];
    return [{ fact, does: "merge", share: { ...first, to: last.to }, tables: run.map(({ table }) => table) }];
  });
}
