import { didYouMean, Refusal } from "../base/refusal.ts";
import { type DefinitionEntry, foldName } from "../model/catalog.ts";
import type { ExperimentMetric } from "../model/definitions.ts";
import { readableTable } from "../planner/partitions/partitioning.ts";
import { ignoreWarning } from "../planner/resolve/datasets/lookup.ts";
import { bindQuery, relationOf } from "../sql/bind/query.ts";
import { column } from "../sql/build.ts";
import type { FlavourName } from "../sql/flavours/flavours.ts";
import { TRUE } from "../sql/literals.ts";
import type { Expr, Join, Relation, Select } from "../sql/tree.ts";
import { contains, isAggregate, isWindowed, replaceColumns } from "../sql/walk.ts";
import { render, type TemplateValues } from "./templates.ts";

type Written = Pick<ExperimentMetric, "sql" | "flavour" | "templated" | "variables" | "columns">;

/** The rows of a definition's SQL, taken apart so that those of several definitions can come from one scan. */
export interface WrittenRows {
  readonly from: Relation;
  readonly joins: readonly Join[];
  readonly where: Expr;
  find(name: string): Expr | undefined;
  column(name: string): Expr;
}

const ALIAS = "source";

export function sqlOf(
  { sql = "", templated, variables }: Written,
  values: TemplateValues,
  flavour: FlavourName,
): string {
  return templated === false ? sql : render(sql, { ...values, variables }, flavour);
}

export function bindWritten(
  {
    definition,
    flavour: ofProject,
    tablesRead = {},
  }: Pick<DefinitionEntry, "flavour" | "tablesRead"> & { definition: Written },
  values: TemplateValues,
  warn = ignoreWarning,
): WrittenRows {
  const { flavour = ofProject } = definition;
  const read = (parts: readonly string[]) => {
    const table = tablesRead[parts.join(".")];
    if (table) return readableTable(table);
    throw new Refusal("unknown_table", `The table "${parts.join(".")}" was not named when this was deployed.`, {
      hint: "A table's name cannot depend on the experiment or its dates.",
    });
  };
  const rows = bindQuery(sqlOf(definition, values, flavour), { flavour, passThrough: warn, read });
  const select =
    "query" in rows && rows.query.kind === "select" && isRowByRow(rows.query) ? aliased(rows.query) : undefined;
  const items = select?.items ?? rows.columns.map(({ name, type }) => ({ name, expr: column(name, type, ALIAS) }));
  const renamed = new Map(Object.entries(definition.columns ?? {}).map(([name, own]) => [foldName(name), own]));
  const find = (name: string) =>
    items.find((item) => foldName(item.name) === foldName(renamed.get(foldName(name)) ?? name))?.expr;
  return {
    from: select?.from ?? relationOf(rows, ALIAS),
    joins: select?.joins ?? [],
    where: select?.where ?? TRUE,
    find,
    column(name) {
      const found = find(name);
      if (found) return found;
      const hint = didYouMean(
        name,
        items.map((item) => item.name),
        `Select it, as in "… AS ${name}".`,
      );
      throw new Refusal("unknown_column", `Its SQL has no column "${name}".`, { text: definition.sql, hint });
    },
  };
}

function isRowByRow({ from, items, distinct, groupBy, groupingSets, having, limit, offset }: Select): boolean {
  const readsOtherRows = items.some(({ expr }) => contains(expr, (node) => isAggregate(node) || isWindowed(node)));
  const isGrouped = distinct || groupBy?.length || groupingSets || having;
  return from !== undefined && !isGrouped && limit === undefined && !offset && !readsOtherRows;
}

/** With one name for the table, whatever it was given. A join's condition or a subquery may need the old one. */
function aliased(select: Select): Select {
  const { from, joins = [], items, where = TRUE } = select;
  const hasSubquery = [where, ...items.map(({ expr }) => expr)].some((expr) =>
    contains(expr, ({ kind }) => kind === "subquery"),
  );
  if (!from || joins.length > 0 || hasSubquery) return select;
  const renamed = (expr: Expr) => (expr === TRUE ? expr : replaceColumns(expr, (read) => ({ ...read, table: ALIAS })));
  return {
    ...select,
    from: { ...from, alias: ALIAS },
    items: items.map(({ name, expr }) => ({ name, expr: renamed(expr) })),
    where: renamed(where),
  };
}
