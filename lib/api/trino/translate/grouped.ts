import { cached, required, unique, uniqueBy } from "../../../base/collections.ts";
import { coarsest } from "../../../base/grains.ts";
import { Refusal } from "../../../base/refusal.ts";
import { Expansion } from "../../../planner/resolve/metrics/expand.ts";
import { measureTermsIn, type Term } from "../../../planner/resolve/metrics/terms.ts";
import { and, column, compare, or, when } from "../../../sql/build.ts";
import { cast } from "../../../sql/coerce.ts";
import { count } from "../../../sql/functions/aggregate/aggregates.ts";
import { grouping } from "../../../sql/functions/aggregate/grouping.ts";
import { integer, numberOf, TRUE } from "../../../sql/literals.ts";
import type { Column, Expr, Select } from "../../../sql/tree.ts";
import { conjunctsOf, isAggregate, keyOf, rewrite } from "../../../sql/walk.ts";
import type { MetricSchema } from "../schema.ts";
import { originsOfRequest } from "./adding-up.ts";
import { type Cell, Cells } from "./cells.ts";
import type { Flat } from "./flatten.ts";
import { countsRows, type MetricReader, valueOfAggregate } from "./metric-uses.ts";
import { Periods } from "./periods.ts";
import { type AddPart, RequestBuilder } from "./requests.ts";
import { columnsIn, exprsOf, isGrouped, keysOf, mapExprs } from "./trees.ts";
import { overValues } from "./values.ts";

/** The alias of the request's result. */
const CELLS = "cells";

const hasColumns = (expr: Expr) => columnsIn(expr).length > 0;
const readsFields = (expr: Expr) => columnsIn(expr).some(({ table }) => table === undefined);

/** `COUNT(1) > 0`, by which Tableau asks for no row where there is no data. */
const asksForData = (expr: Expr): boolean =>
  expr.kind === "operation" &&
  expr.operator === ">" &&
  countsRows(required(expr.args[0])) &&
  numberOf(expr.args[1]) === 0;

/** The select as one request, and an ordinary select over that request's result. */
export function overRequest({ table, select: given }: Flat, schema: MetricSchema, add: AddPart): Select {
  const conditions = conjunctsOf(given.having ?? TRUE);
  const having = and(conditions.filter((each) => !asksForData(each)));
  const select = { ...given, having: having === TRUE ? undefined : having };
  const isMetric = ({ name }: Column) => table.fields.get(name)?.role === "metric";
  const metrics = unique(
    exprsOf(select).flatMap((expr) =>
      columnsIn(expr)
        .filter(isMetric)
        .map(({ name }) => name),
    ),
  );
  const isTotal = !keysOf(select).some(hasColumns);
  const needsData = isTotal && (conditions.some(asksForData) || (!!select.groupBy?.length && !select.groupingSets));
  if (metrics.length === 0) {
    const values = overValues({ table, select }, schema, add);
    return needsData ? withOneGroup(values) : values;
  }
  if (!isGrouped(given)) throw ungrouped(metrics, select.where, isMetric);

  const expansion = new Expansion(schema.catalog);
  const terms = new Map(metrics.map((name) => [name, expansion.metric(name)]));
  const grouped = new GroupedSelect({ table, select }, terms).over(add);
  if (!needsData) return grouped;
  const rows: Select = { kind: "select", items: [{ name: "one", expr: integer(1) }], where: select.where };
  const datasets = unique(measureTermsIn([...terms.values()]).map(({ source }) => source.name));
  const tests = datasets.map((dataset): Expr => {
    const query = overValues({ table, select: rows }, schema, add, dataset);
    return { kind: "subquery", type: "boolean", use: "exists", query, args: [] };
  });
  return { ...grouped, where: and([grouped.where ?? TRUE, or(tests)]) };
}

/** One row if there are any, and otherwise none. */
function withOneGroup(select: Select): Select {
  const hasRows = compare(count(), ">", integer(0));
  return { ...select, groupBy: undefined, having: and([select.having ?? TRUE, hasRows]) };
}

function ungrouped(
  [metric]: readonly string[],
  where: Expr | undefined,
  isMetric: (column: Column) => boolean,
): Refusal {
  const inWhere = where && columnsIn(where).find(isMetric)?.name;
  const name = inWhere ?? metric;
  return new Refusal("unsupported", `The metric "${name}" has a value only for a group, and this SELECT has none.`, {
    text: name,
    hint: `Name the columns, as in SELECT metric_time, MEASURE(${name}) … GROUP BY 1. SELECT * would read all the data, by every dimension.`,
  });
}

class GroupedSelect implements MetricReader {
  private readonly builder: RequestBuilder;
  /** What each key of the GROUP BY is in the result. */
  private readonly keys = new Map<string, { name: string; written: Expr; value: Expr }>();
  private readonly cells = new Map<string, Cell>();

  constructor(
    private readonly flat: Flat,
    private readonly terms: ReadonlyMap<string, Term>,
  ) {
    const measures = measureTermsIn([...terms.values()]);
    const dataGrain = coarsest("nanosecond", ...measures.flatMap(({ time }) => time?.grain ?? []));
    const sources = measures.map(({ source }) => source);
    this.builder = new RequestBuilder(flat.table, new Periods(flat.table.fields, sources, dataGrain));
  }

  over(add: AddPart): Select {
    const { table, select } = this.flat;
    const { builder } = this;
    if (select.where) builder.filter(select.where);
    const written = keysOf(select);
    for (const key of written.filter(hasColumns)) {
      const { name, type } = builder.group(key);
      this.keys.set(keyOf(key), { name, written: key, value: cast(column(name, type, CELLS), key.type) });
    }
    const keys = uniqueBy(
      [...this.keys.values()].flatMap(({ value }) => columnsIn(value)),
      ({ name }) => name,
    );
    const sets = select.groupingSets?.map((set) => unique(set.map((at) => this.keyName(required(written[at])))));
    const cells = new Cells(keys, sets, CELLS);

    const bare = { ...select, where: undefined, groupBy: undefined, groupingSets: undefined };
    const outer = mapExprs(bare, (expr) => this.overCells(expr, cells));
    const wanted = [...this.cells.values()];
    const request = { ...builder.request(), totals: cells.totalsFor(wanted), metrics: [...this.terms.keys()] };
    const origins = originsOfRequest(table, [...this.keys.values()], this.terms);
    const from = cells.relation(add({ request, origins }), wanted);
    return { ...outer, from, where: outer.having, having: undefined, orderBy: repeatable(outer, keys) };
  }

  termOf({ name, table }: Column): Term | undefined {
    return table === undefined ? this.terms.get(name) : undefined;
  }

  read(metric: Column, condition: Expr): Expr {
    // A condition on the keys keeps or drops a whole group, but a total has no such key to test.
    const outside = this.flat.select.groupingSets ? condition : this.overKeys(condition);
    const flag = readsFields(outside) ? this.builder.flag(condition) : undefined;
    const cell = cached(this.cells, `${flag} ${metric.name}`, () => ({
      name: flag === undefined ? metric.name : `sql_cell_${this.cells.size + 1}`,
      metric,
      flag,
    }));
    const value = column(cell.name, metric.type, CELLS);
    return flag === undefined ? when(outside, value) : value;
  }

  private keyName(key: Expr): string {
    const found = this.keys.get(keyOf(key));
    if (found) return found.name;
    throw new Refusal("unsupported", "A key of a grouping set must read a dimension.");
  }

  private overKeys(expr: Expr): Expr {
    return rewrite(expr, (node) => this.keys.get(keyOf(node))?.value);
  }

  private overCells(expr: Expr, cells: Cells): Expr {
    const result = rewrite(expr, (node) => {
      if (!isAggregate(node)) return this.keys.get(keyOf(node))?.value;
      if (node.fn === grouping.definition) return cells.grouping(node.args.map((key) => this.keyName(key)));
      const ofKeys = ["min", "max", "any_value"].includes(node.fn.name) && this.overKeys(required(node.args[0]));
      return ofKeys && !readsFields(ofKeys) && !cells.hasSets ? ofKeys : valueOfAggregate(node, this);
    });
    const loose = columnsIn(result).find(({ table }) => table === undefined);
    if (!loose) return result;
    throw new Refusal("missing_aggregate", `The column "${loose.name}" is neither grouped by nor aggregated.`, {
      text: loose.name,
      hint: "Add it to GROUP BY.",
    });
  }
}

/** The keys break ties, as in a request: a ranked subquery is run at each use, and must keep the same rows. */
function repeatable(
  { orderBy = [], limit, offset, distinct, items }: Select,
  keys: readonly Column[],
): Select["orderBy"] {
  if (orderBy.length === 0 && limit === undefined && !offset) return orderBy;
  const sorted = new Set(
    orderBy.map(({ item }) => keyOf(typeof item === "number" ? required(items[item]).expr : item)),
  );
  const rest = distinct
    ? [...items.keys()].filter((at) => !sorted.has(keyOf(required(items[at]).expr)))
    : keys.filter((key) => !sorted.has(keyOf(key)));
  return [...orderBy, ...rest.map((item) => ({ item }))];
}
