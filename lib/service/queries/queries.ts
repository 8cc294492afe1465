import { randomUUID } from "node:crypto";
import type { Logger } from "@aws-lambda-powertools/logger";
import { Refusal } from "../../base/refusal.ts";
import { zoneNamed } from "../../base/wall-clock.ts";
import type { CubeRecord } from "../../cubes/record.ts";
import { type Engine, isExpired, isUnfinished } from "../../engines/engine.ts";
import type { AnalysisRequest } from "../../model/analysis-request.ts";
import type { Caller } from "../../model/callers.ts";
import type { DrillRequest, MetricRequest } from "../../model/request.ts";
import type { DimensionSummary } from "../../planner/dimensions.ts";
import type { AuditRequest } from "../../planner/partitions/audit.ts";
import type { Guard } from "../../planner/policies/guard.ts";
import type { DialectName } from "../../sql/dialects/names.ts";
import type { CatalogReader } from "../../store/catalog-reader.ts";
import { CubeStore } from "../../store/cube-store.ts";
import { QueryStore } from "../../store/query-store.ts";
import type { Slot } from "../../store/slot-store.ts";
import type { Snapshot } from "../../store/snapshot.ts";
import { UsageStore } from "../../store/usage-store.ts";
import { ByteCaps } from "../access/byte-caps.ts";
import { accessOf, checkSameAccess } from "../access/current-access.ts";
import { QuerySlots } from "../access/query-slots.ts";
import { Problem } from "../problem.ts";
import type { Runtime } from "../runtime.ts";
import {
  Answers,
  type AskedQuery,
  blaming,
  type Compiled,
  cancelled,
  freshnessOf,
  type QueryAnswer,
  type StoredQuery,
} from "./answers.ts";
import { type Download, downloadOf } from "./downloads.ts";
import { Executions } from "./executions.ts";
import type { RoutedQuery, Routing } from "./routed-compiler.ts";

export interface RunOptions {
  pageSize: number;
  waitSeconds: number;
  useCache: boolean;
  useCubes: boolean;
  formatted?: boolean;
}

type Compiler = typeof import("./compiler.ts");
type Compiling<T> = (compiler: Compiler, snapshot: Snapshot, now: number, guard: Guard) => Promise<T>;
type Versioned<T> = T & { catalogVersion: number };

/** One version of the catalog, and a way to compile requests over it for one caller. */
export interface Composing {
  readonly snapshot: Snapshot;
  readonly now: number;
  readonly compile: (request: MetricRequest, useCubes: boolean) => Promise<RoutedQuery>;
}

/** API Gateway allows 30 seconds, and the first page still has to be read. */
const LONGEST_WAIT_SECONDS = 24;
/** Longer than a function may take to start a query and store it. */
const STARTING_MS = 60_000;
export const DEFAULT_REUSE_SECONDS = 300;

/** Everything that the query function does. It can read the catalog, but not change it. */
export class QueryService {
  private readonly queries: QueryStore<StoredQuery>;
  private readonly executions: Executions;
  private readonly cubes: CubeStore<CubeRecord>;
  private readonly answers: Answers;
  private readonly slots: QuerySlots;
  private readonly byteCaps: ByteCaps;
  private readonly engine: Engine;
  private readonly logger: Logger;
  private compiler?: Promise<Compiler>;

  constructor(
    private readonly catalog: CatalogReader,
    { queryTable, engine, logger, reuseSeconds = DEFAULT_REUSE_SECONDS, access }: Runtime,
  ) {
    this.engine = engine;
    this.logger = logger;
    this.queries = new QueryStore(queryTable);
    this.cubes = new CubeStore(catalog.table);
    this.executions = new Executions(engine, this.queries, reuseSeconds);
    this.byteCaps = new ByteCaps(queryTable, engine);
    this.answers = new Answers(engine, this.executions, new UsageStore(queryTable));
    this.slots = new QuerySlots(queryTable, (slot) => this.isOver(slot), access?.maxConcurrentQueries);
  }

  async health(): Promise<{ status: "ok"; catalogVersion: number; engine: DialectName }> {
    return { status: "ok", catalogVersion: (await this.catalog.current()).version, engine: this.engine.dialect.name };
  }

  dimensions(caller: Caller, metrics: readonly string[]): Promise<Versioned<{ dimensions: DimensionSummary[] }>> {
    return this.onCatalog(caller, metrics, ({ visibilityOf }, snapshot) =>
      snapshot.read((catalog) => ({ dimensions: visibilityOf(catalog, caller).dimensions(metrics) })),
    );
  }

  async compile(
    caller: Caller,
    request: MetricRequest,
    options: { dialect?: DialectName; useCubes: boolean; plan?: boolean },
  ) {
    const { dialect = this.engine.dialect.name, useCubes } = options;
    const compiling = this.routed(request, { dialect, useCubes, explains: true, describesPlan: options.plan });
    const compiled = await this.onCatalog(caller, request.metrics, compiling);
    const { sql, plan, columns, cube, passedOver, catalogVersion, timeRange, notices = [] } = compiled;
    return { sql, plan, dialect, columns, timeRange, notices, ...freshnessOf(cube), passedOver, catalogVersion };
  }

  submit(caller: Caller, request: MetricRequest, options: RunOptions): Promise<QueryAnswer> {
    return this.run(caller, request, options, this.routed(request, { useCubes: options.useCubes }));
  }

  drill(caller: Caller, request: DrillRequest, options: RunOptions): Promise<QueryAnswer> {
    const about = { ...request, metrics: [request.metric] };
    return this.run(caller, about, options, ({ compileDrill }, snapshot, now, guard) =>
      snapshot.read((catalog) => compileDrill(catalog, request, this.engine.dialect, now, guard)),
    );
  }

  analyse(caller: Caller, request: AnalysisRequest, options: Omit<RunOptions, "useCubes">): Promise<QueryAnswer> {
    return this.run(caller, request, options, async (_compiler, snapshot, now, guard) => {
      const { compileAnalysis } = await import("./analyser.ts");
      return snapshot.read((catalog) => compileAnalysis(catalog, request, this.engine.dialect, now, guard));
    });
  }

  checkPartitions(caller: Caller, request: AuditRequest, options: Omit<RunOptions, "useCubes">): Promise<QueryAnswer> {
    return this.run(caller, {}, options, ({ compileAudit }, snapshot, _now, guard) =>
      snapshot.read((catalog) => compileAudit(catalog, request, this.engine.dialect, guard)),
    );
  }

  /** For a front door that reads the catalog itself, or makes one statement of several requests. */
  compose<T>(caller: Caller, work: (tools: Composing) => Promise<T>): Promise<Versioned<T & { access?: string }>> {
    return this.onCatalog(caller, [], async (compiler, snapshot, now, guard) => {
      const compile: Composing["compile"] = (request, useCubes) =>
        this.routed(request, { useCubes })(compiler, snapshot, now, guard);
      return { ...(await work({ snapshot, now, compile })), access: await accessOf(snapshot, caller) };
    });
  }

  /** Starts what was composed, without waiting for it. Gives the id to fetch it by. */
  async begin(caller: Caller, asked: AskedQuery, useCache: boolean): Promise<string> {
    return (await this.start(caller, asked, useCache)).id;
  }

  async fetch(
    caller: Caller,
    id: string,
    { pageToken, waitSeconds }: { pageToken?: string; waitSeconds: number },
  ): Promise<QueryAnswer> {
    const query = await this.readable(caller, id);
    const answering = this.answers.answer(
      caller,
      id,
      query,
      Math.min(waitSeconds, LONGEST_WAIT_SECONDS) * 1000,
      pageToken,
    );
    return pageToken === undefined
      ? this.releasingWhenDone(caller, { id, askedAt: query.askedAt }, answering)
      : answering;
  }

  async download(caller: Caller, id: string): Promise<Download> {
    const { executionId, summary } = await this.readable(caller, id);
    return downloadOf(this.engine, executionId, summary !== undefined);
  }

  async cancel(caller: Caller, id: string): Promise<{ id: string; state: "cancelled" }> {
    const { query } = await this.find(caller, id);
    await this.queries.markCancelled(id);
    await this.executions.abandon(query, id);
    await this.slots.release(caller, { id, askedAt: query.askedAt });
    return { id, state: "cancelled" };
  }

  /** On a cold start, the compiler is loaded while DynamoDB answers. */
  private async onCatalog<T>(
    caller: Caller,
    metrics: readonly string[] | undefined,
    compiling: Compiling<T>,
  ): Promise<Versioned<T>> {
    this.compiler ??= import("./compiler.ts");
    const [compiler, snapshot] = await Promise.all([this.compiler, this.catalog.current()]);
    const [guard] = await Promise.all([
      snapshot.read((catalog) => new compiler.Guard(catalog, caller)),
      snapshot.preload(metrics ?? []),
    ]);
    const compiled = await compiling(compiler, snapshot, Date.now(), guard).catch(async (error) => {
      if (guard.isIdle || !(error instanceof Refusal)) throw error;
      throw await snapshot.read((catalog) => compiler.visibilityOf(catalog, caller).discreet(error, metrics ?? []));
    });
    return { ...compiled, catalogVersion: snapshot.version };
  }

  private routed(request: MetricRequest, how: Omit<Routing, "engine" | "records" | "guard">): Compiling<RoutedQuery> {
    const routing = { ...how, engine: this.engine, records: this.cubes };
    return ({ compileRouted }, snapshot, now, guard) => compileRouted(snapshot, request, { ...routing, guard }, now);
  }

  private async run(
    caller: Caller,
    request: Pick<MetricRequest, "metrics" | "timeZone">,
    options: Omit<RunOptions, "useCubes">,
    compiling: Compiling<Compiled>,
  ): Promise<QueryAnswer> {
    const { pageSize, waitSeconds, useCache, formatted } = options;
    const deadline = Date.now() + Math.min(waitSeconds, LONGEST_WAIT_SECONDS) * 1000;
    const compiled = await this.onCatalog(caller, request.metrics, async (compiler, snapshot, ...rest) => ({
      ...(await compiling(compiler, snapshot, ...rest)),
      access: await accessOf(snapshot, caller),
    }));
    const subjects = request.metrics?.length ? request.metrics : compiled.columns.map(({ name }) => name);
    const timeZone = zoneNamed(request.timeZone ?? "UTC") ?? "UTC";
    const start = () =>
      this.start(caller, { ...compiled, subjects, pageSize, timeZone, formatted }, useCache, deadline);
    // The result that it meant to reuse may be gone, and is no longer offered once that has been seen.
    return start().catch((error) => (isExpired(error) ? start() : Promise.reject(error)));
  }

  private async start(caller: Caller, asked: AskedQuery, useCache: boolean, deadline?: number): Promise<QueryAnswer> {
    const { id, askedAt } = { id: randomUUID(), askedAt: Date.now() };
    await this.byteCaps.check(caller, askedAt);
    await this.slots.take(caller, { id, askedAt });
    const execution = await this.executions.start(asked.sql, id, useCache, caller.requestId).catch(async (error) => {
      await this.slots.release(caller, { id, askedAt });
      return blaming(asked)(error);
    });
    if (execution.reused)
      this.logger.info("execution shared", { requestId: caller.requestId, startedBy: execution.shared?.run.requestId });
    const query: StoredQuery = { ...asked, owner: caller.id, askedAt, secret: randomUUID(), ...execution };
    const answering =
      deadline === undefined
        ? { id, state: "queued" as const, catalogVersion: asked.catalogVersion }
        : this.releasingWhenDone(
            caller,
            { id, askedAt },
            this.answers.answer(caller, id, query, deadline - Date.now()),
          );
    const [answer] = await Promise.all([
      answering,
      this.queries.save(id, query),
      execution.reused || this.byteCaps.note(caller, askedAt, execution.executionId),
    ]);
    return answer;
  }

  private async releasingWhenDone(caller: Caller, slot: Slot, answering: Promise<QueryAnswer>): Promise<QueryAnswer> {
    const answer = await answering;
    if (answer.state === "succeeded") await this.slots.release(caller, slot);
    return answer;
  }

  private async isOver({ id, askedAt }: Slot): Promise<boolean> {
    const found = await this.queries.find(id);
    if (!found) return Date.now() - askedAt > STARTING_MS;
    if (found.isCancelled) return true;
    return this.engine.state(found.query.executionId, 0).then((state) => !isUnfinished(state), isExpired);
  }

  private async find(caller: Caller, id: string): Promise<{ query: StoredQuery; isCancelled: boolean }> {
    const found = /^[\da-f-]{36}$/.test(id) ? await this.queries.find(id) : undefined;
    if (found?.query.owner === caller.id) return found;
    throw new Problem(404, "unknown_query", `This caller has no query "${id}". A query is kept for a day.`);
  }

  /** The caller's query, if they may still read its result. */
  private async readable(caller: Caller, id: string): Promise<StoredQuery> {
    const [{ query, isCancelled }, current] = await Promise.all([this.find(caller, id), this.catalog.current()]);
    if (isCancelled) throw cancelled(id);
    await checkSameAccess(caller, query.access, current);
    return query;
  }
}
