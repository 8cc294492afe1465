import { required, unique } from "../../../base/collections.ts";
import { detailing, quoted, Refusal } from "../../../base/refusal.ts";
import { parseCalledName } from "../../../model/references.ts";
import { bindPredicate } from "../../../sql/bind/bind.ts";
import { column } from "../../../sql/build.ts";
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
import { fieldCondition } from "./field-filters.ts";

/** One of the conditions that a filter joins with AND. Its columns stand for fields, by their ids. */
export interface Predicate<F> {
  readonly expr: Expr;
  readonly fields: readonly F[];
  readonly depth: number;
}

/** What the names in a filter mean. */
export interface Names<F> {
  readonly flavour: FlavourName;
  readonly clock: Clock;
  readonly warn: Warn;
  /** `mayBeColumn` is set for a bare name in a definition. */
  attribute(name: string, options: { kind?: Reachable["kind"]; mayBeColumn?: boolean }): F;
  metric(name: string, entity: string): F;
}

/** A whole filter, in which the time of the request is still open. */
export interface Condition<F> {
  readonly whole: Expr;
  readonly fields: ReadonlyMap<string, F>;
}

export function bindFilter<F extends { id: string; type: DataType }>(filter: Filter, names: Names<F>): Predicate<F>[] {
  return predicatesOf(bindCondition(filter, names), filter.depth, names.clock);
}

export function bindCondition<F extends { id: string; type: DataType }>(
  { condition, flavour }: Filter,
  names: Names<F>,
): Condition<F> {
  const fields = new Map<string, F>();
  const standIn = (field: F) => {
    fields.set(field.id, field);
    return column(field.id, field.type);
  };
  const whole =
    typeof condition === "string"
      ? bindPredicate(condition, {
          flavour: flavour ?? names.flavour,
          passThrough: flavour && names.warn,
          resolve: (reference) => standIn(fieldFor(reference, names, flavour !== undefined)),
        })
      : detailing({ hint: `Check the filter on "${condition.field}".` }, () =>
          fieldCondition(standIn(names.attribute(condition.field, {})), condition),
        );
  return { whole, fields };
}

export function predicatesOf<F>({ whole, fields }: Condition<F>, depth: number, clock: Clock): Predicate<F>[] {
  return conjunctsOf(clock.overFields(whole)).map((expr) => ({
    expr,
    fields: unique(findAll(expr, isColumn).map(({ name }) => required(fields.get(name)))),
    depth,
  }));
}

function fieldFor<F>(reference: Reference, names: Names<F>, isDefinition: boolean): F {
  if (reference.kind === "name") return names.attribute(reference.parts.join("."), { mayBeColumn: isDefinition });
  if (reference.members.length > 0)
    throw new Refusal("invalid_filter", `Nothing may follow ${quoted(reference.text)} after a dot.`, {
      hint: "Name a dimension.",
    });
  const field = holeName(reference);
  if (field !== undefined) return names.attribute(field, {});
  const { kind, name, groupBy } = parseCalledName(reference.text);
  if (kind !== "metric") return names.attribute(name, { kind });
  const [entity, ...others] = groupBy;
  if (entity && others.length === 0) return names.metric(name, entity);
  throw new Refusal("invalid_filter", `${quoted(reference.text)} must be grouped by exactly one entity.`, {
    hint: `Write Metric('${name}', group_by=['entity']).`,
  });
}

/** The predicate as SQL, given each field's value. */
export function applied<F extends { id: string }>({ expr, fields }: Predicate<F>, read: (field: F) => Expr): Expr {
  const values = new Map(fields.map((field) => [field.id, read(field)]));
  return replaceColumns(expr, ({ name }) => values.get(name));
}
