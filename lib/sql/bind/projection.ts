import { required, unique, uniqueBy } from "../../base/collections.ts";
import { detailing, Refusal } from "../../base/refusal.ts";
import { FLAVOURS, sortsNullsFirst } from "../flavours/flavours.ts";
import { isGrouping } from "../functions/aggregate/grouping.ts";
import type { Reference, SelectSyntax, SortSyntax, Syntax } from "../parse/syntax.ts";
import type { Expr, Select, SelectItem } from "../tree.ts";
import { contains, findAll, isAggregate, isColumn, isWindowed, keyOf } from "../walk.ts";
import { type BindContext, bind, bindPredicate } from "./bind.ts";
import type { QueryScope } from "./query-scope.ts";

type Projection = Pick<Select, "items" | "distinct" | "groupBy" | "groupingSets" | "having" | "orderBy">;

interface Placed {
  readonly expr: Expr;
  readonly at: number;
}

const isTotal = (expr: Expr) => contains(expr, isAggregate);
const isOfRow = (expr: Expr) => !isTotal(expr) && !contains(expr, isWindowed);

/** Binds what a SELECT makes of its rows: its items, groups and order. */
export function bindProjection(
  source: string,
  syntax: SelectSyntax,
  sorts: readonly SortSyntax[],
  scope: QueryScope,
  context: BindContext,
): Projection {
  const items: (SelectItem & Placed)[] = [];
  const partsOf = (reference: Reference) => (reference.kind === "name" ? reference.parts : []);
  const aliased = (reference: Reference) =>
    items.find(({ name }) => name.toLowerCase() === partsOf(reference).join(".").toLowerCase())?.expr;
  const columnsFirst = (reference: Reference) =>
    scope.find(partsOf(reference)) ?? aliased(reference) ?? scope.resolve(reference);
  const overGroups: BindContext = {
    ...context,
    aggregates: true,
    resolve: columnsFirst,
    resolveInWindow: columnsFirst,
  };

  for (const item of syntax.items) {
    const { at } = item;
    if (item.kind === "all") {
      items.push(...detailing({ offset: at }, () => scope.all(item.of, item.except)).map((each) => ({ ...each, at })));
    } else {
      const name =
        item.alias ?? (item.value.kind === "name" ? required(item.value.parts.at(-1)) : `col${items.length}`);
      items.push({ name, expr: bind(source, overGroups, item.value), at });
    }
  }
  if (items.length === 0) throw new Refusal("wrong_arguments", "This SELECT has no columns.", { offset: syntax.at });

  const keyFor = (key: Syntax): Placed => {
    const isPosition = key.kind === "constant" && key.type === "number";
    const expr = isPosition ? items[Number(key.value) - 1]?.expr : bind(source, overGroups, key);
    if (expr) return { expr, at: key.at };
    throw new Refusal("wrong_arguments", "There is no column at this position.", { offset: key.at });
  };
  const positionOr = ({ expr }: Placed) => {
    const position = items.findIndex((item) => keyOf(item.expr) === keyOf(expr));
    return position < 0 ? expr : position;
  };

  const keys =
    syntax.groupBy === "all"
      ? items.filter(({ expr }) => isOfRow(expr) && expr.kind !== "literal")
      : syntax.groupBy?.map(keyFor);
  const having = syntax.having && {
    expr: bindPredicate(source, { ...overGroups, resolveInWindow: undefined }, syntax.having),
    at: syntax.having.at,
  };
  // Only a name that stands alone means an output column before an input column.
  const orderBy = sorts.map(({ key, ...direction }) => {
    const output = key.kind === "name" && aliased(key);
    return { ...(output ? { expr: output, at: key.at } : keyFor(key)), ...direction };
  });

  const values = [...items, ...(having ? [having] : []), ...orderBy];
  if (keys || having || values.some(({ expr }) => isTotal(expr))) checkGrouped(values, keys ?? [], scope);
  const groups = setsOf(keys, syntax.groupingSets, values);
  const unselected = syntax.distinct && orderBy.find((sort) => typeof positionOr(sort) !== "number");
  if (unselected) {
    throw new Refusal("wrong_arguments", "A SELECT DISTINCT can be sorted only by its own columns.", {
      offset: unselected.at,
    });
  }
  return {
    items: items.map(({ name, expr }) => ({ name, expr })),
    distinct: syntax.distinct,
    groupBy: groups.keys?.map(positionOr),
    groupingSets: groups.sets,
    having: having?.expr,
    orderBy: orderBy.map(
      ({ descending, nullsFirst = sortsNullsFirst(FLAVOURS[context.flavour], descending), ...sort }) => ({
        item: positionOr(sort),
        descending,
        nullsFirst,
      }),
    ),
  };
}

/** A key that several sets name is one key. GROUPING needs sets, even if there is only one. */
function setsOf(
  written: readonly Placed[] | undefined,
  given: SelectSyntax["groupingSets"],
  values: readonly Placed[],
): { keys?: readonly Placed[]; sets?: Select["groupingSets"] } {
  const asked = values.flatMap(({ expr, at }) => findAll(expr, isGrouping).map(({ args }) => ({ args, at })));
  if (!given && asked.length === 0) return { keys: written };
  const keys = uniqueBy(written ?? [], ({ expr }) => keyOf(expr));
  const positionOf = (key: Expr) => keys.findIndex(({ expr }) => keyOf(expr) === keyOf(key));
  const stray = asked.find(({ args }) => args.some((arg) => positionOf(arg) < 0));
  if (stray) throw new Refusal("wrong_arguments", "GROUPING takes only keys of the GROUP BY.", { offset: stray.at });
  const sets = given?.sets.map((set) =>
    unique(set.map((at) => positionOf(required(written?.[at]).expr))).sort((a, b) => a - b),
  ) ?? [[...keys.keys()]];
  return { keys, sets: given?.isDistinct ? uniqueBy(sets, String) : sets };
}

function checkGrouped(values: readonly Placed[], keys: readonly Placed[], scope: QueryScope): void {
  const misplaced = keys.find(({ expr }) => !isOfRow(expr));
  if (misplaced) {
    throw new Refusal("misplaced_aggregate", "Rows cannot be grouped by an aggregate or a window function.", {
      offset: misplaced.at,
    });
  }
  const grouped = new Set(keys.map(({ expr }) => keyOf(expr)));
  for (const { expr, at } of values) {
    const outermost = findAll(
      expr,
      (node): node is Expr => isAggregate(node) || grouped.has(keyOf(node)) || isColumn(node),
    );
    const loose = outermost.filter(isColumn).find((node) => !grouped.has(keyOf(node)) && scope.owns(node));
    if (!loose) continue;
    throw new Refusal("missing_aggregate", `The column "${loose.name}" is neither grouped by nor aggregated.`, {
      offset: at,
      hint: "Add it to GROUP BY.",
    });
  }
}
