import { required, uniqueBy } from "../../../base/collections.ts";
import { Refusal } from "../../../base/refusal.ts";
import { and, compare } from "../../../sql/build.ts";
import { onlyWhere } from "../../../sql/functions/aggregate/aggregates.ts";
import { over, rowNumber } from "../../../sql/functions/aggregate/windows.ts";
import { integer, TRUE } from "../../../sql/literals.ts";
import type { Call, Expr, Window } from "../../../sql/tree.ts";
import { isAggregate, isColumn, isWindowed, keyOf, rewrite } from "../../../sql/walk.ts";
import { joinedField } from "../../resolve/datasets/joined-fields.ts";
import { type Link, lastSide, repeatingLink } from "../../resolve/datasets/links.ts";
import type { Source } from "../../resolve/datasets/source.ts";
import type { MeasureTerm } from "../../resolve/metrics/terms.ts";
import { joinedFieldsOf } from "../../resolve/names/find-attribute.ts";
import type { RequestedMeasure } from "../../resolve/query.ts";
import { isMixed } from "../../resolve/time/timeline.ts";
import type { Rows } from "../planning.ts";
import type { Scope } from "./scope.ts";

const UNMOVED_BY_REPEATS = ["min", "max", "bool_and", "bool_or"];

export const feelsRepeats = ({ distinct, fn }: Call): boolean => !distinct && !UNMOVED_BY_REPEATS.includes(fn.name);

/**
 * Makes each measure count each of its own rows once in each group, however the joins repeat or invent them.
 * A row that is repeated counts at its first appearance only. Where nothing can repeat, nothing is added.
 */
export function countedOnce(scope: Scope, rows: Rows, measures: readonly RequestedMeasure[]): Rows {
  makeJoins(rows, measures);
  const conditions = new Map(
    measures.map((requested) => [
      requested,
      { exists: scope.exists(requested.term.via), repeats: repeatsOf(scope, rows, requested) },
    ]),
  );
  const needsStep = [...conditions.values()].some(({ repeats }) => repeats);
  const { step: joined } = scope;
  const step = needsStep ? joined.plan.step(`${joined.name}_once`, joined, joined.grouped) : joined;
  if (needsStep) joined.grouped = false;
  const lift = (hint: string, expr: Expr) => (needsStep && expr !== TRUE ? joined.define(hint, expr) : expr);

  return {
    step,
    field: (field, requested) => lift(field.id, rows.field(field, requested)),
    mask: (requested) => lift("counts", rows.mask(requested)),
    measured: (requested) => {
      const { exists, repeats } = required(conditions.get(requested));
      const isFirst = repeats ? compare(over(rowNumber(), repeats), "=", integer(1)) : TRUE;
      // A window inside a measure is a total of the rows that count as one, such as a unit's in a fact metric.
      const value = rewrite(rows.measured(requested), (node) =>
        isWindowed(node)
          ? lift("unit_total", over(node, required(repeats)))
          : isColumn(node)
            ? lift(node.name, node)
            : undefined,
      );
      const counts = (call: Call) =>
        and([lift("is_row", exists), feelsRepeats(call) ? lift("is_first", isFirst) : TRUE]);
      return rewrite(value, (node) => (isAggregate(node) ? onlyWhere(counts(node), node) : undefined));
    },
  };
}

/** Reads all that the measures will, as the joins that this makes decide which rows repeat. */
export function makeJoins(rows: Rows, measures: readonly RequestedMeasure[]): void {
  for (const requested of measures) {
    rows.measured(requested);
    const fields = [...requested.keys, ...(requested.timeline?.filters.flatMap((filter) => filter.fields) ?? [])];
    for (const field of fields) rows.field(field, requested);
  }
}

/** The window over the rows that count as one; undefined if each counts. */
function repeatsOf(scope: Scope, rows: Rows, requested: RequestedMeasure): Window | undefined {
  const { term, keys, timeline } = requested;
  const { calls, distinctBy, only } = term.measure;
  const identity = calls.some(feelsRepeats)
    ? (distinctBy?.map((key) => scope.own(key, term.via)) ?? rowIdentity(scope, term))
    : undefined;
  if (!identity) return undefined;
  if (timeline && (distinctBy || timeline.filters.some((filter) => isMixed(filter, term.time)))) {
    throw new Refusal(
      "unsupported",
      `"${term.name}" counts each row once in a group, which cannot be known here before its times are moved.`,
      {
        hint: "Ask for it without the offset or window, or keep conditions on its time apart from others.",
      },
    );
  }
  // A row that passes a filter through any of its joined rows must have a first appearance that passes.
  const partition = [
    ...keys.map((key) => rows.field(key, requested)),
    ...identity,
    rows.mask(requested),
    scope.own(only, term.via),
  ];
  const partitionBy = uniqueBy(
    partition.filter(({ kind }) => kind !== "literal"),
    keyOf,
  );
  return { partitionBy };
}

/** What tells the measure's rows apart among the joined ones; undefined if no join repeats them. */
export function rowIdentity(scope: Scope, { name, source, via, measure }: MeasureTerm): Expr[] | undefined {
  // A measure that aggregates a field from the many side of a join is a measure of those rows.
  const aggregated = measure.joinedNames.flatMap((field) => joinedFieldsOf(source, joinedField(field, "unknown")));
  const finer = aggregated
    .flatMap(({ hops }) => hops.map((_, index) => hops.slice(0, index + 1) as Link[]))
    .filter(
      (path) => path.at(-1)?.kind === "link" && !path.at(-1)?.toOne && !via.some(({ id }) => id === path.at(-1)?.id),
    );
  const links = scope.links.map((link) =>
    finer.some((path) => path.at(-1)?.id === link.id) ? { ...link, toOne: true } : link,
  );
  const repeating = repeatingLink(links, lastSide(source, via).id);
  return (
    repeating &&
    [via, ...finer].flatMap((path) =>
      keyOfRows(lastSide(source, path).to, name, repeating).map((key) => scope.own(key, path)),
    )
  );
}

function keyOfRows(dataset: Source, metric: string, repeating: Link): Expr[] {
  const key = dataset.primaryKey() ?? dataset.uniqueKeys()[0];
  if (key) return key;
  const unsure =
    repeating.definition.cardinality === undefined
      ? " If the join cannot repeat them, declare its relationship instead."
      : "";
  throw new Refusal(
    "missing_primary_key",
    `The join to "${repeating.to.shortName}" can repeat the rows of "${dataset.shortName}", so "${metric}" would count some twice.`,
    {
      hint: `Declare the primary key of "${dataset.shortName}" (primary_key, or primaryKey in a native file).${unsure}`,
    },
  );
}
