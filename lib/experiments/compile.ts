import type { AnalysisRequest } from "../model/analysis-request.ts";
import { type Catalog, foldName } from "../model/catalog.ts";
import type { CompiledQuery } from "../planner/compile.ts";
import type { Notice } from "../planner/notices.ts";
import { optimized } from "../planner/optimize.ts";
import { checkTimeRanges } from "../planner/partitions/requirement.ts";
import type { Guard } from "../planner/policies/guard.ts";
import type { Dialect } from "../sql/dialects/dialect.ts";
import { print } from "../sql/print/print.ts";
import { planAnalysis } from "./plan/plan.ts";
import { type Analysis, resolveAnalysis } from "./resolve.ts";
import { resultColumns, type Summary } from "./results.ts";
import { idsStatement } from "./unmatched.ts";
import type { WrittenRows } from "./written-sql.ts";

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
  const { experimentId, exposures, allExposures } = analysis;
  const { statement, filteredBy } = guard.restrict(planAnalysis(analysis, now));
  checkTimeRanges(statement);
  const idsSql = (rows: WrittenRows, of?: string) =>
    print(optimized(guard.restrict(idsStatement(analysis, rows, of, now)).statement), dialect);
  const inquiry = {
    experimentId,
    variationsSql: idsSql(exposures, experimentId),
    experimentsSql: idsSql(allExposures),
  };
  const summary = { ...summaryOf(analysis, request), inquiry };
  const notices = defaultsNotices(analysis, request);
  return { sql: print(optimized(statement), dialect), columns: resultColumns(summary), filteredBy, summary, notices };
}

function defaultsNotices({ defaults = {}, settings }: Analysis, request: AnalysisRequest): Notice[] {
  const applied = Object.entries(settings).filter(
    ([key, value]) =>
      value !== undefined && value === Reflect.get(defaults, key) && Reflect.get(request, key) === undefined,
  );
  const message = `The project's defaults were applied: ${applied.map((setting) => setting.join(" ")).join(", ")}.`;
  return applied.length > 0 ? [{ code: "defaults_applied", message }] : [];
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
