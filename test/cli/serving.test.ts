import { existsSync, statSync, writeFileSync } from "node:fs";
import { Server } from "node:net";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { isLoopback, urlOf } from "../../lib/local/addresses.ts";
import { DEFAULT_REUSE_SECONDS } from "../../lib/service/queries/queries.ts";
import { listenOnLoopback } from "../engines/support/loopback.ts";
import { parsed, printed, scratchFolder, serving, shopFolder, vernier } from "./run.ts";
import { ORDERS } from "./shop.ts";

test("commands work beside a server that has the state folder and requires tokens", async () => {
  const { folder: cwd, write } = await shopFolder();
  const server = await serving("--require-tokens --state state", { cwd });
  expect(server.seen.stdout).toContain(`Open ${server.url}/ in a browser`);
  const remote = `query --metrics revenue --csv --url ${server.url}`;
  expect(await vernier(remote)).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^error: The request has no token.*VERNIER_TOKEN.\n$/),
  });

  const [, suggested] = /\$\(vernier (.*)\)/.exec(server.seen.stdout);
  const token = (await printed(`${suggested} --attribute team=a --attribute team=b`, { cwd })).trim();
  expect(await printed(remote, { env: { VERNIER_TOKEN: token } })).toBe("revenue\n1235.5\n");
  expect((await vernier(`tokens --url ${server.url} --token ${token}`)).stderr).toContain("needs the role admin");
  const [{ id, ...made }] = await parsed("tokens --state state", { cwd });
  expect(made).toMatchObject({ name: "me", roles: ["query"], attributes: { team: ["a", "b"] } });
  await printed(`tokens revoke ${id} --state state`, { cwd });
  expect((await vernier(`${remote} --token ${token}`)).code).toBe(1);

  // Sooner than the server would notice the edit.
  write("orders.yml", ORDERS.replace("SUM(amount)", "MAX(amount)"));
  expect(await parsed("query --metrics revenue --state state", { cwd })).toEqual([{ revenue: 1200 }]);

  const other = await shopFolder();
  expect(await parsed(`query --metrics revenue --state state --project ${other.folder}`, { cwd })).toEqual([
    { revenue: 1235.5 },
  ]);
  expect((await vernier(`cubes --state state --project ${other.folder}`, { cwd })).stderr).toContain(
    "for another project or engine",
  );

  const announcement = join(cwd, "state/server.json");
  expect(statSync(announcement).mode & 0o077).toBe(0);
  expect((await fetch(`${server.url}/v1/me`, { headers: { "x-vernier-operator": "guess" } })).status).toBe(401);
  expect((await server.interrupt()).code).toBe(0);
  expect(existsSync(announcement)).toBe(false);
});

test("a server takes deployments and promotions, and a killed one's announcement misleads nobody", async () => {
  const { folder: cwd } = await shopFolder();
  const { url } = await serving("", { cwd });
  const team = scratchFolder();
  const define = (sql) =>
    writeFileSync(join(team, "a.yml"), `vernier: 1\nmetrics: [{ name: more, type: derived, sql: ${sql} }]`);
  const options = { cwd: team, env: { VERNIER_URL: url } };
  define("2 * revenue");
  expect(await printed("validate --name team", options)).toBe("Checked 1 file: all is well.\n");
  expect(await printed("deploy --name team", options)).toMatch(
    /added metric more\n\nDeployed "team" with 1 change. The catalog is at version 2.\n$/,
  );
  expect(await printed("diff --name team --exit-code", options)).toBe("Nothing changes.\n");
  define("3 * revenue");
  expect(await printed("diff --name team --group-by status", options)).toMatch(/\n +open +10 +15 +\+50\.00%\n/);
  expect((await vernier("deploy --name team --expected-version 1", options)).stderr).toContain("is at version 2");

  const promote = "promote top --dimension orders_amount --aggregate max";
  expect(await printed(promote, { cwd })).toMatch(/^--- a\/dbt\/orders.yml\n.*\n\+ +top:\n/s);
  expect(await printed(`${promote} --write`, { cwd })).toBe("Added orders_top to definitions/dbt/orders.yml.\n");
  expect(await parsed("query --metrics orders_top", { cwd })).toMatchObject([{ orders_top: 1200 }]);
  expect(await printed("promote half --formula orders_top/2 --write", { cwd })).toContain("metrics/half.yml");
  expect(await parsed("query --metrics half", { cwd })).toMatchObject([{ half: 600 }]);

  const stale = scratchFolder();
  writeFileSync(join(stale, "server.json"), JSON.stringify({ url, operatorKey: "of a server that was killed" }));
  await printed("tokens create ada", { cwd });
  expect(await parsed(`tokens --state ${stale}`)).toEqual([]);
});

test("it does not listen beyond loopback without tokens", async () => {
  // Whatever the code under test decides, nothing is opened.
  const listen = vi.spyOn(Server.prototype, "listen").mockImplementation(() => {
    throw new Error("held back by the test");
  });
  onTestFinished(() => listen.mockRestore());
  const cwd = scratchFolder();
  for (const host of ["0.0.0.0", "::", "", "0", "127.0.0.1.example.com"]) {
    const stderr = `error: Other machines could reach "${host}", so --host needs --require-tokens.\n`;
    expect(await vernier(["serve", "--host", host], { cwd })).toEqual({ code: 1, stdout: "", stderr });
  }
  expect(listen).not.toHaveBeenCalled();
  await vernier("serve --host 0.0.0.0 --require-tokens", { cwd });
  await vernier("serve --host localhost", { cwd });
  expect(listen.mock.calls).toEqual([
    [4400, "0.0.0.0"],
    [4400, "127.0.0.1"],
  ]);

  expect(["127.0.0.2", "::1"].map(isLoopback)).toEqual([true, true]);
  expect(["0.0.0.0", "::1"].map((address) => urlOf({ address, port: 1 }))).toEqual([
    "http://127.0.0.1:1",
    "http://[::1]:1",
  ]);
});

test("a port in use is one line", async () => {
  const { url, close } = await listenOnLoopback(() => {});
  onTestFinished(close);
  const { port } = new URL(url);
  const stderr = `error: Port ${port} is in use. Pass another --port.\n`;
  expect(await vernier(`serve --port ${port}`, { cwd: scratchFolder() })).toEqual({ code: 1, stdout: "", stderr });
});

test("the help gives the real default of --reuse-seconds", async () => {
  expect(await printed("serve --help")).toMatch(new RegExp(`reused \\(default:\\s+${DEFAULT_REUSE_SECONDS}\\)`));
});
