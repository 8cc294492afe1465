import type { CubeRecord } from "../../cubes/record.ts";
import { withWish } from "../../cubes/transitions.ts";
import { whyInvalid } from "../../model/catalog.ts";
import { CatalogStore } from "../../store/catalog-store.ts";
import { CheckStore } from "../../store/check-store.ts";
import { CubeStore } from "../../store/cube-store.ts";
import type { VersionNote } from "../catalog/deployments.ts";
import { probeStorage } from "../doctor/storage-probe.ts";
import { ResumableRuns } from "../queries/resumable-runs.ts";
import type { Runtime } from "../runtime.ts";
import { BuildSlots } from "./build-slots.ts";
import { type BuilderNeeds, BuildJob } from "./builder.ts";
import type { Background, Job } from "./ports.ts";
import { Recompiler, type RecompilerNeeds } from "./recompiler.ts";
import { Verifier } from "./verifier.ts";

/** The sweep leaves a cube alone while the job that is due for it may still be on its way. */
const OVERDUE_MS = 60_000;

/** All that happens without a caller. */
export class Worker {
  readonly recompiler: Recompiler;
  private readonly needs: BuilderNeeds & RecompilerNeeds;

  constructor({ catalogTable, engine, logger, maxConcurrentBuilds }: Runtime, background: Background) {
    const cubes = new CubeStore<CubeRecord>(catalogTable);
    this.needs = {
      ...background,
      engine,
      logger,
      catalog: new CatalogStore<VersionNote>(catalogTable),
      checks: new CheckStore(catalogTable),
      cubes,
      slots: new BuildSlots(catalogTable, cubes, maxConcurrentBuilds),
    };
    this.recompiler = new Recompiler(this.needs);
  }

  async run(job: Job, deadline: number): Promise<void> {
    switch (job.kind) {
      case "build":
        return this.build(job.cube, deadline);
      case "schedule":
        await this.claim(job.cube, Date.parse(job.scheduledTime));
        return this.build(job.cube, deadline);
      case "recompile":
        return this.recompiler.catchUp(deadline);
      case "test":
        return this.test(job, deadline);
      case "probe": {
        const { catalog, engine } = this.needs;
        return engine.cubeStorage && probeStorage(catalog.table, engine, engine.cubeStorage, job.id);
      }
      case "sweep":
        return this.sweep();
    }
  }

  private async build(cube: string, deadline: number): Promise<void> {
    const storage = this.needs.engine.cubeStorage;
    if (storage) await new BuildJob(this.needs, storage, cube).run(deadline);
  }

  /** Each time of a schedule counts once, however often it is delivered. */
  private async claim(name: string, scheduledAt: number): Promise<void> {
    if (!this.needs.engine.cubeStorage) return;
    await this.needs.cubes.update(name, (record = { name, retired: [] }) =>
      scheduledAt > (record.scheduledAt ?? 0) ? { ...withWish(record, {}), scheduledAt, dueAt: Date.now() } : undefined,
    );
  }

  private async test(job: Extract<Job, { kind: "test" }>, deadline: number): Promise<void> {
    const { catalog, checks, engine, jobs, logger } = this.needs;
    const snapshot = await catalog.current();
    const found = await snapshot.read((each) => each.findAll("test", job.tests));
    const tests = found.flatMap((test) => (test && whyInvalid(test) === undefined ? [test] : []));
    const newRuns = () => new ResumableRuns(engine, `test ${job.at}`, deadline);
    const { stall, fault } = await new Verifier(snapshot, checks, newRuns, job.at).verify(tests, job.stall);
    // A job that failed would come back as it was, and end among the dead letters with no verdict.
    if (fault) logger.warn("tests put off", { error: fault });
    if (stall) await jobs.send({ ...job, stall }, fault ? 30 : 10);
  }

  /** Takes up what lost messages and dead functions have left, and has old tables dropped. */
  private async sweep(): Promise<void> {
    const { cubes, jobs } = this.needs;
    if (await this.recompiler.needsJob()) await jobs.send({ kind: "recompile" });
    const overdue = (await cubes.all()).filter(({ dueAt }) => dueAt !== undefined && dueAt + OVERDUE_MS < Date.now());
    for (const { name } of overdue) await jobs.send({ kind: "build", cube: name });
  }
}
