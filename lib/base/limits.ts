import { Refusal } from "./refusal.ts";

const MB = 1024 * 1024;

export const LIMITS = {
  bodyBytes: 6 * MB,
  expandedBodyBytes: 64 * MB,
  /** Each costs some hundred bytes of heap, however short it is. */
  yamlValues: 2_000_000,
  /** A schema holds a complaint for every faulty item before any can be reported. */
  yamlListItems: 200_000,
  jsonValues: 1_000_000,
  catalogMetrics: 50_000,
  readingErrors: 5000,
  requestMetrics: 500,
  requestGroupBys: 200,
  requestTotals: 32,
  /** `grouping` has a bit for each. */
  groupBysWithTotals: 30,
  topCount: 10_000,
  filledRows: 1_000_000,
  predicateBytes: 200 * 1024,
  nesting: 200,
  funnelSteps: 20,
  pageRows: 10_000,
  pageBytes: 4 * MB,
} as const;

export function checkMetricCount(count: number): void {
  if (count > LIMITS.catalogMetrics)
    throw new Refusal("limit_exceeded", `The catalog may hold at most ${LIMITS.catalogMetrics} metrics.`);
}
