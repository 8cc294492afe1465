// The commands that read. One server answers them all, which is quicker than opening the project for each.

import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "csv-parse/sync";
import { expect, test } from "vitest";
import { parse as parseYaml } from "yaml";
import { useProject } from "../support/project.ts";
import * as cli from "./run.ts";
import { SHOP } from "./shop.ts";

const shop = useProject(SHOP);
const atServer = (run) => (words, options?) => run(words, { env: { VERNIER_URL: shop.url }, ...options });
const [vernier, printed, parsed] = [cli.vernier, cli.printed, cli.parsed].map(atServer);
const NOTES = "query --metrics revenue --group-by note --order -revenue";

test("a table lines up wide characters, and shows control characters as escapes", async () => {
  expect((await printed(NOTES)).split("\n")).toEqual([
    "note                    revenue",
    "----------------------  -------",
    "東京                      1,200",
    String.raw`a,"b"\n\u001b[2J\u202e     40.5`,
    "=1+1                          5",
    "∅                           -10",
    "",
  ]);
  expect(await printed("query --metrics third --decimals 1")).toMatch(/\n411\.8\n$/);
});

test("JSON and CSV hold the values as they are, but for formulas in CSV", async () => {
  const rows = [
    ["東京", 1200],
    ['a,"b"\n\x1b[2J\u202e', 40.5],
    ["=1+1", 5],
    [null, -10],
  ];
  const records = rows.map(([note, revenue]) => ({ note, revenue }));
  expect(await parsed(NOTES)).toEqual(records);
  const lines = await printed(`${NOTES} --format jsonl`);
  expect(
    lines
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line)),
  ).toEqual(records);
  expect(lines).not.toContain("\u202e");
  const texts = [["note", "revenue"], ...rows.map((row) => row.map((cell) => String(cell ?? "")))];
  expect(parse(await printed(`${NOTES} --csv --no-escape-formulas`))).toEqual(texts);
  expect(parse(await printed(`${NOTES} --csv`))).toEqual(texts.with(3, ["'=1+1", "5"]));
  expect((await vernier(`${NOTES} --csv`, { isTTY: true })).stdout).not.toContain("\x1b");
  expect([await parsed(`${NOTES} --limit 0`), await printed(`${NOTES} --limit 0 --csv`)]).toEqual([
    [],
    "note,revenue\n",
  ]);
});

test.each([
  [["--where", "status = 'paid'", "--where", "{{ Dimension('sale__note') }} IS NOT NULL"], [[1240.5]]],
  [["--start-time", "2024-01-06", "--end-time", "2024-02-01"], [[45.5]]],
  [["--group-by", "metric_time__month", "--order-by", "-metric_time__month", "--limit", "1"], [["2024-02-01", 30.5]]],
  [
    ["--group-by", "status", "--group-by", "metric_time__year", "--order", "-status,revenue", "--limit=1"],
    [["paid", "2024-01-01", 1230.5]],
  ],
  [["--filter", '{"field": "note", "operator": "isNull"}'], [[-10]]],
  [["--where", "metric_time__day < CURRENT_DATE", "--as-of", "2024-01-10", "--time-zone", "Asia/Tokyo"], [[1200]]],
])("query %j", async (flags, rows) => {
  expect(JSON.parse(await printed(["query", "--metrics", "revenue", "--json", ...flags])).map(Object.values)).toEqual(
    rows,
  );
});

test("the questions have flags, and a notice goes to standard error", async () => {
  const january = ["--start-time", "2024-01-10", "--end-time", "2024-01-31"];
  const { stdout, stderr } = await vernier([
    ...["query", "--csv", "--metrics", "revenue", "--group-by", "metric_time__fiscal_quarter,kind", ...january],
    ...[
      "--ad-hoc-dimension",
      "kind=upper(status)",
      "--ad-hoc-metric",
      "half = revenue / 2",
      "--fiscal-year-start",
      "2",
    ],
    ...["--top", "1", "--other", "rest", "--total", "--compare", "1 quarter"],
  ]);
  expect(parse(stdout)).toEqual([
    ["metric_time__fiscal_quarter", "kind", "revenue", "half", "revenue__previous", "half__previous", "grouping"],
    ["2023-11-01", "PAID", "1200", "600", "", "", "0"],
    ["2023-11-01", "rest", "5", "2.5", "", "", "0"],
    ["", "", "1205", "602.5", "", "", "3"],
  ]);
  expect(stderr).toMatch(/^notice: .* covers 2023-11-01 to 2024-01-31/);
  const weeks = "query --metrics revenue --group-by metric_time__week --week-start saturday --fill-gaps --exact-range";
  expect((await parsed([weeks, ...january].join(" "))).map(({ revenue }) => revenue)).toEqual([null, null, 5, null]);
});

test("flags add to a saved query, and to a request on standard input", async () => {
  expect(await parsed("query --saved-query by_status --where status='open'")).toEqual([{ status: "open", revenue: 5 }]);
  const input = JSON.stringify({
    adHocMetrics: [{ name: "top", dimension: "note", aggregate: "count" }],
    where: ["status = 'paid'"],
  });
  expect(await parsed("query --request - --where metric_time__day>'2024-01-31'", { input })).toEqual([{ top: 1 }]);
  const fromPowerShell = Buffer.from(`\uFEFF${input}\r\n`, "utf16le");
  expect(await parsed("query --request -", { input: fromPowerShell })).toEqual([{ top: 2 }]);
});

test("--explain, --compile and sql print the API's SQL", async () => {
  const request = { metrics: ["revenue"], groupBy: ["metric_time__week"] };
  const flags = "--metrics revenue --group-by metric_time__week";
  for (const words of [`query ${flags} --explain`, `query ${flags} --compile`, `sql ${flags}`])
    expect(await printed(words)).toBe(`${await shop.sql(request)}\n`);
  expect(await parsed(`sql ${flags} --dialect sqlite`)).toMatchObject({
    sql: await shop.sql({ ...request, dialect: "sqlite" }),
  });
});

test("a file is written whole, or left as it was", async () => {
  const cwd = cli.scratchFolder();
  writeFileSync(join(cwd, "out.csv"), "old");
  expect((await vernier("query --metrics nothing --csv out.csv", { cwd })).code).toBe(1);
  expect(readFileSync(join(cwd, "out.csv"), "utf8")).toBe("old");
  expect(await printed("query --metrics revenue --csv out.csv", { cwd })).toBe("");
  expect(readFileSync(join(cwd, "out.csv"), "utf8")).toBe("revenue\n1235.5\n");
  await printed("query --metrics revenue -o out.jsonl", { cwd });
  expect(readFileSync(join(cwd, "out.jsonl"), "utf8")).toBe('{"revenue":1235.5}\n');
  expect(readdirSync(cwd)).toEqual(["out.csv", "out.jsonl"]);
  expect((await vernier("query --metrics revenue -o no/out.txt", { cwd })).stderr).toMatch(
    /^error: The folder .*no does not exist.\n$/,
  );
});

test("list", async () => {
  const names = async (words) => (await parsed(`list ${words}`)).map(({ name }) => name);
  expect(await names("metrics")).toEqual(["orders_sum", "revenue", "spend", "third"]);
  const table = await printed("list metrics");
  expect(table).toMatch(/\nrevenue +simple +valid +All that was ordered\.\n/);
  expect([table.includes("third"), (await printed("list metrics --all")).includes("third")]).toEqual([false, true]);
  expect(await names("metrics --search ordered")).toEqual(["revenue"]);
  expect(await names("dimensions --metrics revenue,third")).toContain("sale__status");
  expect(await names("entities --metrics revenue")).toEqual(["sale"]);
  expect(await printed("list saved-queries --csv")).toBe(
    "name,metrics,group_by,description\nby_status,revenue,status,\n",
  );
  expect(
    await printed("list dimension-values --metrics revenue --dimension status --start-time 2024-02-01 --csv"),
  ).toBe("status\npaid\n");
  expect([await names("tests"), await names("projects")]).toEqual([["total"], ["default"]]);
  expect(await parsed("list versions")).toMatchObject([{ version: 1, action: "deploy" }]);
  expect(await printed("list functions")).toMatch(/\ndate_trunc /i);
});

test("cubes suggest prints a file that can be deployed", async () => {
  const file = await printed("cubes suggest");
  expect(parseYaml(file).cubes.length).toBeGreaterThan(0);
  expect((await shop.deploy("suggested", { "cubes.yml": file }, { dryRun: true })).status).toBe(200);
});

test("analyze fails where no exposure matched, and shows corrections and power where asked", async () => {
  const words = "--metrics spend --variations 0,1 --start-time 2024-03-01 --end-time 2024-03-31";
  const { code, stderr } = await vernier(`analyze f ${words}`);
  expect([code, stderr]).toEqual([1, expect.stringContaining('Did you mean "e"?')]);
  const [headings] = (await printed(`analyze e ${words} --correction holm-bonferroni --alpha 0.1 --effect 0.05`)).split(
    "\n",
  );
  expect(headings.trim().split(/ {2,}/).slice(5)).toEqual([
    "90% interval",
    "adjusted p-value",
    "units needed",
    "power",
  ]);
});

test("analyze sums up for people, gives programs every column, and warns of a skewed split", async () => {
  const words = "analyze e --metrics spend --variations 0,1 --start-time 2024-03-01 --end-time 2024-03-31";
  const [, , baseline, other] = (await printed(words)).split("\n").map((line) => line.split(/ {2,}/));
  expect(baseline).toEqual(["spend", "0", "50", "10.5"]);
  expect(other).toEqual([
    "spend",
    "1",
    "50",
    "21",
    "+100.00%",
    expect.stringMatching(/^\+96\.\d+% to \+103\.\d+%$/),
    "100.0%",
  ]);
  const { stdout, stderr } = await vernier(`${words} --sequential --weights 9,1 --json`);
  expect(JSON.parse(stdout)[1]).toMatchObject({
    total: 1050,
    p_value: expect.any(Number),
    chance_to_beat_control: null,
  });
  expect(stderr).toMatch(/^warning: The split is far from the weights .*\n$/);
});
