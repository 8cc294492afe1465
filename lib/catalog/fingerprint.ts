import { cached } from "../base/collections.ts";
import { digest, digestOfText } from "../base/digest.ts";
import { GRAINS, isFiner } from "../base/grains.ts";
import { attempt, Refusal } from "../base/refusal.ts";
import type { Element, Source } from "../planner/resolve/datasets/source.ts";
import { withRequiredFilters } from "../planner/resolve/filters/required-filters.ts";
import {
  accumulationKey,
  type Conversion,
  type MeasureTerm,
  shiftKey,
  type Term,
} from "../planner/resolve/metrics/terms.ts";
import type { Hop } from "../planner/resolve/names/attribute.ts";
import { isOwnTime } from "../planner/resolve/names/attribute.ts";
import { linksTo } from "../planner/resolve/names/explore-names.ts";
import { joinedFieldsOf } from "../planner/resolve/names/find-attribute.ts";
import type { Field } from "../planner/resolve/query.ts";
import type { Resolver } from "../planner/resolve/resolver.ts";
import { bucketName } from "../planner/resolve/time/buckets.ts";
import { type Spine, spineFor } from "../planner/resolve/time/calendar.ts";
import type { Expr } from "../sql/tree.ts";
import { keyOf, keyOfTrees } from "../sql/walk.ts";

/** Digests of what metrics mean: tables, expressions, joins and settings, but not labels or how the SQL is laid out. */
export class Fingerprints {
  private readonly known = new WeakMap<Term, string>();

  constructor(private readonly resolver: Resolver) {}

  of(term: Term): string {
    return cached(this.known, term, () =>
      digest(
        term.kind === "measure"
          ? this.term(term)
          : [keyOf(term.expr), term.levels, term.inputs.map((input) => this.of(input))],
      ),
    );
  }

  private term(term: MeasureTerm): unknown {
    const { measure, shifts, accumulation, conversion, fill, onSpine } = term;
    const { snapshot } = measure;
    const usesSpines = onSpine || accumulation !== undefined || shifts.length > 0;
    return [
      this.rows(term),
      [measure.value, ...(measure.distinctBy ?? [])].map((expr) => this.overRows(term.source, expr)),
      [
        measure.nullWhenEmpty ?? false,
        fill && keyOf(fill),
        onSpine,
        term.levels,
        term.via.map(hop),
        ifSound(() => measure.source.primaryKey()?.map(keyOf)),
      ],
      snapshot && [element(snapshot.time), snapshot.pick, snapshot.per.map(element)],
      shifts.map((shift) => [shiftKey(shift), shift.kind === "custom" && keyOf(shift.custom.value)]),
      accumulation && [
        accumulationKey(accumulation),
        accumulation.periodAgg,
        ...(typeof accumulation.toDate === "object" ? [keyOf(accumulation.toDate.value)] : []),
      ],
      conversion && [
        this.rows(conversion),
        conversion.measures,
        conversion.window,
        conversion.matches.flat().map(element),
      ],
      usesSpines && this.spines(term),
    ];
  }

  private rows(rows: MeasureTerm | Conversion): unknown {
    const filters = this.resolver.bindAll(rows, rows.filters).map(({ expr, depth, fields }) => {
      // A filter's depth among the offsets matters only to the time that it sees.
      const seen = fields.some((field) => isOwnTime(field, rows.time)) ? depth : 0;
      return digest([keyOf(expr), seen, fields.map((field) => this.field(field))]);
    });
    const { source, time } = rows;
    const always = source.definition.joins?.filter((join) => join.always).flatMap((join) => linksTo(source, join));
    return [
      dataset(source),
      this.overRows(source, source.bindFilters(source.definition.filter)),
      always?.map(hop),
      time && ifSound(() => element(time)),
      filters.sort(),
      ...withRequiredFilters<Field>(this.resolver, rows, []).map(({ expr, fields }) => [
        keyOf(expr),
        fields.map((field) => this.field(field)),
      ]),
    ];
  }

  private overRows(root: Source, expr: Expr): unknown {
    return [keyOf(expr), joinedFieldsOf(root, expr).map((field) => this.field(field))];
  }

  private field(field: Field): unknown {
    if (field.kind === "metric")
      return [
        field.query.terms.map((term) => this.of(term)),
        field.query.measures.map(({ keys }) => keys.map((key) => this.field(key))),
        ...field.on.map((key) => this.field(key)),
      ];
    const { hops, bucket, defaultValue } = field;
    return [
      hops.map(hop),
      defaultValue,
      element(field.element),
      bucket && bucketName(bucket),
      bucket?.kind === "custom" && [spine(bucket.custom.spine), keyOf(bucket.custom.value)],
    ];
  }

  private spines({ source, time }: MeasureTerm): unknown {
    return GRAINS.filter((grain) => time && !isFiner(grain, time.grain)).map((grain) => {
      const found = attempt(() => spineFor(this.resolver.catalog, source.entry.project, grain));
      return found instanceof Refusal ? found.message : found && spine(found);
    });
  }
}

export const fingerprintOf = (trees: unknown): string => digestOfText(keyOfTrees(trees));

/** A metric is served with a faulty key or time, as long as a request reads neither. */
function ifSound(describe: () => unknown): unknown {
  const outcome = attempt(describe);
  return outcome instanceof Refusal ? "faulty" : outcome;
}

const element = (each: Element) => [keyOf(each.source.value(each)), each.grain];
const spine = ({ table, time, grain }: Spine) => [table.name, keyOf(time), grain];

const datasets = new WeakMap<Source, string>();
const dataset = (source: Source) =>
  cached(datasets, source, () => digest("table" in source.rows ? source.rows.table : keyOfTrees(source.rows.query)));

function hop(each: Hop): unknown {
  if (each.kind === "link")
    return [dataset(each.to), each.definition.type ?? "left", keyOf(each.condition), each.toOne, each.fromOne];
  const { to, on, validity } = each;
  return [dataset(to), on.flat().map(element), validity && [element(validity.start), element(validity.end)]];
}
