import { required } from "../../base/collections.ts";
import type { Planning } from "../../planner/plan/planning.ts";
import type { Step } from "../../planner/plan/steps.ts";
import { and, compare, isNotNull } from "../../sql/build.ts";
import { cast } from "../../sql/coerce.ts";
import { max, min, minBy, onlyWhere } from "../../sql/functions/aggregate/aggregates.ts";
import { over } from "../../sql/functions/aggregate/windows.ts";
import { TRUE, text } from "../../sql/literals.ts";
import type { Call, Column, Expr } from "../../sql/tree.ts";
import { isAggregate, rewrite } from "../../sql/walk.ts";
import { timeIn } from "../feeds.ts";
import type { Analysis } from "../resolve.ts";
import { instant } from "../windows.ts";
import { around, eventsOf, type Fed, inUtc, sameId, stepOver } from "./scans.ts";

/** A row for each unit or, where `exposedAt` is set, for each time at which it was exposed. */
export interface Units {
  readonly step: Step;
  readonly id: Column;
  readonly firstExposure: Expr;
  readonly exposedAt?: Expr;
  /** One of its variations, and whether it has another. */
  readonly variation: Expr;
  readonly isMultiple: Expr;
  /** The exposure's column that is split by, as text. */
  readonly value?: Expr;
}

/** The feed's total over those of its rows that pass. */
export function totalWhere(condition: Expr, { isOwn, total }: Fed): Expr {
  return rewrite(total, (node) => (isAggregate(node) ? onlyWhere(and([isOwn, condition]), node) : undefined));
}

export function planUnits(planning: Planning, analysis: Analysis): Units {
  const { step: exposed, id, time, variation, value } = exposuresOf(planning, analysis);
  const keepsTimes = analysis.activation !== undefined;
  // Of two first exposures at one time, the lesser value is taken, so that every run gives the same.
  const atTimes = keepsTimes || value ? exposed.groupedNext("exposure_times") : undefined;
  const atOneTime = (hint: string, pick: typeof min, each: Expr) => atTimes?.define(hint, pick(each)) ?? each;
  const step = keepsTimes ? required(atTimes).next("units") : (atTimes ?? exposed).groupedNext("units");
  const ofUnit = (hint: string, call: Call) => step.define(hint, keepsTimes ? over(call, { partitionBy: [id] }) : call);

  const least = ofUnit("variation", min(atOneTime("least_variation", min, variation)));
  const greatest = ofUnit("other_variation", max(atOneTime("greatest_variation", max, variation)));
  return {
    step,
    id,
    firstExposure: ofUnit("first_exposure", min(time)),
    exposedAt: keepsTimes ? time : undefined,
    variation: least,
    isMultiple: compare(least, "<>", greatest),
    value: value && ofUnit("dimension", minBy(atOneTime("least_value", min, value), time)),
  };
}

const asText = (value: Expr) => cast(value, "varchar");

/** The exposures in the analysis's range: those of one experiment, or of all. */
export function exposureRows(planning: Planning, { exposures: rows, idType, dates }: Analysis, experimentId?: string) {
  const scan = stepOver(planning, rows, "exposures");
  const [unit, stored, experiment] = [rows.column(idType), timeIn(rows), asText(rows.column("experiment_id"))];
  const time = inUtc(planning, stored);
  scan.where.push(
    rows.where,
    experimentId === undefined ? TRUE : compare(experiment, "=", text(experimentId)),
    isNotNull(unit),
    around(stored, dates),
    compare(time, "<=", instant(dates.to)),
    stored.type === "date" ? compare(time, ">=", instant(dates.from)) : TRUE,
  );
  return { scan, unit, time, experiment, variation: asText(rows.column("variation_id")) };
}

function exposuresOf(planning: Planning, analysis: Analysis) {
  const { experimentId, split, segment } = analysis;
  const { scan, unit, time, variation } = exposureRows(planning, analysis, experimentId);
  const exposures = {
    step: scan,
    id: scan.define("unit", unit),
    time: scan.define("exposed_at", time),
    variation: scan.define("exposed_to", variation),
    value: split?.by === "exposure" ? scan.define("exposed_in", asText(split.value)) : undefined,
  };
  if (!segment) return exposures;

  const events = eventsOf(planning, [segment], analysis);
  const members = events.step.groupedNext("members");
  const since = members.define("member_since", totalWhere(TRUE, required(events.feeds.get(segment))));
  const step = scan.next("in_segment");
  step.join("inner", members, sameId(exposures.id, events.id));
  step.where.push(compare(inUtc(planning, since), "<=", exposures.time));
  return { ...exposures, step };
}
