import { groupBy, required, unique, uniqueBy } from "../base/collections.ts";
import { digestOfText } from "../base/digest.ts";
import { isFiner } from "../base/grains.ts";
import { Refusal } from "../base/refusal.ts";
import { type Catalog, foldName } from "../model/catalog.ts";
import type { Cube } from "../model/cubes.ts";
import type { MetricRequest } from "../model/request.ts";
import type { Clock } from "../planner/clock.ts";
import { resolveRequest } from "../planner/compile.ts";
import { needsEveryRow } from "../planner/plan/scan/partials.ts";
import { rawScanOf } from "../planner/plan/scan/raw-scan.ts";
import { scansOf } from "../planner/plan/scan/strategy.ts";
import { Plan } from "../planner/plan/steps.ts";
import { ALWAYS, hull, isBounded, periodsStartingIn, rangeKey, widened } from "../planner/ranges.ts";
import { lookUp, perCatalog } from "../planner/resolve/datasets/lookup.ts";
import { isOwnTime } from "../planner/resolve/names/attribute.ts";
import type { MetricQuery, RequestedMeasure } from "../planner/resolve/query.ts";
import type { Call } from "../sql/tree.ts";
import { isAnnotation, keyOf } from "../sql/walk.ts";
import type { Fact, Slice } from "./fact.ts";
import { partKey, partsOf } from "./parts.ts";
import { segmentStatement } from "./statements.ts";

/** What a cube stores, worked out from its definition alone. */
export interface Layout {
  readonly name: string;
  readonly definition: Cube;
  readonly clock: Clock;
  readonly facts: readonly Fact[];
  /** Changes exactly when tables built earlier may no longer be read. */
  readonly fingerprint: string;
}

export const notStorable = (message: string, hint: string, text?: string): Refusal =>
  new Refusal("not_storable", message, { hint, text });

export function requestOf({ metrics, groupBy, where, startTime, endTime, timeZone }: Cube): MetricRequest {
  return { metrics, groupBy, where, startTime, endTime, timeZone };
}

/** Without a period to filter on, a time range is a condition like any other. */
export function conditionsOf({ rowFilters, rowRange }: RequestedMeasure, hasPeriod: boolean): string[] {
  const bounds = hasPeriod || !isBounded(rowRange) ? [] : [rangeKey(rowRange)];
  return unique([...rowFilters.map(({ expr }) => keyOf(expr)), ...bounds]).sort();
}

const ANOTHER_DAY = Date.UTC(2011, 5, 15, 12);

export const layoutOf = perCatalog((catalog, name): Layout => {
  const [layout, later] = [layoutAt(catalog, name, 0), layoutAt(catalog, name, ANOTHER_DAY)];
  if (layout.fingerprint === later.fingerprint) return layout;
  throw notStorable(
    "Its SQL reads the current date or time, so what is stored would go wrong as time passes.",
    "Leave out the metric or the condition that does, and put it in requests.",
  );
});

function layoutAt(catalog: Catalog, name: string, now: number): Layout {
  const entry = lookUp(catalog, "cube", name);
  const { definition } = entry;
  const { query, clock } = resolveRequest(catalog, requestOf(definition), now, entry.flavour);
  const { measures, resultFilters } = query as MetricQuery;
  if (resultFilters.length > 0)
    throw notStorable("A cube's conditions apply to rows, so they cannot name a metric.", "Put that in requests.");
  for (const requested of measures) checkStorable(requested, definition);
  const splitAt = definition.time === undefined ? undefined : positionOf(definition.time, definition.groupBy);

  const facts = sortedIntoFacts(clock, measures).map((alike) => factOf(clock, alike, splitAt));
  return { name: entry.name, definition, clock, facts, fingerprint: fingerprintOf(clock, facts) };
}

/** A join that one metric needs can change the rows of another. That one is then stored both with it and without. */
function sortedIntoFacts(clock: Clock, measures: readonly RequestedMeasure[]): RequestedMeasure[][] {
  const together = scansOf(measures).flatMap((scan) => [...groupBy(scan, ({ term }) => term.time).values()]);
  const byRows = groupBy([...together, ...measures.map((requested) => [requested])], (scan) => {
    const { source, time } = required(scan[0]).term;
    return JSON.stringify([source.name, time?.name, rawScanOf(clock, scan).reshapedBy]);
  });
  return [...byRows.values()].map((scans) => unique(scans.flat()));
}

function checkStorable({ term, rowFilters }: RequestedMeasure, { lookback, fresh }: Cube): void {
  const refuse = (reason: string, hint = "Leave it out of the cube: it is then computed from its source.") =>
    notStorable(`"${term.name}" cannot be pre-aggregated: ${reason}.`, hint, term.name);
  const whole = term.measure.calls.find(needsEveryRow);
  if (whole) throw refuse(`${whole.fn.name} needs every row`);
  if (term.conversion) throw refuse("a conversion matches single events with one another");
  if ((lookback || fresh) && rowFilters.some(({ fields }) => fields.some(({ kind }) => kind === "metric")))
    throw refuse(
      "it is filtered by a metric, whose value changes for old rows too",
      `Remove ${fresh ? "fresh" : "the lookback"}.`,
    );
}

function positionOf(time: string, names: readonly string[]): number {
  const position = names.findIndex((name) => foldName(name) === foldName(time));
  if (position >= 0) return position;
  throw notStorable(`Its time "${time}" is not one of its group-bys.`, "Add it to groupBy.", time);
}

function factOf(clock: Clock, measures: readonly RequestedMeasure[], splitAt: number | undefined): Fact {
  const { source, time } = required(measures[0]).term;
  // With a prefix, no column needs quoting, which Athena's CREATE TABLE does not take.
  const names = new Plan();
  const attributes = measures.flatMap(({ keys }) => keys.filter(({ isLeftOut }) => !isLeftOut));
  const fields = uniqueBy(attributes, ({ id }) => id).map((attribute) => ({
    attribute,
    column: names.name(`by_${attribute.element.name}`),
  }));
  const periods = fields
    .flatMap((field) =>
      field.attribute.bucket?.kind === "period" ? [{ ...field, grain: field.attribute.bucket.grain }] : [],
    )
    .sort((a, b) => Number(isFiner(b.grain, a.grain)) - Number(isFiner(a.grain, b.grain)));
  const period = periods.find(({ attribute }) => isOwnTime(attribute, time));
  const named = splitAt === undefined ? undefined : measures.map(({ keys }) => keys[splitAt]?.id);

  const scan = rawScanOf(clock, measures);
  const bySlice = groupBy(measures, (requested) => JSON.stringify(conditionsOf(requested, period !== undefined)));
  const slices = [...bySlice.values()].map((alike): Slice => {
    const requested = required(alike[0]);
    const wanted = alike.flatMap((each) => each.term.measure.calls.flatMap(partsOf).map((call) => ({ each, call })));
    const parts = uniqueBy(wanted, ({ each, call }) => partKey(each.term, call)).map(({ each, call }) => {
      const column = names.name(`${call.fn.name}_of_${each.term.name}`);
      const rollsUp = !call.distinct && !scan.countsOnce(each, call);
      return [partKey(each.term, call), { column, call, requested: each, rollsUp }] as const;
    });
    return {
      conditions: conditionsOf(requested, period !== undefined),
      requested,
      rowCount: bySlice.size > 1 || fields.length === 0 ? names.name(`rows_of_${requested.term.name}`) : undefined,
      parts: new Map(parts),
    };
  });
  const scanRange = hull(measures.map((requested) => requested.scanRange));
  return {
    source,
    time,
    reshapedBy: scan.reshapedBy,
    isPadded: scan.isPadded,
    fields,
    slices,
    period,
    range: period ? widened(periodsStartingIn(scanRange, required(time).grain), period.grain) : ALWAYS,
    split: named ? periods.find(({ attribute }) => named.includes(attribute.id)) : period,
  };
}

function fingerprintOf(clock: Clock, facts: readonly Fact[]): string {
  const constants = clock.constants();
  const described = facts.map((fact) => [
    segmentStatement(clock, fact, { holds: "all" }),
    fact.fields.map(({ column, attribute }) => [column, attribute.id]),
    fact.slices.map(({ conditions, parts }) => [conditions, [...parts.keys()]]),
    fact.split?.column,
  ]);
  const withFunctions = (key: string, value: Call["fn"]) =>
    key === "fn" ? (constants?.get(value) ?? value.name) : isAnnotation(key) ? undefined : value;
  return digestOfText(clock.zone + JSON.stringify(described, withFunctions));
}
