import { cached, unique } from "../base/collections.ts";
import { digest } from "../base/digest.ts";
import { attempt, nearest, Refusal } from "../base/refusal.ts";
import type { Caller } from "../model/callers.ts";
import { type Catalog, type DefinitionEntry, find, foldName, policiesOver } from "../model/catalog.ts";
import type { MetricRequest } from "../model/request.ts";
import { planResolved, resolveRequest } from "../planner/compile.ts";
import { commonDimensions, type DimensionSummary } from "../planner/dimensions.ts";
import { Guard } from "../planner/policies/guard.ts";
import { sampleRequest } from "./sample-request.ts";

/** Each holds a verdict for every definition that it has been asked about. */
const MOST_KEPT = 50;
const kept = new WeakMap<Catalog, Map<string, Visibility>>();

/** What a caller is shown. Callers who are under the same policies, with the same attributes, share the work. */
export function visibilityOf(catalog: Catalog, caller: Caller): Visibility {
  const hiding = policiesOver(catalog, caller).filter(({ definition }) => definition?.hide);
  if (hiding.length === 0) return new Visibility(catalog);
  const known = cached(kept, catalog, () => new Map<string, Visibility>());
  if (known.size >= MOST_KEPT) known.clear();
  const key = digest([hiding.map(({ name }) => name), caller.attributes]);
  return cached(known, key, () => new Visibility(catalog, new Guard(catalog, caller, hiding)));
}

/** Something is hidden exactly if a policy with `hide` refuses the least request for it, so lists cannot drift from the guard. */
export class Visibility {
  private readonly verdicts = new Map<DefinitionEntry, boolean>();
  private readonly view: Catalog;

  constructor(
    private readonly catalog: Catalog,
    private readonly guard?: Guard,
  ) {
    this.view = guard?.viewOf(catalog) ?? catalog;
  }

  get hidesNothing(): boolean {
    return !this.guard;
  }

  shows(entry: DefinitionEntry): boolean {
    return !this.guard || cached(this.verdicts, entry, () => !this.refuses(() => this.leastRequestFor(entry)));
  }

  dimensions(metrics: readonly string[]): DimensionSummary[] {
    const all = commonDimensions(this.view, metrics);
    if (!this.guard) return all;
    const needed = metrics.flatMap((metric) => sampleRequest(this.view, metric).groupBy ?? []);
    const groupedBy = (name: string) => ({ metrics: [...metrics], groupBy: unique([...needed, name]) });
    return all.filter(({ name }) => !this.refuses(() => groupedBy(name)));
  }

  /** The nearest name that is shown. */
  suggestion(kind: "metric" | "cube" | "test", name: string): string | undefined {
    const candidates = new Set(this.catalog.namesOf(kind));
    for (;;) {
      const match = nearest(name, candidates);
      const entry = match === undefined ? undefined : find(this.catalog, kind, match);
      if (!entry || this.shows(entry)) return match;
      candidates.delete(match as string);
    }
  }

  /** The refusal of a request for these metrics, with no hint at anything that is hidden. */
  discreet(refusal: Refusal, metrics: readonly string[]): Refusal {
    const { code, message, details } = refusal;
    if (!this.guard || details.hint === undefined || !code.startsWith("unknown_")) return refusal;
    const withHint = (hint: string) => new Refusal(code, message, { ...details, hint });
    if (code === "unknown_metric") {
      const match = this.suggestion("metric", details.text ?? "");
      return withHint(match === undefined ? "GET /v1/metrics lists them." : `Did you mean "${match}"?`);
    }
    const [, suggested] = /^Did you mean "([^"]+)"\?$/.exec(details.hint) ?? [];
    const shown = suggested === undefined || metrics.length === 0 ? [] : attempt(() => this.dimensions(metrics));
    const isShown =
      !(shown instanceof Refusal) && shown.some(({ name }) => foldName(name) === foldName(`${suggested}`));
    return isShown ? refusal : withHint("GET /v1/metrics and GET /v1/dimensions list the valid names.");
  }

  private leastRequestFor({ kind, name }: DefinitionEntry): MetricRequest | undefined {
    if (kind === "metric") return sampleRequest(this.view, name);
    if (kind === "savedQuery") return { savedQuery: name };
    if (kind === "test") return find(this.catalog, kind, name)?.definition?.request;
    const cube = kind === "cube" ? find(this.catalog, kind, name)?.definition : undefined;
    return cube && { metrics: cube.metrics, groupBy: cube.groupBy };
  }

  private refuses(requestOf: () => MetricRequest | undefined): boolean {
    const outcome = attempt(() => {
      const request = requestOf();
      return request && this.guard?.restrict(planResolved(resolveRequest(this.view, request, 0)));
    });
    return outcome instanceof Refusal && outcome.code === "forbidden";
  }
}
