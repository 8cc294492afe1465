import { cached } from "../../../base/collections.ts";
import { attempt, didYouMean, Refusal } from "../../../base/refusal.ts";
import { type Catalog, type DefinitionEntry, find, foldName } from "../../../model/catalog.ts";
import type { Dataset, Measure, Metric } from "../../../model/definitions.ts";
import { checkedValue, type ParameterValue } from "../../../model/parameters.ts";
import { fillTemplate, type Given } from "../../../model/templates/fill.ts";
import { FLAVOURS } from "../../../sql/flavours/flavours.ts";

// What is resolved is cached by its catalog. So other values than the defaults are a view of the catalog, which shares
// nothing with it: neither bound SQL nor cubes.

const givenTo = new WeakMap<Catalog, Given>();
const filledIn = new WeakMap<Catalog, WeakMap<object, DefinitionEntry>>();

function viewWith(catalog: Catalog, given: Given): Catalog {
  const view: Catalog = {
    findAll: (kind, names) => catalog.findAll(kind, names),
    namesOf: (kind) => catalog.namesOf(kind),
  };
  givenTo.set(view, given);
  return view;
}

/** For checking definitions: a parameter without a default has a stand-in. */
export const withSampleParameters = (catalog: Catalog): Catalog => viewWith(catalog, "samples");

/** For work that is about definitions and not their numbers, and so has no values to give. */
export function despiteMissingValues<T>(catalog: Catalog, work: (catalog: Catalog) => T): T {
  const outcome = attempt(() => work(catalog));
  if (!(outcome instanceof Refusal)) return outcome;
  if (outcome.code === "missing_parameter") return work(withSampleParameters(catalog));
  throw outcome;
}

/** The catalog as a request with these values sees it. */
export function withParameters(catalog: Catalog, values: Readonly<Record<string, ParameterValue>> = {}): Catalog {
  const changed = Object.entries(values).filter(([name, value]) => !isDefault(catalog, name, value));
  if (changed.length === 0) return catalog;
  return viewWith(catalog, new Map(changed.map(([name, value]) => [foldName(name), value])));
}

/** Refuses a value that no definition would take: left unread, a slip would give the default's numbers. */
function isDefault(catalog: Catalog, name: string, value: ParameterValue): boolean {
  const declarations = find(catalog, "parameter", name)?.declarations;
  if (!declarations) {
    const hint = didYouMean(name, catalog.namesOf("parameter"), "No definition reads a parameter of that name.");
    throw new Refusal("unknown_parameter", `Unknown parameter "${name}".`, { hint });
  }
  const outcomes = declarations.map((parameter) => attempt(() => checkedValue(name, parameter, value)));
  if (outcomes.every((outcome) => outcome instanceof Refusal)) throw outcomes[0];
  const spelt = (each: unknown) => JSON.stringify([each].flat().map(String));
  return declarations.every(
    (parameter) => parameter.default !== undefined && spelt(parameter.default) === spelt(value),
  );
}

/** The entry with the catalog's values in its SQL. */
export function withValues<Entry extends DefinitionEntry>(catalog: Catalog, entry: Entry): Entry {
  const { kind, definition, flavour } = entry;
  const declared = definition && "parameters" in definition ? definition.parameters : undefined;
  if (!declared) return entry;
  const fill = (sql: string) => fillTemplate(sql, declared, givenTo.get(catalog) ?? new Map(), FLAVOURS[flavour]);
  const known = cached(filledIn, catalog, () => new WeakMap());
  return cached(known, entry, () => ({
    ...entry,
    definition:
      kind === "dataset"
        ? filledDataset(definition as Dataset, fill, givenTo.get(catalog) === "samples")
        : filledMetric(definition as Metric | Measure, fill),
  })) as Entry;
}

type Fill = (sql: string) => string;

/** A branch that is left empty asks nothing of a row. */
const conditions = (fill: Fill, filters?: readonly string[]) => filters?.map((each) => fill(each).trim() || "TRUE");

/** A dimension or a join that lacks a value is withheld, so that the rest of its dataset is served. */
function filledDataset(dataset: Dataset, fill: Fill, isChecked: boolean): Dataset {
  const filledAt = <Key extends string, Part extends { [key in Key | "withheld"]?: string }>(
    key: Key,
    part: Part,
  ): Part => {
    const written = part[key];
    const sql = written === undefined ? undefined : attempt(() => fill(written));
    if (!(sql instanceof Refusal)) return { ...part, [key]: sql };
    // Left as it is, it fails to bind, which a check then reports.
    return isChecked ? part : { ...part, withheld: part.withheld ?? sql.message };
  };
  const { query, filter, requiredFilters, dimensions, joins } = dataset;
  return {
    ...dataset,
    query: query && fill(query),
    filter: conditions(fill, filter),
    requiredFilters: requiredFilters?.map((each) => ({ ...each, sql: fill(each.sql) })),
    dimensions: dimensions.map((dimension) => filledAt("sql", dimension)),
    joins: joins?.map((join) => filledAt("on", join)),
  };
}

function filledMetric(definition: Metric | Measure, fill: Fill): Metric | Measure {
  const { sql: written, only, distinctBy, filter, inputs } = definition as Partial<Measure> & Partial<DerivedParts>;
  const sql = written && fill(written);
  // An input that only another branch reads could need a join, or a value, that this request has no use for.
  const names = (text: string | undefined, alias = "") =>
    foldName(text ?? "")
      .replace(/\s/g, "")
      .includes(`\${${foldName(alias).replace(/\s/g, "")}}`);
  const read = inputs?.filter(({ alias }) => names(sql, alias) || !names(written, alias));
  const parts = {
    sql,
    only: conditions(fill, only),
    filter: conditions(fill, filter),
    distinctBy: distinctBy?.map(fill),
    inputs: read?.length === 0 ? inputs?.slice(0, 1) : read,
  };
  return { ...definition, ...parts } as Metric | Measure;
}

type DerivedParts = Pick<Metric & { type: "derived" }, "filter" | "inputs">;
