import { foldName } from "../../model/catalog.ts";
import { type Column, itemsOf, type Query, type Relation, type Select, type Statement } from "../../sql/tree.ts";
import { contains, exprsOf, isColumn, queriesIn, relationsOf } from "../../sql/walk.ts";

export type Steps = ReadonlyMap<string, Query>;

export const selectsOf = (query: Query): Select[] =>
  query.kind === "select" ? [query] : query.branches.flatMap(selectsOf);

export function withSelects(query: Query, replace: (select: Select) => Select): Query {
  if (query.kind === "select") return replace(query);
  return { ...query, branches: query.branches.map((branch) => withSelects(branch, replace)) };
}

/** The name of the step that the relation reads, if it reads one. */
export function stepIn(relation: Relation | undefined, steps: Steps): string | undefined {
  const isBare = relation?.kind === "table" && relation.table.schema === undefined && relation.alias === undefined;
  return isBare && steps.has(relation.table.name) ? relation.table.name : undefined;
}

const positions = new WeakMap<Query, Map<string, number>>();

export function positionIn(query: Query, name: string): number | undefined {
  if (!positions.has(query)) positions.set(query, new Map(itemsOf(query).map((item, at) => [foldName(item.name), at])));
  return positions.get(query)?.get(foldName(name));
}

/** Finds the step that each of the select's columns comes from. */
export function originsIn(select: Select, steps: Steps): (read: Column) => { step: string; at: number } | undefined {
  const inputs = relationsOf(select).flatMap((relation) => stepIn(relation, steps) ?? []);
  return ({ table, name }) => {
    for (const step of inputs) {
      const at = table === undefined || table === step ? positionIn(steps.get(step) as Query, name) : undefined;
      if (at !== undefined) return { step, at };
    }
    return undefined;
  };
}

/**
 * Whether steps are read only as the planner reads them: each once, under its own name, by a FROM or a JOIN of another,
 * and from no subquery. Only then can their columns be followed.
 */
export function isPlainChain({ with: named, select }: Statement): boolean {
  const steps = new Map(named.map(({ name, query }) => [name, query]));
  const selects = [...named.flatMap(({ query }) => selectsOf(query)), select];
  const reads = selects.flatMap((each) => relationsOf(each).flatMap((relation) => stepIn(relation, steps) ?? []));
  const namesStep = (relation: Relation) =>
    relation.kind === "table" && relation.table.schema === undefined && steps.has(relation.table.name);
  const reachesOut = (query: Query): boolean =>
    (query.kind === "select" && relationsOf(query).some(namesStep)) ||
    exprsOf(query).some((expr) => contains(expr, (node) => isColumn(node) && (!node.table || steps.has(node.table)))) ||
    queriesIn(query).some(reachesOut);
  const isAliased = (relation: Relation) => namesStep(relation) && stepIn(relation, steps) === undefined;
  return (
    reads.length === steps.size &&
    new Set(reads).size === steps.size &&
    !selects.some((each) => relationsOf(each).some(isAliased) || queriesIn(each).some(reachesOut))
  );
}

/** Whether it only computes columns, from one input. */
export function isPlainSelect({ kind: _, items: _items, from, joins = [], ...clauses }: Select): boolean {
  return (
    from !== undefined &&
    joins.length === 0 &&
    !Object.values(clauses).some((clause) => clause !== undefined && clause !== false)
  );
}

interface Rewritten {
  readonly reader: Select;
  readonly step: Select;
  /** A further step between the two. */
  readonly added?: Statement["with"][number];
}

/** Gives a select and the step in its FROM in a better form, with the same rows; undefined if it knows none. */
export type Rewrite = (reader: Select, step: Select, steps: Steps) => Rewritten | undefined;

export function rewritten(statement: Statement, rewrite: Rewrite): Statement {
  const steps = new Map<string, Query>();
  const visit = (reader: Select): Select => {
    const name = stepIn(reader.from, steps) ?? "";
    const step = steps.get(name);
    const better = step?.kind === "select" ? rewrite(reader, step, steps) : undefined;
    if (better) steps.set(name, better.step);
    if (better?.added) steps.set(better.added.name, better.added.query);
    return better?.reader ?? reader;
  };
  for (const { name, query } of statement.with) steps.set(name, withSelects(query, visit));
  const select = visit(statement.select);
  return { ...statement, with: [...steps].map(([name, query]) => ({ name, query })), select };
}
