import { required, unique } from "../../base/collections.ts";
import { Refusal } from "../../base/refusal.ts";
import { visibilityOf } from "../../catalog/visibility.ts";
import type { Caller } from "../../model/callers.ts";
import { foldName } from "../../model/catalog.ts";
import { clockOf } from "../../planner/resolve/request.ts";
import type { Composing } from "../../service/queries/queries.ts";
import type { RoutedQuery } from "../../service/queries/routed-compiler.ts";
import type { Dialect } from "../../sql/dialects/dialect.ts";
import { type Query, tableText } from "../../sql/tree.ts";
import { composed } from "./compose.ts";
import { evaluate } from "./metadata/evaluate.ts";
import { SYSTEM_TABLES } from "./metadata/system-tables.ts";
import type { QueryCommand } from "./parse/commands.ts";
import { isSyntax, nodesIn } from "./parse/syntax-walk.ts";
import { describedOutput } from "./prepared.ts";
import type { Finished } from "./results.ts";
import { MetricSchema } from "./schema.ts";
import { type Session, settingsOf } from "./session.ts";
import { type BoundStatement, bindStatement } from "./translate/bind-statement.ts";
import { flatten } from "./translate/flatten.ts";
import { translate } from "./translate/translate.ts";
import { columnsIn, isGrouped, isProbe } from "./translate/trees.ts";

/** SQL for the engine. */
export interface Runnable extends RoutedQuery {
  readonly timeZone: string;
  readonly subjects: string[];
}

export type Planned = { readonly finished: Finished } | { readonly runnable: Runnable };

/** Answers a query from the catalog if it can, and otherwise compiles it. */
export async function planQuery(
  command: QueryCommand,
  { caller, session, dialect }: { caller: Caller; session: Session; dialect: Dialect },
  { snapshot, now, compile }: Composing,
): Promise<Planned> {
  const { timeZone: sessionZone, asOf, useCubes, allowsAddingUp } = settingsOf(session);
  try {
    const step = await snapshot.read((catalog) => {
      const schema = new MetricSchema(catalog, visibilityOf(catalog, caller));
      const bound = bindStatement(command, schema, session, sessionZone);
      const finished = withoutEngine(command, bound, schema);
      if (finished) return { finished };
      const clock = clockOf({ timeZone: bound.timeZone, asOf }, now);
      return { bound, translation: translate(bound, schema, { clock, allowsAddingUp }) };
    });
    if (step.finished) return { finished: step.finished };

    const {
      bound: { columns, timeZone },
      translation,
    } = step;
    const query = await composed(
      translation,
      columns,
      (request) => compile({ ...request, timeZone, asOf }, useCubes),
      dialect,
    );
    if (command.only) return { finished: explained(command, query.sql) };
    const metrics = unique(translation.parts.flatMap(({ request }) => request.metrics ?? []));
    return {
      runnable: { ...query, timeZone, subjects: metrics.length > 0 ? metrics : columns.map(({ name }) => name) },
    };
  } catch (error) {
    throw placed(error, command);
  }
}

function withoutEngine(command: QueryCommand, bound: BoundStatement, schema: MetricSchema): Finished | undefined {
  const { query, columns, tables, readsMetadata } = bound;
  if (command.only === "output") return describedOutput(columns);
  if (!command.only && asksForOneRow(bound)) return { columns, rows: [columns.map(() => null)] };
  const isKnown = isProbe(query) || (tables.size === 0 && (readsMetadata || isWrittenOut(query)));
  if (!isKnown) return undefined;
  if (command.only) return explained(command, "Answered from the catalog. The engine runs nothing.");
  if (isProbe(query)) return { columns, rows: [] };
  const rows = evaluate(query, (table, mayPass) => required(SYSTEM_TABLES.get(tableText(table))).rows(schema, mayPass));
  return { columns, rows };
}

/** Superset reads the columns of a virtual dataset from `LIMIT 1`. Ungrouped metrics have no row to give it. */
function asksForOneRow({ query, tables }: BoundStatement): boolean {
  if (query.kind !== "select" || query.limit !== 1 || query.orderBy?.length || isGrouped(query)) return false;
  const { table, select } = flatten(query, tables) ?? {};
  const read = select?.items.flatMap(({ expr }) => columnsIn(expr)) ?? [];
  return read.some(({ name }) => table?.fields.get(name)?.role === "metric");
}

/** Such as `SELECT 1` and `SELECT version()`, by which a pool tests its connections. */
function isWrittenOut(query: Query): boolean {
  if (query.kind !== "select" || query.from || query.where || query.having || query.groupBy) return false;
  return query.items.every(({ expr }) => {
    const isPlain = ["varchar", "boolean", "null"].includes(expr.type);
    return (
      expr.kind === "literal" && (isPlain || (expr.type === "bigint" && /^(0|[1-9]\d{0,14})$/.test(`${expr.value}`)))
    );
  });
}

function explained({ only }: QueryCommand, plan: string): Finished {
  return only === "validity"
    ? { columns: [{ name: "Valid", type: "boolean" }], rows: [[true]] }
    : { columns: [{ name: "Query Plan", type: "varchar" }], rows: [[plan]] };
}

/** A refusal that comes after binding names what is at fault. It is placed where the statement first names that. */
function placed(error: unknown, { source, syntax }: QueryCommand): unknown {
  if (!(error instanceof Refusal) || error.details.text === source) return error;
  const wanted = foldName(error.details.text ?? "");
  const nameOf = (node: object) =>
    isSyntax(node, "name") ? node.parts.at(-1) : isSyntax(node, "call") ? node.name : "?";
  const node = nodesIn(syntax).find((each) => foldName(nameOf(each) ?? "") === wanted);
  return new Refusal(error.code, error.message, { ...error.details, text: source, offset: node?.at ?? syntax.at });
}
