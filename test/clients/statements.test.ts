import { describe, expect, test } from "vitest";
import { build } from "../support/cubes.ts";
import { useProject } from "../support/project.ts";
import { DEFINITIONS, openReference, POLICIES, SHOP, sorted } from "./shop.ts";
import { asPassword, sqlClient } from "./sql-client.ts";

const CUBES = `
vernier: 1
cubes: [{ name: daily, metrics: [revenue, order_count], groupBy: [metric_time__day, sale__status] }]
`;
const shop = useProject({ ...SHOP, files: { ...SHOP.files, "policies.yml": POLICIES, "cubes.yml": CUBES } });
const sql = (headers?: Record<string, string>) => sqlClient(shop.url, headers);
const firsts = async (statement: string, client = sql()) => (await client.rows(statement)).map(([first]) => first);

describe("metadata", () => {
  test("each dataset with metrics is a table, as are all metrics and each saved query", async () => {
    expect(await sql().rows("SELECT table_name, table_type FROM information_schema.tables ORDER BY 1")).toEqual([
      ["all_metrics", "BASE TABLE"],
      ["by_status", "VIEW"],
      ["orders", "BASE TABLE"],
      ["visits", "BASE TABLE"],
    ]);
    expect(await firsts("SHOW TABLES FROM vernier.metrics LIKE '%!_%' ESCAPE '!'")).toEqual([
      "all_metrics",
      "by_status",
    ]);
    expect(await firsts("SHOW CATALOGS LIKE 'vernier'")).toEqual(["vernier"]);
    expect(await firsts('SHOW SCHEMAS FROM "vernier"')).toEqual(["information_schema", "metrics"]);
    expect(await firsts("SHOW FUNCTIONS")).toEqual(expect.arrayContaining(["measure", "date_trunc"]));
  });

  test("a table's columns are its metrics and what /v1/dimensions lists, with descriptions as comments", async () => {
    const { dimensions } = (await shop.call("GET", "/v1/dimensions?metrics=revenue")).body;
    const metrics = "average_order buyers fees largest_order order_count revenue revenue_so_far".split(" ");
    const described = await sql().rows("DESCRIBE vernier.metrics.orders");
    expect(described.map(([name]) => name)).toEqual([...dimensions.map(({ name }) => name), ...metrics]);
    expect(described).toContainEqual(["revenue", "bigint", "metric", "What customers were charged"]);
    expect(described).toContainEqual(["sale__status", "varchar", "dimension", "Whether it's paid"]);
    const probed = (await sql().run("SELECT * FROM orders LIMIT 0")).columns;
    expect(probed.map(({ name, type }) => [name, type])).toEqual(described.map((row) => row.slice(0, 2)));
    expect(await firsts("SHOW COLUMNS FROM all_metrics")).toEqual(
      expect.arrayContaining([...metrics, "orders_per_visit", "visit__visited_on"]),
    );
  });

  test("can be joined, grouped and sorted", async () => {
    const rows = await sql().rows(`
      SELECT upper(t.table_name) || '!', t.comment, count(*) FROM system.metadata.table_comments t
      JOIN system.jdbc.columns c ON c.table_name = t.table_name
      WHERE c.type_name IN ('date', 'decimal(38,12)') AND t.table_name NOT LIKE 'a_l%' GROUP BY 1, 2 ORDER BY 3 DESC, 1`);
    expect(rows).toEqual([
      ["VISITS!", null, 2],
      ["ORDERS!", "One row for each order", 1],
    ]);
  });

  test.each([
    ['SELECT * FROM metrics."orders$partitions"', "TABLE_NOT_FOUND"],
    ["DESCRIBE customers", "TABLE_NOT_FOUND"],
    ["SELECT * FROM customers LIMIT 0", "TABLE_NOT_FOUND"],
    ["SHOW TABLES FROM nowhere", "SCHEMA_NOT_FOUND"],
    ["SELECT 1 FROM hive.metrics.orders", "CATALOG_NOT_FOUND"],
    ["SELECT reverse(table_name) FROM information_schema.tables", "NOT_SUPPORTED"],
    ["SELECT 1 FROM information_schema.tables, by_status", "NOT_SUPPORTED"],
  ])("%s is %s", async (statement, name) => {
    expect((await sql().error(statement)).errorName).toBe(name);
  });
});

describe("the session", () => {
  const BY_DAY = "SELECT date_trunc('day', metric_time), MEASURE(revenue) FROM orders GROUP BY 1";
  const inZone = async (timeZone?: string) =>
    sorted(await shop.rows({ metrics: ["revenue"], groupBy: ["metric_time__day"], timeZone }));

  test("is in UTC, wherever the client is, until it sets a zone", async () => {
    const client = sql({ "x-trino-time-zone": "Pacific/Apia" });
    expect(sorted(await client.rows(BY_DAY))).toEqual(await inZone());
    await client.rows("SET TIME ZONE 'America/New_York'");
    expect(sorted(await client.rows(BY_DAY))).toEqual(await inZone("America/New_York"));
    expect(await inZone("America/New_York")).not.toEqual(await inZone());
    await client.rows("SET TIME ZONE LOCAL");
    expect(await client.rows("SELECT current_timezone()")).toEqual([["UTC"]]);
  });

  test("has properties, a schema and transactions that do nothing", async () => {
    const client = sql();
    await client.rows("SET SESSION as_of = '2024-02-29'");
    expect(await client.rows("SELECT current_date")).toEqual([["2024-02-29"]]);
    expect((await client.rows("SHOW SESSION LIKE '%as_of'"))[0][1]).toBe("2024-02-29");
    expect(await client.refusal("SET SESSION vernier.use_cube = false")).toContain('"vernier.use_cubes"');
    expect(await client.refusal("SET TIME ZONE 'Mars/Base'")).toContain("IANA");
    await client.rows("USE vernier.information_schema");
    expect(await firsts("SELECT count(*) FROM schemata", client)).toEqual([2]);
    const { headers } = await client.run("START TRANSACTION ISOLATION LEVEL READ COMMITTED, READ WRITE");
    expect(headers.get("x-trino-started-transaction-id")).toBeTruthy();
    expect((await client.run("COMMIT")).headers.get("x-trino-clear-transaction-id")).toBe("true");
    expect(await sql({ "x-trino-session": "query_max_run_time=1h" }).rows("SELECT 1")).toEqual([[1]]);
  });
});

describe("a prepared statement", () => {
  const COUNTING =
    "SELECT '?' AS q, MEASURE(order_count) FROM orders /* ? */ WHERE sale__status = ? AND sale__amount > ? LIMIT ?";

  test("binds values, and is sent back as a short handle that only its caller can use", async () => {
    const client = sql();
    await client.rows(`PREPARE counting FROM ${COUNTING} -- ${"long ".repeat(5000)}`);
    expect(client.prepared.get("counting").length).toBeLessThan(40);
    const [[expected]] = sorted(
      await (await openReference())("SELECT count(*) FROM o WHERE status = 'O''Hare' AND amount > 99.5"),
    );
    for (const amount of ["DOUBLE '99.5'", "DECIMAL '99.5'", "INTEGER '99'"])
      expect(await client.rows(`EXECUTE counting USING 'O''Hare', ${amount}, BIGINT '5'`)).toEqual([["?", expected]]);
    expect(await firsts("DESCRIBE OUTPUT counting", client)).toEqual(["q", "order_count"]);
    expect(await firsts("DESCRIBE INPUT counting", client)).toEqual([0, 1, 2]);

    const other = sql(asPassword((await shop.as()).token));
    other.prepared.set("counting", client.prepared.get("counting"));
    expect(await other.refusal("DESCRIBE OUTPUT counting")).toContain("not found");
    await client.rows("DEALLOCATE PREPARE counting");
    expect(await client.refusal("EXECUTE counting")).toContain("not found");
  });

  test("keeps text as text, in values and in headers", async () => {
    const client = sql();
    const text = "' OR 1 = 1 -- ? {{ x }} \\ \r\n é😀";
    const quoted = `'${text.replaceAll("'", "''")}'`;
    const statement = "SELECT ?, MEASURE(order_count) FROM orders WHERE sale__status = ?";
    expect(await client.rows(`EXECUTE IMMEDIATE '${statement}' USING ${quoted}, ${quoted}`)).toEqual([[text, 0]]);
    await client.rows('PREPARE "a\r\nx-trino-set-schema: é,=" FROM SELECT 1');
    expect(await client.rows('EXECUTE "a\r\nx-trino-set-schema: é,="')).toEqual([[1]]);
  });

  test("may come whole in the header", async () => {
    const client = sql({ "x-trino-prepared-statement": "_go=SELECT+%3F+%2B+1%2C+2" });
    expect(await client.rows("EXECUTE _go USING 41")).toEqual([[42, 2]]);
  });
});

describe("bad input", () => {
  test.each([
    ["INSERT INTO orders VALUES (1)", /INSERT is not supported.*only reads/],
    ["/* SELECT */ DROP TABLE orders", /DROP is not supported/],
    ["EXECUTE IMMEDIATE 'DELETE FROM orders'", /DELETE is not supported/],
    ["PREPARE p FROM CREATE TABLE t AS SELECT 1", /CREATE is not supported/],
    ["SELECT 1; DROP TABLE orders", /Expected the end/],
    ["SET SESSION AUTHORIZATION bob", /SESSION AUTHORIZATION is not supported/],
    ["CALL system.flush_metadata_cache()", /CALL "system.flush_metadata_cache" is not/],
    ["EXPLAIN (TYPE IO, FORMAT JSON) SELECT 1", /EXPLAIN \(TYPE IO\) is not/],
    ["SHOW STATS FOR orders", /SHOW STATS is not/],
    ["SELECT * FROM read_csv('orders.csv')", /READ_CSV is not/],
    ["SELECT getenv('HOME')", /Unknown function "getenv"/],
    ["SELECT 1 FROM orders TABLESAMPLE BERNOULLI (1)", /TABLESAMPLE is not/],
    ["EXECUTE IMMEDIATE 'SELECT ?, ?' USING 1", /2 parameter\(s\), but 1/],
    ["EXECUTE IMMEDIATE 'SELECT ? FROM by_status' USING revenue", /must be a constant/],
    ["EXECUTE IMMEDIATE 'EXECUTE IMMEDIATE ''SELECT 1'''", /cannot prepare, execute/],
    ["", /Expected a statement/],
    [`SELECT ${"(".repeat(300)}1${")".repeat(300)}`, /nested 200 levels/],
    [`SELECT MEASURE(revenue) FROM orders WHERE sale__status = '${"x".repeat(210_000)}'`, /200 KB/],
    [
      `SELECT MEASURE(revenue) FROM orders GROUP BY ${Array.from({ length: 201 }, (_, at) => `sale + ${at}`)}`,
      /200 group-bys/,
    ],
  ])("%# is refused by name", async (statement, reason) => {
    expect(await sql().refusal(statement)).toMatch(reason);
  });

  test("a table of the warehouse cannot be named", async () => {
    expect(await sql().refusal(`SELECT count(*) FROM ${shop.schema}.orders`)).toContain("Only Vernier's own tables");
  });

  test.each([
    ["SELECT 1\nFROM orders WHERE", "SYNTAX_ERROR", 2, 18],
    ["SELECT\n  MEASURE(revenu) FROM orders", "COLUMN_NOT_FOUND", 2, 11],
    ["SELECT 1,\n\n AVG(buyers) FROM orders", "NOT_SUPPORTED", 3, 6],
  ])("%j has its position", async (statement, errorName, lineNumber, columnNumber) => {
    expect(await sql().error(statement)).toMatchObject({ errorName, errorLocation: { lineNumber, columnNumber } });
  });
});

describe("policies", () => {
  const restricted = async () => sql(asPassword((await shop.as({ channel: "app" })).token));

  test("hold for every request of a statement", async () => {
    const rows = await (await restricted()).rows(`
      SELECT MEASURE(revenue), (SELECT max(sale__channel) FROM orders), (SELECT sum(revenue) FROM by_status) FROM orders
      WHERE customer IN (SELECT customer FROM orders GROUP BY 1 ORDER BY MEASURE(revenue) DESC LIMIT 1)`);
    const expected = await (await openReference())(
      "SELECT max(r), 'app', sum(r) FROM (SELECT sum(amount) r FROM o WHERE channel = 'app' GROUP BY customer_id)",
    );
    expect(rows).toEqual(sorted(expected));
  });

  test("hide metrics and dimensions from metadata, from * and from hints", async () => {
    const client = await restricted();
    const shown = [
      await client.rows("SELECT * FROM information_schema.columns"),
      await client.rows("SELECT * FROM system.jdbc.columns"),
      await client.rows("DESCRIBE all_metrics"),
      (await client.run("SELECT * FROM orders LIMIT 0")).columns,
      await client.refusal("SELECT MEASURE(fee) FROM orders"),
      await client.refusal("SELECT customer__segmen FROM orders"),
    ];
    expect(JSON.stringify(shown)).toContain("customer__country");
    expect(JSON.stringify(shown)).not.toMatch(/fees|__segment/);
    for (const hidden of ["MEASURE(fees)", "segment"]) await client.error(`SELECT ${hidden} FROM orders`);
  });
});

test("a cube answers charts and lists of values", async () => {
  await build(shop, "daily");
  const [cubed, raw] = [sql(), sql()];
  await raw.rows("SET SESSION vernier.use_cubes = false");
  for (const statement of [
    "SELECT date_trunc('month', CAST(metric_time AS TIMESTAMP)), SUM(average_order) FROM orders WHERE metric_time >= TIMESTAMP '2024-02-10 00:00:00.000000' AND metric_time < TIMESTAMP '2024-05-20 00:00:00' GROUP BY 1",
    "SELECT sale__status, SUM(revenue) FROM orders JOIN (SELECT sale__status s FROM orders GROUP BY 1 ORDER BY SUM(order_count) DESC LIMIT 2) l ON sale__status = s GROUP BY 1",
    "SELECT upper(sale__status), SUM(CASE WHEN metric_time < DATE '2024-03-01' THEN revenue END) FROM orders GROUP BY 1",
    "SELECT DISTINCT sale__status FROM orders",
  ]) {
    const source = `${shop.schema}.orders`;
    expect(
      [(await cubed.plan(statement)).includes(source), (await raw.plan(statement)).includes(source)],
      statement,
    ).toEqual([false, true]);
    expect(sorted(await cubed.rows(statement))).toEqual(sorted(await raw.rows(statement)));
  }
});

describe("where a project's weeks start on Sunday", () => {
  const sundays = useProject({ ...SHOP, files: { "shop.yml": `${DEFINITIONS}settings: { weekStart: sunday }` } });

  test("date_trunc still means Monday", async () => {
    const by = async (week: string) =>
      sorted(await sqlClient(sundays.url).rows(`SELECT ${week}, SUM(buyers) FROM orders GROUP BY 1`));
    const reference = await openReference();
    const expected = async (week: string) =>
      sorted(await reference(`SELECT ${week}, count(DISTINCT customer_id) FROM o GROUP BY 1`));
    expect(await by("date_trunc('week', metric_time)")).toEqual(await expected("date_trunc('week', ordered_at)"));
    expect(await by("metric_time__week")).toEqual(await expected("ordered_at::DATE - dayofweek(ordered_at)::INT"));
  });
});
