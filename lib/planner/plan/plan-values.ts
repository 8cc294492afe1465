import { required } from "../../base/collections.ts";
import { isFiner } from "../../base/grains.ts";
import { isNotNull } from "../../sql/build.ts";
import { TRUE } from "../../sql/literals.ts";
import { isBounded } from "../ranges.ts";
import { applied } from "../resolve/filters/predicates.ts";
import type { ValueField, ValuesQuery } from "../resolve/values.ts";
import { periodsIn } from "./combine/gaps.ts";
import type { Answer, Planning } from "./planning.ts";
import { Scope } from "./scan/scope.ts";
import { spinesOf } from "./time/spines.ts";

/** Lists the combinations of dimensions. Datasets are joined in full, so that no value of any is lost. */
export function planValues(planning: Planning, query: ValuesQuery): Answer {
  const { source, periods, keys, predicates } = query;
  const joinType = query.isOfOwnRows ? "left" : "full";
  const calendar = periods && periodsIn(planning.plan, periods, false);
  const scope = source && new Scope(planning, source, { hint: "values", grouped: false, joinType });
  const step = scope?.step ?? required(calendar).step;
  const time = calendar && (scope ? calendar.step.define("period", calendar.time) : calendar.time);
  if (scope && calendar) step.join("cross", calendar.step);
  // A row that only a joined dataset has gets no period, and so lies in no range.
  if (scope && time && isBounded(periods.range)) step.where.push(isNotNull(time));

  const spines = spinesOf(step);
  const read = (field: ValueField) =>
    field.kind === "period" ? spines.bucket(required(time), field.bucket) : required(scope).field(field, time);
  const showsHours = periods && isFiner(periods.grain, "day");
  if (time && showsHours) step.where.push(planning.clock.steady?.happened(time) ?? TRUE);
  step.where.push(...predicates.map((predicate) => applied(predicate, read)));
  const values = keys.map((key) => step.define(key.id, key.kind === "computed" ? applied(key, read) : read(key)));
  return { step, keys: values, values: [] };
}
