import { groupBy, required } from "../../base/collections.ts";
import { and } from "../../sql/build.ts";
import { TRUE } from "../../sql/literals.ts";
import { isColumn } from "../../sql/walk.ts";
import type { Clock } from "../clock.ts";
import { type MetricQuery, measuresOf, type RequestedMeasure, type Total } from "../resolve/query.ts";
import { withMeasuresAround } from "./combine/around-range.ts";
import { FormulaSteps, type Ordering } from "./combine/formulas.ts";
import { mergeFillingGaps } from "./combine/gaps.ts";
import { resultsOf } from "./combine/results.ts";
import { withEveryPeriod } from "./combine/series.ts";
import { stacked, withGrandTotal } from "./combine/totals.ts";
import type { Answer, Block, Planning, RowSource } from "./planning.ts";
import { planScan, regroup } from "./scan/scan.ts";
import { scansOf } from "./scan/strategy.ts";
import type { MeasureColumns, Stream } from "./scan/stream.ts";
import type { Plan } from "./steps.ts";
import { periodTotal } from "./time/cumulative.ts";

export function planningFor(plan: Plan, clock: Clock, sortsInPlace = false, source?: RowSource): Planning {
  const planning: Planning = { plan, clock, sortsInPlace, source, subquery: (query) => planMetrics(planning, query) };
  return planning;
}

/** `order` is how the result will be sorted, by the positions of its columns. */
export function planMetrics(planning: Planning, query: MetricQuery, order: readonly Ordering[] = []): Answer {
  const { clock } = planning;
  const { groupBy: keyNames, totals = [] } = query;
  const sets: Total[] = [{ kept: [...keyNames.keys()], query }, ...totals];
  const merged = planMeasures(planning, withMeasuresAround(sets.flatMap((set) => measuresOf(set.query))), keyNames);
  const grandTotal = totals.find(({ kept }) => kept.length === 0);
  const filled = sets.reduce((sofar, set) => withEveryPeriod(sofar, set.query, keyNames), merged);
  const block = grandTotal ? withGrandTotal(filled, grandTotal, keyNames, clock) : filled;

  const steps = new FormulaSteps(block);
  const evaluated = sets.map((set) => ({ ...set, ...resultsOf(steps, set, order, clock) }));
  const { keys } = block;
  if (query.totals) return stacked(steps.last(), keys, evaluated);
  const { values, conditions } = required(evaluated[0]);
  if (and(conditions) === TRUE && steps.made.length === 0 && values.every(isColumn))
    return { step: block.step, keys, values };
  const step = steps.last();
  step.where.push(...conditions);
  return { step, keys, values };
}

function planMeasures(planning: Planning, measures: readonly RequestedMeasure[], keyNames: readonly string[]): Block {
  const reduced = measures.filter(({ atBaseGrain }) => atBaseGrain);
  const direct = measures.filter(({ atBaseGrain }) => !atBaseGrain);
  const blocks = [
    ...scansOf(direct, true)
      .flatMap((scan) => planning.source?.split(scan) ?? [scan])
      .map((scan) => planScan(planning, scan, keyNames)),
    ...[...groupBy(reduced, ({ timeline }) => timeline?.baseGrain).values()].map((alike) =>
      planReduced(planning, alike, keyNames),
    ),
  ];
  return mergeFillingGaps(planning.plan, blocks, measures, keyNames);
}

/** Cumulative measures whose gaps are filled at their own grain, before they are reduced to the grain asked for. */
function planReduced(planning: Planning, measures: readonly RequestedMeasure[], keyNames: readonly string[]): Block {
  const fine = planMeasures(
    planning,
    measures.map(({ atBaseGrain }) => required(atBaseGrain)),
    [...keyNames, "period"],
  );
  const time = required(fine.keys.at(-1));
  const measureColumns = measures.map((requested): MeasureColumns => {
    const { value, present } = required(fine.cells.get(required(requested.atBaseGrain).term));
    const total = periodTotal(requested, time, value, present);
    return { requested, moments: [{ time }], mask: TRUE, hasRows: present, total };
  });
  const field: Stream["field"] = ({ id }, { keys }) => required(fine.keys[keys.findIndex((key) => key.id === id)]);
  return regroup({ step: fine.step, measureColumns, field }, keyNames);
}
