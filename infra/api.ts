import { CfnDeletionPolicy, type CfnResource, Duration, Fn, Names, RemovalPolicy, Stack } from "aws-cdk-lib";
import { AccessLogFormat } from "aws-cdk-lib/aws-apigateway";
import {
  CorsHttpMethod,
  HttpApi,
  HttpMethod,
  HttpNoneAuthorizer,
  type IHttpRouteAuthorizer,
  LogGroupLogDestination,
  PayloadFormatVersion,
  type ThrottleSettings,
} from "aws-cdk-lib/aws-apigatewayv2";
import { HttpLambdaIntegration } from "aws-cdk-lib/aws-apigatewayv2-integrations";
import type { IFunction } from "aws-cdk-lib/aws-lambda";
import { LogGroup, type RetentionDays } from "aws-cdk-lib/aws-logs";
import type { Construct } from "constructs";
import { CORS } from "../lib/api/rest/cors.ts";
import { CATALOG_PATH, CLIENT_PATHS, QUERY_PATHS } from "../lib/api/rest/paths.ts";

interface ApiProps {
  readonly queryFunction: IFunction;
  readonly clientsFunction: IFunction;
  readonly catalogFunction: IFunction;
  readonly dataJunctionFunction: IFunction;
  /** Without one, the functions ask for a token. */
  readonly authorizer?: IHttpRouteAuthorizer;
  readonly corsOrigins?: readonly string[];
  readonly throttle?: ThrottleSettings;
  readonly logRetention: RetentionDays;
}

const STAGE = "$default";

/** No query string and no body, where users' values are. */
const ACCESS_LOG_LINE = {
  requestId: "$context.requestId",
  time: "$context.requestTime",
  caller: "$context.identity.userArn",
  sourceIp: "$context.identity.sourceIp",
  method: "$context.httpMethod",
  path: "$context.path",
  status: "$context.status",
  latencyMs: "$context.responseLatency",
  error: "$context.error.message",
  integrationError: "$context.integrationErrorMessage",
};

export function httpApi(scope: Construct, id: string, props: ApiProps): HttpApi {
  const format = { payloadFormatVersion: PayloadFormatVersion.VERSION_2_0 };
  const api = new HttpApi(scope, id, {
    apiName: `${Stack.of(scope).stackName}-${scope.node.id}-${id}`,
    defaultAuthorizer: props.authorizer,
    defaultIntegration: new HttpLambdaIntegration("DataJunction", props.dataJunctionFunction, format),
    createDefaultStage: false,
    corsPreflight: props.corsOrigins?.length
      ? {
          allowOrigins: [...props.corsOrigins],
          allowMethods: CORS.methods.map((method) => CorsHttpMethod[method]),
          allowHeaders: [...CORS.requestHeaders],
          exposeHeaders: [...CORS.responseHeaders],
          maxAge: Duration.seconds(CORS.maxAgeSeconds),
        }
      : undefined,
  });
  const integration = new HttpLambdaIntegration("Query", props.queryFunction, format);
  for (const path of QUERY_PATHS) api.addRoutes({ path, methods: [HttpMethod.ANY], integration });
  const forClients = new HttpLambdaIntegration("Clients", props.clientsFunction, format);
  for (const path of CLIENT_PATHS) api.addRoutes({ path, methods: [HttpMethod.ANY], integration: forClients });
  api.addRoutes({
    path: CATALOG_PATH,
    methods: [HttpMethod.ANY],
    integration: new HttpLambdaIntegration("Catalog", props.catalogFunction, format),
  });
  if (props.authorizer && props.corsOrigins?.length) {
    // A route for any method takes preflights too, and its authorizer would refuse them.
    const preflight = { methods: [HttpMethod.OPTIONS], integration, authorizer: new HttpNoneAuthorizer() };
    for (const path of [...QUERY_PATHS, ...CLIENT_PATHS, CATALOG_PATH, "/{proxy+}"])
      api.addRoutes({ path, ...preflight });
  }

  api.addStage("Stage", {
    stageName: STAGE,
    autoDeploy: true,
    throttle: props.throttle,
    accessLogSettings: {
      destination: new LogGroupLogDestination(accessLog(scope, `${id}Logs`, props.logRetention)),
      format: AccessLogFormat.custom(JSON.stringify(ACCESS_LOG_LINE)),
    },
  });
  return api;
}

/**
 * Outside `/aws/vendedlogs/`, each group takes room in a policy that the whole account shares, and the stage fails once that
 * is full. The stack's own id keeps the name apart from a group that a deleted stack has left.
 */
function accessLog(scope: Construct, id: string, retention: RetentionDays): LogGroup {
  const stackId = Fn.select(2, Fn.split("/", Stack.of(scope).stackId));
  const group = new LogGroup(scope, id, {
    logGroupName: `/aws/vendedlogs/vernier/${Names.uniqueResourceName(scope, { maxLength: 200 })}-${id}-${stackId}`,
    retention,
    removalPolicy: RemovalPolicy.DESTROY,
  });
  // An upgrade that renames the group must not take the old one's lines with it.
  (group.node.defaultChild as CfnResource).cfnOptions.updateReplacePolicy = CfnDeletionPolicy.RETAIN;
  return group;
}

/** The stage is spelled out: IAM's `*` crosses slashes, so one before the method would match other methods too. */
export function callArn(api: HttpApi, call: string): string {
  return Stack.of(api).formatArn({ service: "execute-api", resource: api.apiId, resourceName: `${STAGE}/${call}` });
}
