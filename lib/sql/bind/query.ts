import { groupBy } from "../../base/collections.ts";
import { LIMITS } from "../../base/limits.ts";
import { detailing, Refusal } from "../../base/refusal.ts";
import { and, column, not } from "../build.ts";
import { FLAVOURS } from "../flavours/flavours.ts";
import { integer, TRUE } from "../literals.ts";
import { parseQuery } from "../parse/query-parser.ts";
import type { FromSyntax, JoinSyntax, QueryBody, QuerySyntax, SelectSyntax, SetSyntax } from "../parse/syntax.ts";
import { typedAs } from "../shapes.ts";
import {
  type Expr,
  itemsOf,
  type Join,
  type Partitioning,
  type Query,
  type Relation,
  type Select,
  type TableName,
} from "../tree.ts";
import { heightOfQuery, sizeOfQuery } from "../walk.ts";
import { type BindContext, bind, bindPredicate, withoutNotices } from "./bind.ts";
import { hintingAtFlavours } from "./flavour-hints.ts";
import { bindProjection } from "./projection.ts";
import { type Columns, QueryScope } from "./query-scope.ts";
import { combine, renamed } from "./set-operations.ts";
import { bindUnnest } from "./unnest.ts";

/** Something that a FROM clause can read. `weight` counts the tables in it, each as often as it is printed. */
export type Readable = Columns & { readonly weight: number } & (
    | { readonly table: TableName; readonly partitioning?: Partitioning }
    | { readonly query: Query }
  );

export interface QueryContext extends Pick<BindContext, "flavour" | "passThrough" | "ownFunctions"> {
  readonly read: (name: readonly string[]) => Readable;
  /** Gives the value of a hole, which is otherwise refused. */
  readonly fill?: (hole: string) => Expr;
}

/** Queries are written out at each use, so those that use one another twice over double at each level. */
const HEAVIEST = 2000;
const LARGEST_QUERY = 500_000;

/** A chain of CTEs is flat as it is written, but nested as it is printed. */
function checkSize(query: Query, offset: number): void {
  const refuse = (message: string) => new Refusal("limit_exceeded", message, { offset });
  if (sizeOfQuery(query) > LARGEST_QUERY) throw refuse(`A query may expand to ${LARGEST_QUERY} terms.`);
  if (heightOfQuery(query) > LIMITS.nesting)
    throw refuse(`SQL may be nested ${LIMITS.nesting} levels deep, counting the queries that it reads.`);
}

export function relationOf(readable: Readable, alias: string): Relation {
  return "table" in readable
    ? { kind: "table", table: readable.table, alias, partitioning: readable.partitioning }
    : { kind: "query", query: readable.query, alias };
}

/** Binds a whole SELECT. Its CTEs become subqueries, which is what Athena and Trino make of them anyway. */
export function bindQuery(source: string, context: QueryContext, syntax?: QuerySyntax): Readable {
  const read = (each: QueryContext) => {
    const parsed = syntax ?? parseQuery(source, each.flavour);
    return detailing({ text: source }, () => new QueryBinder(source, each).readable(parsed, { ctes: new Map() }));
  };
  if (syntax || !context.passThrough) return read(context);
  return hintingAtFlavours(
    context.flavour,
    () => read(context),
    (flavour) => read(withoutNotices(context, flavour)),
  );
}

/** Trino joins what reads the rows before it only from the left, and an UNNEST on no condition: that goes to `where`. */
function dependent(join: Join, where: Expr[]): Join {
  const { type, relation, on = TRUE } = join;
  const word =
    relation.kind === "unnest" ? "UNNEST" : relation.kind === "query" && relation.lateral ? "LATERAL" : undefined;
  if (word && (type === "right" || type === "full"))
    throw new Refusal("unsupported", `${word} cannot be the right side of a ${type.toUpperCase()} JOIN.`, {
      hint: "Use a LEFT or CROSS JOIN.",
    });
  if (word !== "UNNEST" || on === TRUE) return join;
  if (type === "left")
    throw new Refusal("unsupported", "A LEFT JOIN of an UNNEST must be ON TRUE.", {
      hint: "Put the condition in filter(array, x -> …).",
    });
  where.push(on);
  return { type: "cross", relation };
}

interface Around {
  readonly ctes: ReadonlyMap<string, Readable>;
  readonly scope?: QueryScope;
}

type Ending = Pick<QuerySyntax, "orderBy" | "limit" | "offset">;
const NO_ENDING: Ending = { orderBy: [] };

class QueryBinder {
  private weight = 0;
  private readonly aliases = new Set<string>();

  constructor(
    private readonly source: string,
    private readonly context: QueryContext,
  ) {}

  readable(syntax: QuerySyntax, around: Around, names?: readonly string[]): Readable {
    const before = this.weight;
    const query = this.query(syntax, around);
    const [items, weight] = [itemsOf(query), this.weight - before];
    this.weight = before;
    checkSize(query, syntax.at);
    if (names && names.length !== items.length) {
      throw new Refusal("wrong_arguments", `${names.length} column names are given for ${items.length} columns.`, {
        offset: syntax.at,
      });
    }
    const columns = items.map(({ name, expr }, index) => ({ name: names?.[index] ?? name, ...typedAs(expr) }));
    const [, repeated] =
      [...groupBy(columns, ({ name }) => name.toLowerCase()).values()].find(([, second]) => second) ?? [];
    if (repeated)
      throw new Refusal("duplicate_name", `The query has two columns called "${repeated.name}".`, {
        offset: syntax.at,
        hint: "Give one an alias.",
      });
    return { query: names ? renamed(query, names) : query, columns, weight };
  }

  private query(syntax: QuerySyntax, around: Around): Query {
    const ctes = syntax.with.length > 0 ? this.withCtes(syntax, around) : around.ctes;
    const { body, at, orderBy, limit, offset } = syntax;
    if (body.kind === "select") return this.select(body, { ...around, ctes }, syntax);
    if (orderBy.length === 0 && limit === undefined && !offset) return this.body(body, { ...around, ctes });
    const from = { at, source: { ...syntax, with: [], ...NO_ENDING, limit: undefined, offset: undefined } };
    return this.select(
      { kind: "select", at, items: [{ kind: "all", at, of: [] }], from, joins: [] },
      { ...around, ctes },
      syntax,
    );
  }

  private withCtes(syntax: QuerySyntax, around: Around): Around["ctes"] {
    const ctes = new Map(around.ctes);
    for (const { alias, source, columnNames } of syntax.with)
      ctes.set(alias.toLowerCase(), this.readable(source as QuerySyntax, { ...around, ctes }, columnNames));
    return ctes;
  }

  private body(syntax: QueryBody, around: Around): Query {
    if (syntax.kind === "select") return this.select(syntax, around, NO_ENDING);
    return syntax.kind === "set" ? this.set(syntax, around) : this.query(syntax, around);
  }

  private set({ operator, branches, at }: SetSyntax, around: Around): Query {
    const bound = branches.map((branch) => this.body(branch, around));
    return detailing({ offset: at }, () => combine(operator, bound, () => this.alias("branch")));
  }

  private select(syntax: SelectSyntax, around: Around, ending: Ending): Select {
    const scope = new QueryScope(FLAVOURS[this.context.flavour], around.scope);
    const context = this.contextIn(scope, around);
    const from = syntax.from && this.from(syntax.from, scope, around).relation;
    const joins: Join[] = [];
    const conditions: Expr[] = [];
    for (const join of syntax.joins) {
      const { type, at } = join;
      if (type === "semi" || type === "anti") conditions.push(this.existence(join, scope.fork(), around));
      else if (conditions.length > 0 && (type === "right" || type === "full")) {
        const message = `A ${type.toUpperCase()} JOIN cannot follow a SEMI or ANTI JOIN, or a condition on an UNNEST.`;
        throw new Refusal("unsupported", message, { offset: at, hint: "Use a subquery." });
      } else
        joins.push(
          detailing({ offset: at }, () => dependent({ type, ...this.joined(join, scope, around) }, conditions)),
        );
    }
    const where = and([...conditions, syntax.where ? bindPredicate(this.source, context, syntax.where) : TRUE]);
    const projection = bindProjection(this.source, syntax, ending.orderBy, scope, context);
    return {
      kind: "select",
      from,
      joins,
      where: where === TRUE ? undefined : where,
      ...projection,
      limit: ending.limit,
      offset: ending.offset,
    };
  }

  private contextIn(scope: QueryScope, { ctes }: Around): BindContext {
    return {
      ...this.context,
      resolve: (reference) =>
        (reference.kind === "hole" && this.context.fill?.(reference.text)) || scope.resolve(reference),
      subquery: (query) => this.query(query, { ctes, scope }),
    };
  }

  private joined(join: JoinSyntax, scope: QueryScope, around: Around): Omit<Join, "type"> {
    const { relation, using } = this.from(join, scope, around, join.type, join.using);
    const on = and([using, join.on ? bindPredicate(this.source, this.contextIn(scope, around), join.on) : TRUE]);
    return { relation, on: join.type === "cross" ? undefined : on };
  }

  /** The condition that a SEMI or ANTI JOIN stands for. */
  private existence(join: JoinSyntax, scope: QueryScope, around: Around): Expr {
    const { relation: from, on: where } = this.joined(join, scope, around);
    const query: Select = { kind: "select", items: [{ name: "one", expr: integer(1) }], from, where };
    const exists: Expr = { kind: "subquery", type: "boolean", use: "exists", query, args: [] };
    return join.type === "semi" ? exists : not(exists);
  }

  private from(
    { source, alias: given, columnNames, isLateral, at }: FromSyntax,
    scope: QueryScope,
    around: Around,
    type?: JoinSyntax["type"],
    using?: readonly string[],
  ) {
    return detailing({ offset: at }, () => {
      if ("kind" in source && source.kind === "unnest") {
        const values = source.values.map((value) => bind(this.source, this.contextIn(scope, around), value));
        const [alias, flavour] = [this.alias(given ?? "items"), FLAVOURS[this.context.flavour]];
        const { relation, items } = bindUnnest(values, source, { alias: given, columnNames }, alias, flavour);
        return { relation, using: scope.add(alias, given === undefined ? [] : [given], items, type, using) };
      }
      const written = "kind" in source ? [] : source;
      if (columnNames && written.length > 0)
        throw new Refusal("unsupported", "A table's columns cannot be renamed in FROM.", { hint: "Use a subquery." });
      const readable =
        "kind" in source
          ? this.readable(source, isLateral ? { ...around, scope } : around, columnNames)
          : (around.ctes.get(written.join(".").toLowerCase()) ?? this.context.read(written));
      this.weight += readable.weight;
      if (this.weight > HEAVIEST)
        throw new Refusal(
          "limit_exceeded",
          `A query may read ${HEAVIEST} tables, counting those of the queries that it reads.`,
        );
      const names = given === undefined ? written.map((_, start) => written.slice(start).join(".")) : [given];
      const alias = this.alias(given ?? written.at(-1) ?? "subquery");
      const items = readable.columns.map((each) => ({ name: each.name, expr: column(each.name, each, alias) }));
      const relation = relationOf(readable, alias);
      return {
        relation: isLateral && type && relation.kind === "query" ? { ...relation, lateral: true as const } : relation,
        using: scope.add(alias, names, items, type, using),
      };
    });
  }

  /** Unique in the whole query, so that a correlated column can never be captured. */
  private alias(wanted: string): string {
    let alias = wanted.toLowerCase();
    for (let number = 2; this.aliases.has(alias); number++) alias = `${wanted.toLowerCase()}_${number}`;
    this.aliases.add(alias);
    return alias;
  }
}
