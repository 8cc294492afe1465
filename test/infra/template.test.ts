import { readFileSync } from "node:fs";
import { join } from "node:path";
import { AwsSolutionsChecks } from "cdk-nag";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { dataJunctionRoutes } from "../../lib/api/datajunction/handler.ts";
import { catalogRoutes } from "../../lib/api/rest/catalog-routes.ts";
import { CLIENT_PATHS, QUERY_PATHS } from "../../lib/api/rest/paths.ts";
import { queryRoutes } from "../../lib/api/rest/query-routes.ts";
import { QUERY_LIFETIME_SECONDS } from "../../lib/store/query-store.ts";
import { ACCEPTED_FINDINGS } from "./nag-findings.ts";
import { covers, type Deployment, removeApps, synthesize } from "./synthesize.ts";

afterAll(removeApps);

const KEY = "arn:aws:kms:eu-west-1:111122223333:key/lake";
const SECRET = "arn:aws:secretsmanager:eu-west-1:111122223333:secret:trino-AbC123";
const role = (name: string) => `arn:aws:iam::111122223333:role/${name}`;

const OIDC = { issuer: "https://login.example.com", audience: ["vernier"], roles: { query: ["*"] } };

const SETTINGS = {
  bare: {},
  athena: {
    databases: "sales, web",
    dataLocations: "s3://lake/warehouse/sales/,s3://events",
    dataKeyArns: KEY,
    maxScanGib: "2.5",
    reuseSeconds: "86400",
    logRetentionDays: "7",
    queryRoleArns: [role("dashboard"), role("both")],
    deployRoleArns: [role("pipeline"), role("both")],
    adminRoleArns: role("owner"),
    tokens: "true",
    oidc: JSON.stringify(OIDC),
  },
  trino: {
    stackName: "OnTrino",
    engine: "trino",
    url: "https://trino.example.com:8443",
    catalog: "lake",
    schemas: ["sales"],
    secretArn: SECRET,
    vpcId: "vpc-0123456789abcdef0",
    subnetIds: "subnet-0123456789abcdef0,subnet-0123456789abcdef1",
    securityGroupIds: "sg-0123456789abcdef0",
  },
};
const stacks: Record<string, Deployment> = {};
beforeAll(() => {
  for (const [variant, settings] of Object.entries(SETTINGS)) stacks[variant] = synthesize(settings, true);
});

const distinct = (values: string[]) => [...new Set(values)].sort();
const actionsOn = (grants, resource: string) =>
  distinct(grants.filter(({ on }) => on === resource).map((g) => g.action));
const servicesOf = (grants) => distinct(grants.map(({ action }) => action.split(":")[0]));

describe.each(Object.keys(SETTINGS))("the %s stack", (variant) => {
  test("sends each path to its function, behind IAM", () => {
    const { ofType, resource } = stacks[variant];
    const ofApi = (type: string) =>
      ofType(`ApiGatewayV2::${type}`).filter(({ Properties }) => Properties.ApiId === "Api");
    expect(ofType("ApiGatewayV2::Api")).toHaveLength(SETTINGS[variant].tokens ? 2 : 1);
    const routes = ofApi("Route").map(({ Properties: { RouteKey, AuthorizationType, Target } }) => {
      const { IntegrationUri, PayloadFormatVersion } = resource(Target.replace("integrations/", "")).Properties;
      return [RouteKey, AuthorizationType, IntegrationUri, PayloadFormatVersion].join(" ");
    });
    expect(routes.sort()).toEqual(
      [
        "$default AWS_IAM DataJunctionFunction.Arn 2.0",
        "ANY /v1/{proxy+} AWS_IAM CatalogFunction.Arn 2.0",
        ...CLIENT_PATHS.map((path) => `ANY ${path} AWS_IAM ClientsFunction.Arn 2.0`),
        ...QUERY_PATHS.map((path) => `ANY ${path} AWS_IAM QueryFunction.Arn 2.0`),
      ].sort(),
    );
    expect(ofApi("Stage")).toMatchObject([
      {
        Properties: {
          StageName: "$default",
          AutoDeploy: true,
          AccessLogSettings: { DestinationArn: "ApiLogs.Arn" },
        },
      },
    ]);
    expect(ofType("Lambda::Url")).toEqual([]);
  });

  test("never loses the catalog, and lets queries expire", () => {
    const { resource } = stacks[variant];
    const KeySchema = [
      { AttributeName: "pk", KeyType: "HASH" },
      { AttributeName: "sk", KeyType: "RANGE" },
    ];
    expect(resource("CatalogTable")).toMatchObject({
      DeletionPolicy: "Retain",
      UpdateReplacePolicy: "Retain",
      Properties: {
        KeySchema,
        StreamSpecification: { StreamViewType: "KEYS_ONLY" },
        PointInTimeRecoverySpecification: { PointInTimeRecoveryEnabled: true },
      },
    });
    expect(resource("CatalogTable").Properties.TimeToLiveSpecification).toBeUndefined();
    expect(resource("QueryTable").Properties).toMatchObject({
      KeySchema,
      TimeToLiveSpecification: { AttributeName: "expiresAt", Enabled: true },
    });
  });

  test.each(["QueryFunction", "ClientsFunction"])("lets %s only read the catalog", (name) => {
    const grants = stacks[variant].grantsOf(name);
    expect(actionsOn(grants, "CatalogTable.Arn")).toEqual(["dynamodb:BatchGetItem", "dynamodb:GetItem"]);
    const tables = grants.filter(({ action }) => action.startsWith("dynamodb:")).map(({ on }) => on);
    expect(distinct(tables)).toEqual(["CatalogTable.Arn", "QueryTable.Arn"]);
  });

  test("gives each function Node 24, a log group that expires, and no broad rights", () => {
    const { ofType, resource, grantsOf } = stacks[variant];
    const days = variant === "athena" ? 7 : 30;
    expect(ofType("Lambda::Function")).toHaveLength(variant === "bare" ? 7 : 8);
    expect(resource("ApiLogs").Properties.RetentionInDays).toBe(days);
    for (const { name, Properties } of ofType("Lambda::Function")) {
      expect(Properties.Runtime).toBe("nodejs24.x");
      expect(resource(Properties.LoggingConfig.LogGroup).Properties.RetentionInDays).toBe(days);
      expect(Object.keys(resource(Properties.Role.replace(".Arn", "")).Properties)).toEqual([
        "AssumeRolePolicyDocument",
      ]);
      expect(grantsOf(name).filter(({ action }) => action.includes("*"))).toEqual([]);
      const onAll = grantsOf(name).filter(({ on, action }) => on === "*" && action !== "dynamodb:ListStreams");
      expect(servicesOf(onAll)).toEqual(Properties.VpcConfig ? ["ec2"] : []);
    }
  });

  test("needs no account, lookup or image, reports nothing, and fits CloudFormation's schemas", () => {
    const { outdir, ofType, stack } = stacks[variant];
    const read = (file: string) => JSON.parse(readFileSync(join(outdir, file), "utf8"));
    expect(stack.environment).toBe("aws://unknown-account/unknown-region");
    expect(read("manifest.json").missing).toBeUndefined();
    expect(read(`${stack.artifactId}.assets.json`).dockerImages).toEqual({});
    expect(ofType("CDK::Metadata")).toEqual([]);
    expect(read("validation-report.json").pluginReports.flatMap(({ violations }) => violations)).toEqual([]);
  });
});

test("the tables keep their logical ids, as a new id would be a new, empty table", () => {
  const { stack } = stacks.bare;
  const ids = ["CatalogTable", "QueryTable"].map((id) =>
    stack.resolve(stack.node.findChild("Vernier").node.findChild(id).node.defaultChild.logicalId),
  );
  expect(ids).toEqual(["VernierCatalogTable049C11A6", "VernierQueryTableAF841B94"]);
});

test("cdk-nag finds nothing but what is accepted, and all of that", () => {
  const findings = Object.values(stacks).flatMap(({ stack }) =>
    new AwsSolutionsChecks()
      .validateScope(stack)
      .violations.flatMap(({ ruleName, violatingResources }) =>
        violatingResources.map(({ constructPath }) => [ruleName, constructPath]),
      ),
  );
  const explains = ([rule, path], [ruleName, constructPath]) => rule.test(ruleName) && path.test(constructPath);
  expect(findings.filter((found) => !ACCEPTED_FINDINGS.some((accepted) => explains(accepted, found)))).toEqual([]);
  expect(ACCEPTED_FINDINGS.filter((accepted) => !findings.some((found) => explains(accepted, found)))).toEqual([]);
});

describe("on Athena", () => {
  test("the workgroup enforces its scan cap and its result location", () => {
    const configuration = ({ resource }: Deployment) => resource("AthenaWorkGroup").Properties.WorkGroupConfiguration;
    expect(configuration(stacks.bare)).toMatchObject({
      BytesScannedCutoffPerQuery: 107_374_182_400,
      EnforceWorkGroupConfiguration: true,
      EngineVersion: { SelectedEngineVersion: "Athena engine version 3" },
      ResultConfiguration: { OutputLocation: "s3://AthenaResults/" },
    });
    expect(configuration(stacks.athena).BytesScannedCutoffPerQuery).toBe(2_684_354_560);
  });

  test("results are private and encrypted, and outlive the last query that reuses them", () => {
    const { resource } = stacks.athena;
    const { BucketEncryption, PublicAccessBlockConfiguration, LifecycleConfiguration } =
      resource("AthenaResults").Properties;
    expect(BucketEncryption.ServerSideEncryptionConfiguration).toHaveLength(1);
    expect(Object.values(PublicAccessBlockConfiguration)).toEqual([true, true, true, true]);
    expect(resource("AthenaResultsPolicy").Properties.PolicyDocument.Statement).toMatchObject([
      { Effect: "Deny", Action: "s3:*", Condition: { Bool: { "aws:SecureTransport": "false" } } },
    ]);
    const reuseSeconds = Number(resource("QueryFunction").Properties.Environment.Variables.VERNIER_REUSE_SECONDS);
    expect(reuseSeconds).toBe(86_400);
    expect(LifecycleConfiguration.Rules).toMatchObject([{ Status: "Enabled" }]);
    expect(LifecycleConfiguration.Rules[0].ExpirationInDays * 86_400).toBeGreaterThanOrEqual(
      reuseSeconds + QUERY_LIFETIME_SECONDS,
    );
  });

  test("the query function reads the named data, and no other", () => {
    const grants = stacks.athena.grantsOf("QueryFunction");
    const allowedOn = (arn: string) => distinct(grants.filter(({ on }) => covers(on, arn)).map(({ action }) => action));
    expect(allowedOn("arn:aws:s3:::lake/warehouse/sales/day=1/a.parquet")).toEqual(["s3:GetObject"]);
    expect(allowedOn("arn:aws:s3:::events/a.parquet")).toEqual(["s3:GetObject"]);
    expect(allowedOn("arn:aws:s3:::lake/warehouse/sales-private/a.parquet")).toEqual([]);
    expect(allowedOn("arn:aws:s3:::events-private/a.parquet")).toEqual([]);
    expect(grants.filter(({ action, on }) => action === "s3:ListBucket" && on === "arn:aws:s3:::lake")).toMatchObject([
      { condition: { StringLike: { "s3:prefix": "warehouse/sales/*" } } },
    ]);
    expect(allowedOn(KEY)).toEqual(["kms:Decrypt"]);
    expect(allowedOn("arn:aws:glue:region:account:table/web/visits")).toContain("glue:GetPartitions");
    expect(allowedOn("arn:aws:glue:region:account:table/web_private/visits")).toEqual([]);
    expect(allowedOn("arn:aws:glue:region:account:catalog").filter((action) => !/:(Batch)?Get/.test(action))).toEqual(
      [],
    );
    expect(allowedOn("arn:aws:athena:region:account:workgroup/primary")).toEqual([]);
  });

  test("only the job function writes tables, and only those of cubes, in a workgroup that lets it", () => {
    const { ofType, grantsOf, resource } = stacks.athena;
    const writes = ofType("Lambda::Function").flatMap(({ name }) =>
      grantsOf(name)
        .filter(({ action, on }) => /glue:(Create|Update|Delete)|s3:(Put|Delete)/.test(action) && !/Results/.test(on))
        .map(({ on }) => `${name} ${on.replace("arn:aws:glue:region:account:", "")}`),
    );
    const places = ["AthenaCubes.Arn/*", "catalog", "database/AthenaCubeDatabase", "table/AthenaCubeDatabase/*"];
    expect(distinct(writes)).toEqual(places.map((place) => `BackgroundJobsFunction ${place}`));
    const group = resource("BackgroundJobsFunction").Properties.Environment.Variables.VERNIER_CUBE_WORKGROUP;
    expect(resource(group).Properties.WorkGroupConfiguration).toMatchObject({
      EnforceWorkGroupConfiguration: false,
      BytesScannedCutoffPerQuery: 2_684_354_560,
    });
    expect(resource("AthenaCubeDatabase").Properties.DatabaseInput.Name).toMatch(/^[a-z][a-z0-9_]*$/);
  });

  test("with no context, no data can be read", () => {
    const resources = stacks.bare.grantsOf("QueryFunction").map(({ on }) => on);
    expect(distinct(resources.filter((on) => /:(s3|kms):|:table\//.test(on)))).toEqual([
      "arn:aws:glue:region:account:table/AthenaCubeDatabase/*",
      "arn:aws:glue:region:account:table/replace_with_your_database/*",
    ]);
  });
});

describe("on Trino", () => {
  test("there is nothing of Athena's", () => {
    expect([...stacks.trino.ofType("Athena::WorkGroup"), ...stacks.trino.ofType("S3::Bucket")]).toEqual([]);
  });

  test.each(["TrinoWorkerFunction", "CatalogFunction", "DataJunctionFunction"])(
    "%s has the secret and the VPC",
    (name) => {
      const { resource, grantsOf } = stacks.trino;
      expect(actionsOn(grantsOf(name), SECRET)).toContain("secretsmanager:GetSecretValue");
      expect(resource(name).Properties).toMatchObject({
        Environment: { Variables: { VERNIER_TRINO_SECRET_ARN: SECRET } },
        VpcConfig: {
          SubnetIds: SETTINGS.trino.subnetIds.split(","),
          SecurityGroupIds: [SETTINGS.trino.securityGroupIds],
        },
      });
    },
  );

  test("the query function has neither, and can only start the worker", () => {
    const { resource, grantsOf } = stacks.trino;
    expect(resource("QueryFunction").Properties.VpcConfig).toBeUndefined();
    expect(grantsOf("QueryFunction").filter(({ action }) => !/^(dynamodb|logs):/.test(action))).toEqual([
      { action: "lambda:InvokeFunction", on: "TrinoWorkerFunction.Arn" },
    ]);
  });

  test("the worker has 15 minutes, one try, and no access to the catalog", () => {
    const { resource, ofType, grantsOf } = stacks.trino;
    expect(resource("TrinoWorkerFunction").Properties.Timeout).toBe(900);
    expect(ofType("Lambda::EventInvokeConfig")).toMatchObject([
      { Properties: { FunctionName: "TrinoWorkerFunction", MaximumRetryAttempts: 0 } },
    ]);
    expect(actionsOn(grantsOf("TrinoWorkerFunction"), "CatalogTable.Arn")).toEqual([]);
  });
});

test("with tokens, a second, throttled API leaves it to the same functions to check them", () => {
  const { ofType, resource } = stacks.athena;
  const keysOf = (api: string) =>
    ofType("ApiGatewayV2::Route")
      .filter(({ Properties }) => Properties.ApiId === api)
      .map(({ Properties }) => Properties.RouteKey);
  expect(keysOf("BearerApi")).toEqual(expect.arrayContaining(keysOf("Api")));
  expect(resource("BearerApiStage").Properties.DefaultRouteSettings.ThrottlingRateLimit).toBe(200);
  for (const name of ["Query", "Clients", "Catalog", "DataJunction"])
    expect(JSON.parse(resource(`${name}Function`).Properties.Environment.Variables.VERNIER_ACCESS)).toEqual({
      tokens: true,
      oidc: OIDC,
    });
});

test("the explorer is served on the API that takes tokens, by a function that can only log", () => {
  const { ofType, resource, grantsOf } = stacks.athena;
  const targetOf = (target: string) => resource(target.replace("integrations/", "")).Properties;
  const routes = ofType("ApiGatewayV2::Route")
    .map(({ Properties: { ApiId, RouteKey, Target } }) => ({ ...targetOf(Target), ApiId, RouteKey }))
    .filter(({ IntegrationUri }) => IntegrationUri === "ExplorerFunction.Arn")
    .map(({ ApiId, RouteKey, PayloadFormatVersion }) => `${ApiId} ${RouteKey} ${PayloadFormatVersion}`);
  expect(routes.sort()).toEqual(["BearerApi GET / 2.0", "BearerApi GET /explorer/{file} 2.0"]);
  expect(servicesOf(grantsOf("ExplorerFunction"))).toEqual(["logs"]);
  expect(resource("ExplorerFunction").Properties.Environment.Variables).toEqual({ VERNIER_ENGINE: "athena" });
});

describe("a caller", () => {
  const TOKEN_ROUTES = ["createToken", "listTokens", "revokeToken"];
  const routes = [...queryRoutes, ...catalogRoutes];
  const mayCall = (caller: string, method: string, path: string) =>
    stacks.athena
      .grantsTo(caller)
      .some(({ on }) => covers(on, `arn:aws:execute-api:region:account:Api/$default/${method}${path}`));
  const routesOpenTo = (caller: string) =>
    routes.filter(({ method, path }) => mayCall(caller, method, path.replace(/\{\w+\}/g, "x")));

  test("with grantQuery can query and browse, and change nothing", () => {
    const open = routesOpenTo("dashboard");
    expect(open).toEqual(expect.arrayContaining(queryRoutes));
    expect(open.filter((route) => catalogRoutes.includes(route)).map(({ id }) => id)).toEqual([
      "listMetrics",
      "getMetric",
      "listCubes",
      "getCube",
      "listTests",
      "getCaller",
      "listFunctions",
      "getOpenApi",
    ]);
    expect(mayCall("dashboard", "PUT", "/v1/projects/GET/v1/metrics")).toBe(false);
  });

  test("with grantDeploy can manage definitions, and send no query", () => {
    const open = routesOpenTo("pipeline");
    expect(routes.filter((route) => !open.includes(route)).map(({ id }) => id)).toEqual([
      "submitQuery",
      "drillDown",
      "checkPartitions",
      "getQuery",
      "cancelQuery",
      "downloadQuery",
      "submitAnalysis",
      "getAnalysis",
      "cancelAnalysis",
      ...TOKEN_ROUTES,
    ]);
  });

  test.each(["", "/"])("has the same rights over DataJunction's routes, with %j at their end", (end) => {
    for (const { method, path } of dataJunctionRoutes) {
      const may = (caller: string) => mayCall(caller, method, path.replace(/\{\w+\}/g, "x") + end);
      const readsRows = method === "GET" && path.startsWith("/data");
      const deploys = path.startsWith("/deployments") || (method !== "GET" && path !== "/basic/login");
      expect([may("dashboard"), may("pipeline")], `${method} ${path}`).toEqual([!deploys, !readsRows]);
    }
  });

  test("with both can do all but manage tokens, which takes grantAdmin", () => {
    expect(routesOpenTo("both")).toEqual(routes.filter(({ id }) => !TOKEN_ROUTES.includes(id)));
    expect(routesOpenTo("owner")).toEqual(routes);
  });
});
