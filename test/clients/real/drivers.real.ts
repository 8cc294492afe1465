import { join } from "node:path";
import { parse } from "csv-parse/sync";
import { expect, test } from "vitest";
import { plain, sorted } from "../shop.ts";
import { useShopBehindTls } from "./behind-tls.ts";
import { HERE, jarOf, pythonWith, run } from "./install.ts";

const front = useShopBehindTls();
const BUYERS = "count(DISTINCT customer_id)";

async function outputOf(command: string, args: string[]): Promise<string> {
  const { env, port, token, certFile } = front;
  const settings = { PORT: port, TOKEN: token, CERTIFICATE: certFile, TRINO_PASSWORD: token };
  return (await run(command, args, { env: { ...env, ...settings } })).stdout;
}

test("Python's trino, SQLAlchemy and pandas", async () => {
  const { reference } = front;
  const seen = JSON.parse(await outputOf(await pythonWith("python"), [join(HERE, "python_client.py")]));
  const counted = plain(
    await reference(
      "SELECT count(*) FROM o WHERE status = 'O''Hare' AND ordered_at >= '2024-02-01' AND ordered_at < '2024-06-01' AND amount BETWEEN 10 AND 390",
    ),
  );
  expect(counted[0][0]).toBeGreaterThan(0);
  expect({ ...seen, byMonth: plain(seen.byMonth), view: sorted(seen.view) }).toEqual({
    bound: [counted, counted, counted],
    types: ["datetime.datetime(2024, 1, 21, 9, 37)", "datetime.date(2024, 1, 21)", "Decimal('1.1')", "38.0"],
    manyRows: plain(await reference("SELECT count(*) * count(*) FROM o"))[0][0],
    failures: [["COLUMN_NOT_FOUND", 2, 10], "error 401"],
    tables: [["all_metrics", "orders", "visits"], ["by_status"], false],
    comments: ["One row for each order", "What customers were charged"],
    indexes: [],
    byCountry: plain(
      await reference(
        `SELECT country, ${BUYERS} FROM o WHERE channel IN ('web', 'app') GROUP BY 1 ORDER BY 1 LIMIT 3 OFFSET 1`,
      ),
    ),
    byMonth: plain(await reference("SELECT date_trunc('month', ordered_at), sum(amount) FROM o GROUP BY 1 ORDER BY 1")),
    view: sorted(await reference(`SELECT status, sum(amount), ${BUYERS} FROM o GROUP BY 1`)),
  });
});

test.each(["password", "accessToken"])("Trino's JDBC driver, with the token as %s", async (setting) => {
  const output = await outputOf("java", [
    "-cp",
    await jarOf("trino-jdbc", 484),
    join(HERE, "JdbcClient.java"),
    setting,
  ]);
  const lines = output.split("\n").map((line) => line.split("\t"));
  const rows = (title: string) => plain(lines.filter(([first]) => first === title).map((cells) => cells.slice(1)));
  expect(rows("server")).toEqual([[476, "true"]]);
  expect(["catalog", "schema", "tableType"].flatMap(rows).flat()).toEqual([
    "system",
    "vernier",
    "metrics",
    "TABLE",
    "VIEW",
  ]);
  expect(rows("table").slice(1)).toEqual([
    ["orders", "One row for each order"],
    ["visits", "null"],
  ]);
  expect(rows("column")).toEqual([["revenue", -5, "What customers were charged"]]);
  expect(rows("type")).toContainEqual(["varchar"]);
  expect([rows("unexpected"), rows("prepared")]).toEqual([[], [["decimal(38,12)", 4]]]);
  const expected = await front.reference(
    "SELECT date_trunc('month', ordered_at), ordered_at::DATE, sum(fee) FROM o WHERE status = 'O''Hare' AND ordered_at >= '2024-02-01 12:00' AND amount > 9.5 GROUP BY 1, 2 ORDER BY 2 LIMIT 3",
  );
  expect(rows("row")).toEqual(plain(expected));
  expect(rows("zoned")).toEqual([["2024-01-21 18:37:00"]]);
  expect(rows("refusal")).toEqual([[13, expect.stringContaining("DELETE is not supported")]]);
});

test("Trino's command line", async () => {
  const output = await outputOf("java", [
    ...["-jar", await jarOf("trino-cli", 476, "executable"), `https://127.0.0.1:${front.port}`],
    ...["--user", "anyone", "--password", "--truststore-path", front.certFile, "--execute"],
    "USE vernier.metrics; SELECT metric_time__day, MEASURE(buyers) FROM orders GROUP BY 1",
  ]);
  const expected = await front.reference(`SELECT ordered_at::DATE, ${BUYERS} FROM o GROUP BY 1`);
  expect(sorted(parse(output))).toEqual(sorted(expected));
});
