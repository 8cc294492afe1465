import { required, unique } from "../base/collections.ts";
import { listed, Refusal } from "../base/refusal.ts";
import type { AdHocDimension } from "../model/ad-hoc.ts";
import type { Catalog, DefinitionEntry } from "../model/catalog.ts";
import { type AdHocMetric, type AnyAdHocMetric, isAggregation } from "../model/request.ts";
import { TIMELESS } from "../planner/clock.ts";
import { ALWAYS } from "../planner/ranges.ts";
import type { Source } from "../planner/resolve/datasets/source.ts";
import { fieldCondition } from "../planner/resolve/filters/field-filters.ts";
import { applied, withFields } from "../planner/resolve/filters/predicates.ts";
import { RequestedMetrics } from "../planner/resolve/metrics/requested-metrics.ts";
import type { Attribute } from "../planner/resolve/names/attribute.ts";
import { dimensionNamed } from "../planner/resolve/names/datasets-with.ts";
import { resolveAttribute } from "../planner/resolve/names/find-attribute.ts";
import { entitiesTo } from "../planner/resolve/names/shared-columns.ts";
import { resolverFor } from "../planner/resolve/question.ts";
import { withAdHocDimensions } from "../planner/resolve/rewrites/ad-hoc-dimensions.ts";
import { bucketed } from "../planner/resolve/time/buckets.ts";
import { namesIn } from "../planner/resolve/values.ts";
import { column } from "../sql/build.ts";
import { sql } from "../sql/dialects/dialect.ts";
import { DIALECTS } from "../sql/dialects/index.ts";
import { printExpr } from "../sql/print/print.ts";
import type { Expr } from "../sql/tree.ts";
import type { DataType } from "../sql/types.ts";

// What a request defines for itself, as a definition that means the same.

/** The metric as a native file has it, and the definition in whose project it belongs. */
export function promotedMetric(catalog: Catalog, metric: AnyAdHocMetric): { beside: DefinitionEntry; written: object } {
  const requested = new RequestedMetrics(resolverFor(catalog, TIMELESS), {
    metrics: [metric.name],
    adHocMetrics: [metric],
  });
  // What a request would refuse, such as a function outside the library, is not promoted either.
  requested.term(metric.name);
  const origin = required(requested.originOf(metric.name));
  const beside = "entry" in origin ? origin.entry : origin;
  if (isAggregation(metric)) return { beside, written: aggregation(catalog, metric) };
  const { name, type, ...rest } = metric;
  return { beside, written: { name, type, explore: requested.explore?.name, ...rest } };
}

function aggregation(catalog: Catalog, metric: AdHocMetric): object {
  const { name, dimension, aggregate: agg, percentile, filters = [], label, description, display } = metric;
  const measured = dimensionNamed(catalog, dimension);
  const { source } = measured.element;
  const only = filters.map((filter) => {
    const field = resolveAttribute({ source, defaultGrain: "day" }, filter.field);
    return written(source, fieldCondition(referenceTo(field, filter.field), filter));
  });
  return {
    name,
    dataset: source.name,
    agg,
    sql: written(source, referenceTo(measured, dimension)),
    percentile: agg === "percentile" ? { fraction: (percentile ?? 50) / 100 } : undefined,
    only: only.length > 0 ? only : undefined,
    label,
    description,
    display,
  };
}

/** The dataset that a dimension belongs in, and its SQL there: over `${dimensions}`, or over the table's columns. */
export interface PromotedDimension {
  readonly source: Source;
  readonly type: DataType;
  readonly readsTime: boolean;
  overDimensions(): string;
  overColumns(): string;
}

export function promotedDimension(catalog: Catalog, dimension: AdHocDimension): PromotedDimension {
  const adHocDimensions = [dimension];
  const names = namesIn(TIMELESS, {
    metrics: [],
    groupBy: [dimension.name],
    adHocDimensions,
    filters: [],
    range: ALWAYS,
  });
  const [source, ...others] = unique(names.map((name) => dimensionNamed(catalog, name).element.source));
  if (!source || others.length > 0) {
    const read = source ? listed([source, ...others].map(({ name }) => `"${name}"`)) : "none";
    throw new Refusal("unsupported", `A dimension belongs to one dataset, and "${dimension.name}" reads ${read}.`);
  }
  const own = resolverFor(catalog, TIMELESS).namesFrom({ source, defaultGrain: "day" });
  const { whole, fields } = required(withAdHocDimensions(own, adHocDimensions).expression?.(dimension.name));
  const over = (read: (field: Attribute) => Expr) =>
    written(
      source,
      applied(withFields(whole, fields), (field) => read(field as Attribute)),
    );
  return {
    source,
    type: whole.type,
    readsTime: [...fields.values()].some((field) => field.kind === "attribute" && field.bucket),
    overDimensions: () => over((field) => referenceTo(field, field.element.name)),
    overColumns: () => over((field) => cut(field, source.value(field.element))),
  };
}

const HOLE = "(hole)";

function referenceTo(field: Attribute, asWritten: string): Expr {
  const { hops, element, type } = field;
  const path = hops.length === 0 ? "" : `${entitiesTo(field).join("__")}.`;
  const name = hops.some(({ kind }) => kind === "link") ? asWritten : path + element.definition.name;
  const isWhole = !field.bucket || (field.bucket.kind === "period" && field.bucket.grain === element.grain);
  return isWhole ? column(name, type, HOLE) : cut(field, column(name, element.source.value(element).type, HOLE));
}

function cut({ bucket, element }: Attribute, value: Expr): Expr {
  if (!bucket) return value;
  if (bucket.kind === "period" || bucket.kind === "part") return bucketed(value, bucket);
  throw new Refusal("unsupported", `Only a standard grain of "${element.name}" can be written into a definition.`);
}

/** In SQL that the dataset's flavour reads, with a reference as `${name}`. */
function written({ entry: { flavour } }: Source, expr: Expr): string {
  const dialect = flavour === "duckdb" ? DIALECTS.duckdb : DIALECTS.trino;
  return printExpr(expr, {
    ...dialect,
    expression: (node) =>
      node.kind === "column" && node.table === HOLE ? sql([`\${${node.name}}`]) : dialect.expression?.(node),
  });
}
