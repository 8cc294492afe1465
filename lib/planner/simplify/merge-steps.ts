import { required } from "../../base/collections.ts";
import { and } from "../../sql/build.ts";
import { TRUE } from "../../sql/literals.ts";
import type { Column, Query, Relation, Select, Statement } from "../../sql/tree.ts";
import { isColumn, relationsOf, replaceColumns } from "../../sql/walk.ts";
import { withExprs } from "./queries.ts";
import { originsIn, type Steps, stepIn, withSelects } from "./steps.ts";

/** Takes out the steps that only pass on columns of the step before them. */
export function withoutPassingSteps(statement: Statement): Statement {
  const steps = new Map<string, Query>();
  const merge = (given: Select): Select =>
    relationsOf(given).reduce((reader, relation) => {
      const name = stepIn(relation, steps);
      const merged = name === undefined ? undefined : readingThrough(reader, name, steps);
      if (merged) steps.delete(required(name));
      return merged ?? reader;
    }, given);
  for (const { name, query } of statement.with) steps.set(name, withSelects(query, merge));
  const select = merge(statement.select);
  return { ...statement, with: [...steps].map(([name, query]) => ({ name, query })), select };
}

/** The reader with the step's own input in the step's place, if that gives the same rows. */
function readingThrough(reader: Select, name: string, steps: Steps): Select | undefined {
  const step = required(steps.get(name));
  if (step.kind !== "select") return undefined;
  const { kind: _, items, from, where, joins = [], ...clauses } = step;
  const input = stepIn(from, steps);
  const isPassing = items.every(({ expr }) => isColumn(expr)) && joins.length === 0;
  if (!from || input === undefined || !isPassing || Object.values(clauses).some((clause) => clause)) return undefined;
  // A condition can move to the reader's WHERE only if no join pads the step's rows.
  const isPadded =
    stepIn(reader.from, steps) !== name || reader.joins?.some(({ type }) => ["right", "full"].includes(type));
  if (where && isPadded) return undefined;

  const hasOthers = relationsOf(reader).length > 1;
  const inInput = (read: Column): Column => ({ ...read, table: hasOthers ? input : undefined });
  const originOf = originsIn(reader, steps);
  const merged = withExprs(reader, (expr) =>
    replaceColumns(expr, (read) => {
      const origin = originOf(read);
      if (origin?.step !== name) return undefined;
      const passed = required(items[origin.at]).expr as Column;
      return read.table === undefined && passed.name === read.name ? read : inInput(passed);
    }),
  );
  const replaced = (relation: Relation) => (stepIn(relation, steps) === name ? from : relation);
  const condition = and([where ? replaceColumns(where, inInput) : TRUE, merged.where ?? TRUE]);
  return {
    ...merged,
    from: merged.from && replaced(merged.from),
    joins: merged.joins?.map((join) => ({ ...join, relation: replaced(join.relation) })),
    where: condition === TRUE ? undefined : condition,
  };
}

/** A last select that only names and sorts the columns of a step becomes part of that step. */
export function withoutPassingEnd(statement: Statement): Statement {
  const { kind: _, items, from, joins = [], orderBy, limit, offset, ...clauses } = statement.select;
  const steps: Steps = new Map(statement.with.map(({ name, query }) => [name, query]));
  const name = stepIn(from, steps);
  const step = name === undefined ? undefined : steps.get(name);
  if (step?.kind !== "select" || joins.length > 0 || Object.values(clauses).some((clause) => clause)) return statement;
  if (step.distinct || step.orderBy || step.having || step.limit !== undefined || step.offset !== undefined)
    return statement;
  const originOf = originsIn(statement.select, steps);
  const positions = items.map(({ expr }) => (isColumn(expr) ? originOf(expr)?.at : undefined));
  const isWhole = positions.length === step.items.length && step.items.every((_, at) => positions.includes(at));
  if (!isWhole || orderBy?.some(({ item }) => typeof item !== "number")) return statement;
  const select: Select = {
    ...step,
    items: items.map(({ name }, at) => ({ name, expr: required(step.items[required(positions[at])]).expr })),
    groupBy: step.groupBy?.map((key) => (typeof key === "number" ? positions.indexOf(key) : key)),
    orderBy,
    limit,
    offset,
  };
  return { ...statement, with: statement.with.filter((each) => each.name !== name), select };
}
