// A small shop whose numbers can be worked out from its rows at a glance.

/** `${name}`, for SQL in definitions. */
export const ref = (name: string) => `\${${name}}`;
export const dbt = (...models: object[]) => JSON.stringify({ version: 2, models }, null, 2);

export const tables = {
  orders: {
    columns:
      "id INT, customer_id INT, status TEXT, amount INT, fee INT, is_gift BOOLEAN, day DATE, placed TIMESTAMP, code TEXT",
    rows: [
      [1, 1, "paid", 1, 5, true, "2024-05-03", "2024-05-08 11:00:00", "VIP--2024"],
      [2, 1, "paid", 2, 5, false, "2024-05-08", "2024-05-08 13:00:00", "O'Hara"],
      [3, 2, "shipped", 4, 5, false, "2024-05-15", "2024-05-15 11:30:00", "a\\b"],
      [4, 2, "placed", 8, 5, null, "2024-05-16", "2024-05-15 12:30:00", "50%"],
      [5, 3, null, 16, 2, true, "2024-04-30", "2024-04-30 23:00:00", "a_b"],
      [6, null, "Paid", 32, null, false, "2024-06-01", "2024-06-01 00:00:00", "a,b"],
      [7, 3, "paid", 64, 2, false, null, null, "007"],
    ],
  },
  customers: {
    columns: "id INT, country TEXT, referrer_id INT, credit INT",
    rows: [
      [1, "FR", null, 100],
      [2, "DE", 1, 20],
      [3, "FR", 1, 3],
    ],
  },
};

/** The amounts are powers of two, so a sum of them tells which orders are in it. */
export const amountOf = (ids: number[]) => (ids.length > 0 ? ids.reduce((sum, id) => sum + 2 ** (id - 1), 0) : null);

export const NOW = "2024-05-15T12:00:00";

export const toCustomers = {
  join: "customers",
  sql_on: `${ref("orders.customer_id")} = ${ref("customers.id")}`,
  relationship: "many-to-one",
};

/** A model of the table's columns. `columns` holds the `meta` of those that have one. */
export function model(name: string, meta: object = {}, columns: Record<string, object> = {}, table = name) {
  const names = tables[table].columns.split(", ").map((column) => column.split(" ")[0]);
  return {
    name,
    meta: { primary_key: "id", ...(table === name ? {} : { sql_from: table }), ...meta },
    columns: names.map((column) => ({ name: column, meta: columns[column] })),
  };
}
