import { execFile } from "node:child_process";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { parse } from "csv-parse/sync";

export const HERE = import.meta.dirname;
const REQUIREMENTS = join(HERE, "requirements.txt");
const VENV = process.env.DBT_VENV ?? join(HERE, "..", "..", ".cache", "dbt");
const PYTHON = join(VENV, "bin", "python");
const QUIET = { DO_NOT_TRACK: "1", DBT_SEND_ANONYMOUS_USAGE_STATS: "false", DBT_USE_COLORS: "false" };

async function run(command: string, args: string[], cwd = HERE, env = {}) {
  await promisify(execFile)(command, args, { cwd, env: { ...process.env, ...QUIET, ...env } }).catch((error) => {
    throw new Error(`${error.message}\n${error.stdout}`);
  });
}

export async function installDbt() {
  const [marker, wanted] = [join(VENV, "installed"), readFileSync(REQUIREMENTS, "utf8")];
  if (process.env.DBT_VENV || (existsSync(marker) && readFileSync(marker, "utf8") === wanted)) return;
  await run("python3", ["-m", "venv", "--clear", VENV]);
  await run(PYTHON, [
    "-m",
    "pip",
    "install",
    "--disable-pip-version-check",
    "--no-compile",
    "--no-deps",
    "-r",
    REQUIREMENTS,
  ]);
  writeFileSync(marker, wanted);
}

export const dbt = (folder: string, args: string[], env = {}) => run(join(VENV, "bin", "dbt"), args, folder, env);

/** The rows that `mf query` gives for each list of flags, as text. */
export async function mfRows(folder: string, queries: string[][]): Promise<Record<string, string>[][]> {
  const fileOf = (index: number) => join(folder, "target", `answer-${index}.txt`);
  const commands = queries.map((flags, index) => ["query", ...flags, "--quiet", "--csv", fileOf(index)]);
  await run(PYTHON, [join(HERE, "mf.py"), JSON.stringify(commands)], folder);
  return queries.map((_, index) => parse(readFileSync(fileOf(index)), { columns: true }));
}
