import { Annotations, type App, CfnOutput, Duration, Size, Stack } from "aws-cdk-lib";
import { type ISubnet, SecurityGroup, Subnet, Vpc } from "aws-cdk-lib/aws-ec2";
import { Role } from "aws-cdk-lib/aws-iam";
import { Key } from "aws-cdk-lib/aws-kms";
import { Bucket } from "aws-cdk-lib/aws-s3";
import { Secret } from "aws-cdk-lib/aws-secretsmanager";
import { Topic } from "aws-cdk-lib/aws-sns";
import { unique } from "../lib/base/collections.ts";
import type { AthenaProps, TrinoProps } from "./props.ts";
import { type AthenaSettings, settingsOf, type TrinoSettings } from "./settings.ts";
import { Vernier } from "./vernier.ts";

const PLACEHOLDER_DATABASE = "replace_with_your_database";

/** A stack that holds Vernier alone, set up from the app's context. It imports by name and looks nothing up. */
export function vernierStack(app: App): Stack {
  const settings = settingsOf(app);
  const stack = new Stack(app, settings.stackName, { description: "Vernier, a metrics layer for Athena and Trino" });
  const vernier = new Vernier(stack, "Vernier", {
    ...(settings.engine === "athena"
      ? { athena: athenaProps(stack, settings) }
      : { trino: trinoProps(stack, settings) }),
    resultReuse: ifGiven(settings.reuseSeconds, Duration.seconds),
    logRetention: settings.logRetentionDays,
    tokens: settings.tokens,
    oidc: settings.oidc,
    maxConcurrentQueries: settings.maxConcurrentQueries,
    maxConcurrentBuilds: settings.maxConcurrentBuilds,
    corsOrigins: settings.corsOrigins,
    alarmTopic: ifGiven(settings.alarmTopicArn, (arn) => Topic.fromTopicArn(stack, "AlarmTopic", arn)),
  });
  for (const arn of unique([...settings.queryRoleArns, ...settings.deployRoleArns, ...settings.adminRoleArns])) {
    const role = Role.fromRoleArn(stack, arn, arn);
    if (settings.queryRoleArns.includes(arn)) vernier.grantQuery(role);
    if (settings.deployRoleArns.includes(arn)) vernier.grantDeploy(role);
    if (settings.adminRoleArns.includes(arn)) vernier.grantAdmin(role);
  }
  new CfnOutput(stack, "Url", { value: vernier.url });
  if (vernier.bearerUrl) new CfnOutput(stack, "BearerUrl", { value: vernier.bearerUrl });
  if (vernier.cubeDatabase) new CfnOutput(stack, "CubeDatabase", { value: vernier.cubeDatabase });
  new CfnOutput(stack, "EngineRoleArns", { value: vernier.engineRoles.map(({ roleArn }) => roleArn).join(",") });
  return stack;
}

function athenaProps(stack: Stack, settings: AthenaSettings): AthenaProps {
  if (!settings.databases) {
    Annotations.of(stack).addWarningV2(
      "vernier:noDatabases",
      "This stack can read no data. Set the context keys vernier:databases and vernier:dataLocations.",
    );
  }
  return {
    databases: settings.databases ?? [PLACEHOLDER_DATABASE],
    dataLocations: settings.dataLocations.map((url, index) => {
      const [, name = "", prefix] = /^s3:\/\/([^/]+)\/?(.+)?$/s.exec(url) ?? [];
      return { bucket: Bucket.fromBucketName(stack, `Data${index}`, name), prefix };
    }),
    dataKeys: settings.dataKeyArns.map((arn, index) => Key.fromKeyArn(stack, `DataKey${index}`, arn)),
    catalog: settings.catalog,
    cubes: settings.cubes ? ifGiven(settings.cubeDatabase, (database) => ({ database })) : false,
    lakeFormation: settings.lakeFormation,
    maxScanPerQuery: ifGiven(settings.maxScanGib, (gib) => Size.bytes(Math.round(gib * 2 ** 30))),
  };
}

function trinoProps(stack: Stack, settings: TrinoSettings): TrinoProps {
  const { url, catalog, schemas, user } = settings;
  const { availabilityZones } = stack;
  return {
    url,
    catalog,
    schemas,
    user,
    cubes: ifGiven(settings.cubeSchema?.split(".").reverse(), ([schema = "", catalog]) => ({ catalog, schema })),
    secret: ifGiven(settings.secretArn, (arn) => Secret.fromSecretCompleteArn(stack, "TrinoSecret", arn)),
    vpc: ifGiven(settings.vpcId, (vpcId) => Vpc.fromVpcAttributes(stack, "Vpc", { vpcId, availabilityZones })),
    vpcSubnets: ifGiven(settings.subnetIds, (ids) => ({ subnets: ids.map((id) => importSubnet(stack, id)) })),
    securityGroups: settings.securityGroupIds?.map((id) => SecurityGroup.fromSecurityGroupId(stack, id, id)),
  };
}

function importSubnet(stack: Stack, id: string): ISubnet {
  const subnet = Subnet.fromSubnetId(stack, id, id);
  Annotations.of(subnet).acknowledgeWarning("@aws-cdk/aws-ec2:noSubnetRouteTableId", "No route is read or changed.");
  return subnet;
}

function ifGiven<T, Result>(value: T | undefined, convert: (value: T) => Result): Result | undefined {
  return value === undefined ? undefined : convert(value);
}
