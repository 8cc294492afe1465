import { unique, uniqueBy } from "../../../base/collections.ts";
import { LIMITS } from "../../../base/limits.ts";
import { didYouMean, Refusal } from "../../../base/refusal.ts";
import { foldName } from "../../../model/catalog.ts";
import type { MetricRequest } from "../../../model/request.ts";
import { isMetricTime } from "../names/attribute.ts";
import type { Question } from "../query.ts";

/** The last column of a result with totals. */
export const GROUPING = "grouping";

/** The column that `compare` adds for a metric. */
export const previousName = (metric: string): string => `${metric}__previous`;

type Rewrites = Pick<Question, "totals" | "top" | "compare" | "fillGaps">;

/** Checks the fields that rewrite a question against the rest of the request. */
export function checkRewrites(
  request: MetricRequest,
  metrics: readonly string[],
  groupBy: readonly string[],
): Rewrites {
  const { totals, top, compare, fillGaps } = request;
  checkAdHocNames(request, metrics);
  const [asked] = Object.entries({ totals: totals?.length, top, compare, fillGaps }).find(([, value]) => value) ?? [];
  if (asked && metrics.length === 0)
    throw new Refusal("invalid_request", `${asked} applies only to requests with metrics.`, { hint: "Add a metric." });
  if (totals?.length && groupBy.length > LIMITS.groupBysWithTotals)
    throw new Refusal(
      "limit_exceeded",
      `A request with totals may have at most ${LIMITS.groupBysWithTotals} group-bys.`,
    );

  const positionOf = (field: string, name: string) => {
    const position = groupBy.findIndex((each) => foldName(each) === foldName(name));
    if (position >= 0) return position;
    throw new Refusal("invalid_request", `${field} names "${name}", which is not in groupBy.`, {
      hint: didYouMean(name, groupBy, "Add it to groupBy."),
    });
  };
  const sets = totals?.map((names) => unique(names.map((name) => positionOf("totals", name))).sort((a, b) => a - b));
  return {
    // A total that keeps every group-by is the detail rows, which are there already.
    totals: sets?.length ? uniqueBy(sets, String).filter(({ length }) => length < groupBy.length) : undefined,
    top: top && { ...top, position: positionOf("top", top.dimension) },
    compare,
    fillGaps,
  };
}

function checkAdHocNames({ adHocDimensions = [] }: MetricRequest, metrics: readonly string[]): void {
  const taken = new Set(metrics.map(foldName));
  for (const { name } of adHocDimensions) {
    if (taken.has(foldName(name)) || isMetricTime(name))
      throw new Refusal("duplicate_name", `The name "${name}" is taken.`, {
        hint: "Give the ad-hoc dimension another name.",
      });
    taken.add(foldName(name));
  }
}
