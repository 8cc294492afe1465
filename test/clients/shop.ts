import { openDuckDb } from "../support/project.ts";

/** Seeded by arithmetic. Some orders have no channel, and some a customer whom the customers do not have. */
export const TABLES = {
  orders: `SELECT i AS order_id, (i * 7 + i // 11) % 23 AS customer_id,
      TIMESTAMP '2024-01-01' + to_minutes((i * 7919 % 263) * 1013) AS ordered_at,
      ['paid', 'open', 'paid', 'void', 'paid', 'O''Hare', 'open'][(i * i + i // 3) % 7 + 1] AS status,
      ['web', 'app', NULL, 'web', 'shop'][(i + i // 7) % 5 + 1] AS channel,
      (i * 37) % 401 + 1 AS amount, CAST((i % 9) * 1.1 AS DECIMAL(10, 2)) AS fee
    FROM range(300) AS t (i)`,
  customers: `SELECT i AS customer_id, ['DE', 'FR', 'US', 'JP'][i % 4 + 1] AS country, ['home', 'trade'][i // 3 % 2 + 1] AS segment
    FROM range(20) AS t (i) UNION ALL SELECT 99, 'NZ', 'home'`,
  visits: `SELECT i AS visit_id, i * 5 % 19 AS customer_id, DATE '2024-01-01' + CAST(i * 13 % 180 AS INTEGER) AS visited_on
    FROM range(200) AS t (i)`,
};

export const DEFINITIONS = `
vernier: 1
datasets:
  - name: orders
    description: One row for each order
    table: orders
    time: ordered_at
    entities:
      - { name: sale, type: primary, sql: order_id }
      - { name: customer, type: foreign, sql: customer_id }
    dimensions:
      - { name: ordered_at, grain: minute }
      - { name: status, description: "Whether it's paid" }
      - { name: channel }
      - { name: amount }
  - name: customers
    table: customers
    entities: [{ name: customer, type: primary, sql: customer_id }]
    dimensions: [{ name: country }, { name: segment }]
  - name: visits
    table: visits
    time: visited_on
    entities:
      - { name: visit, type: primary, sql: visit_id }
      - { name: customer, type: foreign, sql: customer_id }
    dimensions: [{ name: visited_on, grain: day }]
metrics:
  - { name: revenue, dataset: orders, sql: SUM(amount), description: What customers were charged }
  - { name: fees, dataset: orders, sql: SUM(fee) }
  - { name: order_count, dataset: orders, sql: COUNT(*) }
  - { name: buyers, dataset: orders, sql: COUNT(DISTINCT customer_id) }
  - { name: largest_order, dataset: orders, sql: MAX(amount) }
  - { name: average_order, type: ratio, numerator: revenue, denominator: order_count }
  - { name: revenue_so_far, type: cumulative, input: revenue, periodAgg: last }
  - { name: visit_count, dataset: visits, sql: COUNT(*) }
  - { name: orders_per_visit, type: ratio, numerator: order_count, denominator: visit_count }
savedQueries:
  - { name: by_status, metrics: [revenue, buyers], groupBy: [sale__status], description: Sales by status }
`;

export const SHOP = { tables: TABLES, files: { "shop.yml": DEFINITIONS } };

/** Runs plain SQL on the same rows, with no part of Vernier. `o` is the orders with their customers. */
export async function openReference() {
  const connection = await (await openDuckDb()).connect();
  await connection.run("SET TimeZone = 'UTC'");
  for (const [name, select] of Object.entries(TABLES)) await connection.run(`CREATE TABLE ${name} AS ${select}`);
  await connection.run("CREATE VIEW o AS SELECT * FROM orders LEFT JOIN customers USING (customer_id)");
  return async (sql: string): Promise<unknown[][]> => (await connection.runAndReadAll(sql)).getRowsJson();
}

/** One spelling for each number and each time, whoever sent it. */
export function plain(rows: unknown[][]): unknown[][] {
  const value = (cell: unknown) => {
    if (typeof cell === "number" || /^-?\d+(\.\d+)?$/.test(`${cell}`)) return Number(Number(cell).toPrecision(12));
    const isTime = typeof cell === "string" && /^\d{4}-\d\d-\d\d/.test(cell);
    return isTime ? cell.replace("T", " ").replace(/\.0+$/, "").replace(" 00:00:00", "") : cell;
  };
  return rows.map((row) => row.map(value));
}

export const sorted = (rows: unknown[][]) =>
  plain(rows).sort((a, b) => JSON.stringify(a).localeCompare(JSON.stringify(b)));

/** They hold for callers with a token. */
export const POLICIES = `
vernier: 1
policies:
  - { name: own_channel, dataset: orders, rows: "channel IN (\${caller.channel})" }
  - { name: no_fees, metrics: [fees], hide: true }
  - { name: no_segments, dataset: customers, fields: [segment], hide: true }
`;
