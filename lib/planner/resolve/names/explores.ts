import { attempt, didYouMean, listed, Refusal } from "../../../base/refusal.ts";
import { type Catalog, find, foldName } from "../../../model/catalog.ts";
import type { Dataset } from "../../../model/definitions.ts";
import { type Source, shortNameOf } from "../datasets/source.ts";
import { sourceNamed } from "./sources.ts";

// Which explore a request runs in, where it is not simply that of its first metric.

const exploreName = ({ name, variant }: Dataset) => foldName(variant?.name ?? shortNameOf(name));

function exploresUnder(catalog: Catalog, name: string): Dataset[] {
  const holders = find(catalog, "field", name)?.holders.map(({ dataset }) => dataset) ?? [];
  return catalog
    .findAll("dataset", holders)
    .flatMap((entry) => (entry?.definition?.naming === "explore" ? [entry.definition] : []));
}

/** By its dataset's name, the last part of that, or its name as a variant. */
export function exploreNamed(catalog: Catalog, name: string): Source {
  const named = exploresUnder(catalog, name).filter((explore) => exploreName(explore) === foldName(name));
  if (named.length > 1) throw ambiguous(`"${name}" names`, named, (explore) => explore.name);
  const found = named[0] ?? find(catalog, "dataset", name)?.definition;
  if (found?.naming === "explore") return sourceNamed(catalog, found.name);
  const hint = didYouMean(name, catalog.namesOf("field"), "Name a model, or one of its explores.");
  throw new Refusal("unknown_explore", `Unknown explore "${name}".`, { hint });
}

/** What `resolve` gives in the usual explore or, if a name is not in that, in the one variant of it that has them all. */
export function inFittingExplore<T>(usual: () => Source | undefined, resolve: (explore?: string) => T): T {
  const outcome = attempt(() => resolve());
  if (!(outcome instanceof Refusal)) return outcome;
  const source = ["unknown_dimension", "outside_explore"].includes(outcome.code) ? attempt(usual) : undefined;
  if (!source || source instanceof Refusal) throw outcome;
  const base = foldName(source.definition.variant?.of ?? source.name);
  const fitting = exploresUnder(source.catalog, source.shortName)
    .filter(({ variant }) => variant && foldName(variant.of) === base)
    .map((explore) => ({ explore, result: attempt(() => resolve(explore.name)) }))
    .filter(({ result }) => !(result instanceof Refusal));
  if (fitting.length > 1) throw ambiguous("The request fits", fitting, ({ explore }) => exploreName(explore));
  if (!fitting[0]) throw outcome;
  return fitting[0].result as T;
}

function ambiguous<T>(says: string, explores: readonly T[], nameOf: (explore: T) => string): Refusal {
  return new Refusal("ambiguous_explore", `${says} several explores: ${listed(explores.map(nameOf))}.`, {
    hint: 'Set "explore" to one of them.',
  });
}
