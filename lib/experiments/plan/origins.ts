import { required } from "../../base/collections.ts";
import type { Planning } from "../../planner/plan/planning.ts";
import type { Step } from "../../planner/plan/steps.ts";
import { ALWAYS, hull } from "../../planner/ranges.ts";
import { and, compare, isNotNull, or, when } from "../../sql/build.ts";
import { max, min } from "../../sql/functions/aggregate/aggregates.ts";
import { ascending, over } from "../../sql/functions/aggregate/windows.ts";
import { coalesce } from "../../sql/functions/conditionals.ts";
import { integer, TRUE } from "../../sql/literals.ts";
import type { Expr } from "../../sql/tree.ts";
import type { Analysis, Measure, Stage } from "../resolve.ts";
import { beforeTheEnd, inWindow, later, microseconds, originsFrame } from "../windows.ts";
import { type Events, eventsOf, sameId } from "./scans.ts";
import type { Units } from "./units.ts";

/** Each unit's events, or one row without any, and the times from which its windows run. */
export interface Histories extends Pick<Events, "step" | "feeds"> {
  readonly time: Expr;
  /** NULL for a unit that does not get through the measure's funnel. */
  readonly origins: ReadonlyMap<Measure, Expr>;
  readonly activatedAt?: Expr;
}

/** Where all windows run from the first exposure, a row outside them all need not reach every metric's aggregate. */
function mayCount({ measures, activation, split }: Analysis, time: Expr, firstExposure: Expr): Expr {
  if (activation || split?.by === "feed" || measures.some(({ funnel }) => funnel.length > 0)) return TRUE;
  const { from, to } = hull(
    measures.flatMap(({ value, denominator = value, covariate }) => [
      ...[value, denominator].map(({ window: { type, delay, length } }) => ({
        from: delay,
        to: type === "conversion" ? delay + length : ALWAYS.to,
      })),
      ...(covariate ? [{ from: covariate.from, to: covariate.until }] : []),
    ]),
  );
  return and([
    compare(time, ">=", later(firstExposure, from)),
    Number.isFinite(to) ? compare(time, "<=", later(firstExposure, to)) : TRUE,
  ]);
}

/**
 * Any row of one stage may lead to a row of the next. Joining stage to stage would scan a source once for each, so a
 * window function looks back from each row instead.
 */
export function planHistories(planning: Planning, analysis: Analysis, units: Units): Histories {
  const { measures, activation, split, dates } = analysis;
  const stages = measures.flatMap(({ funnel, value, denominator }) => [...funnel, value, denominator]);
  const read = [...stages, activation].flatMap((stage) => stage?.feed ?? []);
  const events = eventsOf(planning, split?.by === "feed" ? [...read, split.feed] : read, analysis);
  const { id, firstExposure, exposedAt } = units;
  const time = required(events.time);
  const isLater = exposedAt && compare(exposedAt, ">", firstExposure);
  let step: Step = units.step.next("histories");
  // Later exposures stay as rows of their own, among the events.
  const isOwn = sameId(exposedAt ? when(compare(exposedAt, "=", firstExposure), id) : id, events.id);
  step.join("left", events.step, and([isOwn, mayCount(analysis, time, firstExposure)]));
  const moment = step.define("moment", microseconds(exposedAt ? coalesce(time, exposedAt) : time));

  const isOf = ({ feed }: Stage) => required(events.feeds.get(feed)).isOwn;
  const follows = (stage: Stage, isEarlier: Expr) => {
    const seen = over(max(when(isEarlier, integer(1))), {
      partitionBy: [id],
      orderBy: ascending(moment),
      frame: originsFrame(stage.window),
    });
    return and([isNotNull(seen), beforeTheEnd(time, stage.window, dates.to)]);
  };
  const earliest = (hint: string, passes: Expr) =>
    step.define(hint, over(min(when(passes, time)), { partitionBy: [id] }));

  let activatedAt: Expr | undefined;
  if (activation && isLater) {
    step = step.next("activations");
    const isInTime = or([inWindow(time, firstExposure, activation.window, dates.to), follows(activation, isLater)]);
    const activates = step.define("activates", and([isOf(activation), isInTime]));
    step = step.next("activated");
    activatedAt = earliest("activated_at", activates);
  }
  const origin = activatedAt && split?.by !== "activation" ? activatedAt : firstExposure;

  const passed = new Map<Measure, Expr>();
  for (let depth = 0; measures.some(({ funnel }) => depth < funnel.length); depth++) {
    step = step.next("funnels");
    for (const measure of measures) {
      const [stage, earlier] = [measure.funnel[depth], passed.get(measure)];
      if (!stage) continue;
      const isInTime = earlier ? follows(stage, earlier) : inWindow(time, origin, stage.window, dates.to);
      passed.set(measure, step.define(`passes_${stage.feed.name}`, and([isOf(stage), isInTime])));
    }
  }
  if (passed.size > 0) step = step.next("origins");
  const originOf = (measure: Measure) =>
    passed.has(measure) ? earliest(`${measure.name}_origin`, required(passed.get(measure))) : origin;
  const origins = new Map(measures.map((measure) => [measure, originOf(measure)]));
  return { step, feeds: events.feeds, time, origins, activatedAt };
}
