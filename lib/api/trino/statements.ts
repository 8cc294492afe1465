import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { LIMITS } from "../../base/limits.ts";
import { quoted, Refusal } from "../../base/refusal.ts";
import { visibilityOf } from "../../catalog/visibility.ts";
import type { Caller } from "../../model/callers.ts";
import { Problem } from "../../service/problem.ts";
import type { QueryService } from "../../service/queries/queries.ts";
import type { Runtime } from "../../service/runtime.ts";
import type { Dialect } from "../../sql/dialects/dialect.ts";
import { problemOf } from "../rest/problems.ts";
import { type TrinoError, trinoErrorOf } from "./errors.ts";
import { show } from "./metadata/show.ts";
import { type Command, parseCommand, type QueryCommand } from "./parse/commands.ts";
import { planQuery } from "./plan-query.ts";
import { describedInput, describedOutput, parsePrepared } from "./prepared.ts";
import type { Finished } from "./results.ts";
import { MetricSchema } from "./schema.ts";
import { ambienceOf, encoded, type Session, settingsOf } from "./session.ts";
import { changeSession, updated } from "./session-commands.ts";
import { type Held, pagesOf, StatementStore } from "./statement-store.ts";

/** Where a client goes on: a page that is held here, or one of a query in the engine. */
export type Cursor =
  | { readonly stage: "queued"; readonly id: string; readonly page: number }
  | { readonly stage: "executing"; readonly id: string; readonly pageToken?: string };

/** One answer of the protocol. */
export interface Progress extends Partial<Finished> {
  readonly id: string;
  readonly state: "QUEUED" | "RUNNING" | "FINISHED" | "FAILED";
  readonly next?: Cursor;
  readonly error?: TrinoError;
  readonly scannedBytes?: number | null;
}

type Outcome = Finished | { readonly queryId: string };

/** Python's client gives up on a call after 30 seconds. */
const POLL_SECONDS = 10;
const QUEUE_PAUSE_MS = 1000;
/** Cells grow a little in Trino's spelling, and a full page must still fit in Lambda's response. */
const PAGE_CELLS = 400_000;
const BUSY = ["too_many_queries", "engine_busy"];
/** These pass as HTTP errors, at which clients try the same call again. */
const PASSING = ["store_busy", "store_unavailable"];

export class Statements {
  private readonly store: StatementStore;
  private readonly dialect: Dialect;

  constructor(
    private readonly queries: QueryService,
    private readonly runtime: Runtime,
  ) {
    this.store = new StatementStore(runtime.queryTable);
    this.dialect = runtime.engine.dialect;
  }

  /** Never answers with rows or with an end: some clients read those only from a later answer. */
  async submit(caller: Caller, sql: string, session: Session): Promise<Progress> {
    const pages = await this.attempt(caller, sql, session);
    const [first] = pages;
    if (first?.state === "started")
      return { id: first.queryId, state: "QUEUED", next: { stage: "executing", id: first.queryId } };
    const id = randomUUID();
    await this.store.hold(caller, id, ...pages);
    return { id, state: "QUEUED", next: { stage: "queued", id, page: 0 } };
  }

  async poll(caller: Caller, cursor: Cursor): Promise<Progress> {
    try {
      return await (cursor.stage === "queued" ? this.held(caller, cursor) : this.executing(caller, cursor));
    } catch (error) {
      const code = problemOf(error).code;
      if (BUSY.includes(code)) return sleep(QUEUE_PAUSE_MS, { id: cursor.id, state: "QUEUED", next: cursor });
      return { id: cursor.id, state: "FAILED", error: this.errorOf(caller, error) };
    }
  }

  async cancel(caller: Caller, id: string): Promise<void> {
    const held = await this.store.find(caller, id);
    if (!held || held.state === "started") await this.queries.cancel(caller, held?.queryId ?? id);
    else if (held.state === "waiting") {
      const error = trinoErrorOf(new Problem(410, "query_cancelled", `The query "${id}" was cancelled.`));
      await this.store.hold(caller, id, { state: "failed", error });
    }
  }

  private async held(caller: Caller, cursor: Cursor & { stage: "queued" }): Promise<Progress> {
    const { id, page } = cursor;
    const held = await this.store.find(caller, id, page);
    switch (held?.state) {
      case undefined:
        throw new Problem(404, "unknown_query", `This caller has no query "${id}". A query is kept for a day.`);
      case "failed":
        return { id, state: "FAILED", error: held.error };
      case "started":
        return { id, state: "RUNNING", next: { stage: "executing", id: held.queryId } };
      case "finished":
        return held.isLastPage
          ? { ...held, id, state: "FINISHED" }
          : { ...held, id, state: "RUNNING", next: { ...cursor, page: page + 1 } };
      case "waiting":
        await this.retry(caller, id, held);
        return { id, state: "QUEUED", next: cursor };
    }
  }

  /** For a statement whose caller had too many unfinished queries. */
  private async retry(caller: Caller, id: string, { sql, session }: Held & { state: "waiting" }): Promise<void> {
    await sleep(QUEUE_PAUSE_MS);
    const pages = await this.attempt(caller, sql, session);
    const [first] = pages;
    if (first?.state === "waiting") return;
    // It may have been cancelled meanwhile, or started by a repeat of this poll.
    if ((await this.store.find(caller, id))?.state === "waiting") await this.store.hold(caller, id, ...pages);
    else if (first?.state === "started") await this.queries.cancel(caller, first.queryId);
  }

  private async executing(caller: Caller, cursor: Cursor & { stage: "executing" }): Promise<Progress> {
    const { id, pageToken } = cursor;
    const answer = await this.queries.fetch(caller, id, { pageToken, waitSeconds: POLL_SECONDS });
    if (answer.state !== "succeeded")
      return { id, state: answer.state === "queued" ? "QUEUED" : "RUNNING", next: cursor };
    const { columns, rows, nextPageToken, stats } = answer;
    const next = nextPageToken === undefined ? undefined : { ...cursor, pageToken: nextPageToken };
    return { id, state: next ? "RUNNING" : "FINISHED", next, columns, rows, scannedBytes: stats.scannedBytes };
  }

  private async attempt(caller: Caller, sql: string, session: Session): Promise<Held[]> {
    try {
      const outcome = await this.run(caller, parseCommand(sql, ambienceOf(session, caller.name)), session);
      return "queryId" in outcome ? [{ state: "started", ...outcome }] : pagesOf(outcome);
    } catch (error) {
      if (BUSY.includes(problemOf(error).code)) return [{ state: "waiting", sql, session }];
      return [{ state: "failed", error: this.errorOf(caller, error) }];
    }
  }

  private errorOf(caller: Caller, error: unknown): TrinoError {
    const { code, status } = problemOf(error);
    if (PASSING.includes(code)) throw error;
    if (status >= 500) this.runtime.logger.error("statement failed", { requestId: caller.requestId, error });
    return trinoErrorOf(error);
  }

  private async run(caller: Caller, command: Command, session: Session): Promise<Outcome> {
    const ambience = ambienceOf(session, caller.name);
    switch (command.kind) {
      case "query":
        return this.query(caller, command, session);
      case "show":
        return this.queries.compose(caller, ({ snapshot }) =>
          snapshot.read((catalog) => show(command, new MetricSchema(catalog, visibilityOf(catalog, caller)), session)),
        );
      case "prepare": {
        parsePrepared(command.sql, ambience);
        const handle = await this.store.prepare(caller, command.sql);
        return updated("PREPARE", { "x-trino-added-prepare": `${encoded(command.name)}=${handle}` });
      }
      case "execute": {
        const { statement, values } = command;
        const sql = "sql" in statement ? statement.sql : await this.prepared(caller, statement.name, session);
        return this.run(caller, parsePrepared(sql, ambience, values), session);
      }
      case "describe": {
        const sql = await this.prepared(caller, command.name, session);
        if (command.side === "input") return describedInput(sql);
        const prepared = parsePrepared(sql, ambience);
        if (prepared.kind === "query" && !prepared.only)
          return this.query(caller, { ...prepared, only: "output" }, session);
        const isListing = prepared.kind === "show" || prepared.kind === "query";
        return describedOutput(isListing ? ((await this.run(caller, prepared, session)) as Finished).columns : []);
      }
      case "kill":
        await this.cancel(caller, command.queryId);
        return updated("CALL");
      default:
        return changeSession(command, session);
    }
  }

  private async query(caller: Caller, command: QueryCommand, session: Session): Promise<Outcome> {
    const { dialect, queries } = this;
    const planned = await queries.compose(caller, (tools) => planQuery(command, { caller, session, dialect }, tools));
    if ("finished" in planned) return planned.finished;
    const { runnable, catalogVersion, access } = planned;
    const pageSize = Math.min(LIMITS.pageRows, Math.ceil(PAGE_CELLS / runnable.columns.length));
    const asked = { ...runnable, catalogVersion, access, pageSize };
    return { queryId: await queries.begin(caller, asked, settingsOf(session).useCache) };
  }

  private async prepared(caller: Caller, name: string, { prepared }: Session): Promise<string> {
    const value = Object.hasOwn(prepared, name.toLowerCase()) ? prepared[name.toLowerCase()] : undefined;
    const sql = value && (await this.store.prepared(caller, value));
    if (sql) return sql;
    throw new Refusal("unknown_statement", `Prepared statement not found: ${quoted(name)}.`, {
      hint: "Prepare it again.",
    });
  }
}
