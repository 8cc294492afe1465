import { cached, uniqueBy } from "../../base/collections.ts";
import type { Grain } from "../../base/grains.ts";
import { attempt, Refusal } from "../../base/refusal.ts";
import type { AdHocDimension } from "../../model/ad-hoc.ts";
import { foldName } from "../../model/catalog.ts";
import { type Names, withFields } from "./filters/predicates.ts";
import type { MeasureTerm } from "./metrics/terms.ts";
import type { Attribute, RequestPeriods, Vantage } from "./names/attribute.ts";
import { attributeNames, findAttribute } from "./names/find-attribute.ts";
import { findShared } from "./names/shared-columns.ts";
import type { Field } from "./query.ts";
import type { Resolver } from "./resolver.ts";
import { computedKey, withAdHocDimensions } from "./rewrites/ad-hoc-dimensions.ts";

/** Where a term's names are looked up from, and what to call it in a refusal. */
export type Viewer = Pick<MeasureTerm, "name" | "source" | "time">;

interface Settings {
  readonly defaultGrain: Grain;
  readonly periods: RequestPeriods;
  readonly adHocDimensions?: readonly AdHocDimension[];
}

/** What the names of dimensions in one request mean to each of its measures. */
export class RequestNames {
  private readonly names = new Map<unknown, Names<Field>>();

  constructor(
    private readonly resolver: Resolver,
    private readonly viewers: readonly [Viewer, ...Viewer[]],
    private readonly settings: Settings,
  ) {
    for (const { name } of settings.adHocDimensions ?? []) this.checkAdHoc(name);
  }

  /** For conditions, in which an ad-hoc dimension is written out. */
  from(viewer: Viewer): Names<Field> {
    return cached(this.names, viewer.time ?? viewer.source, () => {
      const vantage = this.vantageOf(viewer);
      const own = this.resolver.namesFrom(vantage);
      const attribute: Names<Field>["attribute"] = (name, options) => {
        const found = attempt(() => own.attribute(name, options));
        if (!(found instanceof Refusal)) return found;
        const peers = uniqueBy(this.viewers, ({ source }) => source).map((peer) => this.vantageOf(peer));
        const shared = found.code === "unknown_dimension" && findShared(vantage, peers, name);
        if (shared) return shared;
        throw found;
      };
      // One flavour for all the measures, so that their groups meet.
      const { flavour } = this.viewers[0].source.entry;
      return {
        ...withAdHocDimensions({ ...own, attribute, flavour }, this.settings.adHocDimensions),
        flavour: own.flavour,
      };
    });
  }

  key(viewer: Viewer, name: string): Attribute {
    return forMetric(viewer.name, () => {
      const names = this.from(viewer);
      const adHoc = names.expression?.(name);
      if (!adHoc) return names.attribute(name, {}) as Attribute;
      return computedKey(name, viewer.source, withFields(names.clock.overFields(adHoc.whole), adHoc.fields));
    });
  }

  vantageOf({ source, time }: Viewer): Vantage {
    const { defaultGrain, periods } = this.settings;
    return { source, time, defaultGrain, periods, calendar: this.resolver.clock.calendar };
  }

  /** It may take a dimension's short name, but not its full one. One that nothing uses must be valid too. */
  private checkAdHoc(name: string): void {
    const [first] = this.viewers;
    const isFound = attempt(() => findAttribute(this.vantageOf(first), name)) !== undefined;
    if (isFound && attributeNames(first.source).some((full) => foldName(full) === foldName(name)))
      throw new Refusal("duplicate_name", `"${name}" is already a dimension.`, {
        hint: "Give the ad-hoc dimension another name.",
      });
    this.key(first, name);
  }
}

export function forMetric<T>(name: string, resolve: () => T): T {
  try {
    return resolve();
  } catch (error) {
    if (!(error instanceof Refusal) || !["unknown_dimension", "grain_too_fine"].includes(error.code)) throw error;
    throw new Refusal(error.code, `${error.message.slice(0, -1)} (for the metric "${name}").`, error.details);
  }
}
