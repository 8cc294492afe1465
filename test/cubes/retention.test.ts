import { expect, test } from "vitest";
import { dimension, link, metric, nodeFiles, source } from "../datajunction/nodes.ts";
import { build, rowsFrom } from "../support/cubes.ts";
import { dataset, native, simple } from "../support/definitions.ts";
import { useProject } from "../support/project.ts";

const daysAgo = (days: number) => new Date(Date.now() - days * 86_400_000).toISOString().slice(0, 10);

// An order on each of the last 100 days.
const shop = useProject(
  { tables: { orders: `SELECT DATE '${daysAgo(0)}' - range::INTEGER AS "at", 1 AS amount FROM range(100)` } },
  { reacts: true },
);

async function expectPassedOver(request: object, total: number) {
  const { body } = await shop.ask({ ...request, useCache: false });
  expect([body.stats.cube, body.rows]).toEqual([null, [[total]]]);
  const { passedOver } = (await shop.call("POST", "/v1/sql", request)).body;
  expect(passedOver.map(({ reason }) => reason)).toContainEqual(expect.stringContaining("retains only"));
}

test.each([
  ["whole", {}],
  ["incremental", { lookback: "2 days", batch: "1 month" }],
])("a cube built %s answers only within its retention, as that shrinks and grows", async (name, settings) => {
  const builtWith = async (retention?: string) => {
    const cubes = [{ name, metrics: ["revenue"], groupBy: ["metric_time__day"], retention, ...settings }];
    await shop.deploy("shop", {
      "shop.yml": native({
        datasets: [dataset("orders")],
        metrics: [simple("revenue", "orders", "SUM(amount)")],
        cubes,
      }),
    });
    return await build(shop, name);
  };
  const since = (days: number) => ({ metrics: ["revenue"], startTime: daysAgo(days) });

  expect((await builtWith("80 days")).rows).toBeLessThanOrEqual(81);
  expect(await rowsFrom(shop, name, since(78))).toEqual([[79]]);
  await expectPassedOver(since(82), 83);
  await expectPassedOver({ metrics: ["revenue"] }, 100);

  expect((await builtWith("10 days")).rows).toBeLessThanOrEqual(45);
  expect(await rowsFrom(shop, name, since(8))).toEqual([[9]]);
  await expectPassedOver(since(12), 13);

  await builtWith();
  expect(await rowsFrom(shop, name, { metrics: ["revenue"] })).toEqual([[100]]);
});

test("DataJunction's retention goes by the cube's temporal partition", async () => {
  const cube = {
    name: "daily",
    node_type: "cube",
    metrics: ["@revenue"],
    dimensions: ["@day.day"],
    columns: [{ name: "@day.day", partition: { type: "temporal", granularity: "day" } }],
    materialization: { schedule: "0 0 1 1 *", retention: "30 DAYS" },
  };
  const nodes = [
    source("orders", { dimension_links: [link("day", "@orders.at = @day.day")] }),
    dimension("day", "day", "SELECT DISTINCT `at` AS day FROM @orders"),
    metric("revenue", "SELECT SUM(amount) FROM @orders"),
    cube,
  ];
  expect((await shop.deploy("shop", nodeFiles("inn", nodes))).body.diagnostics).toEqual([]);
  await build(shop, "inn.daily");
  const since = (days: number) => ({ metrics: ["inn.revenue"], where: [`inn.day.day >= '${daysAgo(days)}'`] });
  expect(await rowsFrom(shop, "inn.daily", since(28))).toEqual([[29]]);
  await expectPassedOver(since(32), 33);
});
