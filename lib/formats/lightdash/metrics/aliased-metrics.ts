import { groupBy, required, unique } from "../../../base/collections.ts";
import { attempt, listed, Refusal } from "../../../base/refusal.ts";
import { foldName } from "../../../model/catalog.ts";
import type { Metric } from "../../../model/definitions.ts";
import type { Draft, DraftOf } from "../../../model/project.ts";
import { type Explore, fieldId, type Model } from "../models/model.ts";
import { expandSets } from "../presentation.ts";

interface Exposed {
  name: string;
  explore: Explore;
  alias: string;
  original: DraftOf<"metric">;
}

export interface AliasedMetric {
  draft: Draft;
  /** The id of the metric that it stands for. */
  original: string;
}

/** A join with an alias gives the joined model's metrics ids of their own, such as `referrer_customer_count`. */
export function aliasedMetrics(models: readonly Model[], drafts: readonly Draft[]): AliasedMetric[] {
  const metrics = new Map(
    drafts.flatMap((draft) => (draft.kind === "metric" ? [[foldName(draft.name), draft] as const] : [])),
  );
  const exposedIn = (explores: readonly Explore[]) => [
    ...groupBy(
      explores.flatMap((explore) => exposedBy(explore, metrics)),
      ({ name }) => foldName(name),
    ),
  ];
  // A name that a model's own explore gives keeps its meaning, whatever the additional explores call so.
  const byName = new Map([
    ...exposedIn(models.flatMap(({ explores }) => explores.slice(1))),
    ...exposedIn(models.map(({ explores }) => explores[0])),
  ]);
  return [...byName]
    .filter(([name]) => !metrics.has(name))
    .map(([, namesakes]) => ({ draft: draftOf(namesakes), original: required(namesakes[0]).original.name }));
}

function exposedBy(explore: Explore, metrics: ReadonlyMap<string, DraftOf<"metric">>): Exposed[] {
  return explore.joins.flatMap(({ alias, model, block }) => {
    const joined = alias === model ? undefined : explore.model.surroundings.models.get(foldName(model));
    const fields = block.get("fields");
    const written = fields.items.flatMap(({ text }) => text ?? []);
    const listedFields = fields.top && attempt(() => expandSets(joined, written).map(foldName));
    if (!joined || listedFields instanceof Refusal) return [];
    return joined.metrics.flatMap(({ id, name }) => {
      const original = metrics.get(foldName(id));
      const isExposed = listedFields?.includes(foldName(name)) ?? true;
      return original && isExposed ? [{ name: fieldId(alias, name), explore, alias, original }] : [];
    });
  });
}

function draftOf(namesakes: readonly Exposed[]): Draft {
  const { name, explore, alias, original } = required(namesakes[0]);
  const meanings = unique(namesakes.map((each) => each.original.name));
  if (meanings.length > 1) {
    const fault = `Joins with the same alias make it stand for ${listed(meanings)}. Give them different aliases.`;
    return { ...original, name, definition: undefined, fault };
  }
  const { definition } = original;
  return { ...original, name, definition: definition && through(alias, name, explore.dataset, definition) };
}

function through(alias: string, name: string, explore: string, original: Metric): Metric {
  const { label, description, display, groups, hidden, withheld } = original;
  // Nobody wrote this metric, so it must not stop a deployment if it needs a join that its explore lacks.
  const common = { name, explore, label, description, display, groups, hidden, withheld, draft: true };
  if (original.type === "postCalculation" && original.input.through === undefined)
    return { ...original, ...common, drillFields: undefined, input: { ...original.input, through: alias } };
  const inputs = [{ metric: original.name, alias: "value", through: alias }];
  return { ...common, type: "derived", sql: "value", inputs };
}
