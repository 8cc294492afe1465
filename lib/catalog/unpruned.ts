import { attempt, listed, Refusal } from "../base/refusal.ts";
import { type DefinitionEntry, foldName, type Table } from "../model/catalog.ts";
import { chainOf } from "../planner/partitions/time-ranges.ts";
import { isTime, type Source } from "../planner/resolve/datasets/source.ts";
import { trino } from "../sql/dialects/trino.ts";
import { printExpr } from "../sql/print/print.ts";
import { type Expr, tableText } from "../sql/tree.ts";
import { isTemporal } from "../sql/types.ts";
import { findAll, isColumn, keyOf } from "../sql/walk.ts";

const ISO_DAY = "yyyy-MM-dd";
const CODE = "unpruned_time";

/** A warning if a range on the dataset's time would read all of its table's partitions. */
export function unprunedTime(source: Source): Refusal | undefined {
  const { table, definition } = source.entry;
  const formats = table ? likelyFormats(table) : {};
  const keys = Object.keys(formats);
  if (!table || keys.length === 0 || isAccepted(definition)) return undefined;
  const main = attempt(() => source.defaultTime());
  const candidates = main && !(main instanceof Refusal) ? [main] : [...source.dimensions.values()].filter(isTime);
  const times = candidates.flatMap((element) => {
    const value = attempt(() => source.value(element));
    return value instanceof Refusal ? [] : [{ element, stored: chainOf(value).of }];
  });
  const declared = "table" in source.rows ? source.rows.partitioning : undefined;
  const isDeclared = (stored: Expr) => declared && keyOf(chainOf(declared.time).of) === keyOf(stored);
  const isOfKeys = (stored: Expr) => findAll(stored, isColumn).every(({ name }) => keys.includes(name));
  const misread = times.find(({ stored }) => isColumn(stored) && isSpelledOtherwise(table, stored.name));
  const [first] = times;
  if (misread && isColumn(misread.stored)) {
    const { name } = misread.stored;
    const message = `"${name}" is read as an ISO date, but its partitions are spelled ${formats[name]}.`;
    return new Refusal(CODE, message, {
      text: misread.element.name,
      hint: advice(table, name, { [name]: formats[name] }),
    });
  }
  if (!first || times.some(({ stored }) => isDeclared(stored) || isOfKeys(stored))) return undefined;
  const { element, stored } = first;
  const message = `A time range on "${element.definition.name}" reads every partition of ${tableText(table.name)}, which is partitioned by ${listed(keys)}.`;
  const time = isColumn(stored) ? stored.name : (element.definition.sql ?? printExpr(stored, trino));
  const hint = declared ? `Its partitions follow another time. ${ACCEPTANCE}` : advice(table, time, formats);
  return new Refusal(CODE, message, { text: element.definition.name, hint });
}

/** The same for the tables of a query that never mentions their partitions. */
export function unprunedTables({ tablesRead = {}, definition }: DefinitionEntry, sql = ""): Refusal[] {
  const words = new Set(foldName(sql).split(/[^\p{L}\d_]+/u));
  return Object.values(tablesRead).flatMap((table) => {
    const formats = likelyFormats(table);
    const keys = Object.keys(formats);
    const time = table.columns.find(({ name, type }) => isTemporal(type) && words.has(foldName(name)));
    if (!time || table.declared || keys.length === 0 || keys.some((key) => words.has(foldName(key)))) return [];
    const message = `A time range reads every partition of ${tableText(table.name)}, which is partitioned by ${listed(keys)}.`;
    return isAccepted(definition) ? [] : [new Refusal(CODE, message, { hint: advice(table, time.name, formats) })];
  });
}

const ACCEPTANCE = `If that is meant, set meta.accept_warnings to [${CODE}].`;
const isAccepted = (definition?: object) =>
  [(definition as { meta?: Record<string, unknown> } | undefined)?.meta?.accept_warnings].flat().includes(CODE);

const isSpelledOtherwise = ({ partitionKeys, columns }: Table, column: string) =>
  columns.some(({ name, type }) => name === column && type === "varchar") &&
  partitionKeys?.some(({ name, format }) => name === column && format !== undefined && !format.startsWith(ISO_DAY));

function advice({ name }: Table, time: string, formats: Record<string, string | undefined>): string {
  const yaml = (text = "") => (/^[a-z_][\w./-]*$/i.test(text) ? text : JSON.stringify(text));
  const columns = Object.entries(formats).map(([key, format]) => `${yaml(key)}: ${yaml(format)}`);
  const declaration = `tables: [{ table: ${yaml(tableText(name))}, partitions: { time: ${yaml(time)}, columns: { ${columns.join(", ")} } } }]`;
  return `Add this to a native file, then run "vernier partitions" to check it and to learn its lateBy: ${declaration}`;
}

/** The keys that look like a time, each with a guess at its format. It is only ever offered, and never assumed. */
function likelyFormats({ partitionKeys = [], columns }: Table): Record<string, string> {
  const wordsOf = (name: string) => foldName(name).split("_");
  const has = (...words: string[]) =>
    partitionKeys.some(({ name }) => wordsOf(name).some((word) => words.includes(word)));
  const guesses = partitionKeys.flatMap(({ name: key, format, digits }) => {
    const { name = key, type } = columns.find((each) => foldName(each.name) === foldName(key)) ?? {};
    const is = (...words: string[]) => wordsOf(name).some((word) => words.includes(word));
    const part = (code: string) => (digits === 1 ? code : code + code);
    const whole = (written: string) => (type === "varchar" ? written : written.replaceAll("-", ""));
    const guess = (): string | undefined => {
      if (type === "date") return ISO_DAY;
      if (type && isTemporal(type)) return `${ISO_DAY} HH:00:00`;
      if (format) return format.replace(/mm|ss/g, "00");
      if (is("year", "yr", "yyyy")) return "yyyy";
      if (is("month", "mm")) return has("year", "yr", "yyyy") ? part("M") : whole("yyyy-MM");
      if (is("day", "dd") && has("month", "mm")) return part("d");
      if (is("datehour")) return whole(`${ISO_DAY}-HH`);
      if (is("hour", "hr", "hh")) return part("H");
      return is("day", "date", "dt", "ds", "dateint", "ymd", "yyyymmdd") ? whole(ISO_DAY) : undefined;
    };
    const found = guess();
    return found === undefined ? [] : [[name, found]];
  });
  return Object.fromEntries(guesses);
}
