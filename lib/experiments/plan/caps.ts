import type { Step } from "../../planner/plan/steps.ts";
import { arithmetic, compare, plus, when } from "../../sql/build.ts";
import { count, max } from "../../sql/functions/aggregate/aggregates.ts";
import { ascending, over, rowNumber } from "../../sql/functions/aggregate/windows.ts";
import { coalesce, least } from "../../sql/functions/conditionals.ts";
import { floor } from "../../sql/functions/math.ts";
import { integer } from "../../sql/literals.ts";
import type { Expr } from "../../sql/tree.ts";
import type { Stage } from "../resolve.ts";
import { double } from "./summaries.ts";

const ZERO = integer(0);

export function capped(value: Expr, cap: Expr | undefined): Expr {
  const known = coalesce(value, ZERO);
  return cap ? when(compare(known, ">", cap), cap, known) : known;
}

/** Exact percentiles by rank. As a window function, Trino's sorted array of all the values would be built for each row. */
export class Caps {
  private ranks?: Step;
  private bounds?: Step;

  constructor(private readonly perUnit: Step) {}

  /** The last step, which has them all. */
  get step(): Step {
    return this.bounds ?? this.perUnit;
  }

  /** NULL if no unit has a value to take the percentile of. */
  of({ cap, feed: { name } }: Stage, value: Expr): Expr | undefined {
    if (!cap || "absolute" in cap) return cap && double(cap.absolute);
    this.ranks ??= this.perUnit.next("ranks");
    this.bounds ??= this.ranks.next("caps");
    const { ranks, bounds } = this;
    const counted = cap.ignoreZeros ? when(compare(value, "<>", ZERO), value) : value;
    const rank = ranks.define(
      `${name}_rank`,
      plus(over(rowNumber(), { partitionBy: [], orderBy: ascending(counted) }), -1),
    );
    const size = ranks.define(`${name}_values`, over(count(counted), { partitionBy: [] }));
    const position = arithmetic(double(cap.percentile), "*", plus(size, -1));
    const at = (wanted: Expr) => over(max(when(compare(rank, "=", wanted), counted)), { partitionBy: [] });
    const [below, above] = [at(floor(position)), at(least(plus(floor(position), 1), plus(size, -1)))];
    const between = arithmetic(arithmetic(above, "-", below), "*", arithmetic(position, "-", floor(position)));
    return bounds.define(`${name}_cap`, arithmetic(below, "+", between));
  }
}
