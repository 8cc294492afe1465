import { required } from "../../../base/collections.ts";
import { and, compare, isNull } from "../../../sql/build.ts";
import { cast } from "../../../sql/coerce.ts";
import { ascending, over, rowNumber } from "../../../sql/functions/aggregate/windows.ts";
import { coalesce } from "../../../sql/functions/conditionals.ts";
import { FALSE, integer, text, timeLiteral } from "../../../sql/literals.ts";
import type { Expr } from "../../../sql/tree.ts";
import { isNumeric, isTemporal } from "../../../sql/types.ts";
import type { Attribute } from "../../resolve/names/attribute.ts";
import type { MetricField } from "../../resolve/query.ts";
import type { Planning } from "../planning.ts";
import type { Step } from "../steps.ts";

/** Computes the field's metric, and joins it to `step`, whose rows have the attributes that `read` gives. */
export function joinMetric(planning: Planning, step: Step, field: MetricField, read: (key: Attribute) => Expr): Expr {
  const { query, on, id, places } = field;
  const own = on.map(read);
  const answer = planning.subquery(query);
  const named = answer.step.next(id);
  const keys = on.map(({ element }, index) => named.define(element.name, required(answer.keys[index])));
  const matching = (equals: (left: Expr, right: Expr) => Expr) =>
    and(keys.map((key, index) => equals(required(own[index]), key)));
  const value = required(answer.values[0]);
  if (places === undefined) {
    step.join(
      "left",
      named,
      matching((left, right) => compare(left, "=", right)),
    );
    return named.define(id, value);
  }

  const orderBy = [{ expr: value, descending: true }, ...ascending(...keys)];
  const place = named.define("place", over(rowNumber(), { partitionBy: [], orderBy }));
  const first = named.next("top_values");
  first.where.push(compare(place, "<=", integer(places)));
  step.join("left", first, matching(isSameOrBothNull));
  return place;
}

/** As two equalities, since engines would compare every pair of rows for IS NOT DISTINCT FROM. */
function isSameOrBothNull(left: Expr, right: Expr): Expr {
  const known = (value: Expr) => {
    if (isNumeric(value.type)) return coalesce(value, integer(0));
    if (isTemporal(value.type)) return coalesce(value, timeLiteral(0, value.type));
    return value.type === "boolean" ? coalesce(value, FALSE) : coalesce(cast(value, "varchar"), text(""));
  };
  return and([compare(known(left), "=", known(right)), compare(isNull(left), "=", isNull(right))]);
}
