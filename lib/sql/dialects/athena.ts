import type { Dialect } from "./dialect.ts";
import { trino } from "./trino.ts";

export const athena: Dialect = {
  ...trino,
  name: "athena",
  basedOn: "trino",
  maxStatementBytes: 262_144,
  storesInstantsInUtc: true,
};
