import type { AnalysisRequest } from "../model/analysis-request.ts";
import { type Catalog, foldName } from "../model/catalog.ts";
import type { CompiledQuery } from "../planner/compile.ts";
import { optimized } from "../planner/optimize.ts";
import { checkTimeRanges } from "../planner/partitions/requirement.ts";
import type { Guard } from "../planner/policies/guard.ts";
import type { Dialect } from "../sql/dialects/dialect.ts";
import { print } from "../sql/print/print.ts";
import { planAnalysis } from "./plan.ts";
import { type Analysis, resolveAnalysis } from "./resolve.ts";
import { resultColumns, type Summary } from "./results.ts";

const USUAL_TUNING = 5000;
const USUAL_POWER = 0.8;

/** The columns are those of the result, which `resultRows` makes of the statement's rows. */
export function compileAnalysis(
  catalog: Catalog,
  request: AnalysisRequest,
  dialect: Dialect,
  now: number,
  guard: Guard,
): CompiledQuery & { summary: Summary } {
  const analysis = resolveAnalysis(guard.viewOf(catalog), request);
  const summary = summaryOf(analysis, request);
  const { statement, filteredBy } = guard.restrict(planAnalysis(analysis, now));
  checkTimeRanges(statement);
  return { sql: print(optimized(statement), dialect), columns: resultColumns(summary), filteredBy, summary };
}

function summaryOf({ measures, settings, split }: Analysis, request: AnalysisRequest): Summary {
  const { variations, power, metrics, goalMetrics = metrics } = request;
  const {
    statsEngine = "bayesian",
    pValueCorrection = "none",
    sequentialTestingTuningParameter = USUAL_TUNING,
  } = settings;
  const goals = metrics.filter((name) => goalMetrics.map(foldName).includes(foldName(name)));
  return {
    metrics: measures.map(({ name, definition, denominator, covariate, quantile }) => ({
      name,
      isBinomial: definition.type === "binomial",
      second: denominator ? (covariate ? "both" : "denominator") : covariate && "covariate",
      quantile,
      isInverse: definition.direction === "lower_is_better",
      prior: definition.prior,
    })),
    variations: variations.map(({ id, weight = 1 }) => ({ id, weight })),
    method: {
      engine: statsEngine,
      tuning: settings.sequentialTestingEnabled ? sequentialTestingTuningParameter : undefined,
      alpha: settings.pValueThreshold,
    },
    values: !split ? "none" : split.by === "date" ? "all" : "most",
    correction: pValueCorrection === "none" ? undefined : { method: pValueCorrection, metrics: goals },
    power: power && { effect: power.effect, target: power.target ?? USUAL_POWER },
  };
}
