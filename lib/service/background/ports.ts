import * as z from "zod";

/** A message on the job queue. Any job may come twice, late or never: each says only what to look at. */
export const job = z.discriminatedUnion("kind", [
  z.object({ kind: z.literal("build"), cube: z.string() }),
  z.object({ kind: z.literal("schedule"), cube: z.string(), scheduledTime: z.iso.datetime() }),
  z.object({ kind: z.literal("recompile") }),
  z.object({
    kind: z.literal("test"),
    tests: z.array(z.string()),
    at: z.number(),
    stall: z.object({ open: z.number(), since: z.number() }).optional(),
  }),
  z.object({ kind: z.literal("probe"), id: z.int().min(0) }),
  z.object({ kind: z.literal("sweep") }),
]);

export type Job = z.output<typeof job>;

export interface JobQueue {
  send(job: Job, delaySeconds?: number): Promise<void>;
}

/** Sends a `schedule` job at each time that a cube's cron names. */
export interface Schedules {
  put(cube: string, cron: string): Promise<void>;
  remove(cube: string): Promise<void>;
}

export interface EventBus {
  publish(type: "Catalog Changed" | "Cube Built" | "Cube Build Failed", detail: object): Promise<void>;
}

export interface Background {
  readonly jobs: JobQueue;
  readonly schedules: Schedules;
  readonly events: EventBus;
}

/** The stack's alarm counts the log lines with this message. */
export const BUILD_FAILED = "cube build failed";
