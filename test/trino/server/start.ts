import { spawn } from "node:child_process";
import { once } from "node:events";
import { createWriteStream, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { classPathFile, findJava } from "./java.ts";

const beside = (path: string) => fileURLToPath(new URL(path, import.meta.url));
const CACHE = beside("../../../.cache/trino");

const FLAGS_FOR = {
  // Tests run many small queries once each, which the optimizing compiler would only slow down.
  tests: ["-Xms1g", "-Xmx2g", "-XX:TieredStopAtLevel=1"],
  benchmarks: ["-Xms2g", "-Xmx6g"],
};

const JVM_FLAGS = [
  "-XX:ReservedCodeCacheSize=256m",
  "-XX:+UseParallelGC",
  "-XX:MetaspaceSize=512m",
  "--add-modules=jdk.incubator.vector",
  "--enable-native-access=ALL-UNNAMED",
  "--sun-misc-unsafe-memory-access=allow",
  // Not UTC, so that a client that leaves the zone to the cluster gets wrong rows.
  "-Duser.timezone=Pacific/Apia",
];

/** Gives its class path. */
export const fetchTrino = (): string => readFileSync(classPathFile(beside("pom.xml"), CACHE), "utf8");

/** Starts a real Trino on 127.0.0.1, fetching it first if need be. It ends with this process at the latest. */
export async function startTrino(
  port = 0,
  purpose: keyof typeof FLAGS_FOR = "tests",
): Promise<{ url: string; folder: string; stop(): Promise<void> }> {
  const java = findJava();
  const CLASSPATH = fetchTrino();
  const folder = mkdtempSync(join(CACHE, "run-"));
  const logFile = join(CACHE, `server-${port}.log`);
  const args = [
    ...FLAGS_FOR[purpose],
    ...JVM_FLAGS,
    `-Djava.io.tmpdir=${folder}`,
    beside("Launcher.java"),
    String(port),
    folder,
  ];
  const child = spawn(java, args, { env: { ...process.env, CLASSPATH } });
  const log = createWriteStream(logFile);
  for (const output of [child.stdout, child.stderr]) output.pipe(log, { end: false });
  const ended = once(child, "close").then(() => rmSync(folder, { recursive: true, force: true }));

  const url = await new Promise<string>((resolve, reject) => {
    // Trino's logging takes over standard output, and passes it on to standard error.
    for (const input of [child.stdout, child.stderr]) {
      createInterface({ input }).on("line", (line) => {
        const [, port] = /listening on http:\S+:(\d+)/.exec(line) ?? [];
        if (port) resolve(`http://127.0.0.1:${port}`);
      });
    }
    void ended.then(() => reject(new Error(`Trino did not start. Its log is ${logFile}.`)));
  });
  return {
    url,
    folder,
    stop() {
      child.stdin.end();
      return ended;
    },
  };
}
