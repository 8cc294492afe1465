import { defineConfig } from "vitest/config";

const ALL = ["test/**/*.test.ts"];

/** These would take `npm test` past its three minutes. */
const SLOW = [
  "test/access/callers.test.ts",
  "test/background/{builds,lasting-faults,recompile,results/verification}.test.ts",
  "test/clients/{formats,mcp,results/property,results/select}.test.ts",
  "test/cli/dbt.test.ts",
  "test/cubes/results/property.test.ts",
  "test/engines/executions.test.ts",
  "test/experiments/calibration.test.ts",
  "test/experiments/results/fact-property.test.ts",
  "test/experiments/statistics.test.ts",
  "test/files/misspellings.test.ts",
  "test/fuzz/fuzz.test.ts",
  "test/infra/{accounts,bundles,props,template}.test.ts",
  "test/limits/limits.test.ts",
  "test/local/process.test.ts",
  "test/partitions/results/property.test.ts",
  "test/questions/promotion.test.ts",
  "test/questions/results/combinations.test.ts",
  "test/results/{laws/time,property/planner}.test.ts",
  "test/service/deployments.test.ts",
  "test/sql/{nested,read-only}.test.ts",
];

/** By npm script. Vitest alone runs any file. */
const FILES = { test: { include: ALL, exclude: SLOW }, "test:slow": { include: SLOW } };

export default defineConfig({
  test: {
    ...(FILES[process.env.npm_lifecycle_event] ?? { include: ALL }),
    testTimeout: 60_000,
    hookTimeout: 120_000,
    maxWorkers: 2,
    // Loading the modules again for each file would take as long as the tests.
    isolate: false,
    env: {
      AWS_EC2_METADATA_DISABLED: "true",
      AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: "true",
    },
  },
});
