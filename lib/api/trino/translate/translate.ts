import { cached, required } from "../../../base/collections.ts";
import { Refusal } from "../../../base/refusal.ts";
import { find } from "../../../model/catalog.ts";
import type { Clock } from "../../../planner/clock.ts";
import { Expansion } from "../../../planner/resolve/metrics/expand.ts";
import { renamed } from "../../../sql/bind/set-operations.ts";
import { column } from "../../../sql/build.ts";
import { nullOf } from "../../../sql/coerce.ts";
import { FALSE } from "../../../sql/literals.ts";
import { itemsOf, type Query, type Relation, type Select } from "../../../sql/tree.ts";
import type { MetricSchema } from "../schema.ts";
import { AddingUp, originsOfRequest } from "./adding-up.ts";
import type { BoundStatement, BoundTable } from "./bind-statement.ts";
import { flatten } from "./flatten.ts";
import { overRequest } from "./grouped.ts";
import type { AddPart, Part } from "./requests.ts";
import { isProbe, mapDeeply, mapExprs, mapRelations, mapSubqueries } from "./trees.ts";

/** Requests, and the select that reads them as tables. A request may read those before it. */
export interface Translation {
  readonly parts: readonly Part[];
  readonly select: Select;
}

const MOST_REQUESTS = 50;

export function translate(
  { query, tables }: BoundStatement,
  schema: MetricSchema,
  { clock, allowsAddingUp }: { clock: Clock; allowsAddingUp: boolean },
): Translation {
  const translator = new Translator(tables, schema);
  const whole = translator.query(mapDeeply(query, (expr) => clock.overFields(expr)));
  const { parts } = translator;
  const addingUp = new AddingUp(new Map(parts.map(({ name, origins }) => [name, origins])), allowsAddingUp);
  for (const each of translator.translated.values()) addingUp.check(each);
  return { parts, select: asSelect(whole) };
}

/** The client's names for the columns stay here, so that the engine need not accept them. */
function asSelect(query: Query): Select {
  const items = itemsOf(query).map(({ expr }, position) => ({ name: `column_${position + 1}`, expr }));
  if (query.kind === "select") return { ...query, items };
  const from = {
    kind: "query",
    alias: "branches",
    query: renamed(
      query,
      items.map(({ name }) => name),
    ),
  } as const;
  return {
    kind: "select",
    items: items.map(({ name, expr }) => ({ name, expr: column(name, expr.type, from.alias) })),
    from,
  };
}

class Translator {
  readonly parts: Part[] = [];
  readonly translated = new Map<Query, Query>();

  constructor(
    private readonly tables: ReadonlyMap<string, BoundTable>,
    private readonly schema: MetricSchema,
  ) {}

  query(query: Query): Query {
    return cached(this.translated, query, () =>
      query.kind === "set"
        ? { ...query, branches: query.branches.map((each) => this.query(each)) }
        : this.select(query),
    );
  }

  private select(select: Select): Select {
    if (isProbe(select))
      return {
        kind: "select",
        items: select.items.map(({ name, expr }) => ({ name, expr: nullOf(expr.type) })),
        where: FALSE,
      };
    const withSubqueries = (each: Select) =>
      mapExprs(each, (expr) => mapSubqueries(expr, (inner) => this.query(inner)));
    const flat = flatten(select, this.tables);
    if (flat) return overRequest({ ...flat, select: withSubqueries(flat.select) }, this.schema, this.add);
    return mapRelations(withSubqueries(select), (relation) => this.relation(relation));
  }

  private relation(relation: Relation): Relation {
    if (relation.kind === "query") return { ...relation, query: this.query(relation.query) };
    if (relation.kind !== "table") throw new Refusal("unsupported", "UNNEST is not supported.", { text: "unnest" });
    const table = this.tables.get(relation.table.name);
    if (table?.kind === "savedQuery") return { ...this.saved(table), alias: relation.alias };
    if (!table) throw new Refusal("unsupported", "One statement cannot read both metrics and tables of metadata.");
    throw new Refusal("unsupported", `The table "${table.name}" must be grouped before it is joined in this way.`, {
      hint: "Group it in a subquery, and join that.",
    });
  }

  private saved(table: BoundTable): Relation & { kind: "table" } {
    const { catalog, tables } = this.schema;
    const { metrics, groupBy } = required(find(catalog, "savedQuery", table.name)?.definition);
    const [dataset = ""] = tables.metricsNamed(metrics).flatMap(({ entry }) => tables.datasetsOf(entry));
    const fields = new Map(
      groupBy.flatMap((name) => tables.dimension(dataset, name) ?? []).map((each) => [each.name, each]),
    );
    const keys = groupBy.map((name) => ({ name, written: column(name, "unknown") }));
    const expansion = new Expansion(catalog);
    const origins = originsOfRequest({ fields }, keys, new Map(metrics.map((name) => [name, expansion.metric(name)])));
    return this.add({ request: { savedQuery: table.name }, origins });
  }

  private readonly add: AddPart = (part) => {
    const same = this.parts.find(({ request }) => JSON.stringify(request) === JSON.stringify(part.request));
    if (!same && this.parts.length === MOST_REQUESTS)
      throw new Refusal(
        "limit_exceeded",
        `A statement may make ${MOST_REQUESTS} requests: one for each SELECT that groups a table.`,
      );
    // No step of a plan has such a name.
    const name = same?.name ?? `_request_${this.parts.length + 1}`;
    if (!same) this.parts.push({ ...part, name });
    return { kind: "table", table: { name } };
  };
}
