import { cached, compareText, unique } from "../base/collections.ts";
import {
  type AnyDefinitionEntry,
  type DefinitionKind,
  type Entry,
  entryKey,
  isDefinition,
  whyInvalid,
} from "../model/catalog.ts";

export interface Named {
  kind: DefinitionKind;
  name: string;
}

export interface Change extends Named {
  change: "added" | "changed" | "removed";
}

export interface Difference {
  changes: Change[];
  /** The metrics whose meaning changes, directly or not. */
  affected: string[];
  /** Those of them whose own definition stays as it is, each with the changed definitions that it is made from. */
  indirect: { name: string; through: Named[] }[];
  removedPolicies: string[];
}

/** One definition in two versions. */
export interface Pair extends Named {
  before?: AnyDefinitionEntry;
  after?: AnyDefinitionEntry;
}

const MOST_CAUSES = 10;

export function pairsOf(earlier: readonly Entry[], later: readonly Entry[]): Pair[] {
  const byKey = (entries: readonly Entry[]) =>
    new Map(entries.filter(isDefinition).map((entry) => [entryKey(entry), entry]));
  const [before, after] = [byKey(earlier), byKey(later)];
  return [...new Map([...before, ...after])]
    .sort(([a], [b]) => compareText(a, b))
    .map(([key, { kind, name }]) => ({ kind, name, before: before.get(key), after: after.get(key) }));
}

export function changeIn({ kind, name, before, after }: Pair): Change | undefined {
  const textOf = ({ definition, fault }: AnyDefinitionEntry) => JSON.stringify(definition ?? fault);
  if (!before || !after) return { kind, name, change: before ? "removed" : "added" };
  return textOf(before) === textOf(after) ? undefined : { kind, name, change: "changed" };
}

/** A fingerprint takes in all that a definition is made from, so no lineage has to be walked for this. */
export function meaningChanges({ before, after }: Pair): boolean {
  return !before || !after || before.checked?.fingerprint !== after.checked?.fingerprint;
}

export function becomesInvalid({ before, after }: Pair): boolean {
  return after !== undefined && whyInvalid(after) !== undefined && (!before || whyInvalid(before) === undefined);
}

export function difference(earlier: readonly Entry[], later: readonly Entry[]): Difference {
  const pairs = pairsOf(earlier, later);
  const affected = pairs.filter((pair) => pair.kind === "metric" && meaningChanges(pair));
  const causesOf = causeFinder(pairs);
  return {
    changes: pairs.flatMap((pair) => changeIn(pair) ?? []),
    affected: affected.map(({ name }) => name),
    indirect: affected
      .filter((pair) => !changeIn(pair))
      .map((pair) => ({ name: pair.name, through: causesOf(pair).map(({ kind, name }) => ({ kind, name })) })),
    removedPolicies: removedPoliciesIn(pairs),
  };
}

export const removedPoliciesIn = (pairs: readonly Pair[]): string[] =>
  pairs.flatMap(({ kind, name, after }) => (kind === "policy" && !after ? [name] : []));

function causeFinder(pairs: readonly Pair[]): (pair: Pair) => Pair[] {
  const byKey = new Map(pairs.map((pair) => [entryKey(pair), pair]));
  const known = new Map<Pair, Pair[]>();
  const inputsOf = ({ before, after }: Pair) =>
    [before, after].flatMap((entry) => {
      const { metrics = [], measures = [], datasets = [] } = entry?.checked?.uses ?? {};
      const named = (kind: DefinitionKind, names: string[]) => names.map((name) => byKey.get(entryKey({ kind, name })));
      return [...named("metric", metrics), ...named("measure", measures), ...named("dataset", datasets)];
    });
  const causesOf = (pair: Pair): Pair[] =>
    cached(known, pair, () => {
      // Invalid definitions may form a cycle.
      known.set(pair, []);
      const inputs = unique(inputsOf(pair)).filter((input) => input !== undefined);
      // A metric whose meaning stays, as when only its label changes, is no cause.
      const suspects = inputs.filter((input) => input.kind !== "metric" || meaningChanges(input));
      return unique(suspects.flatMap((input) => (changeIn(input) ? [input] : causesOf(input)))).slice(0, MOST_CAUSES);
    });
  return causesOf;
}
