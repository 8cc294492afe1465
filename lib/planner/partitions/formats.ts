import { finest, type Grain } from "../../base/grains.ts";
import { quoted, Refusal } from "../../base/refusal.ts";
import { floorTime, parseTime, type WallClock } from "../../base/wall-clock.ts";
import { type Field, type Format, readFormat } from "../../sql/functions/time/time-formats.ts";
import { number, text, timeLiteral } from "../../sql/literals.ts";
import type { Expr, PartitionColumn } from "../../sql/tree.ts";
import { type DataType, isTemporal } from "../../sql/types.ts";

/** The units that name a partition, from the coarsest. */
export const UNITS: readonly Grain[] = ["year", "month", "day", "hour"];

interface Code {
  readonly unit: Grain;
  readonly digits: number;
  readonly read: (date: Date) => number;
}

const CODES: Partial<Record<Field, Code>> = {
  year: { unit: "year", digits: 4, read: (date) => date.getUTCFullYear() },
  month: { unit: "month", digits: 2, read: (date) => date.getUTCMonth() + 1 },
  bareMonth: { unit: "month", digits: 1, read: (date) => date.getUTCMonth() + 1 },
  day: { unit: "day", digits: 2, read: (date) => date.getUTCDate() },
  bareDay: { unit: "day", digits: 1, read: (date) => date.getUTCDate() },
  hour: { unit: "hour", digits: 2, read: (date) => date.getUTCHours() },
  bareHour: { unit: "hour", digits: 1, read: (date) => date.getUTCHours() },
};

const codesIn = (format: Format): Code[] => format.flatMap((piece) => ("field" in piece && CODES[piece.field]) || []);

export const unitsIn = (format: Format): Grain[] => codesIn(format).map(({ unit }) => unit);

export function formatted(time: WallClock, format: Format): string {
  const date = new Date(time);
  const written = (code?: Code) => String(code?.read(date)).padStart(code?.digits ?? 0, "0");
  return format.map((piece) => ("text" in piece ? piece.text : written(CODES[piece.field]))).join("");
}

/** A time in which every unit has one digit, so that padding shows. */
export const SAMPLE_TIME = Date.UTC(2024, 2, 5, 7);

/** Reads a format in Java's codes, as Athena's partition projection writes them, and checks that it fits the column. */
export function partitionColumn(name: string, type: DataType, written: string): PartitionColumn {
  const refuse = (reason: string, hint: string) =>
    new Refusal("invalid_partitions", `The format ${quoted(written)} of "${name}" ${reason}.`, { text: written, hint });
  const format = readFormat(written, "java");
  const units = unitsIn(format);
  if (units.length === 0 || format.some((piece) => "field" in piece && !CODES[piece.field]))
    throw refuse(
      "is not made of years, months, days and hours",
      "Use yyyy, MM or M, dd or d, and HH or H. Write what is finer as it is stored, such as HH:00:00.",
    );
  const column = { name, type, format, grain: finest("year", ...units) };
  const sample = formatted(SAMPLE_TIME, format);
  if (isTemporal(type)) {
    const isTime = parseTime(sample)?.time === floorTime(SAMPLE_TIME, column.grain);
    if (isTime && (type !== "date" || column.grain !== "hour")) return column;
    const hourly = type === "date" ? "" : ", or yyyy-MM-dd HH:00:00 for hours";
    throw refuse(`does not fit a ${type}`, `Use yyyy-MM-dd for days, yyyy-MM-01 for months${hourly}.`);
  }
  if (type === "varchar") return column;
  if (type !== "bigint" && type !== "decimal")
    throw refuse(`does not fit a ${type}`, "A partition column is text, a whole number, a date or a timestamp.");
  if (/^\d{1,18}$/.test(sample) && codesIn(format.slice(1)).every(({ digits }) => digits > 1)) return column;
  throw refuse(`gives ${sample}, which does not fit a whole number`, "Use digits of a fixed width, such as yyyyMMdd.");
}

/** The column's value in the partition that holds `time`. */
export function valueAt({ type, format, grain }: PartitionColumn, time: WallClock): Expr {
  if (isTemporal(type)) return { ...timeLiteral(floorTime(time, grain), type), type };
  const written = formatted(time, format);
  return type === "varchar" ? text(written) : number(written.replace(/^0+(?=\d)/, ""));
}

/** Whether later partitions have greater values, among those that agree in the coarser columns. */
export function sortsByTime({ type, format }: PartitionColumn): boolean {
  const codes = codesIn(format);
  const ranks = codes.map(({ unit }) => UNITS.indexOf(unit));
  const isInOrder = ranks.every((rank, index) => rank > (ranks[index - 1] ?? -1));
  return isInOrder && (type !== "varchar" || codes.every(({ digits }) => digits > 1));
}
