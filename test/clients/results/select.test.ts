import { beforeAll, describe, expect, test } from "vitest";
import { useProject } from "../../support/project.ts";
import { openReference, plain, SHOP, sorted } from "../shop.ts";
import { sqlClient } from "../sql-client.ts";

const shop = useProject(SHOP);
const sql = () => sqlClient(shop.url);
let reference: Awaited<ReturnType<typeof openReference>>;
beforeAll(async () => {
  reference = await openReference();
});

const BUYERS = "count(DISTINCT customer_id)";
const TOP_TWO = "SELECT status FROM o GROUP BY 1 ORDER BY sum(amount) DESC LIMIT 2";
const RANKED = "SELECT sale__status AS s__, SUM(revenue) AS m__ FROM orders GROUP BY 1 ORDER BY m__ DESC LIMIT 2";

/** Each is a title, Vernier's SQL, and plain SQL for the same rows. They are compared in order if both give one. */
function agree(cases: [string, string, string][]) {
  test.each(cases)("%s", async (_, ours, theirs) => {
    const [rows, expected] = [await sql().rows(ours), await reference(theirs)];
    const tidy = /ORDER BY[^)]*$/.test(theirs) ? plain : sorted;
    expect(tidy(rows)).toEqual(tidy(expected));
    expect(expected.length > 0 || /no row/.test(_)).toBe(true);
  });
}

describe("a SELECT that aggregates", () =>
  agree([
    [
      "MEASURE, AGG and SUM are the metric at that grouping",
      "SELECT date_trunc('month', metric_time), customer__country, MEASURE(buyers), AGG(fees), SUM(average_order) FROM vernier.metrics.orders GROUP BY 1, 2",
      `SELECT date_trunc('month', ordered_at), country, ${BUYERS}, sum(fee), avg(amount) FROM o GROUP BY 1, 2`,
    ],
    [
      "a metric's own aggregate",
      "SELECT MAX(largest_order), COUNT(DISTINCT buyers), COUNT(order_count) FROM orders",
      `SELECT max(amount), ${BUYERS}, count(*) FROM o`,
    ],
    [
      "bounds within a day are exact",
      "SELECT CAST(metric_time AS DATE), SUM(buyers) FROM orders WHERE metric_time > TIMESTAMP '2024-02-03 12:30:00' AND metric_time <= DATE '2024-03-05' GROUP BY 1",
      `SELECT ordered_at::DATE, ${BUYERS} FROM o WHERE ordered_at > '2024-02-03 12:30' AND ordered_at <= '2024-03-05 00:00' GROUP BY 1`,
    ],
    [
      "a condition on a truncated time keeps whole periods",
      "SELECT SUM(revenue) FROM orders WHERE date_trunc('month', metric_time) >= DATE '2024-02-15' AND date_trunc('month', metric_time) <= DATE '2024-04-15'",
      "SELECT sum(amount) FROM o WHERE ordered_at >= '2024-03-01' AND ordered_at < '2024-05-01'",
    ],
    [
      "the months of weeks are not months",
      "SELECT date_trunc('month', date_trunc('week', metric_time)), MEASURE(buyers) FROM orders GROUP BY 1",
      `SELECT date_trunc('month', date_trunc('week', ordered_at)), ${BUYERS} FROM o GROUP BY 1`,
    ],
    [
      "names as a request spells them",
      "SELECT metric_time__quarter, country, MEASURE(Revenue) FROM orders GROUP BY 1, 2",
      "SELECT date_trunc('quarter', ordered_at), country, sum(amount) FROM o GROUP BY 1, 2",
    ],
    [
      "an alias is not taken for a dimension's short name",
      "SELECT substr(sale__status, 1, 1) = 'o' AS status, MEASURE(buyers) FROM orders GROUP BY status",
      `SELECT substr(status, 1, 1) = 'o', ${BUYERS} FROM o GROUP BY 1`,
    ],
    [
      "HAVING, a key that is not selected, ORDER BY, OFFSET and LIMIT",
      "SELECT upper(customer__country), MEASURE(revenue) / MEASURE(order_count) FROM orders GROUP BY customer__country, sale__channel HAVING MEASURE(buyers) > 3 ORDER BY MEASURE(revenue) DESC OFFSET 1 LIMIT 4",
      `SELECT upper(country), sum(amount) // count(*) FROM o GROUP BY country, channel HAVING ${BUYERS} > 3 ORDER BY sum(amount) + 0 DESC, 1 LIMIT 4 OFFSET 1`,
    ],
    [
      "a running total",
      "SELECT date_trunc('month', metric_time), MEASURE(revenue_so_far) FROM orders WHERE metric_time >= TIMESTAMP '2024-03-01 00:00:00' AND metric_time < TIMESTAMP '2024-06-01 00:00:00' GROUP BY 1",
      "SELECT * FROM (SELECT date_trunc('month', ordered_at) m, sum(sum(amount)) OVER (ORDER BY m) FROM o GROUP BY 1) WHERE m BETWEEN '2024-03-01' AND '2024-05-01'",
    ],
    [
      "all_metrics spans datasets",
      "SELECT date_trunc('month', metric_time), MEASURE(visit_count), MEASURE(orders_per_visit) FROM all_metrics WHERE metric_time < DATE '2024-06-01' AND customer__country = 'DE' GROUP BY 1",
      `SELECT m, v, n / v FROM (SELECT date_trunc('month', visited_on) m, count(*) v FROM visits JOIN customers USING (customer_id) WHERE country = 'DE' GROUP BY 1)
       JOIN (SELECT date_trunc('month', ordered_at) m, count(*) n FROM o WHERE country = 'DE' GROUP BY 1) USING (m) WHERE m < '2024-06-01'`,
    ],
    [
      "ROLLUP and GROUPING",
      "SELECT sale__channel, customer__segment, GROUPING(customer__segment, sale__channel), MEASURE(buyers) FROM orders GROUP BY ROLLUP (sale__channel, customer__segment)",
      `SELECT channel, segment, GROUPING(segment, channel), ${BUYERS} FROM o GROUP BY ROLLUP (channel, segment)`,
    ],
    [
      "grouping sets without the detail rows, and with a condition",
      "SELECT sale__channel, customer__segment, SUM(buyers), SUM(buyers) FILTER (WHERE sale__amount > 300) FROM orders GROUP BY GROUPING SETS ((sale__channel), (customer__segment), ())",
      `SELECT channel, segment, ${BUYERS}, ${BUYERS} FILTER (amount > 300) FROM o GROUP BY GROUPING SETS ((channel), (segment), ())`,
    ],
    [
      "a condition on a key holds in the totals that leave the key out",
      "SELECT sale__amount > 99, SUM(CASE WHEN sale__amount > 99 THEN buyers END) FROM orders GROUP BY ROLLUP (sale__amount > 99)",
      `SELECT amount > 99, nullif(${BUYERS} FILTER (amount > 99), 0) FROM o GROUP BY ROLLUP (amount > 99)`,
    ],
    ["a total of nothing", "SELECT SUM(revenue), SUM(buyers) FROM orders WHERE false", "SELECT NULL, 0"],
    [
      "a saved query is a view",
      "SELECT * FROM by_status WHERE buyers > 1",
      `SELECT status, sum(amount), ${BUYERS} FROM o GROUP BY 1 HAVING ${BUYERS} > 1`,
    ],
  ]));

describe("SQL around it", () =>
  agree([
    [
      "windows",
      "SELECT sale__status, rank() OVER (ORDER BY SUM(revenue) DESC), 1e0 * SUM(revenue) / SUM(SUM(revenue)) OVER () FROM orders GROUP BY 1",
      "SELECT status, rank() OVER (ORDER BY sum(amount) DESC), sum(amount) / sum(sum(amount)) OVER () FROM o GROUP BY 1",
    ],
    [
      "a CTE that is read twice, a join and a union",
      `WITH c AS (SELECT customer__country AS k, MEASURE(buyers) AS b FROM orders GROUP BY 1)
       SELECT k, b, v FROM c JOIN (SELECT customer__country AS k, MEASURE(visit_count) AS v FROM visits GROUP BY 1) x USING (k)
       UNION ALL SELECT 'most', max(b), count(*) FROM c`,
      `WITH c AS (SELECT country k, ${BUYERS} b FROM o GROUP BY 1)
       SELECT k, b, v FROM c JOIN (SELECT country k, count(*) v FROM visits JOIN customers USING (customer_id) GROUP BY 1) USING (k)
       UNION ALL SELECT 'most', max(b), count(*) FROM c`,
    ],
    [
      "a sum of a metric that adds, and the mean of one that does not",
      "SELECT s, SUM(r), AVG(b) FROM (SELECT sale__status s, sale__channel, MEASURE(revenue) r, MEASURE(buyers) b FROM orders GROUP BY 1, 2) GROUP BY 1",
      `SELECT s, sum(r), avg(b) FROM (SELECT status s, channel, sum(amount) r, ${BUYERS} b FROM o GROUP BY 1, 2) GROUP BY 1`,
    ],
    [
      "a sum that merges no groups, and a pivot",
      "SELECT s, SUM(CASE WHEN c = 'web' THEN b ELSE 0 END) FROM (SELECT sale__status s, sale__channel c, MEASURE(buyers) b FROM orders GROUP BY 1, 2) GROUP BY 1",
      `SELECT status, ${BUYERS} FILTER (channel = 'web') FROM o GROUP BY 1`,
    ],
    [
      "subqueries in conditions",
      `SELECT sale__channel, MEASURE(buyers) FROM orders WHERE sale__status IN (SELECT s__ FROM (${RANKED})) GROUP BY 1 HAVING MEASURE(revenue) * 6 > (SELECT MEASURE(revenue) FROM orders)`,
      `SELECT channel, ${BUYERS} FROM o WHERE status IN (${TOP_TWO}) GROUP BY 1 HAVING sum(amount) * 6 > (SELECT sum(amount) FROM o)`,
    ],
    ["no table at all", "SELECT 7 / 2, DATE '2024-03-01' + INTERVAL '1' DAY", "SELECT 3, '2024-03-02'"],
  ]));

describe("dimensions alone", () =>
  agree([
    [
      "the values that the table's rows have",
      "SELECT DISTINCT customer__country AS column_values FROM orders LIMIT 1000",
      "SELECT DISTINCT country FROM o",
    ],
    [
      "extremes and a distinct count",
      "SELECT sale__channel, MIN(metric_time), MAX(date_trunc('month', metric_time)), COUNT(DISTINCT customer) FROM orders WHERE sale__amount > 99 GROUP BY 1",
      `SELECT channel, min(ordered_at), max(date_trunc('month', ordered_at)), ${BUYERS} FROM o WHERE amount > 99 GROUP BY 1`,
    ],
    ["rows", "SELECT sale__status FROM orders WHERE sale__amount < 30", "SELECT status FROM o WHERE amount < 30"],
    ["whether there are rows", "SELECT 1 FROM orders HAVING COUNT(1) > 0", "SELECT 1"],
  ]));

describe("the shapes of Superset", () =>
  agree([
    [
      "weeks from Sunday",
      "SELECT DATE_TRUNC('week', CAST(metric_time AS TIMESTAMP) + interval '1' day) - interval '1' day AS t, sum(buyers) FROM metrics.orders GROUP BY DATE_TRUNC('week', CAST(metric_time AS TIMESTAMP) + interval '1' day) - interval '1' day",
      `SELECT ordered_at::DATE - dayofweek(ordered_at)::INT, ${BUYERS} FROM o GROUP BY 1`,
    ],
    [
      "five minutes",
      "SELECT date_trunc('minute', CAST(metric_time AS TIMESTAMP)) - interval '1' minute * (minute(CAST(metric_time AS TIMESTAMP)) % 5), sum(buyers) FROM orders GROUP BY 1",
      `SELECT time_bucket(INTERVAL 5 MINUTE, ordered_at), ${BUYERS} FROM o GROUP BY 1`,
    ],
    [
      "a series limit",
      `SELECT date_trunc('quarter', metric_time), sale__status, SUM(buyers) FROM orders JOIN (${RANKED}) AS series_limit ON sale__status = s__ GROUP BY 1, 2`,
      `SELECT date_trunc('quarter', ordered_at), status, ${BUYERS} FROM o WHERE status IN (${TOP_TWO}) GROUP BY 1, 2`,
    ],
    [
      "a series limit on two columns",
      "SELECT sale__status, customer, SUM(revenue) FROM orders JOIN (SELECT sale__status AS s__, customer AS c__, SUM(revenue) AS m FROM orders GROUP BY 1, 2 ORDER BY m DESC LIMIT 3) AS l ON sale__status = s__ AND customer = c__ GROUP BY 1, 2",
      "SELECT * FROM (SELECT status, customer_id, sum(amount) r FROM o GROUP BY 1, 2 ORDER BY r DESC LIMIT 3)",
    ],
    [
      "the other series as one",
      `SELECT CASE WHEN (series_limit.s__ IS NOT NULL) THEN sale__status ELSE 'Others' END AS s, SUM(buyers) FROM orders LEFT OUTER JOIN (${RANKED}) AS series_limit ON sale__status = s__
       GROUP BY CASE WHEN (series_limit.s__ IS NOT NULL) THEN sale__status ELSE 'Others' END`,
      `SELECT CASE WHEN status IN (${TOP_TWO}) THEN status ELSE 'Others' END, ${BUYERS} FROM o GROUP BY 1`,
    ],
    [
      "a virtual dataset",
      "SELECT sale__channel, sum(buyers) FROM (SELECT * FROM orders WHERE sale__amount > 50) AS virtual_table WHERE sale__status IN ('paid', 'O''Hare') GROUP BY sale__channel",
      `SELECT channel, ${BUYERS} FROM o WHERE amount > 50 AND status IN ('paid', 'O''Hare') GROUP BY 1`,
    ],
  ]));

describe("the shapes of Metabase, which was not run", () =>
  agree([
    [
      "full names, a zone and instants",
      `-- Metabase:: userID: 1
       SELECT DATE_TRUNC('day', "metrics"."orders"."metric_time" AT TIME ZONE 'Asia/Tokyo') AS "metric_time", SUM("metrics"."orders"."buyers") AS "sum" FROM "metrics"."orders"
       WHERE "metrics"."orders"."metric_time" >= from_iso8601_timestamp('2024-03-01T00:00+09:00') AND "metrics"."orders"."metric_time" < timestamp '2024-03-31 15:00 UTC'
       GROUP BY DATE_TRUNC('day', "metrics"."orders"."metric_time" AT TIME ZONE 'Asia/Tokyo') ORDER BY DATE_TRUNC('day', "metrics"."orders"."metric_time" AT TIME ZONE 'Asia/Tokyo') ASC`,
      `SELECT (ordered_at + INTERVAL 9 HOUR)::DATE d, ${BUYERS} FROM o WHERE d >= '2024-03-01' AND d < '2024-04-01' GROUP BY 1 ORDER BY 1`,
    ],
    [
      "a time that is relative to now",
      "SELECT SUM(order_count) FROM orders WHERE metric_time >= date_trunc('day', date_add('year', -100, now())) AND date(metric_time) < date(now())",
      "SELECT count(*) FROM o",
    ],
    [
      "a source with computed columns",
      `SELECT "source"."size", SUM("source"."buyers") AS "sum", SUM("source"."revenue") AS "sum" FROM (SELECT buyers, revenue, fees, CASE WHEN sale__amount > 200 THEN 'big' ELSE 'small' END AS size FROM orders) AS "source" GROUP BY "source"."size"`,
      `SELECT CASE WHEN amount > 200 THEN 'big' ELSE 'small' END, ${BUYERS}, sum(amount) FROM o GROUP BY 1`,
    ],
    [
      "metrics under conditions, which keep every group",
      "SELECT customer, SUM(CASE WHEN sale__amount > 390 THEN average_order ELSE 0.0 END), SUM(CASE WHEN sale__status = 'void' THEN revenue END), SUM(CASE WHEN customer < 3 THEN fees END), SUM(revenue) FROM orders GROUP BY 1",
      "SELECT customer_id, coalesce(avg(amount) FILTER (amount > 390), 0), sum(amount) FILTER (status = 'void'), sum(fee) FILTER (customer_id < 3), sum(amount) FROM o GROUP BY 1",
    ],
    [
      "pages by row_number",
      "SELECT c, b FROM (SELECT customer AS c, SUM(revenue) AS b, row_number() OVER (ORDER BY customer) AS __rownum__ FROM orders GROUP BY customer) WHERE __rownum__ > 5 ORDER BY c LIMIT 5",
      "SELECT customer_id, sum(amount) FROM o GROUP BY 1 ORDER BY 1 LIMIT 5 OFFSET 5",
    ],
  ]));

describe("the shapes of Tableau, Power BI and Grafana, which were not run", () =>
  agree([
    [
      "casts, and groups as CASE",
      `SELECT CAST("o"."customer" AS VARCHAR), (CASE WHEN "o"."sale__status" IN ('open', 'void') THEN 'unpaid' ELSE CAST("o"."sale__status" AS VARCHAR) END), SUM(CAST("o"."average_order" AS DOUBLE)) FROM "metrics"."orders" "o" GROUP BY 1, 2`,
      "SELECT customer_id, CASE WHEN status IN ('open', 'void') THEN 'unpaid' ELSE status END, avg(amount) FROM o GROUP BY 1, 2",
    ],
    ["a total", "SELECT SUM(buyers) FROM orders HAVING (COUNT(1) > 0)", `SELECT ${BUYERS} FROM o`],
    [
      "no row for a total of no data",
      "SELECT SUM(buyers) FROM orders WHERE sale__amount < 0 HAVING (COUNT(1) > 0)",
      "SELECT 1 WHERE false",
    ],
    [
      "a month as date arithmetic",
      "SELECT CAST(metric_time AS DATE) - (EXTRACT(DAY FROM metric_time) - 1) * INTERVAL '1' DAY, SUM(buyers) FROM orders GROUP BY 1",
      `SELECT date_trunc('month', ordered_at), ${BUYERS} FROM o GROUP BY 1`,
    ],
    [
      "the top values, of which NULL is one",
      `SELECT o.sale__channel, o.sale__status, SUM(o.buyers) FROM orders o INNER JOIN (SELECT sale__channel AS c, SUM(revenue) AS "$__alias__0" FROM orders WHERE coalesce(sale__channel, 'web') = 'web' GROUP BY 1 ORDER BY 2 DESC LIMIT 2) t0 ON (o.sale__channel IS NOT DISTINCT FROM t0.c) GROUP BY 1, 2`,
      `SELECT channel, status, ${BUYERS} FROM o WHERE coalesce(channel, 'web') = 'web' GROUP BY 1, 2`,
    ],
    [
      "rows, grouped and wrapped, with a distinct count",
      `SELECT "_"."c", "_"."a0" FROM (SELECT "rows"."c", COUNT(DISTINCT "rows"."buyers") + MAX(CASE WHEN "rows"."buyers" IS NULL THEN 1 ELSE 0 END) AS "a0"
       FROM (SELECT "_"."sale__channel" AS "c", "_"."buyers" FROM "metrics"."orders" "_" WHERE "_"."sale__status" = 'paid') "rows" GROUP BY "c") "_" WHERE NOT "_"."a0" IS NULL LIMIT 1000001`,
      `SELECT channel, ${BUYERS} FROM o WHERE status = 'paid' GROUP BY 1`,
    ],
    [
      "periods of so many seconds",
      "SELECT FROM_UNIXTIME(FLOOR(TO_UNIXTIME(metric_time) / 864000) * 864000), MEASURE(buyers) FROM orders WHERE metric_time BETWEEN TIMESTAMP '2024-02-01 00:00:00' AND TIMESTAMP '2024-04-01 00:00:00' GROUP BY 1",
      `SELECT make_timestamp(epoch(ordered_at)::BIGINT // 864000 * 864000000000), ${BUYERS} FROM o WHERE ordered_at BETWEEN '2024-02-01' AND '2024-04-01' GROUP BY 1`,
    ],
  ]));

describe("what cannot be answered exactly", () => {
  const BY_STATUS = "SELECT sale__status s, MEASURE(buyers) b, MEASURE(average_order) a FROM orders GROUP BY 1";

  test.each([
    [`SELECT SUM(b) FROM (${BY_STATUS})`, /"buyers".*cannot be added up.*MEASURE\(buyers\)/],
    [`SELECT SUM(coalesce(x, 0) * 2) FROM (SELECT a AS x FROM (${BY_STATUS}))`, /"average_order".*cannot be added/],
    [`SELECT s, SUM(b) OVER (ORDER BY s) FROM (${BY_STATUS})`, /cannot be added/],
    [`SELECT length(s), SUM(b) FROM (${BY_STATUS}) GROUP BY 1`, /cannot be added/],
    [`SELECT s, SUM(b) FROM (${BY_STATUS}) GROUP BY ROLLUP (s)`, /cannot be added/],
    ["SELECT SUM(SUM(buyers)) OVER () FROM orders GROUP BY sale__status", /cannot be added/],
    ["SELECT SUM(buyers) FROM by_status", /cannot be added/],
    ["SELECT SUM(b) FROM (SELECT MEASURE(buyers) b FROM orders UNION ALL SELECT MEASURE(buyers) FROM orders)", /added/],
    ["SELECT SUM(r) FROM (SELECT MEASURE(revenue_so_far) r FROM orders GROUP BY metric_time__month)", /added/],
    [`SELECT MEASURE(b) FROM (${BY_STATUS})`, /MEASURE takes a metric of a table/],
    ["SELECT AVG(revenue) FROM orders", /AVG\(revenue\) is not how.*Write MEASURE\(revenue\)/],
    ["SELECT COUNT(buyers) FROM orders", /COUNT\(buyers\) is not how/],
    ["SELECT COUNT(*) FROM orders", /COUNT\(\*\).*metric that counts/],
    ["SELECT SUM(1), SUM(revenue) FROM orders", /SUM\(1\)/],
    ["SELECT SUM(revenue * buyers) FROM orders", /MEASURE\(a\) \* MEASURE\(b\)/],
    ["SELECT SUM(CASE WHEN revenue > 5 THEN buyers END) FROM orders", /no value for a single row/],
    ["SELECT SUM(CASE WHEN sale__amount > 5 THEN buyers ELSE 1 END) FROM orders", /no value for a single row/],
    ["SELECT SUM(sale__amount) FROM orders", /"sale__amount" is a dimension/],
    ["SELECT SUM(buyers) FROM orders WHERE revenue > 5", /HAVING/],
    ["SELECT SUM(buyers) FROM orders GROUP BY revenue", /GROUP BY cannot use it/],
    ["SELECT * FROM orders LIMIT 10", /only for a group.*MEASURE/],
    ["SELECT SUM(revenue) FROM (SELECT revenue FROM orders LIMIT 10)", /only for a group/],
    ["SELECT SUM(revenue) FROM orders JOIN visits ON orders.customer = visits.customer", /grouped subquery/],
    [`SELECT SUM(revenue) FROM orders JOIN (${BY_STATUS}) x ON sale__amount = x.b`, /all of its keys/],
    [`SELECT x.b, SUM(revenue) FROM orders JOIN (${BY_STATUS}) x ON sale__status = s GROUP BY 1`, /"b" is no key/],
    [
      `SELECT SUM(revenue) FROM orders o WHERE EXISTS (SELECT 1 FROM by_status b WHERE b.sale__status = o.sale__status)`,
      /correlated/,
    ],
    ["SELECT sale__status, revenue FROM orders GROUP BY 1", /Write MEASURE\(revenue\)/],
    ["SELECT DISTINCT customer FROM all_metrics WHERE metric_time > DATE '2024-03-01'", /needs a metric/],
    ["SELECT SUM(visit_count) FROM orders", /metric of visits.*all_metrics/],
    ["SELECT SUM(revenu) FROM orders", /Did you mean "revenue"/],
    ["SELECT max(metric_time AT TIME ZONE 'Asia/Tokyo'), min(metric_time AT TIME ZONE 'UTC') FROM orders", /one zone/],
  ])("%s", async (statement, reason) => {
    expect(await sql().refusal(statement)).toMatch(reason);
  });

  test("a session may allow adding up", async () => {
    const client = sql();
    await client.rows("SET SESSION vernier.allow_adding_up = true");
    const expected = await reference(`SELECT sum(b) FROM (SELECT ${BUYERS} b FROM o GROUP BY status)`);
    expect(await client.rows(`SELECT SUM(b) FROM (${BY_STATUS})`)).toEqual(plain(expected));
  });
});

test("values are spelled as Trino spells them", async () => {
  const { columns, rows } = await sql().run(
    "SELECT metric_time, metric_time__day AS day, MEASURE(fees), MEASURE(buyers), DOUBLE 'NaN', sale = 1 FROM orders WHERE sale = 1 GROUP BY 1, 2, sale",
  );
  expect(columns.map(({ name, type }) => `${name} ${type}`)).toEqual([
    "metric_time timestamp(3)",
    "day date",
    "fees decimal(38,12)",
    "buyers bigint",
    "_col4 double",
    "_col5 boolean",
  ]);
  expect(rows).toEqual([["2024-01-21 09:37:00.000", "2024-01-21", "1.1", 1, "NaN", true]]);
});
