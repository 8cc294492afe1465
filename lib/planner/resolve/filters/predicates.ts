import { required, unique } from "../../../base/collections.ts";
import { detailing, quoted, Refusal } from "../../../base/refusal.ts";
import type { Calendar } from "../../../model/calendar.ts";
import { parseCalledName } from "../../../model/references.ts";
import { bind, bindPredicate } from "../../../sql/bind/bind.ts";
import { column } from "../../../sql/build.ts";
import { cast } from "../../../sql/coerce.ts";
import type { FlavourName } from "../../../sql/flavours/flavours.ts";
import type { Reference } from "../../../sql/parse/syntax.ts";
import type { Expr } from "../../../sql/tree.ts";
import type { DataType } from "../../../sql/types.ts";
import { conjunctsOf, findAll, isColumn, replaceColumns } from "../../../sql/walk.ts";
import type { Clock } from "../../clock.ts";
import type { Reachable } from "../datasets/entity-routes.ts";
import { holeName } from "../datasets/joined-fields.ts";
import type { Warn } from "../datasets/lookup.ts";
import type { Filter } from "../metrics/terms.ts";
import { isMetricTime, onSteadyClock } from "../names/attribute.ts";
import { fieldCondition } from "./field-filters.ts";
import { TimeComparisons } from "./time-comparisons.ts";

/** SQL whose columns stand for fields, by their ids. */
export interface OverFields<F> {
  readonly expr: Expr;
  readonly fields: readonly F[];
}

/** One of the conditions that a filter joins with AND. */
export interface Predicate<F> extends OverFields<F> {
  readonly depth: number;
}

/** What the names in a filter mean. */
export interface Names<F> {
  readonly flavour: FlavourName;
  readonly clock: Clock;
  readonly calendar?: Calendar;
  readonly warn: Warn;
  /** `mayBeColumn` is set for a bare name in a definition. */
  attribute(name: string, options: { kind?: Reachable["kind"]; mayBeColumn?: boolean }): F;
  /** `groupBy` is an entity, and perhaps a time. */
  metric(name: string, groupBy: readonly string[]): F;
  /** What a name stands for, if it is one of the request's ad-hoc dimensions. */
  expression?(name: string): Condition<F> | undefined;
  ignoresCase?(field: F): boolean;
}

/** A whole filter, in which the time of the request is still open. */
export interface Condition<F> {
  readonly whole: Expr;
  readonly fields: ReadonlyMap<string, F>;
}

type Typed = { id: string; type: DataType };

export function bindFilter<F extends Typed>(filter: Filter, names: Names<F>): Predicate<F>[] {
  return predicatesOf(bindCondition(filter, names), filter.depth, names.clock);
}

export function bindCondition<F extends Typed>({ condition, flavour }: Filter, names: Names<F>): Condition<F> {
  const { fields, named, resolve, times } = fieldReader(names, flavour !== undefined);
  const operator = times?.operator;
  const whole =
    typeof condition === "string"
      ? bindPredicate(condition, {
          flavour: flavour ?? names.flavour,
          passThrough: flavour && names.warn,
          resolve,
          operator,
        })
      : detailing({ hint: `Check the filter on "${condition.field}".` }, () => {
          const value = named(condition.field, {});
          const field = value.kind === "column" ? fields.get(value.name) : undefined;
          return fieldCondition(value, condition, {
            times,
            calendar: names.calendar,
            ignoresCase: field && names.ignoresCase?.(field),
          });
        });
  return { whole, fields };
}

/** A request's SQL over dimensions, of any type. */
export function bindExpression<F extends Typed>(sql: string | Expr, names: Names<F>): Condition<F> {
  const { fields, named, resolve, times } = fieldReader(names, false);
  if (typeof sql !== "string")
    return { whole: replaceColumns(sql, ({ name, type }) => cast(named(name, {}), type)), fields };
  return { whole: bind(sql, { flavour: names.flavour, resolve, operator: times?.operator }), fields };
}

export function predicatesOf<F>({ whole, fields }: Condition<F>, depth: number, clock: Clock): Predicate<F>[] {
  return conjunctsOf(clock.overFields(whole)).map((expr) => ({ ...withFields(expr, fields), depth }));
}

export function withFields<F>(expr: Expr, fields: ReadonlyMap<string, F>): OverFields<F> {
  return { expr, fields: unique(findAll(expr, isColumn).map(({ name }) => required(fields.get(name)))) };
}

/** Turns names into columns that stand for fields, and collects those. */
function fieldReader<F extends Typed>(names: Names<F>, isDefinition: boolean) {
  const fields = new Map<string, F>();
  const standIn = (field: F) => {
    fields.set(field.id, field);
    return column(field.id, field);
  };
  const named = (name: string, options: Parameters<Names<F>["attribute"]>[1]): Expr => {
    const adHoc = isDefinition ? undefined : names.expression?.(name);
    for (const field of adHoc?.fields.values() ?? []) standIn(field);
    return adHoc?.whole ?? standIn(names.attribute(name, options));
  };
  const resolve = (reference: Reference): Expr => {
    if (reference.kind === "name") return named(reference.parts.join("."), { mayBeColumn: isDefinition });
    if (reference.members.length > 0)
      throw new Refusal("invalid_filter", `Nothing may follow ${quoted(reference.text)} after a dot.`, {
        hint: "Name a dimension.",
      });
    const field = holeName(reference);
    if (field !== undefined) return named(field, {});
    const { kind, name, groupBy } = parseCalledName(reference.text);
    if (kind !== "metric") return named(name, { kind });
    const [entities, times] = [groupBy.filter((each) => !isMetricTime(each)), groupBy.filter(isMetricTime)];
    if (entities.length === 1 && times.length <= 1) return standIn(names.metric(name, [...entities, ...times]));
    throw new Refusal("invalid_filter", `${quoted(reference.text)} must be grouped by exactly one entity.`, {
      hint: `Write Metric('${name}', group_by=['entity']), or add 'metric_time' to take it for each period.`,
    });
  };
  const times = new TimeComparisons(names.clock, (value) => {
    const field = value.kind === "column" ? fields.get(value.name) : undefined;
    const steady = field && onSteadyClock(field, names.clock);
    return steady && { value: standIn(steady as Typed as F), clock: steady.bucket.clock };
  });
  // In a definition, SQL means what it means to the tool that it was written for.
  return { fields, named, resolve, times: isDefinition ? undefined : times };
}

/** The same as SQL, given each field's value. */
export function applied<F extends { id: string }>({ expr, fields }: OverFields<F>, read: (field: F) => Expr): Expr {
  const values = new Map(fields.map((field) => [field.id, read(field)]));
  return replaceColumns(expr, ({ name }) => values.get(name));
}
