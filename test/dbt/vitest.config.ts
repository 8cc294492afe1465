import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/dbt/*.dbt.ts"],
    testTimeout: 120_000,
    hookTimeout: 900_000,
    env: { AWS_EC2_METADATA_DISABLED: "true", AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: "true" },
  },
});
