import { groupBy, required, unique, uniqueBy } from "../base/collections.ts";
import { grainNamed, isFiner } from "../base/grains.ts";
import { attempt, Refusal } from "../base/refusal.ts";
import { type Catalog, type Entries, type Entry, type EntryKind, entryKey, find, foldName } from "../model/catalog.ts";
import type { Cube } from "../model/cubes.ts";
import { resolveRequest } from "../planner/compile.ts";
import { ignoreWarning, lookUp } from "../planner/resolve/datasets/lookup.ts";
import { isMetricTime } from "../planner/resolve/names/attribute.ts";
import { checkCube } from "./check.ts";
import { candidatesFor, whyUnfit } from "./route.ts";
import type { Demand, Usage } from "./usage.ts";

export interface Suggestion {
  definition: Pick<Cube, "name" | "metrics" | "groupBy" | "timeZone" | "schedule" | "lookback">;
  /** The recent queries that it would have answered, and what those scanned. */
  queries: number;
  savedBytes: number | null;
}

interface Shape extends Demand, Omit<Suggestion, "definition"> {
  /** The dataset that it starts from, and the group-bys of the cube that answers it alone. */
  dataset: string;
  stored: string[];
}

const MOST_SHAPES = 200;
const MOST_SUGGESTIONS = 10;
const DAILY = "metric_time__day";

type Worth = Omit<Suggestion, "definition">;
const byWorth = (a: Worth, b: Worth) => (b.savedBytes ?? 0) - (a.savedBytes ?? 0) || b.queries - a.queries;

function totalOf(parts: readonly Worth[]): Worth {
  const known = parts.flatMap(({ savedBytes }) => savedBytes ?? []);
  return {
    queries: parts.reduce((sum, { queries }) => sum + queries, 0),
    savedBytes: known.length > 0 ? known.reduce((sum, bytes) => sum + bytes) : null,
  };
}

/** Cubes that would have answered recent queries, the most bytes first. Each is tried as a deployment would try it. */
export function suggestCubes(catalog: Catalog, usage: readonly Usage[]): Suggestion[] {
  const trial = new Trial(catalog);
  const alike = groupBy(usage, ({ scannedBytes: _, ...demand }) => JSON.stringify(demand));
  let shapes = [...alike.values()]
    .map((uses) => ({
      ...required(uses[0]),
      ...totalOf(uses.map(({ scannedBytes }) => ({ queries: 1, savedBytes: scannedBytes }))),
    }))
    .sort(byWorth)
    .slice(0, MOST_SHAPES)
    .flatMap((demand): Shape[] => {
      const alone = trial.cubeFor(demand);
      return alone ? [{ ...demand, ...alone }] : [];
    });

  const suggestions: Suggestion[] = [];
  while (shapes.length > 0 && suggestions.length < MOST_SUGGESTIONS) {
    const within = (seed: Shape) =>
      shapes.filter(
        ({ dataset, timeZone, stored }) =>
          dataset === seed.dataset && timeZone === seed.timeZone && stored.every((each) => seed.stored.includes(each)),
      );
    const [{ seed }] = shapes.map((each) => ({ seed: each, ...totalOf(within(each)) })).sort(byWorth) as [
      Worth & { seed: Shape },
    ];
    const served = [seed];
    let { metrics } = seed;
    for (const shape of within(seed).filter((each) => each !== seed)) {
      const more = unique([...metrics, ...shape.metrics]);
      if (!trial.answers({ ...seed, metrics: more }, seed.stored, [seed, shape])) continue;
      served.push(shape);
      metrics = more;
    }
    suggestions.push({ definition: definitionOf(seed, metrics), ...totalOf(served) });
    shapes = shapes.filter((shape) => !served.includes(shape));
  }
  return suggestions.sort(byWorth).map((each, index, all) => {
    const { name } = each.definition;
    const isTaken = all.findIndex(({ definition }) => definition.name === name) < index || find(catalog, "cube", name);
    return isTaken ? { ...each, definition: { ...each.definition, name: `${name}_${index + 1}` } } : each;
  });
}

function definitionOf({ dataset, stored, timeZone }: Shape, metrics: string[]): Suggestion["definition"] {
  const words = [dataset, ...(stored.length > 0 ? ["by"] : []), ...stored].map((name) => name.split(/__|\./).at(-1));
  return {
    name: words.join("_").slice(0, 100),
    metrics,
    groupBy: stored,
    timeZone: timeZone === "UTC" ? undefined : timeZone,
    schedule: "0 * * * *",
    lookback: stored.some(isMetricTime) ? "3 days" : undefined,
  };
}

/** The catalog with cubes that are only being thought of. */
class Trial implements Catalog {
  private readonly cubes = new Map<string, Entry>();

  constructor(private readonly real: Catalog) {}

  findAll<Kind extends EntryKind>(kind: Kind, names: readonly string[]): (Entries[Kind] | undefined)[] {
    return this.real
      .findAll(kind, names)
      .map((entry, at) => entry ?? (this.cubes.get(entryKey({ kind, name: required(names[at]) })) as Entries[Kind]));
  }

  namesOf(kind: EntryKind): readonly string[] {
    return this.real.namesOf(kind);
  }

  /** Undefined if no cube can answer it, or one that is defined already does. */
  cubeFor(demand: Demand): Pick<Shape, "dataset" | "stored"> | undefined {
    const request = attempt(() => this.resolved(demand));
    if (request instanceof Refusal || !("terms" in request.query)) return undefined;
    if (candidatesFor(request).some((name) => attempt(() => whyUnfit(this, name, request)) === undefined))
      return undefined;
    const isHourly = (name: string) => isFiner(grainNamed(name.split("__")[1] ?? "") ?? "day", "day");
    const asked = namesOf(demand);
    // Days serve every coarser grain, but a distinct count can be stored only at its own.
    const daily = unique(asked.map((name) => (isMetricTime(name) && !isHourly(name) ? DAILY : name)));
    const stored = [daily, asked].find((names) => this.answers(demand, names, [demand]));
    return stored && { dataset: required(request.query.measures[0]).term.source.name, stored };
  }

  answers({ metrics, timeZone }: Demand, groupBy: string[], demands: readonly Demand[]): boolean {
    const name = `(trial ${this.cubes.size})`;
    const about = { project: "", format: "native", place: { file: "", line: 0, column: 0 }, flavour: "trino" } as const;
    const definition = { name, metrics, groupBy, timeZone };
    this.cubes.set(entryKey({ kind: "cube", name }), { kind: "cube", name, ...about, definition });
    const isFit = attempt(() => {
      checkCube(this, lookUp(this, "cube", name), ignoreWarning);
      return demands.every((demand) => whyUnfit(this, name, this.resolved(demand)) === undefined);
    });
    return isFit === true;
  }

  /** The values of filters are not kept, so what they name is taken as grouped by. */
  private resolved(demand: Demand) {
    return resolveRequest(this, { metrics: demand.metrics, groupBy: namesOf(demand), timeZone: demand.timeZone }, 0);
  }
}

function namesOf({ dimensions, hasRange }: Demand): string[] {
  const needsTime = hasRange && !dimensions.some(isMetricTime);
  return uniqueBy([...(needsTime ? [DAILY] : []), ...dimensions], foldName);
}
