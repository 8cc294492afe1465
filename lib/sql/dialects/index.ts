import { athena } from "./athena.ts";
import type { Dialect } from "./dialect.ts";
import { druid } from "./druid.ts";
import { duckdb } from "./duckdb.ts";
import type { DialectName } from "./names.ts";
import { postgres } from "./postgres.ts";
import { sqlite } from "./sqlite.ts";
import { trino } from "./trino.ts";

export const DIALECTS: Record<DialectName, Dialect> = { athena, trino, duckdb, postgres, sqlite, druid };
