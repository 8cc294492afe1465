import { RemovalPolicy, Stack } from "aws-cdk-lib";
import { AccessLogFormat } from "aws-cdk-lib/aws-apigateway";
import {
  HttpApi,
  HttpMethod,
  type IHttpRouteAuthorizer,
  LogGroupLogDestination,
  PayloadFormatVersion,
  type ThrottleSettings,
} from "aws-cdk-lib/aws-apigatewayv2";
import { HttpLambdaIntegration } from "aws-cdk-lib/aws-apigatewayv2-integrations";
import type { IFunction } from "aws-cdk-lib/aws-lambda";
import { LogGroup, type RetentionDays } from "aws-cdk-lib/aws-logs";
import type { Construct } from "constructs";
import { CATALOG_PATH, QUERY_PATHS } from "../lib/api/rest/paths.ts";

interface ApiProps {
  readonly queryFunction: IFunction;
  readonly catalogFunction: IFunction;
  readonly dataJunctionFunction: IFunction;
  /** Without one, the functions ask for a token. */
  readonly authorizer?: IHttpRouteAuthorizer;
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
  });
  const integration = new HttpLambdaIntegration("Query", props.queryFunction, format);
  for (const path of QUERY_PATHS) api.addRoutes({ path, methods: [HttpMethod.ANY], integration });
  api.addRoutes({
    path: CATALOG_PATH,
    methods: [HttpMethod.ANY],
    integration: new HttpLambdaIntegration("Catalog", props.catalogFunction, format),
  });

  const logs = new LogGroup(scope, `${id}Logs`, {
    retention: props.logRetention,
    removalPolicy: RemovalPolicy.DESTROY,
  });
  api.addStage("Stage", {
    stageName: STAGE,
    autoDeploy: true,
    throttle: props.throttle,
    accessLogSettings: {
      destination: new LogGroupLogDestination(logs),
      format: AccessLogFormat.custom(JSON.stringify(ACCESS_LOG_LINE)),
    },
  });
  return api;
}

/** The stage is spelled out: IAM's `*` crosses slashes, so one before the method would match other methods too. */
export function callArn(api: HttpApi, call: string): string {
  return Stack.of(api).formatArn({ service: "execute-api", resource: api.apiId, resourceName: `${STAGE}/${call}` });
}
