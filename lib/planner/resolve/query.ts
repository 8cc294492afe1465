import type { Grain } from "../../base/grains.ts";
import type { AdHocDimension } from "../../model/ad-hoc.ts";
import type { AnyAdHocMetric, Top } from "../../model/request.ts";
import type { Expr } from "../../sql/tree.ts";
import type { DataType } from "../../sql/types.ts";
import type { Range } from "../ranges.ts";
import type { SteadyClock } from "../steady-clock.ts";
import type { TimeElement } from "./datasets/source.ts";
import type { OverFields, Predicate } from "./filters/predicates.ts";
import type { Accumulation, Filter, Formula, MeasureTerm, Term } from "./metrics/terms.ts";
import type { Attribute } from "./names/attribute.ts";
import type { TimeBucket } from "./time/buckets.ts";
import type { Spine } from "./time/calendar.ts";
import type { Move, SourceRange } from "./time/moves.ts";
import type { Period } from "./time/periods.ts";

/** Where a formula's windows stand among the request's group-bys, by their positions. */
export interface Layout {
  /** Those that its rows are grouped by. */
  readonly kept: readonly number[];
  readonly named: ReadonlyMap<string, number>;
  readonly families: readonly string[];
  /** Whether its windows are sorted by time, and so read the periods around the request's range too. */
  readonly slidesOverTime: boolean;
}

/**
 * Which rows count at which times of the result, where that is not simply at their own. Rows are gathered into
 * periods, accumulated, and moved by each offset. The range and the filters then select among the times they arrive at.
 */
export interface Timeline {
  readonly time: TimeElement;
  /** The grain at which rows are accumulated, and the one at which the results are then moved. */
  readonly baseGrain: Grain;
  readonly grain: Grain;
  readonly accumulation?: Accumulation;
  /** One for each offset, outermost first. */
  readonly moves: readonly Move[];
  /** Present where the time is an instant, in a zone other than UTC. */
  readonly steadyClock?: SteadyClock;
  /** The same, if rows are gathered into its periods because hours are counted first. */
  readonly scanClock?: SteadyClock;
  /** The times of the result; and the times, before any move, that these are taken from. */
  readonly range: Range;
  readonly source: SourceRange;
  readonly filters: readonly Predicate<Field>[];
  /** If any are listed, only the first time of such a period is looked up. */
  readonly startsOf: readonly Period[];
  /** The result has only the `spineGrain` periods that it lists. */
  readonly spine?: Spine;
  readonly spineGrain: Grain;
}

/** A measure as one request needs it: which rows count, and at which times of the result. */
export interface RequestedMeasure {
  readonly term: MeasureTerm;
  /** One for each group-by. */
  readonly keys: readonly Attribute[];
  /** The buckets of the measure's own time among the keys. */
  readonly timeBuckets: readonly TimeBucket[];
  readonly rowFilters: readonly Predicate<Field>[];
  /** Rows outside it do not count. */
  readonly rowRange: Range;
  /** Rows outside it have no effect on the result, so they need not be read. */
  readonly scanRange: Range;
  readonly conversionFilters: readonly Predicate<Field>[];
  /** Absent where each row counts at its own time, and only there. */
  readonly timeline?: Timeline;
  readonly gaps?: Gaps;
  /** For a cumulative measure with gaps to fill at a finer grain than is asked: what is planned first, with that grain as a last key. */
  readonly atBaseGrain?: RequestedMeasure;
  /** Under a window over time: the same measure in the periods that the request's range leaves out. */
  readonly around?: RequestedMeasure;
}

/** The periods that get a row even without data. */
export interface Gaps {
  readonly grain: Grain;
  readonly spine?: Spine;
  readonly range: Range;
  readonly timeFilters: readonly Predicate<Field>[];
  /** Present where hours are filled on clocks that may skip some. */
  readonly steadyClock?: SteadyClock;
  /** Filters on grouped dimensions, which the added rows must pass too. */
  readonly keyFilters: readonly Predicate<Field>[];
}

/** A metric computed for each value of some attributes, such as an entity, and read like a dimension of theirs. */
export interface MetricField {
  readonly kind: "metric";
  readonly id: string;
  readonly type: DataType;
  readonly query: MetricQuery;
  /** What a row has for each of the query's group-bys. */
  readonly on: readonly Attribute[];
  /** If set, the field is the group's place by the metric, from 1, and NULL after so many. NULL is then a group too. */
  readonly places?: number;
}

export type Field = Attribute | MetricField;

/** How the request computes the field from others, if it does. */
export const formulaOfField = (field: Field): OverFields<Field> | undefined =>
  field.kind === "attribute" ? (field.formula as OverFields<Field> | undefined) : undefined;

/** With `bound`, it comes from an SQL client: its columns are dimensions by name, and `sql` only shows it. */
export type BoundDimension = AdHocDimension & { readonly bound?: Expr };

export interface Question {
  readonly metrics: readonly string[];
  readonly adHocMetrics?: readonly AnyAdHocMetric[];
  readonly adHocDimensions?: readonly AdHocDimension[];
  readonly groupBy: readonly string[];
  readonly explore?: string;
  readonly filters: readonly Omit<Filter, "depth" | "defaultGrain">[];
  readonly range: Range;
  /** Those of its ends that were given as instants in an hour that the zone's clocks show twice. Both are included. */
  readonly instants?: { readonly first?: number; readonly last?: number };
  readonly exactRange?: boolean;
  readonly dataset?: string;
  /** For each total, the positions of the group-bys that it keeps. */
  readonly totals?: readonly (readonly number[])[];
  readonly top?: Top & { readonly position: number };
  readonly compare?: { readonly offset: string };
  readonly fillGaps?: boolean;
  /** For a drill-down: conditions on the rows that have no say in a ranking. */
  readonly cell?: { readonly filters: Question["filters"]; readonly isRest: boolean };
}

/** What a filter on the result reads: a metric, or the group-by at a position. */
export interface ResultField {
  readonly kind: "result";
  readonly id: string;
  readonly type: DataType;
  readonly of: Term | number;
  /** Whether it is the metric as `compare` gives it. */
  readonly isPrevious?: boolean;
}

/** A question with every name resolved. */
export interface MetricQuery {
  readonly groupBy: readonly string[];
  /** The group-bys, as the first measure has them. */
  readonly keys: readonly Attribute[];
  readonly terms: readonly Term[];
  readonly measures: readonly RequestedMeasure[];
  /** For the formulas that look at other rows than their own. */
  readonly layouts: ReadonlyMap<Formula, Layout>;
  readonly resultFilters: readonly Predicate<ResultField>[];
  /** The question's range, once it is widened to whole periods. */
  readonly range: Range;
  readonly totals?: readonly Total[];
  readonly previous?: Comparison;
  /** For `fillGaps`: a measure whose gaps are the periods to fill. */
  readonly filling?: RequestedMeasure;
}

/** The same question, asked earlier. */
export interface Comparison {
  readonly query: MetricQuery;
  /** Gives, for a term of the question, that of this query. */
  readonly earlier: (term: Term) => Term;
  /** With no end to the range: the position of the group-by whose last period with data ends the result. */
  readonly endsWith?: number;
}

/** The same question with fewer group-bys. Its measures still have a key for each, so that they share the scans. */
export interface Total {
  readonly kept: readonly number[];
  readonly query: MetricQuery;
}

/** Its own, and those of its comparison. */
export const measuresOf = ({ measures, previous }: MetricQuery): RequestedMeasure[] => [
  ...measures,
  ...(previous?.query.measures ?? []),
];
