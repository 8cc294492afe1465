import { Duration, Stack } from "aws-cdk-lib";
import type { HttpApi } from "aws-cdk-lib/aws-apigatewayv2";
import { HttpIamAuthorizer } from "aws-cdk-lib/aws-apigatewayv2-authorizers";
import type { Alarm, Dashboard } from "aws-cdk-lib/aws-cloudwatch";
import type { Table } from "aws-cdk-lib/aws-dynamodb";
import type { IEventBus } from "aws-cdk-lib/aws-events";
import type { Grant, IGrantable, IRole } from "aws-cdk-lib/aws-iam";
import type { Function as LambdaFunction } from "aws-cdk-lib/aws-lambda";
import { RetentionDays } from "aws-cdk-lib/aws-logs";
import type { Queue } from "aws-cdk-lib/aws-sqs";
import { Construct } from "constructs";
import { CALLS } from "../lib/api/rest/permissions.ts";
import { required } from "../lib/base/collections.ts";
import type { AccessSettings } from "../lib/service/access/settings.ts";
import { callArn, httpApi } from "./api.ts";
import { AthenaResources } from "./athena.ts";
import { Background } from "./background.ts";
import { faultsOf } from "./check-props.ts";
import type { EngineResources } from "./engine.ts";
import { serveExplorer } from "./explorer.ts";
import { grantRoutes } from "./grants.ts";
import { Monitoring } from "./monitoring.ts";
import type { VernierProps } from "./props.ts";
import { serviceFunction } from "./service-function.ts";
import { catalogTable, LIST_ITEMS, queryTable, READ_ITEMS, WRITE_ITEMS } from "./tables.ts";
import { TrinoResources } from "./trino.ts";

/** API Gateway gives up at 30 seconds. */
const API_TIMEOUT = Duration.seconds(29);
/** A deployment holds the whole catalog in memory. This is the most that a new account may ask for. */
const DEPLOYING_MEMORY = 3008;
const USUAL_THROTTLE = { rateLimit: 200, burstLimit: 400 };

/** The metrics layer: an HTTP API, the functions behind it, their tables, and what the engine needs. */
export class Vernier extends Construct {
  /** For requests signed with AWS credentials. It has no slash at the end. */
  readonly url: string;
  readonly api: HttpApi;
  /** For API tokens and JWTs, and with the explorer. Only with `tokens` or `oidc`. */
  readonly bearerUrl?: string;
  readonly bearerApi?: HttpApi;
  readonly catalogTable: Table;
  readonly queryTable: Table;
  readonly queryFunction: LambdaFunction;
  /** Serves Trino's client protocol and MCP. */
  readonly clientsFunction: LambdaFunction;
  readonly catalogFunction: LambdaFunction;
  /** Serves DataJunction's routes. */
  readonly dataJunctionFunction: LambdaFunction;
  /** Serves the page at `bearerUrl`, if there is one. */
  readonly explorerFunction?: LambdaFunction;
  /** Follows the catalog's stream. */
  readonly recompileFunction: LambdaFunction;
  /** Builds cubes, and goes on with long checks and tests. */
  readonly jobFunction: LambdaFunction;
  /** Gets the events of the source `vernier`. */
  readonly eventBus: IEventBus;
  readonly deadLetterQueue: Queue;
  readonly alarms: readonly Alarm[];
  readonly dashboard: Dashboard;
  /** The roles that run queries, and so need any grant on the data that the construct does not give, as in Lake Formation. */
  readonly engineRoles: readonly IRole[];
  /** The Glue database of the cubes' tables. Only with Athena, unless cubes are off. */
  readonly cubeDatabase?: string;
  /** Only with Trino. */
  readonly trinoWorkerFunction?: LambdaFunction;

  constructor(scope: Construct, id: string, props: VernierProps) {
    super(scope, id);
    const faults = [...faultsOf(props)];
    if (faults.length > 0) throw new Error([`${this.node.path} has invalid props:`, ...faults].join("\n  "));
    const { athena, trino, resultReuse, logRetention = RetentionDays.ONE_MONTH } = props;
    const { tokens, oidc, maxConcurrentQueries, corsOrigins, bearerThrottle = USUAL_THROTTLE } = props;

    this.catalogTable = catalogTable(this);
    this.queryTable = queryTable(this);
    const sharedEnvironment = {
      VERNIER_CATALOG_TABLE: this.catalogTable.tableName,
      VERNIER_QUERY_TABLE: this.queryTable.tableName,
      ...(resultReuse && { VERNIER_REUSE_SECONDS: String(resultReuse.toSeconds({ integral: false })) }),
    };

    const engine: EngineResources = trino
      ? new TrinoResources(this, "Trino", { ...trino, queryTable: this.queryTable, logRetention, sharedEnvironment })
      : new AthenaResources(this, "Athena", required(athena));
    this.trinoWorkerFunction = engine.worker;
    this.cubeDatabase = engine.cubeDatabase;
    const behindApi = {
      engine: engine.name,
      environment: { ...sharedEnvironment, ...engine.environment },
      timeout: API_TIMEOUT,
      logRetention,
    };

    this.queryFunction = serviceFunction(this, "Query", {
      ...behindApi,
      entry: "query",
      description: "Vernier: compiles and runs queries",
      // Most of its billed time is spent waiting for the engine.
      memorySize: 1024,
    });
    this.clientsFunction = serviceFunction(this, "Clients", {
      ...behindApi,
      entry: "clients",
      description: "Vernier: serves SQL tools and assistants",
      // To list the tables, it holds the whole catalog.
      memorySize: 1769,
    });
    for (const reader of [this.queryFunction, this.clientsFunction]) {
      this.catalogTable.grant(reader, ...READ_ITEMS);
      this.queryTable.grant(reader, ...READ_ITEMS, ...WRITE_ITEMS);
      engine.allowQueries(reader);
    }

    this.catalogFunction = serviceFunction(this, "Catalog", {
      ...behindApi,
      ...engine.network,
      entry: "catalog",
      description: "Vernier: deploys and lists definitions",
      memorySize: DEPLOYING_MEMORY,
    });
    for (const table of [this.catalogTable, this.queryTable]) table.grant(this.catalogFunction, ...LIST_ITEMS);

    this.dataJunctionFunction = serviceFunction(this, "DataJunction", {
      ...behindApi,
      ...engine.network,
      entry: "datajunction",
      description: "Vernier: serves DataJunction's clients",
      memorySize: DEPLOYING_MEMORY,
    });
    for (const deployer of [this.catalogFunction, this.dataJunctionFunction]) {
      for (const table of [this.catalogTable, this.queryTable]) table.grant(deployer, ...READ_ITEMS, ...WRITE_ITEMS);
      engine.allowQueries(deployer);
      engine.allowTableMetadata(deployer);
    }

    const background = new Background(this, "Background", {
      ...props,
      ...behindApi,
      engine,
      catalogTable: this.catalogTable,
      queryTable: this.queryTable,
    });
    background.allowJobs(this.catalogFunction);
    this.recompileFunction = background.recompileFunction;
    this.jobFunction = background.jobFunction;
    this.eventBus = background.eventBus;
    this.deadLetterQueue = background.deadLetterQueue;

    const { queryFunction, clientsFunction, catalogFunction, dataJunctionFunction } = this;
    const functions = {
      Query: queryFunction,
      Clients: clientsFunction,
      Catalog: catalogFunction,
      DataJunction: dataJunctionFunction,
    };
    this.engineRoles = [...Object.values(functions), this.recompileFunction, this.jobFunction].map(({ role }) =>
      required(role),
    );
    const access = Stack.of(this).toJsonString({ tokens, oidc, maxConcurrentQueries } satisfies AccessSettings);
    for (const each of Object.values(functions)) each.addEnvironment("VERNIER_ACCESS", access);

    // A route has one authorizer, and IAM's refuses whatever is not signed. So tokens have an API of their own.
    const routed = { queryFunction, clientsFunction, catalogFunction, dataJunctionFunction, logRetention, corsOrigins };
    this.api = httpApi(this, "Api", { ...routed, authorizer: new HttpIamAuthorizer() });
    this.url = this.api.apiEndpoint;
    if (tokens || oidc) this.bearerApi = httpApi(this, "BearerApi", { ...routed, throttle: bearerThrottle });
    this.bearerUrl = this.bearerApi?.apiEndpoint;
    this.explorerFunction = this.bearerApi && serveExplorer(this, this.bearerApi, behindApi);

    const monitoring = new Monitoring(this, "Monitoring", {
      apis: this.bearerApi ? [this.api, this.bearerApi] : [this.api],
      functions,
      tables: [this.catalogTable, this.queryTable],
      alarms: background.alarms,
      alarmTopic: props.alarmTopic,
    });
    this.alarms = monitoring.alarms;
    this.dashboard = monitoring.dashboard;
  }

  /** Lets the grantee browse metrics, compile SQL and run queries, but change nothing. */
  grantQuery(grantee: IGrantable): Grant {
    return this.grantCalls(grantee, "Query", CALLS.query);
  }

  /** Lets the grantee browse metrics, compile SQL, manage definitions, policies and cubes, and run tests and comparisons, which show numbers. */
  grantDeploy(grantee: IGrantable): Grant {
    return this.grantCalls(grantee, "Deploy", CALLS.deploy);
  }

  /** Lets the grantee do both, and make and revoke API tokens. */
  grantAdmin(grantee: IGrantable): Grant {
    return this.grantCalls(grantee, "Admin", ["*"]);
  }

  private grantCalls(grantee: IGrantable, purpose: string, calls: readonly string[]): Grant {
    const resourceArns = calls.map((call) => callArn(this.api, call));
    return grantRoutes(grantee, this, purpose, resourceArns);
  }
}
