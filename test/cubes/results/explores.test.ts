// biome-ignore-all lint/suspicious/noTemplateCurlyInString: Lightdash writes its references this way
import { expect, test } from "vitest";
import { amountOf, dbt, model, tables } from "../../results/lightdash/shop.ts";
import { build, rowsFrom } from "../../support/cubes.ts";
import { native } from "../../support/definitions.ts";
import { useProject } from "../../support/project.ts";

const meta = {
  parameters: { floor: { type: "number", default: 5 } },
  default_time_dimension: { field: "day" },
  required_filters: [{ day: "between 2024-05-01 and 2024-05-31" }],
  explores: { paid: { sql_filter: "${status} = 'paid'" } },
  case_sensitive: false,
  metrics: { dear: { type: "sum", sql: "CASE WHEN ${fee} >= ${ld.parameters.floor} THEN ${amount} END" } },
};

const shop = useProject({
  tables,
  files: {
    "shop.yml": dbt(model("orders", meta)),
    "cubes.yml": native({
      cubes: [{ name: "daily", metrics: ["orders_dear"], groupBy: ["metric_time__day", "orders_status"] }],
    }),
  },
});

test("a cube answers only for the defaults, the explore and the required filters that it was built with", async () => {
  await build(shop, "daily");
  const metrics = ["orders_dear"];
  const paid = [{ field: "orders_status", operator: "equals", values: ["PAID"] }];
  expect(await rowsFrom(shop, "daily", { metrics })).toEqual([[amountOf([1, 2, 3, 4])]]);
  expect(await rowsFrom(shop, "daily", { metrics, filters: paid, parameters: { "orders.floor": 5 } })).toEqual([[3]]);
  expect(await shop.rows({ metrics, parameters: { "orders.floor": 6 } })).toEqual([[null]]);
  expect(await shop.rows({ metrics, explore: "paid" })).toEqual([[amountOf([1, 2])]]);
  const since = { metrics, startTime: "2024-04-01", parameters: { "orders.floor": 2 } };
  expect(await shop.rows(since)).toEqual([[amountOf([1, 2, 3, 4, 5])]]);
  const days = await shop.rows({ metrics, groupBy: ["metric_time__month"], startTime: "2024-04-01" });
  expect(days.map(([month]) => month)).toEqual(["2024-04-01", "2024-05-01", "2024-06-01"]);
});
