import { cached } from "../../../base/collections.ts";
import type { Grain } from "../../../base/grains.ts";
import { compare, isNotNull } from "../../../sql/build.ts";
import { max } from "../../../sql/functions/aggregate/aggregates.ts";
import { periodOf } from "../../../sql/functions/time/dates.ts";
import type { Expr } from "../../../sql/tree.ts";
import { keyOf } from "../../../sql/walk.ts";
import { inTable } from "../../resolve/datasets/joined-fields.ts";
import { bucketed, type TimeBucket } from "../../resolve/time/buckets.ts";
import type { Spine } from "../../resolve/time/calendar.ts";
import { startOfPeriod } from "../../resolve/time/periods.ts";
import { type Plan, type Step, tableAs } from "../steps.ts";

/** A step over a spine, with its time as a `spine.grain` period. */
export function readSpine(plan: Plan, spine: Spine, hint: string, grouped: boolean) {
  const alias = plan.name("spine");
  const step = plan.step(hint, tableAs(spine.table.name, alias), grouped);
  return { step, alias, time: periodOf(spine.grain, inTable(alias, spine.time)) };
}

export function lastPeriodOf(spine: Spine, grain: Grain): Expr {
  const expr = periodOf(grain, max(inTable("spine", spine.time)));
  const from = tableAs(spine.table.name, "spine");
  return {
    kind: "subquery",
    use: "value",
    args: [],
    type: expr.type,
    query: { kind: "select", items: [{ name: "last_period", expr }], from },
  };
}

/** Looks times up in spines from one step, joining each spine as often as needed and no more. */
class SpineLookups {
  private readonly aliases = new Map<string, string>();
  private readonly memberships = new Map<string, Expr>();

  constructor(private readonly step: Step) {}

  bucket(time: Expr, bucket: TimeBucket): Expr {
    if (bucket.kind === "steady") return periodOf(bucket.grain, bucket.clock.ofWall(time));
    if (bucket.kind === "anchored") return startOfPeriod(bucket.period, time);
    if (bucket.kind === "computed") return bucket.of((part) => this.bucket(time, part));
    if (bucket.kind !== "custom") return bucketed(time, bucket);
    const { spine, value } = bucket.custom;
    const period = periodOf(spine.grain, time);
    const alias = cached(this.aliases, `${spine.name} ${keyOf(period)}`, () => {
      const name = this.step.plan.name("calendar");
      this.step.join(
        "left",
        tableAs(spine.table.name, name),
        compare(period, "=", periodOf(spine.grain, inTable(name, spine.time))),
      );
      return name;
    });
    return inTable(alias, value);
  }

  /** Whether the spine has the period. */
  has(spine: Spine, period: Expr, grain: Grain): Expr {
    return cached(this.memberships, `${spine.name} ${grain} ${keyOf(period)}`, () => {
      const periods = readSpine(this.step.plan, spine, `spine_${grain}s`, true);
      const listed = periods.step.define(`spine_${grain}`, periodOf(grain, periods.time));
      this.step.join("left", periods.step, compare(period, "=", listed));
      return isNotNull(listed);
    });
  }
}

const lookups = new WeakMap<Step, SpineLookups>();

export const spinesOf = (step: Step): SpineLookups => cached(lookups, step, () => new SpineLookups(step));
