import { Duration, Names, RemovalPolicy, Size, Stack } from "aws-cdk-lib";
import { CfnWorkGroup } from "aws-cdk-lib/aws-athena";
import { CfnDatabase } from "aws-cdk-lib/aws-glue";
import type { IGrantable } from "aws-cdk-lib/aws-iam";
import type { Function as LambdaFunction } from "aws-cdk-lib/aws-lambda";
import { BlockPublicAccess, Bucket, BucketEncryption } from "aws-cdk-lib/aws-s3";
import { Construct } from "constructs";
import { QUERY_LIFETIME_SECONDS } from "../lib/store/query-store.ts";
import { MOST_REUSE_SECONDS } from "./check-props.ts";
import type { EngineResources } from "./engine.ts";
import { allow } from "./grants.ts";
import type { AthenaProps, DataLocation } from "./props.ts";

const GLUE_CATALOG = "AwsDataCatalog";
const DEFAULT_MAX_SCAN = Size.gibibytes(100);
/** A result must outlive the last query that reuses it. */
const RESULT_DAYS = Math.ceil((MOST_REUSE_SECONDS + QUERY_LIFETIME_SECONDS) / Duration.days(1).toSeconds());

const RUN_QUERIES = [
  "athena:StartQueryExecution",
  "athena:GetQueryExecution",
  "athena:GetQueryResults",
  "athena:StopQueryExecution",
];
const READ_TABLES = ["glue:GetDatabase", "glue:GetDatabases", "glue:GetTable", "glue:GetTables"];
const READ_PARTITIONS = ["glue:GetPartition", "glue:GetPartitions", "glue:BatchGetPartition"];

const WRITE_TABLES = ["glue:CreateTable", "glue:UpdateTable", "glue:DeleteTable"];
const LIST_FILES = ["s3:GetBucketLocation", "s3:ListBucket", "s3:ListBucketMultipartUploads"];
const WRITE_FILES = ["s3:PutObject", "s3:AbortMultipartUpload", "s3:ListMultipartUploadParts"];

const PRIVATE_BUCKET = {
  encryption: BucketEncryption.S3_MANAGED,
  blockPublicAccess: BlockPublicAccess.BLOCK_ALL,
  enforceSSL: true,
  // CloudFormation cannot delete a bucket that holds objects.
  removalPolicy: RemovalPolicy.RETAIN,
};

/** Workgroups, and places for results and cubes. Athena reads and writes with its caller's rights, so the caller gets them. */
export class AthenaResources extends Construct implements EngineResources {
  readonly name = "athena";
  readonly environment: Record<string, string>;
  readonly cubeDatabase?: string;
  private readonly results: Bucket;
  private readonly cubes?: { bucket: Bucket; database: string; workGroup: string };
  private readonly queryGroup: string;
  private readonly catalogArn: string;

  constructor(
    scope: Construct,
    id: string,
    private readonly props: AthenaProps,
  ) {
    super(scope, id);
    const abortIncompleteMultipartUploadAfter = Duration.days(1);
    this.results = new Bucket(this, "Results", {
      ...PRIVATE_BUCKET,
      lifecycleRules: [{ expiration: Duration.days(RESULT_DAYS), abortIncompleteMultipartUploadAfter }],
    });
    this.queryGroup = this.workGroup("WorkGroup", "", true);
    if (props.cubes !== false) {
      this.cubes = {
        bucket: new Bucket(this, "Cubes", {
          ...PRIVATE_BUCKET,
          lifecycleRules: [{ abortIncompleteMultipartUploadAfter }],
        }),
        database: props.cubes?.database ?? this.newCubeDatabase(),
        // One that enforces its result location refuses a table with a location of its own.
        workGroup: this.workGroup("BuildGroup", "-builds", false),
      };
    }
    this.cubeDatabase = this.cubes?.database;
    this.catalogArn = this.arn("athena", `datacatalog/${this.otherCatalog ?? GLUE_CATALOG}`);
    this.environment = {
      VERNIER_DATABASES: props.databases.join(","),
      VERNIER_ATHENA_WORKGROUP: this.queryGroup,
      ...(this.cubes && {
        VERNIER_CUBE_SCHEMA: this.cubes.database,
        VERNIER_CUBE_LOCATION: this.cubes.bucket.s3UrlForObject(),
      }),
      ...(this.otherCatalog && { VERNIER_ATHENA_CATALOG: this.otherCatalog }),
    };
  }

  allowQueries(grantee: IGrantable): void {
    const { dataLocations = [], dataKeys = [], lakeFormation } = this.props;
    allow(grantee, RUN_QUERIES, [this.workGroupArn]);
    allow(grantee, ["athena:GetDataCatalog"], [this.catalogArn]);
    this.allowGlue(grantee, [...READ_TABLES, ...READ_PARTITIONS]);
    if (this.cubes) allow(grantee, READ_TABLES, this.glueArns([this.cubes.database]));
    // It takes no resource: Lake Formation's own grants say which tables.
    if (lakeFormation) allow(grantee, ["lakeformation:GetDataAccess"], ["*"]);
    allow(grantee, LIST_FILES, [this.results.bucketArn]);
    allow(grantee, ["s3:GetObject", ...WRITE_FILES], [this.results.arnForObjects("*")]);
    for (const location of [...dataLocations, ...(this.cubes ? [this.cubes] : [])]) allowReading(grantee, location);
    for (const key of dataKeys) key.grantDecrypt(grantee);
  }

  allowBuilds(builder: LambdaFunction): void {
    if (!this.cubes) return;
    const { bucket, database, workGroup } = this.cubes;
    builder.addEnvironment("VERNIER_CUBE_WORKGROUP", workGroup);
    allow(builder, RUN_QUERIES, [this.arn("athena", `workgroup/${workGroup}`)]);
    allow(builder, WRITE_TABLES, this.glueArns([database]));
    allow(builder, LIST_FILES, [bucket.bucketArn]);
    allow(builder, [...WRITE_FILES, "s3:DeleteObject"], [bucket.arnForObjects("*")]);
  }

  allowTableMetadata(grantee: IGrantable): void {
    allow(grantee, ["athena:GetDataCatalog", "athena:GetTableMetadata"], [this.catalogArn, this.workGroupArn]);
    this.allowGlue(grantee, READ_TABLES);
  }

  private newCubeDatabase(): string {
    const stem = Names.uniqueResourceName(this, { maxLength: 100, separator: "_" });
    return new CfnDatabase(this, "CubeDatabase", {
      catalogId: Stack.of(this).account,
      databaseInput: { name: `${stem.toLowerCase().replace(/\W/g, "_")}_cubes`, description: "Vernier's cubes" },
    }).ref;
  }

  private workGroup(id: string, suffix: string, enforceWorkGroupConfiguration: boolean): string {
    return new CfnWorkGroup(this, id, {
      name: Names.uniqueResourceName(this, { maxLength: 128 - suffix.length, separator: "-" }) + suffix,
      recursiveDeleteOption: true,
      workGroupConfiguration: {
        engineVersion: { selectedEngineVersion: "Athena engine version 3" },
        enforceWorkGroupConfiguration,
        bytesScannedCutoffPerQuery: (this.props.maxScanPerQuery ?? DEFAULT_MAX_SCAN).toBytes(),
        publishCloudWatchMetricsEnabled: true,
        resultConfiguration: {
          outputLocation: `${this.results.s3UrlForObject()}/`,
          encryptionConfiguration: { encryptionOption: "SSE_S3" },
          expectedBucketOwner: Stack.of(this).account,
        },
      },
    }).ref;
  }

  private get workGroupArn(): string {
    return this.arn("athena", `workgroup/${this.queryGroup}`);
  }

  private get otherCatalog(): string | undefined {
    const { catalog } = this.props;
    return catalog?.toLowerCase() === GLUE_CATALOG.toLowerCase() ? undefined : catalog;
  }

  private allowGlue(grantee: IGrantable, actions: string[]): void {
    // Another catalog's databases are not the account's own, even where their names are the same.
    if (!this.otherCatalog) allow(grantee, actions, this.glueArns(this.props.databases));
  }

  private glueArns(databases: readonly string[]): string[] {
    const resources = ["catalog", ...databases.flatMap((name) => [`database/${name}`, `table/${name}/*`])];
    return resources.map((resource) => this.arn("glue", resource));
  }

  private arn(service: string, resource: string): string {
    return Stack.of(this).formatArn({ service, resource });
  }
}

function allowReading(grantee: IGrantable, { bucket, prefix }: DataLocation): void {
  // The slash keeps "sales" from also opening "sales-private".
  const keys = prefix === undefined ? "*" : `${prefix.replace(/\/$/, "")}/*`;
  const withinPrefix = prefix === undefined ? undefined : { StringLike: { "s3:prefix": keys } };
  allow(grantee, ["s3:GetBucketLocation"], [bucket.bucketArn]);
  allow(grantee, ["s3:ListBucket"], [bucket.bucketArn], withinPrefix);
  allow(grantee, ["s3:GetObject"], [bucket.arnForObjects(keys)]);
  bucket.encryptionKey?.grantDecrypt(grantee);
}
