import { required } from "../../base/collections.ts";
import { foldName } from "../../model/catalog.ts";
import { type Expr, itemsOf, type Query, type Select, type Statement } from "../../sql/tree.ts";
import { relationsOf, replaceColumns } from "../../sql/walk.ts";
import { withExprs } from "./queries.ts";
import { originsIn, type Steps, selectsOf, stepIn, withSelects } from "./steps.ts";

/**
 * The planner numbers a name that any other step has, as in `revenue_2`. Here a column keeps a number only if its own
 * step has two of that name.
 */
export function withPlainNames(statement: Statement): Statement {
  const { stems } = statement;
  if (!stems?.size) return statement;
  const steps: Steps = new Map(statement.with.map(({ name, query }) => [name, query]));
  const renamed = new Map<string, string[]>();
  const named = statement.with.map(({ name, query }) => {
    const reading = withSelects(query, (select) => readingRenamed(select, steps, renamed));
    const names = namesFor(query, reading, stems);
    renamed.set(name, names);
    const withNames = (select: Select): Select => ({
      ...select,
      items: select.items.map(({ expr }, at) => ({ name: required(names[at]), expr })),
    });
    return { name, query: withSelects(reading, withNames) };
  });
  return { ...statement, with: named, select: readingRenamed(statement.select, steps, renamed) };
}

function readingRenamed(select: Select, steps: Steps, renamed: ReadonlyMap<string, readonly string[]>): Select {
  const relations = relationsOf(select);
  const visible = relations.flatMap((relation) =>
    relation.kind === "series" ? ["n"] : (renamed.get(stepIn(relation, steps) ?? "") ?? []),
  );
  // In these clauses, engines disagree on whether a bare name is of the input or of the select itself.
  const seesOwnNames = select.having || select.orderBy?.some(({ item }) => typeof item !== "number");
  const readsTables = relations.some((relation) => relation.kind !== "series" && !stepIn(relation, steps));
  const originOf = originsIn(select, steps);
  return withExprs(select, (expr) =>
    replaceColumns(expr, (read) => {
      const origin = originOf(read);
      if (!origin) return undefined;
      const name = required(renamed.get(origin.step)?.[origin.at]);
      const isAmbiguous =
        seesOwnNames || readsTables || (relations.length > 1 && visible.indexOf(name) !== visible.lastIndexOf(name));
      return { ...read, name, table: isAmbiguous ? origin.step : undefined };
    }),
  );
}

/** A column that is passed on keeps the name that it came with. */
function namesFor(before: Query, after: Query, stems: ReadonlyMap<string, string>): string[] {
  const [items, read] = [itemsOf(before), itemsOf(after)];
  const isPassed = (name: string, expr: Expr) =>
    selectsOf(before).length === 1 && expr.kind === "column" && expr.name === name && expr.table === undefined;
  const wishes = items.map(({ name, expr }, at) => {
    const { expr: now } = required(read[at]);
    const passed = isPassed(name, expr) && now.kind === "column";
    return { at, rank: passed ? 0 : stems.has(name) ? 2 : 1, stem: passed ? now.name : (stems.get(name) ?? name) };
  });
  const [names, taken, numbers] = [[] as string[], new Set<string>(), new Map<string, number>()];
  for (const { at, stem } of wishes.sort((a, b) => a.rank - b.rank)) {
    let name = stem;
    while (taken.has(foldName(name))) {
      numbers.set(stem, (numbers.get(stem) ?? 1) + 1);
      name = `${stem}_${numbers.get(stem)}`;
    }
    taken.add(foldName(name));
    names[at] = name;
  }
  return names;
}
