import { cached, unique } from "../../../base/collections.ts";
import { attempt, listed, Refusal } from "../../../base/refusal.ts";
import { find, foldName } from "../../../model/catalog.ts";
import type { Dataset, DatasetJoin } from "../../../model/definitions.ts";
import { keyOf } from "../../../sql/walk.ts";
import { inTable, splitQualified } from "../datasets/joined-fields.ts";
import { bindLink, type Link, lastSide, type Side } from "../datasets/links.ts";
import { asInput, type Warn } from "../datasets/lookup.ts";
import { type Source, shortNameOf } from "../datasets/source.ts";
import { type Attribute, attribute } from "./attribute.ts";

// Names of the form `dataset.column[role->role]`: links are followed forwards, shortest path first.

interface Path {
  readonly dataset: string;
  readonly definition?: Dataset;
  readonly joins: readonly DatasetJoin[];
  readonly roles: readonly string[];
}

/** A link from a dataset to itself makes paths without end, so only so many roles are listed. */
const MOST_LISTED_ROLES = 2;

/** Each way from the dataset, nearest first, as far as `isWanted` lets its roles go. */
function* pathsFrom(
  { catalog, name, definition }: Source,
  isWanted: (roles: readonly string[]) => boolean,
): Generator<Path> {
  const paths: Path[] = [{ dataset: foldName(name), definition, joins: [], roles: [] }];
  const seen = new Set([`${foldName(name)} `]);
  for (const path of paths) {
    yield path;
    const joins = path.definition?.joins ?? [];
    const targets = catalog.findAll(
      "dataset",
      joins.map(({ to }) => to),
    );
    for (const [index, join] of joins.entries()) {
      const roles = join.alias === undefined ? path.roles : [...path.roles, foldName(join.alias)];
      const key = `${foldName(join.to)} ${roles}`;
      if (seen.has(key) || !isWanted(roles)) continue;
      seen.add(key);
      paths.push({
        dataset: foldName(join.to),
        definition: targets[index]?.definition,
        joins: [...path.joins, join],
        roles,
      });
    }
  }
}

export function findLinked(root: Source, written: string): Attribute | undefined {
  const [, plain = "", roleList] = /^(.*?)(?:\[(.*)\])?$/s.exec(foldName(written)) ?? [];
  const own = roleList === undefined && root.dimensions.get(plain);
  if (own) return withFamily(attribute([], own), foldName(root.name));
  // `product__category` is taken too, so that a metric with entity names can share a request.
  const [dataset, column] = splitQualified(plain.includes(".") ? plain : plain.replace("__", "."));
  const roles = roleList?.split("->").map((role) => role.trim()) ?? [];
  const isMeant = (name: string) => foldName(name) === dataset || shortNameOf(name) === dataset;

  for (const path of pathsFrom(root, (sofar) => sofar.every((role, index) => role === roles[index]))) {
    const rolesLeft = roles.slice(path.roles.length).join();
    const reference = path.definition?.references?.find(({ dimension, alias = "" }) => {
      const [target, name] = splitQualified(foldName(dimension));
      return isMeant(target) && name === column && foldName(alias) === rolesLeft;
    });
    const name = reference
      ? foldName(reference.column)
      : rolesLeft === "" && isMeant(path.dataset)
        ? column
        : undefined;
    const found = name === undefined ? undefined : read(root, linksAlong(root, path.joins), name);
    if (found)
      return withFamily(
        found,
        `${reference ? splitQualified(foldName(reference.dimension))[0] : path.dataset} ${roles}`.trim(),
      );
  }
  return undefined;
}

const withFamily = (field: Attribute, family: string): Attribute => ({ ...field, family });

/** A column that the link equates with a key of the dataset before is read there, with no join: orphans keep it. */
function read(root: Source, links: readonly Link[], name: string): Attribute | undefined {
  const [link, { to }] = [links.at(-1), lastSide(root, links)];
  const element = to.dimensions.get(name);
  if (!element || !link) return element && attribute([], element);
  const value = keyOf(inTable(link.id, to.value(element)));
  const [key] = link.equalities.find(([from, joined]) => from.kind === "column" && keyOf(joined) === value) ?? [];
  const before = key?.kind === "column" ? read(root, links.slice(0, -1), foldName(key.name)) : undefined;
  return before ?? attribute(links, element, undefined, link.definition.defaultValue);
}

const boundLinks = new WeakMap<Source, Map<string, Link>>();

function linksAlong(root: Source, joins: readonly DatasetJoin[]): Link[] {
  const known = cached(boundLinks, root, () => new Map<string, Link>());
  const links: Link[] = [];
  for (const join of joins) {
    const from = lastSide(root, links);
    links.push(cached(known, idAfter(from, join), () => asInput(from.to.entry, () => linkFrom(from, join))));
  }
  return links;
}

const idAfter = (from: Side, { to, alias = "" }: DatasetJoin) => foldName(`${from.id}/${to}[${alias}]`);

export function linkFrom(from: Side, join: DatasetJoin, warn?: Warn): Link {
  const joined = { id: idAfter(from, join), to: from.to.other(join.to) };
  const isCalled = ({ to }: Side, qualifier: string) => qualifier === foldName(to.name) || qualifier === to.shortName;
  let selfReferences = 0;
  const sideNamed = (qualifier: string) => {
    // In a link from a dataset to itself, the first of each two columns is on the linking side.
    if (isCalled(from, qualifier) && isCalled(joined, qualifier)) return selfReferences++ % 2 === 0 ? from : joined;
    return (
      [from, joined].find((side) => isCalled(side, qualifier)) ??
      (qualifier === foldName(join.alias ?? "") ? joined : undefined)
    );
  };
  return bindLink(from, joined, join, sideNamed, warn);
}

export function linkedNames(root: Source): string[] {
  const names = [...pathsFrom(root, ({ length }) => length <= MOST_LISTED_ROLES)].flatMap(
    ({ dataset, definition, roles }) => {
      const withRoles = (name: string, all: readonly string[]) =>
        all.length > 0 ? `${name}[${all.join("->")}]` : name;
      const source = attempt(() => root.other(dataset));
      const columns =
        source instanceof Refusal
          ? []
          : [...source.dimensions.values()].map((element) => `${source.name}.${element.definition.name}`);
      const references =
        definition?.references?.map(({ dimension, alias }) =>
          withRoles(dimension, alias ? [...roles, alias] : roles),
        ) ?? [];
      return [...columns.map((name) => withRoles(name, roles)), ...references];
    },
  );
  return unique(names);
}

/** Why a name leads nowhere, where more can be said than which name is nearest. */
export function linkAdvice(root: Source, written: string): string | undefined {
  const plain = foldName(written).replace(/\[.*/s, "");
  const withRoles = linkedNames(root).filter((name) => foldName(name).startsWith(`${plain}[`));
  if (withRoles.length > 0) return `Say which role is meant: ${listed(withRoles)}.`;
  const [dataset, column] = splitQualified(plain);
  const target = find(root.catalog, "dataset", dataset) && attempt(() => root.other(dataset));
  return target && !(target instanceof Refusal) && target.dimensions.has(column)
    ? `No link leads from there to "${target.name}".`
    : undefined;
}
