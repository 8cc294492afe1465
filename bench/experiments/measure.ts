import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { startServer } from "../../lib/local/server.ts";
import type { QueryAnswer } from "../../lib/service/queries/answers.ts";
import { scratchFolder } from "../harness/folders.ts";
import { figure, printTable, targetCells, timeCell, verdict } from "../harness/report.ts";
import type { Settings } from "../harness/settings.ts";
import { interleave, median, timingOf } from "../harness/timing.ts";
import { call } from "../queries/http.ts";
import { EVENTS_PER_UNIT, experimentProject, METRIC_NAMES } from "./project.ts";

const MOST_ROUNDS = 7;
const ORDERS_PER_UNIT = 5;
/** Above this, ten times the units count as more memory. */
const MOST_GROWTH = 1.25;

interface Analysed {
  ms: number;
  heapBytes: number;
}

/** Ten metrics of one source against one, and the function's memory at a tenth of the units and at all of them. */
export async function measureExperiments({ rows, repeats }: Settings): Promise<void> {
  const units = Math.round(rows / ORDERS_PER_UNIT);
  const rounds = Math.min(repeats, MOST_ROUNDS);
  const [few = []] = await analyses(Math.round(units / 10), [METRIC_NAMES], rounds);
  const [one = [], ten = []] = await analyses(units, [METRIC_NAMES.slice(0, 1), METRIC_NAMES], rounds);
  const [oneTime, tenTime] = [one, ten].map((runs) => timingOf(runs.map(({ ms }) => ms)));
  const [less = 0, more = 0] = [few, ten].map((runs) => median(runs.map(({ heapBytes }) => heapBytes)) / 2 ** 20);
  const count = (number: number) => number.toLocaleString("en-US");
  printTable({
    title: "An experiment",
    method: `Over HTTP, on ${count(units)} units and ${count(units * EVENTS_PER_UNIT)} events. Memory is the most that the JavaScript heap grew in one analysis; DuckDB's is not in it.`,
    header: ["Measure", "Small", "Large", "Ratio", "Target", "Result"],
    rows: [
      [
        "Time: one metric, and ten",
        timeCell(oneTime),
        timeCell(tenTime),
        ...targetCells(tenTime, oneTime, { atMost: 3 }),
      ],
      [
        "Memory: a tenth of the units, and all",
        `${figure(less)} MB`,
        `${figure(more)} MB`,
        `${figure(more / less)}x`,
        `at most ${MOST_GROWTH}x`,
        verdict(more / less <= MOST_GROWTH),
      ],
    ],
  });
}

async function analyses(units: number, metricLists: string[][], rounds: number): Promise<Analysed[][]> {
  const project = await experimentProject(units);
  const { url, close } = await startServer({
    project,
    state: scratchFolder(),
    port: 0,
    logLevel: "ERROR",
    reacts: false,
  });
  const runs = await interleave(metricLists, rounds + 1, (metrics) => watched(() => analyse(url, metrics, units)));
  await close();
  return runs.map((own) => own.slice(1));
}

async function analyse(url: string, metrics: string[], units: number): Promise<void> {
  const route = `${url}/v1/experiments/analyses`;
  const variations = [{ id: "0" }, { id: "1" }];
  const request = { experimentId: "e", variations, startTime: "2024-03-01", endTime: "2024-03-31", metrics };
  let answer: QueryAnswer = await call(route, {
    method: "POST",
    body: JSON.stringify({ ...request, useCache: false }),
  });
  while (answer.state !== "succeeded") answer = await call(`${route}/${answer.id}`);
  const at = answer.columns.findIndex(({ name }) => name === "users");
  const counted = answer.rows.reduce((total, row) => total + Number(row[at]), 0);
  if (counted !== units * metrics.length)
    throw new Error(`${counted} units were counted over ${metrics.length} metrics.`);
}

async function watched(work: () => Promise<void>): Promise<Analysed> {
  setFlagsFromString("--expose-gc");
  runInNewContext("gc")();
  const before = process.memoryUsage().heapUsed;
  let peak = before;
  const look = () => {
    peak = Math.max(peak, process.memoryUsage().heapUsed);
  };
  // Rarely, since each look allocates too.
  const watcher = setInterval(look, 100);
  const start = performance.now();
  await work().finally(() => clearInterval(watcher));
  const ms = performance.now() - start;
  look();
  return { ms, heapBytes: peak - before };
}
