import { join } from "node:path";
import { PassThrough } from "node:stream";
import { Client, StreamableHTTPClientTransport } from "@modelcontextprotocol/client";
import { StdioServerTransport } from "@modelcontextprotocol/server/stdio";
import { parse } from "csv-parse/sync";
import { describe, expect, test } from "vitest";
import { run } from "../../lib/cli/program.ts";
import { useProject, writeProject } from "../support/project.ts";
import { DEFINITIONS, openReference, POLICIES, SHOP, sorted } from "./shop.ts";

const ISSUER = "https://id.example.com";
const shop = useProject(
  { ...SHOP, files: { ...SHOP.files, "policies.yml": POLICIES } },
  { access: { oidc: { issuer: ISSUER, audience: ["vernier"], roles: {} } } },
);

async function connect(transport, mode = "legacy") {
  const client = new Client({ name: "test", version: "1" }, { versionNegotiation: { mode } });
  await client.connect(transport);
  const answer = async (name: string, input: object, isError: boolean): Promise<string> => {
    const result = await client.callTool({ name, arguments: input });
    expect(result.isError, result.content[0].text).toBe(isError);
    return result.content[0].text;
  };
  return {
    client,
    call: (name: string, input: object) => answer(name, input, false),
    refusal: (name: string, input: object) => answer(name, input, true),
  };
}

function overHttp(token?: string, mode?: unknown) {
  const headers = token ? { authorization: `Bearer ${token}` } : {};
  return connect(new StreamableHTTPClientTransport(new URL(`${shop.url}/mcp`), { requestInit: { headers } }), mode);
}

/** The rows between an answer's first line, its header and its last line. */
const rowsOf = (text: string): unknown[][] =>
  parse(text.split("\n").slice(2, -1).join("\n"), { cast: (value) => (value === "" ? null : value) });
const cursorOf = (text: string) => /cursor (\S+)$/.exec(text)?.[1];

test.each([
  ["2025-11-25", "legacy"],
  ["2026-07-28", { pin: "2026-07-28" }],
])("the SDK's client lists read-only tools and queries, in the revision %s", async (revision, mode) => {
  const { client, call } = await overHttp(undefined, mode);
  expect(client.getNegotiatedProtocolVersion()).toBe(revision);
  const { tools } = await client.listTools();
  expect(tools.map(({ name, annotations }) => annotations.readOnlyHint && name)).toEqual(
    "search describe_metrics dimension_values query get_result drill_down compile_sql".split(" "),
  );
  const text = await call("query", { metrics: ["revenue", "buyers"], groupBy: ["sale__channel"] });
  const reference = await openReference();
  expect(sorted(rowsOf(text))).toEqual(
    sorted(await reference("SELECT channel, sum(amount), count(DISTINCT customer_id) FROM o GROUP BY 1")),
  );
  expect(text).toMatch(/\n4 rows in all\.$/);
});

describe("the tools", () => {
  test("search finds metrics by description, and by a dimension", async () => {
    const { call } = await overHttp();
    expect(await call("search", { text: "charged" })).toMatch(/\nrevenue,simple,orders,What.*customer__country/s);
    expect(await call("search", { text: "segments" })).toMatch(/\ncustomer__segment,varchar,".*buyers/);
    expect(await call("search", { text: "sales by status" })).toMatch(/\nby_status,revenue buyers,sale__status/);
    expect(await call("search", { limit: 2 })).toContain("the first 2 of 9");
    expect(await call("search", { text: "biyers" })).toContain('Did you mean "buyers"?');
  });

  test("a description has the definition, the time and the common dimensions", async () => {
    const text = await (await overHttp()).call("describe_metrics", { metrics: ["buyers", "visit_count"] });
    expect(text).toMatch(/COUNT\(DISTINCT customer_id\).*\nmetric_time: ordered_at of orders/);
    expect(text).toContain("\ncustomer__country,varchar");
    expect(text).not.toContain("sale__status");
  });

  test("an answer names the time dimension, the zone and the range that were used", async () => {
    const text = await (await overHttp()).call("query", {
      metrics: ["revenue", "visit_count"],
      groupBy: ["metric_time__month"],
      startTime: "2024-02-10",
      endTime: "2024-03-05",
      timeZone: "Europe/Berlin",
    });
    expect(text.split("\n").slice(0, 2)).toEqual([
      "Time dimension: ordered_at of orders (for revenue), visited_on of visits (for visit_count). Zone: Europe/Berlin. Range: 2024-02-01 to 2024-03-31, both included.",
      expect.stringContaining("widened"),
    ]);
  });

  test("says when rows are cut, and pages through them all", async () => {
    const { call } = await overHttp();
    const request = { metrics: ["revenue"], groupBy: ["sale"] };
    const pages = [await call("query", request)];
    while (cursorOf(pages.at(-1))) pages.push(await call("get_result", { cursor: cursorOf(pages.at(-1)) }));
    expect(pages.map((page) => page.split("\n").at(-1).slice(0, 38))).toEqual([
      "The rows are cut: these are 1 to 100. ",
      "The rows are cut: these are 101 to 200",
      "300 rows in all.",
    ]);
    expect(sorted(pages.flatMap(rowsOf))).toEqual(sorted(await shop.rows(request)));
    expect(await call("query", { ...request, limit: 3 })).toContain("The limit of 3 was reached");
  });

  test("lists values, drills down and shows SQL", async () => {
    const { call } = await overHttp();
    expect(rowsOf(await call("dimension_values", { dimension: "sale__status", contains: "o'h" }))).toEqual([
      ["O'Hare"],
    ]);
    expect(await call("dimension_values", { dimension: "sale__channel" })).toContain("\nweb\nNULL\n");
    const cell = { metric: "revenue", groupBy: ["customer"], cell: { customer: 3 }, fields: ["sale", "sale__amount"] };
    const reference = await openReference();
    expect(sorted(rowsOf(await call("drill_down", cell)))).toEqual(
      sorted(await reference("SELECT order_id, amount FROM o WHERE customer_id = 3")),
    );
    expect(await call("compile_sql", { metrics: ["revenue"] })).toBe(await shop.sql({ metrics: ["revenue"] }));
  });

  test.each([
    ["query", { metrics: ["revenu"] }, 'Did you mean "revenue"?'],
    ["query", { metrics: ["revenue"], groupBy: ["customer__contry"] }, 'Did you mean "customer__country"?'],
    ["query", { metrics: ["revenue"], where: ["sale__statu = 'paid'"] }, 'Did you mean "sale__status"?'],
    ["query", { metrics: ["revenue"], group_by: ["sale"] }, 'Did you mean "groupBy"?'],
    ["query", { metrics: ["revenue"], where: ["sale IN (SELECT 1)"] }, "A subquery is not allowed"],
    ["describe_metrics", { metrics: ["buyer"] }, 'Did you mean "buyers"?'],
    ["get_result", { cursor: "nonsense" }, "no cursor"],
  ])("%s refuses %j with a way to correct it", async (tool, input, advice) => {
    expect(await (await overHttp()).refusal(tool, input)).toContain(advice);
  });
});

describe("a caller with a token", () => {
  test("is held to the policies, in lists too, and cannot follow another's cursor", async () => {
    const { call, refusal } = await overHttp((await shop.as({ channel: "app" })).token);
    expect(rowsOf(await call("dimension_values", { dimension: "sale__channel" }))).toEqual([["app"]]);
    const listed = [await call("search", {}), await call("search", { text: "segment fee" })].join();
    expect(listed + (await call("describe_metrics", { metrics: ["revenue"] }))).not.toMatch(/fees|__segment/);
    expect(await refusal("describe_metrics", { metrics: ["fees"] })).not.toContain("SUM");
    expect(await refusal("query", { metrics: ["fees"] })).toContain("policy");
    const cursor = cursorOf(await (await overHttp()).call("query", { metrics: ["revenue"], groupBy: ["sale"] }));
    expect(await refusal("get_result", { cursor })).toContain("has no query");
  });

  test("needs the role query, and is told where tokens come from", async () => {
    const post = (token: string) =>
      fetch(`${shop.url}/mcp`, { method: "POST", headers: { authorization: `Bearer ${token}` }, body: "{}" });
    expect((await post((await shop.as({}, ["deploy"])).token)).status).toBe(403);
    const unknown = await post("vnr_0_0");
    const [, address] = /^Bearer resource_metadata="(.*)"$/.exec(unknown.headers.get("www-authenticate"));
    expect([unknown.status, await (await fetch(address)).json()]).toMatchObject([
      401,
      { resource: `${shop.url}/mcp`, authorization_servers: [ISSUER] },
    ]);
  });
});

test("what is no message of the protocol is a 4xx, and nothing streams", async () => {
  const headers = { "content-type": "application/json", accept: "application/json, text/event-stream" };
  const post = (body: string, more = {}) =>
    fetch(`${shop.url}/mcp`, { method: "POST", headers: { ...headers, ...more }, body });
  for (const body of ["", "{", "[]", "null", '{"jsonrpc":"2.0"}']) expect((await post(body)).status, body).toBe(400);
  expect((await fetch(`${shop.url}/mcp`)).status).toBe(405);

  const _meta = {
    "io.modelcontextprotocol/protocolVersion": "2026-07-28",
    "io.modelcontextprotocol/clientCapabilities": {},
  };
  const listen = {
    jsonrpc: "2.0",
    id: 1,
    method: "subscriptions/listen",
    params: { notifications: { toolsListChanged: true }, _meta },
  };
  const answer = await post(JSON.stringify(listen), {
    "mcp-protocol-version": "2026-07-28",
    "mcp-method": listen.method,
  });
  expect((await answer.json()).error.message).toMatch(/subscription/i);
});

test("vernier mcp serves a local project over stdio, and follows edits to it", async () => {
  const project = await writeProject(SHOP);
  const [stdin, stdout, stderr] = [new PassThrough(), new PassThrough(), new PassThrough()];
  const surroundings = { stdin, stdout, stderr, env: {}, cwd: project.folder, signal: new AbortController().signal };
  const exit = run(["mcp", "--state", join(project.folder, "state")], surroundings);
  try {
    // Both ends of the transport read and write the same lines.
    const { call, refusal } = await connect(new StdioServerTransport(stdout, stdin));
    expect(rowsOf(await call("query", { metrics: ["order_count"] }))).toEqual([["300"]]);
    expect(await refusal("query", { metrics: ["sales"] })).toContain("Unknown metric");
    project.write(
      "shop.yml",
      DEFINITIONS.replace("savedQueries:", "  - { name: sales, dataset: orders, sql: COUNT(*) + 1 }\n$&"),
    );
    expect(rowsOf(await call("query", { metrics: ["sales"] }))).toEqual([["301"]]);
  } finally {
    stdin.end();
    expect(await exit).toBe(0);
    project.remove();
  }
});
