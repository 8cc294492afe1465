import { detailing, quoted, Refusal } from "../../../base/refusal.ts";
import type { Catalog } from "../../../model/catalog.ts";
import type { Aggregation } from "../../../model/definitions.ts";
import { column, when } from "../../../sql/build.ts";
import { cast } from "../../../sql/coerce.ts";
import type { FlavourName } from "../../../sql/flavours/flavours.ts";
import {
  approxPercentile,
  avg,
  count,
  countDistinct,
  max,
  median,
  min,
  onlyWhere,
  percentileCont,
  percentileDisc,
  sum,
} from "../../../sql/functions/aggregate/aggregates.ts";
import { integer, NULL, TRUE, valueLiteral } from "../../../sql/literals.ts";
import type { Call, Expr } from "../../../sql/tree.ts";
import { contains, findAll, isAggregate, isColumn, isWindowed, rewrite } from "../../../sql/walk.ts";
import { joinedNamesIn } from "../datasets/joined-fields.ts";
import { asInput, lookUp, perCatalog, type Usable, type Warn } from "../datasets/lookup.ts";
import type { Element, Source, TimeElement } from "../datasets/source.ts";
import { sourceNamed } from "../names/sources.ts";
import { groupByNamed, isGroupBy } from "./window-keys.ts";

/** An expression of aggregates over the rows of one dataset. */
export interface BoundMeasure {
  readonly source: Source;
  /** With `only` already inside each aggregate. */
  readonly value: Expr;
  readonly calls: readonly Call[];
  /** Which rows add to it. */
  readonly only: Expr;
  /** The fields of other datasets that it aggregates, as against those that it is only filtered by. */
  readonly joinedNames: readonly string[];
  readonly distinctBy?: readonly Expr[];
  readonly time?: TimeElement;
  /** Only the rows at the extreme of `time` count, taken for each value of `per`. */
  readonly snapshot?: { readonly time: TimeElement; readonly pick: "min" | "max"; readonly per: readonly Element[] };
  readonly nullWhenEmpty?: boolean;
}

/** One measure or, where the SQL has windows, a formula over one for each of its aggregates. */
export interface Measured {
  readonly measures: readonly BoundMeasure[];
  readonly formula?: Expr;
}

export const measureNamed = perCatalog((catalog, name) => {
  const entry = lookUp(catalog, "measure", name);
  return asInput(entry, () => bindMeasure(catalog, entry.definition, entry.flavour));
});

export const ownMeasureNamed = perCatalog((catalog, name) => bindOwnMeasure(catalog, lookUp(catalog, "metric", name)));

export function bindOwnMeasure(catalog: Catalog, { definition, flavour }: Usable<"metric">, warn?: Warn): Measured {
  const { dataset, sql } = definition as Partial<Aggregation>;
  if (dataset !== undefined && sql !== undefined)
    return bindMeasure(catalog, { ...definition, dataset, sql }, flavour, warn);
  throw new Refusal("missing_input", "A simple metric needs a dataset and sql, or a measure.", {
    hint: "Add them, or set the type if it is made of other metrics.",
  });
}

export function bindMeasure(catalog: Catalog, definition: Aggregation, flavour: FlavourName, warn?: Warn): Measured {
  const { sql, agg, alias, nonAdditive, nullWhenEmpty } = definition;
  const source = sourceNamed(catalog, definition.dataset);
  const options = { flavour, warn, alias };
  const written = agg
    ? (source.findColumn(sql) ?? source.bind(sql, options))
    : source.bind(sql, { ...options, aggregates: true, resolveInWindow: groupByNamed });
  const settings = {
    only: source.bindLocalFilters(definition.only, options),
    distinctBy: definition.distinctBy?.map((key) => source.bind(key, options)),
    time: definition.time === undefined ? source.defaultTime() : source.metricTime(definition.time),
    snapshot: nonAdditive && {
      time: source.timeDimension(nonAdditive.dimension),
      pick: nonAdditive.pick,
      per: nonAdditive.per.map((name) => source.element(name)),
    },
    nullWhenEmpty,
  };
  if (!contains(written, isWindowed))
    return {
      measures: [
        measureOf(
          source,
          detailing({ text: sql }, () => aggregated(written, definition)),
          settings,
        ),
      ],
    };

  // A window runs over the result's rows, where a bare column can only mean its total.
  const measures: BoundMeasure[] = [];
  const formula = rewrite(written, (node) => {
    if (!isAggregate(node) && (!isColumn(node) || isGroupBy(node))) return undefined;
    const total = isColumn(node) ? detailing({ text: sql }, () => sum(node)) : node;
    return column(String(measures.push(measureOf(source, total, settings)) - 1), total.type);
  });
  if (measures.length === 0) checkAggregated(NULL, sql);
  return { measures, formula };
}

export function measureOf(source: Source, total: Expr, settings: Partial<BoundMeasure>): BoundMeasure {
  const { only = TRUE } = settings;
  const value = rewrite(total, (node) => (isAggregate(node) ? onlyWhere(only, node) : undefined));
  return { ...settings, source, value, only, calls: findAll(value, isAggregate), joinedNames: joinedNamesIn(total) };
}

export function aggregated(
  value: Expr,
  { agg, percentile, sql }: Pick<Aggregation, "agg" | "percentile" | "sql">,
): Expr {
  if ((agg === "percentile") !== (percentile !== undefined)) {
    throw new Refusal("invalid_aggregation", "A percentile needs both its aggregation and its fraction.", {
      hint: "Give a fraction from 0 to 1 with the aggregation percentile, and with no other.",
    });
  }
  switch (agg) {
    case undefined:
      return checkAggregated(value, sql);
    case "sum":
    case "min":
    case "max":
    case "count":
    case "median":
      return { sum, min, max, count, median }[agg](value);
    case "average":
      return avg(value);
    case "count_distinct":
      return countDistinct(value);
    case "sum_boolean":
      return sum(when(cast(value, "boolean"), integer(1), integer(0)));
    case "percentile": {
      const { fraction = 0, discrete, approximate } = percentile ?? {};
      const continuous = approximate ? approxPercentile : percentileCont;
      return (discrete ? percentileDisc : continuous)(value, valueLiteral(fraction));
    }
  }
}

function checkAggregated(value: Expr, sql: string): Expr {
  const outermost = findAll(value, (node): node is Expr => isAggregate(node) || isColumn(node));
  const bare = outermost.find(isColumn);
  if (!bare && outermost.length > 0) return value;
  const fault = bare ? `reads the column "${bare.name}" outside an aggregate` : "has no aggregate";
  throw new Refusal("missing_aggregate", `${quoted(sql)} ${fault}.`, {
    hint: "Wrap it in SUM, COUNT, MIN, MAX or AVG.",
  });
}
