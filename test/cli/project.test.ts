// Commands on a project folder, with no server.

import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { WORK_GROUP } from "../athena/service.ts";
import { DUMMY_AWS_ENVIRONMENT, startAthena } from "../athena/stand-in.ts";
import { SHOP as SCRIPTED_SHOP } from "../engines/support/scripted-shop.ts";
import { startScriptedTrino } from "../engines/support/scripted-trino.ts";
import { ScriptedWarehouse } from "../engines/support/scripted-warehouse.ts";
import { parsed, printed, scratchFolder, shopFolder, vernier } from "./run.ts";
import { ORDERS } from "./shop.ts";

test("init makes a project whose suggested query and test work, and overwrites nothing", async () => {
  const cwd = scratchFolder();
  const [, suggested] = /vernier (query .*)/.exec(await printed("init metrics", { cwd }));
  expect((await parsed(suggested, { cwd })).map(({ revenue }) => revenue)).toEqual([165.5, 245.25, 249]);
  expect(await printed("test --project metrics", { cwd })).toMatch(/\n1 passed, 0 failed\n$/);
  expect(readFileSync(join(cwd, ".vernier/.gitignore"), "utf8")).toBe("*\n");

  expect(await vernier("init metrics", { cwd })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("is a project already"),
  });
  writeFileSync(join(cwd, "README.md"), "mine");
  expect((await vernier("init --example", { cwd })).stderr).toMatch(/README.md exists already, so nothing was written/);
});

test("a fault is shown in its line; deploy refuses it, and query does without it", async () => {
  const { folder: cwd, write } = await shopFolder();
  write("more.yml", "vernier: 1\nmetrics:\n  - { label: 東京, name: bad, dataset: sales, sql: SUM(amont) }\n");
  const { code, stdout } = await vernier("validate", { cwd });
  expect([code, ...stdout.split("\n")]).toEqual([
    1,
    expect.stringMatching(/^definitions\/more.yml:3:54: error: .* Did you mean "amount"\?$/),
    "    3 |   - { label: 東京, name: bad, dataset: sales, sql: SUM(amont) }",
    `      | ${" ".repeat(55)}^`,
    "Checked 5 files: 1 error and 0 warnings.",
    "",
  ]);
  expect(await vernier("deploy", { cwd })).toMatchObject({
    code: 1,
    stdout: "",
    stderr: expect.stringMatching(/\^\nerror: The project was refused/),
  });
  expect(await vernier("query --metrics revenue --csv", { cwd })).toEqual({
    code: 0,
    stdout: "revenue\n1235.5\n",
    stderr: "warning: The project has 1 error, which vernier validate shows.\n",
  });
});

test("diff shows the effects of an edit since a git revision, and test fails on it", async () => {
  const { folder: cwd, write } = await shopFolder();
  const git = (...args) =>
    execFileSync("git", ["-c", "user.name=a", "-c", "user.email=a@example.com", ...args], { cwd, stdio: "pipe" });
  git("init");
  git("add", "definitions");
  git("commit", "--no-gpg-sign", "-m", "First");
  write("orders.yml", ORDERS.replace("SUM(amount)", "SUM(ABS(amount))"));

  const { code, stdout } = await vernier("diff --base HEAD --metrics revenue --markdown --exit-code", { cwd });
  expect(code).toBe(4);
  expect(stdout.split("\n").filter(Boolean)).toEqual([
    "**1 change, affecting 2 metrics.**",
    "### Changes",
    "- changed metric `revenue`",
    "### Metrics whose meaning changes",
    "- `revenue`",
    "- `third`, through the metric `revenue`",
    "### `revenue` moves in 1 of 2 rows",
    "| `metric_time__month` | before | after | change |",
    "| --- | --: | --: | --: |",
    "| `2024-02-01` | 30.5 | 50.5 | +65.57% |",
  ]);
  expect(await vernier("test", { cwd })).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/total +failed +.*1255\.5/),
  });
  expect((await vernier("diff --base nowhere", { cwd })).stderr).toMatch(
    /^error: "nowhere" is neither a folder nor a revision/,
  );
});

test("a cube that one command builds answers the next", async () => {
  const { folder: cwd } = await shopFolder();
  expect(await parsed("cubes build by_status", { cwd })).toMatchObject([{ state: "ready", rows: 2 }]);
  const { stdout, stderr } = await vernier("query --metrics revenue", { cwd, isTTY: true });
  expect(stdout).toContain("1,235.5");
  expect(stderr).toMatch(/1 row, from the cube by_status as of 20/);
});

test("commands at the same time do not stand in each other's way", async () => {
  const { folder: cwd } = await shopFolder();
  const answers = await Promise.all(
    ["cubes", "query --metrics revenue", "tokens"].map((words) => parsed(words, { cwd })),
  );
  expect(answers).toMatchObject([[{ name: "by_status" }], [{ revenue: 1235.5 }], []]);
});

test("--engine athena and --engine trino need no data folder", async () => {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, "shop.yml"), SCRIPTED_SHOP);
  const [trino, athena] = await Promise.all([
    startScriptedTrino(new ScriptedWarehouse()),
    startAthena(new ScriptedWarehouse()),
  ]);
  onTestFinished(() => [trino.close(), athena.close(), vi.unstubAllEnvs()]);
  for (const [name, value] of Object.entries(DUMMY_AWS_ENVIRONMENT)) vi.stubEnv(name, value);
  const query = "query --metrics revenue --group-by status";
  for (const engine of [
    `trino --trino-url ${trino.url} --trino-catalog lake`,
    `athena --athena-endpoint ${athena.url} --athena-workgroup ${WORK_GROUP}`,
  ])
    expect(await parsed(`${query} --engine ${engine}`, { cwd })).toEqual([{ status: "paid", revenue: 10 }]);
  expect((await vernier(query, { cwd })).stderr).toContain(
    "It has no tables. Pass --duckdb, --engine athena or --engine trino",
  );
});
