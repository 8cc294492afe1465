import { compareText } from "../../base/collections.ts";
import { attempt, Refusal } from "../../base/refusal.ts";
import { isoTime, parseTime } from "../../base/wall-clock.ts";
import { suggestCubes } from "../../cubes/advisor.ts";
import { nextRun } from "../../cubes/cron.ts";
import { layoutOf } from "../../cubes/layout.ts";
import { type CubeRecord, isOfOtherData, storageKey, whyNotServing } from "../../cubes/record.ts";
import { rowsIn } from "../../cubes/segments.ts";
import { withWish } from "../../cubes/transitions.ts";
import type { Usage } from "../../cubes/usage.ts";
import { type CubeStorage, NO_CUBE_STORAGE } from "../../engines/cube-storage.ts";
import type { Caller } from "../../model/callers.ts";
import type { Catalog, DefinitionEntry } from "../../model/catalog.ts";
import type { CatalogReader } from "../../store/catalog-reader.ts";
import { CubeStore } from "../../store/cube-store.ts";
import type { Snapshot } from "../../store/snapshot.ts";
import { UsageStore } from "../../store/usage-store.ts";
import { isUnderPolicy, WITHHELD_COMPLAINT } from "../access/withheld.ts";
import type { JobQueue } from "../background/ports.ts";
import { Problem } from "../problem.ts";
import type { Runtime } from "../runtime.ts";
import { definitionIn, shownTo } from "./definitions.ts";

type CubeState = "empty" | "building" | "ready" | "stale" | "failed";

/** Cubes as callers see them. */
export class Cubes {
  private readonly records: CubeStore<CubeRecord>;
  private readonly usage: UsageStore<Usage>;
  private readonly storage?: CubeStorage;

  constructor(
    private readonly catalog: CatalogReader,
    { catalogTable, queryTable, engine }: Runtime,
    private readonly jobs: JobQueue,
  ) {
    this.records = new CubeStore(catalogTable);
    this.usage = new UsageStore(queryTable);
    this.storage = engine.cubeStorage;
  }

  async list(caller: Caller) {
    const snapshot = await this.catalog.current();
    const entries = await snapshot.read((catalog) =>
      catalog.findAll("cube", catalog.namesOf("cube").toSorted(compareText)),
    );
    const cubes = await this.views(caller, snapshot, await shownTo(snapshot, caller, entries));
    return { cubes, catalogVersion: snapshot.version };
  }

  async one(caller: Caller, name: string) {
    const snapshot = await this.catalog.current();
    const [view] = await this.views(caller, snapshot, [await definitionIn(snapshot, "cube", name, caller)]);
    return { ...view, catalogVersion: snapshot.version };
  }

  /** A build that is under way may have read its source already, so another follows it. */
  async build(caller: Caller, written: string, { full, startTime }: { full?: boolean; startTime?: string }) {
    const snapshot = await this.catalog.current();
    const { name } = await definitionIn(snapshot, "cube", written, caller);
    await snapshot.read((catalog) => layoutOf(catalog, name));
    if (!this.storage) throw new Problem(409, "no_cube_storage", `The cube cannot be built, as ${NO_CUBE_STORAGE}.`);
    const from = startTime === undefined ? undefined : parseTime(startTime)?.time;
    await this.records.update(name, (record = { name, retired: [] }) => ({
      ...withWish(record, { full, from }),
      dueAt: Date.now(),
    }));
    const view = await this.one(caller, name);
    await this.jobs.send({ kind: "build", cube: name });
    return view;
  }

  async suggestions(days: number) {
    const [snapshot, usage] = await Promise.all([this.catalog.current(), this.usage.recent(days)]);
    await snapshot.preload(usage.flatMap(({ metrics }) => metrics));
    const suggestions = await snapshot.read((catalog) => suggestCubes(catalog, usage));
    return { suggestions, queriesSeen: usage.length, catalogVersion: snapshot.version };
  }

  private async views(caller: Caller, snapshot: Snapshot, entries: readonly DefinitionEntry<"cube">[]) {
    const records = await this.records.find(entries.map(({ name }) => name));
    await snapshot.preload(entries.flatMap(({ definition }) => definition?.metrics ?? []));
    const views = await snapshot.read((catalog) =>
      entries.map((entry) => this.view(catalog, entry, records.get(entry.name))),
    );
    if (!(await isUnderPolicy(snapshot, caller))) return views;
    return views.map((view) => ({
      ...view,
      rows: undefined,
      tables: undefined,
      undroppedTables: undefined,
      error: view.error && WITHHELD_COMPLAINT,
    }));
  }

  private view(catalog: Catalog, entry: DefinitionEntry<"cube">, record: Partial<CubeRecord> = {}) {
    const { name, project, format, definition, place } = entry;
    const { served, build, wanted, failure, undropped } = record;
    const [layout, now] = [attempt(() => layoutOf(catalog, name)), Date.now()];
    const isValid = !(layout instanceof Refusal);
    const schema = this.storage?.schema;
    const isForeign = isOfOtherData(record, this.storage?.source);
    const idle = !isValid
      ? layout.message
      : !schema
        ? NO_CUBE_STORAGE
        : isForeign
          ? "it was built from other data"
          : whyNotServing(layout, schema, served, now);
    const lastFailure =
      isValid && schema && !isForeign && failure?.key === storageKey(layout, schema) ? failure : undefined;
    const settled: CubeState = lastFailure ? "failed" : !served ? "empty" : idle === undefined ? "ready" : "stale";
    const segments = served?.segments.flat();
    return {
      name,
      state: isValid && (build || wanted) ? "building" : settled,
      status: isValid ? "valid" : "invalid",
      serving: idle === undefined,
      reason: idle,
      error: lastFailure?.cause,
      failedAt: isoTime(lastFailure?.at),
      asOf: isoTime(served?.asOf),
      builtAt: isoTime(served?.finishedAt),
      mode: served?.mode,
      rows: segments && rowsIn(segments),
      tables: segments?.map(({ table }) => table),
      undroppedTables: undropped,
      build: build && { mode: build.mode, startedAt: isoTime(build.asOf), statementsDone: build.serial },
      nextBuildAt: isValid && definition?.schedule ? isoTime(nextRun(definition.schedule, now)) : undefined,
      definition: definition ?? null,
      project,
      format,
      source: place,
    };
  }
}
