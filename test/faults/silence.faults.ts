import { expect, test, vi } from "vitest";
import { handler } from "../../functions/query.ts";
import { invoke } from "../../lib/local/gateway.ts";
import { listenOnLoopback } from "../engines/support/loopback.ts";
import { stubEnvironment } from "./account.ts";
import { count } from "./trials.ts";

test("a DynamoDB that never answers is reported before API Gateway gives up", async (context) => {
  // Each attempt moves the clock to the end of its time limit.
  const silent = await listenOnLoopback(() => vi.advanceTimersToNextTimer());
  context.onTestFinished(silent.close);
  const settings = ["CATALOG_TABLE", "QUERY_TABLE", "ATHENA_WORKGROUP"].map((name) => [`VERNIER_${name}`, "any"]);
  stubEnvironment({
    ...Object.fromEntries(settings),
    AWS_ENDPOINT_URL: silent.url,
  });
  vi.useFakeTimers({ toFake: ["Date", "setTimeout", "clearTimeout"], shouldAdvanceTime: true });
  context.onTestFinished(() => void vi.useRealTimers().unstubAllEnvs());

  const askedAt = Date.now();
  const { body } = await invoke({ query: handler }, { method: "GET", url: "/v1/health" });
  count(context, "time-out");
  expect(JSON.parse(body)).toMatchObject({ status: 503, code: "store_unavailable" });
  expect(Date.now() - askedAt).toBeLessThan(29_000);
});
