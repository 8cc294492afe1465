import { required } from "../../../base/collections.ts";
import type { Top } from "../../../model/request.ts";
import { column, compare, isNotNull, isNull, when } from "../../../sql/build.ts";
import { cast } from "../../../sql/coerce.ts";
import { text } from "../../../sql/literals.ts";
import type { Expr } from "../../../sql/tree.ts";
import type { Predicate } from "../filters/predicates.ts";
import type { Attribute } from "../names/attribute.ts";
import type { Field, MetricField, MetricQuery } from "../query.ts";
import { computedKey } from "./ad-hoc-dimensions.ts";

// `top` is a field, each value's place in a ranking. It is then a condition on that field or, with `other`, a group-by.

/** The rest are grouped under this and labelled last, so that they stay apart from a value that reads like the label. */
const REST = text("(the rest, after the top values)");

export function placeOf(key: Attribute, ranking: MetricQuery, { count }: Top): MetricField {
  return { kind: "metric", id: `place of ${key.id}`, type: "bigint", query: ranking, on: [key], places: count };
}

export function isPlaced(place: MetricField, isRest = false): Predicate<Field> {
  return { expr: (isRest ? isNull : isNotNull)(column(place.id, place.type)), fields: [place], depth: 0 };
}

export function placedOrRest(place: MetricField, { dimension }: Top): Attribute {
  const key = required(place.on[0]);
  const expr = when(isPlaced(place).expr, cast(column(key.id, key.type), "varchar"), REST);
  return computedKey(dimension, key.element.source, { expr, fields: [place, key] });
}

export function labelled(key: Expr, label: string): Expr {
  return when(compare(key, "=", REST), text(label), key);
}
