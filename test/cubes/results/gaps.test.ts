import { expect, test } from "vitest";
import { build, rowsFrom } from "../../support/cubes.ts";
import { dataset, native, simple } from "../../support/definitions.ts";
import { useProject } from "../../support/project.ts";

const served = useProject({
  tables: {
    sales: {
      columns: '"at" TIMESTAMP, amount BIGINT',
      rows: [
        ["2024-01-03 10:00:00", 1],
        ["2024-01-05 10:00:00", 2],
      ],
    },
  },
  files: {
    "model.yml": native({
      datasets: [dataset("sales", { grain: "second" })],
      metrics: [simple("sold", "sales", "SUM(amount)", { joinToTimeSpine: true, fillNullsWith: 0 })],
      cubes: [{ name: "daily", metrics: ["sold"], groupBy: ["metric_time__day"] }],
    }),
  },
});

test("a daily cube holds a sum that fills gaps, over a time in seconds", async () => {
  await build(served, "daily");
  const rows = await rowsFrom(served, "daily", { metrics: ["sold"], groupBy: ["metric_time__day"] });
  expect(rows.map(([, value]) => value)).toEqual([1, 0, 2]);
});
