import { cached, required } from "../base/collections.ts";
import type { Grain } from "../base/grains.ts";
import { instantsAround } from "../base/wall-clock.ts";
import type { Clock } from "../planner/clock.ts";
import { filedSince } from "../planner/partitions/predicate.ts";
import { planningFor } from "../planner/plan/plan-metrics.ts";
import { tableRows } from "../planner/plan/scan/table-rows.ts";
import { Plan, type Step, tableAs, Union } from "../planner/plan/steps.ts";
import { within } from "../planner/plan/time/time-sql.ts";
import { ALWAYS, isBounded, type Range } from "../planner/ranges.ts";
import type { RequestedMeasure } from "../planner/resolve/query.ts";
import { column, isNotNull, isNull, or } from "../sql/build.ts";
import { count, max, onlyWhere } from "../sql/functions/aggregate/aggregates.ts";
import { periodOf } from "../sql/functions/time/dates.ts";
import type { Call, Expr, SelectItem, Statement, TableName } from "../sql/tree.ts";
import type { DataType } from "../sql/types.ts";
import type { Fact } from "./fact.ts";
import { rangeOf, type Segment, type Share } from "./segments.ts";

/** The catalog and schema that cubes' tables are in. */
export type Schema = Omit<TableName, "name">;

/** The scan of a fact's dataset, with a measure of its own for each stored aggregate. */
function scanOf(clock: Clock, fact: Fact, share: Share, plan = new Plan()) {
  const keys = fact.fields.map(({ attribute }) => attribute);
  const plain = (requested: RequestedMeasure, call: Call): RequestedMeasure => {
    const { term } = requested;
    const rowRange = fact.period ? fact.range : requested.rowRange;
    const measure = { ...term.measure, value: call, calls: [call] };
    return { ...requested, term: { ...term, measure }, keys, rowRange, scanRange: rowRange, timeline: undefined };
  };
  const stored = fact.slices.flatMap(({ parts }) =>
    [...parts.values()].map(({ column, requested, call }) => ({ column, requested: plain(requested, call) })),
  );
  const first = required(stored[0]).requested;
  const measures = stored.map(({ requested }) => requested);
  const rows = tableRows(planningFor(plan, clock), measures, true);
  const { scope } = rows;
  if (share.holds !== "all") {
    const { attribute } = required(fact.split);
    const time = scope.uncut(attribute, fact.time);
    const range = rangeOf(share);
    const isInRange = isBounded(range) ? scope.during(attribute, range, fact.time) : isNotNull(time);
    scope.step.where.push(share.holds === "timeless" ? isNull(time) : isInRange);
    if (share.holds === "timeless" && share.filedFrom !== undefined && attribute.hops.length === 0) {
      const [from] = instantsAround(share.filedFrom, clock.zone);
      const partitioning = "table" in fact.source.rows ? fact.source.rows.partitioning : undefined;
      if (partitioning)
        scope.step.where.push(scope.own(filedSince(partitioning, fact.source.value(attribute.element), from)));
    }
  }
  const statement = (items: readonly SelectItem[]): Statement => ({
    ...plan.statement(rows.step, items, {}),
    constants: clock.constants(),
  });
  return { rows, stored, first, statement };
}

/** The rows of one segment, from the fact's source. */
export function segmentStatement(clock: Clock, fact: Fact, share: Share): Statement {
  const scan = scanOf(clock, fact, share);
  const items = [...columnsOf(fact, scan)].map(([name, value]) => ({ name, expr: value() }));
  return scan.statement(items.map(({ name, expr }) => ({ name, expr: scan.rows.step.define(name, expr) })));
}

/** By name, in their order. Reading a field makes the joins that it needs. */
function columnsOf(fact: Fact, { rows, stored, first }: ReturnType<typeof scanOf>): Map<string, () => Expr> {
  const parts = stored.map(({ column, requested }) => ({
    name: column,
    expr: onlyWhere(rows.mask(requested), rows.measured(requested) as Call),
  }));
  const counts = fact.slices.flatMap(({ rowCount, parts }) => {
    const { requested } = required(stored.find(({ column }) => column === required([...parts.values()][0]).column));
    return rowCount ? [{ name: rowCount, expr: onlyWhere(rows.mask(requested), count()) }] : [];
  });
  return new Map([
    ...fact.fields.map(({ column, attribute }) => [column, () => rows.field(attribute, first)] as const),
    ...[...counts, ...parts].map(({ name, expr }) => [name, () => expr] as const),
  ]);
}

/** The rows that a segment for this time would have, from the source, with only the fields that are read. */
function unbuiltSegment(plan: Plan, fact: Fact, { clock, range }: NonNullable<SegmentReading["unbuilt"]>): Branch {
  const scan = scanOf(clock, fact, { holds: "times", ...range }, plan);
  const columns = columnsOf(fact, scan);
  const read = (name: string) => scan.rows.step.define(name, required(columns.get(name))());
  // A join that can repeat rows must be made as the build makes it, and without a key no rows would give one.
  if (fact.reshapedBy !== "") for (const { column } of fact.fields) read(column);
  scan.rows.step.keep([read(required(fact.split).column)]);
  return { step: scan.rows.step.next("newest_rows"), read };
}

/** The `grain` periods in which the fact's source has rows. */
export function periodsStatement(clock: Clock, fact: Fact, share: Share, grain: Grain): Statement {
  const { rows, first, statement } = scanOf(clock, fact, share);
  const period = periodOf(grain, rows.field(required(fact.split).attribute, first));
  return statement([{ name: "period", expr: rows.step.define("period", period) }]);
}

/** A segment's number of rows and, if it is split by time, its last period. */
export function surveyStatement({ split }: Fact, table: TableName): Statement {
  const items = [
    { name: "row_count", expr: count() },
    ...(split ? [{ name: "latest", expr: max(column(split.column, split.attribute.type, "segment")) }] : []),
  ];
  return { with: [], select: { kind: "select", items, from: tableAs(table, "segment") } };
}

export function mergeStatement(fact: Fact, schema: Schema, segments: readonly Segment[]): Statement {
  const plan = new Plan();
  const { step, read } = readSegments(plan, fact, { schema, segments, hint: "segment", grouped: false });
  const columns: { column: string; type: DataType }[] = [
    ...fact.fields.map(({ column, attribute }) => ({ column, type: attribute.type })),
    ...fact.slices.flatMap(({ rowCount, parts }) => [
      ...(rowCount ? [{ column: rowCount, type: "bigint" as const }] : []),
      ...[...parts.values()].map(({ column, call }) => ({ column, type: call.type })),
    ]),
  ];
  const items = columns.map(({ column, type }) => ({ name: column, expr: read(column, type) }));
  return plan.statement(step, items, {});
}

/** An instant may have been stored without its zone: see `Dialect.storesInstantsInUtc`. */
function stored(name: string, type: DataType, alias: string): Expr {
  return type === "timestamptz"
    ? { kind: "cast", type, args: [column(name, "timestamp", alias)] }
    : column(name, type, alias);
}

export interface SegmentReading {
  readonly schema: Schema;
  readonly segments: readonly Segment[];
  readonly hint: string;
  readonly grouped: boolean;
  /** A time for which the source is read as well. */
  readonly unbuilt?: { readonly clock: Clock; readonly range: Range };
}

interface Branch {
  readonly step: Step;
  read(name: string, type: DataType): Expr;
}

/** A step over the rows of at least one segment. */
export function readSegments(plan: Plan, fact: Fact, reading: SegmentReading): Branch {
  const { schema, segments, hint, grouped, unbuilt } = reading;
  const isAlone = segments.length === 1 && !unbuilt;
  const branches = segments.map(({ table, share, isCut, endsAt }): Branch => {
    const alias = plan.name(hint);
    const step = plan.step(`${hint}_rows`, tableAs({ ...schema, name: table }, alias), grouped && isAlone);
    const time = () => column(required(fact.split).column, required(fact.split).attribute.type, alias);
    if (isCut) step.where.push(within(time(), rangeOf(share)));
    if (endsAt !== undefined) step.where.push(or([within(time(), { ...ALWAYS, to: endsAt }), isNull(time())]));
    return { step, read: (name, type) => stored(name, type, alias) };
  });
  if (isAlone) return required(branches[0]);
  if (unbuilt) branches.push(unbuiltSegment(plan, fact, unbuilt));

  const steps = branches.map(({ step }) => step);
  const union = new Union(plan, `${hint}_segments`, steps);
  const columns = new Map<string, Expr>();
  const define = (name: string, type: DataType) =>
    union.define(
      name,
      type,
      branches.map(({ step, read }) => [step, read(name, type)]),
    );
  return {
    step: plan.step(`${hint}_totals`, union, grouped),
    read: (name, type) => cached(columns, name, () => define(name, type)),
  };
}
