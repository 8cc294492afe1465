import { required } from "../base/collections.ts";
import { type Grain, isFiner, nests } from "../base/grains.ts";
import { attempt, Refusal } from "../base/refusal.ts";
import { formatTimestamp, nextPeriod } from "../base/wall-clock.ts";
import { isMergeable } from "../planner/plan/scan/partials.ts";
import { ALWAYS, isAligned, isBounded, periodsStartingIn, type Range, rangeKey, widened } from "../planner/ranges.ts";
import type { Predicate } from "../planner/resolve/filters/predicates.ts";
import { type Field, formulaOfField, type RequestedMeasure } from "../planner/resolve/query.ts";
import { boundsOn } from "../planner/resolve/time/bounds.ts";
import { bucketName, periodBucket } from "../planner/resolve/time/buckets.ts";
import { isOneToOne } from "../planner/resolve/time/timeline.ts";
import { column } from "../sql/build.ts";
import type { Call, Expr } from "../sql/tree.ts";
import { isTemporal } from "../sql/types.ts";
import { contains, isColumn, keyOf, rewrite } from "../sql/walk.ts";
import type { Fact, Slice, StoredField } from "./fact.ts";
import { conditionsOf } from "./layout.ts";
import { partKey, partsOf } from "./parts.ts";

/** Why a cube cannot give exactly the raw answer. The message completes "It is passed over, as …". */
export const unfit = (reason: string): Refusal => new Refusal("cube_unfit", reason);

/** In an aggregate that is computed from a cube's fields, the table of their columns. */
const STORED = "(stored)";

/** How a fact answers one measure. */
export interface Fit {
  readonly fact: Fact;
  readonly slice: Slice;
  /** The conditions that the slice has not applied already. */
  readonly filters: readonly Predicate<Field>[];
  /** The times of the fact's period that count, and those that must be read. */
  readonly rowRange: Range;
  readonly scanRange: Range;
}

export function fitOf(facts: readonly Fact[], requested: RequestedMeasure, reshapedBy: string): Fit {
  const { term } = requested;
  const ofRows = facts.filter(({ source, time }) => source === term.source && time === term.time);
  const holding = ofRows.flatMap((fact) =>
    fact.slices.filter((slice) => holdsParts(fact, slice, requested)).map((slice) => ({ fact, slice })),
  );
  if (holding.length === 0 || term.conversion) throw unfit(`it does not hold "${term.name}"`);
  const joinedAlike = holding.filter(({ fact }) => fact.reshapedBy === reshapedBy);
  if (joinedAlike.length === 0) throw unfit("it and the request differ in a join that can drop or repeat rows");
  const wideEnough = joinedAlike.filter(({ fact, slice }) => {
    const asked = conditionsOf(requested, fact.period !== undefined);
    return slice.conditions.every((condition) => asked.includes(condition));
  });
  if (wideEnough.length === 0) throw unfit(`it holds "${term.name}" only under a narrower filter`);

  // The slice that has applied most of the conditions leaves fewest to need a field.
  wideEnough.sort((a, b) => b.slice.conditions.length - a.slice.conditions.length);
  const outcomes = wideEnough.map(({ fact, slice }) => attempt(() => fitIn(fact, slice, requested)));
  const fit = outcomes.find((outcome): outcome is Fit => !(outcome instanceof Refusal));
  if (fit) return fit;
  throw outcomes[0];
}

function holdsParts(fact: Fact, { parts }: Slice, requested: RequestedMeasure): boolean {
  const isStored = (part: Call) => parts.has(partKey(requested.term, part));
  return requested.term.measure.calls.every(
    (call) => overFields(fact, requested, call) || partsOf(call).every(isStored),
  );
}

function fitIn(fact: Fact, slice: Slice, requested: RequestedMeasure): Fit {
  const { term, rowFilters, keys } = requested;
  const filters = rowFilters.filter(({ expr }) => !slice.conditions.includes(keyOf(expr)));
  for (const key of keys) if (!key.isLeftOut) checkStored(fact, key);
  for (const filter of filters)
    if (!boundedField(fact, filter)) for (const field of filter.fields) checkStored(fact, field);

  const stays = (part: Call) => !slice.parts.get(partKey(term, part))?.rollsUp;
  const fixed = term.measure.calls.find((call) => !overFields(fact, requested, call) && partsOf(call).some(stays));
  if (fixed && !readsOneRowEach(fact, requested)) {
    const reason = isMergeable(fixed) ? "counts a row once in each group" : "counts distinct values";
    throw unfit(`"${term.name}" ${reason}, which cannot be added up across the cube's rows`);
  }
  return { fact, slice, filters, ...rangesIn(fact, slice, requested) };
}

function rangesIn(fact: Fact, slice: Slice, requested: RequestedMeasure): Pick<Fit, "rowRange" | "scanRange"> {
  const { period, time, range } = fact;
  if (!period) {
    if (isBounded(requested.rowRange) && !slice.conditions.includes(rangeKey(requested.rowRange)))
      throw unfit("it has no time to apply the range to");
    return { rowRange: ALWAYS, scanRange: ALWAYS };
  }
  const rowRange = periodsStartingIn(requested.rowRange, required(time).grain);
  const scanRange = widened(periodsStartingIn(requested.scanRange, required(time).grain), period.grain);
  if (!isAligned(rowRange, period.grain)) throw unfit(`the time range cuts through one of its ${period.grain}s`);
  if (scanRange.from < range.from || scanRange.to > range.to)
    throw unfit(`it covers only the time ${describeRange(range)}`);
  return { rowRange, scanRange };
}

function describeRange({ from, to }: Range): string {
  const ends = [
    Number.isFinite(from) && `from ${formatTimestamp(from)}`,
    Number.isFinite(to) && `before ${formatTimestamp(to)}`,
  ];
  return ends.filter(Boolean).join(" and ");
}

/** What a request computes from fields, such as an ad-hoc dimension or a ranking, needs only those. */
function checkStored(fact: Fact, field: Field): void {
  const inputs = field.kind === "metric" && field.places ? field.on : formulaOfField(field)?.fields;
  if (inputs) for (const input of inputs) checkStored(fact, input);
  else storedFor(fact, field);
}

/** The stored field that is `field`, or a finer period of the same time. */
export function storedFor({ fields }: Fact, field: Field): StoredField {
  if (field.kind === "metric") throw unfit("the request is filtered by a metric");
  const { id, family, bucket, element, defaultValue } = field;
  const isFinerPeriod = ({ attribute: stored }: StoredField) =>
    stored.family === family &&
    stored.bucket?.kind === "period" &&
    bucket !== undefined &&
    bucket.kind !== "steady" &&
    defaultValue === undefined &&
    (stored.bucket.grain === element.grain || nests(stored.bucket.grain, bucket.grain));
  const found = fields.find(({ attribute }) => attribute.id === id) ?? fields.find(isFinerPeriod);
  if (found) return found;
  throw unfit(`it is not grouped by ${element.definition.name}${bucket ? ` at ${bucketName(bucket)} or finer` : ""}`);
}

/** For a condition that only bounds a time, to whole periods that are stored: their field, and the bounds. */
export function boundedField(
  fact: Fact,
  predicate: Predicate<Field>,
): { field: StoredField; range: Range } | undefined {
  const [time, ...others] = predicate.fields;
  if (
    time?.kind !== "attribute" ||
    time.bucket?.kind !== "period" ||
    others.length > 0 ||
    time.defaultValue !== undefined
  )
    return undefined;
  // Bounds count in milliseconds, which for a finer time is exact only where a period starts.
  const isFine = isFiner(time.bucket.grain, "millisecond");
  if (isFine && !comparesWithStart(predicate.expr)) return undefined;
  const fields = [isFine ? { ...time, bucket: periodBucket("millisecond") } : time];
  const { range, exact } = boundsOn({ ...predicate, fields }, () => true);
  const isWhole = (grain: Grain) => nests(required(time.element.grain), grain) && isAligned(range, grain);
  const field = fact.fields.find(
    ({ attribute: { family, bucket } }) => family === time.family && bucket?.kind === "period" && isWhole(bucket.grain),
  );
  return exact && field ? { field, range } : undefined;
}

function comparesWithStart(expr: Expr): boolean {
  return expr.kind === "operation" && [">=", "<"].includes(expr.operator) && expr.args[0]?.kind === "column";
}

/** A DISTINCT aggregate whose values are among the fact's fields, as an aggregate over those. */
export function overFields({ fields, isPadded }: Fact, { term }: RequestedMeasure, call: Call): Call | undefined {
  if (!call.distinct || term.via.length > 0 || isPadded) return undefined;
  const plain = fields.filter(
    ({ attribute }) => attribute.hops.length === 0 && !attribute.bucket && !isTemporal(attribute.type),
  );
  const byValue = new Map(plain.map((field) => [keyOf(term.source.value(field.attribute.element)), field]));
  const args = call.args.map((arg) =>
    rewrite(arg, (node) => {
      const field = byValue.get(keyOf(node));
      return field && column(field.column, node.type, STORED);
    }),
  );
  const readsRows = (node: Expr) => (isColumn(node) ? node.table !== STORED : node.kind === "subquery");
  return args.some((arg) => contains(arg, readsRows)) ? undefined : { ...call, args };
}

/** Whether each group of the result draws on a single row of the fact. */
function readsOneRowEach(
  { fields, period }: Fact,
  { keys, rowFilters, rowRange, timeline }: RequestedMeasure,
): boolean {
  const isPlainShift = !!timeline && timeline.grain === period?.grain && !timeline.accumulation && isOneToOne(timeline);
  const pinned = rowFilters.flatMap(({ expr }) => {
    const [left, right] = expr.kind === "operation" && expr.operator === "=" ? expr.args : [];
    return left?.kind === "column" && right?.kind === "literal" && left.type === right.type ? [left.name] : [];
  });
  const isOnePeriod =
    period && Number.isFinite(rowRange.from) && nextPeriod(rowRange.from, period.grain) >= rowRange.to;
  const known = [...keys.map(({ id }) => id), ...pinned, ...(isOnePeriod ? [period.attribute.id] : [])];
  return (!timeline || isPlainShift) && fields.every(({ attribute }) => known.includes(attribute.id));
}
