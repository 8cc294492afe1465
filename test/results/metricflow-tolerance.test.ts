import { afterAll, beforeAll, expect, test } from "vitest";
import { type Served, serveProject } from "../support/project.ts";

const tables = {
  tickets: {
    columns: "id INT, day DATE, price INT, is_child BOOLEAN, gate VARCHAR",
    rows: [
      [1, "2024-01-01", 10, false, "north"],
      [2, "2024-01-01", 4, true, "south"],
      [3, "2024-02-01", 6, true, "north"],
    ],
  },
};

const DAY = "type: time, type_params: { time_granularity: day }";
const definitions = `
version: 2
semantic_models:
  - name: tickets
    model: "{{ ref('tickets') }}"
    config: { enabled: true, group: sales, tag: daily }
    description: "{{ doc('missing') }}"
    defaults: { agg_time_dimension: day }
    entities:
      - { name: ticket, type: primary }
    dimensions:
      - { name: day, ${DAY} }
      - { name: gate, type: Categorical, expr: "", type_params: {} }
      - { name: is_child, type: categorical, type_params: { time_granularity: day } }
      - { name: gone, type: categorical }
      - { name: odd, type: colour }
      - { name: later, type: time }
      - { name: filled, type: categorical, expr: "{{ var('missing') }}" }
    measures:
      - { name: takings, agg: SUM, expr: price, create_metric: True, agg_params: { use_discrete_percentile: False } }
      - { name: sold, agg: count, expr: "*", create_metric: yes }
      - { name: children, agg: sum, expr: case when is_child = 1 then 1 else 0 end, create_metric: true }
      - { name: gates, agg: count, expr: "id -- one a ticket", create_metric: true }
      - { name: lost, agg: sum, expr: gone, create_metric: true }
  - name: visits
    model: ref('tickets')
    primary_entity: visit
    defaults: { agg_time_dimension: visited_on }
    dimensions: [{ name: visited_on, ${DAY} }]
    measures: [{ name: visits, agg: sum, expr: 1, create_metric: true }]
metrics:
  - name: north
    type: simple
    type_params: { measure: takings, expr: price, metrics: [] }
    filter: "{{ Dimension('ticket__gate') }} = 'south'"
    filter: |
      {{Dimension('ticket__gate')}} = '{{ var("gate", "north") }}' {# as dbt would #}
  - name: child_share
    type: ratio
    type_params:
      expr: children / sold
      numerator: { name: sold, filter: "{{ Dimension('ticket__is_child') }}" }
      denominator: sold
  - name: net
    type: derived
    filter: []
    type_params: { expr: "takings - 1", measure: sold, metrics: [takings, sold] }
  - { name: south, type: simple, type_params: { measure: sold }, filter: [" ", "{{ Dimension('tickets__gate') }} = 'south'"] }
  - { name: by_odd, type: simple, type_params: { measure: sold }, filter: "{{ Dimension('ticket__odd') }} = 1" }
saved_queries:
  - name: monthly
    config: { cache: { enabled: true } }
    query_params:
      metrics: [takings]
      group_by: ["Dimension('metric_time').grain('month')"]
      order_by: ["{{ Metric('takings').descending(True) }}"]
    exports: [{ name: monthly, config: { export_as: table, schema: "{{ target.schema }}" } }]
`;

let park: Served;
beforeAll(async () => {
  park = await serveProject({ tables, files: { "tickets.yml": definitions } });
});
afterAll(() => park.close());

test("what dbt accepts is read as dbt reads it, beside faults that it does not read", async () => {
  const metrics = ["takings", "sold", "children", "gates", "north", "child_share", "net", "south"];
  expect(await park.rows({ metrics })).toEqual([[20, 3, 2, 3, 16, 2 / 3, 19, 1]]);
  expect(await park.rows({ metrics: ["sold"], groupBy: ["ticket__gate", "ticket__is_child"] })).toEqual([
    ["north", false, 1],
    ["north", true, 1],
    ["south", true, 1],
  ]);
  expect(await park.rows({ savedQuery: "monthly" })).toEqual([
    ["2024-01-01", 14],
    ["2024-02-01", 6],
  ]);
});

test("a metric needs no column for its time until it is asked by time", async () => {
  expect(await park.rows({ metrics: ["visits"] })).toEqual([[3]]);
  expect((await park.call("POST", "/v1/queries", { metrics: ["visits"], groupBy: ["metric_time"] })).status).toBe(422);
});

test.each([
  [{ metrics: ["sold"], groupBy: ["ticket"] }, 'no column "ticket"'],
  [{ metrics: ["sold"], groupBy: ["ticket__gone"] }, 'no column "gone"'],
  [{ metrics: ["sold"], groupBy: ["ticket__later"] }, "no granularity"],
  [{ metrics: ["sold"], groupBy: ["ticket__filled"] }, 'the var "missing" has no value'],
  [{ metrics: ["by_odd"] }, "colour"],
  [{ metrics: ["lost"] }, 'no column "gone"'],
])("%j reads a fault, and is refused with it", async (request, cause) => {
  const { status, body } = await park.call("POST", "/v1/queries", request);
  expect([status, body.detail]).toEqual([422, expect.stringContaining(cause)]);
});
