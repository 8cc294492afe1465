import { cached, required } from "../../base/collections.ts";
import { Refusal } from "../../base/refusal.ts";
import { and, column } from "../../sql/build.ts";
import { integer, NULL, TRUE } from "../../sql/literals.ts";
import type { Column, Expr, Join, Relation, Select, SelectItem, Statement, TableName } from "../../sql/tree.ts";
import type { DataType } from "../../sql/types.ts";
import { contains, findAll, isAggregate, isColumn, keyOf, replaceColumns } from "../../sql/walk.ts";

type Merge = (partial: Expr) => Expr;

/** Metrics in filters can each bring further ones. */
const MOST_STEPS = 5000;

/**
 * A plan is a tree of steps, each a SELECT that is read exactly once: engines that inline CTEs repeat no work.
 * A column has one name throughout. It is defined in one step and used in any later one; the steps between pass it on.
 */
export class Plan {
  private readonly names = new Set<string>();
  private readonly nextNumbers = new Map<string, number>();
  /** See `Statement`. */
  readonly stems = new Map<string, string>();
  private stepCount = 0;
  readonly owners = new Map<string, { step: Step; merge?: Merge }>();

  /** A name like `hint` that nothing else in the statement has. */
  name(hint: string): string {
    const stem = hint
      .toLowerCase()
      .replace(/[^a-z0-9_]+/g, "_")
      .replace(/^_+/, "")
      .replace(/^(?=\d|$)/, "_")
      .slice(0, 60);
    let name = stem;
    for (let number = this.nextNumbers.get(stem) ?? 2; this.names.has(name); number++) {
      name = `${stem}_${number}`;
      this.nextNumbers.set(stem, number + 1);
    }
    this.names.add(name);
    if (name !== stem) this.stems.set(name, stem);
    return name;
  }

  step(hint: string, input: Step | Union | Relation | undefined, grouped = false): Step {
    if (++this.stepCount > MOST_STEPS) throw new Refusal("limit_exceeded", `A query may have ${MOST_STEPS} steps.`);
    return new Step(this, this.name(hint), input, grouped);
  }

  statement(last: Step, items: readonly SelectItem[], clauses: Partial<Select>): Statement {
    const ctes: Cte[] = [];
    const select = last.select(items, ctes);
    return { with: ctes, select: { ...select, ...clauses }, stems: this.stems };
  }
}

type Cte = Statement["with"][number];

export function tableAs(table: TableName, alias: string): Relation {
  return { kind: "table", table, alias };
}

export class Step {
  readonly where: Expr[] = [];
  private readonly joins: { type: Join["type"]; to: Step | Relation; on?: Expr; rank: number }[] = [];
  private readonly kept: SelectItem[] = [];
  private readonly definitions = new Map<string, Expr>();
  private readonly columnsByExpr = new Map<string, Column>();

  /** A grouped step groups by every column read from it that is neither an aggregate nor a mergeable part. */
  constructor(
    readonly plan: Plan,
    readonly name: string,
    private input: Step | Union | Relation | undefined,
    public grouped: boolean,
  ) {}

  /** Makes the value readable by later steps. With `merge`, a later grouped step merges it and does not group by it. */
  define(hint: string, expr: Expr, merge?: Merge): Column {
    if (isPlanColumn(expr)) return expr;
    return cached(this.columnsByExpr, keyOf(expr), () => {
      const name = this.plan.name(hint);
      this.definitions.set(name, expr);
      this.plan.owners.set(name, { step: this, merge });
      return column(name, expr.type);
    });
  }

  /** Groups by these even if no later step reads them. Not for a branch of a union, or the last step. */
  keep(keys: readonly Column[]): void {
    this.kept.push(...keys.map((expr) => ({ name: expr.name, expr })));
  }

  next(hint: string): Step {
    return this.plan.step(hint, this);
  }

  groupedNext(hint: string): Step {
    return this.plan.step(hint, this, true);
  }

  /** Outer joins do not commute, so one with a `rank` goes before those of a higher one that it does not read. */
  join(type: Join["type"], to: Step | Relation, on?: Expr, rank = Number.POSITIVE_INFINITY): void {
    const reads = on ? findAll(on, isColumn).map(({ table }) => table) : [];
    const last = this.joins.findLastIndex(
      (join) => join.rank <= rank || !("alias" in join.to) || reads.includes(join.to.alias),
    );
    this.joins.splice(last + 1, 0, { type, to, on, rank });
  }

  /** Puts another relation in the place of the one with the same alias. */
  replace(relation: Relation): void {
    const isReplaced = (source: Step | Union | Relation | undefined) =>
      source && "alias" in source && source.alias === relation.alias;
    if (isReplaced(this.input)) this.input = relation;
    for (const join of this.joins) if (isReplaced(join.to)) join.to = relation;
  }

  /** Repeats each row `count` times, which must be at least once, and gives the repeat's number from 0. */
  repeat(hint: string, count: Expr): Column {
    const alias = this.plan.name(hint);
    this.join("cross", { kind: "series", count, alias });
    return column("n", "bigint", alias);
  }

  /** This step as a SELECT of `wanted`, adding the steps that it reads to `ctes`. */
  select(asked: readonly SelectItem[], ctes: Cte[]): Select {
    const wanted = [...asked, ...this.kept.filter(({ name }) => !asked.some((item) => item.name === name))];
    const items = wanted.map(({ name, expr }) => ({
      name,
      expr: replaceColumns(expr, (read) => this.expressionFor(read)),
    }));
    const isKey = ({ expr }: SelectItem, index: number) =>
      !contains(expr, isAggregate) && contains(required(wanted[index]).expr, isColumn);
    const groupBy = this.grouped ? items.flatMap((item, index) => (isKey(item, index) ? [index] : [])) : undefined;

    const inputs = [this.input, ...this.joins.map(({ to }) => to)].filter(
      (input) => input instanceof Step || input instanceof Union,
    );
    const reads = new Map(inputs.map((input) => [input, new Map<string, Column>()]));
    const requested = (expr: Expr): Expr => {
      if (inputs.length === 0) return expr;
      const providerOf = (read: Column) =>
        required(inputs.length === 1 ? inputs[0] : inputs.find((input) => input.provides(read.name)));
      for (const read of findAll(expr, isColumn).filter(isPlanColumn))
        reads.get(providerOf(read))?.set(read.name, read);
      if (!this.readsTables()) return expr;
      return replaceColumns(expr, (read) => (isPlanColumn(read) ? { ...read, table: providerOf(read).name } : read));
    };
    const relationOf = (source: Step | Union | Relation): Relation => {
      if (!("kind" in source)) return { kind: "table", table: { name: source.name } };
      return source.kind === "series" ? { ...source, count: requested(source.count) } : source;
    };

    const where = and(this.where);
    const select: Select = {
      kind: "select",
      items: items.map(({ name, expr }) => ({ name, expr: requested(expr) })),
      from: this.input && relationOf(this.input),
      joins: this.joins.map(({ type, to, on }) => ({ type, relation: relationOf(to), on: on && requested(on) })),
      where: where === TRUE ? undefined : requested(where),
      groupBy,
    };
    for (const [input, columns] of reads) {
      const items = [...columns.values()].map((read) => ({ name: read.name, expr: read }));
      const query = input.select(items.length > 0 ? items : [{ name: "one", expr: integer(1) }], ctes);
      ctes.push({ name: input.name, query });
    }
    return select;
  }

  provides(name: string): boolean {
    const sources = [this.input, ...this.joins.map(({ to }) => to)];
    return (
      this.definitions.has(name) || sources.some((source) => source && "provides" in source && source.provides(name))
    );
  }

  /** A table's columns may have any names, so ours must then say which step they come from. */
  private readsTables(): boolean {
    return [this.input, ...this.joins.map(({ to }) => to)].some(
      (source) => source && "kind" in source && source.kind !== "series",
    );
  }

  private expressionFor(read: Column): Expr {
    const merge = this.grouped && isPlanColumn(read) ? this.plan.owners.get(read.name)?.merge : undefined;
    return this.definitions.get(read.name) ?? merge?.(read) ?? read;
  }
}

/** The rows of several steps, one after the other. */
export class Union {
  readonly name: string;
  private readonly columns = new Map<string, ReadonlyMap<Step, Expr>>();

  constructor(
    private readonly plan: Plan,
    hint: string,
    private readonly branches: readonly Step[],
  ) {
    this.name = plan.name(hint);
  }

  /** A column with a value from each branch in `values`, and NULL from the others. */
  define(hint: string, type: DataType, values: Iterable<readonly [Step, Expr]>): Column {
    const name = this.plan.name(hint);
    this.columns.set(name, new Map(values));
    return column(name, type);
  }

  provides(name: string): boolean {
    return this.columns.has(name);
  }

  select(wanted: readonly SelectItem[], ctes: Cte[]): Cte["query"] {
    const itemsOf = (branch: Step) =>
      wanted.map(({ name, expr }) => ({
        name,
        expr: isColumn(expr) ? (this.columns.get(name)?.get(branch) ?? NULL) : expr,
      }));
    return {
      kind: "set",
      operator: "union all",
      branches: this.branches.map((branch) => branch.select(itemsOf(branch), ctes)),
    };
  }
}

/** Columns of tables always carry their table's alias. */
function isPlanColumn(expr: Expr): expr is Column {
  return expr.kind === "column" && expr.table === undefined;
}
