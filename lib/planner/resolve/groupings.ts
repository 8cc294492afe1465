import { cached, required, unique } from "../../base/collections.ts";
import { Refusal } from "../../base/refusal.ts";
import { findAll } from "../../sql/walk.ts";
import type { Source } from "./datasets/source.ts";
import type { Predicate } from "./filters/predicates.ts";
import { windowsIn } from "./metrics/formulas.ts";
import { type Formula, type Level, type MeasureTerm, measureTermsIn, type Term } from "./metrics/terms.ts";
import { isGroupBy } from "./metrics/window-keys.ts";
import { type Attribute, leftOut } from "./names/attribute.ts";
import { entitiesTo, meanTheSame } from "./names/shared-columns.ts";
import type { Field, Layout } from "./query.ts";
import type { Viewer } from "./request-names.ts";
import { periodOfBucket } from "./time/buckets.ts";
import { slidesOverTime } from "./time/sliding-windows.ts";

/** The group-bys of one request, as each of its terms sees them. */
export class Groupings {
  private readonly keysByTime = new Map<unknown, { source: Source; keys: Attribute[] }>();

  constructor(
    private readonly groupBy: readonly string[],
    private readonly resolve: (term: Viewer, name: string) => Attribute,
  ) {}

  /** All of them, whatever the measure's level. */
  allFor(term: Viewer): Attribute[] {
    return cached(this.keysByTime, term.time ?? term.source, () => ({
      source: term.source,
      keys: this.groupBy.map((name) => this.resolve(term, name)),
    })).keys;
  }

  keysOf(term: MeasureTerm): Attribute[] {
    const keys = this.allFor(term);
    const kept = this.keptAt(term.levels, term);
    return kept.length === keys.length ? keys : keys.map((key, index) => (kept.includes(index) ? key : leftOut(key)));
  }

  layoutOf(formula: Formula): Layout {
    const term = required(measureTermsIn([formula])[0]);
    const names = findAll(formula.expr, isGroupBy).map(({ name }) => name);
    this.require(formula, formula.name, unique(names));
    const named = new Map(names.map((name) => [name, this.positionOf(name, term, formula.name)]));
    return {
      slidesOverTime: slidesOverTime(formula, { named }, this.allFor(term), term) !== undefined,
      kept: this.keptAt(formula.repeatsFirst ? required(formula.inputs[0]).levels : formula.levels, term),
      named,
      families: this.allFor(term).map(({ family }) => family),
    };
  }

  require(term: Term, metric: string, dimensions: readonly string[]): void {
    const measure = required(measureTermsIn([term])[0]);
    const ids = this.allFor(measure).map(({ id }) => id);
    const missing = dimensions.filter((name) => !ids.includes(this.resolve(measure, name).id));
    if (missing.length > 0) throw lacking(metric, missing);
  }

  /** A shortened name could be the buyer's country for one metric and the seller's for another. */
  checkSameMeaning(): void {
    if (this.keysByTime.size === 1) return;
    for (const [index, name] of this.groupBy.entries()) {
      const periods = [...this.keysByTime.values()].flatMap(({ keys }) => periodOfBucket(keys[index]?.bucket) ?? []);
      if (unique(periods.map(({ anchor }) => anchor?.after)).length > 1)
        throw new Refusal("conflicting_settings", `The metrics' projects start "${name}" on different days.`, {
          hint: "Give weekStart or fiscalYearStart in the request.",
        });
      const views = [...this.keysByTime.values()]
        .map(({ source, keys }) => [source, required(keys[index])] as const)
        .filter(([, key]) => entitiesTo(key).length > 0 && !key.formula);
      const other = views.find((view) => !meanTheSame(required(views[0]), view));
      if (!other) continue;
      const [one, another] = [required(views[0]), other].map(([, key]) => entitiesTo(key).join("__"));
      throw new Refusal(
        "ambiguous_join_path",
        `"${name}" is reached through ${one} for one metric and through ${another} for another.`,
        { hint: "GET /v1/dimensions lists the names that all the metrics share." },
      );
    }
  }

  private keptAt(levels: readonly Level[], term: MeasureTerm): number[] {
    const keys = this.allFor(term);
    return levels.reduce(
      (kept, { keep, along }) => {
        const named = keep.map((name) => this.positionOf(name, term, term.name));
        const families = along?.map((name) => this.resolve(term, name).family);
        return kept.filter(
          (index) => named.includes(index) || (families && !families.includes(required(keys[index]).family)),
        );
      },
      keys.map((_, index) => index),
    );
  }

  private positionOf(name: string, term: MeasureTerm, metric: string): number {
    const wanted = this.resolve(term, name);
    const position = this.allFor(term).findIndex(({ id }) => id === wanted.id);
    if (position >= 0) return position;
    throw lacking(metric, [name]);
  }
}

function lacking(metric: string, dimensions: readonly string[]): Refusal {
  const names = dimensions.map((name) => `"${name}"`).join(" and ");
  const message = `"${metric}" needs ${names}, so the request must group by ${dimensions.length > 1 ? "them" : "it"}.`;
  return new Refusal("required_dimension", message, { hint: `Add ${names} to groupBy.` });
}

/**
 * Where filters bound a sliding frame's sort key on both sides, and that is not the metric's time, the rows before and after the bounds still fill the
 * frame. Gives the position of each group-by that a frame slides along, and which ways the frames reach.
 */
export function slidingKeys(formulas: ReadonlyMap<Formula, Layout>): Map<number, { before: boolean; after: boolean }> {
  const sliding = new Map<number, { before: boolean; after: boolean }>();
  for (const [{ expr, isOverResult }, { named, slidesOverTime }] of formulas) {
    if (isOverResult || slidesOverTime) continue;
    for (const { frame, orderBy: [sort] = [] } of windowsIn(expr).map(({ over }) => over)) {
      const position = sort && isGroupBy(sort.expr) ? named.get(sort.expr.name) : undefined;
      const reaches = (side: "preceding" | "following") =>
        [frame?.from, frame?.to].some((bound) => typeof bound === "object" && side in bound);
      if (position === undefined) continue;
      const [before, after] = sort?.descending
        ? [reaches("following"), reaches("preceding")]
        : [reaches("preceding"), reaches("following")];
      const known = sliding.get(position);
      if (before || after) sliding.set(position, { before: before || !!known?.before, after: after || !!known?.after });
    }
  }
  return sliding;
}

/** Those of the predicates that would cut into the frames that slide along `key`. */
export function cuttingFrames<P extends Predicate<Pick<Field, "id">>>(
  predicates: readonly P[],
  key: Attribute,
  sides: { before: boolean; after: boolean },
): P[] {
  const bounding = (operators: readonly string[]) =>
    predicates.filter(({ expr, fields }) => {
      if (expr.kind !== "operation" || fields.length !== 1 || fields[0]?.id !== key.id) return false;
      const operator =
        expr.args[0]?.kind === "column"
          ? expr.operator
          : expr.operator.replace(/[<>]/, (sign) => (sign === "<" ? ">" : "<"));
      return operators.includes(operator) && expr.args.some((arg) => arg.kind === "column");
    });
  const [lower, upper] = [bounding(["=", ">=", ">"]), bounding(["=", "<=", "<"])];
  return lower.length === 0 || upper.length === 0
    ? []
    : [...(sides.before ? lower : []), ...(sides.after ? upper : [])];
}
