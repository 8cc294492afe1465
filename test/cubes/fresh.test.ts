import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { build, rowsFrom } from "../support/cubes.ts";
import { dataset, native, simple } from "../support/definitions.ts";
import { useProject } from "../support/project.ts";

const BUILT = [
  "2024-01-05,north,1,1",
  "2024-03-01,south,2,2",
  "2024-03-09,north,4,1",
  "2024-03-10,north,8,2",
  ",north,16,3",
];
/** One is late, one is in the last period that was built, and one is new. */
const ARRIVED = ["2024-03-09,south,32,1", "2024-03-10,north,64,3", "2024-04-02,east,128,1"];

describe.each([
  ["with a lookback", { lookback: "2 days", batch: "1 month" }, undefined],
  ["built whole, over a table whose rows may be late", {}, "1 day"],
])("a fresh cube %s", (_, settings, lateBy) => {
  const shop = useProject({}, { reacts: true });
  const load = (rows: string[]) =>
    writeFileSync(
      join(shop.folder, "data", shop.schema, "orders.csv"),
      ["at,region,amount,customer", ...rows].join("\n"),
    );

  test("gives the numbers of its sources, and reads only their newest rows", async () => {
    load(BUILT);
    const { body } = await shop.deploy("shop", {
      "shop.yml": native({
        tables: [{ table: "orders", partitions: { time: "at", lateBy } }],
        datasets: [dataset("orders", { dimensions: ["region"] })],
        metrics: [
          simple("revenue", "orders", "SUM(amount)"),
          simple("mean", "orders", "AVG(amount)"),
          simple("buyers", "orders", "COUNT(DISTINCT customer)"),
          { name: "so_far", type: "cumulative", input: "revenue" },
        ],
        cubes: [
          {
            name: "live",
            metrics: ["revenue", "mean", "buyers"],
            groupBy: ["metric_time__day", "region"],
            fresh: true,
            ...settings,
          },
          { name: "small", metrics: ["revenue"] },
        ],
      }),
    });
    expect(body.diagnostics).toEqual([]);
    for (const name of ["live", "small"]) await build(shop, name);

    load([...BUILT, ...ARRIVED]);
    expect(await rowsFrom(shop, "live", { metrics: ["revenue"] })).toEqual([[255]]);
    for (const request of [
      { metrics: ["mean"], groupBy: ["region"] },
      { metrics: ["buyers"], groupBy: ["metric_time__day", "region"] },
      { metrics: ["so_far"], groupBy: ["metric_time__day"], startTime: "2024-03-08", endTime: "2024-04-03" },
      { metrics: ["revenue"], groupBy: ["metric_time__month"], startTime: "2024-04-01" },
      { metrics: ["revenue"], endTime: "2024-03-09" },
      { metrics: ["revenue"], endTime: "2024-03-01" },
    ])
      await rowsFrom(shop, "live", request);

    // A row that is older than was allowed for is not seen.
    load([...BUILT, "2024-03-07,north,256,1"]);
    expect(await shop.rows({ metrics: ["revenue"] })).toEqual([[31]]);
  });

  test("needs a time", async () => {
    const cubes = [{ name: "timeless", metrics: ["revenue"], fresh: true }];
    expect((await shop.deploy("more", { "more.yml": native({ cubes }) })).body.detail).toMatch(/It is fresh, but/);
  });
});
