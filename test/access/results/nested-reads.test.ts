// No relation and no kind of expression reads a table, or a guarded column, around a policy.
import { beforeAll, describe, expect, test } from "vitest";
import { native, simple } from "../../support/definitions.ts";
import { useProject } from "../../support/project.ts";

const orders = (where: string) => `SELECT * FROM (SELECT range AS id, ['north', 'south'][1 + range % 2] AS region,
  range * 3 AS cost, [range, 100] AS sizes, [range * 7] AS margins, {'margin': range} AS books FROM range(6)) WHERE ${where}`;
const one = "SELECT 1 AS id";

/** Each has the column `n`, and reads `value`, a number, or `list`, an array, in one way. */
const reading = (value: string, list: string) => ({
  unnest: `SELECT n FROM orders CROSS JOIN UNNEST(${list}) AS u (n)`,
  left_unnest: `SELECT n FROM orders LEFT JOIN UNNEST(${list}) AS u (n) ON TRUE`,
  unread_unnest: `SELECT 1 AS n FROM (SELECT * FROM orders) o CROSS JOIN UNNEST(o.${list}) AS u (unread)`,
  chained_unnest: `SELECT n FROM orders CROSS JOIN UNNEST(ARRAY[${list}]) AS a (l) CROSS JOIN UNNEST(l) AS b (n)`,
  subquery_in_unnest: `SELECT n FROM one CROSS JOIN UNNEST((SELECT array_agg(${value}) FROM orders)) AS u (n)`,
  unnest_of_subquery: `SELECT n FROM (SELECT array_agg(${value}) AS l FROM orders) CROSS JOIN UNNEST(l) AS u (n)`,
  lateral_column: `SELECT n FROM orders o, LATERAL (SELECT o.${value} + 1 AS n) l`,
  lateral_chain: `SELECT n FROM (SELECT * FROM orders) o, LATERAL (SELECT o.${value} AS m) k, LATERAL (SELECT m AS n) l`,
  lateral_table: `SELECT n FROM one, LATERAL (SELECT sum(${value}) AS n FROM orders WHERE orders.id <> one.id + 90) l`,
  lambda_body: `SELECT transform(ARRAY[1], x -> x + ${value})[1] AS n FROM orders`,
  lambda_list: `SELECT reduce(${list}, 0, (cost, margins) -> cost + margins, cost -> cost) AS n FROM orders`,
  row_value: `SELECT ROW(1, ${value})[2] AS n FROM orders`,
  sort_in_aggregate: `SELECT array_agg(region = 'north' ORDER BY ${value} DESC)[1] AS north, count(*) AS n FROM orders HAVING array_agg(region ORDER BY ${value})[1] IS NOT NULL`,
  grouping_set: `SELECT count(*) AS n FROM orders GROUP BY ROLLUP (${value} % 4, region)`,
  empty_set: `SELECT sum(${value}) AS n FROM orders GROUP BY ()`,
  qualify: `SELECT 1 AS n FROM orders QUALIFY row_number() OVER (ORDER BY ${value}) > 1`,
  page: `SELECT 1 AS n FROM orders ORDER BY ${value} OFFSET 1`,
  except_all: `SELECT n FROM (SELECT 1 AS n, ${value} FROM orders EXCEPT ALL SELECT 1, 0)`,
});

const open = reading("id", "sizes");
const guarded = { ...reading("cost", "margins"), struct_field: "SELECT books.margin AS n FROM orders" };
const named = (prefix: string, queries: object) =>
  Object.entries(queries).map(([name, query]) => ({ name: prefix + name, query }));
const datasets = [...named("open_", open), ...named("guarded_", guarded)];

const files = {
  "shop.yml": native({
    settings: { flavour: "trino" },
    datasets: datasets.map((each) => ({ ...each, queryReads: "tables" })),
    metrics: datasets.map(({ name }) => simple(name, name, "SUM(n)")),
  }),
};
const policies = [
  {
    name: "north",
    table: "orders",
    rows: "region = 'north'",
    fields: ["cost", "margins", "books"],
    unless: { team: ["board"] },
  },
];

const whole = useProject({
  tables: { orders: orders("true"), one },
  files: { ...files, "policies.yml": native({ policies }) },
});
const part = useProject({ tables: { orders: orders("region = 'north'"), one }, files });

let sales: Awaited<ReturnType<typeof whole.as>>;
beforeAll(async () => {
  expect(whole.diagnostics).toEqual([]);
  sales = await whole.as({ team: "sales" });
});

describe("a policy on rows holds", () => {
  test.each(Object.keys(open))("through %s", async (name) => {
    const [mine, expected, all] = await Promise.all(
      [sales, part, whole].map((api) => api.ask({ metrics: [`open_${name}`] })),
    );
    expect([mine, expected, all].map(({ body }) => body.detail)).toEqual([undefined, undefined, undefined]);
    expect(mine.body.rows).toEqual(expected.body.rows);
    expect(all.body.rows).not.toEqual(expected.body.rows);
  });
});

describe("a guarded column is refused", () => {
  test.each(Object.keys(guarded))("through %s", async (name) => {
    const { status, body } = await sales.ask({ metrics: [`guarded_${name}`] });
    expect([status, body.detail]).toEqual([403, expect.stringContaining("keeps the column")]);
  });
});
