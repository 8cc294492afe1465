import { isFiner } from "../../../base/grains.ts";
import type { Expr, Operator } from "../../../sql/tree.ts";
import { ALWAYS, hull, intersection, type Range } from "../../ranges.ts";
import { constantTime } from "../../simplify/constants.ts";
import type { Predicate } from "../filters/predicates.ts";
import { periodOfBucket, type TimeBucket } from "./buckets.ts";
import { ceilToPeriod, nextStart, type Period } from "./periods.ts";

/** What a predicate says about the times that pass it. */
export interface Bounds {
  readonly range: Range;
  /** Whether every time in the range passes, so that the range can stand in for the predicate. */
  readonly exact: boolean;
}

const UNKNOWN: Bounds = { range: ALWAYS, exact: false };
export const MIRRORED: Partial<Record<Operator, Operator>> = { "<": ">", "<=": ">=", ">": "<", ">=": "<=", "=": "=" };

/** The bounds that the predicate sets on one time, which `isTheTime` recognises among its fields. */
export function boundsOn<F extends { id: string; bucket?: TimeBucket }>(
  { expr, fields }: Predicate<F>,
  isTheTime: (field: F) => boolean,
): Bounds {
  return boundsOf(expr, (node) => {
    const field = node.kind === "column" && fields.find(({ id }) => id === node.name);
    return field && isTheTime(field) ? periodOfBucket(field.bucket) : undefined;
  });
}

function boundsOf(predicate: Expr, periodOfField: (expr: Expr) => Period | undefined): Bounds {
  if (predicate.kind !== "operation") return UNKNOWN;
  const { operator, args } = predicate;
  if (operator === "and" || operator === "or") {
    const parts = args.map((arg) => boundsOf(arg, periodOfField));
    const ranges = parts.map(({ range }) => range);
    return operator === "or"
      ? { range: hull(ranges), exact: false }
      : { range: intersection(ranges), exact: parts.every(({ exact }) => exact) };
  }
  const [left, right] = args;
  if (!left || !right) return UNKNOWN;
  const period = periodOfField(left);
  if (operator === "in")
    return { range: hull(args.slice(1).map((item) => compared(period, "=", item).range)), exact: false };
  return period ? compared(period, operator, right) : compared(periodOfField(right), MIRRORED[operator], left);
}

function compared(period: Period | undefined, operator: Operator | undefined, constant: Expr): Bounds {
  const time = constantTime(constant);
  if (!period || isFiner(period.grain, "millisecond") || time === undefined) return UNKNOWN;
  const [atOrAfter, after] = [ceilToPeriod(period, time), nextStart(period, time)];
  const ends: Partial<Record<Operator, Partial<Range>>> = {
    ">=": { from: atOrAfter },
    ">": { from: after },
    "<": { to: atOrAfter },
    "<=": { to: after },
    "=": { from: atOrAfter, to: after },
  };
  const range = operator && ends[operator];
  return range ? { range: { ...ALWAYS, ...range }, exact: true } : UNKNOWN;
}
