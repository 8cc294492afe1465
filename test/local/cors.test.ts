import { expect, test } from "vitest";
import { useProject } from "../support/project.ts";

const LISTED = "http://localhost:3000";
const shop = useProject({}, { corsOrigins: [LISTED], requiresTokens: true });

test.each([
  ["OPTIONS", LISTED, 204, LISTED],
  ["GET", LISTED, 401, LISTED],
  ["OPTIONS", "http://localhost:3001", 403, null],
])("%s from %s gets %i", async (method, origin, ...expected) => {
  const { status, headers } = await fetch(`${shop.url}/v1/metrics`, { method, headers: { origin } });
  expect([status, headers.get("access-control-allow-origin")]).toEqual(expected);
});
