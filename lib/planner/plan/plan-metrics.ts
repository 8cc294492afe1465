import { groupBy, required } from "../../base/collections.ts";
import { and } from "../../sql/build.ts";
import { TRUE } from "../../sql/literals.ts";
import { isColumn } from "../../sql/walk.ts";
import type { Clock } from "../clock.ts";
import type { MetricQuery, RequestedMeasure, Total } from "../resolve/query.ts";
import { withMeasuresAround, withRowsAround } from "./combine/around-range.ts";
import { evaluate, FormulaSteps, type Ordering } from "./combine/formulas.ts";
import { mergeFillingGaps } from "./combine/gaps.ts";
import { partOf, stacked, withGrandTotal } from "./combine/totals.ts";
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
  const merged = planMeasures(planning, withMeasuresAround(sets.flatMap((set) => set.query.measures)), keyNames);
  const grandTotal = totals.find(({ kept }) => kept.length === 0);
  const block = grandTotal ? withGrandTotal(merged, grandTotal, keyNames, clock) : merged;

  const steps = new FormulaSteps(block);
  const evaluated = sets.map((set) => ({
    ...set,
    ...evaluate(
      steps,
      withRowsAround(partOf(block, set), block, set.query.measures),
      set.query,
      orderIn(set, order, keyNames.length),
      clock,
    ),
  }));
  const { keys } = block;
  if (query.totals) return stacked(steps.last(), keys, evaluated);
  const { values, conditions } = required(evaluated[0]);
  if (and(conditions) === TRUE && steps.made.length === 0 && values.every(isColumn))
    return { step: block.step, keys, values };
  const step = steps.last();
  step.where.push(...conditions);
  return { step, keys, values };
}

/** The result's order, by the positions of one set's own columns. */
function orderIn({ kept, query }: Total, order: readonly Ordering[], keyCount: number): Ordering[] {
  return order
    .map(({ item, descending }) => ({
      item: item < keyCount ? kept.indexOf(item) : item - keyCount + kept.length,
      descending,
    }))
    .filter(({ item }) => item >= 0 && item < kept.length + query.terms.length);
}

function planMeasures(planning: Planning, measures: readonly RequestedMeasure[], keyNames: readonly string[]): Block {
  const reduced = measures.filter(({ atBaseGrain }) => atBaseGrain);
  const direct = measures.filter(({ atBaseGrain }) => !atBaseGrain);
  const blocks = [
    ...scansOf(direct)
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
