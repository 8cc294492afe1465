import { cached, groupBy, uniqueBy } from "../../../base/collections.ts";
import { isFiner } from "../../../base/grains.ts";
import { attempt, Refusal } from "../../../base/refusal.ts";
import { foldName } from "../../../model/catalog.ts";
import { tableText } from "../../../sql/tree.ts";
import { keyOf } from "../../../sql/walk.ts";
import { ownPrefixesOf } from "../datasets/entity-routes.ts";
import type { Element, Source } from "../datasets/source.ts";
import { type Attribute, attribute, isMetricTime, type Vantage } from "./attribute.ts";
import { attributeNames, findAttribute } from "./find-attribute.ts";

// Datasets that name a dimension differently, or reach it by different joins, still share it if it is the same SQL over
// the same table, and each has only one way to it.

/** What the name means to another of the request's datasets, as `vantage` reaches that. */
export function findShared(vantage: Vantage, peers: readonly Vantage[], name: string): Attribute | undefined {
  if (isMetricTime(name)) return undefined;
  for (const peer of peers.filter(({ source }) => source !== vantage.source)) {
    const theirs = attempt(() => findAttribute(peer, name));
    if (!theirs || theirs instanceof Refusal || !isOnlyWay(peer.source, theirs)) continue;
    const [own, ...others] = waysTo(vantage.source, theirs.element);
    if (!own || others.length > 0 || !endAlike(own, theirs)) continue;
    const { bucket, defaultValue } = theirs;
    const fits = bucket ? own.element.grain && !isFiner(bucket.grain, own.element.grain) : !own.bucket;
    if (fits) return attribute(own.hops, own.element, bucket, defaultValue);
  }
  return undefined;
}

/** Whether one name, which two datasets reach through different entities, stands for the same thing in both. */
export function meanTheSame(a: readonly [Source, Attribute], b: readonly [Source, Attribute]): boolean {
  const [[near, short], [far, long]] = entitiesTo(a[1]).length <= entitiesTo(b[1]).length ? [a, b] : [b, a];
  const [ending, whole] = [entitiesTo(short), entitiesTo(long)];
  if (ending.length === 0 || ending.join() === whole.join()) return true;
  const passesThrough = ownPrefixesOf(near.definition).some(
    (key) => [...key, ...ending].join() === whole.slice(-ending.length - 1).join(),
  );
  return (
    columnOf(short.element) === columnOf(long.element) &&
    (passesThrough || (endAlike(short, long) && isOnlyWay(near, short) && isOnlyWay(far, long)))
  );
}

export const entitiesTo = ({ hops }: Attribute): string[] =>
  hops.flatMap((hop) => (hop.kind === "entity" ? [hop.entity] : []));

/** A buyer's country is not a seller's. */
function endAlike(a: Attribute, b: Attribute): boolean {
  const [left, right] = [entitiesTo(a).at(-1), entitiesTo(b).at(-1)];
  return left === undefined || right === undefined || left === right;
}

function isOnlyWay(source: Source, { element, hops }: Attribute): boolean {
  return waysTo(source, element).every((way) => way.hops.at(-1)?.id === hops.at(-1)?.id);
}

const reached = new WeakMap<Source, Map<string, Attribute[]>>();

/** The attributes of `source` that read what the element reads, one for each way there that does not go on from another. */
function waysTo(source: Source, element: Element): Attribute[] {
  const byColumn = cached(reached, source, () => {
    const found = attributeNames(source).flatMap((name) => {
      const each = attempt(() => findAttribute({ source, defaultGrain: "day" }, name));
      return !each || each instanceof Refusal ? [] : [each];
    });
    return groupBy(found, (each) => columnOf(each.element));
  });
  const ways = uniqueBy(byColumn.get(columnOf(element)) ?? [], ({ hops }) => hops.at(-1)?.id);
  const goesOnFrom = ({ hops }: Attribute, other: Attribute) =>
    other.hops.length < hops.length && other.hops.every(({ id }, index) => id === hops[index]?.id);
  return ways.filter((way) => !ways.some((other) => goesOnFrom(way, other)));
}

function columnOf(element: Element): string {
  const { rows, name } = element.source;
  return `${"table" in rows ? foldName(tableText(rows.table)) : name} ${keyOf(element.source.value(element))}`;
}
