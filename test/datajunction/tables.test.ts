import { expect, test } from "vitest";
import { useProject } from "../support/project.ts";
import { dataJunctionAt } from "./client.ts";
import { TABLES } from "./library.ts";
import { asPushed, metric, nodeFiles, source, transform } from "./nodes.ts";

const served = useProject({
  tables: { ...TABLES, visits: "SELECT 20240301 + range AS day_key, 1 AS guests FROM range(9)" },
});
const dj = dataJunctionAt(served);

const loans = () => `source.default.${served.schema}.loans`;
const readers = () => [
  transform("dear", `SELECT fee FROM ${loans()} WHERE fee > 4`),
  metric("dear_fees", "SELECT SUM(fee) FROM @dear"),
  metric("fees", `SELECT SUM(fee) FROM ${loans()}`),
];
const deploy = async (project: string, files: Record<string, string>) => {
  const { status, body } = await served.deploy(project, files);
  expect([status, body.diagnostics]).toEqual([200, []]);
};
const feesOf = (namespace: string) => served.rows({ metrics: [`${namespace}.fees`, `${namespace}.dear_fees`] });
const remove = async (project: string) =>
  expect((await served.call("DELETE", `/v1/projects/${project}`)).status).toBe(200);

test("projects share a source that none of them defines, whichever of them goes first", async () => {
  for (const name of ["one", "two", "three"]) await deploy(name, nodeFiles(name, readers()));
  for (const name of ["three", "one"]) await remove(name);
  expect(await feesOf("two")).toEqual([[62, 56]]);
  await remove("two");
});

test("a source that is written out wins, also from another project", async () => {
  await deploy("one", nodeFiles("one", readers()));
  const own = transform("loans", "SELECT 7 AS fee");
  await deploy("sources", nodeFiles(`source.default.${served.schema}`, [own]));
  await deploy("two", nodeFiles("two", readers()));
  expect([await feesOf("one"), await feesOf("two")]).toEqual([[[7, 7]], [[7, 7]]]);
  for (const name of ["one", "two", "sources"]) await remove(name);
});

test("a pushed node may read one too, and one whose table is missing is named", async () => {
  const missing = transform("lost", `SELECT 1 AS x FROM source.default.${served.schema}.lons`);
  const { results } = await dj.ok("POST", "/deployments", {
    namespace: "pushed",
    nodes: asPushed([...readers(), missing]),
  });
  expect(results.map(({ status }) => status)).toEqual(["success", "success", "success", "invalid"]);
  expect(results[3].message).toContain("lons");
  expect(await dj.rows({ metrics: "pushed.dear_fees" })).toEqual([[56]]);
  for (const path of ["/metrics/pushed.fees", "/nodes/pushed.dear/upstream", "/nodes/pushed.fees"]) await dj.get(path);
});

test("a partition's format lets a time range bound the partition column", async () => {
  const partition = (format?: string) => ({ type: "temporal", granularity: "day", format });
  const nodes = [
    source("visits", {
      columns: [{ name: "day_key", type: "bigint", partition: partition("yyyyMMdd") }, { name: "guests" }],
    }),
    transform("dated", "SELECT to_date(CAST(day_key AS STRING), 'yyyyMMdd') AS day, guests FROM @visits", {
      columns: [{ name: "day", type: "date", partition: partition() }],
    }),
    metric("guests", "SELECT SUM(guests) FROM @dated"),
  ];
  await deploy("inn", nodeFiles("inn", nodes));
  const { body } = await served.ask({ metrics: ["inn.guests"], startTime: "2024-03-02", endTime: "2024-03-04" });
  expect(body.rows).toEqual([[3]]);
  expect(body.sql).toMatch(/day_key (>=|BETWEEN) 20240302/);
});
