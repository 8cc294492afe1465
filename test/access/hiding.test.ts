import { expect, test } from "vitest";
import { dataset, derived, native, simple } from "../support/definitions.ts";
import { useProject } from "../support/project.ts";

const unless = { team: "hr" };
const staff = useProject({
  tables: { staff: `SELECT DATE '2024-01-01' AS "at", 'ops' AS unit, 100 AS salary, 7 AS bonus, 1 AS plan` },
  files: {
    "staff.yml": native({
      datasets: [dataset("staff", { dimensions: ["unit", { name: "salary_band", sql: "salary > 50" }] })],
      metrics: [
        simple("heads", "staff", "COUNT(*)"),
        simple("payroll", "staff", "SUM(salary)"),
        simple("layoffs", "staff", "SUM(plan)"),
        simple("bonuses", "staff", "SUM(bonus)"),
        derived("remaining", "heads - layoffs"),
      ],
      cubes: [
        { name: "by_unit", metrics: ["heads"], groupBy: ["unit"] },
        { name: "by_band", metrics: ["heads"], groupBy: ["salary_band"] },
      ],
      tests: [{ name: "paid", request: { metrics: ["heads", "payroll"] }, rows: [[1, 100]] }],
      policies: [
        { name: "pay", dataset: "staff", fields: ["salary"], metrics: ["layoffs", "hr.wages"], hide: true, unless },
        { name: "open_secret", dataset: "staff", fields: ["bonus"], unless },
      ],
    }),
    "nodes/dj.yaml": "namespace: hr",
    "nodes/people.yaml": "name: hr.people\nnode_type: source\ntable: staff",
    "nodes/count.yaml": "name: hr.count\nnode_type: metric\nquery: SELECT COUNT(*) FROM hr.people",
    "nodes/wages.yaml": "name: hr.wages\nnode_type: metric\nquery: SELECT SUM(plan) FROM hr.people",
  },
});

async function listsOf(attributes: object) {
  const api = await staff.as(attributes);
  const get = async (path: string) => (await api.call("GET", path)).body;
  const names = async (path: string, key: string) => (await get(path))[key].map(({ name }) => name);
  return {
    metrics: await names("/v1/metrics", "metrics"),
    dimensions: (await names("/v1/dimensions?metrics=heads", "dimensions")).filter((name) => /unit|band/.test(name)),
    cubes: await names("/v1/cubes", "cubes"),
    tests: await names("/v1/tests", "tests"),
    downstream: (await get("/v1/metrics/heads")).lineage.downstream,
    nodes: await get("/metrics/"),
  };
}

test("a policy with hide leaves what it refuses out of every list, and one without does not", async () => {
  expect(await listsOf({})).toEqual({
    metrics: ["bonuses", "heads", "hr.count"],
    dimensions: ["staff_row__unit"],
    cubes: ["by_unit"],
    tests: [],
    downstream: { metrics: [], savedQueries: [], cubes: ["by_unit"] },
    nodes: ["hr.count"],
  });
  const all = await listsOf(unless);
  expect([all.metrics, all.dimensions, all.cubes, all.tests, all.nodes].map(({ length }) => length)).toEqual([
    7, 2, 2, 1, 2,
  ]);
});

test.each([
  ["payroll", "POST", "/v1/queries", { metrics: ["payrol"] }],
  ["payroll", "GET", "/v1/metrics/payrol"],
  ["layoffs", "GET", "/v1/dimensions?metrics=layofs"],
  ["salary_band", "POST", "/v1/sql", { metrics: ["heads"], groupBy: ["staff_row__salary_bnd"] }],
  ["salary_band", "POST", "/v1/sql", { groupBy: ["salary_bnd"] }],
  ["salary_band", "POST", "/v1/sql", { metrics: ["heads"], where: ["staff_row__salary_bnd"] }],
  ["by_band", "GET", "/v1/cubes/by_bnd"],
  ["hr.wages", "GET", "/nodes/hr.wags/"],
])("%s is suggested only to those who may see it: %s %s %j", async (hidden, ...request) => {
  const said = async (attributes) => JSON.stringify((await (await staff.as(attributes)).call(...request)).body);
  expect(await said(unless)).toContain(hidden);
  expect(await said({})).not.toContain(hidden);
});

test("what is shown is still suggested and answered, and what is hidden is still refused", async () => {
  const api = await staff.as();
  expect(await api.refusal({ metrics: ["head"] })).toContain('Did you mean "heads"');
  expect(await api.refusal({ metrics: ["heads"], groupBy: ["staff_row__unt"] })).toContain("staff_row__unit");
  expect(await api.rows({ metrics: ["heads"], groupBy: ["unit"] })).toEqual([["ops", 1]]);
  expect((await api.ask({ metrics: ["payroll"] })).status).toBe(403);
  expect((await api.call("GET", "/v1/metrics/payroll")).status).toBe(404);
});
