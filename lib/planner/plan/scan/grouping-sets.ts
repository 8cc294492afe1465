import { groupBy, required, unique } from "../../../base/collections.ts";
import { and, caseOf, compare } from "../../../sql/build.ts";
import { nullOf } from "../../../sql/coerce.ts";
import { integer } from "../../../sql/literals.ts";
import { keyOf } from "../../../sql/walk.ts";
import { type Attribute, isOwnTime } from "../../resolve/names/attribute.ts";
import type { RequestedMeasure } from "../../resolve/query.ts";
import type { Rows } from "../planning.ts";
import { accumulationOf } from "../time/cumulative.ts";

/**
 * Running totals of one scan all run within the same columns. Where they are grouped differently, as a total and its
 * detail are, each row is copied for each grouping, and those columns hold the keys of the copy's own.
 */
export function inGroupingSets(rows: Rows, measures: readonly RequestedMeasure[]): Rows {
  const keysOf = (requested: RequestedMeasure) =>
    requested.keys.map((key) => (isOwnTime(key, requested.term.time) ? nullOf(key.type) : rows.field(key, requested)));
  const groupingOf = (requested: RequestedMeasure) => keysOf(requested).map(keyOf).join();
  if (unique(measures.filter(accumulationOf).map(groupingOf)).length < 2) return rows;

  const sets = [...groupBy(measures, groupingOf).values()];
  const setKeys = sets.map(([first]) => keysOf(required(first)));
  const number = rows.step.repeat("grouping_set", integer(sets.length));
  const isSet = (index: number) => compare(number, "=", integer(index));
  return {
    ...rows,
    mask: (requested) => and([isSet(sets.findIndex((set) => set.includes(requested))), rows.mask(requested)]),
    field(field, requested) {
      const position = isOwnTime(field, requested.term.time) ? -1 : requested.keys.indexOf(field as Attribute);
      if (position < 0) return rows.field(field, requested);
      const values = setKeys.map((keys) => required(keys[position]));
      return unique(values.map(keyOf)).length === 1
        ? required(values[0])
        : caseOf(values.map((value, index) => [isSet(index), value]));
    },
  };
}
