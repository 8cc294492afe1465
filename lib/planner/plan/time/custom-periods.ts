import { cached } from "../../../base/collections.ts";
import { and, compare, isNotNull, when } from "../../../sql/build.ts";
import { max } from "../../../sql/functions/aggregate/aggregates.ts";
import { ascending, lag, lead, over } from "../../../sql/functions/aggregate/windows.ts";
import { coalesce } from "../../../sql/functions/conditionals.ts";
import { addPeriods, periodOf } from "../../../sql/functions/time/dates.ts";
import { integer } from "../../../sql/literals.ts";
import type { Expr } from "../../../sql/tree.ts";
import { keyOf } from "../../../sql/walk.ts";
import { inTable } from "../../resolve/datasets/joined-fields.ts";
import type { CustomGrain } from "../../resolve/time/calendar.ts";
import type { Step } from "../steps.ts";
import { readSpine, spinesOf } from "./spines.ts";

/** The first and last of a period's rows in the spine. Both are NULL outside it. */
interface Period {
  readonly first: Expr;
  readonly last: Expr;
}

const joined = new WeakMap<Step, Map<string, Period & { later: Period }>>();

/**
 * The custom period that holds `time`, and the one `count` periods later. A period is a run of equal values in the
 * spine, so a name such as "Q1" may come again each year.
 */
export function customPeriodOf(step: Step, custom: CustomGrain, time: Expr, count = 0): Period & { later: Period } {
  const known = cached(joined, step, () => new Map());
  return cached(known, `${custom.name} ${count} ${keyOf(time)}`, () => {
    const { grain } = custom.spine;
    const days = readSpine(step.plan, custom.spine, `${custom.name}_calendar`, false);
    const label = inTable(days.alias, custom.value);
    const [first, name] = [days.step.define("period_start", days.time), days.step.define(custom.name, label)];
    const previous = days.step.define("previous", over(lag(label), { partitionBy: [], orderBy: ascending(days.time) }));
    const spineEnd = days.step.define("spine_end", over(max(days.time), { partitionBy: [] }));

    const periods = days.step.next(`${custom.name}_periods`);
    periods.where.push(compare(name, "is distinct from", previous));
    const startAfter = (ahead: number) =>
      ahead === 0 ? first : over(lead(first, integer(ahead)), { partitionBy: [], orderBy: ascending(first) });
    const periodAt = (ahead: number): Period => ({
      first: periods.define("later_start", startAfter(ahead)),
      last: periods.define("period_end", endOf(startAfter(ahead), startAfter(ahead + 1))),
    });
    const endOf = (start: Expr, next: Expr) => when(isNotNull(start), coalesce(addPeriods(next, -1, grain), spineEnd));
    const own = periodAt(0);
    const day = periodOf(grain, time);
    const isNamed = compare(spinesOf(step).bucket(time, { kind: "custom", grain, custom }), "=", name);
    step.join("left", periods, and([isNamed, compare(day, ">=", own.first), compare(day, "<=", own.last)]));
    return { ...own, later: periodAt(count) };
  });
}
