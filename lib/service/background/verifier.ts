import pLimit from "p-limit";
import { chunked, required } from "../../base/collections.ts";
import { attempt, Refusal } from "../../base/refusal.ts";
import { mismatchBetween } from "../../catalog/compare-rows.ts";
import { sampleRequest } from "../../catalog/sample-request.ts";
import { bindTest } from "../../catalog/test-statements.ts";
import { layoutOf } from "../../cubes/layout.ts";
import { segmentStatement } from "../../cubes/statements.ts";
import { sampleStatement } from "../../experiments/check.ts";
import { unitMetricNamed } from "../../experiments/metrics.ts";
import type { AnyDefinitionEntry, Catalog } from "../../model/catalog.ts";
import { isExperimentMetric } from "../../model/definitions.ts";
import { compile, compileResolved } from "../../planner/compile.ts";
import { optimized } from "../../planner/optimize.ts";
import { lookUp } from "../../planner/resolve/datasets/lookup.ts";
import { print, printCheck } from "../../sql/print/print.ts";
import type { CheckResult, CheckStore } from "../../store/check-store.ts";
import type { Snapshot } from "../../store/snapshot.ts";
import type { ResumableRuns } from "../queries/resumable-runs.ts";

type Verdict = Pick<CheckResult, "state" | "reason" | "sql">;

/** Athena starts 20 queries a second, and each takes a third of one, so checks travel together. */
const CHECKS_A_STATEMENT = 20;
const PARALLEL_TESTS = 4;

/** Has the engine check definitions and run tests, and stores what it finds. Results that are stored already are kept. */
export class Verifier {
  /** `at` is when this was asked for, and is what the definitions' SQL takes for the present. */
  constructor(
    private readonly snapshot: Snapshot,
    private readonly checks: CheckStore,
    private readonly runs: ResumableRuns,
    private readonly at: number,
  ) {}

  /** For valid metrics, saved queries, cubes and tests. Throws `Unfinished` if the time runs out. */
  async verify(entries: readonly AnyDefinitionEntry[]): Promise<Map<AnyDefinitionEntry, CheckResult>> {
    const stored = await this.checks.find(entries);
    const results = new Map<AnyDefinitionEntry, CheckResult>();
    for (const [index, result] of stored.entries())
      if (result && result.at >= this.at) results.set(required(entries[index]), result);
    const keep = async (verdicts: readonly (readonly [AnyDefinitionEntry, Verdict])[]) => {
      const stamp = { at: this.at, catalogVersion: this.snapshot.version };
      const stamped = verdicts.map(([entry, verdict]) => [entry, { ...verdict, ...stamp }] as const);
      await Promise.all(stamped.map(([entry, result]) => this.checks.save(entry, result)));
      for (const [entry, result] of stamped) results.set(entry, result);
    };

    const open = entries.filter((entry) => !results.has(entry));
    const [tests, others] = [open.filter(({ kind }) => kind === "test"), open.filter(({ kind }) => kind !== "test")];
    for (const some of chunked(others, CHECKS_A_STATEMENT)) await keep(await this.check(some));
    const limit = pLimit(PARALLEL_TESTS);
    const outcomes = await Promise.allSettled(
      tests.map((test) => limit(async () => keep([[test, await this.test(test.name)]]))),
    );
    for (const outcome of outcomes) if (outcome.status === "rejected") throw outcome.reason;
    return results;
  }

  private async check(entries: readonly AnyDefinitionEntry[]): Promise<[AnyDefinitionEntry, Verdict][]> {
    await this.snapshot.preload(entries.flatMap(({ kind, name }) => (kind === "metric" ? [name] : [])));
    const compiled = await this.snapshot.read((catalog) =>
      entries.map((entry) => attempt(() => this.sqlOf(catalog, entry))),
    );
    const complaints = await this.complaintsAbout(compiled.flatMap((each) => (each instanceof Refusal ? [] : each)));
    return compiled.map((statements, index) => {
      const entry = required(entries[index]);
      if (statements instanceof Refusal) return [entry, { state: "failed", reason: statements.message }];
      const reason = statements.map((sql) => complaints.get(sql)).find(Boolean);
      return [entry, { state: reason ? "failed" : "passed", reason, sql: statements.join(";\n") }];
    });
  }

  private sqlOf(catalog: Catalog, { kind, name }: AnyDefinitionEntry): string[] {
    const { dialect } = this.runs.engine;
    if (kind === "metric" && isExperimentMetric(lookUp(catalog, kind, name).definition))
      return [print(sampleStatement(catalog, unitMetricNamed(catalog, name)), dialect)];
    if (kind !== "cube") {
      const request = kind === "metric" ? sampleRequest(catalog, name) : { savedQuery: name };
      return [compile(catalog, request, dialect, this.at).sql];
    }
    const { clock, facts } = layoutOf(catalog, name);
    return facts.map((fact) => print(segmentStatement(clock, fact, { holds: "all" }), dialect));
  }

  /** Halves the statements until each complaint is about one. */
  private async complaintsAbout(statements: readonly string[]): Promise<Map<string, string>> {
    if (statements.length === 0) return new Map();
    try {
      await this.runs.succeed(printCheck(statements, this.runs.engine.dialect));
      return new Map();
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      if (statements.length === 1) return new Map([[required(statements[0]), error.message]]);
      const [first = [], second = []] = chunked(statements, Math.ceil(statements.length / 2));
      return new Map([...(await this.complaintsAbout(first)), ...(await this.complaintsAbout(second))]);
    }
  }

  /** It reads the sources, never a cube or a reused result. */
  private async test(name: string): Promise<Verdict> {
    const { dialect } = this.runs.engine;
    try {
      const { definition, request, reference } = await this.snapshot.read((catalog) => {
        const test = lookUp(catalog, "test", name);
        return { ...bindTest(catalog, test, this.at), definition: test.definition };
      });
      const { sql, columns } = compileResolved(request, dialect);
      const { zone } = request.clock;
      const actual = await this.runs.rows(sql, zone);
      const expected = reference
        ? await this.runs.rows(print(optimized(reference), dialect), zone)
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
