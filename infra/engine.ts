import type { Function as LambdaFunction } from "aws-cdk-lib/aws-lambda";
import type { EngineName } from "./bundle.ts";
import type { Network } from "./service-function.ts";

/** What an engine's resources give to the functions behind the API. */
export interface EngineResources {
  readonly name: EngineName;
  readonly environment: Record<string, string>;
  readonly cubeDatabase?: string;
  /** Where a function must run to reach the engine directly. */
  readonly network?: Network;
  /** Runs the queries of an engine that keeps no results of its own. */
  readonly worker?: LambdaFunction;
  allowQueries(grantee: LambdaFunction): void;
  /** Adds, to the right to run queries, that to make and drop cubes' tables. */
  allowBuilds(builder: LambdaFunction): void;
  allowTableMetadata(grantee: LambdaFunction): void;
}
