import { required, unique } from "../base/collections.ts";
import { formatTimestamp } from "../base/wall-clock.ts";
import { itemsOf, type Query, type Relation, type Statement, tableText } from "../sql/tree.ts";
import { withMeasuresAround } from "./plan/combine/around-range.ts";
import { type ScanStrategy, scannedGrains, scansOf, strategyOf } from "./plan/scan/strategy.ts";
import { isBounded, type Range } from "./ranges.ts";
import { accumulationKey, type MeasureTerm, shiftKey, type Term } from "./resolve/metrics/terms.ts";
import type { Field, MetricQuery, RequestedMeasure } from "./resolve/query.ts";
import type { Move } from "./resolve/time/moves.ts";
import type { ValuesQuery } from "./resolve/values.ts";

/** What each stage of the planner made of a request, for people to read. */
export function describePlan(query: MetricQuery | ValuesQuery, statement: Statement): string {
  const steps = [...statement.with, { name: "(result)", query: statement.select }];
  const sections = {
    ...("terms" in query && resolved(query)),
    Steps: steps.map(({ name, query }) => `${name}: ${stepText(query)}`),
  };
  return Object.entries(sections)
    .map(([title, lines]) => [title, ...indented(lines)].join("\n"))
    .join("\n\n");
}

const indented = (lines: readonly string[]) => lines.map((line) => `  ${line}`);

function resolved({ terms, measures: own, totals = [] }: MetricQuery): Record<string, string[]> {
  const measures = withMeasuresAround([...own, ...totals.flatMap(({ query }) => query.measures)]);
  const written = new Set<Term>();
  const termLines = (term: Term): string[] => {
    if (term.kind === "measure") return [nameOf(term)];
    if (written.has(term)) return [`${term.name}, as above`];
    written.add(term);
    return [`${term.name}, a formula over`, ...indented(term.inputs.flatMap(termLines))];
  };
  return {
    Metrics: terms.flatMap(termLines),
    Measures: measures.flatMap((requested) => [nameOf(requested.term), ...indented(measureLines(requested))]),
    Scans: scansOf(measures.map((requested) => requested.atBaseGrain ?? requested)).map(scanText),
  };
}

function nameOf({ name, shifts }: MeasureTerm): string {
  const offsets = shifts.map((shift) =>
    shift.kind === "toStartOf" ? `at the ${shiftKey(shift)}` : `${shiftKey(shift)} earlier`,
  );
  return offsets.length > 0 ? `${name} (${offsets.join(", ")})` : name;
}

function measureLines({ term, rowFilters, scanRange, timeline, gaps }: RequestedMeasure): string[] {
  const namesIn = (filters: readonly { fields: readonly Field[] }[]) =>
    unique(
      filters.flatMap(({ fields }) => fields.map((field) => (field.kind === "metric" ? field.id : field.element.name))),
    ).join(", ");
  return [
    `reads ${term.source.name}${isBounded(scanRange) ? `, with ${term.time?.name} ${rangeText(scanRange)}` : ""}`,
    rowFilters.length > 0 && `filters its rows by ${namesIn(rowFilters)}`,
    timeline?.accumulation && `accumulates ${accumulationKey(timeline.accumulation)}, by ${timeline.baseGrain}`,
    ...(timeline?.moves.toReversed().map((move) => `moves each ${timeline.grain} ${moveText(move)}`) ?? []),
    timeline && isBounded(timeline.range) && `keeps the times ${rangeText(timeline.range)}`,
    timeline?.filters.length && `filters those by ${namesIn(timeline.filters)}`,
    term.measure.snapshot &&
      `keeps the rows at the ${term.measure.snapshot.pick} of ${term.measure.snapshot.time.name}`,
    gaps && `fills gaps, by ${gaps.grain}`,
  ].filter((line) => typeof line === "string");
}

function rangeText({ from, to }: Range): string {
  const text = (time: number) => formatTimestamp(time).replace(" 00:00:00", "");
  const ends = [Number.isFinite(from) && `from ${text(from)}`, Number.isFinite(to) && `before ${text(to)}`];
  return ends.filter(Boolean).join(" and ");
}

function moveText(move: Move): string {
  if (move.kind === "toStartOf") return `that starts a ${move.grain} to all of that ${move.grain}`;
  if (move.kind === "custom") return `${move.count} ${move.custom.name} later`;
  const how =
    move.kind === "elapsed" ? ", in elapsed time" : move.kind === "months" ? ` (month ends: ${move.monthEnds})` : "";
  return `${move.by.count} ${move.by.grain} later${how}`;
}

const KEPT: Record<ScanStrategy["kind"], string> = {
  direct: "the result's own groups",
  rows: "every row",
  parts: "the parts of aggregates",
  occurrences: "the occurrences of distinct values",
};

function scanText(scan: readonly RequestedMeasure[]): string {
  const { kind } = strategyOf(scan);
  const grains = kind === "parts" || kind === "occurrences" ? unique([...scannedGrains(scan).values()]) : [];
  const kept = [KEPT[kind], ...grains].join(" by ");
  return `${required(scan[0]).term.source.name} keeps ${kept}, for ${scan.map(({ term }) => nameOf(term)).join(" and ")}`;
}

function stepText(query: Query): string {
  const columns = itemsOf(query).map(({ name }) => name);
  const verb = query.kind === "set" ? "stacks" : query.groupBy ? "groups" : "reads";
  const inputs = inputsOf(query);
  return `${inputs.length > 0 ? `${verb} ${inputs.join(", ")} and ` : ""}gives ${columns.join(", ")}`;
}

function inputsOf(query: Query): string[] {
  if (query.kind === "set") return query.branches.flatMap(inputsOf);
  const named = (relation?: Relation) =>
    relation?.kind === "table"
      ? [tableText(relation.table)]
      : relation?.kind === "query"
        ? inputsOf(relation.query)
        : [];
  return [query.from, ...(query.joins ?? []).map(({ relation }) => relation)].flatMap(named);
}
