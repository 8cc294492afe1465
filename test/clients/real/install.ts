import { execFile } from "node:child_process";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { digestOfText } from "../../../lib/base/digest.ts";

export const HERE = fileURLToPath(new URL(".", import.meta.url));
const CACHE = join(HERE, "..", "..", "..", ".cache", "sql-clients");

/** It installs Superset's 150 packages in seconds, where pip takes minutes. */
const UV = "uv==0.13.15";
const COPY = "org.apache.maven.plugins:maven-dependency-plugin:2.8:copy";

export const run = (command: string, args: string[], options: object = {}) =>
  promisify(execFile)(command, args, { maxBuffer: 1 << 26, ...options });

/** The Python of an environment with exactly the packages that `<name>-requirements.txt` pins. */
export async function pythonWith(name: string): Promise<string> {
  const requirements = join(HERE, `${name}-requirements.txt`);
  const venv = join(CACHE, `${name}-${digestOfText(readFileSync(requirements, "utf8"))}`);
  const [python, marker] = [join(venv, "bin", "python"), join(venv, "installed")];
  if (existsSync(marker)) return python;
  await run("python3", ["-m", "venv", "--clear", venv]);
  await run(python, ["-m", "pip", "install", "--disable-pip-version-check", UV]);
  await run(python, ["-m", "uv", "pip", "install", "--no-deps", "--python", python, "--requirement", requirements]);
  writeFileSync(marker, "");
  return python;
}

/** The path of one of Trino's jars, which Maven fetches. */
export async function jarOf(name: string, version: number, classifier?: string): Promise<string> {
  const jar = join(CACHE, `${[name, version, classifier ?? []].flat().join("-")}.jar`);
  const artifact = ["io.trino", name, version, "jar", classifier ?? []].flat().join(":");
  if (!existsSync(jar))
    await run("mvn", ["--batch-mode", "--quiet", COPY, `-Dartifact=${artifact}`, `-DoutputDirectory=${CACHE}`]);
  return jar;
}
