import { required } from "../../lib/base/collections.ts";
import type { MetricRequest } from "../../lib/model/request.ts";
import { compile } from "../../lib/planner/compile.ts";
import { trino } from "../../lib/sql/dialects/trino.ts";
import { figure, printTable, verdict } from "../harness/report.ts";
import type { Settings } from "../harness/settings.ts";
import type { Cluster } from "./cluster.ts";
import { type Lake, load, workloadOn } from "./lake.ts";
import { race } from "./race.ts";

const MOST_OVER_DETAIL = 1.25;

const REQUESTS: Record<string, MetricRequest> = {
  "Sum by month": { metrics: ["revenue"], groupBy: ["metric_time__month"] },
  "Sum by month and a joined dimension": { metrics: ["revenue"], groupBy: ["metric_time__month", "customer__segment"] },
};

/** What a grand total adds to the cost of its detail rows. */
export async function measureTotals(cluster: Cluster, settings: Settings): Promise<void> {
  const lake: Lake = { catalog: "hive", schema: "totals", rows: settings.rows };
  await load(cluster, lake);
  const catalog = await workloadOn(cluster, lake);
  const rows: string[][] = [];
  for (const [name, request] of Object.entries(REQUESTS)) {
    const sqlOf = (totals?: string[][]) => compile(catalog, { ...request, totals }, trino, 0).sql;
    const costs = await race(cluster, lake.catalog, undefined, { detail: sqlOf(), total: sqlOf([[]]) }, settings);
    const ratio = (cost: "cpuMs" | "bytes") => required(costs.total)[cost] / required(costs.detail)[cost];
    const ratios = [ratio("cpuMs"), ratio("bytes")].map((each) => `${figure(each)}x`);
    rows.push([name, ...ratios, verdict(ratio("cpuMs") <= MOST_OVER_DETAIL)]);
  }
  printTable({
    title: "A grand total, on Trino",
    method: "Trino's own counts with the total, over those without it: medians of interleaved runs.",
    header: ["Request", "CPU", "Bytes", `At most ${MOST_OVER_DETAIL}x`],
    rows,
  });
}
