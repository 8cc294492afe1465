// A bound and printed SELECT gives, on the engine under test, the rows that DuckDB gives the text as written.
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { attempt, Refusal } from "../../lib/base/refusal.ts";
import { bindQuery, relationOf } from "../../lib/sql/bind/query.ts";
import { column } from "../../lib/sql/build.ts";
import { DIALECTS } from "../../lib/sql/dialects/index.ts";
import { namesReadBy } from "../../lib/sql/parse/query-parser.ts";
import { print } from "../../lib/sql/print/print.ts";
import { typeNamed } from "../../lib/sql/types.ts";
import { type Database, openDatabase } from "../dialects/databases.ts";
import { comparable } from "../dialects/values.ts";
import { ENGINE_UNDER_TEST } from "../support/engines.ts";
import { writeProject } from "../support/project.ts";

const TABLES = {
  orders: {
    columns: "id INT, customer INT, amount DOUBLE, price DECIMAL(6, 2), day DATE, status TEXT",
    rows: [
      [1, 10, 5, 1.25, "2024-01-01", "paid"],
      [2, 10, 7.5, 2.5, "2024-01-02", "open"],
      [3, 20, null, 2.5, "2024-02-02", "paid"],
      [4, null, 1, null, null, null],
      [5, 99, 7.5, 9.75, "2024-02-09", "paid"],
      [6, 10, 1e17, 1, "2023-12-31", "void"],
    ],
  },
  customers: {
    columns: "customer INT, name TEXT, joined TIMESTAMP",
    rows: [
      [10, "Ada", "2024-01-01 00:00:00"],
      [20, "Bo", "2024-02-01 08:30:00"],
      [30, "Cy", null],
      [null, "Nobody", null],
    ],
  },
};

let project: Awaited<ReturnType<typeof writeProject>>;
let reference: Database;
let engine: Database;

beforeAll(async () => {
  project = await writeProject({ tables: TABLES });
  reference = await openDatabase("duckdb", join(project.folder, "data"));
  await reference.run(`USE ${project.schema}`);
  engine = await openDatabase(ENGINE_UNDER_TEST, join(project.folder, "data"));
});
afterAll(() => Promise.all([reference.close(), engine.close()]).then(project.remove));

function read([name]: readonly string[]) {
  if (!TABLES[name]) throw new Refusal("unknown_table", `There is no table ${name}.`);
  const columns = TABLES[name].columns.split(/, (?!\d)/).map((each) => each.split(/ (.*)/));
  return {
    table: { schema: project.schema, name },
    weight: 1,
    columns: columns.map(([name, type]) => ({ name, type: typeNamed(type) })),
  };
}

const unordered = (rows: unknown[][]) => rows.map((row) => JSON.stringify(row.map(comparable))).sort();

/** Reads the query as a dataset is read: by the names of its columns, from a subquery. */
async function expectSameRows(sql: string, flavour = "duckdb", asDuckDbWritesIt = sql) {
  const bound = bindQuery(sql, { flavour, read });
  const items = bound.columns.map(({ name, type }) => ({ name, expr: column(name, type, "q") }));
  const printed = print(
    { with: [], select: { kind: "select", items, from: relationOf(bound, "q") } },
    DIALECTS[ENGINE_UNDER_TEST],
  );
  const expected = await reference.run(asDuckDbWritesIt);
  expect(expected.rows.length).toBeGreaterThan(0);
  expect(unordered((await engine.run(printed)).rows), printed).toEqual(unordered(expected.rows));
}

const QUERIES = {
  joins: [
    ...["JOIN", "LEFT JOIN", "RIGHT OUTER JOIN", "FULL JOIN"].flatMap((join) => [
      `SELECT o.id, c.* FROM orders o ${join} customers AS c ON o.customer = c.customer AND o.amount > 5`,
      `SELECT * FROM orders ${join} customers USING (customer)`,
    ]),
    "SELECT customer, a.id, b.id AS other, name FROM orders a FULL JOIN customers USING (customer) LEFT JOIN orders b USING (customer)",
    "SELECT id, name FROM orders, customers WHERE orders.customer = customers.customer",
    "SELECT id, name FROM orders CROSS JOIN customers",
    "SELECT ID, Customers.NAME FROM orders JOIN customers ON day >= joined",
    "SELECT * FROM customers c SEMI JOIN orders o ON o.customer = c.customer",
    "SELECT name, customer FROM customers ANTI JOIN orders USING (customer) WHERE name <> 'Ada'",
    "SELECT * EXCLUDE (joined) FROM customers",
  ],
  "CTEs and subqueries": [
    "WITH paid AS (SELECT * FROM orders WHERE status = 'paid'), n (total) AS (SELECT count(*) FROM paid) SELECT id, total FROM paid, n",
    "WITH orders AS (SELECT id + 1 AS id FROM orders) SELECT a.id, b.id AS next FROM orders a JOIN orders b ON b.id = a.id + 1",
    "WITH t AS (SELECT 1 AS x) SELECT x, y FROM t, (WITH t AS (SELECT 2 AS y) SELECT * FROM t) u",
    "SELECT b FROM (SELECT id, status FROM orders) AS t (a, b) WHERE a > 2",
    "SELECT * FROM (VALUES (1, 'a', NULL), (2.5, NULL, NULL), (3, 'c', DATE '2024-01-01')) v (n, s, d)",
    "SELECT name, (SELECT max(amount) FROM orders o WHERE o.customer = c.customer) AS most FROM customers c",
    "SELECT id FROM orders WHERE amount > (SELECT avg(amount) FROM orders WHERE id < 6)",
    "SELECT id FROM orders o WHERE EXISTS (SELECT * FROM orders WHERE orders.customer = o.customer AND id > o.id)",
    "SELECT name FROM customers WHERE NOT EXISTS (SELECT 1 FROM orders WHERE customer = customers.customer)",
    "SELECT name, customer NOT IN (SELECT customer FROM orders) AS idle FROM customers",
    "SELECT name FROM customers WHERE joined IN (SELECT day FROM orders)",
    "SELECT id, amount * 2 AS twice, twice + 1 AS more FROM orders",
  ],
  "set operations": [
    ...["UNION", "UNION ALL", "INTERSECT", "EXCEPT"].map(
      (operator) => `SELECT customer FROM orders ${operator} SELECT customer FROM customers`,
    ),
    "SELECT 30 AS c UNION SELECT customer FROM orders INTERSECT SELECT customer FROM customers",
    "SELECT customer FROM orders UNION SELECT 1 UNION ALL SELECT 1 EXCEPT SELECT 10",
    "(SELECT id FROM orders ORDER BY id DESC LIMIT 2) UNION ALL (SELECT customer FROM customers ORDER BY name LIMIT 1)",
    "SELECT id AS n FROM orders UNION SELECT customer FROM customers ORDER BY n DESC LIMIT 3",
    "SELECT n / 2 AS half FROM (SELECT id AS n FROM orders UNION ALL SELECT price FROM orders) t",
    "SELECT day FROM orders UNION SELECT joined FROM customers",
    "SELECT status, count(*) AS n FROM orders GROUP BY 1 UNION ALL SELECT DISTINCT 'all', 0.5 FROM orders",
  ],
  groups: [
    "SELECT status, count(*) AS n, sum(price) / count(*) AS mean FROM orders GROUP BY status",
    "SELECT date_trunc('month', joined) AS month, count(*) AS n FROM customers GROUP BY month",
    "SELECT year(day) + 1 AS later, count(*) AS n FROM orders GROUP BY year(day)",
    "SELECT id % 2 AS id, count(*) AS n FROM orders GROUP BY id",
    "SELECT upper(status) AS s, 'x' AS mark, 1 AS one, min(day) AS since FROM orders GROUP BY ALL",
    "SELECT 'x' AS mark FROM orders GROUP BY ALL",
    "SELECT 'x' AS mark, count(*) AS n FROM orders WHERE id < 0 GROUP BY ALL",
    "SELECT 'x' AS mark, status, count(*) AS n FROM orders GROUP BY 1, 2",
    "SELECT customer, count(*) AS n FROM orders GROUP BY customer HAVING n > 1 OR max(amount) = 1",
    "SELECT count(DISTINCT status) AS n, sum(id) FILTER (WHERE amount > 5) AS big FROM orders HAVING count(*) > 0",
    "SELECT count(*) AS n, max(id) AS last FROM orders WHERE id < 0",
    "SELECT DISTINCT customer, status = 'paid' AS paid FROM orders ORDER BY 1, paid LIMIT 3",
    "SELECT status FROM orders GROUP BY status ORDER BY count(*) DESC, status LIMIT 2",
    "SELECT -id AS id FROM orders ORDER BY id LIMIT 1",
    "SELECT -id AS id FROM orders ORDER BY id + 0 LIMIT 1",
  ],
  "grouping sets": [
    "SELECT status, customer, grouping(status, customer) AS g, count(*) AS n FROM orders GROUP BY ROLLUP (status, customer)",
    "SELECT status, customer, sum(price) AS total FROM orders GROUP BY CUBE (status, customer) HAVING grouping(status) = 1",
    "SELECT status, day, count(*) AS n FROM orders GROUP BY GROUPING SETS ((status, day), status, (), ())",
    "SELECT status, id % 2 AS odd, grouping(id % 2) AS g, sum(id % 2) AS n FROM orders GROUP BY status, ROLLUP (id % 2)",
    "SELECT upper(status) AS s, year(day) AS y, count(*) AS n FROM orders GROUP BY ROLLUP ((upper(status), year(day)))",
    "SELECT count(*) AS n FROM orders WHERE id < 0 GROUP BY ROLLUP (status)",
    "SELECT count(*) AS n FROM orders GROUP BY ()",
    "SELECT status, grouping(status) AS g FROM orders GROUP BY status",
  ],
  pages: [
    "SELECT id FROM orders ORDER BY id LIMIT 2 OFFSET 1",
    "SELECT id FROM orders ORDER BY id OFFSET 4",
    "SELECT id FROM orders ORDER BY id OFFSET 1 ROW FETCH NEXT 2 ROWS ONLY",
    "SELECT id FROM orders UNION SELECT 9 ORDER BY id DESC FETCH FIRST ROW ONLY",
    "(SELECT id FROM orders ORDER BY id OFFSET 5) UNION ALL SELECT 0",
  ],
  windows: [
    "SELECT id, row_number() OVER (PARTITION BY customer ORDER BY day DESC) AS n, rank() OVER (ORDER BY amount) AS r FROM orders",
    "SELECT id, dense_rank() OVER w AS d, percent_rank() OVER w AS p, cume_dist() OVER w AS c FROM orders WINDOW w AS (ORDER BY amount NULLS FIRST)",
    "SELECT id, ntile(2) OVER w AS n, lag(id, 2, 0.5) OVER w AS earlier, lead(status) OVER w AS later FROM (SELECT id * 1e0 AS id, status FROM orders) o WINDOW w AS (ORDER BY id)",
    "SELECT id, sum(price) OVER (ORDER BY amount) AS running, count(*) OVER () AS n FROM orders",
    "SELECT id, sum(amount) OVER w AS s, avg(amount) OVER w AS a FROM orders WHERE day IS NOT NULL WINDOW w AS (ORDER BY day ROWS 1 PRECEDING)",
    "SELECT id, avg(id) OVER (ORDER BY id RANGE BETWEEN 1 PRECEDING AND 2 FOLLOWING) AS a FROM orders",
    "SELECT id, sum(id) FILTER (WHERE status = 'paid') OVER (ORDER BY id) AS paid FROM orders",
    "SELECT id, first_value(amount) OVER w AS f, last_value(amount IGNORE NULLS) OVER w AS l, nth_value(id, 2) OVER w AS n FROM orders WINDOW w AS (ORDER BY id)",
    "SELECT id, first_value(amount IGNORE NULLS) OVER (ORDER BY id ROWS BETWEEN CURRENT ROW AND 1 FOLLOWING) AS f FROM orders",
    "SELECT id, lag(amount IGNORE NULLS) OVER (ORDER BY id) AS earlier FROM orders",
    "SELECT status, count(*) / sum(count(*)) OVER () AS share FROM orders GROUP BY status",
    "SELECT id, min(status) OVER w AS m, bool_or(id > 2) OVER w AS b FROM orders WINDOW w AS (PARTITION BY customer)",
    "SELECT id, stddev(price) OVER w AS s, covar_pop(id, price) OVER w AS c FROM orders WINDOW w AS (ORDER BY id ROWS 2 PRECEDING)",
    "SELECT id, corr(id, price) OVER (PARTITION BY status) AS c FROM orders WHERE status = 'paid'",
    "SELECT id, median(price + 0e0) OVER w AS m, quantile_disc(id, 0.5) OVER w AS q, max_by(id, -id) OVER w AS b FROM orders WINDOW w AS (PARTITION BY customer)",
  ],
};

describe.each(Object.entries(QUERIES))("%s", (_, queries) => {
  test.each(queries)("%s", (sql) => expectSameRows(sql));
});

const FIRST = "SELECT id FROM orders ORDER BY";
const RANK = "SELECT id, rank() OVER (ORDER BY amount";

test.each([
  ["spark", `${FIRST} amount LIMIT 1`, `${FIRST} amount NULLS FIRST LIMIT 1`],
  ["spark", `${RANK} DESC) AS r FROM orders`, `${RANK} DESC NULLS LAST) FROM orders`],
  ["spark", `${RANK}) AS r FROM orders`, `${RANK} NULLS FIRST) FROM orders`],
  ["postgres", `${FIRST} amount DESC LIMIT 1`, `${FIRST} amount DESC NULLS FIRST LIMIT 1`],
  ["postgres", "SELECT sum(id) / count(*) AS n FROM orders", "SELECT sum(id) // count(*) FROM orders"],
  [
    "spark",
    'SELECT `id` FROM orders o LEFT ANTI JOIN customers c ON c.name = "Ada" AND c.customer = o.customer',
    "VALUES (3), (4), (5)",
  ],
  [
    "spark",
    "SELECT id, any_value(customer) OVER w AS a, approx_count_distinct(id) OVER w AS n FROM orders WHERE id < 4 WINDOW w AS (PARTITION BY customer)",
    "VALUES (1, 10, 2), (2, 10, 2), (3, 20, 1)",
  ],
])("in %s, %s", (flavour, sql, same) => expectSameRows(sql, flavour, same));

// The fault is at the ^.
test.each([
  ["SELECT ^amont FROM orders", 'no column "amont"'],
  ["SELECT id FROM ^order_lines", "no table"],
  ["SELECT ^customer FROM orders JOIN customers ON TRUE", "Several tables have"],
  ["SELECT ^orders.id FROM orders o", "no column"],
  ["SELECT ^c.* FROM orders", "not in the FROM clause"],
  ["SELECT id FROM orders JOIN ^customers USING (id)", 'no column "id"'],
  ["SELECT ^id FROM customers c SEMI JOIN orders o ON o.customer = c.customer", 'no column "id"'],
  ["SELECT status, ^id FROM orders GROUP BY status", "neither grouped by nor aggregated"],
  ["SELECT status FROM orders GROUP BY status ORDER BY ^id", "neither grouped by nor aggregated"],
  ["SELECT count(*) FROM orders GROUP BY ^1", "cannot be grouped by an aggregate"],
  ["SELECT id FROM orders ORDER BY ^2", "no column at this position"],
  ["SELECT DISTINCT status FROM orders ORDER BY ^id", "only by its own columns"],
  ["SELECT id FROM orders WHERE ^sum(id) > 1", "not allowed here"],
  ["SELECT id FROM orders WHERE ^rank() OVER (ORDER BY id) = 1", "not allowed here"],
  ["SELECT ^sum(max(id)) FROM orders", "another aggregate inside"],
  ["SELECT ^lag(lag(id) OVER (ORDER BY id)) OVER (ORDER BY id) FROM orders", "another window"],
  ["SELECT rank() OVER ^w FROM orders", 'no window "w"'],
  ["SELECT id FROM orders ^UNION SELECT id, day FROM orders", "different numbers of columns"],
  ["SELECT id FROM orders ^UNION SELECT day FROM orders", "cannot be compared or combined"],
  ["SELECT ^(SELECT id, day FROM orders)", "exactly one column"],
  ["^SELECT id, id FROM orders", 'two columns called "id"'],
  ["SELECT id FROM orders WHERE ^status", "needs a boolean"],
  ["SELECT 1 FROM orders, customers c ^RIGHT JOIN orders o ON TRUE", "ambiguous"],
  ["WITH ^RECURSIVE t AS (SELECT 1) SELECT * FROM t", "RECURSIVE is not supported"],
  ["SELECT ^grouping(id) FROM orders GROUP BY ROLLUP (status)", "only keys of the GROUP BY"],
  ["SELECT id FROM orders ^TABLESAMPLE BERNOULLI (5)", "TABLESAMPLE is not supported"],
  ["SELECT id FROM orders, ^UNNEST(status) AS u (s)", "needs an array or a map"],
  ["SELECT id FROM orders, ^UNNEST([1]) AS u (a, b)", "2 column names are given for 1"],
  ["SELECT id FROM orders LEFT JOIN ^UNNEST([1]) AS u (a) ON a = id", "must be ON TRUE"],
  ["SELECT id FROM orders FULL JOIN ^LATERAL (SELECT id AS a) l ON TRUE", "cannot be the right side"],
  ["SELECT id FROM orders o, (SELECT ^o.id AS a) l", 'no column "o.id"'],
  ["SELECT id FROM orders; ^DROP TABLE orders", "the end of the query"],
  ["^DELETE FROM orders", '"SELECT"'],
])("%s is refused", (marked, message) => {
  const refusal = attempt(() => bindQuery(marked.replace("^", ""), { flavour: "duckdb", read }));
  expect(refusal.message).toContain(message);
  expect(refusal.details.offset).toBe(marked.indexOf("^"));
});

test("the names that a query reads leave out its own CTEs, only where those are in scope", () => {
  const sql = "SELECT * FROM (WITH a AS (SELECT * FROM x.a) SELECT * FROM a) t JOIN a ON id IN (SELECT id FROM `b c`)";
  expect(namesReadBy(sql, "spark")).toEqual([["x", "a"], ["a"], ["b c"]]);
});
