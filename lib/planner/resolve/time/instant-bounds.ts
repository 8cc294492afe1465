import type { Grain } from "../../../base/grains.ts";
import { isFiner } from "../../../base/grains.ts";
import { floorTime, wallClockAt } from "../../../base/wall-clock.ts";
import type { FieldFilter } from "../../../model/request.ts";
import type { Range } from "../../ranges.ts";
import { ALWAYS } from "../../ranges.ts";
import { METRIC_TIME } from "../names/attribute.ts";
import type { Question } from "../query.ts";

/**
 * A range is kept on the request's own clocks, which cannot tell the two runs of a repeated hour apart. An end that was
 * given as an instant in such an hour becomes a filter. `range` has been widened to whole `grain` periods.
 */
export function instantBounds(
  { instants = {} }: Question,
  range: Range,
  grain: Grain,
  zone: string,
): { range: Range; start?: FieldFilter; end?: FieldFilter } {
  const { first, last } = instants;
  if (!isFiner(grain, "day")) return { range };
  const bound = (operator: FieldFilter["operator"], instant: number | undefined): FieldFilter | undefined => {
    if (instant === undefined) return undefined;
    const shown = wallClockAt(instant, zone);
    const periodStart = instant - (shown - floorTime(shown, grain));
    return { field: `${METRIC_TIME}__${grain}`, operator, values: [new Date(periodStart).toISOString()] };
  };
  const [start, end] = [bound("greaterThanOrEqual", first), bound("lessThanOrEqual", last)];
  return { range: { from: start ? ALWAYS.from : range.from, to: end ? ALWAYS.to : range.to }, start, end };
}
