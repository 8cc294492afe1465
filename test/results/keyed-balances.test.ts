// On Trino, a key changes how the last row of each account is found. It must change no number.

import { expect, test } from "vitest";
import { native } from "../support/definitions.ts";
import { useProject } from "../support/project.ts";

const balances = (name: string, primaryKey?: string[]) => ({
  name,
  table: "balances",
  time: "at",
  primaryKey,
  entities: [{ name: "account", type: "foreign" }],
  dimensions: [{ name: "at", grain: "day" }, { name: "plan" }],
});
const balance = (dataset: string, pick: string) => ({
  name: `${dataset}_${pick}`,
  dataset,
  sql: "SUM(amount)",
  nonAdditive: { dimension: "at", pick, per: ["account"] },
});

const bank = useProject({
  tables: {
    balances: {
      columns: '"at" DATE, account INTEGER, plan VARCHAR, amount INTEGER',
      rows: [
        ["2024-01-01", 1, "free", 1],
        ["2024-01-20", 1, "paid", 2],
        ["2024-01-05", 2, "paid", 4],
        ["2024-01-06", 2, null, null],
        ["2024-01-09", null, "free", 8],
        ["2024-02-01", 1, "paid", 16],
        [null, 3, "free", 32],
      ],
    },
  },
  files: {
    "bank.yml": native({
      datasets: [balances("keyed", ["account", "at"]), balances("plain")],
      metrics: ["keyed", "plain"].flatMap((name) => [balance(name, "min"), balance(name, "max")]),
    }),
  },
});

test.each(["keyed", "plain"])("the first and last rows of each account in %s", async (name) => {
  expect(await bank.rows({ metrics: [`${name}_max`], groupBy: ["metric_time__month", "plan"] })).toEqual([
    ["2024-01-01", "free", 8],
    ["2024-01-01", "paid", 2],
    ["2024-01-01", null, null],
    ["2024-02-01", "paid", 16],
  ]);
  expect(await bank.rows({ metrics: [`${name}_min`] })).toEqual([[13]]);
  const sql = await bank.sql({ metrics: [`${name}_max`], dialect: "athena" });
  expect(sql).toContain(name === "keyed" ? "max_by(" : "rank()");
});
