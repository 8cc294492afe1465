import { required } from "../../base/collections.ts";
import {
  becomesInvalid,
  changeIn,
  meaningChanges,
  type Pair,
  pairsOf,
  removedPoliciesIn,
} from "../../catalog/difference.ts";
import type { Engine } from "../../engines/engine.ts";
import { type AnyDefinitionEntry, find, whyInvalid } from "../../model/catalog.ts";
import type { CatalogStore } from "../../store/catalog-store.ts";
import type { CheckResult, CheckStore } from "../../store/check-store.ts";
import type { VersionNote } from "../catalog/deployments.ts";
import { ResumableRuns, Unfinished } from "../queries/resumable-runs.ts";
import type { Background } from "./ports.ts";
import { Verifier } from "./verifier.ts";

export interface RecompilerNeeds extends Background {
  readonly catalog: CatalogStore<VersionNote>;
  readonly checks: CheckStore;
  readonly engine: Engine;
}

const VERIFIED = ["metric", "savedQuery", "cube", "test"];
/** An event holds 256 KB. */
const MOST_LISTED = 100;
const LONGEST_REASON = 300;

/** Follows the catalog, a version at a time. A stream record says only that there may be a new one. */
export class Recompiler {
  constructor(private readonly needs: RecompilerNeeds) {}

  async isBehind(): Promise<boolean> {
    const [done, { version }] = await Promise.all([this.needs.checks.cursor(), this.needs.catalog.current()]);
    return done < version;
  }

  /** What it cannot finish by the deadline, it leaves to a job. */
  async catchUp(deadline: number): Promise<void> {
    const { catalog, checks, jobs } = this.needs;
    try {
      for (;;) {
        const [done, { version: latest }] = await Promise.all([checks.cursor(), catalog.current()]);
        if (done >= latest) return;
        if (Date.now() > deadline) throw new Unfinished();
        // A catalog that has a history but was never recompiled is taken as it stands.
        await this.follow(done, done === 0 ? latest : done + 1, deadline);
      }
    } catch (error) {
      if (!(error instanceof Unfinished)) throw error;
      await jobs.send({ kind: "recompile" }, 10);
    }
  }

  private async follow(previous: number, version: number, deadline: number): Promise<void> {
    const { catalog, checks, engine, events } = this.needs;
    const [before, after] = [
      previous > 0 ? await catalog.at(previous) : undefined,
      required(await catalog.at(version)),
    ];
    const pairs = pairsOf((await before?.entriesApartFrom(after)) ?? [], await after.entriesApartFrom(before));
    const { note } = required((await catalog.history(1, version))[0]);

    const cubes = pairs.filter((pair) => pair.kind === "cube" && (meaningChanges(pair) || changeIn(pair)));
    for (const { name } of cubes) await this.alignCube(name);
    const affected = pairs.filter((pair) => VERIFIED.includes(pair.kind) && meaningChanges(pair));
    const valid = affected.flatMap(({ after: entry }) => (entry && whyInvalid(entry) === undefined ? [entry] : []));
    const runs = new ResumableRuns(engine, `recompile ${version} ${note.at}`, deadline);
    const results = await new Verifier(after, checks, runs, Date.parse(note.at)).verify(valid);

    if ((await checks.cursor()) >= version) return;
    const { at, actor, action, project } = note;
    await events.publish("Catalog Changed", {
      version,
      at,
      actor,
      action,
      project,
      ...summaryOf(pairs, affected, results),
    });
    await checks.moveCursor(version);
  }

  /** By the latest catalog, so that a late run cannot bring an old schedule back. */
  private async alignCube(name: string): Promise<void> {
    const { catalog, schedules, jobs } = this.needs;
    const entry = await (await catalog.current()).read((latest) => find(latest, "cube", name));
    const cron = entry && whyInvalid(entry) === undefined ? entry.definition?.schedule : undefined;
    await (cron === undefined ? schedules.remove(name) : schedules.put(name, cron));
    await jobs.send({ kind: "build", cube: name });
  }
}

function summaryOf(pairs: readonly Pair[], affected: readonly Pair[], results: Map<AnyDefinitionEntry, CheckResult>) {
  const changes = pairs.flatMap((pair) => changeIn(pair) ?? []);
  const broken = pairs.flatMap((pair) => {
    const { kind, name, after } = pair;
    const reason = after && (becomesInvalid(pair) ? whyInvalid(after) : results.get(after)?.reason);
    return reason === undefined ? [] : [{ kind, name, reason: reason.slice(0, LONGEST_REASON) }];
  });
  return {
    changeCount: changes.length,
    affectedCount: affected.length,
    brokenCount: broken.length,
    changes: changes.slice(0, MOST_LISTED),
    affected: affected.slice(0, MOST_LISTED).map(({ kind, name }) => ({ kind, name })),
    broken: broken.slice(0, MOST_LISTED),
    removedPolicies: removedPoliciesIn(pairs).slice(0, MOST_LISTED),
  };
}
