import { required } from "../../base/collections.ts";
import { type Dialect, inexpressible, sql, sqlCall } from "../dialects/dialect.ts";
import { wallClockIn } from "../functions/time/dates.ts";
import { text } from "../literals.ts";
import type { Expr, Join, Query, Relation, Select, SelectItem, Statement, Unnest } from "../tree.ts";
import { ExprPrinter, tooLong } from "./print-expr.ts";

/** The only place where trees become text. */
export function print(statement: Statement, dialect: Dialect): string {
  return withinLimit(new Printer(dialect, statement.constants).statement(statement), dialect);
}

/** The same with columns of types that the engine's tables can store. */
export function printStored(statement: Statement, dialect: Dialect): string {
  const items = statement.select.items.map(({ name, expr }): SelectItem => {
    if (expr.type === "timestamptz" && dialect.storesInstantsInUtc)
      return { name, expr: wallClockIn(text("UTC"), expr) };
    const type = expr.type === "null" ? "boolean" : expr.type;
    return { name, expr: dialect.castsToStore?.includes(type) ? { kind: "cast", type, args: [expr] } : expr };
  });
  return print({ ...statement, select: { ...statement.select, items } }, dialect);
}

/** A statement for which the engine must resolve and type all the printed ones, and reads no row. */
export function printCheck(statements: readonly string[], dialect: Dialect): string {
  const branches = statements.map((statement) => `SELECT 1 AS one FROM (\n${statement}\n) AS checked`);
  return withinLimit(`SELECT one FROM (${branches.join("\nUNION ALL\n")}) AS checks LIMIT 0`, dialect);
}

/** A select that reads printed statements as tables, by their names. Each may read those before it. */
export function printOver(tables: readonly { name: string; sql: string }[], select: Select, dialect: Dialect): string {
  const printer = new Printer(dialect);
  const named = tables.map(({ name, sql }) => `${printer.exprs.name(name)} AS (\n${sql}\n)`);
  const opening = named.length > 0 ? `WITH ${named.join(",\n")}\n` : "";
  return withinLimit(opening + printer.statement({ with: [], select }), dialect);
}

function withinLimit(text: string, dialect: Dialect): string {
  const { maxStatementBytes } = dialect;
  // A character takes at most three bytes, so most statements need no counting.
  if (text.length * 3 <= maxStatementBytes || new TextEncoder().encode(text).length <= maxStatementBytes) return text;
  throw tooLong(dialect);
}

export function printExpr(expr: Expr, dialect: Dialect): string {
  return new Printer(dialect).exprs.print(expr);
}

class Printer {
  readonly exprs: ExprPrinter;

  constructor(
    private readonly dialect: Dialect,
    constants?: Statement["constants"],
  ) {
    this.exprs = new ExprPrinter(dialect, (query) => this.query(query, true).join(" "), constants);
  }

  statement({ with: steps, select }: Statement): string {
    const as = this.dialect.materializesSteps ? "AS MATERIALIZED" : "AS";
    const named = steps.map(
      ({ name, query }) => `${this.exprs.name(name)} ${as} (\n  ${this.query(query).join("\n  ")}\n)`,
    );
    const opening = (this.dialect.preamble ?? "") + (named.length > 0 ? `WITH ${named.join(",\n")}\n` : "");
    return opening + this.query(select).join("\n");
  }

  /** Lines are kept apart until the end: indenting finished text would reach into string literals. */
  private query(given: Query, inline = false): string[] {
    const query = this.dialect.query?.(given) ?? given;
    if (query.kind === "select") return this.clauses(query, inline);
    if (query.operator.endsWith(" all")) this.need(query.operator.toUpperCase());
    return query.branches.flatMap((branch, index) => [
      ...(index > 0 ? [query.operator.toUpperCase()] : []),
      ...this.query(branch, inline),
    ]);
  }

  private clauses(select: Select, inline = false): string[] {
    const { items, distinct, from, joins = [], where, groupBy, groupingSets, having, orderBy } = select;
    const keyword = distinct ? "SELECT DISTINCT" : "SELECT";
    const columns = items.map((item) => this.item(item));
    const oneLine = `${keyword} ${columns.join(", ")}`;
    const lines =
      inline || oneLine.length <= 100
        ? [oneLine]
        : [keyword, ...columns.map((column, index) => `  ${column}${index < columns.length - 1 ? "," : ""}`)];
    if (from) lines.push(`FROM ${this.relation(from)}`);
    for (const join of joins) lines.push(this.join(join));
    if (where) lines.push(`WHERE ${this.exprs.print(where)}`);
    const key = (item: number | Expr) => (typeof item === "number" ? String(item + 1) : this.exprs.print(item));
    if (groupingSets) lines.push(`GROUP BY ${this.groupingSets(select, groupingSets)}`);
    else if (groupBy?.length) lines.push(`GROUP BY ${groupBy.map(key).join(", ")}`);
    if (having) lines.push(`HAVING ${this.exprs.print(having)}`);
    const sorted = ({ item, ...direction }: NonNullable<Select["orderBy"]>[number]) => {
      const expr = typeof item === "number" ? required(items[item]).expr : item;
      const special = this.dialect.sort?.({ expr, ...direction });
      return special ? this.exprs.print(special) : this.exprs.sorted(key(item), direction);
    };
    if (orderBy?.length) lines.push(`ORDER BY ${orderBy.map(sorted).join(", ")}`);
    return [...lines, ...this.page(select)];
  }

  /** No engine takes a position in a set. */
  private groupingSets({ items, groupBy = [] }: Select, sets: NonNullable<Select["groupingSets"]>): string {
    this.need("GROUPING SETS");
    const keys = groupBy.map((key) => this.exprs.print(typeof key === "number" ? required(items[key]).expr : key));
    return `GROUPING SETS (${sets.map((set) => `(${set.map((at) => required(keys[at])).join(", ")})`).join(", ")})`;
  }

  private page({ limit, offset }: Select): string[] {
    if (!offset) return limit === undefined ? [] : [`LIMIT ${limit}`];
    if (this.dialect.putsOffsetFirst) return [`OFFSET ${offset}`, ...(limit === undefined ? [] : [`LIMIT ${limit}`])];
    // SQLite takes no OFFSET without a LIMIT.
    return [`LIMIT ${limit ?? Number.MAX_SAFE_INTEGER}`, `OFFSET ${offset}`];
  }

  private need(feature: string): void {
    if (this.dialect.lacks?.some((lacked) => lacked === feature)) throw inexpressible(feature, this.dialect.name);
  }

  private item({ name, expr }: SelectItem): string {
    const text = this.exprs.print(expr);
    return expr.kind === "column" && expr.name === name ? text : `${text} AS ${this.exprs.name(name)}`;
  }

  private join({ type, relation, on }: Join): string {
    return `${type.toUpperCase()} JOIN ${this.relation(relation)}${on ? ` ON ${this.exprs.print(on)}` : ""}`;
  }

  private unnest({ arrays, columns, position, alias }: Unnest): string {
    this.need("UNNEST");
    const own = this.dialect.unnest?.(arrays, position !== undefined);
    const rows = own
      ? this.exprs.print(own)
      : `${this.exprs.print(sqlCall("UNNEST", arrays))}${position ? " WITH ORDINALITY" : ""}`;
    const names = [...columns, ...(position ? [position] : [])].map((name) => this.exprs.name(name));
    return `${rows} AS ${this.exprs.name(alias)} (${names.join(", ")})`;
  }

  private relation(relation: Relation): string {
    if (relation.kind === "unnest") return this.unnest(relation);
    if (relation.kind === "series") {
      const alias = (suffix = "") => sql([this.exprs.name(relation.alias + suffix)]);
      return this.exprs.print(this.dialect.series(relation.count, alias));
    }
    if (relation.kind === "query") {
      if (relation.lateral) this.need("LATERAL");
      const query = this.query(relation.query, true).join(" ");
      return `${relation.lateral ? "LATERAL " : ""}(${query}) AS ${this.exprs.name(relation.alias)}`;
    }
    const { catalog, schema, name } = this.dialect.table?.(relation.table) ?? relation.table;
    const table = [catalog, schema, name].flatMap((part) => (part ? [this.exprs.name(part)] : [])).join(".");
    return relation.alias ? `${table} AS ${this.exprs.name(relation.alias)}` : table;
  }
}
