import { required } from "../../lib/base/collections.ts";
import { compile } from "../../lib/planner/compile.ts";
import { trino } from "../../lib/sql/dialects/trino.ts";
import { startTrino } from "../../test/trino/server/start.ts";
import { startMetricFlow } from "../compilers/peers.ts";
import { fail, printSql, progress } from "../harness/report.ts";
import type { Settings } from "../harness/settings.ts";
import { projectFolder } from "../queries/warehouse.ts";
import { type BenchQuery, QUERIES, SCHEMA } from "../workload.ts";
import { bestSql } from "./best-sql.ts";
import { CATALOGS, Cluster } from "./cluster.ts";
import { type Lake, load, workloadOn } from "./lake.ts";
import { measurePartitions } from "./partitions.ts";
import { race } from "./race.ts";
import { type Measured, printCosts, printGrowth } from "./report.ts";
import { measureTotals } from "./totals.ts";

export const TRINO_PARTS = [...CATALOGS, "growth", "partitions", "totals"].map((part) => `trino-${part}`);

export const TRINO_QUERIES: readonly Pick<BenchQuery, "name" | "request">[] = [
  ...QUERIES,
  { name: "semi-additive-by-key", request: { metrics: ["keyed_balance"], groupBy: ["metric_time__month"] } },
];

/** MetricFlow has no exact percentile on Trino. */
const NOT_IN_METRICFLOW = ["median"];

/** On a Trino of its own, with the JVM's optimizing compiler on. */
export async function measureOnTrino(settings: Settings): Promise<void> {
  const { url, folder, stop } = await startTrino(0, "benchmarks");
  try {
    await measureOn(new Cluster(url, folder), settings);
  } finally {
    await stop();
  }
}

export async function measureOn(cluster: Cluster, settings: Settings): Promise<void> {
  const { rows, picks } = settings;
  const picked = (part: string) =>
    TRINO_QUERIES.filter(({ name }) => picks("trino", `trino-${part}`, `trino-${part}-${name}`));
  const theirs = settings.withPeers ? await metricFlowSql(rows) : new Map<string, string>();
  const results = new Map<string, Measured[]>();
  for (const catalog of CATALOGS) {
    const queries = catalog === "hive" ? [...new Set([...picked(catalog), ...picked("growth")])] : picked(catalog);
    if (queries.length === 0) continue;
    results.set(catalog, await measureLake(cluster, { catalog, schema: SCHEMA, rows }, queries, theirs, settings));
    printCosts(catalog, rows, required(results.get(catalog)));
  }
  if (picked("growth").length > 0) {
    const tenth: Lake = { catalog: "hive", schema: "tenth", rows: Math.round(rows / 10) };
    printGrowth(
      required(results.get("hive")),
      await measureLake(cluster, tenth, picked("growth"), new Map(), settings),
    );
  }
  if (picks("trino", "trino-partitions")) await measurePartitions(cluster, settings);
  if (picks("trino", "trino-totals")) await measureTotals(cluster, settings);
}

async function metricFlowSql(rows: number): Promise<Map<string, string>> {
  const queries = QUERIES.filter(({ name }) => !NOT_IN_METRICFLOW.includes(name));
  const metricFlow = await startMetricFlow(await projectFolder(rows), "trino");
  const compiled = await metricFlow.compile(queries.map(({ request }) => request)).finally(() => metricFlow.close());
  return new Map(queries.map(({ name }, at) => [name, required(compiled[at]).sql]));
}

async function measureLake(
  cluster: Cluster,
  lake: Lake,
  queries: typeof TRINO_QUERIES,
  metricFlow: ReadonlyMap<string, string>,
  settings: Settings,
): Promise<Measured[]> {
  progress(`loading ${lake.catalog}.${lake.schema}`);
  await load(cluster, lake);
  const [catalog, best] = [await workloadOn(cluster, lake), bestSql(lake)];
  const measured: Measured[] = [];
  for (const { name, request } of queries) {
    progress(`${lake.catalog}.${lake.schema}: ${name}`);
    const statements = {
      vernier: compile(catalog, request, trino, 0).sql,
      best: best[name],
      metricFlow: metricFlow.get(name),
    };
    if (settings.printSql)
      for (const [whose, sql] of Object.entries(statements)) if (sql) printSql(`${name}, ${whose}`, sql);
    try {
      measured.push({ name, ...(await race(cluster, lake.catalog, request, statements, settings)) });
    } catch (error) {
      fail(`${lake.catalog} ${name}`, error);
    }
  }
  return measured;
}
