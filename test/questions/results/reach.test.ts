import { expect, test } from "vitest";
import { native, simple } from "../../support/definitions.ts";
import { useProject } from "../../support/project.ts";

const hole = (name: string) => `\${${name}}`;
const SEMANTIC = `semantic_models:
  - name: deals
    model: ref('deals')
    defaults: { agg_time_dimension: day }
    entities:
      - { name: deal, type: primary, expr: id }
      - { name: buyer, type: foreign, role: person }
      - { name: seller, type: foreign, role: person }
    dimensions: [{ name: day, type: time, type_params: { time_granularity: day } }]
    measures: [{ name: value, agg: sum, create_metric: true }]
  - name: people
    model: ref('people')
    entities:
      - { name: person, type: primary, expr: id }
      - { name: manager, type: foreign, role: person }
    dimensions: [{ name: name, type: categorical }]
`;
const LIGHTDASH = `models:
  - name: calls
    meta:
      joins: [{ join: people, sql_on: "${hole("calls.person")} = ${hole("people.id")}", relationship: many-to-one }]
      metrics: { count: { type: count, sql: "1" } }
    columns: [{ name: person }]
  - name: people
    columns: [{ name: id }, { name: name }]
`;
const perPeriod = (name, time) =>
  simple(name, "deals", "SUM(value)", { filter: `{{ Metric('value', group_by=['buyer', '${time}']) }} >= 10` });

const served = useProject({
  tables: {
    deals: {
      columns: "id INT, day DATE, buyer INT, seller INT, value INT",
      rows: [
        [1, "2024-01-01", 1, 2, 6],
        [2, "2024-01-20", 1, 3, 7],
        [3, "2024-02-01", 1, 3, 1],
        [4, "2024-02-02", 2, 1, 20],
      ],
    },
    people: {
      columns: "id INT, manager INT, name TEXT",
      rows: [
        [1, 2, "Ana"],
        [2, 3, "Bo"],
        [3, 4, "Cy"],
        [4, null, "Di"],
      ],
    },
    calls: { columns: "person INT", rows: [[1], [1], [3]] },
    visits: { columns: "person INT", rows: [[2], [3]] },
  },
  files: {
    "semantic.yml": SEMANTIC,
    "lightdash.yml": LIGHTDASH,
    "native.yml": native({
      datasets: [{ name: "visits", table: "visits", entities: [{ name: "person", type: "foreign" }] }],
      metrics: [
        simple("visit_count", "visits", "COUNT(*)"),
        perPeriod("of_big_buyers", "metric_time"),
        perPeriod("of_big_days", "metric_time__day"),
      ],
    }),
  },
});

test("each role joins on its own, to its own dataset too, and a spelled path has any length", async () => {
  const groupBy = ["buyer__name", "seller__name", "buyer__manager__manager__manager__name"];
  expect(await served.rows({ metrics: ["value"], groupBy })).toEqual([
    ["Ana", "Bo", "Di", 6],
    ["Ana", "Cy", "Di", 8],
    ["Bo", "Ana", null, 20],
  ]);
  expect(await served.refusal({ metrics: ["value"], groupBy: ["name"] })).toMatch(/buyer__name.*seller__name/);
});

test("a metric in a filter is taken for each period of the request, or of the grain that it names", async () => {
  const request = { metrics: ["of_big_buyers", "of_big_days"], groupBy: ["metric_time__month"] };
  expect(await served.rows(request)).toEqual([
    ["2024-01-01", 13, null],
    ["2024-02-01", 20, 20],
  ]);
  const part = { ...request, startTime: "2024-01-15", endTime: "2024-01-31", exactRange: true };
  expect(await served.rows(part)).toEqual([["2024-01-01", 7, null]]);
});

test("metrics of two formats share a column that each reaches in one way, by either name", async () => {
  const metrics = ["visit_count", "calls_count"];
  const { body } = await served.call("GET", `/v1/dimensions?metrics=${metrics}`);
  expect(body.dimensions.map(({ name }) => name)).toContain("people_name");
  for (const name of ["people_name", "person__name"])
    expect(await served.rows({ metrics, groupBy: [name], where: [`${name} <> 'Bo'`] })).toEqual([
      ["Ana", null, 2],
      ["Cy", 1, 1],
    ]);
});

test("but not one that a metric reaches in several", async () => {
  for (const name of ["people_name", "buyer__name"])
    expect(await served.refusal({ metrics: ["value", "calls_count"], groupBy: [name] })).toContain("Unknown dimension");
});
