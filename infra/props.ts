import type { Duration, Size } from "aws-cdk-lib";
import type { ThrottleSettings } from "aws-cdk-lib/aws-apigatewayv2";
import type { ISecurityGroup, IVpc, SubnetSelection } from "aws-cdk-lib/aws-ec2";
import type { IEventBus } from "aws-cdk-lib/aws-events";
import type { IKey } from "aws-cdk-lib/aws-kms";
import type { RetentionDays } from "aws-cdk-lib/aws-logs";
import type { IBucket } from "aws-cdk-lib/aws-s3";
import type { ISecret } from "aws-cdk-lib/aws-secretsmanager";
import type { ITopic } from "aws-cdk-lib/aws-sns";
import type { OidcSettings } from "../lib/service/access/settings.ts";

/** Give exactly one of `athena` and `trino`. */
export interface VernierProps {
  readonly athena?: AthenaProps;
  readonly trino?: TrinoProps;
  /** How long after its start a result is given to identical requests, up to 24 hours. Default: 5 minutes. */
  readonly resultReuse?: Duration;
  /** Default: one month. */
  readonly logRetention?: RetentionDays;
  /** Whether API tokens are taken, at `bearerUrl`. Default: false. */
  readonly tokens?: boolean;
  /** The issuer whose JWTs are taken, at `bearerUrl`. Default: none. */
  readonly oidc?: OidcSettings;
  /** For all requests to `bearerUrl` together, as anyone can send them. Default: 200 a second, in bursts of 400. */
  readonly bearerThrottle?: ThrottleSettings;
  /** How many queries one caller may have unfinished. Default: 20. */
  readonly maxConcurrentQueries?: number;
  /** How many cubes are built at once. Default: 4. */
  readonly maxConcurrentBuilds?: number;
  /** The origins, such as `https://app.example.com`, whose pages may call the API. Default: none. */
  readonly corsOrigins?: readonly string[];
  /** Is told of changes to the catalog and of builds. Default: a new bus. */
  readonly eventBus?: IEventBus;
  /** Is told when an alarm goes off. Default: the alarms have no action. */
  readonly alarmTopic?: ITopic;
}

export interface AthenaProps {
  /** The databases that may be read. A table named without a database is looked for in these. */
  readonly databases: readonly string[];
  /** Where their tables' files are. Default: none, which suits only data that Lake Formation gives access to. */
  readonly dataLocations?: readonly DataLocation[];
  /** The KMS keys that those files are encrypted with. A bucket's own `encryptionKey` need not be repeated. */
  readonly dataKeys?: readonly IKey[];
  /** The Athena data catalog. Default: the account's Glue catalog. Grant access to what is behind any other yourself. */
  readonly catalog?: string;
  /** Athena cancels a query that scans more. Default: 100 GiB. */
  readonly maxScanPerQuery?: Size;
  /** `false` turns cubes off, and `database` names an existing Glue database for their tables. Default: a new database. */
  readonly cubes?: false | { readonly database: string };
  /** Lets the functions ask Lake Formation for access to the data that it governs. Default: false. */
  readonly lakeFormation?: boolean;
}

export interface DataLocation {
  readonly bucket: IBucket;
  /** A folder, such as `warehouse/sales`. Default: the whole bucket. */
  readonly prefix?: string;
}

export interface TrinoProps {
  /** The coordinator, such as `https://trino.example.com:8443`. */
  readonly url: string;
  readonly catalog: string;
  /** A table named without a schema is looked for in these. */
  readonly schemas: readonly string[];
  /** An existing schema of an Iceberg catalog (default: `catalog`) that may be written. Default: no cube is built. */
  readonly cubes?: { readonly catalog?: string; readonly schema: string };
  /** Whom queries run as. Default: whoever the secret stands for, or `vernier` without one. */
  readonly user?: string;
  /** JSON with `username` and `password`, or with `token`. Default: no credentials. */
  readonly secret?: ISecret;
  /** Where the functions that talk to Trino run. Default: outside any VPC. */
  readonly vpc?: IVpc;
  /** They must reach Trino, DynamoDB, Secrets Manager, Lambda and SQS. Default: the VPC's private subnets. */
  readonly vpcSubnets?: SubnetSelection;
  /** Default: a new group for each function, open for outbound traffic only. */
  readonly securityGroups?: readonly ISecurityGroup[];
}
