import { required } from "../base/collections.ts";
import type { Catalog } from "../model/catalog.ts";
import type { Dataset } from "../model/definitions.ts";
import type { Warn } from "../planner/resolve/datasets/lookup.ts";
import { factTableOf, timeOfRow } from "../planner/resolve/facts/columns.ts";
import { bindFacts, type FactEntry, quantileValue, unitValueOf } from "../planner/resolve/facts/values.ts";
import { and } from "../sql/build.ts";
import type { FlavourName } from "../sql/flavours/flavours.ts";
import { listOf } from "../sql/functions/aggregate/value-lists.ts";
import type { Expr } from "../sql/tree.ts";
import { replaceColumns } from "../sql/walk.ts";
import type { WrittenFeed } from "./feeds.ts";
import { render, type TemplateValues } from "./templates.ts";
import { bindWritten } from "./written-sql.ts";

/** From a first of January to a last of December, so that bounds on the month and the day leave nothing out either. */
const ALL_TIME: TemplateValues = {
  dates: { from: Date.UTC(1970, 0), to: Date.UTC(2100, 0) - 1000 },
  experimentId: "%",
};

/** For a fact table whose query has templates: what requests read outside an experiment. */
export function queryOverAllTime(dataset: Dataset | undefined, flavour: FlavourName): string | undefined {
  const { query, factTable } = dataset ?? {};
  return factTable && query?.includes("{{")
    ? render(query, { ...ALL_TIME, variables: factTable.variables }, flavour)
    : undefined;
}

/** The numerator and any denominator. Each reads its table's query anew, as its templates now have an experiment. */
export function factFeeds(
  catalog: Catalog,
  entry: FactEntry,
  valuesFor: (table: string) => TemplateValues,
  pickId: (ids: readonly string[]) => string,
  warn?: Warn,
): Omit<WrittenFeed, "range">[] {
  const { quantile } = entry.definition;
  return bindFacts(catalog, entry, warn).map((fact) => {
    const { source } = fact;
    const { ids, variables } = factTableOf(source);
    const definition = { sql: source.definition.query, variables };
    const rows = bindWritten({ ...source.entry, definition }, valuesFor(source.name));
    const overRows = (expr: Expr) => replaceColumns(expr, ({ name }) => rows.column(name));
    const idType = pickId(ids);
    const total = quantile?.of === "rows" ? listOf(quantileValue(required(fact.operand), quantile)) : unitValueOf(fact);
    return {
      name: entry.name,
      idType,
      rows: { ...rows, where: and([rows.where, overRows(fact.only)]) },
      id: rows.column(idType),
      time: overRows(timeOfRow(source)),
      total: overRows(total),
    };
  });
}
