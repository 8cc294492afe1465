import type { Command } from "commander";
import type { VernierClient } from "../../client/client.ts";
import { ConnectionError, ProblemError } from "../../client/errors.ts";
import type { Finding, ProjectFile } from "../../client/types.ts";
import { EXIT } from "../failures.ts";
import { json, oneLine } from "../output/text.ts";
import type { Session } from "../session.ts";
import { namedSources } from "../sources.ts";
import { type TargetFlags, urlOf, withTargetOptions } from "../targets/target.ts";
import { withClient } from "../targets/with-client.ts";

const NEEDS = { files: true, state: "fresh" } as const;
const GRANTS = { query: "grantQuery, or vernier:queryRoleArns", deploy: "grantDeploy, or vernier:deployRoleArns" };

export function addDoctor(program: Command, session: Session): void {
  const command = program
    .command("doctor")
    .description("Try what a first deployment needs, and name the grant or setting that is missing")
    .option("--json", "print the findings as JSON");
  withTargetOptions(command).action(async (flags: TargetFlags & { json?: boolean }) => {
    const isRemote = urlOf(session, flags, NEEDS) !== undefined;
    const files = isRemote && flags.project === undefined ? undefined : (await namedSources(session, flags)).files;
    const findings = await withClient(session, flags, NEEDS, async (client) => {
      const { findings: ofCaller, mayDiagnose } = isRemote ? await callerFindings(client, session) : LOCALLY;
      return [...ofCaller, ...(mayDiagnose ? await engineFindings(client, files, session) : [])];
    });
    if (findings.some(({ state }) => state === "failed")) session.exitCode = EXIT.failed;
    await session.terminal.printLines(flags.json ? [json(findings, 2)] : findings.flatMap(linesOf));
  });
}

const LOCALLY = { findings: [], mayDiagnose: true };

async function callerFindings(
  client: VernierClient,
  { signal }: Session,
): Promise<{ findings: Finding[]; mayDiagnose: boolean }> {
  const health = await client.health({ signal }).catch((error) => failure("API", error));
  if ("check" in health) return { findings: [health], mayDiagnose: false };
  const api: Finding = {
    check: "API",
    state: "passed",
    detail: `It runs on ${health.engine}, and its catalog is at version ${health.catalogVersion}.`,
  };
  const caller = await client.me({ signal }).catch((error) => failure("caller", error));
  if ("check" in caller) return { findings: [api, caller], mayDiagnose: false };

  const { name, roles, rolesDecidedBy } = caller;
  const lacking = (["query", "deploy"] as const).filter((role) => !roles.includes(role) && !roles.includes("admin"));
  const how = (role: keyof typeof GRANTS) =>
    rolesDecidedBy === "iam" ? `For ${role}, use ${GRANTS[role]}.` : `For ${role}, use a token that has that role.`;
  const held: Finding = {
    check: "caller",
    state: lacking.length > 0 ? "warning" : "passed",
    detail: `${name} has the roles: ${roles.join(", ") || "none"}.`,
    fix: lacking.map(how).join(" ") || undefined,
  };
  if (!lacking.includes("deploy")) return { findings: [api, held], mayDiagnose: true };
  const rest: Finding = {
    check: "engine",
    state: "failed",
    detail: "Trying it takes the role deploy.",
    fix: how("deploy"),
  };
  return { findings: [api, held, rest], mayDiagnose: false };
}

function engineFindings(
  client: VernierClient,
  files: readonly ProjectFile[] | undefined,
  { signal }: Session,
): Promise<Finding[]> {
  return client.diagnose(files, { signal }).then(
    ({ findings }) => findings,
    (error) => [failure("engine", error)],
  );
}

function failure(check: string, error: unknown): Finding {
  if (!(error instanceof ConnectionError || error instanceof ProblemError)) throw error;
  return { check, state: "failed", detail: error.message, fix: fixFor(error) };
}

function fixFor(error: ConnectionError | ProblemError): string {
  if (!(error instanceof ProblemError) || (error.status === 404 && error.code === "unexpected_answer"))
    return "Give --url the stack's output Url or, with a token, its BearerUrl.";
  if (error.status === 401)
    return "Pass a valid token, with --token or VERNIER_TOKEN. Signed requests go to the output Url.";
  if (error.status === 403)
    return "Grant execute-api:Invoke, with grantDeploy or vernier:deployRoleArns. A token works only at BearerUrl, and signing at a domain of your own needs --region.";
  if (error.code === "unknown_route") return "Upgrade the stack.";
  return `Look for ${error.requestId ?? "the request"} in the functions' logs, and at the account's limit on Lambda's concurrency.`;
}

function linesOf({ check, state, detail, fix }: Finding): string[] {
  const line = `${state.padEnd(7)}  ${oneLine(check)}: ${oneLine(detail)}`;
  return fix === undefined ? [line] : [line, `         ${oneLine(fix)}`];
}
