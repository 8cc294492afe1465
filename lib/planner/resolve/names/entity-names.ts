import { required, unique, uniqueBy } from "../../../base/collections.ts";
import { coarsest, GRAINS, isFiner } from "../../../base/grains.ts";
import { listed, nearest, Refusal } from "../../../base/refusal.ts";
import { foldName } from "../../../model/catalog.ts";
import { fullName, MOST_HOPS, type Reachable, surroundingsOf } from "../datasets/entity-routes.ts";
import { isTime, type Source, type TimeElement } from "../datasets/source.ts";
import { customBucket, standardBucket, type TimeBucket } from "../time/buckets.ts";
import { customGrainNames } from "../time/calendar.ts";
import { FISCAL_GRAINS } from "../time/periods.ts";
import { type Attribute, attribute, METRIC_TIME, type Vantage } from "./attribute.ts";

/** Resolves `[entity__…]name[__grain]`. The start of a short path may be left off while one match remains. */
export function findByEntities(vantage: Vantage, written: string, kind?: Reachable["kind"]): Attribute | undefined {
  const name = foldName(written);
  const split = name.lastIndexOf("__");
  const [stem, suffix] = [name.slice(0, Math.max(split, 0)), name.slice(split + 2)];
  const bucketOfStem = (bucket: TimeBucket | undefined) => {
    const time = bucket && stem ? locate(vantage, stem, "dimension") : undefined;
    return bucket && time && isTime(time.element)
      ? attribute(time.hops, time.element, fitting(bucket, time.element, written))
      : undefined;
  };
  const whole = () => {
    const found = locate(vantage, name, kind);
    const grain = name === METRIC_TIME && found?.element.grain && coarsest(vantage.defaultGrain, found.element.grain);
    return found && attribute(found.hops, found.element, grain ? { kind: "period", grain } : undefined);
  };
  return (
    bucketOfStem(standardBucket(suffix)) ??
    whole() ??
    bucketOfStem(stem ? customBucket(vantage.source.catalog, vantage.source.entry.project, suffix) : undefined)
  );
}

function fitting(bucket: TimeBucket, { grain, name, source }: TimeElement, written: string): TimeBucket {
  if (!isFiner(bucket.grain, grain)) return bucket;
  throw new Refusal(
    "grain_too_fine",
    `"${written}" is finer than the data: "${name}" of "${source.name}" has the grain ${grain}.`,
    {
      hint: `Ask for ${grain} or a coarser grain.`,
    },
  );
}

function locate({ source, time }: Vantage, name: string, kind?: Reachable["kind"]) {
  if (name === METRIC_TIME) return time && { hops: [], element: time };
  const surroundings = surroundingsOf(source);
  const segments = name.split("__");
  const matchesAt = (distance: number) =>
    segments.slice(0, MOST_HOPS + 1).flatMap((_, length) => {
      const path = segments.slice(0, length).join("__");
      const endsInPath = ({ prefix }: Reachable) => length === 0 || prefix.slice(-length).join("__") === path;
      return surroundings.at(distance).get(segments.slice(length).join("__"))?.filter(endsInPath) ?? [];
    });
  let match: Reachable | undefined;
  for (let distance = 0; distance <= MOST_HOPS; distance++)
    match ??= theOneMatch(matchesAt(distance), source, name, kind);
  match ??= theOneMatch(surroundings.spelledBy(segments), source, name, kind);
  if (!match) return undefined;
  const hops = surroundings.hopsAlong(match.route);
  const { entities, dimensions } = hops.at(-1)?.to ?? source;
  return { hops, element: required((match.kind === "entity" ? entities : dimensions).get(match.name)) };
}

function theOneMatch(
  matches: Reachable[],
  source: Source,
  name: string,
  kind?: Reachable["kind"],
): Reachable | undefined {
  const preferences: ((match: Reachable) => boolean)[] = [
    (match) => match.kind === kind,
    // Another team's deployment must not make a working name ambiguous.
    ({ route }) => route.dataset.project === source.entry.project,
  ];
  const preferred = preferences.reduce(
    (left, isBetter) => (left.some(isBetter) ? left.filter(isBetter) : left),
    matches,
  );
  const [first, ...others] = uniqueBy(preferred, ({ route }) => route);
  if (!first || others.length === 0) return first;
  const ways = [first, ...others].map((match) => `${fullName(match)} in "${match.route.dataset.name}"`);
  const namesDiffer = others.some((other) => fullName(other) !== fullName(first));
  throw new Refusal(
    "ambiguous_join_path",
    `"${name}" is ambiguous from "${source.name}": it could be ${listed(ways)}.`,
    {
      hint: namesDiffer
        ? "Use one of these full names."
        : "Rename it in one of these datasets, or make their entities differ.",
    },
  );
}

export function entityNames(source: Source): string[] {
  return unique(surroundingsOf(source).all().map(fullName));
}

/** Why a name leads nowhere, and which name is nearest. */
export function entityAdvice(vantage: Vantage, written: string): string {
  const { catalog, entry } = vantage.source;
  const name = foldName(written);
  const reachable = surroundingsOf(vantage.source).all();
  const names = unique([METRIC_TIME, ...reachable.map(fullName), ...reachable.map((match) => match.name)]);
  const [last = "", ...before] = name.split("__").reverse();
  const stem = before.reverse().join("__");
  const known = names.includes(stem) ? locate(vantage, stem, "dimension") : undefined;
  if (known && isTime(known.element)) {
    const grains = unique([...GRAINS, ...Object.keys(FISCAL_GRAINS), ...customGrainNames(catalog, entry.project)]);
    return `Did you mean "${stem}__${nearest(last, grains) ?? known.element.grain}"? The grains are ${listed(grains, 20)}.`;
  }
  const elsewhere = catalog.findAll("field", [last])[0]?.holders.map((holder) => `"${holder.dataset}"`);
  const near = reachable.filter((match) => match.name === last).map(fullName)[0] ?? nearest(name, names);
  const joins =
    elsewhere &&
    `"${last}" is in ${listed(elsewhere)}; each hop of a join leads to a dataset in which the entity is primary or unique, and a path of more than ${MOST_HOPS} must be spelled out.`;
  return [near && `Did you mean "${near}"?`, joins].filter(Boolean).join(" ");
}
