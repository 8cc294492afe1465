import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";
import base from "../../vitest.config.ts";
import { RESULT_TESTS } from "../engines/support/result-tests.ts";
import { SQL_TESTS } from "../sql/on-every-engine.ts";

export default defineConfig({
  root: fileURLToPath(new URL("../..", import.meta.url)),
  test: {
    ...base.test,
    include: [...RESULT_TESTS, ...SQL_TESTS],
    // The laws are also asked of a cube, which these databases cannot build.
    exclude: ["test/results/laws/**"],
    // run.ts reads refusals from the messages of failed assertions.
    chaiConfig: { truncateThreshold: 0 },
    // The files share one PostgreSQL, which takes seconds to start.
    isolate: false,
    maxWorkers: 1,
  },
});
