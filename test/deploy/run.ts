// Installs what the scenario needs, and runs it in a network namespace that has only loopback.
import { execFileSync, spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

const RELEASE = "8fdf468";
const NODE = "24.16.0";
const ENDPOINT = "https://127.0.0.1:4573";

const here = dirname(fileURLToPath(import.meta.url));
const root = join(here, "..", "..");
const run = (command: string, args: string[], cwd = root) =>
  execFileSync(command, args, { cwd, stdio: ["ignore", "ignore", "inherit"] });

/** Only root may make a network namespace without one for users too. */
const UNSHARE = process.getuid?.() === 0 ? ["--net"] : ["--net", "--map-root-user"];
const inNamespace = (...command: string[]) => [
  ...UNSHARE,
  "sh",
  "-c",
  'ip link set lo up && exec "$@"',
  "sh",
  ...command,
];

function installed(name: string, install: (folder: string) => void): string {
  const folder = join(root, ".cache", "deploy", name);
  if (existsSync(join(folder, "installed"))) return folder;
  console.log(`Installing ${name}`);
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(dirname(folder), { recursive: true });
  install(folder);
  writeFileSync(join(folder, "installed"), "");
  return folder;
}

const probe = spawnSync("unshare", inNamespace("true"), { encoding: "utf8" });
if (probe.status !== 0) {
  console.error("This test runs only in a network namespace of its own, which takes Linux, unshare and ip.");
  console.error(`None could be made: ${probe.error?.message ?? probe.stderr}`);
  process.exit(1);
}

const requirements = join(here, "requirements.txt");
const venv = installed(
  `ministack-${createHash("sha256").update(readFileSync(requirements)).digest("hex").slice(0, 8)}`,
  (folder) => {
    run("python3", ["-m", "venv", folder]);
    run(join(folder, "bin", "pip"), ["install", "--disable-pip-version-check", "--no-compile", "-r", requirements]);
  },
);
const node = process.version.startsWith("v24.")
  ? dirname(dirname(process.execPath))
  : installed(`node-${NODE}`, (folder) =>
      run("micromamba", ["create", "-y", "-q", "-p", folder, "-c", "conda-forge", `nodejs=${NODE}`]),
    );
const release = installed(`release-${RELEASE}`, (folder) => {
  mkdirSync(folder);
  run("git", ["archive", "--output", join(folder, "source.tar"), RELEASE]);
  run("tar", ["-xf", "source.tar"], folder);
  run("npm", ["ci", "--ignore-scripts", "--no-audit", "--no-fund"], folder);
});

const home = mkdtempSync(join(tmpdir(), "vernier-deploy-"));
const [certificate, key] = [join(home, "certificate.pem"), join(home, "key.pem")];
const names = "subjectAltName=DNS:localhost,IP:127.0.0.1";
const signing = [
  "req",
  "-x509",
  "-newkey",
  "rsa:2048",
  "-nodes",
  "-days",
  "1",
  "-subj",
  "/CN=localhost",
  "-addext",
  names,
];
execFileSync("openssl", [...signing, "-out", certificate, "-keyout", key], { stdio: "ignore" });

// Nothing of the caller's environment is passed on, so no real credentials can be. The functions inherit this.
const env = {
  PATH: [join(node, "bin"), join(venv, "bin"), "/usr/sbin", "/usr/bin", "/sbin", "/bin"].join(":"),
  HOME: home,
  TMPDIR: home,
  AWS_ACCESS_KEY_ID: "test",
  AWS_SECRET_ACCESS_KEY: "test",
  AWS_REGION: "us-east-1",
  AWS_DEFAULT_REGION: "us-east-1",
  AWS_EC2_METADATA_DISABLED: "true",
  AWS_ENDPOINT_URL: ENDPOINT,
  CDK_DISABLE_CLI_TELEMETRY: "true",
  AWS_CA_BUNDLE: certificate,
  NODE_EXTRA_CA_CERTS: certificate,
  SSL_CERT_FILE: certificate,
  MINISTACK_SSL_CERT: certificate,
  MINISTACK_SSL_KEY: key,
};
const scenario = inNamespace("node", "--import", "tsx", join(here, "scenario.ts"), release);
const { status } = spawnSync("unshare", scenario, { cwd: root, env, stdio: "inherit" });
if (status === 0) rmSync(home, { recursive: true, force: true });
else console.error(`The emulator's log is ${join(home, "emulator.log")}.`);
process.exit(status ?? 1);
