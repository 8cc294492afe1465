import { required, unique } from "../../../base/collections.ts";
import { attempt, Refusal } from "../../../base/refusal.ts";
import { find } from "../../../model/catalog.ts";
import { Expansion } from "../../../planner/resolve/metrics/expand.ts";
import type { Term } from "../../../planner/resolve/metrics/terms.ts";
import { isMetricTime, METRIC_TIME } from "../../../planner/resolve/names/attribute.ts";
import { sourceNamed } from "../../../planner/resolve/names/sources.ts";
import { column } from "../../../sql/build.ts";
import { TRUE } from "../../../sql/literals.ts";
import type { Call, Column, Expr, Select } from "../../../sql/tree.ts";
import { contains, findAll, isAggregate, isWindowed, keyOf, replaceColumns, rewrite } from "../../../sql/walk.ts";
import type { MetricSchema } from "../schema.ts";
import type { Flat } from "./flatten.ts";
import { measure, notAMetric } from "./metric-uses.ts";
import { Periods } from "./periods.ts";
import { type AddPart, RequestBuilder } from "./requests.ts";
import { columnsIn, exprsOf, isGrouped, keysOf, mapExprs } from "./trees.ts";

const MOST_CUBES_TRIED = 3;

/** Whether it gives the same over each distinct value once as over all the rows. */
const ignoresRepeats = (call: Call): boolean =>
  call.fn !== measure.definition &&
  (call.distinct === true || ["min", "max", "any_value", "approx_distinct", "grouping"].includes(call.fn.name));

/** A select that reads dimensions alone becomes a request for their values, and stays as it is on top of that. */
export function overValues({ table, select }: Flat, schema: MetricSchema, add: AddPart, dataset?: string): Select {
  const counting = exprsOf(select)
    .flatMap((expr) => findAll(expr, isAggregate))
    .find((call) => !ignoresRepeats(call));
  if (counting) throw notAMetric(counting);

  const from = dataset ?? (table.kind === "dataset" ? table.name : undefined);
  const periods = new Periods(table.fields, from === undefined ? [] : [sourceNamed(schema.catalog, from)]);
  const builder = new RequestBuilder(table, periods);
  if (select.where) builder.filter(select.where);
  const named = withNamedPeriods({ ...select, where: undefined }, periods);
  const read = exprsOf(named).flatMap(columnsIn);
  for (const each of read.length > 0 ? read : [anyDimension(schema, from)]) builder.group(each);

  const hasWindow = exprsOf(select).some((expr) => contains(expr, isWindowed));
  const distinct = isGrouped(select) || (select.distinct === true && !hasWindow);
  const request = builder.request();
  checkTime([...read, ...columnsIn(select.where ?? TRUE)], schema, from);
  const metrics = distinct && from !== undefined ? metricsOfCubes(schema, from) : [];
  const relation = add({
    request: { ...request, dataset: from, distinct },
    alternatives: metrics.map((metric) => ({ ...request, metrics: [metric] })),
  });
  const inPart = (expr: Expr) => replaceColumns(expr, (each) => ({ ...each, table: relation.table.name }));
  return { ...mapExprs(named, inPart), from: relation };
}

/** Key by key, so that what is computed from a key is still computed from it. */
function withNamedPeriods(select: Select, periods: Periods): Select {
  const keys = new Set(keysOf(select).map(keyOf));
  const isWhole = (node: Expr) => keys.size === 0 || keys.has(keyOf(node)) || isAggregate(node);
  return mapExprs(select, (expr) => rewrite(expr, (node) => (isWhole(node) ? periods.named(node) : undefined)));
}

/** Without a metric or a dataset's own time, it would stand for the calendar, and so would filter no row. */
function checkTime(read: readonly Column[], { catalog }: MetricSchema, dataset: string | undefined): void {
  const time = read.find(({ name }) => isMetricTime(name));
  if (!time || (dataset !== undefined && sourceNamed(catalog, dataset).defaultTime())) return;
  throw new Refusal("unsupported", "In this table, metric_time is each metric's own time, so it needs a metric.", {
    text: METRIC_TIME,
    hint: "Select a metric too, or name a time dimension.",
  });
}

/** For a select that only asks whether there are rows. */
function anyDimension(schema: MetricSchema, dataset: string | undefined): Expr {
  const dimensions = dataset === undefined ? [] : schema.shown.dimensionsOf(dataset);
  const own = dimensions.find(({ attribute }) => attribute.hops.length === 0);
  if (own) return column(own.name, own.type);
  throw new Refusal("unsupported", "This SELECT reads no metric and no dimension.", { hint: "Select one." });
}

/** From each cube of the dataset, a metric that has a row for every group of its rows. */
function metricsOfCubes({ catalog }: MetricSchema, dataset: string): string[] {
  const expansion = new Expansion(catalog);
  const coversRows = (term: Term | Refusal) => {
    if (term instanceof Refusal || term.kind !== "measure") return false;
    const { source, time, filters, shifts, via, levels, accumulation, conversion, onSpine, measure } = term;
    const isPlain = [filters, shifts, via, levels, measure.joinedNames].every(({ length }) => length === 0);
    const isOwn = source.name === dataset && time === source.defaultTime();
    return isOwn && isPlain && !accumulation && !conversion && !onSpine && !measure.snapshot;
  };
  const cubes = catalog.findAll("cube", required(find(catalog, "dataset", dataset)).checked?.cubes ?? []);
  const metrics = cubes.flatMap(
    (cube) => cube?.definition?.metrics.find((name) => coversRows(attempt(() => expansion.metric(name)))) ?? [],
  );
  return unique(metrics).slice(0, MOST_CUBES_TRIED);
}
