import { attempt, listed, Refusal } from "../../base/refusal.ts";
import type { Catalog } from "../../model/catalog.ts";
import type { Clock } from "../clock.ts";
import type { Warn } from "./datasets/lookup.ts";
import { metricQueryOf, type Part } from "./metric-query.ts";
import { RequestedMetrics } from "./metrics/requested-metrics.ts";
import { inFittingExplore } from "./names/explores.ts";
import type { MetricQuery, Question, Total } from "./query.ts";
import { QuestionScope } from "./question-scope.ts";
import { Resolver } from "./resolver.ts";
import { comparisonOf } from "./rewrites/compare.ts";
import { fillingOf } from "./rewrites/fill-gaps.ts";

export function resolverFor(catalog: Catalog, clock: Clock, warn?: Warn): Resolver {
  return new Resolver(catalog, clock, resolveQuestion, warn);
}

export function resolveQuestion(resolver: Resolver, question: Question): MetricQuery {
  const resolveIn = (explore?: string) => rewritten(new QuestionScope(resolver, { ...question, explore }));
  if (question.explore !== undefined) return resolveIn(question.explore);
  return inFittingExplore(() => new RequestedMetrics(resolver, question).explore, resolveIn);
}

/** The question, and the others that it is rewritten into: a ranking for `top`, and one for each total. */
function rewritten(scope: QuestionScope): MetricQuery {
  const { resolver, question, requested } = scope;
  const { groupBy, top, totals } = question;
  if (top) {
    const part: Part = { role: "ranking", requested, terms: [requested.term(top.by)], kept: [top.position] };
    scope.rankBy(explaining(`Ranking "${top.dimension}" by "${top.by}"`, () => metricQueryOf(scope, part)));
  }
  const total = (kept: readonly number[]): Total => {
    const subject =
      kept.length > 0 ? `The total by ${listed(kept.map((at) => `"${groupBy[at]}"`))}` : "The grand total";
    // Terms of its own, since a term has one value in each group.
    const own = new RequestedMetrics(resolver, question);
    const part: Part = { role: "total", requested: own, terms: own.columns(), kept };
    return { kept, query: explaining(subject, () => filledAndCompared(scope, part)) };
  };
  const detail: Part = { role: "detail", requested, terms: requested.columns(), kept: [...groupBy.keys()] };
  return { ...filledAndCompared(scope, detail), totals: totals?.map(total) };
}

function filledAndCompared(scope: QuestionScope, part: Part): MetricQuery {
  const { compare, fillGaps } = scope.question;
  const query = metricQueryOf(scope, part);
  return {
    ...query,
    filling: fillGaps ? fillingOf(scope, query, part.kept) : undefined,
    previous: compare && comparisonOf(scope, part, compare.offset),
  };
}

function explaining<T>(subject: string, resolve: () => T): T {
  const result = attempt(resolve);
  if (!(result instanceof Refusal)) return result;
  if (!["missing_time", "required_dimension"].includes(result.code)) throw result;
  throw new Refusal(result.code, `${subject} has no exact answer. ${result.message}`, {
    hint: "Keep that group-by in it, or leave out the metric.",
  });
}
