import { coarsest, type Grain, isFiner, nests } from "../../../base/grains.ts";
import { floorTime, parseTime } from "../../../base/wall-clock.ts";
import type { TableColumn } from "../../../catalog/metric-tables.ts";
import type { Source } from "../../../planner/resolve/datasets/source.ts";
import { isMetricTime } from "../../../planner/resolve/names/attribute.ts";
import { periodBucket, typeOfBucket } from "../../../planner/resolve/time/buckets.ts";
import { column } from "../../../sql/build.ts";
import { cast } from "../../../sql/coerce.ts";
import { dateTrunc, grainOf } from "../../../sql/functions/time/dates.ts";
import { timeLiteral } from "../../../sql/literals.ts";
import type { Column, Expr, Operation } from "../../../sql/tree.ts";
import { rewrite } from "../../../sql/walk.ts";

interface Period {
  readonly name: string;
  readonly grain: Grain;
}

const COMPARISONS = ["=", "<>", "<", "<=", ">", ">=", "in"];

/**
 * Writes `date_trunc('month', metric_time)` as `metric_time__month`, which cubes, windows and offsets understand.
 * The value of the expression never changes, so no condition is widened.
 */
export class Periods {
  /** If not, `metric_time__week` is not what `date_trunc` gives, which then stays an expression. */
  private readonly weeksStartOnMonday: boolean;

  /** `sources` are where the request starts from. `dataGrain` is the finest that `metric_time` has for all its metrics. */
  constructor(
    private readonly fields: ReadonlyMap<string, TableColumn>,
    sources: readonly Source[],
    private readonly dataGrain: Grain = "nanosecond",
  ) {
    const owners = [...fields.values()].flatMap((each) =>
      each.role === "metric" ? [] : [each.attribute.element.source],
    );
    this.weeksStartOnMonday = [...sources, ...owners].every(
      ({ entry }) => (entry.calendar?.weekStart ?? "monday") === "monday",
    );
  }

  named(expr: Expr): Expr {
    return rewrite(expr, (node) => {
      if (node.kind === "operation" && COMPARISONS.includes(node.operator)) return this.compared(node);
      const period = this.periodOf(node);
      return period && cast(columnOf(period), node.type);
    });
  }

  /** The time is left bare, so that the planner sees its bounds. Midnight is a bound on days. */
  private compared(comparison: Operation): Expr | undefined {
    const [time, ...bounds] = comparison.args;
    const period = time && this.periodOf(time);
    if (!period) return undefined;
    const days = bounds.map(asDay);
    const cutsDays = [">=", "<"].includes(comparison.operator) && days[0] !== undefined;
    const left = columnOf(cutsDays ? { ...period, grain: coarsest(period.grain, "day") } : period);
    const right = bounds.map((bound, at) => (left.type === "date" && days[at]) || this.named(bound));
    return { ...comparison, args: [left, ...right] };
  }

  private periodOf(expr: Expr): Period | undefined {
    if (expr.kind === "column") {
      const field = this.fields.get(expr.name);
      if (field?.role !== "dimension" || !field.grain) return undefined;
      const grain = isMetricTime(field.name) ? coarsest(field.grain, this.dataGrain) : field.grain;
      return { name: field.name, grain };
    }
    if (expr.kind === "cast" && expr.type === "timestamp") return this.periodOf(expr.args[0]);
    if (expr.kind === "cast" && expr.type === "date") return cut(this.periodOf(expr.args[0]), "day");
    const [unit, time] = expr.kind === "call" && expr.fn === dateTrunc.definition ? expr.args : [];
    const isOwnWeek = time && grainOf(unit) === "week" && !this.weeksStartOnMonday;
    return time && !isOwnWeek ? cut(this.periodOf(time), grainOf(unit)) : undefined;
  }
}

function cut(period: Period | undefined, grain: Grain): Period | undefined {
  if (!period) return undefined;
  if (isFiner(grain, period.grain)) return nests(grain, period.grain) ? period : undefined;
  return nests(period.grain, grain) ? { ...period, grain } : undefined;
}

const columnOf = ({ name, grain }: Period): Column => column(`${name}__${grain}`, typeOfBucket(periodBucket(grain)));

/** The date, if it is a time at midnight that is written out. */
function asDay(expr: Expr): Expr | undefined {
  const value = expr.kind === "cast" && expr.type === "timestamp" ? expr.args[0] : expr;
  const isTime = value.kind === "literal" && (value.type === "date" || value.type === "timestamp");
  const parsed = isTime ? parseTime(value.value ?? "") : undefined;
  const isMidnight = parsed?.finerDigits === "" && floorTime(parsed.time, "day") === parsed.time;
  return isMidnight ? timeLiteral(parsed.time) : undefined;
}
