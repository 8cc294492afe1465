// What makes `cdk deploy` fail in some accounts, and the options for those.
import { Stack } from "aws-cdk-lib";
import { Template } from "aws-cdk-lib/assertions";
import { Role, ServicePrincipal, User } from "aws-cdk-lib/aws-iam";
import { afterAll, beforeAll, expect, test } from "vitest";
import { Vernier } from "../../infra/vernier.ts";
import { type Deployment, newApp, removeApps, synthesize } from "./synthesize.ts";

afterAll(removeApps);

const ORIGIN = "https://app.example.com";
const ROLE = "arn:aws:iam::111122223333:role/everything";
let stack: Deployment;
beforeAll(() => {
  const roles = { queryRoleArns: ROLE, deployRoleArns: ROLE, adminRoleArns: ROLE };
  const governed = { cubeDatabase: "our_cubes", lakeFormation: "true", maxConcurrentBuilds: "2" };
  stack = synthesize({ databases: "sales", tokens: "true", corsOrigins: ORIGIN, ...roles, ...governed });
});

const variablesOf = ({ resource }: Deployment, name: string) => resource(name).Properties.Environment.Variables;

test("cubes may use the user's own database, which only the job function writes", () => {
  expect(stack.ofType("Glue::Database")).toEqual([]);
  expect(variablesOf(stack, "BackgroundJobsFunction")).toMatchObject({
    VERNIER_CUBE_SCHEMA: "our_cubes",
    VERNIER_MAX_BUILDS: "2",
  });
  const may = (name: string, wanted: string) =>
    stack
      .grantsOf(name)
      .filter(({ action }) => action === wanted)
      .map(({ on }) => on);
  expect(may("BackgroundJobsFunction", "glue:CreateTable")).toContain("arn:aws:glue:region:account:table/our_cubes/*");
  expect([may("QueryFunction", "glue:CreateTable"), may("QueryFunction", "lakeformation:GetDataAccess")]).toEqual([
    [],
    ["*"],
  ]);
});

test("without cubes, there is nothing for them and no function may write a table", () => {
  const bare = synthesize({ databases: "sales", cubes: "false" });
  expect(["Glue::Database", "S3::Bucket", "Athena::WorkGroup"].map((type) => bare.ofType(type).length)).toEqual([
    0, 1, 1,
  ]);
  expect(variablesOf(bare, "BackgroundJobsFunction").VERNIER_CUBE_SCHEMA).toBeUndefined();
  expect(
    bare.grantsOf("BackgroundJobsFunction").filter(({ action }) => /^(glue:Create|lakeformation)/.test(action)),
  ).toEqual([]);
});

test("a test is run in the same workgroup, whichever function takes it up", () => {
  const groups = ["Recompile", "Jobs"].map(
    (name) => variablesOf(stack, `Background${name}Function`).VERNIER_ATHENA_WORKGROUP,
  );
  expect(groups).toEqual(["AthenaWorkGroup", "AthenaWorkGroup"]);
});

test("a caller's grants take none of its inline policies' room, and each fits a managed policy", () => {
  const own = (type: string) => stack.ofType(type).filter(({ Properties }) => Properties.Roles.includes("everything"));
  const longest = "arn:aws-us-gov:execute-api:ap-southeast-7:111122223333:a1b2c3d4e5";
  const sizes = own("IAM::ManagedPolicy").map(
    ({ Properties }) =>
      JSON.stringify(Properties.PolicyDocument).replaceAll("arn:aws:execute-api:region:account:Api", longest).length,
  );
  expect([own("IAM::Policy"), sizes.length]).toEqual([[], 3]);
  expect(Math.max(...sizes)).toBeLessThanOrEqual(6144);
});

test("a grant stays in its grantee's stack, may be repeated, and leaves a role alone that may not be changed", () => {
  const app = newApp();
  const [home, other] = [new Stack(app, "Home"), new Stack(app, "Other")];
  const vernier = new Vernier(home, "Metrics", { athena: { databases: ["sales"] } });
  const role = new Role(other, "Role", { assumedBy: new ServicePrincipal("lambda.amazonaws.com") });
  const fixed = Role.fromRoleArn(other, "Fixed", ROLE, { mutable: false });
  for (const grantee of [role, role, fixed, new User(other, "User")]) vernier.grantQuery(grantee).assertSuccess();
  const template = Template.fromStack(other);
  const [{ Properties }] = Object.values(template.findResources("AWS::IAM::Role"));
  expect(Properties.ManagedPolicyArns).toHaveLength(1);
  template.resourceCountIs("AWS::IAM::Policy", 1);
  expect(JSON.stringify(template.toJSON())).not.toContain("everything");
});

test("the access logs are where they take no room in the account's log policy", () => {
  for (const name of ["ApiLogs", "BearerApiLogs"])
    expect(stack.resource(name).Properties.LogGroupName).toMatch(/^\/aws\/vendedlogs\//);
});

test("the schedules wait for their group", () => {
  for (const { DependsOn } of stack.ofType("Scheduler::Schedule"))
    expect(DependsOn).toEqual([expect.stringContaining("Schedules")]);
});

test("both APIs let the listed origins in, and no preflight meets an authorizer", () => {
  for (const { Properties } of stack.ofType("ApiGatewayV2::Api"))
    expect(Properties.CorsConfiguration).toMatchObject({
      AllowOrigins: [ORIGIN],
      AllowHeaders: expect.arrayContaining(["authorization"]),
    });
  const routes = stack
    .ofType("ApiGatewayV2::Route")
    .map(({ Properties }) => Properties)
    .filter(({ ApiId }) => ApiId === "Api");
  const keysWith = (type: string) =>
    routes.filter(({ AuthorizationType }) => AuthorizationType === type).map(({ RouteKey }) => RouteKey);
  const preflights = keysWith("AWS_IAM").map((key) =>
    key.replace("$default", "ANY /{proxy+}").replace("ANY", "OPTIONS"),
  );
  expect(keysWith("NONE").sort()).toEqual(preflights.sort());
});
