import { execFile } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { startServer } from "../../lib/local/server.ts";
import { checkJavaScriptClient } from "./javascript-client.ts";
import { TABLES } from "./library.ts";
import { dimension, link, metric, nodeFiles, source } from "./nodes.ts";

// Runs DataJunction's own Python client, its `dj` command and its JavaScript client against a local server that asks for a token.
// Needs Python 3.11 or later. An argument names another version of the Python client.

const CLIENT_VERSION = process.argv[2] ?? "0.0.272";
const JAVASCRIPT_VERSION = "0.0.1-rc.0";
const TIME_LIMIT_MS = 300_000;

const here = dirname(fileURLToPath(import.meta.url));
const venv = join(here, "..", "..", ".cache", `datajunction-${CLIENT_VERSION}`);
const python = join(venv, "bin", "python");
const scripts = join(venv, "..", `datajunction-js-${JAVASCRIPT_VERSION}`);
const run = (command: string, args: string[], options: object = {}) =>
  promisify(execFile)(command, args, { timeout: TIME_LIMIT_MS, ...options });

async function install(): Promise<void> {
  if (!existsSync(join(scripts, "node_modules", "datajunction", "index.js"))) {
    mkdirSync(scripts, { recursive: true });
    const quietly = ["--ignore-scripts", "--no-audit", "--no-fund"];
    await run("npm", ["install", "--prefix", scripts, ...quietly, `datajunction@${JAVASCRIPT_VERSION}`]);
  }
  const marker = join(venv, "installed");
  if (existsSync(marker)) return;
  console.log(`Installing datajunction ${CLIENT_VERSION}`);
  await run("python3", ["-m", "venv", "--clear", venv]);
  await run(python, ["-m", "pip", "install", "--disable-pip-version-check", `datajunction==${CLIENT_VERSION}`]);
  writeFileSync(marker, "");
}

function projectFiles(): Record<string, string> {
  const cell = (value: unknown) => (value === null ? "" : JSON.stringify(value));
  const tables = Object.entries(TABLES).map(([name, { columns, rows }]) => [
    `data/library/${name}.csv`,
    [columns.split(", ").map((column) => column.split(" ")[0]), ...rows.map((row) => row.map(cell))].join("\n"),
  ]);
  const where = { catalog: "default", schema: "library" };
  const nodes = [
    source("loans", { ...where, dimension_links: [link("book", "@loans.book_id = @book.id", { join_type: "inner" })] }),
    source("books", where),
    dimension("book", "id", "SELECT id, genre FROM @books"),
    metric("fees", "SELECT SUM(fee) FROM @loans", { unit: "dollar" }),
  ];
  return {
    ...Object.fromEntries(tables),
    "definitions/nothing.yml": "vernier: 1\n",
    ...nodeFiles("pushed", nodes, "to-push/"),
  };
}

async function firstToken(options): Promise<string> {
  const { url, close } = await startServer(options);
  const body = JSON.stringify({ name: "dj", roles: ["query", "deploy"] });
  const { token } = await (await fetch(`${url}/v1/tokens`, { method: "POST", body })).json();
  await close();
  return token;
}

process.env.AWS_EC2_METADATA_DISABLED = "true";
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = "true";

await install();
const folder = mkdtempSync(join(tmpdir(), "vernier-dj-"));
for (const [path, content] of Object.entries(projectFiles())) {
  mkdirSync(dirname(join(folder, path)), { recursive: true });
  writeFileSync(join(folder, path), content);
}
const options = { project: folder, state: join(folder, "state"), port: 0, logLevel: "ERROR" };
const token = await firstToken(options);
const server = await startServer({ ...options, requiresTokens: true });
try {
  // Nothing else is passed on, so no proxy or setting of this machine's leads the client anywhere but here.
  const env = {
    PATH: `${join(venv, "bin")}:${process.env.PATH}`,
    HOME: folder,
    GIT_CEILING_DIRECTORIES: dirname(folder),
    DO_NOT_TRACK: "1",
    DJ_URL: server.url,
    DJ_USER: "anyone",
    DJ_PWD: token,
  };
  const { stderr } = await run(python, [join(here, "real_client.py"), "--verbose", "--buffer"], { cwd: folder, env });
  console.log(stderr);
  await checkJavaScriptClient(scripts, server.url, token);
} catch (error) {
  console.error(error.stderr || error);
  process.exitCode = 1;
} finally {
  await server.close();
  rmSync(folder, { recursive: true, force: true });
}
