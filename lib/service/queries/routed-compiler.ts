import { type CubeRecord, isOfOtherData } from "../../cubes/record.ts";
import { candidatesFor, route } from "../../cubes/route.ts";
import { type Demand, demandOf } from "../../cubes/usage.ts";
import { NO_CUBE_STORAGE } from "../../engines/cube-storage.ts";
import type { Engine } from "../../engines/engine.ts";
import { whyInvalid } from "../../model/catalog.ts";
import type { MetricRequest } from "../../model/request.ts";
import { type CompiledQuery, compileGuarded, planResolved, resolveRequest } from "../../planner/compile.ts";
import { describePlan } from "../../planner/describe-plan.ts";
import { optimized } from "../../planner/optimize.ts";
import type { Guard } from "../../planner/policies/guard.ts";
import { DIALECTS } from "../../sql/dialects/index.ts";
import type { DialectName } from "../../sql/dialects/names.ts";
import type { CubeStore } from "../../store/cube-store.ts";
import type { Snapshot } from "../../store/snapshot.ts";

export interface RoutedQuery extends CompiledQuery {
  cube?: { name: string; asOf: number };
  plan?: string;
  passedOver?: { cube: string; reason: string }[];
  /** Set if a cube might have answered it, and none did. */
  demand?: Demand;
}

export interface Routing {
  readonly engine: Engine;
  readonly records: CubeStore<CubeRecord>;
  readonly useCubes: boolean;
  readonly guard: Guard;
  /** Default: the engine's. */
  readonly dialect?: DialectName;
  /** Whether to account for all the catalog's cubes, and not only those that could matter. */
  readonly explains?: boolean;
  readonly describesPlan?: boolean;
}

/** Compiles a request over the smallest cube that gives exactly its answer, or else over the sources. */
export async function compileRouted(
  snapshot: Snapshot,
  asked: MetricRequest,
  routing: Routing,
  now: number,
): Promise<RoutedQuery> {
  const { engine, records, useCubes, explains, guard } = routing;
  const dialect =
    routing.dialect && routing.dialect !== engine.dialect.name ? DIALECTS[routing.dialect] : engine.dialect;
  const request = await snapshot.read((catalog) => resolveRequest(catalog, asked, now));
  // A cube gives what the sources would, so it may answer only what the caller may ask of them.
  const policies = guard.isIdle
    ? []
    : await snapshot.read((catalog) => {
        const view = guard.viewOf(catalog);
        return guard.rowPoliciesOn(planResolved(view === catalog ? request : resolveRequest(view, asked, now)));
      });
  const candidates = candidatesFor(request);
  const schema = engine.cubeStorage?.schema;
  const obstacle = !useCubes
    ? "the request has useCubes: false"
    : dialect !== engine.dialect
      ? `its tables are in ${engine.dialect.name}, not in ${dialect.name}`
      : schema
        ? undefined
        : NO_CUBE_STORAGE;

  const usable = obstacle === undefined ? candidates : [];
  const builtIn = (record?: CubeRecord) =>
    isOfOtherData(record, engine.cubeStorage?.source) ? undefined : record?.served;
  const cubes = new Map([...(await records.find(usable))].map(([name, record]) => [name, builtIn(record)]));
  return snapshot.read((catalog) => {
    const { chosen, passedOver } = route(
      catalog,
      request,
      dialect,
      { schema: schema ?? {}, cubes, now },
      { guard, policies },
    );
    const others = (explains ? catalog.findAll("cube", catalog.namesOf("cube")) : []).flatMap((entry) => {
      if (!entry || cubes.has(entry.name)) return [];
      const reason = obstacle ?? (whyInvalid(entry) ? "it is invalid" : "it holds none of the request's first dataset");
      return [{ cube: entry.name, reason }];
    });
    const described = () => describePlan(request.query, optimized(planResolved(request, dialect, chosen?.source)));
    const explained = {
      ...(explains && { passedOver: [...passedOver, ...others] }),
      ...(routing.describesPlan && { plan: described() }),
    };
    if (chosen) return { ...chosen.compiled, cube: { name: chosen.name, asOf: chosen.asOf }, ...explained };
    const demand = useCubes && policies.length === 0 ? demandOf(request) : undefined;
    return { ...compileGuarded(request, dialect, guard), demand, ...explained };
  });
}
