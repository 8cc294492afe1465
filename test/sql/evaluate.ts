// Runs expressions over the nested row, on the engine under test, and gives their values as JSON has them.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll } from "vitest";
import { Refusal } from "../../lib/base/refusal.ts";
import { bind } from "../../lib/sql/bind/bind.ts";
import { DIALECTS } from "../../lib/sql/dialects/index.ts";
import { member } from "../../lib/sql/functions/nested/access.ts";
import { currentDate, currentTimestamp } from "../../lib/sql/functions/time/dates.ts";
import { parsedTimeLiteral, text } from "../../lib/sql/literals.ts";
import { print } from "../../lib/sql/print/print.ts";
import { type Database, openDatabase } from "../dialects/databases.ts";
import { comparable } from "../dialects/values.ts";
import { ENGINE_UNDER_TEST } from "../support/engines.ts";
import { nestedColumn, nestedRow } from "./nested-row.ts";

export const HAS_NESTED_VALUES = ["duckdb", "trino"].includes(ENGINE_UNDER_TEST);

const CLOCK = new Map([
  [currentDate.definition, parsedTimeLiteral("2024-06-15", "date")],
  [currentTimestamp.definition, parsedTimeLiteral("2024-06-15 22:00:00", "timestamp")],
]);

function resolve({ parts: [name, ...fields] }) {
  const found = nestedColumn(name);
  if (!found) throw new Refusal("unknown_column", `There is no column "${name}".`);
  return fields.reduce((struct, field) => member(struct, text(field)), found);
}

/** With no `passThrough`, so that a function outside the library fails. */
export const boundOverRow = (sql: string, flavour: string, more = {}) => bind(sql, { flavour, resolve, ...more });

export const normal = (value: unknown): unknown => (Array.isArray(value) ? value.map(normal) : comparable(value));

export function useEvaluator() {
  let folder: string;
  let database: Database;
  beforeAll(async () => {
    folder = mkdtempSync(join(tmpdir(), "vernier-sql-"));
    database = await openDatabase(ENGINE_UNDER_TEST, folder);
  });
  afterAll(() => database.close().then(() => rmSync(folder, { recursive: true })));

  /** Of a query with one column, `v`, over the table `one`. */
  async function firstValue(query: string) {
    const json = ENGINE_UNDER_TEST === "duckdb" ? "to_json(v)" : "json_format(CAST(v AS JSON))";
    const { rows } = await database.run(
      `WITH one AS (${nestedRow(ENGINE_UNDER_TEST)}) SELECT ${json} FROM (${query}) AS q`,
    );
    return normal(JSON.parse(rows[0][0]));
  }

  return {
    firstValue,
    /** The engine's own value for the text. */
    asWritten: (sql: string) => firstValue(`SELECT ${sql} AS v FROM one`),
    translated(sql: string, flavour: string, dialect = DIALECTS[ENGINE_UNDER_TEST]) {
      const items = [{ name: "v", expr: boundOverRow(sql, flavour) }];
      const select = { kind: "select", items, from: { kind: "table", table: { name: "one" } } };
      return firstValue(print({ with: [], select, constants: CLOCK }, dialect));
    },
  };
}
