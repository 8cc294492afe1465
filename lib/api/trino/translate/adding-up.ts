import { cached, required, unique } from "../../../base/collections.ts";
import { Refusal } from "../../../base/refusal.ts";
import type { DimensionColumn } from "../../../catalog/metric-tables.ts";
import { nameOf } from "../../../planner/policies/table-reads.ts";
import type { Term } from "../../../planner/resolve/metrics/terms.ts";
import { TRUE } from "../../../sql/literals.ts";
import { type Expr, itemsOf, type Query, type Relation, type Select } from "../../../sql/tree.ts";
import { conjunctsOf } from "../../../sql/walk.ts";
import { isAdditive, isConstant, splitsRows } from "./additivity.ts";
import type { BoundTable } from "./bind-statement.ts";
import { measure } from "./metric-uses.ts";
import { columnsIn, everyNodeOf, exprsOf, keysOf, relationsOf, subqueriesIn } from "./trees.ts";

/** A group-by of a request. It is compared by identity. */
interface Key {
  readonly kind: "key";
}

/** A metric's values, and the group-bys across which they cannot be added. */
interface Amount {
  readonly kind: "amount";
  readonly metric: string;
  readonly adds: boolean;
  readonly blockedBy: readonly Key[];
}

export type Origin = Key | Amount;

/** Stands for the branches of a union, which no GROUP BY can hold apart. */
const BRANCH: Key = { kind: "key" };

/** What each column of a request's result is. */
export function originsOfRequest(
  table: Pick<BoundTable, "fields">,
  keys: readonly { readonly name: string; readonly written: Expr }[],
  terms: ReadonlyMap<string, Term>,
): Map<string, Origin> {
  const origins = new Map<string, Origin>(keys.map(({ name }) => [name, { kind: "key" }]));
  for (const [metric, term] of terms) {
    const adds = isAdditive(term);
    const blocks = (expr: Expr) =>
      columnsIn(expr).some(({ name }) => splitsRows(term, table.fields.get(name) as DimensionColumn | undefined));
    const blockedBy = keys.flatMap(({ name, written }) => (!adds || blocks(written) ? [origins.get(name) as Key] : []));
    origins.set(metric, { kind: "amount", metric, adds, blockedBy });
  }
  return origins;
}

/** Refuses a SUM, anywhere around the requests, that would add up groups of a metric which do not add. */
export class AddingUp {
  private readonly checked = new Map<Query, (Origin | undefined)[]>();

  constructor(
    private readonly parts: ReadonlyMap<string, ReadonlyMap<string, Origin> | undefined>,
    private readonly isAllowed: boolean,
  ) {}

  /** Gives the origin of each of its columns. */
  check(query: Query): (Origin | undefined)[] {
    return cached(this.checked, query, () => {
      if (query.kind === "select") return this.select(query);
      const branches = query.branches.map((branch) => this.check(branch));
      return itemsOf(query).map((_, position) => {
        const amounts = branches.flatMap((origins) =>
          origins[position]?.kind === "amount" ? [origins[position]] : [],
        );
        const blocked = amounts.find(({ adds, blockedBy }) => !adds || blockedBy.length > 0);
        return blocked && { ...blocked, blockedBy: [BRANCH] };
      });
    });
  }

  private select(select: Select): (Origin | undefined)[] {
    const relations = new Map(relationsOf(select).map((relation) => [nameOf(relation), this.columnsOf(relation)]));
    const originOf = (expr: Expr): Origin | undefined => {
      if (expr.kind === "cast" && expr.type !== "date" && expr.type !== "bigint") return originOf(expr.args[0]);
      return expr.kind === "column" ? relations.get(expr.table ?? "")?.get(expr.name) : undefined;
    };
    const keysAmong = (exprs: readonly Expr[]) => exprs.map(originOf).filter((origin) => origin?.kind === "key");
    const pinnedBy = (condition: Expr) =>
      keysAmong(
        conjunctsOf(condition).flatMap((each) =>
          each.kind === "operation" && each.operator === "=" && each.args.some(isConstant) ? each.args : [],
        ),
      );
    const amountsIn = (expr: Expr, fixed: readonly Key[]): Amount[] => {
      const origin = originOf(expr);
      if (origin?.kind === "amount")
        return [{ ...origin, blockedBy: origin.blockedBy.filter((key) => !fixed.includes(key)) }];
      if (expr.kind === "subquery")
        return expr.use === "value" ? this.check(expr.query).filter((each) => each?.kind === "amount") : [];
      if (expr.kind !== "case") return carriedBy(expr).flatMap((arg) => amountsIn(arg, fixed));
      const results = expr.args.flatMap((arg, at) =>
        at % 2 === 1 || at === expr.args.length - 1 ? [{ arg, at }] : [],
      );
      // A pivot takes one group's value for each column.
      const isPivot = results.filter(({ arg }) => !isConstant(arg)).length === 1;
      return results.flatMap(({ arg, at }) =>
        amountsIn(arg, isPivot && at % 2 === 1 ? [...fixed, ...pinnedBy(required(expr.args[at - 1]))] : fixed),
      );
    };

    const pinned = pinnedBy(select.where ?? TRUE);
    const keys = keysOf(select).filter((_, at) => select.groupingSets?.every((set) => set.includes(at)) ?? true);
    for (const expr of exprsOf(select)) {
      for (const query of subqueriesIn(expr)) this.check(query);
      for (const call of everyNodeOf(expr).filter((node) => node.kind === "call")) {
        if (call.fn === measure.definition) throw misplacedMeasure();
        if (call.fn.name !== "sum" || this.isAllowed) continue;
        const fixed = [...pinned, ...keysAmong(call.over?.partitionBy ?? keys)];
        const blocked = amountsIn(required(call.args[0]), fixed).find(({ blockedBy }) => blockedBy.length > 0);
        if (blocked) throw doesNotAdd(blocked.metric);
      }
    }
    return select.items.map(({ expr }) => {
      const amounts = amountsIn(expr, pinned);
      const blockedBy = unique(amounts.flatMap((amount) => amount.blockedBy));
      const worst = amounts.find((amount) => !amount.adds || amount.blockedBy.length > 0) ?? amounts[0];
      return worst ? { ...worst, blockedBy } : originOf(expr);
    });
  }

  private columnsOf(relation: Relation): ReadonlyMap<string, Origin | undefined> | undefined {
    if (relation.kind === "table") return this.parts.get(relation.table.name);
    if (relation.kind !== "query") return undefined;
    const origins = this.check(relation.query);
    return new Map(itemsOf(relation.query).map(({ name }, position) => [name, origins[position]]));
  }
}

/** The operands whose amounts the value still is. A product of two columns, as in a weighted mean, is a new quantity. */
function carriedBy(expr: Expr): readonly Expr[] {
  if (!("args" in expr) || expr.type === "boolean") return [];
  if (expr.kind === "call" && expr.fn.name === "count") return [];
  const isProduct = expr.kind === "operation" && ["*", "/"].includes(expr.operator);
  return isProduct && !expr.args.some(isConstant) ? [] : expr.args;
}

const misplacedMeasure = () =>
  new Refusal("unsupported", "MEASURE takes a metric of a table, in the first SELECT that groups that table.", {
    text: "measure",
    hint: "Above that SELECT, or over a saved query, a metric is an ordinary column.",
  });

const doesNotAdd = (metric: string) =>
  new Refusal("not_additive", `The values of "${metric}" for these groups cannot be added up.`, {
    text: metric,
    hint: `Select MEASURE(${metric}) from its table at the grouping that you need. To add them anyway, SET SESSION vernier.allow_adding_up = true.`,
  });
