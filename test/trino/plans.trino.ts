// Athena bills by the bytes that scans read, so Trino's own plan is the check on what a query costs.

import { describe, expect, test } from "vitest";
import { QUERIES } from "../../bench/workload.ts";
import { trino } from "../../lib/sql/dialects/trino.ts";
import { printCheck } from "../../lib/sql/print/print.ts";
import { benchmarkProject } from "../engines/support/benchmark-project.ts";
import { useProject } from "../support/project.ts";
import { trinoUnderTest } from "./cluster.ts";

const TIME_COLUMNS = { orders: "order_date", visits: "visit_date", balances: "balance_date" };
const RANGE = { startTime: "2024-06-01", endTime: "2024-06-30" };

/** Scans that the range leaves open on one side, or on both, as the answer depends on rows outside it. */
const OPEN_ENDED = {
  "sum-all-time orders": ["upper"],
  "distinct-all-time orders": ["upper"],
  "metric-in-filter visits": [],
};

const shop = useProject(benchmarkProject(2000));

const nodesUnder = (node) => [node, ...node.children.flatMap(nodesUnder)];

async function factScansOf(request: object) {
  const [[plan]] = await trinoUnderTest().rows(`EXPLAIN (FORMAT JSON) ${await shop.sql(request)}`);
  return Object.values(JSON.parse(plan))
    .flatMap(nodesUnder)
    .map(({ descriptor }) => ({
      table: /\.(\w+)/.exec(descriptor.table ?? "")?.[1],
      filter: descriptor.filterPredicate ?? "",
    }))
    .filter(({ table }) => table in TIME_COLUMNS);
}

/** The parts of a predicate that are joined by AND at its top: only those can prune. */
function conjunctsOf(predicate: string): string[] {
  const parts = [""];
  let depth = 0;
  for (const token of predicate.split(/([()]| AND | OR )/)) {
    depth += Number(token === "(") - Number(token === ")");
    if (depth === 0 && token === " OR ") return [predicate];
    if (depth === 0 && token === " AND ") parts.push("");
    else parts[parts.length - 1] += token;
  }
  if (parts.length > 1) return parts.flatMap(conjunctsOf);
  return /^\(.*\)$/.test(predicate) ? conjunctsOf(predicate.slice(1, -1)) : parts;
}

/** Which sides of the bare column the predicate bounds with a constant. */
function boundsOn(column: string, predicate: string): string[] {
  const [name, date] = [`${column}(_\\d+)?`, "date '[\\d-]+'"];
  const between = `${name} BETWEEN ${date} AND ${date}`;
  const patterns = {
    lower: new RegExp(`^(${date} <=? ${name}|${name} >=? ${date}|${between})$`),
    upper: new RegExp(`^(${name} <=? ${date}|${date} >=? ${name}|${between})$`),
  };
  return Object.keys(patterns).filter((side) => conjunctsOf(predicate).some((part) => patterns[side].test(part)));
}

describe.each(QUERIES)("$name", ({ name, facts, request }) => {
  test("scans each fact table once", async () => {
    expect((await factScansOf(request)).map(({ table }) => table).sort()).toEqual([...facts].sort());
  });

  test("with a time range, bounds each of those scans", async () => {
    const scans = await factScansOf({ ...RANGE, ...request });
    expect(scans.map(({ table }) => table).sort()).toEqual([...facts].sort());
    for (const { table, filter } of scans) {
      expect(boundsOn(TIME_COLUMNS[table], filter), `${table}: ${filter}`).toEqual(
        OPEN_ENDED[`${name} ${table}`] ?? ["lower", "upper"],
      );
    }
  });
});

test("a check of statements is planned without a scan", async () => {
  const statements = await Promise.all(QUERIES.slice(0, 4).map(({ request }) => shop.sql(request)));
  const [[plan]] = await trinoUnderTest().rows(`EXPLAIN (FORMAT JSON) ${printCheck(statements, trino)}`);
  const operators = Object.values(JSON.parse(plan)).flatMap(nodesUnder);
  expect(operators.map(({ name }) => name)).toEqual(["Output", "Values"]);
});
