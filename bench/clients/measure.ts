import { setTimeout as sleep } from "node:timers/promises";
import { required } from "../../lib/base/collections.ts";
import { startServer } from "../../lib/local/server.ts";
import type { MetricRequest } from "../../lib/model/request.ts";
import { generatedProject } from "../compile/generated-project.ts";
import { CUBES } from "../cubes/dashboard.ts";
import { scratchFolder } from "../harness/folders.ts";
import { printTable, ratioCell, targetCells, timeCell } from "../harness/report.ts";
import type { Settings } from "../harness/settings.ts";
import { interleave, timingOf } from "../harness/timing.ts";
import { assertSameAnswer } from "../queries/answers.ts";
import { call, runOverHttp } from "../queries/http.ts";
import { projectFolder, type Run, SMALL_ROWS } from "../queries/warehouse.ts";

const LAST_YEAR = { startTime: "2024-01-01", endTime: "2024-12-31" };
const IN_LAST_YEAR = "metric_time >= DATE '2024-01-01' AND metric_time < DATE '2025-01-01'";

const CHARTS: [name: string, request: MetricRequest, sql: string][] = [
  [
    "Two totals",
    { metrics: ["revenue", "order_count"], ...LAST_YEAR },
    `SELECT SUM(revenue), SUM(order_count) FROM orders WHERE ${IN_LAST_YEAR}`,
  ],
  [
    "By month and channel",
    { metrics: ["revenue"], groupBy: ["metric_time__month", "sale__channel"] },
    "SELECT date_trunc('month', CAST(metric_time AS DATE)), sale__channel, SUM(revenue) FROM orders GROUP BY 1, 2 ORDER BY 1, 2",
  ],
  [
    "A window of 30 days",
    { metrics: ["revenue_30d"], groupBy: ["metric_time__day"], ...LAST_YEAR },
    `SELECT CAST(metric_time AS DATE), MEASURE(revenue_30d) FROM orders WHERE ${IN_LAST_YEAR} GROUP BY 1 ORDER BY 1`,
  ],
];

const LISTINGS: [name: string, sql: string][] = [
  ["The tables", "SHOW TABLES"],
  ["One table's columns", "SELECT * FROM information_schema.columns WHERE table_name = 'fact1'"],
  ["Every column", "SELECT * FROM system.jdbc.columns"],
];

interface Page {
  nextUri?: string;
  columns?: { name: string }[];
  data?: unknown[][];
  error?: { message: string };
}

/** Asks as a SQL tool would, past the result cache, to the last page. */
async function runAsSql(url: string, sql: string): Promise<Run> {
  const start = performance.now();
  const headers = { "x-trino-session": "vernier.use_cache=false" };
  let page = await call<Page>(`${url}/v1/statement`, { method: "POST", headers, body: sql });
  const rows: unknown[][] = [];
  while (page.nextUri) {
    page = await call<Page>(page.nextUri);
    rows.push(...(page.data ?? []));
  }
  if (page.error) throw new Error(page.error.message);
  return { ms: performance.now() - start, answer: { columns: required(page.columns).map(({ name }) => name), rows } };
}

export async function measureClients(settings: Settings): Promise<void> {
  const project = await projectFolder(SMALL_ROWS);
  const { url, close } = await startServer({
    project,
    state: scratchFolder(),
    port: 0,
    logLevel: "ERROR",
    reacts: false,
  });
  try {
    await measureCharts(url, settings);
    await measureMetadata(url, settings);
  } finally {
    await close();
  }
}

const deploy = (url: string, name: string, content: string) =>
  call(`${url}/v1/projects/${name}`, { method: "PUT", body: JSON.stringify({ files: [{ path: "a.yml", content }] }) });

async function measureCharts(url: string, { repeats, limitMs }: Settings): Promise<void> {
  await deploy(url, "cubes", JSON.stringify({ vernier: 1, cubes: CUBES.slice(0, 1) }));
  await call(`${url}/v1/cubes/daily/builds`, { method: "POST" });
  while ((await call<{ state: string }>(`${url}/v1/cubes/daily`)).state === "building") await sleep(50);

  const rows: string[][] = [];
  for (const [name, request, sql] of CHARTS) {
    const plan = (await runAsSql(url, `EXPLAIN ${sql}`)).answer?.rows;
    if (String(plan).includes("bench.orders")) throw new Error(`"${name}" is not answered from a cube.`);
    const ways = [() => runOverHttp(url, request, limitMs), () => runAsSql(url, sql)];
    const runs = await interleave(ways, 4 * repeats, (way) => way());
    const [overRest, asSql] = runs.map((each) => required(each[0]?.answer));
    assertSameAnswer(request, { ...required(asSql), columns: required(overRest).columns }, required(overRest), "REST");
    const [restTime, sqlTime] = runs.map((each) => timingOf(each.map(({ ms }) => ms)));
    rows.push([name, timeCell(restTime), timeCell(sqlTime), ...targetCells(sqlTime, restTime, { atMost: 1.25 })]);
  }
  printTable({
    title: "SQL clients",
    method: "The same request from a cube on DuckDB, over HTTP and past the result cache, with equal answers.",
    header: ["Request", "REST", "Trino's protocol", "Ratio", "Target", "Result"],
    rows,
  });
}

async function measureMetadata(url: string, { repeats }: Settings): Promise<void> {
  for (const name of ["cubes", "default"]) await call(`${url}/v1/projects/${name}`, { method: "DELETE" });
  await deploy(url, "large", generatedProject({ facts: 200, metricsPerFact: 50, dimensions: 20 }));
  const listed = async () => {
    const start = performance.now();
    await call(`${url}/v1/metrics`);
    return { ms: performance.now() - start };
  };
  const rows: string[][] = [];
  for (const [name, sql] of LISTINGS) {
    const first = await runAsSql(url, sql);
    const runs = await interleave([listed, () => runAsSql(url, sql)], Math.min(repeats, 5), (way) => way());
    const [rest, later] = runs.map((each) => timingOf(each.map(({ ms }) => ms)));
    const count = required(first.answer).rows.length.toLocaleString("en-US");
    rows.push([name, count, timeCell(timingOf([first.ms])), timeCell(later), ratioCell(later, rest)]);
  }
  printTable({
    title: "Metadata of 10,000 metrics",
    method:
      "In 200 datasets, asked in this order. The first question loads the catalog. The ratio is to a warm `GET /v1/metrics`.",
    header: ["Question", "Rows", "First", "Later", "Ratio"],
    rows,
  });
}
