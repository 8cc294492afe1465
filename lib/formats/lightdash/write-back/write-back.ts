import { isRecord } from "../../../base/collections.ts";
import { didYouMean, listed, Refusal } from "../../../base/refusal.ts";
import { foldName } from "../../../model/catalog.ts";
import type { AdHocMetric, FieldFilter } from "../../../model/request.ts";
import { type DimensionSource, fieldId, type Model } from "../models/model.ts";
import { checkNoTemplate } from "../sql.ts";
import { shortValues } from "./short-filters.ts";
import { valuesIn, withInserted } from "./yaml-insertion.ts";

/** A dimension that a field id names, and how the model's own SQL refers to it. */
interface Named {
  reference: string;
  dimension: DimensionSource;
}

/** An ad-hoc metric as an entry under one column's `metrics`. */
export interface MetricEntry {
  model: Model;
  column: string;
  name: string;
  settings: Record<string, unknown>;
  /** Where Lightdash itself would read the entry differently. */
  warnings: string[];
}

function namedIn(model: Model, alias: string, id: string): Named | undefined {
  const prefix = foldName(fieldId(alias, ""));
  if (!foldName(id).startsWith(prefix)) return undefined;
  const name = foldName(id).slice(prefix.length);
  const field = model.field(name);
  const dimension = field?.kind === "dimension" ? field : model.timeBehind(name);
  return dimension && { dimension, reference: dimension.name + name.slice(dimension.name.length) };
}

export const hasDimension = (model: Model, id: string): boolean => namedIn(model, model.name, id) !== undefined;

export function entryFor(model: Model, metric: AdHocMetric): MetricEntry {
  const { label, description, aggregate, percentile, display, filters = [] } = metric;
  const named = namedIn(model, model.name, metric.dimension);
  const host = model.dimensions.find(({ column, host }) => column && host === named?.dimension.host);
  if (!named || host?.host === undefined) throw unknownDimension(metric.dimension, [model]);
  for (const text of [label, description, display?.format]) checkNoTemplate(text);

  const value = `\${${named.reference}}`;
  const countsTrue = aggregate === "sum_boolean";
  const written = filters.map((filter) => writtenFilter(model, filter));
  const settings = {
    label,
    description,
    type: countsTrue ? "sum" : aggregate,
    sql: countsTrue
      ? `CASE WHEN CAST(${value} AS BOOLEAN) THEN 1 ELSE 0 END`
      : named.reference === host.name
        ? undefined
        : value,
    percentile,
    ...display,
    filters: written.length > 0 ? written.flatMap(({ entries }) => entries) : undefined,
  };
  return {
    model,
    column: host.host,
    name: shortName(model, metric.name),
    settings,
    warnings: written.flatMap(({ warning }) => warning ?? []),
  };
}

function shortName(model: Model, name: string): string {
  const prefix = fieldId(model.name, "");
  const short = foldName(name).startsWith(foldName(prefix)) ? name.slice(prefix.length) : name;
  if (/^[a-z]\w*$/i.test(short)) return short;
  throw new Refusal("invalid_value", `"${name}" cannot be the name of a metric in a dbt file.`, {
    hint: "Use letters, digits and underscores, and start with a letter.",
  });
}

function writtenFilter(model: Model, { field: id, ...condition }: FieldFilter) {
  const field = referenceTo(model, id);
  const short = shortValues(condition);
  if (short) return { entries: short.map((value): object => ({ [field]: value })) };
  return {
    entries: [{ field, ...condition }],
    warning: `The filter "${condition.operator}" on "${id}" has no short form, so it is written with field, operator and values. Vernier applies it; Lightdash skips it.`,
  };
}

function referenceTo(model: Model, id: string): string {
  const own = namedIn(model, model.name, id);
  const joined = model.explores[0].joins.flatMap(({ alias }) => {
    const other = model.modelAt(alias);
    const named = other && namedIn(other, alias, id);
    return named ? [`${alias}.${named.reference}`] : [];
  });
  const meanings = own ? [own.reference, ...joined] : joined;
  if (meanings.length > 1) throw new Refusal("ambiguous_name", `"${id}" could be any of ${listed(meanings)}.`);
  if (meanings[0]) return meanings[0];
  throw new Refusal("unknown_dimension", `"${id}" is not a dimension of "${model.name}" or of a model that it joins.`, {
    hint: didYouMean(id, dimensionIds([model]), "A metric's filters can read only those."),
  });
}

const dimensionIds = (models: readonly Model[]) =>
  models.flatMap((model) => model.dimensions.map(({ name }) => fieldId(model.name, name)));

export function unknownDimension(id: string, models: readonly Model[]): Refusal {
  return new Refusal("unknown_column", `"${id}" is not a column of any model with Lightdash settings.`, {
    hint: didYouMean(id, dimensionIds(models), "Name it as <model>_<column>."),
  });
}

const partAt = (value: unknown, ...keys: string[]): unknown =>
  keys.reduce((parent, key) => (isRecord(parent) ? parent[key] : undefined), value);
const listAt = (value: unknown, key: string): unknown[] => [partAt(value, key) ?? []].flat();
const isNamed = (name: string) => (value: unknown) => String(partAt(value, "name")) === name;

const META_PATHS = [["config", "meta"], ["meta"]];

/** The file's text with the entry added. */
export function withEntry(text: string, { model, column, name, settings }: MetricEntry): string {
  const path = (model.source.isStandalone ? pathWithoutDbt : pathInDbt)(valuesIn(text), model, column);
  const edited = path.includes(-1) ? undefined : withInserted(text, [...path, "metrics", name], settings);
  if (edited !== undefined) return edited;
  throw new Refusal("unsupported", `A metric cannot be added to "${model.name}.${column}" without changing more.`, {
    hint: "If the column shares its settings through a YAML anchor, give it settings of its own.",
  });
}

function pathWithoutDbt(documents: unknown[], model: Model, column: string): (string | number)[] {
  const documentAt = documents.findIndex(isNamed(model.name));
  return [documentAt, "dimensions", listAt(documents[documentAt], "dimensions").findLastIndex(isNamed(column))];
}

/** Under `config.meta` or `meta`, as the nearest settings are. */
function pathInDbt(documents: unknown[], model: Model, column: string): (string | number)[] {
  const documentAt = documents.findIndex((document) => listAt(document, "models").some(isNamed(model.name)));
  const models = listAt(documents[documentAt], "models");
  const modelAt = models.findIndex(isNamed(model.name));
  const columns = listAt(models[modelAt], "columns");
  const columnAt = columns.findLastIndex(isNamed(column));

  const pathWith = (owner: unknown, ...keys: string[]) =>
    META_PATHS.filter((path) => partAt(owner, ...path, ...keys) !== undefined);
  const nearestFirst = [columns[columnAt], ...columns, models[modelAt], ...models];
  const [meta = ["config", "meta"]] = [
    ...pathWith(columns[columnAt], "metrics"),
    ...nearestFirst.flatMap((owner) => pathWith(owner)),
  ];
  return [documentAt, "models", modelAt, "columns", columnAt, ...meta];
}
