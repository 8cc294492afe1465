import { compareText, required, unique, uniqueBy } from "../base/collections.ts";
import { coarsest, GRAINS, type Grain, isFiner } from "../base/grains.ts";
import { attempt, Refusal } from "../base/refusal.ts";
import type { Catalog } from "../model/catalog.ts";
import type { DataType } from "../sql/types.ts";
import { TIMELESS } from "./clock.ts";
import { type Presentation, presentationOf } from "./presentation.ts";
import { RequestedMetrics } from "./resolve/metrics/requested-metrics.ts";
import { measureTermsIn } from "./resolve/metrics/terms.ts";
import { type Attribute, METRIC_TIME } from "./resolve/names/attribute.ts";
import { attributeNames, findAttribute } from "./resolve/names/find-attribute.ts";
import { resolverFor } from "./resolve/question.ts";
import { customGrainNames } from "./resolve/time/calendar.ts";

export interface DimensionSummary extends Presentation {
  name: string;
  type: DataType;
  kind: "time" | "categorical" | "entity";
  /** For a time: what may follow its name, after two underscores. */
  grains?: string[];
  description?: string;
}

/** What all of the metrics can be grouped by. */
export function commonDimensions(catalog: Catalog, metrics: readonly string[]): DimensionSummary[] {
  const requestedMetrics = new RequestedMetrics(resolverFor(catalog, TIMELESS), { metrics });
  const measureTerms = uniqueBy(
    measureTermsIn(metrics.map((name) => requestedMetrics.term(name))),
    ({ source, time }) => time ?? source,
  );
  const namesOfEach = measureTerms.map(
    ({ source }) => new Set([METRIC_TIME, ...attributeNames(source).sort(compareText)]),
  );
  // Datasets that spell names alike must both list one. Others need only understand it.
  const shared = unique(
    namesOfEach.flatMap((names, index) => {
      const alike = namesOfEach.filter(
        (_, other) => measureTerms[other]?.source.naming === measureTerms[index]?.source.naming,
      );
      return [...names].filter((name) => alike.every((others) => others.has(name)));
    }),
  );
  return shared.flatMap((name) => {
    const found = measureTerms.map((term) => attempt(() => findAttribute({ ...term, defaultGrain: "day" }, name)));
    const usable = found.filter((field): field is Attribute => field !== undefined && !(field instanceof Refusal));
    return usable.length === measureTerms.length ? [summary(catalog, name, usable)] : [];
  });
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
  const custom = standard.includes("day") ? customGrainNames(catalog, source.entry.project) : [];
  return { name, type, kind: "time", grains: [...standard, ...custom], ...about };
}
