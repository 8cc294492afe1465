import { randomBytes, randomUUID } from "node:crypto";
import type { Logger } from "@aws-lambda-powertools/logger";
import { attempt, Refusal } from "../../base/refusal.ts";
import { afterTask, beginBuild, nextStatement, tableBeingWritten } from "../../cubes/build.ts";
import { type Layout, layoutOf } from "../../cubes/layout.ts";
import { type Build, type CubeRecord, isOfOtherData, storageKey } from "../../cubes/record.ts";
import {
  afterDrop,
  dueAt,
  emptied,
  failed,
  finished,
  isDueForRebuild,
  withBuild,
  withWish,
} from "../../cubes/transitions.ts";
import type { CubeStorage } from "../../engines/cube-storage.ts";
import { type Batch, type Engine, EngineError, isUnfinished } from "../../engines/engine.ts";
import { find } from "../../model/catalog.ts";
import { optimized } from "../../planner/optimize.ts";
import { print, printStored } from "../../sql/print/print.ts";
import type { CatalogReader } from "../../store/catalog-reader.ts";
import type { CubeStore } from "../../store/cube-store.ts";
import { tokenOf, wholeResult } from "../queries/resumable-runs.ts";
import type { BuildSlots } from "./build-slots.ts";
import { type Background, BUILD_FAILED } from "./ports.ts";

/** Longer than the calls between two renewals can take. */
const LEASE_MS = 90_000;
const LEASE_WAIT_SECONDS = 5;
/** A statement that takes longer is looked at again by a later job. */
const PATIENCE_MS = 3000;
const MOST_FAILURES = 5;
const MOST_PERIODS = 1_000_000;
const SLOT_WAIT_SECONDS = 5;
/** Longer than Athena lets a statement be queued and run. */
const LONGEST_WAIT_HOURS = 6;

const UNSTORABLE_TYPE = /Unsupported Hive type|not supported for Iceberg/i;
const CAST_ADVICE =
  " If the cube holds the result of a function that Vernier does not know, put a CAST around that call.";

class LeaseLost extends Error {}

type Change = (record: CubeRecord) => CubeRecord;

/** What a job does next: go on, stop, or have another job come after this many seconds. */
type Next = "continue" | "stop" | number;

export interface BuilderNeeds extends Pick<Background, "jobs" | "events"> {
  readonly catalog: CatalogReader;
  readonly cubes: CubeStore<CubeRecord>;
  readonly slots: BuildSlots;
  readonly engine: Engine;
  readonly logger: Logger;
}

/** Brings one cube a few steps nearer to what is wanted of it. It holds the cube's lease, and may die at any point. */
export class BuildJob {
  private readonly owner = randomUUID();
  private record: CubeRecord;
  /** The execution that this job last looked at, if it has not been seen to end. The record may not have it yet. */
  private running?: string;

  constructor(
    private readonly needs: BuilderNeeds,
    private readonly storage: CubeStorage,
    private readonly name: string,
  ) {
    this.record = { name, retired: [] };
  }

  async run(deadline: number): Promise<void> {
    const again = (seconds: number) => this.needs.jobs.send({ kind: "build", cube: this.name }, seconds);
    // Its holder may be past seeing what this job was sent for, or may be dead.
    if (!(await this.takeLease())) return again(LEASE_WAIT_SECONDS);
    let next: Next = "continue";
    try {
      while (next === "continue") next = Date.now() < deadline ? await this.step() : 0;
    } catch (error) {
      if (error instanceof LeaseLost) return;
      next = 0;
      if (!(error instanceof EngineError) || error.fault !== "busy") throw error;
      next = 30;
    } finally {
      await this.release(next);
    }
    // A wish may have come between the last step and the release.
    if (next !== "stop" || this.record.wanted) await again(next === "stop" ? 0 : next);
  }

  private async takeLease(): Promise<boolean> {
    const taken = await this.needs.cubes.update(this.name, (record = this.record) => {
      const { lease } = record;
      return lease && lease.owner !== this.owner && lease.until > Date.now() ? undefined : this.leased(record);
    });
    this.record = taken ?? this.record;
    return taken !== undefined;
  }

  private leased(record: CubeRecord): CubeRecord {
    const until = Date.now() + LEASE_MS;
    return { ...record, lease: { owner: this.owner, until }, dueAt: until };
  }

  /** A job that has lost its lease, however late it notices, can change nothing. */
  private async save(change: Change): Promise<void> {
    const saved = await this.needs.cubes.update(this.name, (record) =>
      record?.lease?.owner === this.owner ? this.leased(change(record)) : undefined,
    );
    if (!saved) throw new LeaseLost();
    this.record = saved;
  }

  private async release(next: Next): Promise<void> {
    const released = await this.needs.cubes.update(this.name, (record) => {
      if (record?.lease?.owner !== this.owner) return undefined;
      return { ...record, lease: undefined, dueAt: dueAt(record, Date.now() + (Number(next) || 0) * 1000) };
    });
    this.record = released ?? this.record;
  }

  private async step(): Promise<Next> {
    const snapshot = await this.needs.catalog.current();
    const layout = await snapshot.read(
      (catalog) => find(catalog, "cube", this.name) && attempt(() => layoutOf(catalog, this.name)),
    );
    const { build, wanted, served } = this.record;
    const usable = layout instanceof Refusal ? undefined : layout;
    const key = usable && storageKey(usable, this.storage.schema);
    const isForeign = isOfOtherData(this.record, this.storage.source);
    if (build && usable && build.key === key && !isForeign) return this.advance(usable, build);

    if (build) await this.abandon(build, usable !== undefined);
    else if (!layout && served) await this.save((record) => emptied(record, this.graceEnd()));
    else if (usable && key && (wanted || isDueForRebuild(usable, key, this.record, isForeign)))
      return this.begin(usable, key);
    else if (wanted) await this.save((record) => ({ ...record, wanted: undefined }));
    else return this.dropRetired();
    return "continue";
  }

  private async begin(layout: Layout, key: string): Promise<Next> {
    if (!(await this.needs.slots.take(this.name))) {
      await this.save((record) => withWish(record, {}));
      return SLOT_WAIT_SECONDS;
    }
    const [id, { source }] = [randomBytes(6).toString("hex"), this.storage];
    await this.save((stored) => {
      if (stored.build) return stored;
      const record = isOfOtherData(stored, source) ? emptied(stored, this.graceEnd()) : stored;
      const served = record.served?.key === key ? record.served : undefined;
      const build = beginBuild(layout, served, record.wanted ?? {}, { id, key, asOf: Date.now() });
      return { ...record, name: layout.name, source, wanted: undefined, build };
    });
    return "continue";
  }

  /** For a build of a definition that has changed since, or of other data. */
  private async abandon(build: Build, isStillWanted: boolean): Promise<void> {
    await this.cancel(build.executionId ?? this.running);
    this.running = undefined;
    await this.save((record) => {
      const without = withBuild(record, undefined, this.graceEnd());
      return isStillWanted ? withWish(without, {}) : without;
    });
  }

  private async cancel(executionId: string | undefined): Promise<void> {
    if (executionId) await this.needs.engine.cancel(executionId).catch(() => {});
  }

  private async advance(layout: Layout, build: Build): Promise<Next> {
    const rows = await this.execute(layout, build).catch((error: Error) => error);
    const isVerdict = rows instanceof Refusal || (rows instanceof EngineError && rows.fault !== "busy");
    if (isVerdict) return this.retryOrFail(build, rows);
    if (!rows || rows instanceof Error) return this.wait(build, rows);

    const after = { ...afterTask(layout, build, rows), waitingSince: undefined };
    const moveOn: Change = (record) =>
      after.tasks.length > 0
        ? withBuild(record, after, Date.now())
        : finished(record, after, Date.now(), this.graceEnd());
    await this.save(whileAt(build, moveOn));
    if (after.tasks.length === 0) await this.announce("Cube Built", { mode: after.mode, asOf: new Date(after.asOf) });
    return "continue";
  }

  /** Undefined while the first task's statement runs. Starting it again after a crash finds the same execution. */
  private async execute(layout: Layout, build: Build): Promise<Batch["rows"] | undefined> {
    const { engine } = this.needs;
    const table = tableBeingWritten(layout.name, build);
    const start = () => {
      const [statement, token] = [
        optimized(nextStatement(layout, this.storage.schema, build)),
        tokenOf([build.id, build.serial]),
      ];
      return table
        ? this.storage.create(table, printStored(statement, engine.dialect), token)
        : engine.start(print(statement, engine.dialect), token);
    };
    const executionId = build.executionId ?? (await start());
    this.running = executionId;
    const execution = await engine.state(executionId, PATIENCE_MS);
    if (!isUnfinished(execution)) this.running = undefined;
    if (execution.state === "failed") throw execution.error;
    if (execution.state === "cancelled") throw new EngineError("unavailable", "Its statement was cancelled.");
    if (execution.state === "succeeded")
      return table ? [] : (await wholeResult(engine, executionId, MOST_PERIODS)).rows;
    return undefined;
  }

  /** For a statement that is running, or that `obstacle` kept from being started or looked at. */
  private async wait(build: Build, obstacle: Error | undefined): Promise<Next> {
    const { waitingSince = Date.now(), executionId = this.running } = build;
    if (Date.now() - waitingSince > LONGEST_WAIT_HOURS * 3_600_000)
      return this.retryOrFail(build, new Error(`A statement had not ended after ${LONGEST_WAIT_HOURS} hours.`));
    if (waitingSince !== build.waitingSince || executionId !== build.executionId)
      await this.save(whileAt(build, (record) => ({ ...record, build: { ...build, waitingSince, executionId } })));
    if (obstacle) throw obstacle;
    // The longer it has run, the less a few seconds matter.
    return Math.min(60, Math.floor((Date.now() - build.asOf) / 10_000));
  }

  private async retryOrFail(build: Build, error: Error): Promise<Next> {
    await this.cancel(this.running);
    this.running = undefined;
    // The table exists if its statement ran to the end, and word of that was lost.
    const mayPass = error instanceof EngineError && (error.mayPass || /already exists/i.test(error.message));
    const failures = build.failures + 1;
    if (mayPass && failures < MOST_FAILURES) {
      const retry = { ...build, serial: build.serial + 1, failures, executionId: undefined, waitingSince: undefined };
      await this.save(whileAt(build, (record) => withBuild(record, retry, this.graceEnd())));
      return failures === 1 ? "continue" : 2 ** failures;
    }
    const cause = error.message.slice(0, 2000) + (UNSTORABLE_TYPE.test(error.message) ? CAST_ADVICE : "");
    // Before the write, so that a crash can repeat the alarm but not lose it. The cause may quote users' values.
    this.needs.logger.error(BUILD_FAILED, { cube: this.name });
    await this.save(whileAt(build, (record) => failed(record, cause, Date.now(), this.graceEnd())));
    await this.announce("Cube Build Failed", { cause });
    return "continue";
  }

  private async dropRetired(): Promise<Next> {
    const due = this.record.retired.find(({ after }) => after <= Date.now());
    if (!due) return "stop";
    const { engine, logger } = this.needs;
    const drop = async () => {
      const executionId = await this.storage.drop(due.table, tokenOf([randomUUID()]));
      const execution = await engine.state(executionId, 10 * PATIENCE_MS).catch(() => undefined);
      if (!execution || isUnfinished(execution)) await this.cancel(executionId);
      return execution?.state === "succeeded";
    };
    const isDropped = await drop().catch(() => false);
    if (!isDropped) logger.warn("table not dropped", { cube: this.name, table: due.table });
    await this.save((record) => afterDrop(record, due.table, isDropped, Date.now()));
    return "continue";
  }

  private announce(type: "Cube Built" | "Cube Build Failed", detail: object): Promise<void> {
    return this.needs.events.publish(type, { cube: this.record.name, ...detail });
  }

  private graceEnd(): number {
    return Date.now() + this.storage.longestQueryMs;
  }
}

/** A change may be tried again after it has been stored. This makes it apply once. */
function whileAt({ id, serial }: Build, change: Change): Change {
  return (record) => (record.build?.id === id && record.build.serial === serial ? change(record) : record);
}
