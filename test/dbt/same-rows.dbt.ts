import { cpSync, mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { parsed, vernier } from "../cli/run.ts";
import { dbt, HERE, installDbt, mfRows } from "./real-dbt.ts";

// dbt-duckdb builds the project in bike-hire, and `mf query` gives the expected rows. Three schemas there have a table
// `rides`, three versions of `riders` differ, and each var has another value somewhere.

const QUERIES = [
  "--metrics ride_count,ride_hours,long_rides,fees,minutes,typical_minutes,billed,billed_per_ride,annual_rides",
  "--metrics ride_count,ride_hours,fees --group-by rider__plan,dock__district",
  "--metrics billed,long_rides --group-by ride__is_fancy",
  "--metrics rider_count,next_rider_count --group-by metric_time__month",
  "--metrics daily_rides --group-by metric_time__day",
  "--metrics hours_in_3_days --group-by metric_time__day",
  "--metrics ride_hours,billed_per_ride --group-by metric_time__week --start-time 2024-02-05 --end-time 2024-02-11",
].map((query) => query.split(" "));

const OWN_SCHEMA_RULE = `{% macro generate_schema_name(custom_schema_name, node) -%}
  {{ custom_schema_name or target.schema }}
{%- endmacro %}`;

/** mf orders its columns in its own way. */
function comparable(rows: Record<string, unknown>[]): string[] {
  const cell = (value: unknown) => {
    const text = String(value ?? "").replace(/[T ]00:00:00$/, "");
    return text === "" || Number.isNaN(Number(text)) ? text.toLowerCase() : Number(text).toPrecision(12);
  };
  const cells = (row) => Object.entries(row).map(([name, value]) => `${name}=${cell(value)}`);
  return rows.map((row) => cells(row).sort().join(" ")).sort();
}

beforeAll(installDbt);

describe.each([
  { name: "dbt's own rule for schemas", flags: [["--no-manifest"], [], ["--manifest", "target"]] },
  {
    name: "the project's rule for schemas, --vars and an environment variable",
    macro: OWN_SCHEMA_RULE,
    vars: ["--vars", "{long_ride: 10, calendar_table: dates}"],
    env: { BIKE_HIRE_RATE: "3" },
    flags: [
      ["--no-manifest", "--vars", "{long_ride: 10, calendar_table: dates, BIKE_HIRE_RATE: 3}"],
      ["--vars", "{long_ride: 10, calendar_table: dates}"],
      ["--manifest", "target/semantic_manifest.json"],
    ],
  },
])("with $name", ({ macro, vars = [], env, flags }) => {
  const cwd = realpathSync(mkdtempSync(join(tmpdir(), "vernier-test-")));
  let expected: Record<string, string>[][];
  afterAll(() => rmSync(cwd, { recursive: true, force: true }));

  beforeAll(async () => {
    cpSync(join(HERE, "bike-hire"), cwd, { recursive: true });
    mkdirSync(join(cwd, "macros"));
    if (macro) writeFileSync(join(cwd, "macros", "schemas.sql"), macro);
    await dbt(cwd, ["deps"]);
    await dbt(cwd, ["build", ...vars], env);
    if (!macro) await dbt(cwd, ["docs", "generate", "--no-compile"]);
    expected = await mfRows(cwd, QUERIES);
  });

  test.each(flags.map((each) => [each]))("vernier query %j gives the rows of mf query", async (chosen) => {
    for (const [index, query] of QUERIES.entries()) {
      const { code, stdout, stderr } = await vernier(["query", ...query, ...chosen, "--json"], { cwd });
      expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
      expect(expected[index].length).toBeGreaterThan(0);
      expect(comparable(JSON.parse(stdout)), query.join(" ")).toEqual(comparable(expected[index]));
    }
  });

  test.skipIf(macro)("it serves the metrics that dbt found, and no others", async () => {
    const { metrics } = JSON.parse(readFileSync(join(cwd, "target", "semantic_manifest.json"), "utf8"));
    const listed = await parsed("list metrics", { cwd });
    expect(listed.map(({ name }) => name).sort()).toEqual(metrics.map(({ name }) => name).sort());
    expect(listed).toContainEqual(expect.objectContaining({ description: "Time in the saddle, in hours." }));
  });

  test.skipIf(macro)("without the database, dbt's catalog gives the same SQL but for the database's name", async () => {
    const sql = async () => (await vernier(["sql", ...QUERIES[1]], { cwd })).stdout.replaceAll("bike_hire.", "");
    const before = await sql();
    rmSync(join(cwd, "bike_hire.duckdb"));
    expect(before).toContain("main_marts.riders_v2");
    expect(await sql()).toBe(before);
    expect((await vernier("validate", { cwd })).code).toBe(0);
  });
});
