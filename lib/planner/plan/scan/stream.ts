import type { Expr } from "../../../sql/tree.ts";
import type { Field, RequestedMeasure } from "../../resolve/query.ts";
import type { SteadyClock } from "../../steady-clock.ts";
import type { Step } from "../steps.ts";
import type { Total } from "./partials.ts";

/** Rows on their way from the scan to the result. Each stage gives a new stream for the same measures. */
export interface Stream {
  readonly step: Step;
  readonly measureColumns: readonly MeasureColumns[];
  /** A field of the scanned rows, which the scan then groups by. */
  readonly field: (field: Field, requested: RequestedMeasure) => Expr;
}

/** One measure's share of a stream. */
export interface MeasureColumns {
  readonly requested: RequestedMeasure;
  /** The time at which a row counts, and then those it had before each move. Empty if the request needs no time. */
  readonly moments: readonly Moment[];
  /** Where the stream was copied: the test for the measure's own copy. */
  readonly copy?: Expr;
  /** The rows that belong to the measure. */
  readonly mask: Expr;
  /** Of those, the ones that passed the measure's filters. */
  readonly hasRows: Expr;
  readonly total: Total;
}

/** A time on the request's own clocks or, with `clock`, on that one. */
export interface Moment {
  readonly time: Expr;
  readonly clock?: SteadyClock;
}
