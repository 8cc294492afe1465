import { cached, required, unique, uniqueBy } from "../../../base/collections.ts";
import { LIMITS } from "../../../base/limits.ts";
import { attempt, Refusal, unplaced } from "../../../base/refusal.ts";
import type { Calendar } from "../../../model/calendar.ts";
import { type Catalog, find, foldName } from "../../../model/catalog.ts";
import type { Input, MetricOf } from "../../../model/definitions.ts";
import { bind } from "../../../sql/bind/bind.ts";
import { typeError } from "../../../sql/coerce.ts";
import type { Reference } from "../../../sql/parse/syntax.ts";
import { isNumeric } from "../../../sql/types.ts";
import { asInput, ignoreWarning, lookUp, type Usable, type Warn } from "../datasets/lookup.ts";
import { factMeasures } from "../facts/measures.ts";
import { findAttribute } from "../names/find-attribute.ts";
import { sourceNamed } from "../names/sources.ts";
import { checkAnchor } from "../time/periods.ts";
import { accumulationOf, durationOf, shiftOf, timeOf } from "../time/time-settings.ts";
import type { AdHocMetrics } from "./ad-hoc.ts";
import {
  atLevel,
  formulaOf,
  inputColumn,
  positionOf,
  postCalculationOf,
  ratioOf,
  tooDeep,
  withSteps,
} from "./formulas.ts";
import { filled, type Inherited, inheritedKey, measureTermOf, NOTHING } from "./measure-terms.ts";
import { bindOwnMeasure, type Measured, measureNamed, ownMeasureNamed } from "./measures.ts";
import {
  type Conversion,
  type Filter,
  type Formula,
  type MeasureTerm,
  measureTermsIn,
  type Term,
  termsIn,
} from "./terms.ts";
import { groupByNamed, nameOf } from "./window-keys.ts";

/** Inputs that differ in their filters at every level double at every level. */
const MOST_TERMS = 10_000;

type MetricEntry = Usable<"metric">;

/** Writes metrics out as terms. One expansion serves one request, so that its metrics share their inputs. */
export class Expansion {
  private readonly terms = new Map<string, Term>();
  private readonly trail: string[] = [];
  /** The inputs that the outermost metrics name themselves. */
  readonly directInputs: Input[] = [];
  /** The dimensions that metrics insist on being grouped by. */
  readonly requirements: { readonly term: Term; readonly metric: string; readonly dimensions: readonly string[] }[] =
    [];

  constructor(
    private readonly catalog: Catalog,
    private readonly warn: Warn = ignoreWarning,
    private readonly adHoc?: AdHocMetrics,
    /** The request's own settings. */
    private readonly calendar?: Calendar,
  ) {}

  metric(name: string, inherited = NOTHING): Term {
    const { adHoc } = this;
    const isAdHoc = adHoc?.has(name);
    if (adHoc && isAdHoc && !adHoc.entry(name))
      return cached(this.terms, `ad hoc ${foldName(name)} ${inheritedKey(inherited)}`, () =>
        adHoc.term(name, inherited),
      );
    const entry = adHoc?.entry(name) ?? lookUp(this.catalog, "metric", name);
    return cached(this.terms, `metric ${entry.name} ${inheritedKey(inherited)}`, () => {
      this.checkTrail(entry.name);
      const isInput = this.trail.push(entry.name) > 1 && !isAdHoc;
      try {
        const term = isInput ? asInput(entry, () => this.expand(entry, inherited)) : this.expand(entry, inherited);
        const { requires: dimensions } = entry.definition;
        if (dimensions) this.requirements.push({ term, metric: entry.name, dimensions });
        return term;
      } finally {
        this.trail.pop();
      }
    });
  }

  private get isOutermost(): boolean {
    return this.trail.length === 1;
  }

  private inCalendar(entry: MetricEntry): MetricEntry {
    return { ...entry, calendar: { ...entry.calendar, ...this.calendar } };
  }

  private checkTrail(name: string): void {
    if (this.trail.includes(name)) throw cycle([...this.trail.slice(this.trail.indexOf(name)), name]);
    if (this.trail.length > LIMITS.nesting) throw tooDeep();
    if (this.terms.size > MOST_TERMS)
      throw new Refusal("limit_exceeded", `Metrics may expand to ${MOST_TERMS} differently filtered or offset inputs.`);
  }

  private expand(entry: MetricEntry, above: Inherited): Term {
    const { definition, name } = entry;
    const explores = definition.explore
      ? unique([...above.explores, sourceNamed(this.catalog, definition.explore)])
      : above.explores;
    const time = above.time ?? (definition.type !== "simple" && "time" in definition ? definition.time : undefined);
    const inherited = this.filtered({ ...above, explores, time }, entry, definition.filter);
    switch (definition.type) {
      case "simple":
        return this.measured(
          name,
          definition.measure ? this.sharedMeasure(definition) : this.ownMeasure(entry),
          this.filtered(inherited, entry, definition.measureFilter, true),
          definition,
        );
      case "ratio":
        return ratioOf(
          name,
          [definition.numerator, definition.denominator].map((input) => this.input(entry, input, inherited)),
          inherited,
        );
      case "derived":
        return withSteps((context) => this.derived(entry, definition, context), inherited);
      case "cumulative":
        return this.cumulative(entry, definition, inherited);
      case "postCalculation":
        return this.postCalculation(entry, definition, inherited);
      case "conversion":
        return this.conversion(entry, definition, inherited);
      case "fact": {
        const measures = factMeasures(this.catalog, { ...entry, definition }, this.isOutermost ? this.warn : undefined);
        const sides = measures.map((measure) => measureTermOf(name, measure, inherited));
        return sides.length > 1 ? ratioOf(name, sides, inherited) : required(sides[0]);
      }
      default:
        throw new Refusal("experiment_metric", `"${name}" has a value only for the units of an experiment.`, {
          text: name,
          hint: "Ask POST /v1/experiments/analyses for it.",
        });
    }
  }

  /** SQL with windows in it is a formula over each of its aggregates. */
  private measured(
    name: string,
    { measures, formula }: Measured,
    inherited: Inherited,
    filling: Input | MetricOf<"simple">,
  ): Term {
    if (!formula) return measureTermOf(name, required(measures[0]), inherited, filling);
    const over = (context: Inherited) =>
      formulaOf(
        name,
        measures.map((measure) => measureTermOf(name, measure, context, filling)),
        formula,
        context,
      );
    return withSteps(over, inherited);
  }

  private sharedMeasure(definition: MetricOf<"simple">): Measured {
    const keys = [
      "dataset",
      "sql",
      "agg",
      "percentile",
      "only",
      "distinctBy",
      "alias",
      "time",
      "nonAdditive",
      "nullWhenEmpty",
    ] as const;
    const repeated = keys.find((key) => definition[key] !== undefined);
    if (repeated)
      throw new Refusal("conflicting_settings", `A metric over a measure cannot also set "${repeated}".`, {
        hint: "Set it on the measure.",
      });
    if (this.isOutermost) this.directInputs.push({ measure: definition.measure });
    return measureNamed(this.catalog, required(definition.measure));
  }

  private ownMeasure(entry: MetricEntry): Measured {
    const reportsWarnings = this.isOutermost && this.warn !== ignoreWarning;
    return reportsWarnings ? bindOwnMeasure(this.catalog, entry, this.warn) : ownMeasureNamed(this.catalog, entry.name);
  }

  private input(owner: MetricEntry, input: Input, above: Inherited): Term {
    if (this.isOutermost) this.directInputs.push(input);
    const { within, through = above.through } = input;
    const shift = shiftOf(this.catalog, this.inCalendar(owner), input);
    const inherited = this.filtered(
      { ...above, shifts: shift ? [...above.shifts, shift] : above.shifts, through },
      owner,
      input.filter,
    );
    const term = this.named(input, inherited);
    return within
      ? atLevel(term.name, { keep: within }, inherited, (context) => this.named(input, context), [term])
      : term;
  }

  private named(input: Input, inherited: Inherited): Term {
    const { metric, measure = "", fillNullsWith, joinToTimeSpine } = input;
    if (metric === undefined) {
      const key = `measure ${measure} ${JSON.stringify([fillNullsWith, joinToTimeSpine])} ${inheritedKey(inherited)}`;
      const name = input.alias ?? required(measure.split(".").at(-1));
      return cached(this.terms, key, () => this.measured(name, measureNamed(this.catalog, measure), inherited, input));
    }
    const term = this.metric(metric, inherited);
    if (fillNullsWith === undefined && !joinToTimeSpine) return term;
    if (term.kind === "measure") return filled(term, input);
    throw new Refusal("unsupported", `"${metric}" is made of other metrics, so it cannot be filled.`, {
      text: metric,
      hint: "Fill its inputs.",
    });
  }

  private plainInput(owner: MetricEntry, input: Input, inherited: Inherited): MeasureTerm {
    const term = this.input(owner, input, { ...inherited, explores: [] });
    if (term.kind === "measure" && !term.accumulation && term.shifts.length === inherited.shifts.length) return term;
    throw new Refusal(
      "unsupported",
      `A ${owner.definition.type} metric takes a measure or a simple metric, with no offset.`,
      {
        text: input.metric ?? input.measure,
        hint: "Build it on the simple metrics, and combine or offset the results in a derived metric.",
      },
    );
  }

  private derived(entry: MetricEntry, definition: MetricOf<"derived">, inherited: Inherited): Formula {
    const { sql, inputs: declared, overResult } = definition;
    const inputs = declared?.map((input) => this.input(entry, input, inherited)) ?? [];
    const names =
      declared?.map(({ alias, metric, measure }) =>
        foldName(alias ?? metric ?? required(measure?.split(".").at(-1))),
      ) ?? [];
    const resolve = (reference: Reference) => {
      const name = foldName(nameOf(reference));
      if (!declared && !names.includes(name)) {
        inputs.push(unplaced(() => this.input(entry, { metric: nameOf(reference) }, inherited)));
        names.push(name);
      }
      return inputColumn(inputs, positionOf(name, names, inputs));
    };
    const isInput = (name: string) => (declared ? names.includes(foldName(name)) : this.isOnlyMetric(name, inherited));
    const passThrough = this.adHoc?.has(entry.name) ? undefined : this.isOutermost ? this.warn : ignoreWarning;
    const expr = bind(sql, {
      flavour: entry.flavour,
      overMetrics: true,
      passThrough,
      resolve,
      resolveInWindow: (reference) => (isInput(nameOf(reference)) ? resolve(reference) : groupByNamed(reference)),
    });
    if (inputs.length > 0) return formulaOf(entry.name, inputs, expr, inherited, { isOverResult: overResult });
    throw new Refusal("missing_input", "A derived metric must name at least one metric.", { text: sql });
  }

  /** In a window, a name that is both a metric and a dimension of that metric's dataset is the dimension. */
  private isOnlyMetric(name: string, inherited: Inherited): boolean {
    if (this.trail.includes(name) || !(this.adHoc?.has(name) || find(this.catalog, "metric", name))) return false;
    const term = required(measureTermsIn([this.metric(name, inherited)])[0]);
    return attempt(() => findAttribute({ ...term, defaultGrain: "day" }, name)) === undefined;
  }

  private filtered(
    above: Inherited,
    entry: MetricEntry,
    conditions: readonly string[] = [],
    isOnRows = above.isAccumulated,
  ): Inherited {
    if (conditions.length === 0) return above;
    const depth = above.shifts.length + Number(isOnRows);
    const flavour = this.adHoc?.has(entry.name) ? undefined : entry.flavour;
    const defaultGrain = entry.definition.grain ?? "day";
    const added = conditions.map((condition): Filter => ({ condition, flavour, depth, defaultGrain }));
    return { ...above, filters: uniqueBy([...above.filters, ...added], (filter) => JSON.stringify(filter)) };
  }

  private cumulative(entry: MetricEntry, definition: MetricOf<"cumulative">, inherited: Inherited): MeasureTerm {
    const accumulation = accumulationOf(this.catalog, this.inCalendar(entry), definition);
    const input = this.plainInput(entry, definition.input, { ...inherited, isAccumulated: true });
    const time = timeOf(input, "A cumulative metric");
    if (typeof accumulation.toDate === "string") checkAnchor({ ...accumulation, grain: accumulation.toDate }, time);
    const averages = accumulation.periodAgg === "average";
    if (averages && !isNumeric(input.type) && input.type !== "unknown")
      throw typeError(`A ${input.type} cannot be averaged over a period.`, "Use first or last.");
    return { ...input, name: entry.name, accumulation, type: averages ? "double" : input.type };
  }

  private postCalculation(entry: MetricEntry, definition: MetricOf<"postCalculation">, inherited: Inherited): Formula {
    const input = this.input(entry, definition.input, inherited);
    const inner = termsIn([input]).find((term) => term.kind === "formula" && term.isOverResult);
    if (!inner) return postCalculationOf(definition, input, inherited);
    throw new Refusal("unsupported", `A post-calculation cannot be made from another, and "${inner.name}" is one.`, {
      text: definition.input.metric,
    });
  }

  private conversion(entry: MetricEntry, definition: MetricOf<"conversion">, inherited: Inherited): Formula {
    const base = this.plainInput(entry, definition.base, inherited);
    const events = this.plainInput(entry, definition.conversion, NOTHING);
    timeOf(base, "A conversion metric");
    if (
      [base, events].some(
        ({ measure, source }) => measure.snapshot || measure.distinctBy || source.naming !== "entities",
      )
    ) {
      throw new Refusal(
        "unsupported",
        "A conversion metric counts events, so it takes only plain measures of datasets with entities.",
      );
    }
    const pairs = [
      { base: definition.entity, conversion: definition.entity },
      ...(definition.constantProperties ?? []),
    ];
    const conversion: Omit<Conversion, "measures"> = {
      source: events.source,
      time: timeOf(events, "A conversion metric"),
      filters: events.filters,
      matches: pairs.map((pair) => [base.source.element(pair.base), events.source.element(pair.conversion)]),
      window: definition.window === undefined ? undefined : durationOf(definition.window),
    };
    const { source, time, filters, shifts, levels } = base;
    const inputs: MeasureTerm[] = [
      { ...events, source, time, filters, shifts, levels, conversion: { ...conversion, measures: "conversions" } },
      { ...base, conversion: { ...conversion, measures: "base" } },
    ];
    if (definition.calculation !== "conversions") return ratioOf(entry.name, inputs, inherited);
    return formulaOf(entry.name, inputs, inputColumn(inputs, 0), inherited);
  }
}

export function cycle(names: readonly string[]): Refusal {
  return new Refusal("cycle", `These metrics form a cycle: ${names.join(" → ")}.`, {
    text: names[1],
    hint: "A metric cannot be made from itself: remove one of these inputs.",
  });
}
