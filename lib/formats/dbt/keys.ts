import { isRecord, uniqueBy } from "../../base/collections.ts";
import type { YamlValue } from "../yaml/tree.ts";

/** A test or a constraint that holds for every row. */
interface Check {
  name: string;
  columns: string[];
}

const textsOf = (list: YamlValue) => list.items.flatMap(({ text }) => text ?? []);

function checksOf(owner: YamlValue, column?: string): Check[] {
  const own = column === undefined ? [] : [column];
  const constraints = owner.get("constraints").items.map((constraint) => ({
    name: constraint.get("type").text ?? "",
    columns: [...own, ...textsOf(constraint.get("columns"))],
  }));
  const tests = [...owner.get("data_tests").items, ...owner.get("tests").items].flatMap((test) => {
    const name = test.text ?? test.get("test_name").text ?? test.keys[0] ?? "";
    const body = isRecord(test.get(name).value) ? test.get(name) : test;
    const setting = (key: string) =>
      [body, body.get("arguments"), body.get("config")].find((each) => each.has(key))?.get(key) ?? body.get(key);
    // A test of some rows, or one that is allowed to fail, promises nothing.
    const isPartial =
      ["where", "error_if", "row_condition"].some((key) => setting(key).value !== undefined) ||
      /^warn$/i.test(String(setting("severity").value)) ||
      /^(false|no|off)$/i.test(String(setting("enabled").value));
    const named = [
      ...own,
      ...[setting("column_name").text ?? []].flat(),
      ...textsOf(setting("combination_of_columns")),
    ];
    return isPartial ? [] : [{ name: name.replace(/^\w+\./, ""), columns: named }];
  });
  return [...constraints, ...tests];
}

/** The sets of columns that dbt keeps unique: the primary key, then those that are never NULL, then the rest. */
export function keysOf(owners: readonly YamlValue[], columns: readonly YamlValue[]): string[][] {
  const checks = [
    ...owners.flatMap((owner) => checksOf(owner)),
    ...columns.flatMap((column) => checksOf(column, String(column.get("name").value))),
  ];
  const columnsUnder = (...names: string[]) =>
    checks
      .filter(({ name }) => names.includes(name))
      .map((check) => check.columns)
      // A test's `column_name` may be an expression.
      .filter((key) => key.length > 0 && key.every((name) => /^[\p{L}\d_ ]+$/u.test(name)));
  const filled = new Set(columnsUnder("not_null").flat());
  const unique = columnsUnder("unique", "unique_combination_of_columns");
  const neverNull = unique.filter((key) => key.every((name) => filled.has(name)));
  return uniqueBy([...columnsUnder("primary_key"), ...neverNull, ...unique], (key) => key.join());
}
