import { required } from "../base/collections.ts";
import { Refusal } from "../base/refusal.ts";
import { type Catalog, foldName } from "../model/catalog.ts";
import type { UnitQueryRole } from "../model/experiments.ts";
import { TIMELESS } from "../planner/clock.ts";
import { planningFor } from "../planner/plan/plan-metrics.ts";
import { Plan } from "../planner/plan/steps.ts";
import { asInput, ignoreWarning, type Warn } from "../planner/resolve/datasets/lookup.ts";
import { TRUE } from "../sql/literals.ts";
import type { Statement } from "../sql/tree.ts";
import { timeIn } from "./feeds.ts";
import { denominatorsOf, feedsOf, type UnitMetric, unitMetricNamed } from "./metrics.ts";
import { eventsOf } from "./plan/scans.ts";
import { totalWhere } from "./plan/units.ts";
import { SAMPLE_VALUES } from "./templates.ts";
import type { UnitQueryEntry } from "./unit-queries.ts";
import { bindWritten } from "./written-sql.ts";

/** Each id's total of the metric on a sample day. It has all of the metric's own SQL, and needs no experiment. */
export function sampleStatement(catalog: Catalog, metric: UnitMetric, warn = ignoreWarning): Statement {
  const sides = feedsOf(
    catalog,
    metric,
    () => SAMPLE_VALUES,
    (ids) => required(ids[0]),
    warn,
  );
  // The sides of a ratio may have different ids, which only an experiment's identity query would link.
  const { idType } = required(sides[0]);
  const feeds = sides.map((feed) => ({ ...feed, idType, range: SAMPLE_VALUES.dates }));
  const plan = new Plan();
  const events = eventsOf(planningFor(plan, TIMELESS), feeds, { idType, identities: new Map() });
  const totals = [...events.feeds.values()].map((fed, at) => ({
    name: `total_${at + 1}`,
    expr: totalWhere(TRUE, fed),
  }));
  const statement = plan.statement(events.step.groupedNext("totals"), [{ name: "id", expr: events.id }, ...totals], {});
  return { ...statement, constants: TIMELESS.constants() };
}

/** Refuses a metric that no analysis could use. Gives all that its numbers depend on. */
export function checkUnitMetric(catalog: Catalog, name: string, warn: Warn): unknown {
  const metric = unitMetricNamed(catalog, name);
  const meaningOf = (each: UnitMetric, report: Warn) => {
    const { type, ids, datasource, window, cap, ignoreNulls, prior, regressionAdjustment, direction } = each.definition;
    return [
      sampleStatement(catalog, each, report),
      type === "binomial",
      ids,
      datasource,
      window,
      cap,
      ignoreNulls,
      prior,
      regressionAdjustment,
      direction,
      ...(each.facts ? [each.facts.definition.calculation, each.facts.definition.quantile] : []),
    ];
  };
  const denominators = denominatorsOf(catalog, metric);
  const [own, theirs] = [metric, denominators.at(-1)].map((each) => each?.definition.datasource);
  if (own && theirs && foldName(own) !== foldName(theirs))
    throw new Refusal("invalid_denominator", `Its denominator is in another datasource, "${theirs}".`, {
      text: metric.definition.denominator,
    });
  if (hasUnevenCaps(metric, denominators.at(-1))) warn(UNEVEN_CAPS);
  return [meaningOf(metric, warn), denominators.map((each) => asInput(each, () => meaningOf(each, ignoreWarning)))];
}

const UNEVEN_CAPS = new Refusal(
  "uneven_caps",
  "Its percentile is taken over all units, and its denominator's over those that have a row, so the ratio comes out too low.",
  { hint: "Set ignoreZeros on its cap." },
);

function hasUnevenCaps({ definition: { cap } }: UnitMetric, denominator: UnitMetric | undefined): boolean {
  const { cap: below, type } = denominator?.definition ?? {};
  return (
    type !== "binomial" &&
    below !== undefined &&
    "percentile" in below &&
    cap !== undefined &&
    "percentile" in cap &&
    !cap.ignoreZeros
  );
}

const COLUMNS: Record<UnitQueryRole, { values: string[]; time?: string }> = {
  exposure: { values: ["experiment_id", "variation_id"], time: "timestamp" },
  identity: { values: [] },
  dimension: { values: ["value"] },
  segment: { values: [], time: "date" },
};

export function checkUnitQuery(query: UnitQueryEntry, warn: Warn): void {
  const { role, ids, sql, exposureColumn, dimensions = [] } = query.definition;
  if ((role === "identity") !== ids.length > 1)
    throw new Refusal("invalid_value", role === "identity" ? "It must link two id types." : "It takes one id type.");
  if (role === "dimension" && exposureColumn !== undefined && sql === undefined) return;
  if (sql === undefined || exposureColumn !== undefined)
    throw new Refusal("missing_input", "It needs sql or, if it is a dimension, an exposureColumn in its place.");
  const rows = bindWritten(query, SAMPLE_VALUES, warn);
  const { values, time } = COLUMNS[role];
  for (const name of [...ids, ...values, ...dimensions]) rows.column(name);
  if (time) timeIn(rows, time);
}
