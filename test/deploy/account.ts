// The emulated account, and the real CDK command against it.
import assert from "node:assert/strict";
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { openSync, readFileSync } from "node:fs";
import { request } from "node:https";
import { homedir, networkInterfaces } from "node:os";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";

export const ENDPOINT = new URL(process.env.AWS_ENDPOINT_URL);
const own = (name: string) => fileURLToPath(new URL(name, import.meta.url));

const EMULATOR_SETTINGS = {
  BIND_HOST: ENDPOINT.hostname,
  GATEWAY_PORT: ENDPOINT.port,
  SFTP_ENABLED: "0",
  IOT_MTLS_ENABLED: "0",
  LAMBDA_EXECUTOR: "local",
  ATHENA_ENGINE: "duckdb",
  // With AUTH it enforces IAM, and the queues' policies then refuse plain HTTP.
  USE_SSL: "1",
  AUTH: "true",
};

async function output(command: string, args: string[], cwd?: string): Promise<string> {
  return (await promisify(execFile)(command, args, { cwd, maxBuffer: 2 ** 26, timeout: 600_000 })).stdout;
}

export const python = (...args: string[]) => output("python", args);

export async function eventually<T>(check: () => Promise<T>, seconds = 180): Promise<T> {
  for (const deadline = Date.now() + seconds * 1000; ; await sleep(500)) {
    try {
      return await check();
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
  }
}

/** Every address is the emulator's, which tells APIs apart by the Host header. */
export async function fetchFromEmulator(address: string | URL, init: RequestInit = {}): Promise<Response> {
  const { host, pathname, search } = new URL(address);
  const headers = { ...Object.fromEntries(new Headers(init.headers)), host };
  const body = Buffer.from(await new Response(init.body).arrayBuffer());
  const sent = request(ENDPOINT, { method: init.method, path: pathname + search, headers, servername: "localhost" });
  const [reply] = await once(sent.end(body.length > 0 ? body : undefined), "response");
  const content = await buffer(reply);
  return new Response(reply.statusCode === 204 ? null : content, { status: reply.statusCode, headers: reply.headers });
}

/** Gives the credentials of the role `dashboard`. The emulator and its functions end with this process. */
export async function openAccount() {
  assert.deepEqual(Object.keys(networkInterfaces()), ["lo"], "Run this through npm run test:deploy.");
  const log = openSync(join(homedir(), "emulator.log"), "w");
  const env = { ...process.env, ...EMULATOR_SETTINGS };
  const emulator = spawn("python", [own("emulator.py")], { env, stdio: ["ignore", log, log], detached: true });
  process.once("exit", () => emulator.exitCode === null && process.kill(-emulator.pid, "SIGKILL"));
  for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => process.exit(130));
  await eventually(() => fetchFromEmulator(new URL("/_ministack/health", ENDPOINT)));
  return JSON.parse(await python(own("account.py")));
}

/** The app of one checkout, with that checkout's own CDK command. */
export async function synthesized(checkout: string, name: string, settings: Record<string, string>) {
  const cdk = (...args: string[]) =>
    output(join(checkout, "node_modules", ".bin", "cdk"), [...args, "--no-notices"], checkout);
  const [app, outputs] = [join(homedir(), name), join(homedir(), `${name}.json`)];
  const context = Object.entries(settings).flatMap(([key, value]) => ["-c", `vernier:${key}=${value}`]);
  await cdk("synth", "--quiet", "--no-lookups", "-o", app, ...context);
  return {
    bootstrap: () => cdk("bootstrap", "aws://000000000000/us-east-1", "--app", app),
    destroy: () => cdk("destroy", "--force", "--app", app),
    async deploy(): Promise<Record<string, string>> {
      await cdk("deploy", "--app", app, "--require-approval", "never", "--outputs-file", outputs);
      return JSON.parse(readFileSync(outputs, "utf8")).Vernier;
    },
  };
}
