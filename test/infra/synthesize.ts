import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { App } from "aws-cdk-lib";
import { vernierStack } from "../../infra/stack.ts";

const projectContext = JSON.parse(readFileSync(new URL("../../cdk.json", import.meta.url), "utf8")).context;
const outdirs: string[] = [];

export function removeApps(): void {
  for (const outdir of outdirs.splice(0)) rmSync(outdir, { recursive: true, force: true });
}

/** `validate` turns on CDK's check of the template against CloudFormation's schemas, which is slow to load. */
export function newApp(settings: object = {}, validate = false): App {
  const given = Object.entries(settings).map(([key, value]) => [`vernier:${key}`, value]);
  const outdir = mkdtempSync(join(tmpdir(), "vernier-infra-"));
  outdirs.push(outdir);
  return new App({
    outdir,
    context: { ...projectContext, ...Object.fromEntries(given) },
    builtinCloudFormationValidation: validate,
    analyticsReporting: false,
    stackTraces: false,
    treeMetadata: false,
  });
}

export type Deployment = ReturnType<typeof synthesize>;

/** The app's stack. In its template, each reference is replaced by the name of what it refers to. */
export function synthesize(settings: object, validate = false) {
  const app = newApp(settings, validate);
  const stack = vernierStack(app);
  const { template } = app.synth().getStackArtifact(stack.artifactId);
  const resources = Object.entries(template.Resources).map(([id, resource]) => ({
    name: nameOf(id),
    ...resolved(resource),
  }));
  const ofType = (type: string) => resources.filter(({ Type }) => Type === `AWS::${type}`);
  function resource(name: string) {
    const found = resources.filter((each) => each.name === name);
    if (found.length !== 1) throw new Error(`No one ${name} among ${resources.map((each) => each.name).join(", ")}`);
    return found[0];
  }
  /** One entry for each action and resource that the role's policies allow. */
  const grantsTo = (role: string) =>
    [...ofType("IAM::Policy"), ...ofType("IAM::ManagedPolicy")]
      .filter(({ Properties }) => Properties.Roles?.includes(role))
      .flatMap(({ Properties }) => Properties.PolicyDocument.Statement)
      .flatMap(({ Action, Resource, Condition }) =>
        [Action].flat().flatMap((action) => [Resource].flat().map((on) => ({ action, on, condition: Condition }))),
      );
  const grantsOf = (lambda: string) => grantsTo(resource(lambda).Properties.Role.replace(".Arn", ""));
  const codeOf = (lambda: string) =>
    join(app.outdir, `asset.${resource(lambda).Properties.Code.S3Key.replace(".zip", "")}`);
  return { stack, outdir: app.outdir, ofType, resource, grantsTo, grantsOf, codeOf };
}

/** Whether a policy's resource covers an ARN. As in IAM, `*` crosses slashes. */
export function covers(pattern: string, arn: string): boolean {
  return new RegExp(`^${pattern.replace(/[$.{}]/g, "\\$&").replaceAll("*", ".*")}$`).test(arn);
}

const PSEUDO_PARAMETERS = { "AWS::Partition": "aws", "AWS::Region": "region", "AWS::AccountId": "account" };
const nameOf = (logicalId: string) => logicalId.replace(/^Vernier|[0-9A-F]{8}$/g, "");

function resolved(value) {
  if (Array.isArray(value)) return value.filter((each) => each?.Ref !== "AWS::NoValue").map(resolved);
  if (typeof value !== "object" || value === null) return value;
  if (value.Ref) return PSEUDO_PARAMETERS[value.Ref] ?? nameOf(value.Ref);
  if (value["Fn::GetAtt"]) return `${nameOf(value["Fn::GetAtt"][0])}.${value["Fn::GetAtt"][1]}`;
  if (value["Fn::Join"]) return resolved(value["Fn::Join"][1]).join(value["Fn::Join"][0]);
  return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, resolved(each)]));
}
