import { groupBy, required } from "../../base/collections.ts";
import { isNotNull } from "../../sql/build.ts";
import { TRUE } from "../../sql/literals.ts";
import type { Clock } from "../clock.ts";
import type { MeasureTerm } from "../resolve/metrics/terms.ts";
import type { MetricQuery, RequestedMeasure } from "../resolve/query.ts";
import { evaluate, type Ordering } from "./combine/formulas.ts";
import { mergeFillingGaps } from "./combine/gaps.ts";
import type { Answer, Block, Cell, Planning, RowSource } from "./planning.ts";
import { planScan } from "./scan/scan.ts";
import { scansOf } from "./scan/strategy.ts";
import type { Plan } from "./steps.ts";
import { periodTotal } from "./time/cumulative.ts";

export function planningFor(plan: Plan, clock: Clock, sortsInPlace = false, source?: RowSource): Planning {
  const planning: Planning = { plan, clock, sortsInPlace, source, subquery: (query) => planMetrics(planning, query) };
  return planning;
}

/** `order` is how the result will be sorted, by the positions of its columns. */
export function planMetrics(planning: Planning, query: MetricQuery, order: readonly Ordering[] = []): Answer {
  return evaluate(planMeasures(planning, query.measures, query.groupBy), query, order, planning.clock);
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
  return mergeFillingGaps(planning.plan, blocks, direct, keyNames);
}

/** Cumulative measures whose gaps are filled at their own grain, before they are reduced to the grain asked for. */
function planReduced(planning: Planning, measures: readonly RequestedMeasure[], keyNames: readonly string[]): Block {
  const fine = planMeasures(
    planning,
    measures.map(({ atBaseGrain }) => required(atBaseGrain)),
    [...keyNames, "period"],
  );
  const time = required(fine.keys.at(-1));
  const step = fine.step.groupedNext("by_period");
  // An average reads no time, and the steps before would not group by a key that nothing reads.
  step.where.push(isNotNull(time));
  const cells = measures.map((requested): [MeasureTerm, Cell] => {
    const { term } = requested;
    const cell = required(fine.cells.get(term));
    const { value, present } = periodTotal(requested, time, cell.value, cell.present)(TRUE);
    return [term, { value: step.define(term.name, value), present: step.define(`has_${term.name}`, present) }];
  });
  return { step, keys: fine.keys.slice(0, -1), cells: new Map(cells) };
}
