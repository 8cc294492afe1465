import { expect, test } from "vitest";
import { build, rowsFrom } from "../../support/cubes.ts";
import { dataset, native, simple } from "../../support/definitions.ts";
import { useProject } from "../../support/project.ts";

const metrics = ["latest"];
const shop = useProject({
  tables: {
    orders: { columns: '"at" TIMESTAMP', rows: [["2024-03-01 10:00:00"], ["2024-07-02 23:30:00"]] },
  },
  files: {
    "shop.yml": native({
      settings: { flavour: "trino" },
      datasets: [dataset("orders")],
      metrics: [simple("latest", "orders", `MAX(CAST("at" AS TIMESTAMP WITH TIME ZONE))`)],
      cubes: [
        { name: "in_utc", metrics, groupBy: ["metric_time__day"], lookback: "1 day", batch: "1 day" },
        { name: "in_berlin", metrics, groupBy: ["metric_time__day"], timeZone: "Europe/Berlin" },
      ],
    }),
  },
});

test("a cube holds an instant, though Athena's tables take no zoned timestamp", async () => {
  await build(shop, "in_utc");
  await build(shop, "in_berlin");
  expect(await rowsFrom(shop, "in_utc", { metrics })).toEqual([["2024-07-02T23:30:00"]]);
  expect(await rowsFrom(shop, "in_berlin", { metrics, timeZone: "Europe/Berlin" })).toEqual([["2024-07-03T01:30:00"]]);
});
