import { cached, groupBy, required } from "../base/collections.ts";
import type { Clock } from "../planner/clock.ts";
import type { Planning, RowSource, Rows } from "../planner/plan/planning.ts";
import { joinMetric } from "../planner/plan/scan/metric-fields.ts";
import { finish, isMergeable } from "../planner/plan/scan/partials.ts";
import { rawScanOf } from "../planner/plan/scan/raw-scan.ts";
import { masksOf } from "../planner/plan/scan/table-rows.ts";
import { spinesOf } from "../planner/plan/time/spines.ts";
import { within } from "../planner/plan/time/time-sql.ts";
import type { RowPolicy } from "../planner/policies/guard.ts";
import { ALWAYS, hull, intersection, isBounded, type Range } from "../planner/ranges.ts";
import { applied } from "../planner/resolve/filters/predicates.ts";
import { type Field, formulaOfField, type RequestedMeasure } from "../planner/resolve/query.ts";
import { and, compare } from "../sql/build.ts";
import { nullOf } from "../sql/coerce.ts";
import { max } from "../sql/functions/aggregate/aggregates.ts";
import { coalesce } from "../sql/functions/conditionals.ts";
import { integer, TRUE } from "../sql/literals.ts";
import type { Call, Expr } from "../sql/tree.ts";
import { isAggregate, replaceColumns, rewrite } from "../sql/walk.ts";
import { boundedField, type Fit, fitOf, overFields, storedFor } from "./fit.ts";
import { settledPart, unsettledFrom } from "./fresh.ts";
import type { Layout } from "./layout.ts";
import { partKey } from "./parts.ts";
import { allowedRows } from "./policies.ts";
import type { Built } from "./record.ts";
import { checkRetained } from "./retention.ts";
import { rangeOf, rowsIn, type Segment } from "./segments.ts";
import { readSegments, type Schema, type SegmentReading } from "./statements.ts";

/** Lets the planner read a cube's tables in the place of the datasets'. It refuses what they cannot answer exactly. */
export class CubeRows implements RowSource {
  /** How many stored rows the plan reads, at most. */
  rowsRead = 0;
  private readonly fits = new Map<RequestedMeasure, Fit>();

  constructor(
    private readonly layout: Layout,
    private readonly schema: Schema,
    private readonly built: Pick<Built, "segments" | "asOf" | "since">,
    private readonly policies: readonly RowPolicy[] = [],
  ) {}

  split(scan: readonly RequestedMeasure[]): RequestedMeasure[][] {
    const { clock, facts } = this.layout;
    const { reshapedBy } = rawScanOf(clock, scan);
    const factOf = (requested: RequestedMeasure) =>
      cached(this.fits, requested, () => fitOf(facts, requested, reshapedBy)).fact;
    return [...groupBy(scan, factOf).values()];
  }

  rows(planning: Planning, measures: readonly RequestedMeasure[], grouped: boolean): Rows {
    const { plan, clock } = planning;
    const fitOf = (requested: RequestedMeasure) => required(this.fits.get(requested));
    const { fact } = fitOf(required(measures[0]));
    const { segments, unbuilt } = this.segmentsFor(measures.map(fitOf), clock);
    this.rowsRead += rowsIn(segments);
    const { step, read } = readSegments(plan, fact, {
      schema: this.schema,
      segments,
      hint: this.layout.name,
      grouped,
      unbuilt,
    });
    step.where.push(allowedRows(this.layout, fact, this.policies, read));
    const spines = spinesOf(step);
    const places = new Map<string, Expr>();

    const field = (wanted: Field): Expr => {
      if (wanted.kind === "attribute" && wanted.isLeftOut) return nullOf(wanted.type);
      const formula = formulaOfField(wanted);
      if (formula) return applied(formula, field);
      if (wanted.kind === "metric" && wanted.places)
        return cached(places, wanted.id, () => joinMetric(planning, step, wanted, field));
      const { column, attribute } = storedFor(fact, wanted);
      const value = read(column, attribute.type);
      return wanted.kind === "attribute" && wanted.bucket && wanted.id !== attribute.id
        ? spines.bucket(value, wanted.bucket)
        : value;
    };
    const condition = ({ slice, filters }: Fit, range: Range) =>
      and([
        fact.period ? within(field(fact.period.attribute), range) : TRUE,
        slice.rowCount ? compare(read(slice.rowCount, "bigint"), ">", integer(0)) : TRUE,
        ...filters.map((filter) => {
          const bounded = boundedField(fact, filter);
          return bounded ? within(field(bounded.field.attribute), bounded.range) : applied(filter, field);
        }),
      ]);
    const aggregate = (requested: RequestedMeasure, call: Call): Expr => {
      const direct = overFields(fact, requested, call);
      if (direct) return replaceColumns(direct, ({ name, type }) => read(name, type));
      const stored = (part: Call) =>
        read(required(fitOf(requested).slice.parts.get(partKey(requested.term, part))).column, part.type);
      if (isMergeable(call)) return finish(call, ({ accumulate, merge }) => merge(stored(accumulate)));
      // The group has one row of the cube, or none.
      return call.fn.aggregate?.zeroWhenEmpty ? coalesce(max(stored(call)), integer(0)) : max(stored(call));
    };
    const fits = measures.map(fitOf);
    const bounds = fact.period
      ? within(field(fact.period.attribute), hull(fits.map(({ scanRange }) => scanRange)))
      : TRUE;
    return {
      step,
      field,
      measured: (requested) =>
        clock.overColumns(
          rewrite(requested.term.measure.value, (node) => (isAggregate(node) ? aggregate(requested, node) : undefined)),
        ),
      mask: masksOf(step, measures, bounds, (requested, range) => condition(fitOf(requested), fitOf(requested)[range])),
    };
  }

  /** Those that can hold a row for one of the fits; never none, so that the plan has columns to read. */
  private segmentsFor(fits: readonly Fit[], clock: Clock): Pick<SegmentReading, "segments" | "unbuilt"> {
    const { fact } = required(fits[0]);
    const all = required(this.built.segments[this.layout.facts.indexOf(fact)]);
    const ranges = fits.map(({ scanRange, filters }) =>
      intersection([
        ...(fact.split?.column === fact.period?.column ? [scanRange] : []),
        ...filters.flatMap((filter) => {
          const bounded = boundedField(fact, filter);
          return bounded && bounded.field.column === fact.split?.column ? [bounded.range] : [];
        }),
      ]),
    );
    checkRetained(fact, this.built, ranges);
    const isNeeded = ({ share }: Segment, range: Range) => {
      if (share.holds === "timeless") return !isBounded(range);
      const { from, to } = intersection([rangeOf(share), range]);
      return from < to;
    };
    const cutoff = this.layout.definition.fresh
      ? (unsettledFrom(this.layout, fact, all, this.built.asOf) ?? ALWAYS.from)
      : ALWAYS.to;
    const needed = settledPart(all, cutoff).filter((segment) => ranges.some((range) => isNeeded(segment, range)));
    const range = intersection([hull(ranges), { ...ALWAYS, from: cutoff }]);
    if (range.from < range.to) return { segments: needed, unbuilt: { clock, range } };
    return { segments: needed.length > 0 ? needed : all.slice(0, 1) };
  }
}
