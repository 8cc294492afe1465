import { compile } from "../../lib/planner/compile.ts";
import { trino } from "../../lib/sql/dialects/trino.ts";
import { figure, printTable, verdict } from "../harness/report.ts";
import type { Settings } from "../harness/settings.ts";
import type { Cluster } from "./cluster.ts";
import { deployedOn } from "./lake.ts";
import { race } from "./race.ts";

const ROWS_A_DAY = 1000;
const WEEK = { metrics: ["total"], groupBy: ["metric_time__day"], startTime: "2023-12-28", endTime: "2024-01-03" };

/** The partition columns, by the format that declares each and as MySQL spells it; and the week with a late day. */
const LAYOUTS = {
  one_column: { columns: { dt: ["yyyy-MM-dd", "%Y-%m-%d"] }, needed: "dt BETWEEN '2023-12-28' AND '2024-01-04'" },
  three_columns: {
    columns: { year: ["yyyy", "%Y"], month: ["MM", "%m"], day: ["dd", "%d"] },
    needed: "year || month || day BETWEEN '20231228' AND '20240104'",
  },
};

/** A year of events in Hive, of which one in ten is filed up to a day late. */
export async function measurePartitions(cluster: Cluster, settings: Settings): Promise<void> {
  await cluster.run("hive", "CREATE SCHEMA IF NOT EXISTS events");
  const rows: string[][] = [];
  for (const [name, { columns, needed }] of Object.entries(LAYOUTS)) {
    const table = `events.${name}`;
    const keys = Object.entries(columns);
    await cluster.run(
      "hive",
      `CREATE TABLE ${table} WITH (partitioned_by = ARRAY[${keys.map(([key]) => `'${key}'`)}]) AS
      SELECT happened, amount, ${keys.map(([key, [, codes]]) => `date_format(filed, '${codes}') AS ${key}`)}
      FROM (
        SELECT happened, n AS amount, date_add('hour', IF(n % 10 = 0, n % 25, 0), happened) AS filed
        FROM (
          SELECT n, date_add('second', d * 86400 + n * ${Math.floor(86_400 / ROWS_A_DAY)}, TIMESTAMP '2023-07-01 00:00:00.000') AS happened
          FROM UNNEST(sequence(0, 364)) AS days (d) CROSS JOIN UNNEST(sequence(0, ${ROWS_A_DAY - 1})) AS numbers (n)))`,
    );
    const formats = Object.fromEntries(keys.map(([key, [format]]) => [key, format]));
    const sqlWith = async (tables: object[]) => {
      const datasets = [{ name, table, time: "happened", dimensions: [{ name: "happened", grain: "hour" }] }];
      const file = { vernier: 1, tables, datasets, metrics: [{ name: "total", dataset: name, sql: "SUM(amount)" }] };
      return compile(await deployedOn(cluster, "hive", [JSON.stringify(file)]), WEEK, trino, 0).sql;
    };
    const statements = {
      declared: await sqlWith([{ table, partitions: { time: "happened", columns: formats, lateBy: "1 day" } }]),
      undeclared: await sqlWith([]),
      needed: `SELECT date(happened) AS metric_time__day, SUM(amount) AS total FROM ${table}
        WHERE ${needed} AND happened >= TIMESTAMP '2023-12-28' AND happened < TIMESTAMP '2024-01-04' GROUP BY 1`,
    };
    const costs = await race(cluster, "hive", WEEK, statements, { ...settings, repeats: 0 });
    const [declared = 0, undeclared = 0] = [costs.declared, costs.undeclared].map(
      (cost) => Number(cost?.bytes) / Number(costs.needed?.bytes),
    );
    const ratios = [undeclared, declared].map((ratio) => `${figure(ratio)}x`);
    rows.push([Object.keys(columns).join(", "), ...ratios, "at most 1.25x", verdict(declared <= 1.25)]);
  }
  printTable({
    title: "Partitions on Trino",
    method:
      "Bytes for one week of a year, across a year's end, over those of its eight partitions. The rows are equal.",
    header: ["Partitioned by", "Undeclared", "Declared", "Target", "Result"],
    rows,
  });
}
