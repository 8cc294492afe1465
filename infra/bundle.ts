import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { Stage } from "aws-cdk-lib";
import { Code } from "aws-cdk-lib/aws-lambda";
import type { Construct } from "constructs";
import { type BuildOptions, buildSync, type OutputFile } from "esbuild";
import { pageBuildOptions, pageFilesOf } from "../lib/explorer/build.ts";
import { BUNDLED_FOLDER } from "../lib/explorer/files.ts";

export type EngineName = "athena" | "trino";
/** A file in `functions/`. */
export type EntryName =
  "query" | "clients" | "catalog" | "datajunction" | "recompile" | "jobs" | "collector" | "trino-worker" | "explorer";

const PROJECT_ROOT = fileURLToPath(new URL("..", import.meta.url));

/** CommonJS dependencies call `require` for Node's own modules, and an ES module has none. */
const REQUIRE_SHIM =
  'import{createRequire as __requireFrom}from"node:module";const require=__requireFrom(import.meta.url);';

/** What is imported only when needed goes into files of its own, which a cold start does not parse. */
export function bundleOptions(entry: string, engine: EngineName): BuildOptions {
  return {
    absWorkingDir: PROJECT_ROOT,
    entryPoints: { index: entry },
    outExtension: { ".js": ".mjs" },
    bundle: true,
    splitting: true,
    platform: "node",
    target: "node24",
    format: "esm",
    mainFields: ["module", "main"],
    banner: { js: REQUIRE_SHIM },
    define: { "process.env.VERNIER_ENGINE": JSON.stringify(engine) },
    minify: true,
  };
}

/** An app with several stacks or constructs builds each function once. */
const built = new Map<string, OutputFile[]>();

/** Calls esbuild itself, because `NodejsFunction` turns to Docker when the user's project has no esbuild. */
function build(entry: EntryName, engine: EngineName): OutputFile[] {
  return buildSync({
    ...bundleOptions(`functions/${entry}.ts`, engine),
    // Nothing is written here. It keeps the map's paths, and so the asset's hash, the same on every machine.
    outdir: ".",
    write: false,
    sourcemap: true,
    sourcesContent: false,
  }).outputFiles;
}

export function bundle(scope: Construct, entry: EntryName, engine: EngineName): Code {
  const name = `${engine}-${entry}`;
  const outputFiles = built.get(name) ?? build(entry, engine);
  built.set(name, outputFiles);
  const folder = resolve(Stage.of(scope)?.outdir ?? "cdk.out", "vernier-bundles", name);
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  for (const { path, contents } of outputFiles) writeFileSync(join(folder, basename(path)), contents);
  if (entry === "explorer") writePage(join(folder, BUNDLED_FOLDER));
  return Code.fromAsset(folder);
}

function writePage(folder: string): void {
  mkdirSync(folder);
  for (const [name, text] of pageFilesOf(buildSync(pageBuildOptions()).outputFiles))
    writeFileSync(join(folder, name), text);
}
