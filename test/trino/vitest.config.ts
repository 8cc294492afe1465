import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";
import base from "../../vitest.config.ts";
import { RESULT_TESTS } from "../engines/support/result-tests.ts";
import { SQL_TESTS } from "../sql/on-every-engine.ts";

const root = fileURLToPath(new URL("../..", import.meta.url));

/** Trino is slow to plan random requests, so each engine takes a few projects of its own, unless told otherwise. */
function randomProjects(firstSeed: number) {
  const { PROPERTY_FIRST_SEED = String(firstSeed), PROPERTY_SEEDS = "2", PROPERTY_REQUESTS = "20" } = process.env;
  return { PROPERTY_FIRST_SEED, PROPERTY_SEEDS, PROPERTY_REQUESTS, PROPERTY_PAIRS: process.env.PROPERTY_PAIRS ?? "4" };
}

function through(engine: string, firstSeed: number) {
  // The tests of SQL alone go straight to Trino, so once is enough.
  const ownTests = [`test/${engine}/**/*.trino.ts`, ...(engine === "trino" ? SQL_TESTS : [])];
  const env = { ...base.test.env, ...randomProjects(firstSeed), VERNIER_TEST_ENGINE: engine };
  const limits = { testTimeout: 180_000, hookTimeout: 180_000, maxWorkers: 2, isolate: false };
  return {
    root,
    test: {
      name: engine,
      include: [
        ...RESULT_TESTS,
        "test/{access,clients,cubes,background,experiments,partitions}/results/*.test.ts",
        ...ownTests,
      ],
      env,
      ...limits,
    },
  };
}

export default defineConfig({
  root,
  test: {
    projects: [through("trino", 1), through("athena", 3)],
  },
});
