import { cached, groupBy, required, unique } from "../../../base/collections.ts";
import { Refusal } from "../../../base/refusal.ts";
import { type Catalog, type DefinitionEntry, foldName } from "../../../model/catalog.ts";
import type { Dataset, Entity } from "../../../model/definitions.ts";
import type { Element, Source, TimeElement } from "./source.ts";

/** How far a name is looked for. A path that is spelled out may be longer. */
export const MOST_HOPS = 2;
const MOST_ROUTES = 1000;

/** A join that leads from each row to at most one row. */
export interface EntityHop {
  readonly kind: "entity";
  readonly entity: string;
  readonly id: string;
  readonly to: Source;
  /** The entity first, then each partition dimension that the previous dataset, or else the first, has too. */
  readonly on: readonly (readonly [from: Element, to: Element])[];
  /** For a table of versions: the row that was current at the fact's time is the one joined. */
  readonly validity?: { readonly start: TimeElement; readonly end: TimeElement };
  /** The key is unique only within a partition that the other side does not name. */
  readonly mayRepeat: boolean;
}

/** A way to a dataset. It may be invalid, which matters only to requests that go there. */
export interface Route {
  readonly dataset: DefinitionEntry<"dataset"> & { definition: Dataset };
  readonly from?: Route;
  /** The entities joined on. */
  readonly entities: readonly string[];
  /** What the dataset calls the last of them. */
  readonly key?: string;
}

/** One name of a dimension or an entity, as seen from some dataset. */
export interface Reachable {
  readonly route: Route;
  /** The entities that its full name starts with. */
  readonly prefix: readonly string[];
  readonly name: string;
  readonly kind: "dimension" | "entity";
}

export const fullName = ({ prefix, name }: Reachable): string => [...prefix, name].join("__");

const isVersioned = ({ dimensions }: Dataset): boolean => dimensions.some(({ validity }) => validity !== undefined);

/** The names under which an entity meets those of other datasets. */
export const joinNamesOf = ({ name, role = name }: Entity): string[] => unique([name, role].map(foldName));

/** Whether a row of the dataset can be found by the entity alone (and, among versions, by a time). */
export function identifies(dataset: Dataset, { type }: Entity): boolean {
  return type === "primary" || type === "unique" || (type === "natural" && isVersioned(dataset));
}

/** What can be reached from one dataset, worked out a hop at a time so that far datasets are seldom loaded. */
class Surroundings {
  private readonly routes = new Map<number, Route[]>();
  private readonly names = new Map<number, Map<string, Reachable[]>>();
  private readonly spelledRoutes = new Map<string, Route[]>();
  private readonly hops = new WeakMap<Route, EntityHop[]>();

  constructor(
    private readonly catalog: Catalog,
    private readonly source: Source,
  ) {}

  /** What is exactly `hops` joins away, by its last name. */
  at(hops: number): ReadonlyMap<string, Reachable[]> {
    return cached(this.names, hops, () => groupBy(this.routesOf(hops).flatMap(reachablesOn), ({ name }) => name));
  }

  all(): Reachable[] {
    return Array.from({ length: MOST_HOPS + 1 }, (_, hops) => [...this.at(hops).values()].flat()).flat();
  }

  /** What the segments name if they start with a whole path, which may begin with the dataset's own key. */
  spelledBy(segments: readonly string[]): Reachable[] {
    const startsHere = ownPrefixesOf(this.source.definition).some(([key]) => key === segments[0]);
    const found = (startsHere ? [segments, segments.slice(1)] : [segments]).map((path) => {
      let routes = this.routesOf(0);
      return path.flatMap((entity, index) => {
        const id = path.slice(0, index + 1).join("__");
        routes = this.spelledRoutes.get(id) ?? this.extend(routes, entity);
        if (routes.length > 0 && this.spelledRoutes.size < MOST_ROUTES) this.spelledRoutes.set(id, routes);
        if (routes.length > MOST_ROUTES)
          throw new Refusal("ambiguous_join_path", `More than ${MOST_ROUTES} paths are spelled "${id}".`);
        const name = path.slice(index + 1).join("__");
        return routes.flatMap(reachablesOn).filter((reachable) => reachable.name === name);
      });
    });
    return found.find(({ length }) => length > 0) ?? [];
  }

  hopsAlong(route: Route): EntityHop[] {
    const { from, entities, dataset, key } = route;
    if (!from) return [];
    return cached(this.hops, route, () => {
      const before = this.hopsAlong(from);
      const [left, right] = [before.at(-1)?.to ?? this.source, this.source.other(dataset.name)];
      return [
        ...before,
        hop(before.at(-1)?.id ?? "", [left, this.source], [required(entities.at(-1)), required(key)], right),
      ];
    });
  }

  private routesOf(hops: number): Route[] {
    return cached(this.routes, hops, () =>
      hops === 0 ? [{ dataset: this.source.entry, entities: [] }] : this.extend(this.routesOf(hops - 1)),
    );
  }

  /** One hop further: by any entity that the routes have not used, or by the one that is `named`. */
  private extend(routes: readonly Route[], named?: string): Route[] {
    const entitiesOf = ({ dataset, entities, key }: Route) =>
      dataset.definition.entities.filter((entity) => {
        const name = foldName(entity.name);
        const isNew = name !== key && !entities.includes(name);
        return named === undefined ? isNew : name === named && (isNew || entity.role !== undefined);
      });
    const indexes = this.catalog.findAll("field", unique(routes.flatMap(entitiesOf).flatMap(joinNamesOf)));
    const targets = new Map(
      indexes.map((index) => [
        index?.name,
        index?.holders.filter((holder) => holder.identifies).map(({ dataset }) => dataset),
      ]),
    );
    this.catalog.findAll("dataset", unique([...targets.values()].flatMap((names) => names ?? [])));
    return routes.flatMap((from) =>
      entitiesOf(from).flatMap((entity) => {
        const names = joinNamesOf(entity);
        const datasets = this.catalog.findAll("dataset", unique(names.flatMap((name) => targets.get(name) ?? [])));
        return datasets.flatMap((found): Route[] => {
          if (!found?.definition) return [];
          const dataset = found as Route["dataset"];
          const key = dataset.definition.entities.find(
            (other) => identifies(dataset.definition, other) && joinNamesOf(other).some((name) => names.includes(name)),
          );
          const [own, theirs] = [foldName(entity.name), foldName(key?.name ?? entity.name)];
          const isRole = own !== theirs && entity.type === "foreign";
          if (!mayJoin(from, dataset.name, dataset.definition, isRole)) return [];
          return [{ dataset, from, entities: [...from.entities, own], key: theirs }];
        });
      }),
    );
  }
}

const surroundings = new WeakMap<Source, Surroundings>();

export const surroundingsOf = (source: Source): Surroundings =>
  cached(surroundings, source, () => new Surroundings(source.catalog, source));

/** Only a role, such as a manager who is an employee, leads back to a dataset on the way. */
function mayJoin(from: Route, name: string, target: Dataset, isRole: boolean): boolean {
  const revisits = (route: Route | undefined): boolean =>
    !!route && (route.dataset.name === name || revisits(route.from));
  return (isRole || !revisits(from)) && !(isVersioned(target) && isVersioned(from.dataset.definition));
}

export function ownPrefixesOf({ entities, primaryEntity }: Dataset): string[][] {
  const keys = entities.filter(({ type }) => type !== "foreign").map(({ name }) => name);
  return unique([...(primaryEntity ? [primaryEntity] : []), ...keys].map(foldName)).map((key) => [key]);
}

function reachablesOn(route: Route): Reachable[] {
  const { entities, dimensions } = route.dataset.definition;
  const prefixes = route.from ? [route.entities] : ownPrefixesOf(route.dataset.definition);
  const named = (kind: Reachable["kind"], written: string, all: readonly (readonly string[])[]) => {
    const name = foldName(written);
    return all
      .filter((prefix) => kind === "dimension" || !prefix.includes(name))
      .map((prefix) => ({ route, prefix, name, kind }));
  };
  return [
    ...entities.flatMap(({ name }) => named("entity", name, route.from ? prefixes : [[], ...prefixes])),
    ...dimensions.flatMap(({ name }) => named("dimension", name, prefixes.length > 0 ? prefixes : [[]])),
  ];
}

function hop(
  pathId: string,
  [from, first]: readonly [Source, Source],
  [entity, key]: readonly [string, string],
  to: Source,
): EntityHop {
  const partitionsOf = ({ definition, dimensions }: Source) =>
    definition.dimensions
      .filter(({ partition }) => partition)
      .map(({ name }) => required(dimensions.get(foldName(name))));
  const shared = partitionsOf(to).flatMap((right) => {
    const left = [from, first].flatMap(partitionsOf).find(({ name }) => name === right.name);
    return left ? [[left, right] as const] : [];
  });
  const bound = (side: "start" | "end") => to.definition.dimensions.find(({ validity }) => validity === side)?.name;
  const [start, end] = [bound("start"), bound("end")];
  return {
    kind: "entity",
    entity,
    id: `${pathId}${entity}>${to.name}/`,
    to,
    on: [[from.element(entity), to.element(key)], ...shared],
    validity: start && end ? { start: to.timeDimension(start), end: to.timeDimension(end) } : undefined,
    mayRepeat: shared.length < partitionsOf(to).length,
  };
}
