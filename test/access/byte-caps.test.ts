import { expect, test } from "vitest";
import { useScriptedShop } from "../engines/support/scripted-shop.ts";
import { resultOf } from "../engines/support/scripted-warehouse.ts";
import { apiAt } from "../support/api.ts";

// Each statement scans 12,345 bytes.
const { shop, warehouse, request } = useScriptedShop("athena");

async function cappedAt(maxBytesPerDay: number) {
  const { body } = await shop.call("POST", "/v1/tokens", { name: "capped", roles: ["query"], maxBytesPerDay });
  return apiAt(shop.url, body.token);
}

test("a token starts no query once it has scanned its bytes, and others go on", async () => {
  const capped = await cappedAt(20_000);
  await capped.rows(request({ useCache: false }));
  await capped.rows(request({ useCache: false }));
  for (let again = 0; again < 2; again++) {
    const { status, body } = await capped.ask(request({ useCache: false }));
    expect([status, body.code]).toEqual([403, "byte_cap_reached"]);
    expect(body.detail).toMatch(/scanned 24,690 bytes today, and may scan 20,000.*time range/);
  }
  expect(warehouse.runs).toHaveLength(2);
  expect(await (await cappedAt(20_000)).rows(request())).toHaveLength(1);
});

test("a reused result costs nothing", async () => {
  const capped = await cappedAt(20_000);
  for (let times = 0; times < 4; times++) expect(await capped.rows(request())).toHaveLength(1);
});

test("a query counts though nobody fetches its result", async () => {
  const capped = await cappedAt(10_000);
  const release = warehouse.hold();
  expect((await capped.call("POST", "/v1/queries", request({ waitSeconds: 0 }))).status).toBe(202);
  release(resultOf([["paid", "10"]]));
  await shop.rows(request());
  expect((await capped.ask(request({ useCache: false }))).status).toBe(403);
});
