import { required, unique } from "../../base/collections.ts";
import { coarsest, commonGrain, type Grain } from "../../base/grains.ts";
import { attempt, listed, Refusal } from "../../base/refusal.ts";
import type { Calendar } from "../../model/calendar.ts";
import { foldName } from "../../model/catalog.ts";
import type { DataType } from "../../sql/types.ts";
import type { Clock } from "../clock.ts";
import { intersection, isBounded, type Range, widened } from "../ranges.ts";
import { ignoreWarning } from "./datasets/lookup.ts";
import type { Source } from "./datasets/source.ts";
import { bindFilter, type Names, type OverFields, type Predicate, withFields } from "./filters/predicates.ts";
import { withRequiredFilters } from "./filters/required-filters.ts";
import { isMetricTime, METRIC_TIME } from "./names/attribute.ts";
import { datasetsWith } from "./names/datasets-with.ts";
import { exploreNamed } from "./names/explores.ts";
import { sourceNamed } from "./names/sources.ts";
import type { Field, Question } from "./query.ts";
import type { Resolver } from "./resolver.ts";
import { withAdHocDimensions } from "./rewrites/ad-hoc-dimensions.ts";
import { boundsOn } from "./time/bounds.ts";
import {
  bucketName,
  bucketOfPeriod,
  customBucket,
  periodOfBucket,
  standardBucket,
  type TimeBucket,
  typeOfBucket,
} from "./time/buckets.ts";
import { type Spine, spineFor } from "./time/calendar.ts";
import { FISCAL_GRAINS, periodNamed, widenedTo } from "./time/periods.ts";

/** `metric_time` where there is no metric: the periods of the calendar. */
interface PeriodField {
  readonly kind: "period";
  readonly id: string;
  readonly type: DataType;
  readonly bucket: TimeBucket;
}

export type ValueField = Field | PeriodField;

/** An ad-hoc dimension. */
interface ComputedField extends OverFields<ValueField> {
  readonly kind: "computed";
  readonly id: string;
}

/** A request without metrics. */
export interface ValuesQuery {
  readonly source?: Source;
  /** Whether values that only a joined dataset has are left out. */
  readonly isOfOwnRows?: boolean;
  readonly periods?: { readonly spine?: Spine; readonly grain: Grain; readonly range: Range };
  readonly keys: readonly (ValueField | ComputedField)[];
  readonly predicates: readonly Predicate<ValueField>[];
  /** The question's range, once it is widened to whole periods. */
  readonly range: Range;
}

/** Starts from the dataset that reaches every name in the fewest joins. */
export function resolveValues(resolver: Resolver, question: Question): ValuesQuery {
  const { catalog } = resolver;
  if (question.dataset !== undefined) return resolveFrom(resolver, question, sourceNamed(catalog, question.dataset));
  const all = namesIn(resolver.clock, question);
  const named = all.filter((name) => !isMetricTime(name));
  if (all.length === 0)
    throw new Refusal("invalid_request", "The request reads no dimension.", { hint: "Add a metric or a dimension." });
  if (named.length === 0) return resolveFrom(resolver, question, undefined);

  const { explore } = question;
  const datasets = explore === undefined ? datasetsWith(catalog, named) : [exploreNamed(catalog, explore).name];
  const outcomes = datasets.map((name) => attempt(() => resolveFrom(resolver, question, sourceNamed(catalog, name))));
  const [best] = outcomes
    .flatMap((outcome) => (outcome instanceof Refusal ? [] : [outcome]))
    .sort((a, b) => joinsOf(a) - joinsOf(b));
  if (best) return best;
  const refusals = outcomes as Refusal[];
  const specific = refusals.find(({ code }) => code !== "unknown_dimension");
  if (specific || named.length === 1) throw specific ?? refusals[0];
  throw new Refusal(
    "unknown_dimension",
    `No dataset reaches all of ${listed(named)}. ${refusals[0]?.message}`,
    refusals[0]?.details,
  );
}

function fieldsIn(keys: ValuesQuery["keys"], predicates: ValuesQuery["predicates"]): ValueField[] {
  return [...keys, ...predicates].flatMap((each) => ("fields" in each ? each.fields : [each]));
}

function joinsOf({ keys, predicates }: ValuesQuery): number {
  const fields = fieldsIn(keys, predicates);
  return unique(fields.flatMap((field) => (field.kind === "attribute" ? field.hops.map(({ id }) => id) : []))).length;
}

/** Every name that the question uses, found by binding its filters to fields that could be anything. */
export function namesIn(clock: Clock, { groupBy, filters, adHocDimensions }: Question): string[] {
  const names: string[] = [];
  const note = (name: string) => {
    names.push(name);
    return { id: name, type: "unknown" as const };
  };
  const recording = withAdHocDimensions(
    { flavour: "duckdb", clock, warn: ignoreWarning, attribute: note, metric: (_, [entity = ""]) => note(entity) },
    adHocDimensions,
  );
  for (const name of groupBy) if (!recording.expression?.(name)) note(name);
  for (const filter of filters) bindFilter({ ...filter, depth: 0, defaultGrain: "day" }, recording);
  return unique(names);
}

function resolveFrom(
  resolver: Resolver,
  { groupBy, filters, range, exactRange, adHocDimensions, dataset }: Question,
  source: Source | undefined,
): ValuesQuery {
  const { catalog, clock } = resolver;
  const project = source?.entry.project ?? onlyCalendar(resolver);
  // Of a dataset's own rows, metric_time is their time, and not every period of the calendar.
  const time = dataset === undefined ? undefined : source?.defaultTime();
  const ofSource = source && resolver.namesFrom({ source, time, defaultGrain: "day" });
  const calendar = ofSource?.calendar ?? clock.calendar;
  const own: Names<ValueField> = {
    flavour: ofSource?.flavour ?? "trino",
    clock,
    calendar,
    warn: ignoreWarning,
    ignoresCase: (field) => field.kind !== "period" && ofSource?.ignoresCase?.(field) === true,
    attribute: (name, options) =>
      isMetricTime(name) && !time
        ? periodField(resolver, project, name, calendar)
        : required(ofSource).attribute(name, options),
    metric: (name, by) => required(ofSource).metric(name, by),
  };
  const names = withAdHocDimensions(own, adHocDimensions);
  const keys = groupBy.map((name): ValueField | ComputedField => {
    const adHoc = names.expression?.(name);
    return adHoc
      ? { kind: "computed", id: name, ...withFields(clock.overFields(adHoc.whole), adHoc.fields) }
      : names.attribute(name, {});
  });
  const written = filters.flatMap((filter) => bindFilter({ ...filter, depth: 0, defaultGrain: "day" }, names));
  const predicates = source ? withRequiredFilters(resolver, { source }, written) : written;

  const grainsOf = (fields: readonly ValueField[]) =>
    fields.flatMap((field) => (field.kind === "period" ? [field.bucket.grain] : []));
  const [first, ...others] = grainsOf(fieldsIn(keys, predicates));
  if (!first && isBounded(range)) {
    throw new Refusal("missing_time", "A time range bounds metric_time, which this request does not use.", {
      hint: "Group by metric_time, or filter a time dimension in where.",
    });
  }
  if (!first) return { source, isOfOwnRows: dataset !== undefined, keys, predicates, range };

  const grain = commonGrain(first, ...others);
  const grouped = keys.flatMap((key) => (key.kind === "period" ? (periodOfBucket(key.bucket) ?? []) : []));
  const [only] = grouped;
  const shown = only ? commonGrain(...(grouped.map((period) => period.grain) as [Grain])) : grain;
  const widest = only?.anchor && grouped.length === 1 ? only : { grain: coarsest(grain, shown) };
  const asked = exactRange ? range : widenedTo(range, widest);
  const filtered = predicates.map((predicate) => boundsOn(predicate, ({ kind }) => kind === "period").range);
  const periods = {
    spine: spineFor(catalog, project, grain),
    grain,
    range: widened(intersection([asked, ...filtered]), grain),
  };
  if (periods.spine || (Number.isFinite(periods.range.from) && Number.isFinite(periods.range.to)))
    return { source, periods, keys, predicates, range: asked };
  throw new Refusal("missing_time", "Without metrics or a time spine, metric_time has no first or last period.", {
    hint: "Give startTime and endTime.",
  });
}

/** With no dataset to say which project is meant, a calendar can be used only if there is just one. */
function onlyCalendar({ catalog }: Resolver): string {
  const [only = "", ...others] = catalog.namesOf("calendar");
  if (others.length === 0) return only;
  throw new Refusal("ambiguous_join_path", `The projects ${listed([only, ...others])} each have a time spine.`, {
    hint: "Add a metric or a dimension of the project that is meant.",
  });
}

function periodField({ catalog }: Resolver, project: string, name: string, calendar?: Calendar): PeriodField {
  const suffix = foldName(name).slice(METRIC_TIME.length + 2) || "day";
  const standard = standardBucket(suffix);
  const period = suffix === "week" || suffix in FISCAL_GRAINS ? periodNamed(suffix, calendar) : undefined;
  const bucket =
    (standard ? undefined : customBucket(catalog, project, suffix)) ?? (period ? bucketOfPeriod(period) : standard);
  if (bucket)
    return { kind: "period", id: `${METRIC_TIME}__${bucketName(bucket)}`, type: typeOfBucket(bucket), bucket };
  throw new Refusal("unknown_dimension", `Unknown dimension "${name}": "${suffix}" is not a grain.`, {
    hint: "Use a grain such as day, week or month.",
  });
}
