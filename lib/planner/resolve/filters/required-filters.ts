import { isBounded, type Range } from "../../ranges.ts";
import { asInput } from "../datasets/lookup.ts";
import { type Attribute, isOwnTime, type Vantage } from "../names/attribute.ts";
import type { Field } from "../query.ts";
import type { Resolver } from "../resolver.ts";
import type { Predicate } from "./predicates.ts";

/** The predicates, and those of the dataset's required filters whose dimension neither they nor the range bound. */
export function withRequiredFilters<F extends { readonly kind: string }>(
  resolver: Resolver,
  { source, time }: Omit<Vantage, "defaultGrain">,
  predicates: readonly Predicate<F>[],
  range?: Range,
): readonly Predicate<F | Field>[] {
  const { requiredFilters } = source.definition;
  if (!requiredFilters) return predicates;
  const filtered = predicates.flatMap(({ fields }) => fields).filter((field) => field.kind === "attribute");
  const isSupplied = (wanted: Attribute) =>
    (range !== undefined && isBounded(range) && isOwnTime(wanted, time)) ||
    (filtered as unknown as Attribute[]).some((field) => field.id === wanted.id || areTimesOfOne(field, wanted));
  const added = asInput(source.entry, () => {
    const missing = requiredFilters
      .filter(({ dimension }) => !isSupplied(resolver.attribute({ source, time, defaultGrain: "day" }, dimension)))
      .map(({ sql }) => ({ condition: sql, flavour: source.entry.flavour, depth: 0, defaultGrain: "day" as const }));
    return resolver.bindAll({ source, time }, missing);
  });
  return [...predicates, ...added];
}

/** A filter on its months bounds a time. One on the month's name or number does not. */
const areTimesOfOne = (a: Attribute, b: Attribute) =>
  a.family === b.family && a.bucket?.kind !== "part" && b.bucket?.kind !== "part";
