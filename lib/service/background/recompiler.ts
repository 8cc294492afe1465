import type { Logger } from "@aws-lambda-powertools/logger";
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
import type { Backlog, CheckResult, CheckStore } from "../../store/check-store.ts";
import type { VersionNote } from "../catalog/deployments.ts";
import { ResumableRuns } from "../queries/resumable-runs.ts";
import { type Background, BUILD_FAILED } from "./ports.ts";
import { isOverdue, Verifier } from "./verifier.ts";

export interface RecompilerNeeds extends Background {
  readonly catalog: CatalogStore<VersionNote>;
  readonly checks: CheckStore;
  readonly engine: Engine;
  readonly logger: Logger;
}

type Progress = Backlog["versions"][number];

const VERIFIED = ["metric", "savedQuery", "cube", "test"];
/** An event holds 256 KB. */
const MOST_LISTED = 100;
const LONGEST_REASON = 300;
/** These bound the executions that run at once, and the work of one pass. */
const MOST_STUCK = 3;
const MOST_AHEAD = 50;
const JOB_LOST_MS = 4 * 60_000;

/** Follows the catalog, a version at a time. A stream record says only that there may be a new one. */
export class Recompiler {
  constructor(private readonly needs: RecompilerNeeds) {}

  /** Whether there are versions to follow, and no job is known to be on its way to them. */
  async needsJob(): Promise<boolean> {
    const { checks, catalog } = this.needs;
    const [done, { version }] = await Promise.all([checks.cursor(), catalog.current()]);
    return done < version && ((await checks.backlog()).handedOverAt ?? 0) + JOB_LOST_MS < Date.now();
  }

  /** Events are published in order, but a version that is stuck does not keep later ones from being checked. */
  async catchUp(deadline: number): Promise<void> {
    const { catalog, checks, jobs } = this.needs;
    const [done, { version: latest }] = await Promise.all([checks.cursor(), catalog.current()]);
    if (done >= latest) return;
    const earlier = Object.entries((await checks.backlog()).versions).filter(([version]) => Number(version) > done);
    const versions: Backlog["versions"] = Object.fromEntries(earlier);
    const faults: unknown[] = [];
    // A catalog that has a history but was never recompiled is taken as it stands.
    const first = done > 0 ? done + 1 : Number(earlier[0]?.[0] ?? latest);
    let [published, stuck] = [done, 0];
    for (let version = first; version <= latest && stuck < MOST_STUCK && Date.now() <= deadline; version++) {
      const previous = version === first ? done : version - 1;
      if (previous - published >= MOST_AHEAD) break;
      try {
        const { progress, summary } = await this.follow(previous, version, versions[version], deadline, faults);
        versions[version] = progress;
        if (!summary) stuck++;
        if (!summary || published !== previous) continue;
        await this.publish(version, summary);
        published = version;
        delete versions[version];
      } catch (error) {
        faults.push(error);
        stuck++;
      }
    }
    if (published === latest) return;
    await checks.saveBacklog({ versions, handedOverAt: faults.length > 0 ? undefined : Date.now() });
    if (faults.length > 0) throw faults[0];
    await jobs.send({ kind: "recompile" }, 10);
  }

  /** There is a summary once nothing is left to do for the version. What fails meanwhile is added to `faults`. */
  private async follow(
    previous: number,
    version: number,
    earlier: Progress | undefined,
    deadline: number,
    faults: unknown[],
  ) {
    const { catalog, checks, engine, logger } = this.needs;
    const [before, after] = [
      previous > 0 ? await catalog.at(previous) : undefined,
      required(await catalog.at(version)),
    ];
    const pairs = pairsOf((await before?.entriesApartFrom(after)) ?? [], await after.entriesApartFrom(before));
    const { at, actor, action, project } = required((await catalog.history(1, version))[0]).note;

    let hasAlignedCubes = true;
    const cubes = pairs.filter((pair) => pair.kind === "cube" && (meaningChanges(pair) || changeIn(pair)));
    for (const { name } of earlier?.hasAlignedCubes ? [] : cubes) {
      await this.alignCube(name).catch((error) => {
        if (isOverdue(earlier)) return logger.error(BUILD_FAILED, { cube: name, stage: "schedule", error });
        hasAlignedCubes = false;
        faults.push(error);
      });
    }

    const affected = pairs.filter((pair) => VERIFIED.includes(pair.kind) && meaningChanges(pair));
    const valid = affected.flatMap(({ after: entry }) => (entry && whyInvalid(entry) === undefined ? [entry] : []));
    const newRuns = () => new ResumableRuns(engine, `recompile ${version} ${at}`, deadline);
    const { results, stall, fault } = await new Verifier(after, checks, newRuns, Date.parse(at)).verify(valid, earlier);
    if (fault) faults.push(fault);
    const progress = { ...(stall ?? { open: 0, since: earlier?.since ?? Date.now() }), hasAlignedCubes };
    if (stall || !hasAlignedCubes) return { progress };
    return { progress, summary: { at, actor, action, project, ...summaryOf(pairs, affected, results) } };
  }

  private async publish(version: number, summary: object): Promise<void> {
    const { checks, events } = this.needs;
    if ((await checks.cursor()) >= version) return;
    await events.publish("Catalog Changed", { version, ...summary });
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

function summaryOf(
  pairs: readonly Pair[],
  affected: readonly Pair[],
  results: ReadonlyMap<AnyDefinitionEntry, CheckResult>,
) {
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
