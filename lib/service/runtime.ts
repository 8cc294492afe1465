import type { Logger } from "@aws-lambda-powertools/logger";
import type { Engine } from "../engines/engine.ts";
import type { Table } from "../store/table.ts";
import type { AccessSettings } from "./access/settings.ts";

/** What a function needs from around it: the same on Lambda and on one machine. */
export interface Runtime {
  readonly catalogTable: Table;
  readonly queryTable: Table;
  readonly engine: Engine;
  readonly logger: Logger;
  /** How long after its start an execution's result is given to identical requests. */
  readonly reuseSeconds?: number;
  readonly maxConcurrentBuilds?: number;
  readonly access?: AccessSettings;
}
