import { isRecord } from "../../base/collections.ts";
import { foldName } from "../../model/catalog.ts";
import type { FromSyntax, QueryBody, QuerySyntax, SelectSyntax } from "../../sql/parse/syntax.ts";

/** Something that a query reads, whose columns may not be known. */
export interface Rows {
  /** Whether it surely has the column. */
  has(column: string): boolean;
  /** Tells it that the column is read from it. False if it cannot have more columns than it does. */
  need(column: string): boolean;
}

export const NO_ROWS: Rows = { has: () => false, need: () => false };

type RowsNamed = (parts: readonly string[]) => Rows;
type InScope = readonly { names: string[]; rows: Rows }[];

/** Tells each table which of its columns the query names. A bare name is the first table's, unless another has it. */
export function rowsOfQuery(body: QueryBody, named: RowsNamed, outer: InScope = []): Rows {
  if (body.kind === "select") return rowsOfSelect(body, named, outer);
  if (body.kind === "set") return together(body.branches.map((branch) => rowsOfQuery(branch, named, outer)));
  const ctes = new Map<string, Rows>();
  const withCtes: RowsNamed = (parts) => ctes.get(foldName(parts.join("."))) ?? named(parts);
  for (const cte of body.with) ctes.set(foldName(cte.alias), rowsOfSource(cte, withCtes, outer));
  return rowsOfQuery(body.body, withCtes, outer);
}

const together = (all: readonly Rows[]): Rows => ({
  has: (column) => all[0]?.has(column) ?? false,
  need: (column) => all.map((rows) => rows.need(column)).some(Boolean),
});

const among = (names: readonly string[]) => (column: string) =>
  names.some((name) => foldName(name) === foldName(column));

const needIn = (all: readonly Rows[], column: string) =>
  all.some((rows) => rows.has(column)) || all.some((rows) => rows.need(column));

function rowsOfSource({ source, columnNames }: FromSyntax, named: RowsNamed, outer: InScope): Rows {
  const rows = !("kind" in source)
    ? named(source)
    : source.kind === "query"
      ? rowsOfQuery(source, named, outer)
      : NO_ROWS;
  return columnNames ? { ...NO_ROWS, has: among(columnNames) } : rows;
}

function rowsOfSelect(select: SelectSyntax, named: RowsNamed, outer: InScope): Rows {
  const sources = [...(select.from ? [select.from] : []), ...select.joins];
  const own = sources.map((each) => ({
    names: [each.alias ?? ("kind" in each.source ? [] : [each.source.join("."), each.source.at(-1) ?? ""])].flat(),
    rows: rowsOfSource(each, named, outer),
  }));
  const scope = [...own, ...outer];
  const called = (parts: readonly string[]) => scope.find(({ names }) => among(names)(parts.join(".")))?.rows;
  const all = scope.map(({ rows }) => rows);
  const outputs = select.items.flatMap((item) =>
    item.kind === "all" ? [] : (item.alias ?? (item.value.kind === "name" ? item.value.parts.slice(-1) : [])),
  );
  const aliases = select.items.flatMap((item) => (item.kind === "all" ? [] : (item.alias ?? [])));

  const bare: string[] = [];
  const visit = (syntax: unknown, isOutput = (_name: string) => false): void => {
    if (isRecord(syntax) && syntax.kind === "query") rowsOfQuery(syntax as unknown as QuerySyntax, named, scope);
    else if (isRecord(syntax) && syntax.kind === "name") {
      const parts = syntax.parts as string[];
      const at = parts.findLastIndex((_, length) => length > 0 && called(parts.slice(0, length)));
      if (at > 0) called(parts.slice(0, at))?.need(parts[at] ?? "");
      else if (!isOutput(parts[0] ?? "")) bare.push(parts[0] ?? "");
    } else if (typeof syntax === "object") for (const part of Object.values(syntax ?? {})) visit(part, isOutput);
  };
  const unnested = sources.map(({ source }) => Reflect.get(source, "values"));
  visit([select.items, select.where, unnested, select.joins.map(({ on }) => on)]);
  visit({ ...select, kind: "", items: [], where: [], from: [], joins: [] }, among(aliases));
  for (const [at, { using = [] }] of select.joins.entries())
    for (const column of using)
      for (const side of [all.slice(0, at + 1), all.slice(at + 1, at + 2)]) needIn(side, column);
  for (const column of bare) needIn(all, column);

  const starred = select.items.flatMap((item) =>
    item.kind !== "all" ? [] : item.of.length > 0 ? (called(item.of) ?? []) : own.map(({ rows }) => rows),
  );
  return {
    has: (column) => among(outputs)(column) || starred.some((rows) => rows.has(column)),
    need: (column) => among(outputs)(column) || needIn(starred, column),
  };
}
