import { required, unique } from "../../base/collections.ts";
import { attempt, didYouMean, quoted, Refusal } from "../../base/refusal.ts";
import { ATTRIBUTE_NAME } from "../../model/callers.ts";
import { type Catalog, find, foldName, type Table, whyInvalid } from "../../model/catalog.ts";
import { bindQuery } from "../../sql/bind/query.ts";
import { FLAVOURS } from "../../sql/flavours/flavours.ts";
import { NULL, TRUE, text } from "../../sql/literals.ts";
import { type Token, tokenize } from "../../sql/parse/lexer.ts";
import { parseQuery } from "../../sql/parse/query-parser.ts";
import { quoteIdentifier } from "../../sql/print/identifiers.ts";
import { type Column, type Expr, type Relation, type Select, tableText } from "../../sql/tree.ts";
import { findAll, isColumn } from "../../sql/walk.ts";
import { isJoinedField } from "../resolve/datasets/joined-fields.ts";
import { ignoreWarning, lookUp, perCatalog, type Usable, type Warn } from "../resolve/datasets/lookup.ts";
import { sourceNamed } from "../resolve/names/sources.ts";

/** A policy with its names resolved. It is about a table, so that no dataset or query over that table escapes it. */
export interface Rule {
  readonly entry: Usable<"policy">;
  readonly table?: Table;
  /** In lower case. */
  readonly hiddenColumns: readonly string[];
  /** In lower case: the dimensions of its dataset that hiding columns may not keep from being read. */
  readonly hiddenDimensions?: readonly string[];
  /** With neither rows nor fields, a policy closes its table. */
  readonly closesTable: boolean;
}

/** The rows of a table that a caller may read. */
export interface RowFilter {
  readonly from: Relation & { kind: "table" };
  readonly where: Expr;
}

export const ruleNamed: (catalog: Catalog, name: string) => Rule = perCatalog((catalog, name) => {
  const found = find(catalog, "policy", name);
  if (found?.definition?.draft && whyInvalid(found) !== undefined) {
    const table = found.table ?? find(catalog, "dataset", found.definition.dataset ?? "")?.table;
    return { entry: found as Usable<"policy">, table, hiddenColumns: [], closesTable: true };
  }
  const entry = lookUp(catalog, "policy", name);
  const { dataset, fields = [], dimensions = [], rows } = entry.definition;
  const table = entry.table ?? (dataset === undefined ? undefined : tableOf(catalog, dataset));
  const hidden = fields.flatMap((field) => columnsBehind(catalog, field, required(table), dataset));
  const behind = dimensions.map((dimension) => ({ dimension, ...ownColumnsOf(catalog, required(dataset), dimension) }));
  return {
    entry,
    table,
    hiddenColumns: unique([...hidden, ...behind.flatMap(({ columns }) => columns)].map(foldName)),
    hiddenDimensions: behind.flatMap(({ dimension, isColumn }) => (isColumn ? [] : foldName(dimension))),
    closesTable: rows === undefined && fields.length + dimensions.length === 0,
  };
});

/** The column that a dimension is, or those that it is computed from and that no dimension shows as they are. */
function ownColumnsOf(catalog: Catalog, dataset: string, name: string): { columns: string[]; isColumn?: boolean } {
  const declared = find(catalog, "dataset", dataset)?.definition?.dimensions ?? [];
  if (!declared.some((each) => foldName(each.name) === foldName(name)))
    throw new Refusal("unknown_dimension", `The dataset "${dataset}" has no dimension "${name}".`, { text: name });
  const readBy = (dimension: string) =>
    attempt(() => {
      const source = sourceNamed(catalog, dataset);
      return source.value(source.element(dimension));
    });
  const value = readBy(name);
  // Even where its SQL cannot be read, another format must not serve the column of that name.
  if (value instanceof Refusal) return { columns: [name] };
  const reads = findAll(value, isColumn).flatMap((read) => (isJoinedField(read) ? [] : read.name));
  const isPlain = (expr: Expr | Refusal): expr is Column =>
    !(expr instanceof Refusal) && isColumn(expr) && !isJoinedField(expr);
  const isTemplate = declared.some((each) => each.name === name && each.sql?.includes("{%"));
  if (isPlain(value) && !isTemplate) return { columns: reads, isColumn: true };
  const shown = declared.flatMap((each) => (each.name === name ? [] : [readBy(each.name)])).filter(isPlain);
  return { columns: reads.filter((read) => !shown.some((each) => each.name === read)) };
}

function tableOf(catalog: Catalog, dataset: string): Table {
  const { table } = lookUp(catalog, "dataset", dataset);
  if (table) return table;
  throw new Refusal("unsupported", `"${dataset}" is a query, and a policy guards a table.`, {
    text: dataset,
    hint: "Name the table that the query reads.",
  });
}

function columnsBehind(catalog: Catalog, field: string, table: Table, dataset?: string): string[] {
  const source = dataset === undefined ? undefined : sourceNamed(catalog, dataset);
  const element = source?.dimensions.get(foldName(field)) ?? source?.entities.get(foldName(field));
  const names = table.columns.map(({ name }) => name);
  const ofElement = element
    ? findAll(element.source.value(element), isColumn).filter((read) => !isJoinedField(read))
    : [];
  const found = [...names.filter((name) => foldName(name) === foldName(field)), ...ofElement.map(({ name }) => name)];
  if (found.length > 0) return found;
  throw new Refusal("unknown_column", `"${field}" reads no column of the table ${tableText(table.name)}.`, {
    text: field,
    hint: didYouMean(field, [...names, ...(source?.dimensions.keys() ?? [])], "Name one of its columns."),
  });
}

const ATTRIBUTE_HOLE = /^\$\{\s*caller\.(.*?)\s*\}$/s;

function attributeIn(hole: string): string {
  const [, name = ""] = ATTRIBUTE_HOLE.exec(hole) ?? [];
  if (ATTRIBUTE_NAME.test(name)) return name;
  throw new Refusal("unsupported", `${quoted(hole)} names no attribute of the caller.`, {
    text: hole,
    hint: `Write it like \${caller.region}, in lower case.`,
  });
}

/**
 * `valuesOf` gives an attribute's values; without it, they are NULL. They become literals of the tree, and are never
 * part of the text that is parsed.
 */
export function bindRowFilter(
  { entry, table: guarded }: Rule,
  valuesOf?: (attribute: string) => readonly string[],
  warn: Warn = ignoreWarning,
): RowFilter {
  const { definition, flavour, tablesRead = {} } = entry;
  const [rows, table] = [required(definition.rows), required(guarded)];
  // If it parses without the brackets below too, it cannot close them.
  parseQuery(`SELECT 1 WHERE ${rows}`, flavour);
  const { numbered, values } = numberedHoles(entry, table.name.name, valuesOf);
  const own = [table.name.schema, table.name.name].filter((part) => part !== undefined);
  const read = (parts: readonly string[]) => {
    const { name, columns } = parts.join(".") === own.join(".") ? table : required(tablesRead[parts.join(".")]);
    return { table: name, columns, weight: 1 };
  };
  const source = `SELECT 1 AS one FROM ${own.map((part) => quoteIdentifier(part)).join(".")} WHERE (${numbered}\n)`;
  const fill = (hole: string) => required(values[Number(hole.slice(2, -1))]);
  const bound = bindQuery(source, { flavour, passThrough: warn, read, fill }) as { query: Select };
  return { from: bound.query.from as RowFilter["from"], where: bound.query.where ?? TRUE };
}

/** In a subquery, the table's name must not come to mean another of its rows. */
function checkNotShadowed(tokens: readonly Token[], table: string): void {
  const has = (word: string) => tokens.some(({ kind, value }) => kind !== "text" && foldName(value) === foldName(word));
  if (has("select") && has(table))
    throw new Refusal("unsupported", `Its subquery names "${table}" too, so the guarded table cannot be told from it.`);
}

/** The predicate with a hole for each value: one that stands alone in `IN (…)` becomes as many as it has. */
function numberedHoles(
  { definition, flavour }: Usable<"policy">,
  table: string,
  valuesOf?: (attribute: string) => readonly string[],
): { numbered: string; values: Expr[] } {
  const rows = required(definition.rows);
  const tokens = tokenize(rows, FLAVOURS[flavour]);
  const values: Expr[] = [];
  let [numbered, copied] = ["", 0];
  for (const [index, { kind, value, at }] of tokens.entries()) {
    if (kind === "text" && /\$\{\s*caller\./.test(value))
      throw new Refusal("unsupported", "An attribute is inside quotes, where it would be taken for plain text.", {
        text: value,
        hint: "Leave the quotes out.",
      });
    if (kind !== "hole") continue;
    if (/^\$\{TABLE\}$/.test(value)) {
      checkNotShadowed(tokens, table);
      numbered += rows.slice(copied, at) + quoteIdentifier(table);
      copied = at + value.length;
      continue;
    }
    const name = attributeIn(value);
    const own = valuesOf?.(name).map(text) ?? [NULL];
    const around = [index - 2, index - 1, index + 1].map((each) => tokens[each]?.value.toLowerCase());
    if (own.length === 0) throw new Refusal("missing_attribute", `The caller has no attribute "${name}".`);
    if (own.length > 1 && around.join(" ") !== "in ( )")
      throw new Refusal("several_values", `It takes one value of the attribute "${name}", and the caller has several.`);
    numbered += rows.slice(copied, at) + own.map((each) => `\${${values.push(each) - 1}}`).join(", ");
    copied = at + value.length;
  }
  return { numbered: numbered + rows.slice(copied), values };
}
