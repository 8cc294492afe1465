import { compareText } from "../base/collections.ts";
import { attempt, Refusal } from "../base/refusal.ts";
import type { Catalog } from "../model/catalog.ts";
import { type CompiledQuery, compileGuarded, planResolved, type ResolvedRequest } from "../planner/compile.ts";
import type { RowSource } from "../planner/plan/planning.ts";
import type { Guard, RowPolicy } from "../planner/policies/guard.ts";
import type { Dialect } from "../sql/dialects/dialect.ts";
import { CubeRows } from "./cube-rows.ts";
import { unfit } from "./fit.ts";
import { layoutOf } from "./layout.ts";
import { type Built, whyNotServing } from "./record.ts";
import type { Segment } from "./segments.ts";
import type { Schema } from "./statements.ts";

export interface Routing {
  readonly chosen?: {
    readonly name: string;
    readonly asOf: number;
    readonly compiled: CompiledQuery;
    readonly source: RowSource;
  };
  readonly passedOver: { cube: string; reason: string }[];
}

/** The cubes, and what has been built of each. */
export interface Shelf {
  readonly schema: Schema;
  readonly cubes: ReadonlyMap<string, Built | undefined>;
  /** The present, which a request's `asOf` does not move. */
  readonly now: number;
}

/** The cubes that have some of the request's first dataset, as any that can answer it must. */
export function candidatesFor({ query }: ResolvedRequest): readonly string[] {
  return "terms" in query ? (query.measures[0]?.term.source.entry.checked?.cubes ?? []) : [];
}

/** A request is answered from one cube or from none, so that its numbers are all equally fresh. */
export function route(
  catalog: Catalog,
  request: ResolvedRequest,
  dialect: Dialect,
  { schema, cubes, now }: Shelf,
  { guard, policies }: { guard: Guard; policies: readonly RowPolicy[] },
): Routing {
  const outcomes = [...cubes].map(([name, built]) => ({
    name,
    outcome: attempt(() => {
      const layout = layoutOf(catalog, name);
      const reason = whyNotServing(layout, schema, built, now);
      if (reason !== undefined || !built) throw unfit(String(reason));
      if (layout.clock.zone !== request.clock.zone) throw unfit(`it is in the time zone ${layout.clock.zone}`);
      const source = new CubeRows(layout, schema, built, policies);
      // The guard is for the tables that are read beside the cube's.
      const filteredBy = policies.length > 0 ? policies.map((policy) => policy.name) : undefined;
      const compiled = { ...compileGuarded(request, dialect, guard, source), filteredBy };
      return {
        name,
        asOf: built.asOf,
        compiled,
        source,
        rows: source.rowsRead,
        isFresh: layout.definition.fresh === true,
      };
    }),
  }));
  const [chosen] = outcomes
    .flatMap(({ outcome }) => (outcome instanceof Refusal ? [] : [outcome]))
    .sort(
      (a, b) =>
        Number(b.isFresh) - Number(a.isFresh) || a.rows - b.rows || b.asOf - a.asOf || compareText(a.name, b.name),
    );
  const passedOver = outcomes
    .filter(({ outcome }) => outcome !== chosen)
    .map(({ name, outcome }) => ({
      cube: name,
      reason:
        outcome instanceof Refusal
          ? outcome.message
          : chosen?.isFresh && !outcome.isFresh
            ? `"${chosen.name}" is fresh`
            : `it has ${outcome.rows} rows to read, and "${chosen?.name}" has ${chosen?.rows}`,
    }));
  return { chosen, passedOver };
}

/** Why the cube, once built, would not answer the request; undefined if it would. */
export function whyUnfit(catalog: Catalog, name: string, request: ResolvedRequest): string | undefined {
  const layout = layoutOf(catalog, name);
  const segments = layout.facts.map((): Segment[] => [{ table: name, share: { holds: "all" }, rows: 0 }]);
  const outcome = attempt(() => planResolved(request, undefined, new CubeRows(layout, {}, { segments, asOf: 0 })));
  return outcome instanceof Refusal ? outcome.message : undefined;
}
