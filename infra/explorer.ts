import { Duration } from "aws-cdk-lib";
import { type HttpApi, HttpMethod } from "aws-cdk-lib/aws-apigatewayv2";
import { HttpLambdaIntegration } from "aws-cdk-lib/aws-apigatewayv2-integrations";
import type { Function as LambdaFunction } from "aws-cdk-lib/aws-lambda";
import type { Construct } from "constructs";
import { EXPLORER_PATHS } from "../lib/api/rest/paths.ts";
import { type ServiceFunctionProps, serviceFunction } from "./service-function.ts";

/** Anyone can reach this function, so it has no setting and no right but to write its log. */
export function serveExplorer(
  scope: Construct,
  api: HttpApi,
  { engine, logRetention }: Pick<ServiceFunctionProps, "engine" | "logRetention">,
): LambdaFunction {
  const explorer = serviceFunction(scope, "Explorer", {
    entry: "explorer",
    description: "Vernier: serves the explorer's page",
    engine,
    environment: {},
    memorySize: 256,
    timeout: Duration.seconds(10),
    logRetention,
  });
  const integration = new HttpLambdaIntegration("Explorer", explorer);
  for (const path of EXPLORER_PATHS) api.addRoutes({ path, methods: [HttpMethod.GET], integration });
  return explorer;
}
