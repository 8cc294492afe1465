import { expect, test } from "vitest";
import { dataset, derived, native, simple } from "../support/definitions.ts";
import { useProject } from "../support/project.ts";

const shop = useProject({
  tables: {
    orders: {
      columns: '"at" DATE, amount INTEGER, address_2 VARCHAR',
      rows: [
        ["2024-01-31", 1, "a"],
        ["2024-02-01", 10, "a"],
        ["2024-02-29", 100, "b"],
      ],
    },
  },
  files: {
    "shop.yml": native({
      datasets: [dataset("orders", { dimensions: ["address_2"] })],
      metrics: [
        simple("revenue", "orders", "SUM(amount)"),
        simple("n", "orders", "COUNT(*)"),
        derived("growth", "revenue - before", ["revenue", { metric: "revenue", alias: "before", offset: "1 month" }]),
        { name: "recent", type: "cumulative", input: "revenue", window: "2 days" },
      ],
    }),
  },
});

test("month over month has no arithmetic on constants, truncates once, and numbers no name", async () => {
  const request = { metrics: ["growth"], groupBy: ["metric_time__month"], endTime: "2024-02-29" };
  expect(await shop.rows(request)).toEqual([
    ["2024-01-01", null],
    ["2024-02-01", 109],
  ]);
  const sql = await shop.sql({ ...request, dialect: "athena" });
  expect(sql).not.toMatch(/\d [-+] \d|_\d\b/);
  expect(sql.match(/date_trunc/g)).toHaveLength(1);
});

test("a number that is part of a name stays, and no name meets that of a series", async () => {
  const request = {
    metrics: ["n", "recent"],
    groupBy: ["metric_time__day", "address_2"],
    startTime: "2024-02-01",
    endTime: "2024-02-02",
  };
  expect(await shop.rows(request)).toEqual([
    ["2024-02-01", "a", 1, 11],
    ["2024-02-02", "a", null, 10],
  ]);
  expect(await shop.sql(request)).not.toMatch(/\baddress\b/);
});
