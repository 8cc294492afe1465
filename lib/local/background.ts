import { randomUUID } from "node:crypto";
import type { Context, DynamoDBRecord, SQSRecord } from "aws-lambda";
import pLimit from "p-limit";
import { collect } from "../../functions/collector.ts";
import { createJobHandler } from "../../functions/jobs.ts";
import { createRecompileHandler } from "../../functions/recompile.ts";
import type { CubeRecord } from "../cubes/record.ts";
import type { QueueHandler, StreamHandler } from "../service/background/handlers.ts";
import type { EventBus, Job, JobQueue } from "../service/background/ports.ts";
import type { Runtime } from "../service/runtime.ts";
import { CubeStore } from "../store/cube-store.ts";
import type { Key } from "../store/table.ts";
import { LocalSchedules } from "./schedules.ts";

const INVOCATION_MS = 120_000;
const SWEEP_MS = 60_000;
const COLLECTION_MS = 60 * 60_000;
const MOST_DELIVERIES = 4;
const PARALLEL_JOBS = 2;

/** Does what DynamoDB Streams, SQS and Scheduler do: calls the same handlers, with events in the same shapes. */
export class LocalBackground implements JobQueue {
  private readonly recompile: StreamHandler;
  private readonly work: QueueHandler;
  private readonly schedules: LocalSchedules;
  private readonly inOrder = pLimit(1);
  private readonly inParallel = pLimit(PARALLEL_JOBS);
  private readonly timers = new Set<NodeJS.Timeout>();
  private readonly deliveries = new Set<Promise<unknown>>();
  private sequence = 0;
  private isClosed = false;

  constructor(
    private readonly runtime: Runtime,
    stateFolder: string,
    events: EventBus,
  ) {
    this.schedules = new LocalSchedules(stateFolder, this);
    const background = { jobs: this, schedules: this.schedules, events };
    this.recompile = createRecompileHandler(runtime, background);
    this.work = createJobHandler(runtime, background);
  }

  /** Takes up what the last process left. It held the state folder alone, so its leases are void. */
  async start(): Promise<void> {
    const cubes = new CubeStore<CubeRecord>(this.runtime.catalogTable);
    const own = this.runtime.engine.cubeStorage?.source;
    for (const { name, lease, dueAt, source } of await cubes.all()) {
      // A cube of the first release has no source, and belongs to the data that it is first served with.
      if (lease || !source)
        await cubes.update(name, (record) => record && { ...record, lease: undefined, source: source ?? own });
      if (dueAt !== undefined) await this.send({ kind: "build", cube: name });
    }
    this.schedules.start();
    this.every(SWEEP_MS, () => this.send({ kind: "sweep" }));
    this.every(COLLECTION_MS, () => this.deliver(this.inParallel, (context) => this.collect(context)));
  }

  /** Delivers the stream record of a write to the catalog table. */
  written({ pk, sk }: Key): void {
    const SequenceNumber = String(++this.sequence).padStart(21, "0");
    const record: DynamoDBRecord = {
      eventID: randomUUID(),
      eventName: "MODIFY",
      eventSource: "aws:dynamodb",
      dynamodb: { Keys: { pk: { S: pk }, sk: { S: sk } }, SequenceNumber, StreamViewType: "KEYS_ONLY" },
    };
    this.deliver(this.inOrder, (context) => this.recompile({ Records: [record] }, context));
  }

  async send(job: Job, delaySeconds = 0): Promise<void> {
    const record = { messageId: randomUUID(), body: JSON.stringify(job), eventSource: "aws:sqs" } as SQSRecord;
    this.after(delaySeconds * 1000, () =>
      this.deliver(this.inParallel, (context) => this.work({ Records: [record] }, context)),
    );
  }

  /** Delivers nothing more. The promise is kept when the handlers that are running have ended. */
  async close(): Promise<void> {
    this.isClosed = true;
    this.schedules.stop();
    for (const timer of this.timers) clearTimeout(timer);
    await Promise.all(this.deliveries);
  }

  private async collect(context: Context): Promise<{ batchItemFailures: [] }> {
    const { catalogTable, logger } = this.runtime;
    await collect(catalogTable, logger, context).catch((error) => logger.error("collection failed", { error }));
    return { batchItemFailures: [] };
  }

  private deliver(
    limit: typeof this.inOrder,
    call: (context: Context) => Promise<{ batchItemFailures: unknown[] }>,
    count = 1,
  ): void {
    const delivery: Promise<unknown> = limit(async () => {
      if (this.isClosed) return;
      const end = Date.now() + INVOCATION_MS;
      const context = { awsRequestId: randomUUID(), getRemainingTimeInMillis: () => end - Date.now() } as Context;
      const { batchItemFailures } = await call(context);
      if (batchItemFailures.length > 0 && count < MOST_DELIVERIES)
        this.after(1000 * 2 ** count, () => this.deliver(limit, call, count + 1));
    }).finally(() => this.deliveries.delete(delivery));
    this.deliveries.add(delivery);
  }

  private every(milliseconds: number, work: () => void): void {
    work();
    this.after(milliseconds, () => this.every(milliseconds, work));
  }

  private after(milliseconds: number, work: () => void): void {
    if (this.isClosed) return;
    const timer = setTimeout(() => {
      this.timers.delete(timer);
      work();
    }, milliseconds);
    this.timers.add(timer);
  }
}
