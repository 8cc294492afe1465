import { required } from "../../base/collections.ts";
import { Refusal } from "../../base/refusal.ts";
import { parseTime } from "../../base/wall-clock.ts";
import { type Catalog, foldName, type Table, whyInvalid } from "../../model/catalog.ts";
import { relationOf } from "../../sql/bind/query.ts";
import { and, column, compare, isNotNull, not, when } from "../../sql/build.ts";
import { cast } from "../../sql/coerce.ts";
import type { Dialect } from "../../sql/dialects/dialect.ts";
import { count, max, min, onlyWhere } from "../../sql/functions/aggregate/aggregates.ts";
import { coalesce } from "../../sql/functions/conditionals.ts";
import { formattedAs, parsedAs } from "../../sql/functions/text/formatting.ts";
import { concatenate } from "../../sql/functions/text/text.ts";
import { addPeriods, elapsed, wallClockIn } from "../../sql/functions/time/dates.ts";
import { instantOf } from "../../sql/functions/time/zones.ts";
import { FALSE, integer, TRUE, text } from "../../sql/literals.ts";
import { type Expr, itemsOf, type PartitionColumn, type Select, tableText } from "../../sql/tree.ts";
import { isTemporal } from "../../sql/types.ts";
import { replaceColumns } from "../../sql/walk.ts";
import { type CompiledQuery, compiled } from "../compile.ts";
import type { Guard } from "../policies/guard.ts";
import { ALWAYS } from "../ranges.ts";
import { lookUp } from "../resolve/datasets/lookup.ts";
import { declaredTable, readableTable } from "./partitioning.ts";
import { partitionsHolding } from "./predicate.ts";

export interface AuditRequest {
  readonly tables?: readonly string[];
  /** Only the partitions from this day on are read. */
  readonly since?: string;
}

/** A query with a row for each table, which says how well its rows obey the declaration of its partitions. */
export function compileAudit(catalog: Catalog, request: AuditRequest, dialect: Dialect, guard: Guard): CompiledQuery {
  const from = request.since === undefined ? ALWAYS.from : parseTime(request.since)?.time;
  if (from === undefined) throw new Refusal("invalid_value", `"${request.since}" is not a date.`);
  const branches = tablesToAudit(catalog, request).map((table) => auditOf(table, from));
  const query = { kind: "set", operator: "union all", branches } as const;
  const items = itemsOf(query).map(({ name, expr }) => ({ name, expr: column(name, expr.type, "audits") }));
  const select: Select = {
    kind: "select",
    items,
    from: { kind: "query", query, alias: "audits" },
    orderBy: [{ item: 0 }],
  };
  const { statement, filteredBy } = guard.restrict({ with: [], select });
  return { ...compiled(statement, dialect, []), filteredBy };
}

function tablesToAudit(catalog: Catalog, { tables }: AuditRequest): Table[] {
  const all = catalog.findAll("table", catalog.namesOf("table")).filter((entry) => entry !== undefined);
  const named = (name: string) =>
    all.find((entry) => [entry.name, entry.table?.name.name].some((each) => each && foldName(each) === foldName(name)));
  const entries = tables
    ? tables.map((name) => lookUp(catalog, "table", named(name)?.name ?? name))
    : all.filter((entry) => whyInvalid(entry) === undefined);
  const declared = entries.flatMap((entry) =>
    Object.keys(entry.definition?.partitions?.columns ?? {}).length > 0 ? [required(declaredTable(entry))] : [],
  );
  if (declared.length > 0) return declared;
  throw new Refusal("invalid_request", "There are no declared partition columns to check.", {
    hint: "Declare them under tables, in a native file.",
  });
}

const ALIAS = "checked";
const DAY_SECONDS = 86_400;

function auditOf(table: Table, since: number): Select {
  const readable = readableTable(table);
  const partitioning = required("table" in readable ? readable.partitioning : undefined);
  const { columns, zone, lateBy, earlyBy } = partitioning;
  const inUtc = (time: Expr) => cast(time.type === "timestamptz" ? wallClockIn(text("UTC"), time) : time, "timestamp");
  const onClocks = (time: Expr) => (zone === "UTC" ? time : wallClockIn(text(zone), time));
  const instant = (time: Expr) => (zone === "UTC" ? time : inUtc(instantOf(text(zone), time)));
  const time = inUtc(replaceColumns(partitioning.time, (read) => ({ ...read, table: ALIAS })));

  const spelled = joined(columns.map((key) => (isTemporal(key.type) ? formattedAs(own(key), key.format) : own(key))));
  const format = columns.flatMap(({ format }, at) => (at > 0 ? [{ text: SEPARATOR }, ...format] : format));
  const start = parsedAs(spelled, format, true);
  const end = addPeriods(start, 1, required(columns.at(-1)).grain);
  // Parsing forgives a missing zero, and comparing does not.
  const respelled = (key: PartitionColumn) => {
    const written = formattedAs(start, key.format);
    return compare(
      key.type === "varchar" ? written : cast(written, isTemporal(key.type) ? key.type : "bigint"),
      "=",
      own(key),
    );
  };
  const fits = coalesce(and(columns.map(respelled)), FALSE);
  // A date stands for its whole day.
  const slack = Math.floor(lateBy / 1000) + (partitioning.time.type === "date" ? DAY_SECONDS - 1 : 0);
  const isTooLate = compare(onClocks(addPeriods(time, slack, "second")), "<", start);
  const isTooEarly = compare(onClocks(addPeriods(time, -Math.floor(earlyBy / 1000), "second")), ">=", end);
  const longest = (isOutside: Expr, from: Expr, to: Expr) =>
    coalesce(max(when(and([fits, isOutside]), elapsed("second", from, to))), integer(0));

  const values = {
    table: text(tableText(table.name)),
    rows: count(),
    rows_too_late: onlyWhere(and([fits, isTooLate]), count()),
    rows_too_early: onlyWhere(and([fits, isTooEarly]), count()),
    rows_not_in_format: onlyWhere(not(fits), count()),
    most_seconds_late: longest(compare(onClocks(time), "<", start), time, instant(start)),
    most_seconds_early: longest(compare(onClocks(time), ">=", end), instant(end), time),
    value_not_in_format: min(when(not(fits), coalesce(joined(columns.map(own)), text("NULL")))),
  };
  const exact = { ...partitioning, lateBy: 0, earlyBy: 0, zone: "UTC", time: TRUE };
  return {
    kind: "select",
    items: Object.entries(values).map(([name, expr]) => ({ name, expr })),
    // Without its declaration, which is not to be trusted here.
    from: relationOf({ ...readable, partitioning: undefined }, ALIAS),
    where: and([isNotNull(time), partitionsHolding(exact, [{ ...ALWAYS, from: since }], ALIAS)]),
  };
}

const SEPARATOR = " / ";
const own = ({ name, type }: PartitionColumn): Expr => column(name, type, ALIAS);
const joined = (values: readonly Expr[]): Expr =>
  concatenate(values.flatMap((value, at) => [...(at > 0 ? [text(SEPARATOR)] : []), cast(value, "varchar")]));
