import { uniqueBy } from "../base/collections.ts";
import { type Catalog, foldName } from "../model/catalog.ts";
import type { MetricRequest } from "../model/request.ts";
import { Expansion } from "../planner/resolve/metrics/expand.ts";
import { measureTermsIn, type Term, termsIn } from "../planner/resolve/metrics/terms.ts";
import { isGroupBy } from "../planner/resolve/metrics/window-keys.ts";
import { isMetricTime, METRIC_TIME } from "../planner/resolve/names/attribute.ts";
import { findAll } from "../sql/walk.ts";

/** The dimensions that the term's windows and coarser grains name, which a request must group by. */
export function namedInWindows(term: Term): string[] {
  return termsIn([term]).flatMap((part) => [
    ...part.levels.flatMap(({ keep }) => keep),
    ...(part.kind === "formula" ? findAll(part.expr, isGroupBy).map(({ name }) => name) : []),
  ]);
}

/** The least request that uses all of a metric: by `time` if it has one, and by whatever it insists on. */
export function sampleRequest(catalog: Catalog, metric: string, time = METRIC_TIME): MetricRequest {
  const expansion = new Expansion(catalog);
  const term = expansion.metric(metric);
  const needed = [...expansion.requirements.flatMap(({ dimensions }) => dimensions), ...namedInWindows(term)];
  const addsTime = measureTermsIn([term]).every((each) => each.time) && !needed.some(isMetricTime);
  return { metrics: [metric], groupBy: uniqueBy([...(addsTime ? [time] : []), ...needed], foldName) };
}
