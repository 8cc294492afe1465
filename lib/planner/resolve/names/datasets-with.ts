import { required, unique } from "../../../base/collections.ts";
import { attempt, didYouMean, Refusal } from "../../../base/refusal.ts";
import { type Catalog, foldName } from "../../../model/catalog.ts";
import type { Attribute } from "./attribute.ts";
import { resolveAttribute } from "./find-attribute.ts";
import { sourceNamed } from "./sources.ts";

/** The datasets that a request with these names, and no metric to start from, might start from. Keyed ones first. */
export function datasetsWith(catalog: Catalog, names: readonly string[]): string[] {
  const holders = names.flatMap((written) => {
    const name = foldName(written);
    const starts = [...name.matchAll(/[._]/g)].slice(0, 20).map(({ index }) => name.slice(0, index));
    const found = catalog
      .findAll("field", unique([...name.split("__"), ...starts]))
      .flatMap((index) => index?.holders ?? []);
    if (found.length > 0) return found;
    const hint = didYouMean(
      required(name.split(/__|\./).at(-1)),
      catalog.namesOf("field"),
      "No dataset has a dimension or an entity of that name.",
    );
    throw new Refusal("unknown_dimension", `Unknown dimension "${written}".`, { hint });
  });
  const datasets = unique(
    holders.sort((a, b) => Number(b.identifies) - Number(a.identifies)).map(({ dataset }) => dataset),
  );
  catalog.findAll("dataset", datasets);
  return datasets;
}

/** The dimension as its own dataset has it. */
export function dimensionNamed(catalog: Catalog, name: string): Attribute {
  const outcomes = datasetsWith(catalog, [name]).map((dataset) =>
    attempt(() => resolveAttribute({ source: sourceNamed(catalog, dataset), defaultGrain: "day" }, name)),
  );
  const found = outcomes.flatMap((outcome) => (outcome instanceof Refusal ? [] : [outcome]));
  const own = found.filter(({ hops }) => hops.length === 0);
  const plain = own.filter(({ element }) => !element.source.definition.variant);
  const [first, ...others] = plain.length > 0 ? plain : own;
  if (!first)
    throw (
      outcomes.find((outcome) => outcome instanceof Refusal) ??
      new Refusal("unknown_dimension", `"${name}" is no dataset's own dimension.`)
    );
  if (others.length === 0) return first;
  const datasets = [first, ...others].map(({ element }) => `"${element.source.name}"`).join(", ");
  throw new Refusal("ambiguous_join_path", `"${name}" could be the dimension of ${datasets}.`, {
    hint: "Use its full name.",
  });
}
