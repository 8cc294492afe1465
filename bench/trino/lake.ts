import { copyFileSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { prepareProject, tablesOf } from "../../lib/catalog/entries.ts";
import { revise } from "../../lib/catalog/revise.ts";
import { TrinoClient } from "../../lib/engines/trino/client.ts";
import { describeTables } from "../../lib/engines/trino/tables.ts";
import { readProject } from "../../lib/formats/read-project.ts";
import { MemoryCatalog } from "../../lib/model/catalog.ts";
import { formatDiagnostic, isError } from "../../lib/model/diagnostics.ts";
import { projectFolder } from "../queries/warehouse.ts";
import { DEFINITIONS, SCHEMA } from "../workload.ts";
import type { CatalogName, Cluster } from "./cluster.ts";

const COLUMNS = {
  orders: "order_id BIGINT, order_date DATE, user_id INTEGER, status VARCHAR, channel VARCHAR, amount DOUBLE",
  visits: "visit_id BIGINT, visit_date DATE, user_id INTEGER, source VARCHAR",
  balances: "balance_date DATE, account_id INTEGER, balance DOUBLE",
  customers: "user_id INTEGER, region_id INTEGER, segment VARCHAR",
  regions: "region_id INTEGER, country VARCHAR",
  days: "date_day DATE",
};

/** The fact tables are partitioned by the month of these. By day, a file would hold too few rows to time. */
const TIMES: Record<string, string> = { orders: "order_date", visits: "visit_date", balances: "balance_date" };

/** The benchmark's tables, in one catalog and schema of a Trino. */
export interface Lake {
  readonly catalog: CatalogName;
  readonly schema: string;
  readonly rows: number;
}

export async function load(cluster: Cluster, { catalog, schema, rows }: Lake): Promise<void> {
  const files = join(await projectFolder(rows), "data", SCHEMA);
  const staging = `staging_${rows}`;
  await cluster.run("hive", `CREATE SCHEMA IF NOT EXISTS ${staging}`);
  await cluster.run(catalog, `CREATE SCHEMA ${schema}`);
  for (const [table, columns] of Object.entries(COLUMNS)) {
    mkdirSync(join(cluster.folder, staging, table), { recursive: true });
    copyFileSync(join(files, `${table}.parquet`), join(cluster.folder, staging, table, "rows.parquet"));
    const location = `external_location = 'local:///${staging}/${table}'`;
    await cluster.run("hive", `CREATE TABLE IF NOT EXISTS ${staging}.${table} (${columns}) WITH (${location})`);
    const time = TIMES[table];
    const [settings, month] = !time
      ? ["", ""]
      : catalog === "hive"
        ? ["WITH (partitioned_by = ARRAY['month'])", `, substr(CAST(${time} AS VARCHAR), 1, 7) AS month`]
        : [`WITH (partitioning = ARRAY['month(${time})'])`, ""];
    const select = `SELECT *${month} FROM hive.${staging}.${table}`;
    await cluster.run(catalog, `CREATE TABLE ${schema}.${table} ${settings} AS ${select}`);
  }
}

/** The workload's definitions, with what Hive needs declared of its partitions. */
export function workloadOn(cluster: Cluster, { catalog, schema }: Lake): Promise<MemoryCatalog> {
  const tables = Object.entries(catalog === "hive" ? TIMES : {}).map(([table, time]) => ({
    table: `${schema}.${table}`,
    partitions: { time, columns: { month: "yyyy-MM" } },
  }));
  const shop = DEFINITIONS.replaceAll(`schema_name: ${SCHEMA}`, `schema_name: ${schema}`);
  return deployedOn(cluster, catalog, [shop, JSON.stringify({ vernier: 1, tables, ...keyedBalances(schema) })]);
}

/** MetricFlow's files cannot say that an account has one row a day. */
function keyedBalances(schema: string): object {
  const [entities, dimensions] = [
    [{ name: "holder", type: "foreign", sql: "account_id" }],
    [{ name: "balance_date", grain: "day" }],
  ];
  const primaryKey = ["holder", "balance_date"];
  const nonAdditive = { dimension: "balance_date", pick: "max", per: ["holder"] };
  return {
    datasets: [
      { name: "statements", table: `${schema}.balances`, time: "balance_date", primaryKey, entities, dimensions },
    ],
    metrics: [{ name: "keyed_balance", dataset: "statements", sql: "SUM(balance)", nonAdditive }],
  };
}

export async function deployedOn(
  cluster: Cluster,
  catalog: CatalogName,
  files: readonly string[],
): Promise<MemoryCatalog> {
  const draft = readProject(files.map((content, index) => ({ path: `${index}.yaml`, content })));
  const described = await describeTables(new TrinoClient({ url: cluster.url, catalog }), [], tablesOf(draft));
  const { entries, diagnostics } = revise([], prepareProject("default", draft, described, "trino"));
  const errors = diagnostics.filter(isError).map(formatDiagnostic);
  if (errors.length > 0) throw new Error(`The definitions are invalid. ${errors.slice(0, 3).join(" ")}`);
  return new MemoryCatalog(entries);
}
