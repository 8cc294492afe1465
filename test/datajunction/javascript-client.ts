import assert from "node:assert/strict";
import { createRequire } from "node:module";
import { join } from "node:path";

/** All that the published JavaScript client does, which is to list. It runs after real_client.py has made its nodes. */
export async function checkJavaScriptClient(installedIn: string, url: string, token: string): Promise<void> {
  const { DJClient } = createRequire(join(installedIn, "package.json"))("datajunction");
  await assert.rejects(new DJClient(url).metrics.get(), /Unauthorized/);

  const dj = new DJClient(url).setBearerAuth(token);
  const listed = async (what: string, key?: string) => (await dj[what].get()).map((each) => (key ? each[key] : each));
  assert.deepEqual(await listed("catalogs", "name"), ["default"]);
  assert.deepEqual(await listed("engines", "name"), ["duckdb"]);
  assert.deepEqual(await listed("tags", "name"), ["money"]);
  assert.deepEqual(await listed("attributes", "name"), ["primary_key", "hidden"]);
  assert.ok((await listed("namespaces", "namespace")).includes("pushed.try_it"));
  assert.ok((await listed("nodes")).includes("default.dear"));
  const metrics = await listed("metrics");
  assert.ok(metrics.includes("default.fees") && !metrics.includes("default.dear"));

  // Its plain calls reach the other routes.
  await dj.post("/nodes/metric/", { name: "script.top", query: "SELECT MAX(fee) FROM default.loans" });
  assert.deepEqual((await dj.get("/data/?metrics=script.top")).results[0].rows, [[32]]);
  console.log("The JavaScript client works.");
}
