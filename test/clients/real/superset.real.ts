import { type ChildProcess, spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { uniqueBy } from "../../../lib/base/collections.ts";
import { launchChromium } from "../../explorer/browser.ts";
import { plain, sorted } from "../shop.ts";
import { useShopBehindTls } from "./behind-tls.ts";
import { HERE, pythonWith } from "./install.ts";

// With PICTURE=docs/superset.png, it also takes the manual's picture.

const front = useShopBehindTls();
const password = randomUUID();
const superset = { url: "", token: "", database: 0, dataset: 0, process: undefined as ChildProcess };

async function api(method: string, path: string, body?: object) {
  const headers = { "content-type": "application/json", authorization: `Bearer ${superset.token}` };
  const response = await fetch(`${superset.url}/api/v1/${path}`, { method, headers, body: JSON.stringify(body) });
  const text = await response.text();
  expect(response.ok, `${method} ${path}: ${text.slice(0, 2000)}`).toBe(true);
  return JSON.parse(text);
}

async function start(): Promise<string> {
  const settings = { SUPERSET_HOME: front.folder, SUPERSET_CONFIG_PATH: join(HERE, "superset_config.py") };
  const env = { ...front.env, ...settings, ADMIN_PASSWORD: password, SCARF_ANALYTICS: "false" };
  const child = spawn(await pythonWith("superset"), [join(HERE, "serve_superset.py")], { env });
  superset.process = child;
  let output = "";
  return new Promise((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr])
      stream.on("data", (chunk) => {
        output += chunk;
        const [, url] = /Serving (\S+)\n/.exec(output) ?? [];
        if (url) resolve(url);
      });
    child.on("exit", () => reject(new Error(`Superset ended: ${output.slice(-4000)}`)));
  });
}

beforeAll(async () => {
  superset.url = await start();
  superset.token = (await api("POST", "security/login", { username: "admin", password, provider: "db" })).access_token;
  const sqlalchemy_uri = `trino://superset:${front.token}@127.0.0.1:${front.port}/vernier`;
  const database = { database_name: "Vernier", sqlalchemy_uri, server_cert: front.cert };
  await api("POST", "database/test_connection/", database);
  superset.database = (await api("POST", "database/", database)).id;
  superset.dataset = (
    await api("POST", "dataset/", { database: superset.database, schema: "metrics", table_name: "orders" })
  ).id;
});

afterAll(async () => {
  if (superset.process?.kill()) await once(superset.process, "exit");
});

const sumOf = (name: string) => ({
  expressionType: "SIMPLE",
  aggregate: "SUM",
  column: { column_name: name },
  label: name,
});
const timeAxis = (timeGrain: string) => ({
  columnType: "BASE_AXIS",
  expressionType: "SQL",
  sqlExpression: "metric_time",
  label: "metric_time",
  timeGrain,
});
const BUYERS = "count(DISTINCT customer_id)";

async function chartData(query: object, more: object = {}, id = superset.dataset) {
  const { result } = await api("POST", "chart/data", {
    datasource: { id, type: "table" },
    force: true,
    queries: [query],
    ...more,
  });
  return result[0];
}

async function rowsOf(query: object, id?: number): Promise<unknown[][]> {
  const { data, colnames } = await chartData(query, {}, id);
  const cell = (name: string, value: unknown) =>
    name === "metric_time" ? new Date(value).toISOString().slice(0, 10) : value;
  return sorted(data.map((row) => colnames.map((name) => cell(name, row[name]))));
}

const expected = async (sql: string) => sorted(await front.reference(sql));

test("lists the tables, and syncs one", async () => {
  const { result } = await api("GET", `database/${superset.database}/tables/?q=(schema_name:metrics)`);
  expect(result.map(({ value }) => value)).toEqual(["all_metrics", "by_status", "orders", "visits"]);
  await api("PUT", `dataset/${superset.dataset}/refresh`);
  const { columns, main_dttm_col } = (await api("GET", `dataset/${superset.dataset}`)).result;
  expect(columns.map(({ column_name }) => column_name)).toEqual(
    expect.arrayContaining(["buyers", "customer__country"]),
  );
  expect(main_dttm_col).toBe("metric_time");
});

const SERIES = {
  columns: [timeAxis("P1M"), "sale__status"],
  metrics: [sumOf("buyers")],
  series_columns: ["sale__status"],
  series_limit: 2,
  series_limit_metric: sumOf("revenue"),
  filters: [{ col: "metric_time", op: "TEMPORAL_RANGE", val: "2024-02-10 : 2024-05-20" }],
  row_limit: 10_000,
};
const IN_RANGE = "FROM o WHERE ordered_at >= '2024-02-10' AND ordered_at < '2024-05-20'";
const TOP_TWO = `status IN (SELECT status ${IN_RANGE} GROUP BY 1 ORDER BY sum(amount) DESC LIMIT 2)`;

test("a time series with a series limit, and with the other series as one", async () => {
  expect(await rowsOf(SERIES)).toEqual(
    await expected(
      `SELECT date_trunc('month', ordered_at), status, ${BUYERS} ${IN_RANGE} AND ${TOP_TWO} GROUP BY 1, 2`,
    ),
  );
  expect(await rowsOf({ ...SERIES, group_others_when_limit_reached: true })).toEqual(
    await expected(
      `SELECT date_trunc('month', ordered_at), if(${TOP_TWO}, status, 'Others'), ${BUYERS} ${IN_RANGE} GROUP BY 1, 2`,
    ),
  );
});

test("a pivot with totals", async () => {
  const metrics = [sumOf("revenue")];
  const layout = {
    groupbyRows: ["sale__status"],
    groupbyColumns: ["customer__segment"],
    rowTotals: true,
    colTotals: true,
  };
  const { data } = await chartData(
    {
      columns: ["sale__status", "customer__segment"],
      metrics,
      filters: [{ col: "customer__segment", op: "IS NOT NULL" }],
    },
    {
      result_type: "post_processed",
      form_data: { viz_type: "pivot_table_v2", metrics, aggregateFunction: "Sum", ...layout },
    },
  );
  const total = (label: string) => (/total/i.test(label) ? null : label.replace("revenue ", ""));
  const cells = Object.entries(data).flatMap(([segment, column]) =>
    Object.entries(column).map(([status, value]) => [total(status), total(segment), value]),
  );
  // The one metric's subtotal is there beside the total.
  expect(sorted(uniqueBy(cells, String))).toEqual(
    await expected(
      "SELECT status, segment, sum(amount) FROM o WHERE segment IS NOT NULL GROUP BY CUBE (status, segment)",
    ),
  );
});

test("a table's total of a distinct count", async () => {
  expect(await rowsOf({ columns: [], metrics: [sumOf("buyers")] })).toEqual(await expected(`SELECT ${BUYERS} FROM o`));
});

test("a filter's values", async () => {
  const { result } = await api("GET", `datasource/table/${superset.dataset}/column/customer__country/values/`);
  const countries = await expected("SELECT DISTINCT country FROM o");
  expect(sorted(result.map((value) => [value]))).toEqual(countries);
  // As a dashboard's filter asks.
  expect(
    await rowsOf({
      columns: ["customer__country"],
      metrics: [],
      orderby: [["customer__country", true]],
      row_limit: 1000,
    }),
  ).toEqual(countries);
});

test("a virtual dataset, and SQL Lab", async () => {
  const sql = "SELECT sale__channel, sale__status, buyers FROM metrics.orders WHERE sale__amount > 100";
  const { id } = await api("POST", "dataset/", {
    database: superset.database,
    schema: "metrics",
    table_name: "large",
    sql,
  });
  expect(await rowsOf({ columns: ["sale__channel"], metrics: [sumOf("buyers")] }, id)).toEqual(
    await expected(`SELECT channel, ${BUYERS} FROM o WHERE amount > 100 GROUP BY 1`),
  );
  const { data } = await api("POST", "sqllab/execute/", {
    database_id: superset.database,
    schema: "metrics",
    sql: "SELECT MEASURE(buyers) FROM orders",
  });
  expect(plain(data.map(Object.values))).toEqual(await expected(`SELECT ${BUYERS} FROM o`));
});

test("draws a chart in Chromium", async () => {
  const params = {
    viz_type: "echarts_timeseries_line",
    x_axis: "metric_time",
    time_grain_sqla: "P1M",
    metrics: [{ ...sumOf("buyers"), label: "SUM(buyers)" }],
    groupby: ["sale__status"],
    limit: 2,
    adhoc_filters: [
      {
        expressionType: "SIMPLE",
        clause: "WHERE",
        subject: "metric_time",
        operator: "TEMPORAL_RANGE",
        comparator: "2024-01-01 : 2024-07-01",
      },
    ],
    markerEnabled: true,
  };
  const chart = {
    slice_name: "Buyers by month, for the two largest statuses",
    viz_type: params.viz_type,
    params: JSON.stringify(params),
  };
  const { id } = await api("POST", "chart/", { ...chart, datasource_id: superset.dataset, datasource_type: "table" });
  const browser = await launchChromium();
  try {
    const page = await browser.newPage({ viewport: { width: 1400, height: 760 } });
    page.setDefaultTimeout(240_000);
    await page.request.post(`${superset.url}/login/`, { form: { username: "admin", password }, maxRedirects: 0 });
    const answered = page.waitForResponse((response) => response.url().includes("/api/v1/chart/data"));
    await page.goto(`${superset.url}/explore/?slice_id=${id}`, { waitUntil: "commit" });
    const [{ data }] = (await (await answered).json()).result;
    const points = data.flatMap(({ metric_time, ...series }) =>
      Object.entries(series).map(([status, buyers]) => [
        new Date(metric_time).toISOString().slice(0, 10),
        status,
        buyers,
      ]),
    );
    const half = "FROM o WHERE ordered_at < '2024-07-01'";
    expect(sorted(points)).toEqual(
      await expected(
        `SELECT date_trunc('month', ordered_at), status, ${BUYERS} ${half} AND status IN (SELECT status ${half} GROUP BY 1 ORDER BY ${BUYERS} DESC, 1 LIMIT 2) GROUP BY 1, 2`,
      ),
    );
    await page.locator(".chart-container canvas").first().waitFor();
    if (process.env.PICTURE) await page.waitForTimeout(8000).then(() => page.screenshot({ path: process.env.PICTURE }));
  } finally {
    await browser.close();
  }
});
