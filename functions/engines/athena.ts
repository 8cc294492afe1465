import { AthenaClient } from "@aws-sdk/client-athena";
import { AthenaEngine } from "../../lib/engines/athena/engine.ts";
import type { Engine } from "../../lib/engines/engine.ts";
import { clientOptions, databases, optionalSetting, setting } from "../environment.ts";

export function athenaEngine(): Engine {
  const database = optionalSetting("VERNIER_CUBE_SCHEMA");
  return new AthenaEngine(new AthenaClient(clientOptions), {
    workGroup: setting("VERNIER_ATHENA_WORKGROUP"),
    catalog: optionalSetting("VERNIER_ATHENA_CATALOG"),
    databases: databases(),
    cubes:
      database === undefined
        ? undefined
        : {
            database,
            location: setting("VERNIER_CUBE_LOCATION"),
            workGroup: optionalSetting("VERNIER_CUBE_WORKGROUP"),
          },
  });
}
