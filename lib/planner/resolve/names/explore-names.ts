import { cached, uniqueBy } from "../../../base/collections.ts";
import { attempt, Refusal } from "../../../base/refusal.ts";
import { foldName } from "../../../model/catalog.ts";
import type { DatasetJoin } from "../../../model/definitions.ts";
import { bindLink, type Link, lastSide, ROOT } from "../datasets/links.ts";
import { asInput, type Warn } from "../datasets/lookup.ts";
import { fieldOfExplored, intervalsOf } from "../datasets/own-dimensions.ts";
import { type Source, shortNameOf } from "../datasets/source.ts";
import { type Attribute, attribute } from "./attribute.ts";

// Names of the form `alias_field` or `alias.field`: the dataset's own joins, and no joins of theirs.

export const aliasOf = ({ alias, to }: DatasetJoin): string =>
  alias === undefined ? shortNameOf(to) : foldName(alias);

export function exposes({ fields }: DatasetJoin, name: string): boolean {
  return fields?.some((field) => foldName(field) === name) ?? true;
}

const paths = new WeakMap<DatasetJoin, WeakMap<Source, Link[]>>();

/** The join, after those that its predicate reads. */
export function linksTo(root: Source, join: DatasetJoin, trail: readonly DatasetJoin[] = []): Link[] {
  const known = cached(paths, join, () => new WeakMap<Source, Link[]>());
  return cached(known, root, () => asInput(root.entry, () => bindJoin(root, join, trail)));
}

export function bindJoin(root: Source, join: DatasetJoin, trail: readonly DatasetJoin[] = [], warn?: Warn): Link[] {
  if (trail.includes(join))
    throw new Refusal("cycle", `These joins form a cycle: ${[...trail, join].map(aliasOf).join(" → ")}.`);
  const [from, joined] = [
    { id: ROOT, to: root },
    { id: aliasOf(join), to: root.other(join.to) },
  ];
  const before: Link[] = [];
  const sideNamed = (qualifier: string) => {
    if (qualifier === joined.id || qualifier === root.shortName) return qualifier === joined.id ? joined : from;
    const other = root.definition.joins?.find((each) => aliasOf(each) === qualifier);
    if (!other) return qualifier === joined.to.shortName ? joined : undefined;
    before.push(...linksTo(root, other, [...trail, join]));
    return before.at(-1);
  };
  const link = bindLink(from, joined, join, sideNamed, warn);
  return [...uniqueBy(before, ({ id }) => id), link];
}

/** Either part of an id may hold underscores, so each alias is tried in turn. */
export function findExplored(root: Source, written: string): Attribute | undefined {
  const name = foldName(written);
  for (const join of [undefined, ...(root.definition.joins ?? [])]) {
    const alias = join ? aliasOf(join) : root.shortName;
    if (!name.startsWith(`${alias}_`) && !name.startsWith(`${alias}.`)) continue;
    const rest = name.slice(alias.length + 1);
    const found = fieldOfExplored(join ? root.other(join.to) : root, rest);
    if (!found || (join && !exposes(join, found.element.name) && !exposes(join, rest))) continue;
    return attribute(join ? linksTo(root, join) : [], found.element, found.bucket, join?.defaultValue);
  }
  const own = fieldOfExplored(root, name);
  return own && attribute([], own.element, own.bucket);
}

export function exploredNames(root: Source): string[] {
  return [undefined, ...(root.definition.joins ?? [])].flatMap((join) => {
    const links = join ? attempt(() => linksTo(root, join)) : [];
    const elements = links instanceof Refusal ? [] : [...lastSide(root, links).to.dimensions.values()];
    return elements
      .filter(({ name }) => !join || exposes(join, name))
      .flatMap((element) =>
        ["", ...intervalsOf(element).map((interval) => `_${interval}`)].map(
          (suffix) => element.definition.name + suffix,
        ),
      )
      .map((name) => `${join ? aliasOf(join) : root.shortName}_${name}`);
  });
}

/** A variant stands for its dataset, and for another variant of that whose joins and dimensions it has too. */
function standsFor(root: Source, dataset: Source): boolean {
  const { variant, joins = [] } = dataset.definition;
  if (foldName(root.definition.variant?.of ?? "") !== foldName(variant?.of ?? dataset.name)) return false;
  const hasJoin = (join: DatasetJoin) => root.definition.joins?.some((own) => aliasOf(own) === aliasOf(join));
  return (
    !variant || (joins.every(hasJoin) && [...dataset.dimensions.keys()].every((name) => root.dimensions.has(name)))
  );
}

/** The join through which the explore reads the dataset, if it does. */
export function joinOfDataset(root: Source, dataset: Source, through?: string): DatasetJoin | "itself" | undefined {
  const joins = root.definition.joins?.filter(({ to }) => foldName(to) === foldName(dataset.name)) ?? [];
  const named = joins.find((join) => aliasOf(join) === foldName(through ?? ""));
  if (named || root === dataset || standsFor(root, dataset)) return named ?? "itself";
  return joins.find((join) => aliasOf(join) === dataset.shortName) ?? (joins.length === 1 ? joins[0] : undefined);
}
