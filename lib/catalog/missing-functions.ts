import { cached, unique } from "../base/collections.ts";
import { attempt, didYouMean, listed, Refusal } from "../base/refusal.ts";
import { sampleStatement } from "../experiments/check.ts";
import { unitMetricNamed } from "../experiments/metrics.ts";
import { type Entry, isDefinition, MemoryCatalog, whyInvalid } from "../model/catalog.ts";
import { isExperimentMetric } from "../model/definitions.ts";
import type { Diagnostic } from "../model/diagnostics.ts";
import { planResolved, resolveRequest } from "../planner/compile.ts";
import { type CallNotice, CHECK_THE_ENGINE } from "../sql/bind/calls.ts";
import type { Dialect } from "../sql/dialects/dialect.ts";
import { functionNames, meaningsOf } from "../sql/functions/library.ts";
import { printExpr } from "../sql/print/print.ts";
import { keyOfTrees } from "../sql/walk.ts";
import { sampleRequest } from "./sample-request.ts";

/** A call that some engine may lack, and what is said of it so far. */
export interface DoubtfulCall {
  readonly notice: CallNotice;
  readonly diagnostic: Diagnostic;
  /** The definition that has it, as a message names it. */
  readonly subject: string;
}

interface Checked {
  readonly entries: readonly Entry[];
  readonly diagnostics: readonly Diagnostic[];
  readonly doubtfulCalls: readonly DoubtfulCall[];
}

/**
 * The diagnostics, in which each function that the engine cannot run is named with the metrics that it breaks. They are
 * warnings, since all else can be answered. `engineFunctions` is the engine's own list, where it has one.
 */
export function withMissingFunctions(
  { entries, diagnostics, doubtfulCalls }: Checked,
  dialect: Dialect,
  engineFunctions?: ReadonlySet<string>,
): Diagnostic[] {
  const missing = doubtfulCalls.filter(({ notice }) => isMissing(notice, dialect, engineFunctions));
  const callers = missing.length > 0 ? metricsByFunction(entries) : new Map<string, string[]>();
  const verdicts = new Map(
    missing.map(({ notice, diagnostic, subject }): [Diagnostic, Diagnostic] => {
      const { name } = notice.call.fn;
      const fault = notice.isKnown
        ? `The function "${notice.written}" has no equal in ${dialect.name}`
        : `Neither the library nor ${dialect.name} has the function "${name}"`;
      const metrics = callers.get(name) ?? [];
      const breaks =
        metrics.length > 0
          ? `the metric${metrics.length > 1 ? "s" : ""} ${listed(metrics)}`
          : "the requests that use it";
      const hint = notice.isKnown ? "Athena and Trino have it." : hintFor(notice);
      return [diagnostic, { ...diagnostic, message: `${subject}: ${fault}, which breaks ${breaks}.`, hint }];
    }),
  );
  const unsaid = missing.flatMap(({ notice, diagnostic }) => (notice.isKnown ? (verdicts.get(diagnostic) ?? []) : []));
  return [...diagnostics.map((diagnostic) => verdicts.get(diagnostic) ?? diagnostic), ...unsaid];
}

const hintFor = ({ written, details }: CallNotice) =>
  details.hint === CHECK_THE_ENGINE
    ? didYouMean(written, functionNames("trino"), "Write it with other functions.")
    : details.hint;

function isMissing({ call, isKnown }: CallNotice, dialect: Dialect, engineFunctions?: ReadonlySet<string>): boolean {
  if (isKnown) return dialect.name === "duckdb" && attempt(() => printExpr(call, dialect)) instanceof Refusal;
  if (engineFunctions) return !engineFunctions.has(call.fn.name) && !LISTED_NOWHERE.includes(call.fn.name);
  // Athena takes no plugins, so the library has all its functions.
  return (
    dialect.name === "athena" && meaningsOf(call.fn.name, "athena").length === 0 && !TERADATA.includes(call.fn.name)
  );
}

/** Engines' parsers read these themselves, and leave them out of their lists. */
const LISTED_NOWHERE = ["try", "format", "unnest", "grouping_id", "json_exists", "json_array", "json_object"];
/** Athena has these from Trino's Teradata plugin. They are left out of the library, where they would hide other flavours' SQL. */
const TERADATA = ["to_char", "to_date", "to_timestamp"];

/** The valid metrics whose plainest request calls each function. */
function metricsByFunction(entries: readonly Entry[]): Map<string, string[]> {
  const catalog = new MemoryCatalog(entries);
  const callers = new Map<string, string[]>();
  for (const entry of entries.filter(isDefinition)) {
    if (entry.kind !== "metric" || !entry.definition || whyInvalid(entry) !== undefined) continue;
    const { name, definition } = entry;
    const statement = attempt(() =>
      isExperimentMetric(definition)
        ? sampleStatement(catalog, unitMetricNamed(catalog, name))
        : planResolved(resolveRequest(catalog, sampleRequest(catalog, name), 0)),
    );
    if (statement instanceof Refusal) continue;
    const called = [...keyOfTrees(statement).matchAll(/"fn":"([^"]*)"/g)].map(([, fn = ""]) => fn);
    for (const fn of unique(called)) cached(callers, fn, () => []).push(name);
  }
  return callers;
}
