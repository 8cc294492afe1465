import { cached } from "../../../base/collections.ts";
import { attempt, didYouMean, Refusal } from "../../../base/refusal.ts";
import {
  type Catalog,
  type DefinitionEntry,
  type DefinitionKind,
  type Definitions,
  find,
  foldName,
  KIND_NAMES,
} from "../../../model/catalog.ts";
import { withValues } from "./parameters.ts";

export type Warn = (warning: Refusal) => void;
export const ignoreWarning: Warn = () => {};

export type Usable<Kind extends DefinitionKind> = DefinitionEntry<Kind> & { definition: Definitions[Kind] };

export function invalidDefinition(entry: DefinitionEntry, reason: string): Refusal {
  const { kind, name, place } = entry;
  return new Refusal("invalid_definition", `The ${KIND_NAMES[kind]} "${name}" is invalid: ${reason}`, {
    text: name,
    hint: `It is defined at ${place.file}:${place.line}.`,
  });
}

export function withheld(subject: string, reason: string): Refusal {
  return new Refusal("withheld", `${subject} is not served: ${reason}`, {
    hint: "Nothing that reads it can be asked for.",
  });
}

/** Resolves a definition that another one uses. A fault in it is reported as its own, with its name. */
export function asInput<T>(entry: DefinitionEntry, resolve: () => T): T {
  const result = attempt(resolve);
  if (!(result instanceof Refusal)) return result;
  const namesItsCause = [
    "invalid_definition",
    "withheld",
    "forbidden",
    "cycle",
    "limit_exceeded",
    "missing_parameter",
    "invalid_parameter",
  ].includes(result.code);
  throw namesItsCause ? result : invalidDefinition(entry, result.message);
}

/** The definition, or a refusal that says why it cannot be used. */
export function lookUp<Kind extends DefinitionKind>(catalog: Catalog, kind: Kind, name: string): Usable<Kind> {
  const entry = find(catalog, kind, name) as DefinitionEntry<Kind> | undefined;
  if (!entry) {
    const hint = didYouMean(name, catalog.namesOf(kind), `No project defines a ${KIND_NAMES[kind]} of that name.`);
    throw new Refusal(`unknown_${KIND_NAMES[kind].replace(" ", "_")}`, `Unknown ${KIND_NAMES[kind]} "${name}".`, {
      text: name,
      hint,
    });
  }
  const guard = entry.definition && "withheld" in entry.definition ? entry.definition.withheld : undefined;
  if (guard !== undefined) throw withheld(`The ${KIND_NAMES[kind]} "${entry.name}"`, String(guard));
  // A dataset with one bad dimension still serves the others.
  const reason = entry.fault ?? (kind === "dataset" ? undefined : entry.checked?.invalid);
  if (reason !== undefined || !entry.definition) throw invalidDefinition(entry, reason ?? "It cannot be read.");
  return withValues(catalog, entry) as Usable<Kind>;
}

/** Makes a lookup that is worked out once for each catalog version and name. */
export function perCatalog<T>(make: (catalog: Catalog, name: string) => T): (catalog: Catalog, name: string) => T {
  const results = new WeakMap<Catalog, Map<string, T>>();
  return (catalog, name) =>
    cached(
      cached(results, catalog, () => new Map<string, T>()),
      foldName(name),
      () => make(catalog, name),
    );
}
