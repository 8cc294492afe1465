import { cached } from "../../base/collections.ts";
import { grainNamed, isFiner, MILLISECONDS, MONTHS } from "../../base/grains.ts";
import { detailing, didYouMean, listed, quoted, Refusal } from "../../base/refusal.ts";
import { zoneNamed } from "../../base/wall-clock.ts";
import { type DefinitionEntry, foldName, type Table } from "../../model/catalog.ts";
import { parseSpan } from "../../model/spans.ts";
import type { Partitions } from "../../model/tables.ts";
import { bindQuery, type Readable } from "../../sql/bind/query.ts";
import { column } from "../../sql/build.ts";
import { cast } from "../../sql/coerce.ts";
import type { FlavourName } from "../../sql/flavours/flavours.ts";
import { parsedAs } from "../../sql/functions/text/formatting.ts";
import { quoteIdentifier } from "../../sql/print/identifiers.ts";
import { type Expr, itemsOf, type PartitionColumn, type Partitioning } from "../../sql/tree.ts";
import { isTemporal } from "../../sql/types.ts";
import { contains, isAggregate, isColumn, isWindowed, replaceColumns } from "../../sql/walk.ts";
import { formatted, partitionColumn, SAMPLE_TIME, UNITS, unitsIn } from "./formats.ts";

const bound = new WeakMap<Table, Partitioning>();

/** The table as a FROM clause reads it, with what has been declared of its partitions. */
export function readableTable(table: Table): Readable {
  const { name, columns, declared } = table;
  const partitioning = declared && cached(bound, table, () => bindPartitioning(table, declared));
  return { table: name, columns, weight: 1, partitioning };
}

/** The table with what the entry declares of it. Refuses what does not fit. */
export function declaredTable({ table, definition, flavour }: DefinitionEntry<"table">): Table | undefined {
  if (!table || !definition) return undefined;
  const { partitions, partitionedBy, requireTimeRange } = definition;
  if (requireTimeRange && !partitions)
    throw new Refusal("invalid_partitions", "It requires a time range, but names no time.", {
      hint: "Add partitions, with the column to bound as its time.",
    });
  const partitionKeys = table.partitionKeys ?? partitionedBy?.map((name) => ({ name }));
  const declared = partitions && { partitions, flavour, requireTimeRange };
  const result = { ...table, partitionKeys, declared };
  if (declared) bindPartitioning(result, declared);
  return result;
}

const invalid = (message: string, text: string | undefined, hint: string) =>
  new Refusal("invalid_partitions", message, { text, hint });

/** Refuses a declaration that does not fit the table. */
export function bindPartitioning(table: Table, declared: NonNullable<Table["declared"]>): Partitioning {
  const { partitions, flavour, requireTimeRange = false } = declared;
  const columns = Object.entries(partitions.columns ?? {})
    .map(([name, format]) => detailing({ text: format }, () => keyNamed(table, name, format)))
    .sort((a, b) => UNITS.indexOf(a.grain) - UNITS.indexOf(b.grain));
  checkUnits(columns, partitions);
  const written = timeOf(table, partitions, columns, flavour);
  const time = asFiled(columns, written);
  if (!isTemporal(time.type) && time.type !== "varchar")
    throw invalid(
      `Its time ${quoted(String(partitions.time))} is a ${time.type}.`,
      partitions.time,
      "Convert it as the time dimension does, such as from_unixtime(seconds).",
    );
  const zone = zoneNamed(partitions.timeZone ?? "UTC");
  if (!zone)
    throw invalid(`Unknown time zone "${partitions.timeZone}".`, partitions.timeZone, "Use an IANA name, or UTC.");
  const isOwnColumn = isColumn(written) && columns.some(({ name }) => name === written.name);
  return {
    time,
    columns,
    lateBy: longest(partitions.lateBy),
    earlyBy: longest(partitions.earlyBy),
    // A calendar day has no zone.
    zone: time.type === "date" || isOwnColumn ? "UTC" : zone,
    requireTimeRange,
  };
}

/** A partition column of a whole time, such as 20240305 or '2024/03/05', as that time. Other values stay as they are. */
export function asFiled(columns: readonly PartitionColumn[], value: Expr): Expr {
  const found = isColumn(value) && !value.table ? columns.find(({ name }) => name === value.name) : undefined;
  if (!found || isTemporal(found.type) || !namesWholeTime(found)) return value;
  if (formatted(SAMPLE_TIME, found.format) === "2024-03-05") return value;
  const time = parsedAs(cast(value, "varchar"), found.format);
  return isFiner(found.grain, "day") ? time : cast(time, "date");
}

export const namesWholeTime = ({ format, grain }: PartitionColumn): boolean =>
  new Set(unitsIn(format)).size === UNITS.indexOf(grain) + 1;

function keyNamed({ columns, partitionKeys }: Table, name: string, format: string): PartitionColumn {
  const isIt = (other: { name: string }) => foldName(other.name) === foldName(name);
  const [found, key] = [columns.find(isIt), partitionKeys?.find(isIt)];
  const keys = partitionKeys?.map((each) => each.name);
  if (!found) {
    const hint = didYouMean(name, keys ?? columns.map((each) => each.name), "Name one of its partition columns.");
    throw new Refusal("unknown_column", `It has no column "${name}".`, { hint });
  }
  if (keys && !key) {
    const hint = keys.length > 0 ? `Its partition keys are ${listed(keys)}.` : "The table is not partitioned.";
    throw invalid(`"${name}" is not a partition key.`, format, hint);
  }
  const declared = partitionColumn(found.name, found.type, format);
  if (found.type === "varchar" && key) checkProjection(declared, format, key);
  return declared;
}

/** Athena's projection says how the values are spelled, and a query that spells them otherwise finds no rows. */
function checkProjection(
  declared: PartitionColumn,
  written: string,
  { format, digits }: NonNullable<Table["partitionKeys"]>[number],
): void {
  const sample = formatted(SAMPLE_TIME, declared.format);
  const whole = format?.replace(/mm|ss/g, "00");
  const projected = whole && formatted(SAMPLE_TIME, partitionColumn(declared.name, "varchar", whole).format);
  const expected = projected ?? (digits === undefined ? sample : sample.replace(/^0+/, "").padStart(digits, "0"));
  if (sample === expected) return;
  throw invalid(
    `The format ${quoted(written)} of "${declared.name}" gives ${sample}, where the table's projection gives ${expected}.`,
    written,
    whole ? `Use ${whole}.` : "MM, dd and HH have two digits; M, d and H are not padded.",
  );
}

/** Each column must add the next units to those before it: a day means nothing without its month and year. */
function checkUnits(columns: readonly PartitionColumn[], partitions: Partitions): void {
  const seen = new Set<string>();
  for (const { name, format, grain } of columns) {
    for (const unit of unitsIn(format)) seen.add(unit);
    const missing = UNITS.slice(0, UNITS.indexOf(grain)).find((unit) => !seen.has(unit));
    if (missing)
      throw invalid(
        `"${name}" holds the ${grain}, but no column holds the ${missing}.`,
        partitions.columns?.[name],
        "Add that column.",
      );
  }
}

function timeOf(table: Table, { time }: Partitions, columns: readonly PartitionColumn[], flavour: FlavourName): Expr {
  const [only, ...others] = columns;
  if (time === undefined) {
    if (only && others.length === 0) return column(only.name, only.type);
    throw invalid("Its partitions name no time.", undefined, "Set time to the column that the partitions follow.");
  }
  const named = table.columns.find(({ name }) => foldName(name) === foldName(time));
  if (named) return column(named.name, named.type);
  const read = () => ({ table: table.name, columns: table.columns, weight: 1 });
  const source = `SELECT (${time}\n) AS t FROM ${quoteIdentifier(table.name.name)}`;
  const rows = placedAt(time, () => bindQuery(source, { flavour, passThrough: () => {}, read }));
  const [item, ...more] = "query" in rows ? itemsOf(rows.query) : [];
  const looksBeyondRow = (node: Expr) => isAggregate(node) || isWindowed(node) || node.kind === "subquery";
  if (!item || more.length > 0 || contains(item.expr, looksBeyondRow) || !contains(item.expr, isColumn))
    throw invalid(`Its time ${quoted(time)} is not a value of each row.`, time, "Name a column of the table.");
  return replaceColumns(item.expr, ({ name, type }) => column(name, type));
}

function placedAt<T>(text: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof Refusal ? new Refusal(error.code, error.message, { hint: error.details.hint, text }) : error;
  }
}

/** In milliseconds, with every month at its longest. */
function longest(span: string | undefined): number {
  if (span === undefined) return 0;
  const { count, unit } = parseSpan(span);
  const grain = grainNamed(unit);
  if (!grain) throw invalid(`"${unit}" is not a unit of time.`, span, "Use minutes, hours, days, weeks or months.");
  return Math.ceil(count * (MILLISECONDS[grain] ?? (MONTHS[grain] ?? 0) * 31 * 86_400_000));
}
