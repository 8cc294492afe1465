import { required } from "../base/collections.ts";
import { LIMITS } from "../base/limits.ts";
import { Refusal } from "../base/refusal.ts";
import type { Catalog } from "../model/catalog.ts";
import { type ExperimentMetric, isExperimentMetric } from "../model/definitions.ts";
import { resolveRequest } from "../planner/compile.ts";
import { lookUp, type Usable, type Warn } from "../planner/resolve/datasets/lookup.ts";
import { factTableOf } from "../planner/resolve/facts/columns.ts";
import type { FactEntry } from "../planner/resolve/facts/values.ts";
import { cycle } from "../planner/resolve/metrics/expand.ts";
import { sourceNamed } from "../planner/resolve/names/sources.ts";
import type { MetricQuery, RequestedMeasure } from "../planner/resolve/query.ts";
import { timeOf } from "../planner/resolve/time/time-settings.ts";
import { count, sum } from "../sql/functions/aggregate/aggregates.ts";
import type { Expr } from "../sql/tree.ts";
import { isNumeric } from "../sql/types.ts";
import { findAll, isAggregate } from "../sql/walk.ts";
import { factFeeds } from "./fact-feeds.ts";
import { converted, type GovernedFeed, timeIn, totalOf, type WrittenFeed } from "./feeds.ts";
import type { TemplateValues } from "./templates.ts";
import { bindWritten, type WrittenRows } from "./written-sql.ts";

export type UnitMetric = Omit<Usable<"metric">, "definition"> & {
  definition: ExperimentMetric;
  /** For a fact metric: itself, which has its rows. `definition` then has only its settings. */
  facts?: FactEntry;
};

const TO_THE_END = { type: "none", delayHours: 0, hours: 0 } as const;
const USUAL_IDS = ["anonymous_id", "user_id"];

/** A metric that is not made for experiments stands for one with the usual settings, over the unit's `entity`. */
export function unitMetricNamed(
  catalog: Catalog,
  name: string,
  unit?: { idType: string; entity?: string },
): UnitMetric {
  const entry = lookUp(catalog, "metric", name);
  const { definition } = entry;
  if (isExperimentMetric(definition)) return { ...entry, definition };
  const { direction } = definition;
  if (definition.type === "fact") {
    const { calculation, numerator, window = TO_THE_END, cap, prior, regressionAdjustment } = definition;
    const { datasource } = factTableOf(sourceNamed(catalog, numerator.dataset));
    const type = calculation === "proportion" ? "binomial" : "count";
    const settings = {
      datasource,
      window,
      cap,
      prior,
      regressionAdjustment,
      direction,
    };
    return { ...entry, definition: { name: entry.name, type, ...settings }, facts: { ...entry, definition } };
  }
  const ids = unit && [unit.idType];
  return {
    ...entry,
    definition: { name: entry.name, type: "count", of: entry.name, entity: unit?.entity, ids, direction },
  };
}

/** Its denominator, that one's, and so on: the deepest first. */
export function denominatorsOf(catalog: Catalog, metric: UnitMetric): UnitMetric[] {
  const chain = [metric];
  for (let next = metric.definition.denominator; next !== undefined; next = chain[0]?.definition.denominator) {
    const { name, definition } = lookUp(catalog, "metric", next);
    const trail = chain.map((each) => each.name).reverse();
    if (trail.includes(name)) throw cycle([...trail.slice(trail.indexOf(name)), name]);
    if (chain.length > LIMITS.funnelSteps)
      throw new Refusal("limit_exceeded", `A metric may have ${LIMITS.funnelSteps} denominators in a row.`);
    if (!isExperimentMetric(definition)) {
      throw new Refusal("invalid_denominator", `The denominator "${name}" is not an experiment's metric.`, {
        text: next,
        hint: `Define one with "of: ${name}".`,
      });
    }
    chain.unshift(unitMetricNamed(catalog, name));
  }
  return chain.slice(0, -1);
}

type Unbounded = Omit<WrittenFeed, "range"> | Omit<GovernedFeed, "range">;

/** One feed or, for a ratio or a governed average, two. `pickId` chooses among the metric's id types. */
export function feedsOf(
  catalog: Catalog,
  metric: UnitMetric,
  valuesFor: (factTable?: string) => TemplateValues,
  pickId: (ids: readonly string[]) => string,
  warn?: Warn,
): Unbounded[] {
  const { name, definition, facts } = metric;
  if (facts) return factFeeds(catalog, facts, valuesFor, pickId, warn);
  const { of, sql, flavour = metric.flavour } = definition;
  if ((of === undefined) === (sql === undefined))
    throw new Refusal("missing_input", "An experiment's metric needs either sql or of.", { hint: "Give exactly one." });
  if (of !== undefined) {
    const [idType, ...others] = definition.ids ?? [];
    if (!idType || others.length > 0 || definition.aggregation !== undefined)
      throw new Refusal("conflicting_settings", 'With "of", a metric takes one id type in ids, and no aggregation.');
    const chosen = pickId([idType]);
    return requestedMeasuresOf(catalog, of, definition.entity ?? idType, definition).map((requested) => ({
      name,
      idType: chosen,
      requested,
    }));
  }
  const rows = bindWritten(metric, valuesFor(), warn);
  const idType = pickId(idTypesIn(rows, definition));
  return [
    {
      name,
      idType,
      rows,
      id: rows.column(idType),
      time: timeIn(rows),
      total: totalOf(rows, definition, flavour, warn),
    },
  ];
}

function idTypesIn(rows: WrittenRows, { ids }: ExperimentMetric): string[] {
  const present = USUAL_IDS.filter((name) => rows.find(name));
  const types = ids ?? (present.length > 0 ? present : USUAL_IDS.slice(1));
  for (const type of types) rows.column(type);
  return types;
}

function requestedMeasuresOf(
  catalog: Catalog,
  name: string,
  entity: string,
  { type, denominator }: ExperimentMetric,
): RequestedMeasure[] {
  const refuse = (reason: string) =>
    new Refusal("unsupported", `"${name}" cannot be an experiment's metric: ${reason}.`, {
      text: name,
      hint: "Use a simple metric, or a ratio of two.",
    });
  const kind = lookUp(catalog, "metric", name).definition.type;
  if (kind !== "simple" && kind !== "ratio") throw refuse(`it is of the type ${kind}`);
  const { terms, measures } = resolveRequest(catalog, { metrics: [name], groupBy: [entity] }, 0).query as MetricQuery;
  const term = required(terms[0]);
  const sides = (kind === "ratio" && term.kind === "formula" ? term.inputs : [term]).map((side) => {
    const requested = measures.find((each) => each.term === side);
    if (!requested || requested.timeline || requested.term.shifts.length > 0 || requested.term.accumulation)
      throw refuse(`"${side.name}" reads other rows than a unit's own`);
    const { measure, via } = requested.term;
    if (measure.snapshot || measure.distinctBy || via.length > 0)
      throw refuse(`"${side.name}" does not count each row at its own time`);
    if (!isNumeric(side.type) && type !== "binomial") throw refuse(`"${side.name}" is not a number`);
    timeOf(requested.term, "An experiment's metric");
    return requested;
  });
  const [first] = sides as [RequestedMeasure];
  if (type === "binomial" && sides.length === 1) return [measuring(first, converted(first.term.measure.only))];
  // The mean of the units' averages would not be the average that a dashboard shows.
  const { value } = first.term.measure;
  const averaged =
    sides.length === 1 && value.kind === "call" && value.fn.name === "avg" && !value.distinct
      ? value.args[0]
      : undefined;
  const parts = averaged ? [measuring(first, sum(averaged)), measuring(first, count(averaged))] : sides;
  if (parts.length > 1 && (type === "binomial" || denominator !== undefined))
    throw refuse("it is a ratio already, so it can neither be binomial nor have a denominator");
  return parts;
}

function measuring(requested: RequestedMeasure, value: Expr): RequestedMeasure {
  const measure = { ...requested.term.measure, value, calls: findAll(value, isAggregate) };
  return { ...requested, term: { ...requested.term, measure } };
}
