import { column } from "../../../sql/build.ts";
import type { Reference } from "../../../sql/parse/syntax.ts";
import type { Typed } from "../../../sql/shapes.ts";
import type { Column, Expr } from "../../../sql/tree.ts";
import type { DataType } from "../../../sql/types.ts";
import { findAll, replaceColumns } from "../../../sql/walk.ts";

/** The table of a column that stands for a field of another dataset, found by its name from where a request starts. */
const JOINED = "(joined)";

const JOINED_LOCAL = "(joined, local)";

export const joinedField = (name: string, type: DataType | Typed): Column => column(name, type, JOINED);

/** The same, as a request would see it: a time is on the request's clocks. */
export const localField = (name: string, type: DataType | Typed): Column => column(name, type, JOINED_LOCAL);

export const isLocalField = ({ table }: Column): boolean => table === JOINED_LOCAL;

export const isJoinedField = (node: Expr): node is Column & { table: typeof JOINED | typeof JOINED_LOCAL } =>
  node.kind === "column" && (node.table === JOINED || node.table === JOINED_LOCAL);

export const joinedNamesIn = (expr: Expr): string[] => findAll(expr, isJoinedField).map(({ name }) => name);

/** Says which table the expression's own columns are read from. */
export function inTable(alias: string, expr: Expr): Expr {
  return replaceColumns(expr, (read) => (read.table === undefined ? { ...read, table: alias } : read));
}

/** What is inside `${…}`; undefined for any other reference. */
export function holeName(reference: Reference): string | undefined {
  return reference.kind === "hole" && reference.text.startsWith("$") ? reference.text.slice(2, -1).trim() : undefined;
}

export function splitQualified(name: string): [owner: string, field: string] {
  const dot = name.lastIndexOf(".", name.includes("[") ? name.indexOf("[") : undefined);
  return [name.slice(0, Math.max(dot, 0)), name.slice(dot + 1)];
}
