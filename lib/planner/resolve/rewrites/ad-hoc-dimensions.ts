import { cached } from "../../../base/collections.ts";
import { commonGrain } from "../../../base/grains.ts";
import { detailing, Refusal } from "../../../base/refusal.ts";
import { foldName } from "../../../model/catalog.ts";
import type { Expr } from "../../../sql/tree.ts";
import type { DataType } from "../../../sql/types.ts";
import { keyOf } from "../../../sql/walk.ts";
import type { Source } from "../datasets/source.ts";
import { applied, bindExpression, type Condition, type Names, type OverFields } from "../filters/predicates.ts";
import type { MeasureTerm } from "../metrics/terms.ts";
import { type Attribute, attribute, isOwnTime } from "../names/attribute.ts";
import { type BoundDimension, type Field, formulaOfField } from "../query.ts";
import type { TimeBucket } from "../time/buckets.ts";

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
  const times = fields.flatMap((field) =>
    field.kind === "attribute" && field.bucket ? [{ ...field, bucket: field.bucket }] : [],
  );
  const [time] = times;
  // An expression over one time is a way to cut that time, so it follows offsets and filled gaps as a grain does.
  if (time && times.length === fields.length && times.every((each) => isSameTime(each, time))) {
    const grain = commonGrain(time.bucket.grain, ...times.map(({ bucket }) => bucket.grain));
    const of = (read: (bucket: TimeBucket) => Expr) => applied({ expr, fields: times }, ({ bucket }) => read(bucket));
    return {
      ...attribute(time.hops, time.element, { kind: "computed", grain, name: id, type: expr.type, of }),
      formula,
    };
  }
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

const isSameTime = (a: Attribute, b: Attribute & { bucket: TimeBucket }) =>
  a.element === b.element && a.hops.at(-1) === b.hops.at(-1) && a.defaultValue === undefined;

/** The stored attributes that decide a field's value. */
export function attributesBehind(field: Field): Attribute[] {
  if (field.kind === "metric") return field.on.flatMap(attributesBehind);
  return formulaOfField(field)?.fields.flatMap(attributesBehind) ?? [field];
}

export const movesInTime = ({ shifts, accumulation, onSpine, measure }: MeasureTerm): boolean =>
  shifts.length > 0 || onSpine || Boolean(accumulation ?? measure.snapshot);

/** A field that is computed as rows are read sees each row's own time, and not the time at which it counts. */
export function checkStaysInTime(term: MeasureTerm, field: Field, subject: string): void {
  if (
    !movesInTime(term) ||
    isOwnTime(field, term.time) ||
    !attributesBehind(field).some((read) => isOwnTime(read, term.time))
  )
    return;
  throw new Refusal(
    "unsupported",
    `"${term.name}" does not count each row at its own time, so ${subject} cannot be worked out for it.`,
    { hint: "Group by the time itself, or by an expression over nothing but the time." },
  );
}
