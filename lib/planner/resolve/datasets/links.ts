import { unique } from "../../../base/collections.ts";
import { Refusal, unplaced } from "../../../base/refusal.ts";
import { foldName } from "../../../model/catalog.ts";
import type { DatasetJoin } from "../../../model/definitions.ts";
import { bindPredicate } from "../../../sql/bind/bind.ts";
import { TRUE } from "../../../sql/literals.ts";
import type { Reference } from "../../../sql/parse/syntax.ts";
import type { Expr } from "../../../sql/tree.ts";
import { conjunctsOf, findAll, isColumn, keyOf } from "../../../sql/walk.ts";
import { holeName, inTable, isJoinedField, splitQualified } from "./joined-fields.ts";
import { ignoreWarning, type Warn, withheld } from "./lookup.ts";
import { dimensionValue } from "./own-dimensions.ts";
import type { Source } from "./source.ts";

/** The id of the dataset that a request starts from. */
export const ROOT = "(root)";

/** A dataset in its place among a request's joins. */
export interface Side {
  readonly id: string;
  readonly to: Source;
}

/** A declared join. */
export interface Link extends Side {
  readonly kind: "link";
  readonly definition: DatasetJoin;
  /** The table of each of its columns is the id of a side. */
  readonly condition: Expr;
  /** The other sides that it reads. */
  readonly parents: readonly string[];
  /** Its equalities, with the joined dataset on the right. */
  readonly equalities: readonly (readonly [from: Expr, to: Expr])[];
  /** Whether a row of the parent meets at most one joined row, and whether a joined row meets at most one of those. */
  readonly toOne: boolean;
  readonly fromOne: boolean;
}

/** `sideNamed` tells what the qualifier of a name in the predicate means; it is asked in the order of the text. */
export function bindLink(
  from: Side,
  joined: Side,
  definition: DatasetJoin,
  sideNamed: (qualifier: string) => Side | undefined,
  warn: Warn = ignoreWarning,
): Link {
  const { on, type, cardinality, withheld: reason } = definition;
  if (reason !== undefined) throw withheld(`The join to "${definition.to}"`, reason);
  if ((on === undefined) !== (type === "cross")) {
    throw new Refusal(
      "invalid_join",
      `The join to "${definition.to}" ${on ? "is a cross join, so it takes no" : "lacks its"} predicate.`,
      { text: definition.to },
    );
  }
  const sides = new Map<string, Side>();
  const resolve = (reference: Reference) => {
    const written =
      reference.kind === "name" ? reference.parts.join(".") : [holeName(reference), ...reference.members].join(".");
    const [qualifier, name] = splitQualified(written);
    const side = qualifier === "" || qualifier === "TABLE" ? from : sideNamed(foldName(qualifier));
    if (!side)
      throw new Refusal("unknown_dataset", `"${qualifier}" is not part of this join.`, {
        hint: "Name the dataset itself, or one that it joins.",
      });
    sides.set(side.id, side);
    const isColumnName = reference.kind === "name" ? side.to.findColumn(name) : reference.members.length > 0;
    return inTable(side.id, isColumnName ? side.to.column(name) : dimensionValue(side.to, name));
  };
  const context = {
    flavour: from.to.entry.flavour,
    passThrough: warn,
    resolve: (reference: Reference) => unplaced(() => resolve(reference)),
  };
  const condition = on === undefined ? TRUE : bindPredicate(on, context);

  const parents = [...sides.values()].filter(({ id }) => id !== joined.id);
  const equalities = equalitiesOf(condition, joined.id);
  // Where a declared key or cardinality is enough to count each row once, other keys must not change the SQL.
  const hasKeys = cardinality !== undefined || from.to.primaryKey() !== undefined;
  const matchesKey = (side: Side | undefined, position: 0 | 1) => {
    const matched = equalities.map((pair) => keyOf(pair[position]));
    const keys = side ? [side.to.primaryKey() ?? [], ...(hasKeys ? [] : side.to.uniqueKeys())] : [];
    return keys.some(
      (key) => side && key.length > 0 && key.every((part) => matched.includes(keyOf(inTable(side.id, part)))),
    );
  };
  return {
    ...joined,
    kind: "link",
    definition,
    condition,
    parents: (parents.length > 0 ? parents : [from]).map(({ id }) => id),
    equalities,
    toOne: type !== "cross" && (cardinality?.endsWith("to_one") || matchesKey(joined, 1)),
    fromOne:
      type !== "cross" && parents.length === 1 && (cardinality?.startsWith("one_to") || matchesKey(parents[0], 0)),
  };
}

function equalitiesOf(condition: Expr, joinedId: string): Link["equalities"] {
  const sidesIn = (expr: Expr) =>
    unique(findAll(expr, isColumn).map((read) => (isJoinedField(read) ? "" : read.table)));
  return conjunctsOf(condition).flatMap((conjunct) => {
    if (conjunct.kind !== "operation" || conjunct.operator !== "=") return [];
    const to = conjunct.args.find((arg) => sidesIn(arg).join() === joinedId);
    const from = conjunct.args.find((arg) => !sidesIn(arg).includes(joinedId));
    return to && from ? [[from, to] as const] : [];
  });
}

/** The first of the joins that can bring a row of the side `id` into the joined rows more than once. */
export function repeatingLink(links: readonly Link[], id: string): Link | undefined {
  const byId = new Map(links.map((link) => [link.id, link]));
  const towardsRoot = new Set([id]);
  for (const each of towardsRoot) for (const parent of byId.get(each)?.parents ?? []) towardsRoot.add(parent);
  return links.find((link) => !(towardsRoot.has(link.id) ? link.fromOne : link.toOne));
}

export const lastSide = (root: Source, links: readonly Side[]): Side => links.at(-1) ?? { id: ROOT, to: root };
