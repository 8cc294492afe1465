// Arrays, maps and structs in tables, read through definitions in Trino's SQL.
import { describe, expect, test } from "vitest";
import { native, simple } from "../support/definitions.ts";
import { ENGINE_UNDER_TEST } from "../support/engines.ts";
import { useProject } from "../support/project.ts";
import { expectRows } from "../support/rows.ts";

const baskets = `SELECT * FROM (VALUES
  (1, 'north', 5, ['fig', 'plum', 'fig'], MAP {'a': 1, 'b': 2}, {'city': 'Oslo', 'zip': 15}, [{'sku': 'x', 'price': 3}, {'sku': 'y', 'price': 4}]),
  (2, 'north', 7, ['plum'], MAP {'a': 10}, {'city': 'Rome', 'zip': 21}, [{'sku': 'x', 'price': 5}]),
  (3, 'south', NULL, [], MAP {}, NULL, []),
  (4, 'south', 2, NULL, NULL, {'city': 'Oslo', 'zip': 9}, NULL)
) AS t (id, region, crates, fruits, counts, home, items)`;

/** A query with the columns `k` and `n`, its flavour, and the sum of `n` for each `k`. */
const QUERIES: [flavour: string, sql: string, sums: Record<string, number | null>][] = [
  [
    "trino",
    "SELECT fruit AS k, crates AS n FROM baskets CROSS JOIN UNNEST(fruits) AS f (fruit)",
    { fig: 10, plum: 12 },
  ],
  [
    "trino",
    "SELECT fruit AS k, place AS n FROM baskets, UNNEST(fruits) WITH ORDINALITY AS f (fruit, place)",
    { fig: 4, plum: 3 },
  ],
  [
    "trino",
    "SELECT coalesce(fruit, '-') AS k, id AS n FROM baskets LEFT JOIN UNNEST(fruits) AS f (fruit) ON TRUE",
    { "-": 7, fig: 2, plum: 3 },
  ],
  ["trino", "SELECT fruit AS k, id AS n FROM baskets JOIN UNNEST(fruits) AS f (fruit) ON fruit <> 'fig'", { plum: 3 }],
  ["trino", "SELECT k, n FROM baskets CROSS JOIN UNNEST(counts) AS c (k, n)", { a: 11, b: 2 }],
  ["trino", "SELECT k, n FROM baskets CROSS JOIN UNNEST(items) AS i (k, n)", { x: 8, y: 4 }],
  ["trino", "SELECT sku AS k, i.price / 2 AS n FROM baskets CROSS JOIN UNNEST(items) AS i", { x: 3, y: 2 }],
  ["athena", "SELECT item.sku AS k, item.price AS n FROM baskets CROSS JOIN UNNEST(items) AS i (item)", { x: 8, y: 4 }],
  [
    "trino",
    "SELECT k, n FROM baskets CROSS JOIN UNNEST(fruits, map_values(counts)) AS z (k, n) WHERE id = 2 OR n IS NULL",
    { fig: null, plum: 10 },
  ],
  ["trino", "SELECT 'all' AS k, n FROM UNNEST(sequence(1, 4)) AS s (n)", { all: 10 }],
  [
    "trino",
    "SELECT b.fruits[n] AS k, n FROM baskets b CROSS JOIN UNNEST(ARRAY[1, 3]) AS s (n) WHERE id = 1",
    { fig: 4 },
  ],
  [
    "trino",
    "SELECT k, n FROM baskets b, LATERAL (SELECT b.home.city AS k, b.crates * 2 AS n) l WHERE k IS NOT NULL",
    { Oslo: 14, Rome: 14 },
  ],
  [
    "trino",
    "SELECT region AS k, n FROM baskets b LEFT JOIN LATERAL (SELECT count(*) AS n FROM baskets o WHERE o.region = b.region) l ON TRUE",
    { north: 4, south: 4 },
  ],
  [
    "trino",
    "SELECT k, n FROM (SELECT region AS k, array_agg(id) AS ids FROM baskets GROUP BY 1) CROSS JOIN UNNEST(ids) AS u (n)",
    { north: 3, south: 7 },
  ],
  [
    "trino",
    "SELECT region AS k, cardinality(array_agg(crates) FILTER (WHERE id > 1) OVER (PARTITION BY region)) AS n FROM baskets",
    { north: 2, south: 4 },
  ],
  [
    "trino",
    "SELECT coalesce(region, 'all') AS k, sum(crates) AS n FROM baskets GROUP BY ROLLUP (region)",
    { all: 14, north: 12, south: 2 },
  ],
  ["trino", "SELECT region AS k, 1 AS n FROM baskets EXCEPT ALL SELECT 'north', 1", { north: 1, south: 2 }],
  [
    "trino",
    "SELECT a.region AS k, c.id AS n FROM (baskets a JOIN baskets b ON a.id = b.id) JOIN baskets c ON c.id = b.id",
    { north: 3, south: 7 },
  ],
  [
    "bigquery",
    "SELECT fruit AS k, place AS n FROM baskets, UNNEST(fruits) AS fruit WITH OFFSET AS place",
    { fig: 2, plum: 1 },
  ],
  ["bigquery", "SELECT i.sku AS k, price AS n FROM baskets LEFT JOIN UNNEST(items) i WHERE id < 3", { x: 8, y: 4 }],
  [
    "spark",
    "SELECT fruit AS k, place AS n FROM baskets LATERAL VIEW posexplode(fruits) f AS place, fruit",
    { fig: 2, plum: 1 },
  ],
  [
    "databricks",
    "SELECT nvl(k, '-') AS k, id AS n FROM baskets LATERAL VIEW OUTER explode(counts) c AS k, v",
    { "-": 7, a: 3, b: 1 },
  ],
  [
    "snowflake",
    "SELECT f.value::string AS k, f.index AS n FROM baskets, LATERAL FLATTEN(input => fruits) f",
    { fig: 2, plum: 1 },
  ],
  [
    "snowflake",
    "SELECT region AS k, id AS n FROM baskets QUALIFY row_number() OVER (PARTITION BY k ORDER BY crates DESC) = 1",
    { north: 2, south: 3 },
  ],
  [
    "snowflake",
    "SELECT region AS k, last_value(id) OVER (PARTITION BY region ORDER BY id) AS n FROM baskets",
    { north: 4, south: 8 },
  ],
  ["postgres", "SELECT DISTINCT ON (1) region AS k, id AS n FROM baskets ORDER BY 1, crates", { north: 1, south: 4 }],
];

/** An aggregate, and its value in the north and in the south. */
const METRICS: [sql: string, north: unknown, south: unknown][] = [
  ["SUM(cardinality(filter(fruits, x -> x = 'fig')))", 2, 0],
  ["SUM(reduce(items, 0, (total, x) -> total + x.price, total -> total))", 12, 0],
  ["SUM(home.zip / 2) + SUM(element_at(counts, 'a') / 3)", 20, null],
  ["array_join(array_agg(crates ORDER BY id DESC), ',', '?')", "7,5", "2,?"],
  ["cardinality(array_agg(crates) FILTER (WHERE id % 2 = 1))", 1, 1],
  ["cardinality(array_agg(DISTINCT region))", 1, 1],
  ["listagg(home.city, '+') WITHIN GROUP (ORDER BY id DESC)", "Rome+Oslo", "Oslo"],
  ["map_agg(id, crates)[2]", 7, null],
  ["histogram(home.city)['Oslo']", 1, 1],
  ["max(crates, 2)[1] + min_by(id, crates, 2)[1]", 8, 6],
  ["round(geometric_mean(crates), 3)", 5.916, 2],
  ["regr_slope(crates, id) + regr_intercept(crates, id)", 5, null],
  ["bitwise_or_agg(id)", 3, 7],
  ["approx_percentile(id, ARRAY[0.0, 1.0])[2] + approx_distinct(id, 0.01)", 4, 6],
];

const overQuery = ([flavour, query]: (typeof QUERIES)[number], index: number) => ({
  flavour,
  name: `q${index}`,
  query,
});
const datasets = QUERIES.map(overQuery);

describe.runIf(["duckdb", "trino", "athena"].includes(ENGINE_UNDER_TEST))("nested values", () => {
  const shop = useProject({
    tables: { baskets },
    files: {
      "shop.yml": native({
        settings: { flavour: "trino" },
        datasets: [
          {
            name: "baskets",
            table: "baskets",
            primaryEntity: "basket",
            dimensions: [
              { name: "region" },
              { name: "fruits" },
              { name: "city", sql: "home.city" },
              { name: "zip", sql: "home.zip" },
            ],
          },
        ],
        metrics: [
          simple("crates", "baskets", "SUM(crates)"),
          simple("lopsided", "baskets", "round(skewness(id * id) + kurtosis(id * id), 6)"),
          ...METRICS.map(([sql], index) => simple(`m${index}`, "baskets", sql)),
        ],
      }),
    },
  });

  test("deploy with no warning, and a struct's field has its own type", async () => {
    expect(shop.diagnostics).toEqual([]);
    const { body } = await shop.ask({ metrics: ["crates"], groupBy: ["basket__zip", "basket__fruits"] }, "/v1/sql");
    expect(body.columns.map(({ type }) => type)).toEqual(["bigint", "unknown", "bigint"]);
  });

  test.each(METRICS.map((each, index) => [...each, index]))("%s", async (_, north, south, index) => {
    const { body } = await shop.ask({ metrics: [`m${index}`], groupBy: ["basket__region"] });
    expectRows(body.rows ?? body.detail, [
      ["north", north],
      ["south", south],
    ]);
  });

  test("the moments are Trino's", async () => {
    expectRows((await shop.ask({ metrics: ["lopsided"] })).body.rows, [[-0.182159]]);
  });

  test.each([
    ["contains(basket__fruits, 'fig')", 5],
    ["any_match(basket__fruits, x -> x LIKE 'p%')", 12],
    ["cardinality(basket__fruits) = 1", 7],
  ])("a request may filter by %s", async (condition, crates) => {
    expectRows((await shop.ask({ metrics: ["crates"], where: [condition] })).body.rows, [[crates]]);
  });

  test.each([...new Set(QUERIES.map(([flavour]) => flavour))])("queries in %s", async (flavour) => {
    const own = datasets.filter((each) => each.flavour === flavour);
    const definitions = native({
      settings: { flavour, defaultSchema: shop.schema },
      datasets: own.map(({ name, query }) => ({
        name,
        query,
        queryReads: "tables",
        primaryEntity: name,
        dimensions: [{ name: "k" }],
      })),
      metrics: own.map(({ name }) => simple(`${name}_n`, name, "SUM(n)")),
    });
    expect((await shop.deploy(flavour, { "q.yml": definitions })).body.diagnostics).toEqual([]);
    for (const { name, query } of own) {
      const { body } = await shop.ask({ metrics: [`${name}_n`], groupBy: [`${name}__k`] });
      expect
        .soft(body.rows ? Object.fromEntries(body.rows) : body.detail, query)
        .toEqual(QUERIES.find(([, sql]) => sql === query)[2]);
    }
  });
});
