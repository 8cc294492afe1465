import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { startServer } from "../../lib/local/server.ts";
import { apiAt } from "../support/api.ts";
import { sorted } from "./shop.ts";
import { sqlClient } from "./sql-client.ts";

test("each format's tables in the example shop can be queried by the names that they list", {
  timeout: 300_000,
}, async () => {
  const state = mkdtempSync(join(tmpdir(), "vernier-test-"));
  const server = await startServer({ project: "examples/shop", state, port: 0, logLevel: "SILENT", reacts: false });
  onTestFinished(() => server.close().then(() => rmSync(state, { recursive: true })));
  const [sql, api] = [sqlClient(server.url), apiAt(server.url)];

  const { metrics } = (await api.call("GET", "/v1/metrics")).body;
  const formats = new Set<string>();
  for (const [table] of (await sql.rows("SHOW TABLES")).filter(([name]) => name !== "all_metrics")) {
    const columns = await sql.rows(`DESCRIBE "${table}"`);
    const metric = metrics.find(({ name, type }) => type === "simple" && columns.some(([each]) => each === name));
    const dimensions = columns.filter(([name, , role]) => role === "dimension" && name !== "metric_time");
    for (const [dimension] of [dimensions[0], dimensions.at(-1)]) {
      const rows = await sql.rows(`SELECT "${dimension}", SUM("${metric.name}") FROM "${table}" GROUP BY 1`);
      expect(sorted(rows), `${dimension}`).toEqual(
        sorted(await api.rows({ metrics: [metric.name], groupBy: [dimension] })),
      );
      const values = sorted(await sql.rows(`SELECT DISTINCT "${dimension}" FROM "${table}"`));
      expect(values, `${dimension}`).toEqual(expect.arrayContaining(sorted(rows.map(([value]) => [value]))));
    }
    formats.add(metric.format);
  }
  expect([...formats]).toEqual(expect.arrayContaining(["metricflow", "lightdash", "datajunction"]));
});
