import { cached } from "../../../base/collections.ts";
import { detailing, Refusal } from "../../../base/refusal.ts";
import { foldName } from "../../../model/catalog.ts";
import type { DataType } from "../../../sql/types.ts";
import { keyOf } from "../../../sql/walk.ts";
import type { Source } from "../datasets/source.ts";
import { bindExpression, type Condition, type Names, type OverFields } from "../filters/predicates.ts";
import type { MeasureTerm } from "../metrics/terms.ts";
import { type Attribute, isOwnTime } from "../names/attribute.ts";
import { type BoundDimension, type Field, formulaOfField } from "../query.ts";

/** Adds the request's own dimensions to `names`. Each may use those before it, so none can use itself. */
export function withAdHocDimensions<F extends { id: string; type: DataType }>(
  names: Names<F>,
  dimensions: readonly BoundDimension[] = [],
): Names<F> {
  const positions = new Map(dimensions.map(({ name }, position) => [foldName(name), position]));
  const bound = new Map<BoundDimension, Condition<F>>();
  const before = (end: number): Names<F> => ({
    ...names,
    expression(name) {
      const position = positions.get(foldName(name)) ?? end;
      const dimension = position < end ? dimensions[position] : undefined;
      const hint = `Check the ad-hoc dimension "${dimension?.name}".`;
      return (
        dimension &&
        cached(bound, dimension, () =>
          detailing({ hint }, () => bindExpression(dimension.bound ?? dimension.sql, before(position))),
        )
      );
    },
  });
  return before(dimensions.length);
}

/** A group-by that is computed from other fields of the rows of `source`. */
export function computedKey(name: string, source: Source, formula: OverFields<Field>): Attribute {
  const { expr, fields } = formula;
  const [only] = fields;
  if (expr.kind === "column" && only?.kind === "attribute") return only;
  const id = `=${keyOf(expr)}`;
  return {
    kind: "attribute",
    id,
    family: id,
    type: expr.type,
    hops: fields.flatMap(attributesBehind).flatMap(({ hops }) => hops),
    element: { source, name: foldName(name), definition: { name } },
    formula,
  };
}

/** The stored attributes that decide a field's value. */
export function attributesBehind(field: Field): Attribute[] {
  if (field.kind === "metric") return field.on.flatMap(attributesBehind);
  return formulaOfField(field)?.fields.flatMap(attributesBehind) ?? [field];
}

/** A field that is computed as rows are read sees each row's own time, and not the time at which it counts. */
export function checkStaysInTime(term: MeasureTerm, field: Field, subject: string): void {
  const moves = term.shifts.length > 0 || term.accumulation || term.onSpine || term.measure.snapshot;
  if (!moves || isOwnTime(field, term.time) || !attributesBehind(field).some((read) => isOwnTime(read, term.time)))
    return;
  throw new Refusal(
    "unsupported",
    `"${term.name}" does not count each row at its own time, so ${subject} cannot be worked out for it.`,
    { hint: "Group by the time itself, or by an expression over nothing but the time." },
  );
}
