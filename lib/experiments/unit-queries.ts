import { listed, nearest, Refusal } from "../base/refusal.ts";
import { type Catalog, foldName } from "../model/catalog.ts";
import type { UnitQueryRole } from "../model/experiments.ts";
import { lookUp, type Usable } from "../planner/resolve/datasets/lookup.ts";

export type UnitQueryEntry = Usable<"unitQuery">;

const TITLES: Record<UnitQueryRole, string> = {
  exposure: "exposure query",
  identity: "identity query",
  dimension: "dimension",
  segment: "segment",
};

/** The queries of a role, by their names in the catalog, which say whose they are. */
function listing(catalog: Catalog, role: UnitQueryRole, datasource: string | undefined) {
  const prefix = datasource === undefined ? `${role}/` : foldName(`${role}/${datasource}/`);
  return catalog
    .namesOf("unitQuery")
    .filter((key) => foldName(key).startsWith(prefix))
    .map((key) => ({
      key,
      name: datasource === undefined ? key.split("/").slice(2).join("/") : key.slice(prefix.length),
    }));
}

/** Without a name, the only one there is. A hint may also offer the `prefixed` names, such as exp:country. */
export function unitQueryNamed(
  catalog: Catalog,
  role: UnitQueryRole,
  datasource: string | undefined,
  name: string | undefined,
  prefixed: readonly string[] = [],
): UnitQueryEntry {
  const all = listing(catalog, role, datasource);
  const [found, ...others] = all.filter((each) => name === undefined || foldName(each.name) === foldName(name));
  if (found && others.length === 0) return lookUp(catalog, "unitQuery", found.key);
  const [title, place] = [TITLES[role], datasource === undefined ? "" : ` in the datasource "${datasource}"`];
  if (found) {
    const keys = [found, ...others].map(({ key }) => key.slice(role.length + 1));
    throw new Refusal("ambiguous_name", `The ${title} could be ${listed(keys)}.`, {
      hint: "Give exposureQuery and datasource.",
    });
  }
  const names = [...all.map((each) => each.name), ...prefixed];
  const bare = (each: string) => (prefixed.includes(each) ? each.slice(each.indexOf(":") + 1) : each);
  const near = nearest(name ?? "", [...names, ...prefixed.map(bare)]);
  const meant = names.find((each) => each === near) ?? prefixed.find((each) => bare(each) === near);
  const known = names.length > 0 ? `There are ${listed(names)}.` : "Define one.";
  const message = name === undefined ? `There is no ${title}${place}.` : `Unknown ${title} "${name}"${place}.`;
  throw new Refusal(`unknown_${role}`, message, { hint: meant ? `Did you mean "${meant}"?` : known });
}

export const isSameId = (a: string, b: string): boolean => foldName(a) === foldName(b);

/** The query that links two id types. */
export function identityQuery(
  catalog: Catalog,
  datasource: string,
  ids: readonly string[],
): UnitQueryEntry | undefined {
  const keys = listing(catalog, "identity", datasource).map(({ key }) => key);
  const links = catalog
    .findAll("unitQuery", keys)
    .find((entry) => ids.every((id) => (entry?.definition?.ids ?? []).some((other) => isSameId(id, other))));
  return links && lookUp(catalog, "unitQuery", links.name);
}
