import { join } from "node:path";
import { required, unique } from "../../lib/base/collections.ts";
import { DuckDbEngine } from "../../lib/engines/duckdb/engine.ts";
import type { Engine } from "../../lib/engines/engine.ts";
import { type LocalDynamo, startDynamo } from "../../lib/local/dynamo.ts";
import type { MetricRequest } from "../../lib/model/request.ts";
import { Deployments, type VersionNote } from "../../lib/service/catalog/deployments.ts";
import { CatalogStore } from "../../lib/store/catalog-store.ts";
import { generatedProject, generatedRequest, range } from "../compile/generated-project.ts";
import { timeCompilers } from "../compile/time-compilers.ts";
import { startNodeCompiler } from "../compilers/compiler.ts";
import { bundle } from "../harness/bundle.ts";
import { scratchFolder } from "../harness/folders.ts";
import { figure, printTable, progress, targetCells, timeCell, verdict } from "../harness/report.ts";
import type { Settings } from "../harness/settings.ts";
import { type Timing, timingOf } from "../harness/timing.ts";
import { projectFolder, SMALL_ROWS } from "../queries/warehouse.ts";
import { type ColdRun, coldRuns, environmentFor } from "./cold-process.ts";

const [SMALL_CATALOG, LARGE_CATALOG] = [100, 10_000];
const METRICS_PER_FACT = 50;
const DIMENSIONS = 20;
const WARM_REQUESTS = 4000;
const MOST_MEGABYTES = 256;

export async function measureCatalogSize(settings: Settings): Promise<void> {
  const engine = await DuckDbEngine.open(join(await projectFolder(SMALL_ROWS), "data"), scratchFolder());
  const stores = [await storeOf(SMALL_CATALOG, engine), await storeOf(LARGE_CATALOG, engine)];
  await engine.close();
  const warm = await timeWarmCompile(stores);
  const cold = await firstQueries(stores, settings);

  const row = (name: string, atMost: number, [small, large]: Timing[]): string[] => [
    name,
    timeCell(small),
    timeCell(large),
    ...targetCells(large, small, { atMost }),
  ];
  const coldTimes = (part: (run: ColdRun) => number): Timing[] => cold.map((runs) => timingOf(runs.map(part)));
  const peaks = cold.map((runs) => Math.max(...runs.map(({ peakBytes }) => peakBytes)) / 1e6);
  printTable({
    title: "A large catalog",
    method: [
      `Fact datasets have ${METRICS_PER_FACT} metrics each, and share their dimensions' names and joins. Both catalogs get the same requests.`,
      "Warm: compiling from a stored version whose items are loaded.",
      "Cold: a new process loads the query bundle and answers `POST /v1/sql` from dynalite on loopback.",
    ].join("\n"),
    header: ["Measure", "100 metrics", "10,000 metrics", "Ratio", "Target", "Result"],
    rows: [
      row("Warm compile", 1.5, warm),
      row(
        "First query: whole process",
        2,
        coldTimes(({ processMs }) => processMs),
      ),
      row(
        "First query: without process start",
        2,
        coldTimes(({ loadMs, answerMs }) => loadMs + answerMs),
      ),
      row(
        "First query: the handler alone",
        2,
        coldTimes(({ answerMs }) => answerMs),
      ),
      [
        "Peak memory, highest of those runs",
        ...peaks.map((megabytes) => `${figure(megabytes)} MB`),
        "",
        `under ${MOST_MEGABYTES} MB`,
        verdict(Math.max(...peaks) < MOST_MEGABYTES),
      ],
    ],
  });
  for (const store of stores) await store.close();
}

async function storeOf(metrics: number, engine: Engine): Promise<LocalDynamo> {
  progress(`deploying ${metrics} metrics`);
  const dynamo = await startDynamo();
  const size = { facts: metrics / METRICS_PER_FACT, metricsPerFact: METRICS_PER_FACT, dimensions: DIMENSIONS };
  const files = [{ path: "definitions.yaml", content: generatedProject(size) }];
  const deployments = new Deployments(new CatalogStore<VersionNote>(dynamo.catalogTable), engine);
  await deployments.deploy("default", files, { actor: "bench" });
  return dynamo;
}

/** Three metrics by three dimensions, from those that both catalogs hold. The first has a ratio and both joins. */
function requestAt(index: number): MetricRequest {
  return generatedRequest(
    index % (SMALL_CATALOG / METRICS_PER_FACT),
    [0, 4, 6].map((metric) => (metric + index) % METRICS_PER_FACT),
    [0, 6, 9].map((dimension) => (dimension + index) % DIMENSIONS),
    index,
  );
}

async function timeWarmCompile(stores: readonly LocalDynamo[]): Promise<Timing[]> {
  const compilers = await Promise.all(
    stores.map(({ endpoint }) =>
      startNodeCompiler("Vernier", "vernier-from-store.ts", [endpoint], environmentFor(endpoint)),
    ),
  );
  const requests = range(WARM_REQUESTS).map(requestAt);
  const timings = await timeCompilers(compilers.map((compiler) => ({ compiler, requests })));
  for (const compiler of compilers) compiler.close();
  return timings;
}

async function firstQueries(stores: readonly LocalDynamo[], settings: Settings): Promise<ColdRun[][]> {
  const path = await bundle("functions/query.ts");
  const body = Buffer.from(JSON.stringify(requestAt(0)));
  const headers = { "content-type": "application/json" };
  const request = { method: "POST", url: "/v1/sql", headers, body };
  const runs = await coldRuns(
    stores.map(({ endpoint }) => ({ bundle: path, endpoint, request, status: 200 })),
    settings,
  );
  const statements = unique(runs.flat().map((run): string => required(JSON.parse(run.body).sql)));
  if (statements.length > 1) throw new Error(`The two catalogs gave different SQL:\n${statements.join("\n\n")}`);
  return runs;
}
