import * as z from "zod";
import { DIRECTIONS, display } from "../../model/value-settings.ts";
import { DIALECT_NAMES } from "../../sql/dialects/names.ts";
import { DATA_TYPES } from "../../sql/types.ts";

// These only describe answers, so the query function does not load them. Tests hold real answers against them.

const optional = z.string().optional();
const names = z.array(z.string());
const catalogVersion = z.int();
const nextPageToken = optional.describe("Absent on the last page");
const type = z.enum(DATA_TYPES);
const presentation = {
  label: optional,
  direction: z.enum(DIRECTIONS).optional(),
  unit: z.union([z.string(), z.record(z.string(), z.unknown())]).optional(),
  display: display.optional(),
  groups: names.optional(),
  hidden: z.boolean().optional(),
};
const columns = z.array(z.strictObject({ name: z.string(), type, ...presentation }));
const aggregability = z.enum(["full", "limited", "none"]).describe("Whether partial results can be rolled up");
const place = z.strictObject({ file: z.string(), line: z.int(), column: z.int() });
const definition = z.record(z.string(), z.unknown());

const diagnostics = z.array(
  place
    .partial()
    .extend({ severity: z.enum(["error", "warning"]), code: z.string(), message: z.string(), hint: optional }),
);
const changes = z.array(
  z.strictObject({ kind: z.string(), name: z.string(), change: z.enum(["added", "changed", "removed"]) }),
);
const deployment = z.strictObject({
  version: catalogVersion,
  changes,
  affected: names.describe("Metrics whose meaning changes, directly or not"),
  indirect: z
    .array(
      z.strictObject({ name: z.string(), through: z.array(z.strictObject({ kind: z.string(), name: z.string() })) }),
    )
    .describe("Those of them whose own definition stays, with the changed definitions that they are made from"),
  removedPolicies: names,
  diagnostics,
});

const cell = z.union([z.string(), z.number(), z.boolean(), z.null()]);
const instant = z.iso.datetime().optional();
const freshness = {
  cube: z.string().nullable(),
  cubeAsOf: instant.describe("Rows that arrived before this are in the cube"),
};

const movement = z.strictObject({
  metric: z.string(),
  state: z.enum(["running", "succeeded", "failed"]),
  reason: optional,
  groupBy: names.optional(),
  rowCount: z.int().optional(),
  movedCount: z.int().optional(),
  moved: z
    .array(
      z.strictObject({
        group: z.array(cell),
        before: cell,
        after: cell,
        change: z.number().nullable(),
        relativeChange: z.number().nullable(),
      }),
    )
    .optional()
    .describe("The first 100 rows that differ"),
});
const comparison = z.strictObject({
  id: z.int(),
  state: z.enum(["running", "succeeded"]),
  metrics: z.array(movement),
  notCompared: names,
});

const check = z.strictObject({
  state: z.enum(["pending", "passed", "failed", "error"]),
  reason: optional,
  at: instant,
  catalogVersion: catalogVersion.optional(),
});
const tests = z.array(check.extend({ name: z.string(), metrics: names }));
const testResults = z.strictObject({
  state: z.enum(["running", "passed", "failed"]),
  since: instant,
  tests,
  catalogVersion,
});

const buildMode = z.enum(["full", "incremental"]);
const cube = z.strictObject({
  name: z.string(),
  state: z.enum(["empty", "building", "ready", "stale", "failed"]),
  status: z.enum(["valid", "invalid"]),
  serving: z.boolean().describe("Whether it answers requests, as it may while it is building or has failed"),
  reason: optional.describe("Why it does not"),
  error: optional.describe("Why its last build failed"),
  failedAt: instant,
  asOf: freshness.cubeAsOf,
  builtAt: instant,
  mode: buildMode.optional(),
  rows: z.int().optional(),
  tables: names.optional(),
  undroppedTables: names.optional().describe("Replaced tables that the engine kept refusing to drop"),
  build: z.strictObject({ mode: buildMode, startedAt: instant, statementsDone: z.int() }).optional(),
  nextBuildAt: instant,
  definition: definition.nullable(),
  project: z.string(),
  format: z.string(),
  source: place,
});

export const problem = z.strictObject({
  type: z.string(),
  title: z.string(),
  status: z.int(),
  detail: z.string(),
  code: z.string(),
  diagnostics,
});
export const pendingQuery = z.strictObject({ id: z.string(), state: z.enum(["queued", "running"]), catalogVersion });

const cancellation = z.strictObject({ id: z.string(), state: z.literal("cancelled") });

const remarks = {
  timeRange: z
    .strictObject({ startTime: z.string().nullable(), endTime: z.string().nullable() })
    .optional()
    .describe("startTime and endTime as they were used. Both are included, and null is an open end"),
  notices: z.array(z.strictObject({ code: z.string(), message: z.string() })),
};

const page = z.strictObject({
  id: z.string(),
  state: z.literal("succeeded"),
  catalogVersion,
  sql: z.string(),
  columns,
  rows: z.array(z.array(cell)),
  formattedRows: z
    .array(names)
    .optional()
    .describe("The same rows as display strings, if the request has formatted: true"),
  nextPageToken,
  ...remarks,
  stats: z.strictObject({ ...freshness, cached: z.boolean(), scannedBytes: z.number().nullable() }),
});

const metric = z.strictObject({
  name: z.string(),
  ...presentation,
  label: z.string(),
  type: z.string().nullable().describe("Null if the definition cannot be read"),
  status: z.enum(["valid", "invalid"]),
  reason: optional.describe("Why it is invalid"),
  description: optional,
  tags: names.optional(),
  requires: names.optional().describe("Dimensions that a request must group by"),
  aggregability: aggregability.optional(),
  valueType: type.optional(),
  project: z.string(),
  format: z.string(),
});

const dimension = z.strictObject({
  name: z.string(),
  type,
  kind: z.enum(["time", "categorical", "entity"]),
  grains: names.optional(),
  ...presentation,
  description: optional,
});

const version = z.strictObject({
  version: catalogVersion,
  at: z.iso.datetime(),
  actor: z.string(),
  action: z.enum(["deploy", "delete", "restore"]),
  project: optional,
  restoredFrom: catalogVersion.optional(),
  changeCount: z.int(),
  changes: changes.describe("The first 50"),
  removedPolicies: names.optional(),
});

const sqlFunction = z.strictObject({
  name: z.string(),
  aliases: names,
  category: z.string(),
  description: z.string(),
  flavours: names,
  parameters: names.describe("? marks one that may be left out, and ... one that repeats"),
  returns: z.string(),
  aggregability: aggregability.nullable(),
  example: z.string(),
  translations: z.record(z.enum(DIALECT_NAMES), z.string().nullable()).optional().describe("Null where it is refused"),
});

const answers = {
  getHealth: z.strictObject({ status: z.literal("ok"), catalogVersion, engine: z.enum(DIALECT_NAMES) }),
  listDimensions: z.strictObject({ dimensions: z.array(dimension), catalogVersion }),
  compileSql: z.strictObject({
    sql: z.string(),
    plan: z.string().optional().describe("For people to read. Its wording may change"),
    dialect: z.enum(DIALECT_NAMES),
    columns,
    ...remarks,
    ...freshness,
    passedOver: z.array(z.strictObject({ cube: z.string(), reason: z.string() })),
    catalogVersion,
  }),
  submitQuery: page,
  drillDown: page,
  checkPartitions: page,
  getQuery: page,
  cancelQuery: cancellation,
  downloadQuery: z.strictObject({ url: z.string(), format: z.literal("csv"), expiresAt: instant }),
  submitAnalysis: page,
  getAnalysis: page,
  cancelAnalysis: cancellation,
  listProjects: z.strictObject({
    projects: z.array(z.strictObject({ name: z.string(), fileCount: z.int() })),
    catalogVersion,
  }),
  deployProject: deployment.extend({ comparison: comparison.optional() }),
  getProject: z.strictObject({
    name: z.string(),
    files: z.array(z.strictObject({ path: z.string(), content: z.string(), encoding: z.literal("base64").optional() })),
    catalogVersion,
    nextPageToken,
  }),
  deleteProject: deployment,
  listMetrics: z.strictObject({ metrics: z.array(metric), catalogVersion, nextPageToken }),
  getMetric: metric.extend({
    definition: definition.nullable().describe("In the native format"),
    measures: z.array(definition).describe("The measures that the definition names"),
    parts: z
      .array(z.strictObject({ sql: z.string(), merge: z.string().nullable() }))
      .optional()
      .describe("The aggregates that it is rolled up from, each with the function that merges it"),
    source: place,
    fingerprint: optional.describe("Changes when the metric's meaning does"),
    warnings: z.array(z.strictObject({ code: z.string(), message: z.string() })),
    check: check.extend({ sql: optional }).optional().describe("What the engine made of its SQL, if it is valid"),
    tests,
    lineage: z.strictObject({
      upstream: z.strictObject({ metrics: names, measures: names, datasets: names, tables: names }),
      downstream: z.strictObject({ metrics: names, savedQueries: names, cubes: names }),
    }),
    catalogVersion,
  }),
  putMetric: deployment,
  deleteMetric: deployment,
  listVersions: z.strictObject({ versions: z.array(version), nextPageToken }),
  restoreVersion: deployment,
  promoteMetric: z.strictObject({
    metric: z.string().describe("Its name in requests, once the file is deployed"),
    project: z.string(),
    path: z.string().describe("As it was deployed"),
    content: z.string().describe("The whole edited file"),
    diff: z.string().describe("A unified diff, for git apply"),
    warnings: z.array(z.string()).describe("Where Lightdash itself would read the metric differently"),
    catalogVersion,
  }),
  listCubes: z.strictObject({ cubes: z.array(cube), catalogVersion }),
  getCube: cube.extend({ catalogVersion }),
  buildCube: cube.extend({ catalogVersion }),
  suggestCubes: z.strictObject({
    suggestions: z.array(z.strictObject({ definition, queries: z.int(), savedBytes: z.number().nullable() })),
    queriesSeen: z.int(),
    catalogVersion,
  }),
  listTests: testResults,
  runTests: testResults,
  diagnose: z.strictObject({
    id: z.int(),
    state: z.enum(["running", "passed", "failed"]),
    findings: z.array(
      z.strictObject({
        check: z.string(),
        state: z.enum(["passed", "warning", "failed", "skipped", "running"]),
        detail: z.string(),
        fix: optional.describe("The grant or setting that is missing"),
      }),
    ),
  }),
  listFunctions: z.strictObject({ functions: z.array(sqlFunction) }),
  getOpenApi: z.looseObject({ openapi: z.string() }),
};

/** What each route answers with 200, by the route's id. */
export const RESPONSES: Record<string, z.ZodType> = answers;
export type Answer<Id extends keyof typeof answers> = z.output<(typeof answers)[Id]>;
