import { figure, NOT_RUN, printTable, verdict } from "../harness/report.ts";
import type { Cost } from "./cluster.ts";
import type { Outcome } from "./race.ts";

export interface Measured {
  name: string;
  vernier?: Outcome;
  best?: Outcome;
  metricFlow?: Outcome;
}

const MOST_OVER_BEST = 1.25;
const COSTS = ["cpuMs", "bytes", "peakMemory"] as const;

const megabytes = (bytes: number) => `${figure(bytes / 1e6)} MB`;

function ratio(above: Outcome | undefined, below: Outcome | undefined, cost: keyof Cost): string {
  if (!above || !below || (above.isCutOff && below.isCutOff)) return NOT_RUN;
  return `${above.isCutOff ? "over " : below.isCutOff ? "under " : ""}${figure(above[cost] / below[cost])}x`;
}

/** No more bytes than MetricFlow, and more CPU only for fewer bytes. One that was stopped has not read all its bytes. */
function againstMetricFlow({ vernier, metricFlow }: Measured): string {
  if (!vernier || !metricFlow) return NOT_RUN;
  const isCheaper = vernier.cpuMs <= metricFlow.cpuMs;
  if (metricFlow.isCutOff && vernier.bytes > metricFlow.bytes) return isCheaper ? "met in CPU" : verdict(false);
  return verdict(vernier.bytes < metricFlow.bytes || (vernier.bytes === metricFlow.bytes && isCheaper));
}

export function printCosts(catalog: string, rows: number, results: readonly Measured[]): void {
  const ratios = (whose: string) => ["CPU", "Bytes", "Memory"].map((cost) => `${cost} / ${whose}`);
  printTable({
    title: `On Trino, over ${catalog}`,
    method: `Trino's own counts on ${rows.toLocaleString("en-US")} orders: medians of interleaved runs, after a first in which the answers are compared.`,
    header: [
      "Query",
      "CPU",
      "Bytes",
      "Memory",
      ...ratios("best"),
      `At most ${MOST_OVER_BEST}x`,
      ...ratios("MetricFlow"),
      "Result",
    ],
    rows: results.map((measured) => {
      const { name, vernier, best, metricFlow } = measured;
      return [
        name,
        ...(vernier ? [`${figure(vernier.cpuMs)} ms`, megabytes(vernier.bytes), megabytes(vernier.peakMemory)] : []),
        ...COSTS.map((cost) => ratio(vernier, best, cost)),
        vernier && best ? verdict(!vernier.isCutOff && vernier.cpuMs <= MOST_OVER_BEST * best.cpuMs) : NOT_RUN,
        ...COSTS.map((cost) =>
          metricFlow?.isCutOff && cost === "peakMemory" ? "unknown" : ratio(vernier, metricFlow, cost),
        ),
        againstMetricFlow(measured),
      ];
    }),
  });
}

export function printGrowth(all: readonly Measured[], tenth: readonly Measured[]): void {
  printTable({
    title: "At ten times the rows, on Trino",
    method: "Each cost on all the rows in Hive, over the same on a tenth of them.",
    header: ["Query", "CPU", "Best SQL's CPU", "Memory", "Best SQL's memory"],
    rows: tenth.map((small) => {
      const large = all.find(({ name }) => name === small.name);
      const growth = (cost: keyof Cost) => [
        ratio(large?.vernier, small.vernier, cost),
        ratio(large?.best, small.best, cost),
      ];
      return [small.name, ...growth("cpuMs"), ...growth("peakMemory")];
    }),
  });
}
