import type { Lake } from "./lake.ts";

/** The cheapest SQL that is known for each query, written for Trino and for that query alone. By the query's name. */
export function bestSql({ catalog, schema }: Lake): Record<string, string> {
  const [orders, visits, balances, days] = ["orders", "visits", "balances", "days"].map((name) => `${schema}.${name}`);
  const daily = (where = "true") =>
    `daily AS (SELECT order_date, SUM(amount) AS amount, COUNT(*) AS orders FROM ${orders} WHERE ${where} GROUP BY 1)`;
  const onSpine = `FROM ${days} LEFT JOIN daily ON order_date = date_day`;
  const monthToDate = "PARTITION BY date_trunc('month', date_day) ORDER BY date_day";

  const runningSum = (metric: string, window: string, where?: string) => `
    WITH ${daily(where)}
    SELECT * FROM (SELECT date_day AS metric_time__day, SUM(amount) OVER (${window}) AS ${metric} ${onSpine})
    WHERE ${metric} IS NOT NULL`;

  /** `changes` says by how much the count moves on each day. */
  const runningCount = (metric: string) => `
    SELECT * FROM (
      SELECT date_day AS metric_time__day, SUM(change) OVER (ORDER BY date_day) AS ${metric}
      FROM ${days} LEFT JOIN changes ON day = date_day)
    WHERE ${metric} > 0`;

  /** A user counts from each of their days until the window ends or their next day takes over. */
  const windowedCount = (metric: string, length: number) => `
    WITH users AS (SELECT array_sort(array_agg(order_date)) AS days FROM ${orders} GROUP BY user_id),
    stays AS (
      SELECT day, IF(next < date_add('day', ${length}, day), next, date_add('day', ${length}, day)) AS closes, COUNT(*) AS users
      FROM users CROSS JOIN UNNEST(days, slice(days, 2, cardinality(days))) AS t (day, next) GROUP BY 1, 2),
    changes AS (
      SELECT edge AS day, SUM(change) AS change
      FROM stays CROSS JOIN UNNEST(ARRAY[day, closes], ARRAY[users, -users]) AS t (edge, change) GROUP BY 1)
    ${runningCount(metric)}`;

  const change = (metric: string, grain: string, back: string) => `
    WITH ${daily()},
    periods AS (SELECT date_trunc('${grain}', order_date) AS period, SUM(amount) AS amount FROM daily GROUP BY 1)
    SELECT period AS metric_time__${grain}, amount - ${back} OVER (ORDER BY period) AS ${metric} FROM periods`;

  const byMonth = (time: string) => `date_trunc('month', ${time}) AS metric_time__month`;
  const lastBalances = (metric: string) => `
      SELECT metric_time__month, SUM(balance) AS ${metric}
      FROM (SELECT ${byMonth("balance_date")}, max_by(balance, balance_date) AS balance FROM ${balances} GROUP BY 1, account_id)
      GROUP BY 1`;
  const twoWeeks = `order_date BETWEEN DATE '2024-05-03' AND DATE '2024-06-14'`;
  return {
    "sum-all-time": runningSum("revenue_all_time", "ORDER BY date_day"),
    "sum-30-day": runningSum("revenue_30d", "ORDER BY date_day ROWS 29 PRECEDING"),
    "sum-month-to-date": runningSum("revenue_month_to_date", monthToDate),
    "distinct-7-day": windowedCount("buyers_7d", 7),
    "distinct-30-day": windowedCount("buyers_30d", 30),
    "distinct-all-time": `
      WITH firsts AS (SELECT MIN(order_date) AS day FROM ${orders} GROUP BY user_id),
      changes AS (SELECT day, COUNT(*) AS change FROM firsts GROUP BY 1)
      ${runningCount("buyers_all_time")}`,
    "simple-by-month": `WITH ${daily()} SELECT ${byMonth("order_date")}, SUM(amount) AS revenue FROM daily GROUP BY 1`,
    "filtered-metrics": `
      SELECT ${byMonth("order_date")}, SUM(completed) AS completed_revenue, SUM(web) AS web_revenue,
        SUM(cancelled) AS cancelled_orders
      FROM (
        SELECT order_date, SUM(amount) FILTER (WHERE status = 'completed') AS completed,
          SUM(amount) FILTER (WHERE channel = 'web') AS web, count_if(status = 'cancelled') AS cancelled
        FROM ${orders} GROUP BY 1)
      GROUP BY 1`,
    "ratio-across-tables": `
      SELECT order_date AS metric_time__day, CAST(orders AS DOUBLE) / visits AS orders_per_visit
      FROM (SELECT order_date, COUNT(*) AS orders FROM ${orders} GROUP BY 1)
      JOIN (SELECT visit_date, COUNT(*) AS visits FROM ${visits} GROUP BY 1) ON order_date = visit_date`,
    "one-hop-join": `
      SELECT ${byMonth("order_date")}, segment AS customer__segment, SUM(amount) AS revenue
      FROM ${orders} LEFT JOIN ${schema}.customers USING (user_id) GROUP BY 1, 2`,
    "two-hop-join": `
      SELECT country AS customer__region__country, SUM(amount) AS revenue
      FROM (SELECT user_id, SUM(amount) AS amount FROM ${orders} GROUP BY 1)
      LEFT JOIN ${schema}.customers USING (user_id) LEFT JOIN ${schema}.regions USING (region_id) GROUP BY 1`,
    "week-over-week": change("revenue_week_over_week", "day", "lag(amount, 7)"),
    "month-over-month": change("revenue_month_over_month", "month", "lag(amount)"),
    "narrow-range-window": `${runningSum(
      "revenue_30d",
      "ORDER BY date_day ROWS 29 PRECEDING",
      catalog === "hive" ? `${twoWeeks} AND month IN ('2024-05', '2024-06')` : twoWeeks,
    )} AND metric_time__day BETWEEN DATE '2024-06-01' AND DATE '2024-06-14'`,
    "semi-additive": `
      SELECT ${byMonth("balance_date")}, max_by(balance, balance_date) AS closing_balance
      FROM (SELECT balance_date, SUM(balance) AS balance FROM ${balances} GROUP BY 1) GROUP BY 1`,
    // Unlike this definition, it knows that an account has one row a day.
    "semi-additive-by-account": lastBalances("latest_account_balance"),
    "semi-additive-by-key": lastBalances("keyed_balance"),
    "conversion-rate": `
      WITH events AS (
        SELECT user_id, visit_date AS day, visit_date AS visited FROM ${visits}
        UNION ALL SELECT user_id, order_date, NULL FROM ${orders}),
      credited AS (SELECT day, visited, MAX(visited) OVER (PARTITION BY user_id ORDER BY day) AS latest FROM events)
      SELECT ${byMonth("latest")},
        CAST(count_if(visited IS NULL AND latest > date_add('day', -7, day)) AS DOUBLE) / COUNT(visited) AS visit_to_order_rate
      FROM credited WHERE latest IS NOT NULL GROUP BY 1`,
    median: `
      SELECT metric_time__month, (sorted[(cardinality(sorted) + 1) / 2] + sorted[cardinality(sorted) / 2 + 1]) / 2 AS median_amount
      FROM (SELECT ${byMonth("order_date")}, array_sort(array_agg(amount)) AS sorted FROM ${orders} GROUP BY 1)`,
    "metric-in-filter": `
      SELECT ${byMonth("order_date")}, SUM(amount) AS regulars_revenue
      FROM ${orders} JOIN (SELECT user_id FROM ${visits} GROUP BY 1 HAVING COUNT(*) > 25) USING (user_id) GROUP BY 1`,
    "plain-and-cumulative": `
      WITH ${daily()}
      SELECT date_day AS metric_time__day, amount AS revenue, orders AS order_count,
        SUM(amount) OVER (${monthToDate}) AS revenue_month_to_date ${onSpine}`,
    "gap-filling": `
      WITH daily AS (SELECT order_date, COUNT(*) AS orders FROM ${orders} WHERE status = 'returned' GROUP BY 1)
      SELECT date_day AS metric_time__day, COALESCE(orders, 0) AS returns ${onSpine}`,
  };
}
