import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { expect, onTestFinished, test, vi } from "vitest";
import { MARKDOWN } from "../../lib/cli/output/changes.ts";
import { diagnosticLines } from "../../lib/cli/output/diagnostics.ts";
import { printed, scratchFolder, vernier } from "./run.ts";

const URL = "--url http://127.0.0.1:1";
const ANALYZE = "analyze e --metrics a --variations 0,1 --start-time 2024-01-01 --end-time 2024-01-02";

test.each([
  ["qeury", 2, "Did you mean query?"],
  ["cubes biuld", 2, "vernier cubes has list, build, suggest"],
  ["query --metric a", 2, "Did you mean --metrics?"],
  ["query --metrics", 2, "argument missing"],
  ["query --metrics ,", 2, "Expected names"],
  ["query", 2, "Say what to compute"],
  ["query --metrics a --limit -1", 2, "Expected a whole number"],
  ["query --metrics a --filter [", 2, "Expected a JSON object"],
  ["query --metrics a --csv --json", 2, "cannot be used with"],
  ["query --metrics a --format xml", 2, "table, csv, json, jsonl"],
  ["query --request none.json", 1, "no such file"],
  ["query --request -", 2, "Standard input does not hold a JSON object"],
  ["query --metrics a", 1, "There is no project in"],
  ["query --metrics a --project none", 1, "does not exist"],
  ["query --metrics a --project shop --state file/state", 1, "The state folder"],
  ["query --metrics a --project shop --trino-user ada", 1, "--trino-user needs --engine trino"],
  ["query --metrics a --token t", 2, "--token needs --url"],
  ["query --metrics a --url localhost:4400", 2, "is not an https:// or http:// address"],
  [`query --metrics a --project shop ${URL}`, 2, "--project is for a local project"],
  [`list metrics --engine trino ${URL}`, 2, "--engine is for a local project"],
  ["list dimensions", 2, "--metrics"],
  [`deploy --project empty ${URL}`, 1, "There are no definitions in"],
  ["deploy --project shop --name a", 2, "--name needs --url"],
  [`diff --base HEAD ${URL}`, 2, "cannot be used with"],
  ["cubes build", 2, "Name the cubes to build, or pass --all"],
  ["cubes build a --no-wait", 2, "--no-wait needs --url"],
  [`${ANALYZE} --weights 1`, 2, "one number for each variation"],
  ["tokens create a --attribute team", 2, "Expected name=value"],
  ["serve --port 70000", 2, "up to 65535"],
  ["serve --project none", 1, "does not exist"],
  ["init file/inside", 1, "ENOTDIR"],
])("%s", async (words, code, message) => {
  const fetch = vi.spyOn(globalThis, "fetch").mockRejectedValue(new Error("held back by the test"));
  onTestFinished(() => fetch.mockRestore());
  const cwd = scratchFolder();
  for (const folder of ["empty", "shop"]) mkdirSync(join(cwd, folder));
  for (const file of ["file", "shop/a.yml"]) writeFileSync(join(cwd, file), "vernier: 1");
  const outcome = await vernier(words, { cwd });
  expect(outcome).toEqual({ code, stdout: "", stderr: expect.stringMatching(/^error: .*\n$/) });
  expect(outcome.stderr).toContain(message);
  expect(fetch).not.toHaveBeenCalled();
});

test("the help lists the commands, and nothing heavy is loaded before one runs", async () => {
  const commands = [...(await printed("--help")).matchAll(/^ {2}(?!vernier)(\w+)/gm)].map(([, name]) => name);
  expect(commands.join(" ")).toBe(
    "init serve doctor validate diff deploy list query sql test partitions promote cubes analyze tokens mcp help",
  );

  const options = { bundle: true, write: false, metafile: true, format: "esm", platform: "node", packages: "external" };
  const { inputs } = (await build({ entryPoints: ["lib/cli/main.ts"], ...options })).metafile;
  const loaded = new Set(["lib/cli/main.ts"]);
  for (const file of loaded)
    for (const { kind, path } of inputs[file]?.imports ?? []) if (kind === "import-statement") loaded.add(path);
  const packages = [...loaded].filter((name) => !/^(lib\/|node:|\.)/.test(name));
  expect(packages.sort()).toEqual(["aws4fetch", "commander", "fastest-levenshtein"]);
});

test("a diagnostic shows only part of a long line, and no line that holds a secret", () => {
  const config = "datasources:\n  lake:\n    type: athena\n    params:\n      secretAccessKey: hunter2\n";
  const files = [
    { path: "config.yml", content: config },
    { path: "a.json", content: `${"a".repeat(5000)}\x1b${"b".repeat(5000)}` },
  ];
  const at = (file, line, column) =>
    diagnosticLines([{ file, line, column, severity: "error", message: "Bad." }], { folder: ".", files });
  expect(at("config.yml", 5, 7)).toEqual(["config.yml:5:7: error: Bad."]);
  expect(at("config.yml", 3, 5)[1]).toBe("    3 |     type: athena");
  const [, line, mark] = at("a.json", 1, 5001);
  expect([line.length < 250, line.slice(mark.length - 1, mark.length + 6)]).toEqual([true, "\\u001bb"]);
});

test("users' text cannot leave its place in Markdown", () => {
  expect(MARKDOWN.name("`a` <b>\n# @all")).toBe("`` `a` <b>\\n# @all ``");
  expect(MARKDOWN.table([{ name: "n" }], [[MARKDOWN.name("a|b")]])[2]).toBe("| `a\\|b` |");
  expect(MARKDOWN.verbatim(["```"])).toEqual(["````text", "```", "````"]);
});
