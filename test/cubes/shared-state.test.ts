import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { startServer } from "../../lib/local/server.ts";
import { apiAt } from "../support/api.ts";
import { build, cubeOf } from "../support/cubes.ts";
import { dataset, native, simple } from "../support/definitions.ts";
import { writeProject } from "../support/project.ts";

const DEFINITIONS = native({
  datasets: [{ ...dataset("sales"), table: "shop.sales" }],
  metrics: [simple("total", "sales", "SUM(amount)")],
  cubes: [{ name: "daily", metrics: ["total"], groupBy: ["metric_time__day"], lookback: "1 day" }],
});

async function projectOf(amount: number): Promise<string> {
  const { folder, remove } = await writeProject({ files: { "schema.yml": DEFINITIONS } });
  onTestFinished(remove);
  mkdirSync(join(folder, "data", "shop"));
  writeFileSync(join(folder, "data", "shop", "sales.csv"), `at,amount\n2024-01-01,${amount}\n2024-01-09,${amount}\n`);
  return folder;
}

test("projects with the same definitions and one state folder never get each other's cube", async () => {
  const [first, second] = [await projectOf(1), await projectOf(100)];
  async function serving(project: string, work: (api, answer) => Promise<void>) {
    const server = await startServer({
      project,
      state: join(first, "state"),
      port: 0,
      logLevel: "SILENT",
      reacts: false,
    });
    const api = apiAt(server.url);
    const answer = async () => {
      const { stats, rows } = (await api.ask({ metrics: ["total"] })).body;
      return [stats.cube, rows[0][0]];
    };
    await work(api, answer).finally(server.close);
  }
  await serving(first, (api) => build(api, "daily"));
  await serving(first, async (_, answer) => expect(await answer()).toEqual(["daily", 2]));
  await serving(second, async (api, answer) => {
    expect(await cubeOf(api, "daily")).toMatchObject({ state: "stale", reason: "it was built from other data" });
    expect(await answer()).toEqual([null, 200]);
    expect([(await build(api, "daily")).mode, await answer()]).toEqual(["full", ["daily", 200]]);
  });
});
