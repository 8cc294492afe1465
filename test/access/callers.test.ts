import { Logger } from "@aws-lambda-powertools/logger";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { createCatalogHandler } from "../../functions/catalog.ts";
import { dataJunctionRoutes } from "../../lib/api/datajunction/handler.ts";
import { catalogRoutes } from "../../lib/api/rest/catalog-routes.ts";
import { queryRoutes } from "../../lib/api/rest/query-routes.ts";
import { startDynamo } from "../../lib/local/dynamo.ts";
import { invoke } from "../../lib/local/gateway.ts";
import { Authenticator } from "../../lib/service/access/authenticator.ts";
import { apiAt } from "../support/api.ts";
import { dataset, native, simple } from "../support/definitions.ts";
import { useProject } from "../support/project.ts";
import { newKeys, startIssuer } from "./issuer.ts";

const issuer = await startIssuer();
afterAll(issuer.close);

const oidc = {
  issuer: issuer.url,
  audience: ["vernier"],
  roles: { query: ["analysts"], admin: ["owners"] },
  attributes: { regions: "custom:regions", iam_principal: "sub" },
};
const served = useProject(
  {
    tables: {
      numbers: `SELECT DATE '2024-01-01' AS "at", range AS n, repeat('x', 3000) || range AS long FROM range(40)`,
    },
    files: {
      "a.yml": native({
        datasets: [dataset("numbers", { dimensions: ["n"] })],
        metrics: [
          simple("total", "numbers", "SUM(n)"),
          simple("failing", "numbers", "SUM(CAST(long AS INTEGER))"),
          // Far more work than a test waits for.
          simple("slow", "numbers", "SUM(levenshtein(repeat(long, 3), repeat(reverse(long), 3)))"),
        ],
      }),
    },
  },
  { requiresTokens: true, access: { oidc, maxConcurrentQueries: 2 } },
);

const withJwt = (...args) => apiAt(served.url, issuer.jwt(...args));
let owner: ReturnType<typeof apiAt>;
beforeAll(() => {
  owner = withJwt({ groups: ["owners"] });
});

describe("every route", () => {
  const routes = [...queryRoutes, ...catalogRoutes, ...dataJunctionRoutes];
  const nameOf = ({ method, path }) => `${method} ${path}`;
  async function routesWhere(api, isWanted: (status: number) => boolean, among = routes): Promise<string[]> {
    const found = [];
    for (const route of among)
      if (isWanted((await api.call(route.method, route.path.replace(/\{\w+\}/g, "x"))).status))
        found.push(nameOf(route));
    return found;
  }

  test("is closed without a valid token, and to a caller without a role", async () => {
    const { token } = await owner.as({}, ["admin"]);
    const forged = token.slice(0, -1) + (token.endsWith("0") ? "1" : "0");
    for (const api of [served, apiAt(served.url, forged)])
      expect(await routesWhere(api, (status) => status !== 401)).toEqual([]);
    expect(await routesWhere(withJwt(), (status) => status !== 403)).toEqual([]);
    const unknown = await served.call("GET", "/v1/nothing");
    expect([unknown.status, unknown.headers.get("www-authenticate")]).toEqual([401, "Bearer"]);
  });

  test("is open to the roles that it is for", async () => {
    const closedTo = async (role: string) => routesWhere(await owner.as({}, [role]), (status) => status === 403);
    const names = routes.map(nameOf);
    const tokens = names.filter((name) => name.includes("/v1/tokens"));
    const reading = names.filter((name) =>
      /\/v1\/(queries|drilldowns|partition-checks|experiments)|^GET \/data/.test(name),
    );
    const changing = names.filter(
      (name) =>
        /\/(projects|versions|deployments|cube-suggestions|tokens)/.test(name) ||
        !(name.startsWith("GET") || reading.includes(name) || /\/v1\/sql|\/login/.test(name)),
    );
    expect(await closedTo("query")).toEqual(changing);
    expect((await closedTo("deploy")).sort()).toEqual([...reading, ...tokens].sort());
    expect(await closedTo("admin")).toEqual([]);
    const comparing = await (await owner.as({}, ["deploy"])).deploy("p", {}, { dryRun: true, compare: {} });
    expect(comparing.status).toBe(403);
  });
});

describe("an API token", () => {
  test("is listed without its secret, names its holder in the history, and ends when it is revoked", async () => {
    const holder = await owner.as({ team: "a" }, ["deploy"]);
    expect((await holder.call("GET", "/v1/me")).body).toMatchObject({ roles: ["deploy"], attributes: { team: ["a"] } });
    await holder.deploy("theirs", { "a.yml": native({}) });
    expect((await owner.call("GET", "/v1/versions")).body.versions[0].actor).toBe(`someone (token ${holder.id})`);
    const listed = async () => (await owner.call("GET", "/v1/tokens")).body.tokens.find(({ id }) => id === holder.id);
    expect(Object.keys(await listed())).toEqual(["id", "name", "roles", "attributes", "createdAt", "createdBy"]);
    await owner.call("DELETE", `/v1/tokens/${holder.id}`);
    expect([(await holder.call("GET", "/v1/me")).status, await listed()]).toEqual([401, undefined]);
    expect((await owner.call("DELETE", `/v1/tokens/${"0".repeat(16)}`)).status).toBe(404);
  });

  test("expires, and cannot pose as a signed request", async () => {
    const make = (more: object) => owner.call("POST", "/v1/tokens", { name: "n", roles: ["query"], ...more });
    const { token } = (await make({ expiresInDays: 1e-12 })).body;
    expect((await apiAt(served.url, token).call("GET", "/v1/me")).body.detail).toContain("expired");
    expect((await make({ attributes: { iam_principal: "x" } })).status).toBe(400);
  });

  test("is the password of DataJunction's clients, whose cookie opens only their routes", async () => {
    const { token } = await owner.as();
    const multipart = new FormData();
    multipart.set("password", token);
    const logIn = (body) => fetch(`${served.url}/basic/login/`, { method: "POST", body });
    expect((await logIn(new URLSearchParams({ username: "u", password: "guess" }))).status).toBe(401);
    for (const body of [new URLSearchParams({ username: "u", password: token }), multipart]) {
      const headers = { cookie: (await logIn(body)).headers.get("set-cookie") };
      const statuses = ["/metrics/", "/v1/metrics"].map(
        async (path) => (await fetch(served.url + path, { headers })).status,
      );
      expect(await Promise.all(statuses)).toEqual([200, 401]);
    }
  });

  test("reaches neither the store, the log nor an error", async () => {
    const dynamo = await startDynamo();
    const logger = new Logger({ logLevel: "SILENT" });
    const logged = vi.spyOn(logger, "info");
    const catalog = createCatalogHandler({ ...dynamo, engine: {}, logger, access: { tokens: true } }, {});
    const body = Buffer.from('{"name":"n","roles":["admin"]}');
    const { token } = JSON.parse((await invoke({ catalog }, { method: "POST", url: "/v1/tokens", body })).body);
    const calls = [token, `${token}0`].map((bearer) =>
      invoke(
        { catalog },
        {
          method: "DELETE",
          url: `/v1/tokens/${token}`,
          headers: { authorization: `Bearer ${bearer}` },
          needsToken: true,
        },
      ),
    );
    const [answers, stored] = [await Promise.all(calls), await dynamo.catalogTable.partition("token")];
    await dynamo.close();
    expect([answers.map(({ statusCode }) => statusCode), stored.length, logged.mock.calls.length]).toEqual([
      [400, 401],
      1,
      3,
    ]);
    expect(JSON.stringify([answers, stored, logged.mock.calls])).not.toContain(token.slice(-20));
  });
});

describe("a JWT", () => {
  test("has the roles of its groups, and only the claims that are named as attributes", async () => {
    const claims = { groups: "analysts", "custom:regions": ["north", 7, {}], team: "board", roles: ["admin"] };
    expect((await withJwt(claims).call("GET", "/v1/me")).body).toEqual({
      name: "u1",
      roles: ["query"],
      attributes: { regions: ["north", "7"] },
    });
  });

  const now = Math.floor(Date.now() / 1000);
  test.each([
    ["has expired", [{ exp: now - 100 }]],
    ["never expires", [{ exp: undefined }]],
    ["is not valid yet", [{ nbf: now + 3600 }]],
    ["names nobody", [{ sub: undefined }]],
    ["is for another service", [{ aud: "other" }]],
    ["is of another issuer", [{ iss: `${issuer.url}/other` }]],
    ["is signed with another key", [{}, {}, newKeys().privateKey]],
    ["says that it needs no signature", [{}, { alg: "none" }]],
    ["names a symmetric algorithm", [{}, { alg: "HS256" }]],
    ["names an unknown key", [{}, { kid: "other" }]],
  ])("is refused if it %s", async (_, [claims, ...rest]) => {
    const { body } = await withJwt({ groups: ["owners"], ...claims }, ...rest).call("GET", "/v1/me");
    expect(body.code).toBe("unauthenticated");
  });

  test("is not blamed when the issuer's keys cannot be had", async () => {
    const authenticator = new Authenticator({ access: { oidc: { ...oidc, jwksUri: `${issuer.url}/broken` } } });
    await expect(authenticator.callerOf({ bearer: issuer.jwt() })).rejects.toMatchObject({ status: 503 });
  });
});

test("all sessions of an IAM role are one caller, and a deployment without tokens takes none", async () => {
  const authenticator = new Authenticator({});
  const role = "arn:aws:iam::111122223333:role/Dashboards";
  const caller = await authenticator.callerOf({ iamArn: "arn:aws:sts::111122223333:assumed-role/Dashboards/i-1" });
  expect(caller).toMatchObject({ id: role, attributes: { iam_principal: [role] } });
  expect(caller.isOperator).toBeUndefined();
  await expect(authenticator.callerOf({ bearer: (await owner.as()).token })).rejects.toMatchObject({ status: 401 });
});

test("a query's id and page token are of no use to another caller, even an admin", async () => {
  const asker = await owner.as();
  const { id, nextPageToken } = (
    await asker.call("POST", "/v1/queries", { metrics: ["total"], groupBy: ["n"], pageSize: 1 })
  ).body;
  const page = `/v1/queries/${id}?pageToken=${nextPageToken}`;
  for (const other of [owner, await owner.as()])
    for (const [method, path] of [
      ["GET", page],
      ["GET", `/v1/experiments/analyses/${id}`],
      ["DELETE", `/v1/queries/${id}`],
    ])
      expect((await other.call(method, path)).status).toBe(404);
  expect((await asker.call("GET", page)).body.rows).toEqual([[1, 1]]);
});

describe("the cap on a caller's queries", () => {
  test("lets no more run at once, holds back nobody else, and lifts when one is cancelled", async () => {
    const [greedy, other] = [await owner.as(), await owner.as()];
    const slow = () => greedy.call("POST", "/v1/queries", { metrics: ["slow"], waitSeconds: 0 });
    const answers = await Promise.all([slow(), slow(), slow(), slow()]);
    expect(answers.map(({ status }) => status).sort()).toEqual([202, 202, 429, 429]);
    const theirs = await other.call("POST", "/v1/queries", { metrics: ["slow"], waitSeconds: 0 });
    const running = answers.filter(({ status }) => status === 202);
    await greedy.call("DELETE", `/v1/queries/${running.pop().body.id}`);
    running.push(await slow());
    expect([theirs.status, running[1].status]).toEqual([202, 202]);
    for (const { body } of running) await greedy.call("DELETE", `/v1/queries/${body.id}`);
    await other.call("DELETE", `/v1/queries/${theirs.body.id}`);
  });

  test("does not count queries that failed, or that ended with nobody waiting", async () => {
    const caller = await owner.as();
    for (let count = 0; count < 3; count++) expect((await caller.ask({ metrics: ["failing"] })).status).toBe(422);
    const leave = async () =>
      expect(
        (await caller.call("POST", "/v1/queries", { metrics: ["total"], waitSeconds: 0, useCache: false })).status,
      ).not.toBe(429);
    for (let count = 0; count < 5; count++) await vi.waitFor(leave, { timeout: 20_000 });
  });
});
