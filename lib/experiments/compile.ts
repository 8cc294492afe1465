import type { AnalysisRequest } from "../model/analysis-request.ts";
import type { Catalog } from "../model/catalog.ts";
import type { CompiledQuery } from "../planner/compile.ts";
import { optimized } from "../planner/optimize.ts";
import type { Guard } from "../planner/policies/guard.ts";
import type { Dialect } from "../sql/dialects/dialect.ts";
import { print } from "../sql/print/print.ts";
import { planAnalysis } from "./plan.ts";
import { resolveAnalysis } from "./resolve.ts";
import { RESULT_COLUMNS, type Summary } from "./results.ts";

const USUAL_TUNING = 5000;

/** The columns are those of the result, which `resultRows` makes of the statement's rows. */
export function compileAnalysis(
  catalog: Catalog,
  request: AnalysisRequest,
  dialect: Dialect,
  now: number,
  guard: Guard,
): CompiledQuery & { summary: Summary } {
  const {
    variations,
    statsEngine,
    sequentialTestingEnabled,
    sequentialTestingTuningParameter = USUAL_TUNING,
  } = request;
  const analysis = resolveAnalysis(guard.viewOf(catalog), request);
  const summary: Summary = {
    metrics: analysis.measures.map(({ name, definition, denominator, covariate }) => ({
      name,
      isBinomial: definition.type === "binomial",
      second: denominator ? "denominator" : covariate && "covariate",
      isInverse: definition.direction === "lower_is_better",
      prior: definition.prior,
    })),
    variations: variations.map(({ id, weight = 1 }) => ({ id, weight })),
    method: { engine: statsEngine, tuning: sequentialTestingEnabled ? sequentialTestingTuningParameter : undefined },
    values: !analysis.split ? "none" : analysis.split.by === "date" ? "all" : "most",
  };
  const { statement, filteredBy } = guard.restrict(planAnalysis(analysis, now));
  return { sql: print(optimized(statement), dialect), columns: RESULT_COLUMNS, filteredBy, summary };
}
