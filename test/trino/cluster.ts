import { setTimeout as sleep } from "node:timers/promises";
import { EngineError } from "../../lib/engines/engine.ts";
import { TrinoClient } from "../../lib/engines/trino/client.ts";
import { quoteIdentifier } from "../../lib/sql/print/identifiers.ts";
import { withDoubleLiterals } from "../athena/formats.ts";
import { quoteText, type TableCopy } from "../engines/support/table-copies.ts";
import type { Result, Warehouse } from "../engines/support/warehouse.ts";

export const TRINO_CATALOG = process.env.TRINO_CATALOG ?? "memory";

export const CUBES = { catalog: process.env.TRINO_ICEBERG_CATALOG ?? "iceberg", schema: "vernier_cubes" };

/** The real Trino that the tests were given. */
export function trinoUnderTest(url = process.env.TRINO_URL): TrinoClient {
  if (!url) throw new Error("TRINO_URL is not set. Run these tests with npm run test:trino.");
  return new TrinoClient({ url, catalog: TRINO_CATALOG });
}

/** Replaces tables of the same names. */
export async function load(trino: TrinoClient, copies: readonly TableCopy[]): Promise<void> {
  for (const schema of schemasOf(copies)) await trino.rows(`CREATE SCHEMA IF NOT EXISTS ${schema}`);
  await Promise.all(
    copies.map(async ({ table, selects: [first, ...rest] }) => {
      await trino.rows(`DROP TABLE IF EXISTS ${table}`);
      await trino.rows(`CREATE TABLE ${table} AS ${first}`);
      for (const select of rest) await trino.rows(`INSERT INTO ${table} ${select}`);
    }),
  );
}

/** A schema that holds other tables too is left. */
export async function unload(trino: TrinoClient, copies: readonly TableCopy[]): Promise<void> {
  await Promise.all(copies.map(({ table }) => trino.rows(`DROP TABLE IF EXISTS ${table}`)));
  for (const schema of schemasOf(copies)) await trino.rows(`DROP SCHEMA ${schema}`).catch(() => {});
}

const schemasOf = (copies: readonly TableCopy[]) => new Set(copies.map(({ schema }) => quoteIdentifier(schema)));

/** Athena has Iceberg tables among the others, and makes one only of a statement that has all these properties. */
function inOneCatalog(sql: string): string {
  const creation = new RegExp(`^CREATE TABLE ${CUBES.schema}\\.(\\w+) `).exec(sql);
  const properties = `WITH (table_type = 'ICEBERG', is_external = false, location = 's3://bucket/cubes/${creation?.[1]}/') `;
  if (creation && !sql.startsWith(creation[0] + properties)) throw new EngineError("query", "Not an Iceberg table");
  return sql.replace(properties, "").replaceAll(` ${CUBES.schema}.`, ` ${CUBES.catalog}.${CUBES.schema}.`);
}

/** Trino's Iceberg takes a zoned timestamp in a new table, and Athena's does not. */
async function checkStorable(trino: TrinoClient, sql: string): Promise<void> {
  const [, select] = /^CREATE TABLE .*? AS\n(.*)$/s.exec(sql.includes("'ICEBERG'") ? inOneCatalog(sql) : "") ?? [];
  if (!select || !/time ?zone/i.test(select)) return;
  for await (const { columns } of trino.run(`SELECT * FROM (${select}) LIMIT 0`, new AbortController().signal)) {
    const zoned = columns.find(({ type }) => type.endsWith("with time zone"));
    if (zoned) throw new EngineError("query", `NOT_SUPPORTED: Unsupported Hive type: ${zoned.type}`);
  }
}

export function trinoWarehouse(trino: TrinoClient): Warehouse {
  // Glue answers at once. A query for each table would take longer than the engine waits, so they share one.
  const unstarted = new Map();
  function columnsIn(schema: string) {
    const read = async () => {
      await sleep(50);
      unstarted.delete(schema);
      return trino.rows(`
        SELECT table_name, column_name, data_type FROM information_schema.columns
        WHERE table_schema = ${quoteText(schema)} ORDER BY ordinal_position`);
    };
    if (!unstarted.has(schema)) unstarted.set(schema, read());
    return unstarted.get(schema);
  }

  return {
    async run(sql, signal, onParsed) {
      await checkStorable(trino, sql);
      const result: Result = { columns: [], rows: [], scannedBytes: 0 };
      for await (const { isQueued, columns, rows, scannedBytes } of trino.run(
        withDoubleLiterals(inOneCatalog(sql)),
        signal,
      )) {
        if (columns.length > 0) result.columns = columns;
        if (!isQueued && columns.length > 0) onParsed();
        result.rows = result.rows.concat(rows);
        result.scannedBytes = scannedBytes ?? 0;
      }
      return result;
    },
    async columnsOf(schema, table) {
      const rows = (await columnsIn(schema)).filter(([of]) => of === table);
      return rows.length > 0 ? rows.map(([, name, type]) => ({ name, type })) : undefined;
    },
  };
}
