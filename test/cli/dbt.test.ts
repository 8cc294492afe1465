import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { DuckDBInstance } from "@duckdb/node-api";
import { describe, expect, onTestFinished, test } from "vitest";
import { parsed, scratchFolder, serving, vernier } from "./run.ts";

const SALES = `
models:
  - name: sales
    columns: [{ name: note, data_type: varchar }]
semantic_models:
  - name: sales
    model: ref('sales')
    defaults: { agg_time_dimension: sold_on }
    entities: [{ name: sale, type: primary, expr: id }]
    dimensions: [{ name: sold_on, type: time, type_params: { time_granularity: day } }]
    measures: [{ name: revenue, agg: sum, expr: "amount * {{ var('rate') }}", create_metric: true }]
`;

function project(files: Record<string, string> = {}) {
  const cwd = scratchFolder();
  const write = (path: string, content: string) => {
    mkdirSync(dirname(join(cwd, path)), { recursive: true });
    writeFileSync(join(cwd, path), content);
  };
  const all = {
    "dbt_project.yml": "name: shop\nvars: { rate: 1 }\nmodels: { shop: { +schema: marts } }",
    "models/sales.sql": "select 'a secret' from somewhere",
    "models/sales.yml": SALES,
    ...files,
  };
  for (const [path, content] of Object.entries(all)) write(path, content);
  return { cwd, write };
}

/** As dbt-duckdb leaves it: a view names its database. */
async function build(path: string, amount: number) {
  const instance = await DuckDBInstance.create(path, { autoinstall_known_extensions: "false" });
  const connection = await instance.connect();
  const [[name]] = (await connection.runAndReadAll("SELECT current_database()")).getRows();
  await connection.run(`
    CREATE SCHEMA IF NOT EXISTS main_marts;
    CREATE OR REPLACE TABLE main.staged AS SELECT 1 AS id, DATE '2024-01-01' AS sold_on, ${amount} AS amount;
    CREATE OR REPLACE VIEW main_marts.sales AS SELECT * FROM "${name}".main.staged;`);
  connection.closeSync();
  instance.closeSync();
}

const revenue = async (cwd: string, flags = "") =>
  (await parsed(`query --metrics revenue ${flags}`.trim(), { cwd }))[0].revenue;

describe("a DuckDB file", () => {
  test("the project's only one is found, also beside raw files, and is left as it was", async () => {
    const { cwd } = project({
      "data/landing/sales.csv": "id,sold_on,amount\n1,2024-01-01,999\n",
      "models/sources.yml": "sources: [{ name: landing, tables: [{ name: sales }] }]",
    });
    await build(join(cwd, "data", "My shop.duckdb"), 7);
    const before = readFileSync(join(cwd, "data", "My shop.duckdb"));
    expect(await revenue(cwd)).toBe(7);
    expect(await revenue(cwd, "--vars {rate:\t3}")).toBe(21);
    expect(readFileSync(join(cwd, "data", "My shop.duckdb")).equals(before)).toBe(true);
  });

  test("of several, --duckdb chooses", async () => {
    const { cwd } = project({ "notes.db": "no database" });
    await build(join(cwd, "dev.duckdb"), 1);
    await build(join(cwd, "main.db"), 2);
    expect((await vernier("query --metrics revenue", { cwd })).stderr).toContain("--duckdb: dev.duckdb, main.db.");
    expect([await revenue(cwd, "--duckdb dev.duckdb"), await revenue(cwd, "--duckdb main.db")]).toEqual([1, 2]);
    expect((await vernier("validate --duckdb notes.db", { cwd })).stderr).toContain("is not a DuckDB database");
  });

  test("dbt can write to it while it is served, and the next answer has the new rows", async () => {
    const { cwd } = project();
    await build(join(cwd, "dev.duckdb"), 1);
    const { url } = await serving("", { cwd });
    const ask = async () =>
      (await fetch(`${url}/v1/queries`, { method: "POST", body: '{"metrics":["revenue"]}' })).json();
    expect((await ask()).rows).toEqual([[1]]);

    const script = `
      const { DuckDBInstance } = require("@duckdb/node-api");
      DuckDBInstance.create(process.argv[1]).then(async (instance) => {
        const connection = await instance.connect();
        await connection.run("UPDATE staged SET amount = 5");
        connection.closeSync();
        instance.closeSync();
      });`;
    const writer = spawn(process.execPath, ["-e", script, join(cwd, "dev.duckdb")], { stdio: "inherit" });
    onTestFinished(() => void writer.kill());
    expect(await once(writer, "exit")).toEqual([0, null]);
    expect((await ask()).rows).toEqual([[5]]);
  });
});

describe("with no tables", () => {
  test("validate, sql, list and diff work, and say in one line what is not checked", async () => {
    const { cwd, write } = project();
    const checked = await vernier("validate --strict", { cwd });
    expect(checked.code).toBe(0);
    expect(checked.stdout).toMatch(/^warning: There is no warehouse[^\n]*\nChecked 3 files: 0 errors and 1 warning/);
    expect((await vernier("list metrics", { cwd })).stdout).toContain("revenue");

    const git = (...args: string[]) =>
      execFileSync("git", ["-c", "user.name=a", "-c", "user.email=a@b", ...args], { cwd });
    git("init", "-q");
    git("add", ".");
    git("commit", "-qm", "First");
    write("models/sales.yml", SALES.replace("amount *", "amount +"));
    const changed = await vernier("diff --base HEAD --json", { cwd });
    expect([changed.code, JSON.parse(changed.stdout).affected]).toEqual([0, ["revenue"]]);

    const { stdout: sql } = await vernier("sql --metrics revenue --group-by metric_time__month", { cwd });
    const connection = await (await DuckDBInstance.create(":memory:")).connect();
    await connection.run("CREATE TABLE sales AS SELECT DATE '2024-01-09' AS sold_on, 4 AS amount");
    expect(Number((await connection.runAndReadAll(sql)).getRows()[0][1])).toBe(5);
  });

  test("data_type and catalog.json are checked against", async () => {
    const { cwd, write } = project({ "models/sales.yml": SALES.replace("amount *", "note *") });
    expect((await vernier("validate", { cwd })).stdout).toMatch(/error: .*varchar/);
    write("models/sales.yml", SALES);
    const columns = { id: { type: "INTEGER" }, sold_on: { type: "DATE" }, amounts: { type: "DOUBLE" } };
    const nodes = { "model.shop.sales": { metadata: { schema: "dev_marts", name: "sales" }, columns } };
    write("target/catalog.json", JSON.stringify({ nodes }));
    expect((await vernier("validate", { cwd })).stdout).toContain('has no column "amount". Did you mean "amounts"?');
  });

  test("a deployment is refused, with one error for the table", async () => {
    const { code, stderr } = await vernier("deploy", project());
    expect(code).not.toBe(0);
    expect(stderr).toContain('The table "sales" does not exist. That stops 1 metric: revenue.');
    expect(stderr).toContain("with 1 error and 0 warnings");
  });

  test("the example shop is checked without its data", async () => {
    const cwd = scratchFolder();
    cpSync(new URL("../../examples/shop/definitions", import.meta.url), join(cwd, "definitions"), { recursive: true });
    const { stdout } = await vernier("validate --json", { cwd });
    expect(JSON.parse(stdout).map(({ code }) => code)).toEqual(["unchecked_tables"]);
  });
});

test.each([
  ["--vars rate", "must be a YAML map"],
  ["--manifest nowhere", "There is no"],
  ["--manifest models", "There is no manifest.json"],
  ["--duckdb dev.duckdb --engine trino", "cannot go with"],
])("validate %s is refused", async (flags, said) => {
  const { code, stderr } = await vernier(`validate ${flags}`, project());
  expect([code === 0, stderr]).toEqual([false, expect.stringContaining(said)]);
});
