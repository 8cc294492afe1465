import { compareText, required, unique, uniqueBy } from "../base/collections.ts";
import { coarsest, GRAINS, type Grain, isFiner, nests } from "../base/grains.ts";
import { attempt, Refusal } from "../base/refusal.ts";
import type { Catalog } from "../model/catalog.ts";
import type { DataType } from "../sql/types.ts";
import { TIMELESS } from "./clock.ts";
import { type Presentation, presentationOf } from "./presentation.ts";
import { despiteMissingValues } from "./resolve/datasets/parameters.ts";
import { RequestedMetrics } from "./resolve/metrics/requested-metrics.ts";
import { measureTermsIn } from "./resolve/metrics/terms.ts";
import { type Attribute, METRIC_TIME, type Vantage } from "./resolve/names/attribute.ts";
import { attributeNames, findAttribute } from "./resolve/names/find-attribute.ts";
import { findShared, meanTheSame } from "./resolve/names/shared-columns.ts";
import { resolverFor } from "./resolve/question.ts";
import { customGrainNames } from "./resolve/time/calendar.ts";
import { FISCAL_GRAINS } from "./resolve/time/periods.ts";

export interface DimensionSummary extends Presentation {
  name: string;
  type: DataType;
  kind: "time" | "categorical" | "entity";
  /** For a time: what may follow its name, after two underscores. */
  grains?: string[];
  description?: string;
}

/** What all of the metrics can be grouped by. */
export const commonDimensions = (catalog: Catalog, metrics: readonly string[]): DimensionSummary[] =>
  despiteMissingValues(catalog, (view) => dimensionsIn(view, metrics));

function dimensionsIn(catalog: Catalog, metrics: readonly string[]): DimensionSummary[] {
  const requestedMetrics = new RequestedMetrics(resolverFor(catalog, TIMELESS), { metrics });
  const measureTerms = uniqueBy(
    measureTermsIn(metrics.map((name) => requestedMetrics.term(name))),
    ({ source, time }) => time ?? source,
  );
  const vantages = measureTerms.map(({ source, time }): Vantage => ({ source, time, defaultGrain: "day" }));
  const namesOfEach = vantages.map(({ source }) => new Set([METRIC_TIME, ...attributeNames(source).sort(compareText)]));
  // A name that all the datasets of its spelling list comes first. Another is listed if it adds a dimension.
  const isListedByAll = (name: string, { source }: Vantage) =>
    vantages.every((other, index) => other.source.naming !== source.naming || namesOfEach[index]?.has(name));
  const candidates = vantages.flatMap((vantage, index) =>
    [...required(namesOfEach[index])].map((name) => ({ name, isOwn: isListedByAll(name, vantage) })),
  );
  const found = uniqueBy(candidates, ({ name }) => name).flatMap(({ name, isOwn }) => {
    const views = vantages.flatMap((vantage) => {
      const field = attempt(() => findAttribute(vantage, name) ?? findShared(vantage, vantages, name));
      return !field || field instanceof Refusal ? [] : [[vantage.source, field] as const];
    });
    const isShared = views.length === vantages.length && views.every((a) => views.every((b) => meanTheSame(a, b)));
    return isShared ? [{ name, isOwn, fields: views.map(([, field]) => field) }] : [];
  });
  const idOf = ({ fields }: { fields: Attribute[] }) => fields.map(({ id }) => id).join();
  const listed = new Set(found.filter(({ isOwn }) => isOwn).map(idOf));
  const added = new Set(uniqueBy(found, idOf).filter((each) => !listed.has(idOf(each))));
  return found
    .filter((each) => each.isOwn || added.has(each))
    .map(({ name, fields }) => summary(catalog, name, fields));
}

function summary(catalog: Catalog, name: string, fields: readonly Attribute[]): DimensionSummary {
  const { type, element, bucket } = required(fields[0]);
  const { definition, source } = element;
  const about =
    name === METRIC_TIME
      ? { description: "Each metric's own time" }
      : { ...presentationOf(definition), description: definition.description };
  if (bucket?.kind !== "period") return { name, type, kind: "type" in definition ? "entity" : "categorical", ...about };
  if (source.naming !== "entities" && name !== METRIC_TIME) return { name, type, kind: "time", ...about };
  const finest = coarsest(
    "nanosecond",
    ...fields.flatMap((field): Grain[] => (field.element.grain ? [field.element.grain] : [])),
  );
  const standard = GRAINS.filter((grain) => !isFiner(grain, finest));
  const fiscal = nests(finest, "month") ? Object.keys(FISCAL_GRAINS) : [];
  const custom = standard.includes("day") ? customGrainNames(catalog, source.entry.project) : [];
  return { name, type, kind: "time", grains: unique([...standard, ...fiscal, ...custom]), ...about };
}
