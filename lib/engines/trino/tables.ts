import pLimit from "p-limit";
import { chunked, groupBy, required, unique } from "../../base/collections.ts";
import { Refusal } from "../../base/refusal.ts";
import type { Table } from "../../model/catalog.ts";
import { trino } from "../../sql/dialects/trino.ts";
import { text } from "../../sql/literals.ts";
import { quoteIdentifier } from "../../sql/print/identifiers.ts";
import { printExpr } from "../../sql/print/print.ts";
import { readType } from "../../sql/shapes.ts";
import { type TableName, tableText } from "../../sql/tree.ts";
import { EngineError, theOneTable } from "../engine.ts";
import type { TrinoClient } from "./client.ts";

type Place = TableName & { schema: string };

/** Asked about more, Trino reads the columns of every table in the schema. */
const TABLES_PER_QUERY = 100;
const PARALLEL_QUERIES = 4;
const LISTING_LIMIT_MS = 5000;
/** API Gateway allows 30 seconds. */
const TIME_LIMIT_MS = 20_000;

const quoteText = (value: string) => printExpr(text(value), trino);
const schemaText = ({ catalog, schema }: Place) => tableText({ catalog, name: schema });

/** Reads tables from information_schema. A table named without a schema is looked for in `schemas`. */
export async function describeTables(
  client: TrinoClient,
  schemas: readonly string[],
  names: readonly TableName[],
): Promise<(Table | Refusal)[]> {
  const placesOf = ({ catalog, schema, name }: TableName): Place[] =>
    unique((schema === undefined ? schemas : [schema]).map((each) => each.toLowerCase())).map((each) => ({
      catalog: catalog?.toLowerCase(),
      schema: each,
      name: name.toLowerCase(),
    }));
  const lookup = new Lookup(client);
  const bySchema = [...groupBy(names.flatMap(placesOf), schemaText).values()];
  const batches = bySchema.flatMap((places) => chunked(places, TABLES_PER_QUERY));
  await pLimit(PARALLEL_QUERIES).map(batches, (places) => lookup.readColumns(places));

  const missing = names.map(placesOf).filter((places) => lookup.tablesAt(places).length === 0);
  const known = await pLimit(PARALLEL_QUERIES).map(groupBy(missing.flat(), schemaText).values(), ([place]) =>
    lookup.tablesBeside(required(place)),
  );
  return names.map((name) => {
    const tables = lookup.tablesAt(placesOf(name));
    const complaint = tables.length === 0 && lookup.complaintAbout(placesOf(name));
    if (!complaint) return theOneTable(name, tables, known.flat());
    return new Refusal("unreadable_table", `The table "${tableText(name)}" cannot be read: ${complaint}.`, {
      text: name.name,
      hint: "Check its catalog, and that Vernier's user may read it.",
    });
  });
}

/** With those of the cluster's plugins. The list only sharpens a warning, so a deployment goes on without it. */
export async function functionNames(client: TrinoClient): Promise<ReadonlySet<string> | undefined> {
  const rows = await client.rows("SHOW FUNCTIONS", AbortSignal.timeout(LISTING_LIMIT_MS)).catch(() => undefined);
  return rows && new Set(rows.map(([name]) => String(name).toLowerCase()));
}

class Lookup {
  private readonly tables = new Map<string, Table>();
  private readonly complaints = new Map<string, string>();
  private readonly signal = AbortSignal.timeout(TIME_LIMIT_MS);

  constructor(private readonly client: TrinoClient) {}

  /** The places are all in one schema. */
  async readColumns(places: readonly Place[]): Promise<void> {
    const place = required(places[0]);
    const wanted = unique(places.map(({ name }) => quoteText(name))).join(", ");
    const rest = `AND table_name IN (${wanted}) ORDER BY ordinal_position`;
    const rows = await this.select("table_name, column_name, data_type, extra_info", "columns", place, rest);
    for (const [table, described] of groupBy(rows, ([name]) => required(name))) {
      const name = { ...place, name: table };
      const columns = described.map(([, column, type]) => ({
        name: required(column),
        ...readType(required(type)),
      }));
      // Only Hive marks its keys. Iceberg's partitions are hidden, so having none here says nothing.
      const keys = columns.filter((_, at) => described[at]?.[3] === "partition key").map(({ name }) => ({ name }));
      this.tables.set(tableText(name), { name, columns, ...(keys.length > 0 && { partitionKeys: keys }) });
    }
  }

  async tablesBeside(place: Place): Promise<TableName[]> {
    return (await this.select("table_name", "tables", place)).map(([name]) => ({ ...place, name: required(name) }));
  }

  tablesAt(places: readonly Place[]): Table[] {
    return places.flatMap((place) => this.tables.get(tableText(place)) ?? []);
  }

  complaintAbout(places: readonly Place[]): string | undefined {
    return places.map((place) => this.complaints.get(schemaText(place))).find(Boolean);
  }

  private async select(columns: string, view: string, place: Place, rest = ""): Promise<(string | null)[][]> {
    const from = `${quoteIdentifier(place.catalog ?? this.client.catalog)}.information_schema.${view}`;
    const sql = `SELECT ${columns} FROM ${from} WHERE table_schema = ${quoteText(place.schema)} ${rest}`;
    try {
      return await this.client.rows(sql, this.signal);
    } catch (error) {
      if (this.signal.aborted) throw new EngineError("unavailable", "Trino took too long to describe the tables.");
      if (!(error instanceof EngineError) || error.fault !== "query") throw error;
      this.complaints.set(schemaText(place), error.message);
      return [];
    }
  }
}
