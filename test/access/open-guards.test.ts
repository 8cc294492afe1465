import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { render, SAMPLE_VALUES } from "../../lib/experiments/templates.ts";
import { readProject } from "../../lib/formats/read-project.ts";
import { dataset, native, simple } from "../support/definitions.ts";
import { useProject } from "../support/project.ts";

const OWN = { name: "own", dataset: "sales", rows: `region = \${caller.region}` };
const SALES = native({
  datasets: [dataset("sales", { dimensions: ["region", "item"] })],
  metrics: [simple("total", "sales", "SUM(amount)"), simple("most", "sales", "MAX(amount)")],
});
const total = { metrics: ["total"] };

describe("under serve", () => {
  const shop = useProject({
    tables: {
      sales: `SELECT DATE '2024-01-01' AS "at", region, item, 5 AS amount
        FROM (VALUES ('north'), ('south')) r(region), (VALUES ('a'), ('b')) i(item)`,
    },
    files: { "sales.yml": SALES, "policy.yml": native({ policies: [OWN] }) },
  });
  const eventually = (check: () => unknown) => vi.waitFor(check, { timeout: 20_000, interval: 50 });

  test("a later page ends when the caller's access changes, and only then", async () => {
    const north = await shop.as({ region: "north" });
    const pagesOf = async (api) => {
      const query = (await api.call("POST", "/v1/queries", { ...total, groupBy: ["item"], pageSize: 1 })).body;
      const list = (await api.call("GET", "/v1/metrics?pageSize=1")).body;
      const paths = [
        `/v1/queries/${query.id}?pageToken=${query.nextPageToken}`,
        `/v1/queries/${query.id}`,
        `/v1/metrics?pageToken=${list.nextPageToken}`,
      ];
      return () => Promise.all(paths.map(async (path) => (await api.call("GET", path)).status));
    };
    const [ofNorth, ofOperator] = [await pagesOf(north), await pagesOf(shop)];
    const stricter = { name: "stricter", dataset: "sales", rows: "item = 'a'" };
    await shop.deploy("more", { "p.yml": native({ policies: [{ ...stricter, unless: { region: "north" } }] }) });
    expect(await ofNorth()).toEqual([200, 200, 200]);
    await shop.deploy("more", { "p.yml": native({ policies: [stricter] }) });
    expect([await ofNorth(), await ofOperator()]).toEqual([Array(3).fill(410), Array(3).fill(200)]);
    expect((await shop.call("DELETE", "/v1/projects/more")).body.removedPolicies).toEqual(["stricter"]);
  });

  test("a bad line in a guarded CSV is named to the operator, and quoted to nobody else", async () => {
    const table = join(shop.folder, "data", shop.schema, "sales");
    rmSync(`${table}.parquet`);
    writeFileSync(
      `${table}.csv`,
      "at,region,item,amount\n2024-01-01,north,a,10\nsecret,south,a,5,5,5\n2024-01-01,south,a,10\n",
    );
    expect(await shop.refusal(total)).toMatch(/sales" cannot be read: line 3/);
    expect(await (await shop.as({ region: "north" })).refusal(total)).not.toContain("secret");
    writeFileSync(`${table}.csv`, "at,region,item,amount\n2024-01-01,north,a,10\n2024-01-01,south,a,10\n");
  });

  test("an emptied policy file lifts nothing until it is deployed on purpose, which says so", async () => {
    const north = await shop.as({ region: "north" });
    shop.write("policy.yml", "");
    await eventually(() => expect(shop.deployments.at(-1).detail).toContain('would remove the policy "own"'));
    expect(await north.rows(total)).toEqual([[10]]);

    const { body } = await shop.deploy("default", { "sales.yml": SALES });
    expect([body.removedPolicies, await north.rows(total)]).toEqual([["own"], [[20]]]);
    expect((await shop.call("GET", "/v1/versions")).body.versions[0].removedPolicies).toEqual(["own"]);
  });

  test.each([
    "policies:\n  - { name: p, table: sales }",
    "policies: []",
    "vernier: 2\npolicies: [{ name: p, table: sales }]",
    "vernier: 1\npolicies: [{ name: p, table: sales",
    "version: 2\nmodels: []\npolicies: [{ name: p, table: sales }]",
  ])("policies that would not be read stop even a first deployment with allowInvalid: %j", async (content) => {
    const { status, body } = await shop.deploy("new", { "p.yml": content }, { allowInvalid: true });
    expect([status, body.detail]).toEqual([422, expect.stringContaining("policies guard nothing")]);
  });
});

test.each([
  ["datasets: [{ name: a, table: a }]", "warning missing_header", "warning missing_header"],
  ["cubes: [{ name: c, metrics: [a] }]", "warning missing_header", "warning missing_header"],
  ["metrics: [{ name: m, dataset: a, sql: SUM(x) }]", "warning missing_header", "warning missing_header"],
  ["settings: { flavour: spark }", "warning missing_header", "warning missing_header"],
  ["policies: [{ name: p, table: a }]", "error unread_policies", "error unread_policies"],
  ["policies: [{ name: p, resource: ec2 }]", "error unread_policies", "warning no_definitions"],
  ["cubes: [{ name: c, sql_table: a }]", "warning unknown_format", "warning no_definitions"],
])("%j without a header is reported, alone and in a dbt project", (content, ...expected) => {
  const first = (...others) => {
    const [{ severity, code }] = readProject([{ path: "a.yml", content }, ...others]).diagnostics;
    return `${severity} ${code}`;
  };
  expect([first(), first({ path: "dbt_project.yml", content: "name: shop" })]).toEqual(expected);
});

test("a template's regular expression cannot run for ever", () => {
  const replacing = (pattern: string) => () =>
    render(`SELECT '{{replace "${"a".repeat(50)}!" "${pattern}" "b"}}'`, SAMPLE_VALUES, "duckdb").trim();
  expect(replacing("(a+)+$")).toThrow(/more than a second/);
  expect(replacing("(a|c)+(?=!)")()).toBe("SELECT 'b!'");
});
