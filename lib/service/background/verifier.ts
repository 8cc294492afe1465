import { chunked, required } from "../../base/collections.ts";
import { attempt, Refusal } from "../../base/refusal.ts";
import { mismatchBetween } from "../../catalog/compare-rows.ts";
import { sampleRequest } from "../../catalog/sample-request.ts";
import { bindTest } from "../../catalog/test-statements.ts";
import { layoutOf } from "../../cubes/layout.ts";
import { segmentStatement } from "../../cubes/statements.ts";
import { EngineError } from "../../engines/engine.ts";
import { sampleStatement } from "../../experiments/check.ts";
import { unitMetricNamed } from "../../experiments/metrics.ts";
import type { AnyDefinitionEntry, Catalog } from "../../model/catalog.ts";
import { isExperimentMetric } from "../../model/definitions.ts";
import { compileResolved, planResolved, resolveRequest } from "../../planner/compile.ts";
import { optimized } from "../../planner/optimize.ts";
import { lookUp } from "../../planner/resolve/datasets/lookup.ts";
import { despiteMissingValues } from "../../planner/resolve/datasets/parameters.ts";
import type { Dialect } from "../../sql/dialects/dialect.ts";
import { print, printCheck } from "../../sql/print/print.ts";
import type { CheckResult, CheckStore, Stall } from "../../store/check-store.ts";
import type { Snapshot } from "../../store/snapshot.ts";
import { EngineGaveUp, type ResumableRuns, Unfinished } from "../queries/resumable-runs.ts";

type Verdict = Pick<CheckResult, "state" | "reason" | "sql">;

type Verdicts = [AnyDefinitionEntry, Verdict][];

/** Some definitions that get their verdicts together. */
interface Batch {
  readonly entries: readonly AnyDefinitionEntry[];
  judge(runs: ResumableRuns): Promise<Verdicts>;
}

export interface Verification {
  readonly results: ReadonlyMap<AnyDefinitionEntry, CheckResult>;
  /** Absent once all have their verdicts. The next pass is to be given it. */
  readonly stall?: Stall;
  /** What failed, if anything but time was lacking. */
  readonly fault?: unknown;
}

/** Athena starts 20 queries a second, and each takes a third of one, so checks travel together. */
const CHECKS_A_STATEMENT = 20;
/** Each has one execution at a time, and stops at one that outlasts its patience. */
const LANES = 4;
const LONGEST_STALL_MS = 60 * 60_000;

export const isOverdue = (stall: Stall | undefined): boolean =>
  stall !== undefined && Date.now() - stall.since > LONGEST_STALL_MS;

/** Has the engine check definitions and run tests, and stores what it finds. Results that are stored already are kept. */
export class Verifier {
  /** `at` is when this was asked for, and is what the definitions' SQL takes for the present. */
  constructor(
    private readonly snapshot: Snapshot,
    private readonly checks: CheckStore,
    private readonly newRuns: () => ResumableRuns,
    private readonly at: number,
  ) {}

  /** One pass over valid metrics, saved queries, cubes and tests. After an hour without a verdict, it gives up on what is stuck. */
  async verify(entries: readonly AnyDefinitionEntry[], earlier?: Stall): Promise<Verification> {
    const stored = await this.checks.find(entries);
    const results = new Map<AnyDefinitionEntry, CheckResult>();
    for (const [index, result] of stored.entries())
      if (result && result.at >= this.at) results.set(required(entries[index]), result);
    const open = () => entries.filter((entry) => !results.has(entry));
    const givesUp = earlier?.open === open().length && isOverdue(earlier);

    const waiting = this.batchesOf(open()).entries();
    const lane = async () => {
      for (let next = waiting.next(); !next.done; next = waiting.next()) {
        // Batches are taken in order, so those that the last pass left running are the first.
        const [position, batch] = next.value;
        for (const [entry, result] of await this.settle(batch, givesUp, position < LANES)) results.set(entry, result);
      }
    };
    const ends = await Promise.allSettled(Array.from({ length: LANES }, lane));
    const fault = ends.flatMap((end) => (end.status === "rejected" && !isDelay(end.reason) ? [end.reason] : []))[0];
    const left = open().length;
    if (left === 0) return { results };
    return { results, fault, stall: earlier?.open === left ? earlier : { open: left, since: Date.now() } };
  }

  private batchesOf(entries: readonly AnyDefinitionEntry[]): Batch[] {
    const [tests, others] = [
      entries.filter(({ kind }) => kind === "test"),
      entries.filter(({ kind }) => kind !== "test"),
    ];
    return [
      ...chunked(others, CHECKS_A_STATEMENT).map(
        (some): Batch => ({ entries: some, judge: (runs) => this.check(runs, some) }),
      ),
      ...tests.map(
        (test): Batch => ({ entries: [test], judge: async (runs) => [[test, await this.test(runs, test.name)]] }),
      ),
    ];
  }

  /** Stores the batch's verdicts, or throws if it is to be tried again. */
  private async settle(batch: Batch, givesUp: boolean, wasBegun: boolean) {
    const runs = this.newRuns();
    const verdicts = await batch.judge(runs).catch(async (error): Promise<Verdicts> => {
      const isHopeless = error instanceof EngineError && !error.mayPass;
      if (!isHopeless && !(givesUp && (wasBegun || !(error instanceof Unfinished)))) throw error;
      await runs.abandon();
      return batch.entries.map((entry) => [entry, { state: "error", reason: whyAbandoned(error) }]);
    });
    const stamp = { at: this.at, catalogVersion: this.snapshot.version };
    const stamped = verdicts.map(([entry, verdict]) => [entry, { ...verdict, ...stamp }] as const);
    await Promise.all(stamped.map(([entry, result]) => this.checks.save(entry, result)));
    return stamped;
  }

  private async check(runs: ResumableRuns, entries: readonly AnyDefinitionEntry[]): Promise<Verdicts> {
    await this.snapshot.preload(entries.flatMap(({ kind, name }) => (kind === "metric" ? [name] : [])));
    const compiled = await this.snapshot.read((catalog) =>
      entries.map((entry) =>
        attempt(() => despiteMissingValues(catalog, (view) => this.sqlOf(view, entry, runs.engine.dialect))),
      ),
    );
    const complaints = await this.complaintsAbout(
      runs,
      compiled.flatMap((each) => (each instanceof Refusal ? [] : each)),
    );
    return compiled.map((statements, index) => {
      const entry = required(entries[index]);
      if (statements instanceof Refusal) return [entry, { state: "failed", reason: statements.message }];
      const complaint = statements.map((sql) => complaints.get(sql)).find(Boolean);
      const state = complaint instanceof EngineGaveUp ? "error" : complaint ? "failed" : "passed";
      return [entry, { state, reason: complaint?.message, sql: statements.join(";\n") }];
    });
  }

  private sqlOf(catalog: Catalog, { kind, name }: AnyDefinitionEntry, dialect: Dialect): string[] {
    if (kind === "metric" && isExperimentMetric(lookUp(catalog, kind, name).definition))
      return [print(sampleStatement(catalog, unitMetricNamed(catalog, name)), dialect)];
    if (kind !== "cube") {
      const request = kind === "metric" ? sampleRequest(catalog, name) : { savedQuery: name };
      return [print(optimized(planResolved(resolveRequest(catalog, request, this.at), dialect), dialect), dialect)];
    }
    const { clock, facts } = layoutOf(catalog, name);
    return facts.map((fact) => print(segmentStatement(clock, fact, { holds: "all" }), dialect));
  }

  /** Halves the statements until each complaint is about one. */
  private async complaintsAbout(runs: ResumableRuns, statements: readonly string[]): Promise<Map<string, Refusal>> {
    if (statements.length === 0) return new Map();
    try {
      await runs.succeed(printCheck(statements, runs.engine.dialect));
      return new Map();
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      if (statements.length === 1) return new Map([[required(statements[0]), error]]);
      const [first = [], second = []] = chunked(statements, Math.ceil(statements.length / 2));
      return new Map([...(await this.complaintsAbout(runs, first)), ...(await this.complaintsAbout(runs, second))]);
    }
  }

  /** It reads the sources, never a cube or a reused result. */
  private async test(runs: ResumableRuns, name: string): Promise<Verdict> {
    const { dialect } = runs.engine;
    try {
      const { definition, request, reference } = await this.snapshot.read((catalog) => {
        const test = lookUp(catalog, "test", name);
        return { ...bindTest(catalog, test, this.at), definition: test.definition };
      });
      const { sql, columns } = compileResolved(request, dialect);
      const { zone } = request.clock;
      const actual = await runs.rows(sql, zone);
      const expected = reference
        ? await runs.rows(print(optimized(reference), dialect), zone)
        : required(definition.rows);
      const keyCount = columns.length - request.question.metrics.length;
      const reason = mismatchBetween(actual, expected, { columns, keyCount, tolerance: definition.tolerance });
      return { state: reason ? "failed" : "passed", reason, sql };
    } catch (error) {
      if (error instanceof Refusal) return { state: "error", reason: error.message };
      throw error;
    }
  }
}

const isDelay = (error: unknown) =>
  error instanceof Unfinished || (error instanceof EngineError && error.fault === "busy");

function whyAbandoned(error: unknown): string {
  if (error instanceof Unfinished) return "It had not ended after an hour, and was cancelled.";
  if (error instanceof EngineError) return `The engine failed to run it: ${error.message.slice(0, 2000)}`;
  return "Vernier kept failing to run it for an hour. The log has the cause.";
}
