import type { Expr } from "../../sql/tree.ts";
import type { Clock } from "../clock.ts";
import type { MeasureTerm } from "../resolve/metrics/terms.ts";
import type { Field, MetricQuery, RequestedMeasure } from "../resolve/query.ts";
import type { Plan, Step } from "./steps.ts";

/** What every part of planning one request shares. */
export interface Planning {
  readonly plan: Plan;
  readonly clock: Clock;
  /** See `Dialect`. It changes the cost of a plan, and never its rows. */
  readonly sortsInPlace: boolean;
  /** Default: the datasets' own tables. */
  readonly source?: RowSource;
  /** Plans a metric that a filter reads. */
  readonly subquery: (query: MetricQuery) => Answer;
}

/** Other rows that give the same results as the datasets' own. */
export interface RowSource {
  /** Sorts the measures of one scan by where their rows are. */
  split(scan: readonly RequestedMeasure[]): RequestedMeasure[][];
  rows(planning: Planning, measures: readonly RequestedMeasure[], grouped: boolean): Rows;
}

/** A measure's result in one group. */
export interface Cell {
  /** NULL where the measure is not present. */
  readonly value: Expr;
  /** Whether the measure has a row for the group: a value of NULL does not tell. NULL counts as false. */
  readonly present: Expr;
  /** The first and last times behind the cell, for a measure whose gaps are filled without a spine table. */
  readonly extent?: { readonly first: Expr; readonly last: Expr };
}

/** A step with one row for each group, and the results of some measures in it. */
export interface Block {
  readonly step: Step;
  readonly keys: readonly Expr[];
  readonly cells: ReadonlyMap<MeasureTerm, Cell>;
  /** Where some groups are there only for windows to read: which ones the request asks for. */
  readonly isAsked?: Expr;
}

export interface Answer {
  readonly step: Step;
  readonly keys: readonly Expr[];
  readonly values: readonly Expr[];
}

/** The one pass over a table's rows that several measures share. */
export interface Rows {
  readonly step: Step;
  field(field: Field, requested: RequestedMeasure): Expr;
  /** The measure's value, over this step's rows. */
  measured(requested: RequestedMeasure): Expr;
  /** Which of the rows count for the measure. */
  mask(requested: RequestedMeasure): Expr;
}
