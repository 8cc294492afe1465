import { attempt, quoted, Refusal } from "../../../base/refusal.ts";
import { find, foldName } from "../../../model/catalog.ts";
import { member } from "../../../sql/functions/nested/access.ts";
import { text } from "../../../sql/literals.ts";
import type { Reference } from "../../../sql/parse/syntax.ts";
import type { Expr } from "../../../sql/tree.ts";
import { inRequestZone } from "../../clock.ts";
import { holeName, isJoinedField, joinedField, localField, splitQualified } from "../datasets/joined-fields.ts";
import { dimensionValue } from "../datasets/own-dimensions.ts";
import type { Source } from "../datasets/source.ts";
import { resolveAttribute } from "./find-attribute.ts";

/** What a name means in SQL over a dataset's rows: a column, or in `${…}` a dimension, or a field that is joined. */
export function resolveInRow(source: Source, reference: Reference, alias?: string): Expr {
  if (reference.kind === "name") return named(source, reference.parts, alias);
  const name = holeName(reference);
  if (name === undefined) {
    throw new Refusal("unsupported", `The template ${quoted(reference.text)} cannot stand in a column expression.`, {
      hint: "Write plain SQL over the table's columns, or deploy the manifest that has the template filled in.",
    });
  }
  if (name === "TABLE") return withMembers(source.column(reference.members[0] ?? ""), reference.members.slice(1));
  const [owner, field] = splitQualified(name);
  const isOwn = owner === "" || foldName(owner) === source.shortName;
  return withMembers(isOwn ? dimensionValue(source, field) : joined(source, name), reference.members);
}

/** The same in a condition, whose times are local as they are in a request's filters. */
export function resolveLocally(source: Source, reference: Reference, alias?: string): Expr {
  const value = resolveInRow(source, reference, alias);
  const name = holeName(reference);
  if (isJoinedField(value)) return localField(value.name, value);
  const isDimension =
    name !== undefined && name !== "TABLE" && reference.kind === "hole" && reference.members.length === 0;
  return isDimension ? dimensionValue(source, splitQualified(name)[1], inRequestZone) : inRequestZone(value);
}

function named(source: Source, parts: readonly string[], alias?: string): Expr {
  const { name, shortName, rows } = source;
  const ownNames = [name, shortName, alias ?? name, "table" in rows ? rows.table.name : name].map(foldName);
  const qualifier = parts.findLastIndex(
    (_, index) => index > 0 && ownNames.includes(foldName(parts.slice(0, index).join("."))),
  );
  const [first = "", ...members] = parts.slice(Math.max(qualifier, 0));
  // A fact table's virtual columns are read like its others.
  const virtual = source.definition.factTable && !source.findColumn(first) && source.dimensions.get(foldName(first));
  if (virtual) return withMembers(source.value(virtual), members);
  const isLinked =
    source.naming === "links" && !source.findColumn(first) && (members.length > 0 || first.endsWith("]"));
  return isLinked ? joined(source, parts.join(".")) : withMembers(source.column(first), members);
}

function withMembers(value: Expr, members: readonly string[]): Expr {
  return members.reduce((struct, field) => member(struct, text(field)), value);
}

/** The dataset need not join what it names, as long as the explores that it is used in do. */
function joined(source: Source, name: string): Expr {
  const found = attempt(() => resolveAttribute({ source, defaultGrain: "day" }, name));
  if (!(found instanceof Refusal)) return joinedField(name, found);
  const [owner, field] = splitQualified(name);
  const sibling = `${splitQualified(source.name)[0]}.${owner}`.replace(/^\./, "");
  if (source.naming !== "explore" || !find(source.catalog, "dataset", sibling)) throw found;
  return joinedField(name, dimensionValue(source.other(sibling), field));
}
