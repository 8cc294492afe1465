import { unique } from "../../../base/collections.ts";
import { foldName } from "../../../model/catalog.ts";
import type { Explore, MetricSource, Model } from "../models/model.ts";
import { readsOf } from "./reads.ts";

/**
 * The explore that a metric runs in when it comes first. That is its model's own, unless the metric reads a model or a
 * dimension that only another explore has.
 */
export function homeOf(model: Model, metric: MetricSource): Explore {
  const [own, ...others] = model.explores;
  const reads = readsOf(model, metric).filter(({ from }) => from === model);
  const aliases = unique(reads.map(({ alias }) => foldName(alias)));
  const has = ({ model: base, joins }: Explore, alias: string) =>
    [base.name, ...joins.map((join) => join.alias)].some((each) => foldName(each) === alias);
  const scoped = others
    .flatMap(({ dimensions }) => dimensions)
    .filter((dimension) => reads.some(({ field }) => field === dimension))
    .filter(({ name }) => !model.dimensions.some((each) => each.name === name));
  const fits = (explore: Explore) =>
    aliases.every((alias) => has(explore, alias)) &&
    scoped.every(({ name }) => explore.dimensions.some((each) => each.name === name));
  if (fits(own)) return own;
  const all = [...model.surroundings.models.values()].flatMap(({ explores }) => explores);
  return [...others, ...all].find(fits) ?? own;
}
