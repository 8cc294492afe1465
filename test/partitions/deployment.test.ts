import { describe, expect, test } from "vitest";
import { prepareProject, tablesOf } from "../../lib/catalog/entries.ts";
import { revise } from "../../lib/catalog/revise.ts";
import { partitionKeysIn } from "../../lib/engines/athena/partitions.ts";
import { readProject } from "../../lib/formats/read-project.ts";
import { MemoryCatalog } from "../../lib/model/catalog.ts";
import { compile } from "../../lib/planner/compile.ts";
import { trino } from "../../lib/sql/dialects/trino.ts";

const TYPES = {
  happened: "timestamp",
  seconds: "bigint",
  dt: "varchar",
  key: "bigint",
  day_date: "date",
  region: "varchar",
};
const EVENTS = `
vernier: 1
datasets:
  - { name: events, table: lake.events, time: happened, dimensions: [{ name: happened, grain: hour }] }
metrics:
  - { name: events, dataset: events, sql: COUNT(*) }
cubes:
  - { name: recent, metrics: [events], groupBy: [metric_time__day], startTime: "2024-01-01" }
`;

function deploy(content: string, partitionKeys?: object[], { project = "default", earlier = [] } = {}) {
  const draft = readProject([{ path: "lake.yml", content }]);
  const columns = Object.entries(TYPES).map(([name, type]) => ({ name, type }));
  const tables = tablesOf(draft).map((name) => ({ name, columns, partitionKeys }));
  return revise(earlier, prepareProject(project, draft, tables, "trino"));
}

const keys = (...names: string[]) => names.map((name) => ({ name }));
const declaring = (...lines: string[]) =>
  `vernier: 1\ntables:\n  - table: lake.events\n    partitions:\n${lines.map((line) => `      ${line}\n`).join("")}`;

describe("a declaration that does not fit is an error at its line", () => {
  test.each([
    ["columns: { key: yyyy-MM-dd }", /gives 2024-03-05, which does not fit a whole number/],
    ["columns: { key: yyyyMd }", /does not fit a whole number/],
    ["columns: { day_date: yyyyMMdd }", /does not fit a date/],
    ["columns: { dt: YYYY-MM-DD }", /"YYYY".*not supported/],
    ["columns: { dt: yyyy-mm-dd }", /not made of years, months, days and hours/],
    ["columns: { dt: MM-dd }", /no column holds the year/],
    ["columns: { region: yyyy }", /"region" is not a partition key/],
    ["columns: { dtt: yyyy }", /no column "dtt"/],
    ["lateBy: 2 fortnights", /not a unit of time/],
    ["timeZone: Mars/Olympus", /Unknown time zone/],
  ])("%s", (line, message) => {
    const { diagnostics } = deploy(declaring("time: happened", line), keys("dt", "key", "day_date"));
    expect(diagnostics).toMatchObject([{ severity: "error", line: 6, message: expect.stringMatching(message) }]);
  });

  test.each([
    ["time: seconds", /is a bigint/],
    ["time: hapened", /hapened/],
    ["time: max(happened)", /not a value of each row/],
  ])("%s", (line, message) => {
    const { diagnostics } = deploy(declaring("columns: { dt: yyyy-MM-dd }", line));
    expect(diagnostics).toMatchObject([{ severity: "error", line: 6, message: expect.stringMatching(message) }]);
  });
});

describe("Athena's partition projection", () => {
  const { partitionKeys } = partitionKeysIn({
    Name: "events",
    TableType: "EXTERNAL_TABLE",
    PartitionKeys: [{ Name: "dt" }, { Name: "region" }],
    Parameters: {
      "projection.enabled": "true",
      "projection.dt.type": "date",
      "projection.dt.format": "yyyy/MM/dd",
      "projection.region.type": "integer",
    },
  });

  test("overrules a format that would match no partition", () => {
    const faultOf = (columns: string) =>
      deploy(declaring("time: happened", `columns: { ${columns} }`), partitionKeys).diagnostics[0]?.message;
    expect(faultOf("dt: yyyy-MM-dd")).toMatch(/gives 2024-03-05, where the table's projection gives 2024\/03\/05/);
    expect(faultOf("dt: yyyy/MM/dd, region: HH")).toMatch(/gives 07, where the table's projection gives 7/);
    expect(faultOf("dt: yyyy/MM/dd, region: H")).toBeUndefined();
  });

  test("gives the format of the declaration that a warning offers, which then ends the warning", () => {
    const { diagnostics } = deploy(EVENTS, partitionKeys);
    expect(diagnostics).toMatchObject([{ severity: "warning", code: "unpruned_time", line: 4 }]);
    const [offered] = /tables: .*/.exec(diagnostics[0].hint);
    expect(offered).toContain("dt: yyyy/MM/dd");
    expect(deploy(EVENTS + offered, partitionKeys).diagnostics).toEqual([]);
  });
});

test("there is no warning where the time is a key, or no key is a time", () => {
  expect(deploy(EVENTS.replaceAll("happened", "day_date"), keys("day_date")).diagnostics).toEqual([]);
  expect(deploy(EVENTS, keys("region")).diagnostics).toEqual([]);
});

test("another project's declaration applies until it is removed, and changes no fingerprint", () => {
  const sqlIn = ({ entries }) =>
    compile(new MemoryCatalog(entries), { metrics: ["events"], startTime: "2024-03-05" }, trino, 0).sql;
  const fingerprints = ({ entries }) => entries.flatMap(({ checked }) => checked?.fingerprint ?? []);
  const before = deploy(EVENTS);
  const declaration = declaring("time: happened", "columns: { dt: yyyy-MM-dd }");
  const declared = deploy(declaration, undefined, { project: "platform", earlier: before.entries });
  const after = deploy("vernier: 1", undefined, { project: "platform", earlier: declared.entries });
  expect(sqlIn(declared)).toContain("dt >= '2024-03-05'");
  expect(sqlIn(after)).toBe(sqlIn(before));
  expect(fingerprints(before)).toHaveLength(2);
  expect(fingerprints(declared)).toEqual(fingerprints(before));
});
