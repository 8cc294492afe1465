// What Trino itself counts, over Hive tables whose partition columns are apart from their time.

import { randomBytes } from "node:crypto";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { TrinoClient } from "../../lib/engines/trino/client.ts";
import { inProcessTrino } from "../../lib/engines/trino/in-process.ts";
import { build, rowsFrom } from "../support/cubes.ts";
import { native } from "../support/definitions.ts";
import { useProject } from "../support/project.ts";
import { CUBES } from "./cluster.ts";

const schema = `lake_${randomBytes(6).toString("hex")}`;
const events = `${schema}.events`;

/** Keeps what each statement over the events has read. */
class CountingClient extends TrinoClient {
  bytes: number[] = [];

  override async *run(sql: string, signal?: AbortSignal) {
    let scanned = 0;
    for await (const progress of super.run(sql, signal)) {
      scanned = progress.scannedBytes ?? scanned;
      yield progress;
    }
    if (sql.includes(`${events} `)) this.bytes.push(scanned);
  }
}

const trino = new CountingClient({ url: process.env.TRINO_URL, catalog: "hive" });
const hasHive = (await trino.rows("SHOW CATALOGS")).flat().includes("hive");

/** A row each hour, of which every other one is filed three hours late. */
const rowsOfDays = (first: number, last: number) => `
  SELECT happened, n AS amount, date_format(filed, '%Y') AS year, date_format(filed, '%m') AS month, date_format(filed, '%d') AS day
  FROM (
    SELECT n, happened, date_add('hour', n % 2 * 3, happened) AS filed
    FROM (SELECT n, date_add('hour', n, TIMESTAMP '2023-12-01 00:00:00.000') AS happened
      FROM UNNEST(sequence(${first * 24}, ${last * 24 + 23})) AS hours (n)))`;

async function bytesOf(work: () => Promise<unknown>): Promise<number> {
  trino.bytes = [];
  await work();
  expect(trino.bytes).not.toEqual([]);
  return trino.bytes.reduce((a, b) => a + b);
}

const bytesOfDays = (first: string, last: string) =>
  bytesOf(() =>
    trino.rows(
      `SELECT max(happened), sum(amount) FROM ${events} WHERE year || month || day BETWEEN '${first}' AND '${last}'`,
    ),
  );

// A Trino that these tests did not start may have no such catalog.
describe.runIf(hasHive)("a table in Hive, partitioned by year, month and day", () => {
  beforeAll(async () => {
    for (const name of [schema, `${CUBES.catalog}.${CUBES.schema}`])
      await trino.rows(`CREATE SCHEMA IF NOT EXISTS ${name}`);
    await trino.rows(
      `CREATE TABLE ${events} WITH (partitioned_by = ARRAY['year', 'month', 'day']) AS ${rowsOfDays(0, 44)}`,
    );
  });
  afterAll(() => trino.rows(`DROP SCHEMA ${schema} CASCADE`));

  const definitions = {
    datasets: [{ name: "events", table: events, time: "happened", dimensions: [{ name: "happened", grain: "hour" }] }],
    metrics: [{ name: "total", dataset: "events", sql: "SUM(amount)" }],
  };
  const lake = useProject(
    { files: { "lake.yml": native(definitions) } },
    { reacts: true, openEngine: async ({ queryTable }) => inProcessTrino(trino, [], queryTable, CUBES) },
  );
  const partitions = { time: "happened", columns: { year: "yyyy", month: "MM", day: "dd" }, lateBy: "3 hours" };
  const deploy = async (more: object) =>
    (await lake.deploy("layout", { "layout.yml": native({ tables: [{ table: events, partitions }], ...more }) })).body;

  test("is warned of until it is declared, and then gives the same rows from the partitions that are needed", async () => {
    expect(lake.diagnostics).toMatchObject([
      { code: "unpruned_time", hint: expect.stringContaining("year: yyyy, month: MM, day: dd") },
    ]);
    const week = {
      metrics: ["total"],
      groupBy: ["metric_time__day"],
      startTime: "2023-12-28",
      endTime: "2024-01-03",
      useCache: false,
    };
    const needed = await bytesOfDays("20231228", "20240104");
    expect(await bytesOf(() => lake.rows(week))).toBeGreaterThan(4 * needed);
    const expected = await lake.rows(week);
    expect((await deploy({})).diagnostics).toEqual([]);
    expect(await bytesOf(async () => expect(await lake.rows(week)).toEqual(expected))).toBeLessThanOrEqual(needed);
  });

  test("cannot be declared by a column that is no key", async () => {
    const tables = [{ table: events, partitions: { time: "happened", columns: { amount: "yyyyMMdd" } } }];
    expect((await deploy({ tables })).detail).toMatch(/"amount" is not a partition key/);
  });

  test("is read only in its newest partitions by a fresh cube, and by an incremental build", async () => {
    const cube = { name: "daily", metrics: ["total"], groupBy: ["metric_time__day"], lookback: "2 days", fresh: true };
    await deploy({ cubes: [cube] });
    await build(lake, "daily");
    await trino.rows(`INSERT INTO ${events} ${rowsOfDays(45, 46)}`);
    // The cube ended on 14 January.
    const newest = await bytesOfDays("20240112", "20241231");
    const all = { metrics: ["total"], useCache: false };
    const ofCube = await bytesOf(() => lake.rows(all));
    expect(ofCube).toBeLessThanOrEqual(1.25 * newest);
    expect(await rowsFrom(lake, "daily", all)).toEqual([[(47 * 24 * (47 * 24 - 1)) / 2]]);

    trino.bytes = [];
    await build(lake, "daily");
    expect(Math.max(...trino.bytes)).toBeLessThanOrEqual(newest);
  });
});
