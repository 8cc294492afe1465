import { cached, required, unique, uniqueBy } from "../../../base/collections.ts";
import { attempt, listed, quoted, Refusal } from "../../../base/refusal.ts";
import { zoneNamed } from "../../../base/wall-clock.ts";
import type { TableColumn } from "../../../catalog/metric-tables.ts";
import { foldName } from "../../../model/catalog.ts";
import { bindQuery, type Readable } from "../../../sql/bind/query.ts";
import type { ItemSyntax, QueryBody, QuerySyntax, Syntax } from "../../../sql/parse/syntax.ts";
import { type Query, type TableName, tableText } from "../../../sql/tree.ts";
import { SYSTEM_TABLES } from "../metadata/system-tables.ts";
import type { QueryCommand } from "../parse/commands.ts";
import { isSyntax, mapNodes, type Node, nodesIn } from "../parse/syntax-walk.ts";
import type { Column } from "../results.ts";
import { ALL_METRICS, type Mentions, type MetricSchema, type MetricTable } from "../schema.ts";
import { SCHEMA, type Session } from "../session.ts";
import { schemaNamed, unknownTable } from "../table-names.ts";
import { MEASURE_SPELLINGS } from "./metric-uses.ts";

export interface BoundTable extends MetricTable {
  /** By name. A saved query has none, as it cannot be regrouped. */
  readonly fields: ReadonlyMap<string, TableColumn>;
}

export interface BoundStatement {
  readonly query: Query;
  readonly columns: readonly Column[];
  /** The tables of metrics that it reads, by name. */
  readonly tables: ReadonlyMap<string, BoundTable>;
  readonly readsMetadata: boolean;
  readonly timeZone: string;
}

/** Sets apart columns of the result that share a name. No client can send it in a name, as text cannot hold it. */
const REPEAT_MARK = "\0";

/** Resolves and types a whole query against Vernier's tables. No other table can be named. */
export function bindStatement(
  { source, syntax: written }: QueryCommand,
  schema: MetricSchema,
  session: Session,
  sessionZone: string | undefined,
): BoundStatement {
  const timeZone = zoneOf(nodesIn(written), sessionZone, source);
  const syntax = withResultNames(mapNodes(written, (node) => named(withoutZone(node))));
  const nodes = nodesIn(syntax);
  const mentions = mentionsIn(nodes);

  const bindWith = (listsAll: boolean): BoundStatement => {
    const tables = new Map<string, BoundTable>();
    let readsMetadata = false;
    const read = (parts: readonly string[]): Readable => {
      const name: TableName = { ...schemaNamed(parts.slice(0, -1), session), name: foldName(required(parts.at(-1))) };
      const system = SYSTEM_TABLES.get(tableText(name));
      readsMetadata ||= system !== undefined;
      if (system) return { table: name, columns: system.columns, weight: 1 };
      const table = name.schema === SCHEMA ? schema.table(name.name) : undefined;
      const { fields } = table ? cached(tables, table.name, () => bound(table, schema, mentions, listsAll)) : {};
      if (!table || !fields || (listsAll && !schema.list().some((each) => each.name === table.name)))
        throw unknownTable(
          parts,
          schema.list().map((each) => each.name),
        );
      const columns = table.kind === "savedQuery" ? schema.columnsOf(table) : [...fields.values()];
      return { table: { ...name, name: table.name }, columns, weight: 1 };
    };
    const readable = bindQuery(source, { flavour: "trino", read, ownFunctions: MEASURE_SPELLINGS }, syntax);
    const columns = readable.columns.map(({ name, type }) => ({ name: required(name.split(REPEAT_MARK)[0]), type }));
    return { query: (readable as { query: Query }).query, columns, tables, readsMetadata, timeZone };
  };

  if (!nodes.some(({ kind }) => kind === "all")) {
    const quick = attempt(() => bindWith(false));
    if (!(quick instanceof Refusal)) return quick;
    if (quick.code !== "unknown_column") throw withAdvice(quick, schema);
  }
  // `*` needs every column, and so does the nearest name for one that is unknown.
  const whole = attempt(() => bindWith(true));
  if (whole instanceof Refusal) throw withAdvice(whole, schema);
  return whole;
}

function bound(table: MetricTable, schema: MetricSchema, mentions: Mentions, listsAll: boolean): BoundTable {
  const all =
    table.kind === "savedQuery"
      ? []
      : [...(listsAll ? schema.fieldsOf(table) : []), ...schema.fieldsNamed(table, mentions)];
  return { ...table, fields: new Map(uniqueBy(all, ({ name }) => foldName(name)).map((each) => [each.name, each])) };
}

function mentionsIn(nodes: readonly Node[]): Mentions {
  const textsIn = (value: unknown) =>
    [value].flat().flatMap((each) => (typeof each === "string" ? foldName(each) : []));
  return {
    names: unique(nodes.flatMap((node) => textsIn(isSyntax(node, "name") ? node.parts.at(-1) : node.using))),
    aliases: new Set(
      nodes.filter(renames).flatMap(({ alias, columnNames }) => [...textsIn(alias), ...textsIn(columnNames)]),
    ),
  };
}

/** `country AS country` defines no name of its own. */
function renames(node: Node): boolean {
  const item = node as ItemSyntax;
  const own = item.kind === "value" && item.value.kind === "name" ? item.value.parts.at(-1) : undefined;
  return own === undefined || foldName(own) !== foldName(String(node.alias));
}

/** The binder does not know what a metric is, and so cannot say what to do about one. */
function withAdvice(refusal: Refusal, schema: MetricSchema): Refusal {
  const { code, message, details } = refusal;
  if (code !== "unknown_column" && code !== "missing_aggregate") return refusal;
  const written = foldName(/"(.*)"/s.exec(message)?.[1] ?? "");
  const metric = schema.metricNamed(written) ?? schema.metricNamed(written.replace(/^.*\./, ""));
  if (!metric) return refusal;
  const hint =
    code === "missing_aggregate"
      ? `Write MEASURE(${metric.name}).`
      : `That is a metric of ${listed(schema.tables.datasetsOf(metric.entry))}. The table ${ALL_METRICS} has every metric.`;
  return new Refusal(code, message, { ...details, hint });
}

/** The operand and the zone of `AT TIME ZONE`. */
function zonedParts(node: Node): readonly Syntax[] {
  const isOperator = isSyntax(node, "operator") && node.operator === "at time zone";
  const isCall = isSyntax(node, "call") && node.name === "at_timezone" && node.args.length === 2;
  return isOperator || isCall ? (node.args as readonly Syntax[]) : [];
}

/** A statement has one zone, in which all its times are. `AT TIME ZONE` names it, and then has nothing left to do. */
function zoneOf(nodes: readonly Node[], sessionZone: string | undefined, text: string): string {
  let chosen = sessionZone;
  for (const [, zone] of nodes.map(zonedParts)) {
    if (!zone) continue;
    const name = zone.kind === "constant" ? zoneNamed(zone.value) : undefined;
    const refuse = (message: string, hint: string) =>
      new Refusal("unsupported", message, { text, offset: zone.at, hint });
    if (!name) throw refuse("AT TIME ZONE takes the name of a zone.", "Use an IANA name, such as 'Europe/Berlin'.");
    if (chosen !== undefined && chosen !== name)
      throw refuse(`AT TIME ZONE ${quoted(name)} differs from this statement's zone, ${chosen}.`, "Use one zone.");
    chosen = name;
  }
  return chosen ?? "UTC";
}

const withoutZone = (node: Node): Node => (zonedParts(node)[0] as Node | undefined) ?? node;

/** `MEASURE(revenue)` is called `revenue`, unless it has an alias. */
function named(node: Node): Node {
  const item = node as ItemSyntax;
  if (item.kind !== "value" || item.alias !== undefined || item.value.kind !== "call") return node;
  const {
    name,
    args: [metric],
  } = item.value;
  const isMeasure = MEASURE_SPELLINGS.some((spelling) => spelling.name === name) && metric?.kind === "name";
  return isMeasure ? { ...node, alias: metric.parts.at(-1) } : node;
}

/** Trino's names for the columns of a result: `_col0` for one without, and the same name as often as it is given. */
function withResultNames(query: QuerySyntax): QuerySyntax {
  const renamed = (body: QueryBody): QueryBody => {
    if (body.kind === "query") return withResultNames(body);
    if (body.kind === "set") return { ...body, branches: body.branches.with(0, renamed(required(body.branches[0]))) };
    const taken = new Set<string>();
    const items = body.items.map((item, position): ItemSyntax => {
      if (item.kind === "all") return item;
      const name = item.alias ?? (item.value.kind === "name" ? required(item.value.parts.at(-1)) : `_col${position}`);
      const isRepeat = taken.has(name.toLowerCase());
      taken.add(name.toLowerCase());
      return { ...item, alias: isRepeat ? `${name}${REPEAT_MARK}${position}` : name };
    });
    return { ...body, items };
  };
  return { ...query, body: renamed(query.body) };
}
