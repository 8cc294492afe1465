import { CfnParameter, Duration, Size, Stack } from "aws-cdk-lib";
import { Template } from "aws-cdk-lib/assertions";

import { Secret } from "aws-cdk-lib/aws-secretsmanager";
import { afterAll, expect, test } from "vitest";
import { Vernier } from "../../infra/index.ts";
import { vernierStack } from "../../infra/stack.ts";
import { newApp, removeApps } from "./synthesize.ts";

afterAll(removeApps);

const athena = { databases: ["sales"] };
const trino = { url: "https://trino.example.com", catalog: "lake", schemas: ["sales"] };
const oidc = { issuer: "https://login.example.com", audience: ["vernier"], roles: { query: ["*"] } };
const create = (props) => () => new Vernier(new Stack(newApp()), "Metrics", props);

test.each([
  [{}, "exactly one of athena and trino"],
  [{ athena, trino }, "exactly one of athena and trino"],
  [{ athena: { databases: [] } }, "athena.databases must name at least one"],
  [{ athena: { databases: ["*"] } }, '"*" is not a database name'],
  [{ athena: { databases: ["Sales"] } }, "lower-case"],
  [{ athena: { databases: Array(300).fill("a_long_database") } }, "longer than 3000 bytes"],
  [{ athena: { ...athena, catalog: "*" } }, "not the name of a data catalog"],
  [{ athena: { ...athena, dataLocations: [{ prefix: "sales*" }] } }, 'the prefix "sales*"'],
  [{ athena: { ...athena, dataLocations: [{ prefix: "s3://lake/sales" }] } }, "is not a folder"],
  [{ athena: { ...athena, maxScanPerQuery: Size.mebibytes(9) } }, "Athena's least is 10 MB"],
  [{ athena, resultReuse: Duration.hours(25) }, "the most is 24 hours"],
  [{ trino: { ...trino, url: "trino.example.com:8443" } }, "trino.url must be a URL"],
  [{ trino: { ...trino, url: "https://trino.example.com/ui" } }, "must end after the host and port"],
  [{ trino: { ...trino, url: "http://trino.example.com", secret: {} } }, "trino.url must be https"],
  [{ trino: { ...trino, catalog: "" } }, "trino.catalog is missing"],
  [{ trino: { ...trino, schemas: ["a,b"] } }, "with no comma"],
  [{ trino: { ...trino, securityGroups: [] } }, "need trino.vpc"],
  [{ athena, oidc: { ...oidc, issuer: "http://login.example.com" } }, "not an https URL"],
  [{ athena, oidc: { ...oidc, audience: [] } }, "oidc.audience must name"],
  [{ athena, oidc: { ...oidc, roles: {} } }, "gives nobody a role"],
  [{ athena, oidc: { ...oidc, attributes: { iam_principal: "sub" } } }, "cannot name an attribute"],
  [{ athena, maxConcurrentQueries: 0 }, "from 1 to 200"],
  [{ athena, maxConcurrentBuilds: 1.5 }, "maxConcurrentBuilds must be"],
  [{ athena, corsOrigins: ["https://app.example.com/"] }, "is not an origin"],
  [{ athena, corsOrigins: ["*"] }, "is not an origin"],
  [{ athena: { ...athena, cubes: { database: "my-cubes" } } }, "must start with a lower-case letter"],
  [{ athena: { ...athena, cubes: { database: athena.databases[0] } } }, "holds data"],
])("bad props are refused (%#)", (props, message) => {
  expect(create(props)).toThrow(message);
});

test("all faults are reported at once, and a password in the URL is not repeated", () => {
  const attempt = create({ trino: { ...trino, url: "https://me:hunter2@trino.example.com", schemas: [] } });
  expect(attempt).toThrow(/Default\/Metrics.*no credentials.*trino\.schemas/s);
  expect(attempt).not.toThrow(/hunter2/);
});

test.each([
  [{ database: "sales" }, "vernier:database: There is no such setting"],
  [{ url: trino.url }, "vernier:url: There is no such setting for the engine athena"],
  [{ engine: "presto" }, 'vernier:engine: Give "athena" or "trino"'],
  [{ cubes: "false", cubeDatabase: "mine" }, "vernier:cubeDatabase: It cannot go with"],
  [{ maxScanGib: "lots" }, "vernier:maxScanGib: Give a number"],
  [{ reuseSeconds: "" }, "vernier:reuseSeconds: Give a number"],
  [{ logRetentionDays: "31" }, "vernier:logRetentionDays: Give one of 1, 3, 5"],
  [{ dataLocations: "lake" }, "vernier:dataLocations: Write it like s3://"],
  [{ dataKeyArns: "alias/lake" }, "vernier:dataKeyArns: Give a whole kms ARN"],
  [{ oidc: JSON.stringify({ ...oidc, roles: { reader: "all" } }) }, "vernier:oidc.roles"],
  [{ engine: "trino" }, "vernier:url: Give the coordinator's URL"],
  [{ engine: "trino", ...trino, vpcId: "vpc-1" }, "vernier:subnetIds: It and vernier:vpcId go together"],
])("the context %j is refused", (settings, message) => {
  expect(() => vernierStack(newApp(settings))).toThrow(message);
});

test("two fit in one stack, with parameters and another catalog", () => {
  const stack = new Stack(newApp());
  const parameter = new CfnParameter(stack, "Setting").valueAsString;
  new Vernier(stack, "A", {
    athena: { databases: [parameter], catalog: "partner" },
  });
  new Vernier(stack, "B", {
    trino: { ...trino, url: parameter, secret: Secret.fromSecretNameV2(stack, "Secret", "trino-reader") },
  });

  const template = Template.fromStack(stack);
  const hasVariables = (Variables) =>
    template.hasResourceProperties("AWS::Lambda::Function", { Environment: { Variables } });
  template.allResourcesProperties("AWS::ApiGatewayV2::Route", { AuthorizationType: "AWS_IAM" });
  hasVariables({ VERNIER_ATHENA_CATALOG: "partner", VERNIER_DATABASES: { Ref: "Setting" } });
  hasVariables({ VERNIER_TRINO_URL: { Ref: "Setting" }, VERNIER_TRINO_SECRET_ARN: "trino-reader" });
  // The only Glue database that may be read is that of the cubes.
  expect(JSON.stringify(template.toJSON())).not.toMatch(/:(database|table)\/[^"]/);
});
