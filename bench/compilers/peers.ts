import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { cachedFolder, ROOT } from "../harness/folders.ts";
import { progress } from "../harness/report.ts";
import { Compiler, startNodeCompiler } from "./compiler.ts";

export const METRICFLOW_VERSION = "0.214.0";
export const CUBE_VERSION = "1.7.43";

const INSTALL_LIMIT_MS = 600_000;

export async function startMetricFlow(project: string, dialect: "duckdb" | "trino" = "duckdb"): Promise<Compiler> {
  const python = (venv: string): string => join(venv, "bin", "python");
  const venv = await cachedFolder(`metricflow-${METRICFLOW_VERSION}`, async (folder) => {
    const wanted = `metricflow==${METRICFLOW_VERSION}`;
    progress(`installing ${wanted}`);
    await install(wanted, "python3", ["-m", "venv", folder]);
    await install(wanted, python(folder), ["-m", "pip", "install", "--disable-pip-version-check", wanted]);
  });
  const driver = join(ROOT, "bench", "compilers", "metricflow_driver.py");
  return new Compiler("MetricFlow", [python(venv), driver, join(project, "definitions"), dialect]);
}

export async function startCube(dialect: "Athena" | "Postgres"): Promise<Compiler> {
  const folder = await cachedFolder(`cube-${CUBE_VERSION}`, async (prefix) => {
    const wanted = `@cubejs-backend/schema-compiler@${CUBE_VERSION}`;
    progress(`installing ${wanted}`);
    const quietly = ["--no-audit", "--no-fund", "--no-update-notifier"];
    await install(wanted, "npm", ["install", "--prefix", prefix, "--ignore-scripts", ...quietly, wanted]);
  });
  return startNodeCompiler("Cube", "cube-driver.ts", [folder, dialect], {
    CUBEJS_TELEMETRY: "false",
    CUBEJS_TESSERACT_SQL_PLANNER: "false",
  });
}

async function install(peer: string, command: string, args: string[]): Promise<void> {
  try {
    await promisify(execFile)(command, args, { timeout: INSTALL_LIMIT_MS });
  } catch (cause) {
    throw new Error(`${peer} could not be installed; --skip-peers runs without it. ${(cause as Error).message}`);
  }
}
