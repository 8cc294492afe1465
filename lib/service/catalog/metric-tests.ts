import { setTimeout as sleep } from "node:timers/promises";
import { chunked, compareText, unique } from "../../base/collections.ts";
import { isoTime } from "../../base/wall-clock.ts";
import type { Caller } from "../../model/callers.ts";
import { type DefinitionEntry, whyInvalid } from "../../model/catalog.ts";
import type { CatalogReader } from "../../store/catalog-reader.ts";
import type { CheckResult, CheckStore } from "../../store/check-store.ts";
import type { Snapshot } from "../../store/snapshot.ts";
import { isUnderPolicy, WITHHELD_COMPLAINT } from "../access/withheld.ts";
import type { JobQueue } from "../background/ports.ts";
import { definitionIn, shownTo } from "./definitions.ts";

export interface TestChoice {
  tests?: string[];
  metrics?: string[];
}

const TESTS_A_JOB = 20;
const LONGEST_WAIT_SECONDS = 24;

function checkView(result: CheckResult | undefined) {
  if (!result) return { state: "pending" as const };
  const { state, reason, at, catalogVersion } = result;
  return { state, reason, at: isoTime(at), catalogVersion };
}

/** Metrics' tests and checks, as callers see them. */
export class MetricTests {
  constructor(
    private readonly catalog: CatalogReader,
    private readonly checks: CheckStore,
    private readonly jobs: JobQueue,
  ) {}

  /** What has been found of the metric as it is defined now. */
  async about(caller: Caller, snapshot: Snapshot, metric: DefinitionEntry<"metric">) {
    const [result] = whyInvalid(metric) === undefined ? await this.checks.find([metric]) : [];
    return {
      check: whyInvalid(metric) === undefined ? { ...checkView(result), sql: result?.sql } : undefined,
      tests: await this.views(caller, snapshot, { metrics: [metric.name] }),
    };
  }

  /** With `since`, an earlier result counts as pending. */
  async results(caller: Caller, choice: TestChoice, since?: string) {
    const snapshot = await this.catalog.current();
    const tests = await this.views(caller, snapshot, choice, since === undefined ? 0 : Date.parse(since));
    const has = (...states: string[]) => tests.some(({ state }) => states.includes(state));
    const state = has("pending") ? "running" : has("failed", "error") ? "failed" : "passed";
    return { state, since, tests, catalogVersion: snapshot.version };
  }

  async run(caller: Caller, choice: TestChoice, waitSeconds: number) {
    const at = Date.now();
    const names = (await this.chosen(caller, await this.catalog.current(), choice)).map(({ name }) => name);
    for (const tests of chunked(names, TESTS_A_JOB)) await this.jobs.send({ kind: "test", tests, at });
    const deadline = at + Math.min(waitSeconds, LONGEST_WAIT_SECONDS) * 1000;
    for (let pause = 25; ; pause = Math.min(2 * pause, 1000)) {
      const results = await this.results(caller, choice, isoTime(at));
      if (results.state !== "running" || Date.now() + pause > deadline) return results;
      await sleep(pause);
    }
  }

  private async chosen(
    caller: Caller,
    snapshot: Snapshot,
    { tests, metrics }: TestChoice,
  ): Promise<DefinitionEntry<"test">[]> {
    const ofMetrics = await Promise.all((metrics ?? []).map((name) => definitionIn(snapshot, "metric", name, caller)));
    const implied = await snapshot.read((catalog) =>
      catalog.findAll(
        "test",
        tests || metrics ? ofMetrics.flatMap(({ checked }) => checked?.tests ?? []) : catalog.namesOf("test"),
      ),
    );
    await snapshot.read((catalog) => catalog.findAll("test", tests ?? []));
    const named = await Promise.all((tests ?? []).map((name) => definitionIn(snapshot, "test", name, caller)));
    return unique([...named, ...(await shownTo(snapshot, caller, implied))]).sort((a, b) =>
      compareText(a.name, b.name),
    );
  }

  private async views(caller: Caller, snapshot: Snapshot, choice: TestChoice, since = 0) {
    const tests = await this.chosen(caller, snapshot, choice);
    const [stored, isGuarded] = await Promise.all([this.checks.find(tests), isUnderPolicy(snapshot, caller)]);
    const results = stored.map((result) =>
      isGuarded && result?.reason ? { ...result, reason: WITHHELD_COMPLAINT } : result,
    );
    return tests.map((test, index) => {
      const [reason, result] = [whyInvalid(test), results[index]];
      const found = reason
        ? { state: "error" as const, reason }
        : checkView(result && result.at >= since ? result : undefined);
      return { name: test.name, metrics: test.checked?.uses.metrics ?? [], ...found };
    });
  }
}
