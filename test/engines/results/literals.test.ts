import { expect, test } from "vitest";
import { native, simple } from "../../support/definitions.ts";
import { useProject } from "../../support/project.ts";

const NEAR = "COUNT(CASE WHEN discount BETWEEN 0.06 - 0.01 AND 0.06 + 0.01 THEN 1 END)";
const tables = { lines: { columns: "discount DECIMAL(4, 2)", rows: [[0.04], [0.05], [0.06], [0.07], [0.08]] } };
const shop = useProject({ tables });

// Athena reads a bare fraction as a double, and then 0.06 + 0.01 is a little less than 0.07.
test.each([
  ["trino", 3],
  ["athena", 2],
])("a fraction in the flavour %s gives one answer on every engine", async (flavour, count) => {
  const definitions = native({
    settings: { flavour, defaultSchema: shop.schema },
    datasets: [{ name: "lines", table: "lines" }],
    metrics: [simple("near", "lines", NEAR)],
  });
  expect((await shop.deploy("lines", { "a.yml": definitions })).status).toBe(200);
  expect(await shop.rows({ metrics: ["near"] })).toEqual([[count]]);
});
