import { cached } from "../../../base/collections.ts";
import { Refusal } from "../../../base/refusal.ts";
import type { MetricRequest } from "../../../model/request.ts";
import type { BoundDimension } from "../../../planner/resolve/query.ts";
import { trino } from "../../../sql/dialects/trino.ts";
import { printExpr } from "../../../sql/print/print.ts";
import type { Expr, Relation } from "../../../sql/tree.ts";
import { keyOf } from "../../../sql/walk.ts";
import type { Origin } from "./adding-up.ts";
import type { BoundTable } from "./bind-statement.ts";
import type { Periods } from "./periods.ts";
import { columnsIn } from "./trees.ts";

/** A request that the statement reads as a table. */
export interface Part {
  readonly name: string;
  readonly request: MetricRequest;
  /** Requests that give the same columns, and are better if a cube answers them. */
  readonly alternatives?: readonly MetricRequest[];
  /** By column. */
  readonly origins?: ReadonlyMap<string, Origin>;
}

export type AddPart = (part: Omit<Part, "name">) => Relation & { kind: "table" };

/** Collects the group-bys and conditions of one request. What is more than a name becomes an ad-hoc dimension. */
export class RequestBuilder {
  readonly groupBy: string[] = [];
  private readonly where: string[] = [];
  private readonly adHoc = new Map<string, BoundDimension>();

  constructor(
    private readonly table: BoundTable,
    private readonly periods: Periods,
  ) {}

  /** Gives the column of the result, whose type may be narrower than the key's: a date for its midnight. */
  group(key: Expr): { name: string; type: Expr["type"] } {
    const named = this.overDimensions(key, "GROUP BY", "Group by dimensions, or put the metric in a subquery.");
    const isWidened = named.kind === "cast" && named.type === "timestamp" && named.args[0].type === "date";
    const bare = isWidened ? named.args[0] : named;
    const name = bare.kind === "column" ? bare.name : this.define("key", bare);
    if (!this.groupBy.includes(name)) this.groupBy.push(name);
    return { name, type: bare.type };
  }

  /** A group-by that is never one of the keys too, since a total may keep the one and leave out the other. */
  flag(condition: Expr): string {
    const name = this.define("flag", this.periods.named(condition));
    if (!this.groupBy.includes(name)) this.groupBy.push(name);
    return name;
  }

  filter(condition: Expr): void {
    const hint = "Put a condition on a metric in HAVING, as in HAVING MEASURE(revenue) > 0.";
    this.where.push(this.define("condition", this.overDimensions(condition, "WHERE", hint)));
  }

  request(): MetricRequest {
    return { groupBy: [...this.groupBy], where: [...this.where], adHocDimensions: [...this.adHoc.values()] };
  }

  private define(role: string, bound: Expr): string {
    const name = `sql_${role}_${this.adHoc.size + 1}`;
    return cached(this.adHoc, `${role} ${keyOf(bound)}`, () => ({ name, sql: printExpr(bound, trino), bound })).name;
  }

  private overDimensions(expr: Expr, clause: string, hint: string): Expr {
    const metric = columnsIn(expr).find(({ name }) => this.table.fields.get(name)?.role === "metric");
    if (!metric) return this.periods.named(expr);
    const message = `The metric "${metric.name}" has no value for a single row, so ${clause} cannot use it.`;
    throw new Refusal("unsupported", message, { text: metric.name, hint });
  }
}
